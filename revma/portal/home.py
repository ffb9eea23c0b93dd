"""The first pages: the visitor's, the list of supplies, and a supply's own."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from billing.deposits.refunds import refunds_due, with_balance
from billing.documents.drawing import qr_code
from billing.insight.standing import Standing
from billing.payments.planning import coming
from common.database import exact
from customers.models import Contract
from revma.portal.access import Visit, customers_shown, supply_page
from tariffs.models import Promotion


def home(request: HttpRequest) -> HttpResponse:
    if not request.user.is_authenticated:
        return render(request, "portal/welcome.html")
    own = Contract.objects.ours().filter(customer__in=customers_shown(request))
    contracts = own.select_related("customer", "supply")
    listed = list(with_balance(contracts, on=timezone.localdate()).order_by("pk"))
    if len(listed) == 1:
        return redirect("contract_home", listed[0].pk)
    if not listed and request.user.is_staff:
        return redirect("admin:index")
    listed.sort(key=lambda each: not each.is_running)
    rows = [(each, exact(each.balance)) for each in listed]
    return render(request, "portal/supplies.html", {"contracts": rows})


@supply_page
def contract_home(visit: Visit) -> HttpResponse:
    contract, today = visit.contract, visit.today
    standing = Standing(contract, today=today)
    outlook = standing.outlook()
    promotions = Promotion.objects.running_on(today).filter(
        programme=outlook.programme if outlook else ""
    )
    ended = Contract.objects.filter(pk=contract.pk)
    return visit.page(
        "home",
        "contract_home",
        standing=standing,
        outlook=outlook,
        qr=qr_code(contract.payment_code),
        latest=contract.bills.order_by("issue_date", "pk").last(),
        promotions=promotions,
        debits=coming(contract, today=today),
        plan=contract.plans.filter(ended_date=None).first(),
        refund=next(iter(refunds_due(today=today, contracts=ended)), None)
        if standing.balance < 0
        else None,
    )
