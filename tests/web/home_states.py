"""A contract in each state that the home page has an answer for, all on one day.

September's estimate is 75.13 €, due on 21 October. October's is 77.64 €, due on 21 November.
September settled on 300 kWh is 78.79 €.
"""

from decimal import Decimal
from types import SimpleNamespace

from django.utils import timezone

from billing.collections.arrangements import add_adjustment, agree_plan, waive_interest
from billing.deposits.first import accept_application, cancel_contract
from billing.models import Delivery, Mandate
from billing.payments import recording
from billing.payments.direct_debit import prepare_file, sign_mandate
from billing.payments.online.orders import new_order
from customers.models import Access, Contract
from tests.access.test_changing_hands import apply
from tests.bank.helpers import IBAN, post_notices
from tests.supplier import day

TODAY = day("2025-11-05")
_SINCE_SEPTEMBER = (
    *("overdue", "returned", "arrears_collected", "disconnected", "leaving_in_debt"),
    *("plan", "plan_missed", "plan_and_mandate", "plan_paid_early"),
)
_SINCE_OCTOBER = (
    *("paid", "to_pay", "part_paid", "credit", "waits", "leaving", "unsent_with_mandate"),
    *("mandate", "late_mandate", "unusable", "card", "card_refused", "card_charging"),
    *("not_covered", "unconfirmed", "left", "final_bill_to_come"),
)
_ENDED = {"ended_owing": 0, "refund_due": 150, "refunded": 150}
_SIGNED = (
    *("returned", "plan_and_mandate", "unsent_with_mandate", "mandate"),
    *("unusable", "card", "card_refused", "card_charging"),
)


def in_every_state(supplier):
    """Return the contracts by the names of their states. Call with the clock at TODAY."""
    made = _load(supplier, {name: {} for name in _SINCE_SEPTEMBER})
    c = SimpleNamespace(**made)
    _sign(c.returned, "2025-09-05")
    for name in (each for each in made if each.startswith("plan")):
        extra = {"amount": Decimal("514.49"), "credit": False, "taxed": False, "reason": "Δείγμα"}
        add_adjustment(made[name], today=day("2025-09-20"), **extra)
    supplier.run("2025-10-01")
    for contract in made.values():
        waive_interest(contract.bills.get())
    debit = prepare_file(today=day("2025-10-14")).debits.get()
    for name in (each for each in made if each.startswith("plan")):
        first_date = day("2025-11-03" if name == "plan_missed" else "2025-11-10")
        agree_plan(made[name], count=6, first_date=first_date, today=day("2025-10-27"))

    made |= _load(
        supplier,
        {name: {"start_date": "2025-10-01", "deposit": 100} for name in _SINCE_OCTOBER}
        | {name: {"deposit": deposit} for name, deposit in _ENDED.items()},
    )
    c = SimpleNamespace(**made)
    for name in _SIGNED[1:]:
        _sign(made[name], "2025-10-28")
    cards = Mandate.objects.filter(contract__in=[c.card, c.card_refused, c.card_charging])
    cards.update(iban="", card_transaction="sample", card_ending="4242")
    for name in _ENDED:
        supplier.read(made[name], "2025-09-30", 1300, "final")
    supplier.run("2025-11-01")

    recording.reverse(debit.payment, day=day("2025-11-03"))
    # The notice of its collection leaves out a payment that the bank then takes back.
    undone = supplier.pay(c.not_covered, "2025-11-02", 30)
    _sign(c.not_covered, "2025-11-03")
    recording.reverse(undone, day=day("2025-11-04"))
    paid = {"paid": "77.64", "part_paid": 30, "credit": 100, "leaving": "77.64"}
    for name, amount in (
        paid | {"plan_paid_early": "98.27", "final_bill_to_come": "77.64"}
    ).items():
        supplier.pay(made[name], "2025-11-04", amount)
    for contract in (c.arrears_collected, c.late_mandate):
        _sign(contract, TODAY, notice_days=20 if contract == c.late_mandate else 14)
    post_notices(TODAY)
    c.unusable.mandates.update(problem="The name cannot be written.")
    for contract, state in ((c.card_refused, "failed"), (c.card_charging, "pending")):
        about = {"mandate": contract.mandates.get(), "bill": contract.bills.get(), "state": state}
        new_order(contract, amount=Decimal("77.64"), now=timezone.now(), **about).save()
    new_order(c.unconfirmed, amount=Decimal("77.64"), now=timezone.now(), state="pending").save()
    unsent = Delivery.objects.filter(bill__contract__in=[c.waits, c.unsent_with_mandate])
    unsent.update(state="pending", sent_date=None)
    unsent.filter(bill__contract=c.waits).update(state=Delivery.UNMARKED, waited=True)
    leaving = Contract.objects.filter(pk__in=[c.leaving.pk, c.leaving_in_debt.pk])
    leaving.update(leave_date="2025-11-28", ending="moving")
    c.disconnected.collection_steps.create(
        kind="disconnection", status="confirmed", overdue=75, proposed_date=TODAY
    )
    Contract.objects.filter(pk=c.left.pk).update(leave_date="2025-11-02", ending="moving")
    supplier.read(c.final_bill_to_come, "2025-10-31", 1310, "final")
    recording.refund(c.refunded, amount=Decimal("71.21"), today=TODAY)
    return made | _awaiting(supplier)


def login_to_all(supplier, contracts):
    first, *others = {each.customer_id: each for each in contracts}.values()
    user = supplier.login(first)
    Access.objects.bulk_create(Access(user=user, customer=e.customer, holder=True) for e in others)
    return user


def _load(supplier, columns):
    rows = {name: supplier.row(**each) for name, each in columns.items()}
    supplier.load("contracts", list(rows.values()))
    return {
        name: Contract.objects.get(supply_number=row["supply_number"]) for name, row in rows.items()
    }


def _sign(contract, on, notice_days=14):
    sign_mandate(contract, holder_name="Δείγμα", iban=IBAN, today=day(str(on)))
    contract.mandates.update(notice_days=notice_days)


def _awaiting(supplier):
    made = {
        name: accept_application(apply(f"7900000{n}001"), today=TODAY, deposit=Decimal(120))
        for n, name in enumerate(("deposit_unpaid", "deposit_paid", "cancelled"))
    }
    supplier.pay(made["deposit_paid"], TODAY, 120)
    supplier.pay(made["cancelled"], TODAY, 50)
    cancel_contract(made["cancelled"], today=TODAY)
    return made
