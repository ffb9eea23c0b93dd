"""What is to be collected under each mandate, and when. Nothing is until the customer is told."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from billing.drafting.collecting import NOTICE_DAYS, collection_date
from billing.drafting.history import PastBill, document_of
from billing.drafting.statement import Statement
from billing.models import Bill, Debit, DebitNotice, InstalmentPlan, Mandate, OnlineOrder, Payment
from billing.runs.loading import load_customers
from common.database import sum_money
from common.money import ZERO, total
from common.periods import FOREVER
from common.workdays import add_sepa_days, sepa_day_from
from customers.mail.notices import notify


class Collection(NamedTuple):
    """`told` is false until the notice has gone. A `new` one has no notice yet."""

    mandate: Mandate
    bill_id: int
    bill_number: str
    amount: Decimal
    date: date
    told: bool = False
    new: bool = False


class Coming(NamedTuple):
    amount: Decimal
    date: date
    mandate: Mandate
    # It is with the bank already, so paying by hand would pay twice.
    presented: bool = False


def planned(customer_ids: Iterable[int], *, today: date) -> Iterator[Collection]:
    active = Mandate.objects.filter(revoked_date=None, contract__customer__in=customer_ids)
    mandates = {each.contract_id: each for each in active.select_related("contract__customer")}
    if not mandates:
        return
    unpaid = {
        contract.id: Statement(contract.account)
        for contracts in load_customers(customer_ids, before=FOREVER)
        for contract in contracts
        if contract.id in mandates
    }
    keys = {document_of(bill.id) for each in unpaid.values() for bill in each.unpaid_bills()}
    planner = _Planner(mandates, keys, today)
    for key, statement in unpaid.items():
        yield from planner.collections(mandates[key], statement)


def announce(collections: Iterable[Collection]) -> int:
    """Tell customers of the collections that no bill named. Return how many notices that took."""
    last: dict[tuple[Mandate, date], DebitNotice] = {}
    for each in (each for each in collections if each.new):
        row = DebitNotice(
            mandate=each.mandate, bill_id=each.bill_id, amount=each.amount, date=each.date
        )
        # Bills that are collected on one day share a notice and a debit.
        if earlier := last.get((each.mandate, each.date)):
            row.amount, earlier.amount = row.amount + earlier.amount, ZERO
            earlier.save()
        last[each.mandate, each.date] = row
    for (mandate, day), row in last.items():
        row.save()
        kind = "card_notice" if mandate.is_card else "debit_notice"
        facts = {"amount": row.amount, "account": mandate.ending, "collection_date": day}
        notify(kind, mandate.contract, key=row.pk, reference=mandate.reference, **facts)
        row.notice = mandate.contract.notices.filter(kind=kind).latest("pk")
        row.save()
    return len(last)


class _Planner:
    def __init__(self, mandates: dict[int, Mandate], bill_ids: set[int], today: date) -> None:
        self._today = today
        orders = OnlineOrder.objects.filter(bill__in=bill_ids)
        self._presented = {
            *Debit.objects.filter(bill__in=bill_ids).values_list("bill", flat=True),
            *orders.values_list("bill", flat=True),
        }
        unanswered = (OnlineOrder.State.TO_CHARGE, OnlineOrder.State.PENDING)
        self._charging = set(orders.filter(state__in=unanswered).values_list("contract", flat=True))
        running = InstalmentPlan.objects.filter(contract__in=mandates, ended_date=None)
        self._plans = {each.contract_id: each for each in running}
        bills = Bill.objects.filter(pk__in=bill_ids).select_related("delivery")
        self._bills = bills.defer("lines", "carry", "addressee").in_bulk()
        notices = DebitNotice.objects.filter(bill__in=bill_ids, mandate__revoked_date=None)
        self._notices = {each.bill_id: each for each in notices.select_related("notice")}

    def collections(self, mandate: Mandate, statement: Statement) -> Iterator[Collection]:
        plan = self._plans.get(mandate.contract_id)
        unpaid = [] if mandate.contract_id in self._charging else statement.unpaid_bills()
        owed = ZERO
        for place, bill in enumerate(unpaid, 1):
            if plan and bill.due_date < plan.agreed_date:
                continue
            # Money pays the oldest bill first, so older debt is collected with this one.
            owed += statement.unpaid(bill)
            # Moved debts share one document, which is presented once, with the last of them.
            key = document_of(bill.id)
            has_more = any(document_of(later.id) == key for later in unpaid[place:])
            if key in self._presented or has_more or not bill.sent:
                continue
            wanted = min(owed, self._beside(plan, bill, statement)) if plan else owed
            if (collection := self._collection(mandate, bill, wanted)).amount:
                owed -= collection.amount
                yield collection

    def _beside(self, plan: InstalmentPlan, bill: PastBill, statement: Statement) -> Decimal:
        """Money paid for a bill goes to the plan's older debt, and is not to be asked for again."""
        document = self._bills[document_of(bill.id)]
        ahead = total(amount for day, amount in plan.schedule() if day >= self._today)
        since = Payment.objects.standing().filter(
            contract=plan.contract_id, date__gte=document.issue_date, amount__gt=0
        )
        paid = sum_money(since.exclude(method=Payment.Method.DIRECT_DEBIT))
        unpaid = total(map(statement.unpaid, statement.unpaid_bills()))
        return max(ZERO, unpaid - ahead, document.total - paid)

    def _collection(self, mandate: Mandate, bill: PastBill, owed: Decimal) -> Collection:
        key = document_of(bill.id)
        document, notice = self._bills[key], self._notices.get(key)
        soonest = self._today if mandate.is_card else add_sepa_days(self._today, 1)
        named, sent_date = document.particulars.debit, document.delivery.sent_date
        about = mandate, key, bill.number
        if notice:
            sent_date = notice.notice.sent_date if notice.notice else None
            day = max(
                notice.date, soonest, _after_notice(sent_date or self._today, mandate.notice_days)
            )
            return Collection(*about, min(owed, notice.amount), day, told=bool(sent_date))
        if named and named.amount and named.mandate_id == mandate.pk and sent_date:
            day = max(
                collection_date(document.deadline), soonest, _after_notice(sent_date, NOTICE_DAYS)
            )
            return Collection(*about, min(owed, named.amount), day, told=True)
        day = max(
            collection_date(bill.pay_by_date), _after_notice(self._today, mandate.notice_days)
        )
        return Collection(*about, owed, day, new=True)


def _after_notice(sent_date: date, days: int) -> date:
    return sepa_day_from(sent_date + timedelta(days=days))
