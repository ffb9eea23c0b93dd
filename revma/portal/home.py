"""The first pages: the visitor's, the list of supplies, and a supply's own."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from billing.documents.drawing import qr_code
from billing.insight.standing import Outlook, Standing
from billing.models import Bill
from billing.payments.asking import asks_of
from billing.runs.loading import load_customers
from common.periods import DAY
from customers.models import Contract
from revma.portal.access import Visit, customers_shown, supply_page
from revma.portal.next_step import NextStep, Phase, next_step, phase_of
from tariffs.models import Promotion


def home(request: HttpRequest) -> HttpResponse:
    if not request.user.is_authenticated:
        return render(request, "portal/welcome.html")
    own = Contract.objects.ours().filter(customer__in=customers_shown(request))
    listed = list(own.select_related("customer", "supply").order_by("pk"))
    if len(listed) == 1:
        return redirect("contract_home", listed[0].pk)
    if not listed and request.user.is_staff:
        return redirect("admin:index")
    today = timezone.localdate()
    customers = load_customers({each.customer_id for each in listed}, before=today + DAY)
    facts = {each.id: each for contracts in customers for each in contracts}
    asks = asks_of(list(facts.values()), today=today)
    listed.sort(key=lambda each: (not asks[each.pk].dues.asked, not each.is_running))
    rows = [
        (
            each,
            phase_of(each, has_final_bill=facts[each.pk].position().ended, today=today),
            asks[each.pk],
        )
        for each in listed
    ]
    return render(request, "portal/supplies.html", {"contracts": rows})


@supply_page
def contract_home(visit: Visit) -> HttpResponse:
    contract, today = visit.contract, visit.today
    standing = Standing(contract, today=today)
    now = next_step(contract, standing)
    outlook = _outlook(now)
    promotions = Promotion.objects.running_on(today).filter(
        programme=outlook.programme if outlook and not now.has_ended else ""
    )

    documents = contract.bills.exclude(kind=Bill.Kind.OPENING).order_by("issue_date", "pk")
    return visit.page(
        "home",
        "contract_home",
        standing=standing,
        now=now,
        outlook=outlook,
        qr=qr_code(contract.payment_code),
        latest=documents.own().last() or documents.last(),
        promotions=promotions,
    )


def _outlook(now: NextStep) -> Outlook | None:
    """An estimate for days after the customer has left is no forecast of their next bill."""
    outlook, leave_date = now.standing.outlook(), now.contract.leave_date
    if outlook and now.phase in (Phase.LEAVING, Phase.LAST_READING_TO_COME) and leave_date:
        return outlook if outlook.bill_date <= leave_date else None
    return outlook
