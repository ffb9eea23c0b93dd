"""What the tables of writes share: who may write, and records in the state that each needs."""

from collections.abc import Callable
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from django.utils import timezone

from billing import models as billing
from billing.cases import open_case
from billing.collections import arrangements
from billing.collections.steps import confirm_step
from billing.deposits.first import accept_application, cancel_contract
from billing.payments.direct_debit import revoke_mandate
from customers import models as customers
from customers.contracts import ending
from customers.contracts.changes import change_programme
from customers.figures.municipalities import set_rate
from revma.models import Upload
from tariffs import models as tariffs
from tests.access.people import give_second_step
from tests.supplier import BLUE, GENEROUS, day, tax_id
from tests.web.world import TODAY, picture

HOLDER = {"holder"}
AGENT, BILLING, FINANCE = ({role, "admin"} for role in ("agent", "billing", "finance"))
ADMIN = {"admin"}
SIGNED_IN = {*AGENT, *BILLING, *FINANCE, "read-only", "no-role", "former"}
SIGNED_IN |= {"holder", "reader", "stranger"}
IBAN = "GR9608100010000001234567890"


class Write(NamedTuple):
    """`on` prepares the world and returns the address's arguments. `form` may need the world."""

    route: str
    who: set
    on: Callable = lambda world: None
    form: dict | Callable = {}
    method: str = "post"


contract, customer = attrgetter("contract"), attrgetter("contract.customer")
bill, payment, reading = attrgetter("bill"), attrgetter("payment"), attrgetter("reading")


def first(model, **changes):
    def prepare(world):
        record = model.objects.order_by("pk").first()
        model.objects.filter(pk=record.pk).update(**changes)
        return record

    return prepare


def changed(get, **changes):
    def prepare(world):
        record = get(world)
        type(record).objects.filter(pk=record.pk).update(**changes)
        return record

    return prepare


def after(step, then=lambda world: None):
    return lambda world: (step(world), then(world))[1]


def certified(world):
    return world.contract.readings.filter(kind="certified").latest("date")


def unmatched(world):
    return billing.Payment.objects.get(status="unmatched")


def awaiting(world):
    return accept_application(world.application, today=TODAY, deposit=Decimal(0))


def sibling(world):
    world.sibling = world.supplier.contract(customer=1)


def in_credit(world):
    world.supplier.pay(world.contract, TODAY, 900)


def in_arrears(world):
    """Give the customer a second contract, with two bills long unpaid."""
    world.debtor = world.supplier.contract(customer=1, start_date="2025-05-01")
    for on in ("2025-06-01", "2025-07-01"):
        world.supplier.run(on)
    return world.debtor


def proposed_step(world):
    in_arrears(world)
    world.supplier.collect(TODAY)
    return world.debtor.collection_steps.get()


def meter_test(world):
    return open_case(world.contract, kind="meter_test", text="Sample", today=TODAY)


def held_reading(world):
    billing.Hold.objects.create(contract=world.contract, run_date=TODAY, reason="Too high")
    return certified(world)


def a_login(world):
    return world.users["stranger"]


def with_second_step(world):
    give_second_step(a_login(world))
    return a_login(world)


def deliveries(state):
    return lambda world: billing.Delivery.objects.update(state=state) and None


def pause_mail(world):
    customers.MailPause.objects.create(since=timezone.now(), retry_at=timezone.now(), cause="530")


def uploaded(kind, status):
    return first(Upload, kind=kind, status=status, problem_count=0)


def give_notice(world):
    ending.give_notice(world.contract, why="moving", received_date=TODAY)


def programme(world):
    return tariffs.Programme.objects.get(code="green-example")


def rate(world):
    return tariffs.Rate.objects.get(charge="res_levy", use="household")


def booked(world):
    on = {"start_date": day("2025-10-20"), "today": TODAY}
    return change_programme(world.contract, programme="yellow-free-home", **on).contract


def cancelled(world):
    cancel_contract(contract := awaiting(world), today=TODAY)
    return contract


def on_blue(*, waived):
    def prepare(world):
        contract = world.supplier.contract(customer=1, **BLUE)
        contract.enrolments.update(fee_waived=waived)
        return contract

    return prepare


def with_charge(world):
    about = {"amount": Decimal(5), "credit": True, "taxed": False, "reason": "Sample"}
    world.charge = arrangements.add_adjustment(world.contract, today=TODAY, **about)
    return world.contract


def with_plan(world):
    arrangements.agree_plan(in_arrears(world), count=2, first_date=TODAY, today=TODAY)
    return world.debtor


def order(world):
    confirm_step(step := proposed_step(world), today=TODAY)
    return step


def ended(world):
    world.supplier.read(world.other, "2025-10-10", 1400, "final")
    return world.other


def unusual(world):
    seen = {"first_day": TODAY, "daily_kwh": 99, "run_date": TODAY, "reason": "Unusual"}
    return billing.Hold.objects.create(contract=world.contract, **seen)


def dated_figure(world):
    return world.contract.figures.latest("from_date")


def in_town(world):
    customers.Supply.objects.update(municipality="Δείγμα")


def municipal_rate(world):
    set_rate("Δείγμα", "municipal_fee_rate", 2, from_date=TODAY)
    return customers.DatedFigure.objects.get(supply=None)


def coming_prices(world):
    stored = programme(world)
    latest = stored.definition["versions"][-1]
    stored.definition["versions"].append(latest | {"from": "2026-03-01"})
    stored.save()
    return stored


other = attrgetter("other")
no_mandate = after(lambda world: revoke_mandate(world.contract, today=TODAY), contract)
in_breach = changed(contract, breach_date="2025-09-01")
waiting_reading = changed(reading, status="waiting")
MOVED = {"day": "2025-09-05", "day_reading": 1000}
REAL_PROGRAMME = {"programme": "yellow-free-home", "start_date": "2025-09-01"}
just_signed = changed(contract, signed_date=TODAY)
promotion = first(tariffs.Promotion)
waiting_review = first(billing.DepositReview, status="waiting")
ready_correction = first(billing.Correction, status="ready")
READING = {"day_reading": 3750, "night_reading": 1160}
CHANGE = {"programme": "yellow-free-home", "start_date": "2025-10-17"}
PROMOTION = {"programme": "generous-guarantee-home-180", "title": "Sample", "target": "standing"}
PROMOTION |= {"first_month": "2026-01-01", "last_month": "2026-01-01", "reduction": 1}


def application_form(world):
    return {
        **{"name": "Δείγμα", "tax_id": tax_id(88), "email": "a@example.com", "address": "Οδός"},
        **{"supply_number": "78888888801", "use": "household", "kva": 8, "programme": GENEROUS},
        **{"identity": picture(), "recent_bill": picture(), "agreed": "on"},
    }


def upload_form(kind):
    return lambda world: {"kind": kind, "file": picture("table.csv")}
