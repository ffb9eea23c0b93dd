"""Who may open a portal page. What is not yours does not exist: it is a 404."""

from collections.abc import Callable
from datetime import date
from functools import wraps
from typing import Any, NamedTuple

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from customers.models import Access, Contract, Customer, User

MENU = (
    ("contract_home", _("Home")),
    ("bills", _("Bills")),
    ("readings", _("Meter")),
    ("use", _("Use")),
    ("payments", _("Payments")),
    ("discounts", _("Discounts")),
    ("deposit", _("Deposit")),
    ("contract", _("Contract")),
    ("compare", _("Compare programmes")),
    ("requests", _("Requests")),
)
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
        return render(
            self.request,
            f"portal/{template}.html",
            {**shared, "menu": MENU, "section": section, **context},
        )

    def done(self, text: str, then: str) -> HttpResponse:
        messages.success(self.request, text)
        return redirect(then, self.contract.pk)

    @property
    def posted(self) -> Any:
        return self.request.POST if self.request.method == "POST" else None


def visit_to(request: SignedIn, contract_id: int, *, holder_only: bool = False) -> Visit:
    contracts = Contract.objects.visible_to(request.user).select_related("customer", "supply")
    contract = get_object_or_404(contracts.prefetch_related("enrolments"), pk=contract_id)
    holder = Access.objects.get(user=request.user, customer=contract.customer).holder
    if not holder and (holder_only or request.method not in ("GET", "HEAD")):
        raise PermissionDenied
    return Visit(request, contract, holder, timezone.localdate())


def supply_page(view: View, *, holder_only: bool = False) -> View:
    """Anyone with access may look; only the holder may post."""

    @login_required
    @wraps(view)
    def checked(request: Any, contract_id: int, **arguments: Any) -> HttpResponseBase:
        return view(visit_to(request, contract_id, holder_only=holder_only), **arguments)

    return checked


def holders_page(view: View) -> View:
    return supply_page(view, holder_only=True)


def profile_page(view: View) -> View:
    @login_required
    @wraps(view)
    def checked(request: Any, customer_id: int, **arguments: Any) -> HttpResponseBase:
        held = Customer.objects.filter(accesses__user=request.user, accesses__holder=True)
        return view(request, get_object_or_404(held, pk=customer_id), **arguments)

    return checked
