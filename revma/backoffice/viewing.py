"""Lets staff see the portal as one customer does: read-only, for a short time, and logged."""

from collections.abc import Callable
from datetime import timedelta

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import Resolver404, resolve
from django.utils import timezone, translation
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop
from django.views.decorators.http import require_POST

from customers.models import Contract, Customer
from revma import fields
from revma.access.powers import Powers, powers_of
from revma.access.rights import May, Tie
from revma.backoffice.links import page_of
from revma.backoffice.log import log_list
from revma.backoffice.operations import Act, operation

LONGEST = timedelta(minutes=30)
_SESSION_KEY = "revma_viewing"
Handler = Callable[[HttpRequest], HttpResponse]


class ViewingForm(forms.Form):
    reason = fields.text_field(200, label=_("Why, for the log"), required=False)


class ViewingOperations:
    @operation(
        _("See the portal as the customer"),
        needs=May.SEE_AS_CUSTOMER,
        form=ViewingForm,
        help=_("For half an hour at most. You can change nothing, and each page is logged."),
    )
    def view_as(self, act: Act) -> HttpResponse:
        contract: Contract = act.record
        act.request.session[_SESSION_KEY] = {
            "customer": contract.customer_id,
            "until": (timezone.now() + LONGEST).timestamp(),
            "back": page_of(contract),
        }
        return redirect("contract_home", contract.pk)


@require_POST
def stop(request: HttpRequest) -> HttpResponse:
    return redirect(request.session.pop(_SESSION_KEY, {}).get("back", "admin:index"))


def as_customer(handle: Handler) -> Handler:
    """Middleware that gives such a session the customer's ties, and none of its own powers."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if _SESSION_KEY not in request.session or not (page := _portal_page(request)):
            return handle(request)
        viewing = request.session[_SESSION_KEY]
        customer = Customer.objects.filter(pk=viewing["customer"]).first()
        may_view = powers_of(request).allow(May.SEE_AS_CUSTOMER)
        if not (customer and may_view and timezone.now().timestamp() < viewing["until"]):
            del request.session[_SESSION_KEY]
            return redirect(viewing["back"])
        if page == "account":
            return redirect("profile", customer.pk)
        if request.method not in ("GET", "HEAD") or page == "my_data":
            messages.error(request, _("Nothing was changed: you are only looking at this account."))
            return redirect("home")
        vars(request).update(
            viewed_customer=customer, _powers=Powers(ties={customer.pk: Tie.HOLDER})
        )
        with translation.override(customer.language):
            response = handle(request)
        response["Content-Language"] = customer.language
        if response.status_code == 200:
            values = {gettext_noop("Page"): request.path}
            log_list(request.user, customer, gettext_noop("Saw a portal page"), values=values)
        return response

    return middleware


def _portal_page(request: HttpRequest) -> str | None:
    """Name the page, unless it is the back office's, the sign-in's, or a style or picture."""
    try:
        found = resolve(request.path_info)
    except Resolver404:
        return None
    module = found.func.__module__
    is_portal = module.startswith("revma.portal.") and module != "revma.portal.branding"
    return found.url_name if is_portal else None
