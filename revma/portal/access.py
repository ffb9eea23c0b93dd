"""Who may open a portal page. What is not yours does not exist: it is a 404."""

from collections.abc import Callable
from datetime import date
from functools import partial, wraps
from typing import Any, NamedTuple

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.payments.online import gateway
from common.refusals import Refusal
from customers.models import Contract, Customer, User
from revma.access.powers import powers_of
from revma.access.rights import May, Tie

MENU = (
    ("contract_home", _("Home")),
    ("bills", _("Bills")),
    ("payments", _("Payments")),
    ("use", _("Use")),
    ("readings", _("Meter")),
    ("discounts", _("Discounts")),
    ("deposit", _("Deposit")),
    ("contract", _("Contract")),
    ("compare", _("Compare programmes")),
    ("requests", _("Requests")),
)
_READING = ("GET", "HEAD")
View = Callable[..., HttpResponseBase]


class SignedIn(HttpRequest):
    user: User


class Visit(NamedTuple):
    """A signed-in user at one of their supplies."""

    request: SignedIn
    contract: Contract
    holder: bool
    today: date

    def page(self, template: str, section: str, **context: Any) -> HttpResponse:
        shared = {"contract": self.contract, "holder": self.holder, "today": self.today}
        shared["pays_online"] = gateway.is_offered()
        return render(
            self.request,
            f"portal/{template}.html",
            {**shared, "menu": MENU, "section": section, **context},
        )

    def done(self, text: str, then: str) -> HttpResponse:
        messages.success(self.request, text)
        return redirect(then, self.contract.pk)

    def attempt(self, act: Callable[[], object], text: str, then: str) -> HttpResponse:
        """For a button with no form of its own: say on the next page how it went."""
        try:
            act()
        except Refusal as refusal:
            messages.error(self.request, refusal.cause)
            return redirect(then, self.contract.pk)
        return self.done(text, then)

    @property
    def posted(self) -> Any:
        return self.request.POST if self.request.method == "POST" else None


def customers_shown(request: HttpRequest) -> list[int]:
    return powers_of(request).customers_for(May.SEE_ACCOUNT)


def visit_to(
    request: SignedIn, contract_id: int, *, holder_only: bool = False, deed: May = May.SEE_ACCOUNT
) -> Visit:
    """In the portal only a login's ties to customers count, never its roles."""
    powers = powers_of(request)
    contracts = Contract.objects.filter(customer__in=customers_shown(request))
    contract = get_object_or_404(
        contracts.select_related("customer", "supply").prefetch_related("enrolments"),
        pk=contract_id,
    )
    holder = powers.tie_to(contract.customer_id) is Tie.HOLDER
    # A page that names no deed of its own takes posts from the holder alone.
    holder_only |= deed is May.SEE_ACCOUNT and request.method not in _READING
    if contract.customer_id not in powers.customers_for(deed) or (holder_only and not holder):
        raise PermissionDenied
    return Visit(request, contract, holder, timezone.localdate())


def supply_page(
    view: View,
    *,
    holder_only: bool = False,
    to_open: May = May.SEE_ACCOUNT,
    to_post: May = May.SEE_ACCOUNT,
) -> View:
    """Anyone with access may look; only the holder may post."""

    @login_required
    @wraps(view)
    def checked(request: Any, contract_id: int, **arguments: Any) -> HttpResponseBase:
        deed = to_open if request.method in _READING else to_post
        return view(visit_to(request, contract_id, holder_only=holder_only, deed=deed), **arguments)

    return checked


def holders_page(view: View) -> View:
    return supply_page(view, holder_only=True)


def page_for(deed: May) -> Callable[[View], View]:
    """Mark a supply's page that is only for those who may do the deed."""
    return partial(supply_page, to_open=deed, to_post=deed)


def page_with_form_for(deed: May) -> Callable[[View], View]:
    """Mark a supply's page that a guest may read, and whose form does the deed."""
    return partial(supply_page, to_post=deed)


def profile_page(view: View, *, deed: May = May.EDIT_DETAILS) -> View:
    @login_required
    @wraps(view)
    def checked(request: Any, customer_id: int, **arguments: Any) -> HttpResponseBase:
        allowed = Customer.objects.filter(pk__in=powers_of(request).customers_for(deed))
        return view(request, get_object_or_404(allowed, pk=customer_id), **arguments)

    return checked


def profile_page_for(deed: May) -> Callable[[View], View]:
    return partial(profile_page, deed=deed)
