"""The page that sets the bank beside the books."""

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.accounting import reconciliation
from billing.models import BankLine, BankStatement, Payment
from common.database import sum_money
from common.periods import DAY, Period
from revma.access.powers import require
from revma.access.rights import May
from revma.backoffice.reports import DatesForm

_SHOWN = 50


def page(request: HttpRequest) -> HttpResponse:
    require(request, May.READ_REPORTS)
    today = timezone.localdate()
    form = DatesForm(
        {"first_day": today - reconciliation.LATELY + DAY, "last_day": today, **request.GET.dict()}
    )
    late = reconciliation.unconfirmed(today=today)
    context = {
        "title": _("Reconciliation"),
        "form": form,
        "doubts": BankLine.objects.filter(place=BankLine.Place.DOUBT).count(),
        "unmatched": sum_money(Payment.objects.filter(status=Payment.Status.UNMATCHED)),
        "waiting": BankStatement.objects.filter(state=BankStatement.State.WAITING).count(),
        "late_sum": sum_money(late),
        "payments": late.select_related("contract").order_by("date", "pk")[:_SHOWN],
    }
    if form.is_valid():
        period = Period(**form.cleaned_data)
        context["accounts"] = reconciliation.reconcile(period)
        context["on_no_statement"] = reconciliation.on_no_statement(period)
    return render(request, "desk/reconciliation.html", admin.site.each_context(request) | context)
