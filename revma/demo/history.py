"""Lives the sample supplier's two years, month by month, through the real imports and runs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import Max
from django.test.utils import override_settings
from django.utils import timezone

from billing.cases import open_case
from billing.collections.arrangements import agree_plan
from billing.collections.daily import run_collections
from billing.declaring.sending import step
from billing.deposits.review import review_deposits
from billing.models import Bill, Case, Delivery
from billing.runs.run import run_billing
from billing.self_readings import submit_reading
from billing.tax.channels import STAND_IN
from common.money import split
from common.periods import ATHENS, DAY, Period, add_months, instant, month_of
from customers.access import verify_address
from customers.models import Access, Contract, Notice, SocialStatus, User
from customers.notes import write_note
from revma.demo import bank, earlier_system, market
from revma.demo.book import HELD, ON_A_PLAN, TAKEN_OVER, Sample, samples
from revma.demo.environment import LOGINS, PASSWORD
from revma.demo.files import Paid, import_payments, import_rows
from tariffs.models import Promotion, Rate, Use

_READING = ("supply_number", "date", "kind", "day_reading", "night_reading")
_PLAN_MONTHS_AGO, _INSTALMENTS = 2, 6
# A dial's first digit, read as one too many.
_MISREAD_BY = 10_000


# The made-up past sends no mail; only the latest bills do, afterwards.
@override_settings(EMAIL_BACKEND="django.core.mail.backends.dummy.EmailBackend")
@transaction.atomic
def build(*, today: date, track: Callable[[Sequence[date]], Iterable[date]] = iter) -> None:
    book = samples(today)
    dynamic = next(each for each in book if each.programme == "orange-example")
    _load_market(hourly_from=dynamic.start_date - DAY, today=today)
    rows = [sample.row() for sample in book]
    import_rows(
        "contracts", "sample-contracts", list(rows[0]), (row.values() for row in rows), today
    )
    contracts = {each.supply_number: each for each in Contract.objects.all()}
    intervals = _intervals(dynamic, today - DAY)
    import_rows(
        "intervals", "sample-intervals", ("supply_number", "start", "kwh"), intervals, today
    )
    social = contracts[book[8].supply_number]
    SocialStatus.objects.create(
        contract=social, category="b", from_date=social.start_date, limit_kwh=1600
    )

    readings = sorted(
        (row for sample in book for row in _readings(sample, today)), key=lambda row: row[1]
    )
    incoming, behind, held = (
        contracts[book[number - 1].supply_number] for number in (TAKEN_OVER, ON_A_PLAN, HELD)
    )
    payments: list[Paid] = []
    for day in track([add_months(today, -back) for back in range(23, -1, -1)]):
        import_rows("readings", "sample-readings", _READING, _take(readings, before=day), today)
        if day == today:
            receipts = _take(payments, before=today - bank.OPEN_DAYS * DAY)
            balance = bank.import_receipts(receipts, today=today)
            bank.give_mandate(contracts[dynamic.supply_number], day=today - DAY)
        import_payments(_take(payments, before=day), today)
        if day == add_months(today, -earlier_system.TAKEN_OVER_MONTHS_AGO):
            sample, code = book[TAKEN_OVER - 1], incoming.payment_code
            payments.append(
                earlier_system.hand_over(sample, payment_code=code, day=day, today=today)
            )
        review_deposits(day, today=today)
        run_billing(day, today=today, deliver=False)
        payments += _payments(book, day)
        if day < today:
            Delivery.objects.filter(bill__issue_date=day).update(
                state=Delivery.State.SENT, sent_date=day
            )
        run_collections(day, today=today)
        if day == add_months(today, -_PLAN_MONTHS_AGO):
            payments += _instalments(behind, agreed_date=day)
        if day < today:
            waiting = Notice.objects.filter(state=Notice.State.PENDING)
            waiting.update(state=Notice.State.SENT, sent_date=day, created_at=instant(day, ATHENS))

    while step(STAND_IN, now=timezone.now()):
        pass
    _leave_work_for_staff(book, contracts, today)
    bank.import_open_days(contracts[book[4].supply_number], opening=balance, today=today)
    staff = _create_logins(contracts[book[0].supply_number])
    _write_notes(behind=behind, held=held, staff=staff, today=today)
    latest = Bill.objects.own().values("contract").annotate(last=Max("pk")).values("last")
    Delivery.objects.filter(bill__in=latest).update(state=Delivery.State.PENDING)


def _take(waiting: list[Any], *, before: date) -> list[Any]:
    """Remove and return the rows whose day, which is their second cell, has passed."""
    taken = [row for row in waiting if row[1] < before]
    waiting[:] = [row for row in waiting if row[1] >= before]
    return taken


def _load_market(*, hourly_from: date, today: date) -> None:
    real = ((f"{month:%Y-%m}", price) for month, price in market.REAL_MEANS.items())
    import_rows("prices", "entsoe-monthly-means", ("month", "price"), real, today)
    import_rows("prices", "sample-prices", ("month", "price"), market.sample_months(today), today)
    hourly = market.sample_hours(Period(hourly_from, today + DAY))
    import_rows("prices", "sample-hourly-prices", ("start", "price"), hourly, today)
    costs = market.sample_costs(
        Period(add_months(today.replace(day=1), -26), month_of(add_months(today, 2)).last_day),
        today,
    )
    import_rows("costs", "sample-costs", market.COST_COLUMNS, costs, today)
    import_rows("rates", "sample-rates", market.RATE_COLUMNS, market.sample_rates(), today)
    for use in Use:
        Rate.objects.create(
            charge="meter_test_fee", use=use, from_date=today, value=30, status="example"
        )
    Promotion.objects.create(
        programme_id="generous-guarantee-home-180",
        title="−0,01 €/kWh (δείγμα)",
        first_month=today,
        last_month=add_months(today, 1),
        target=Promotion.Target.ENERGY,
        reduction=Decimal("0.01"),
    )


def _readings(sample: Sample, today: date) -> Iterator[tuple[Any, ...]]:
    """The operator comes every four months; some customers read the meter before each bill."""
    for back in range(23, -1, -1):
        day = sample.read_before(add_months(today, -back))
        certified = (back + sample.number - 1) % 4 == 0
        since = sample.history_from or sample.start_date
        supplied = since + 20 * DAY < day < (sample.end_date or today)
        if supplied and (certified or sample.reads_own_meter):
            by_day, by_night = sample.dials(day)
            by_day += _MISREAD_BY if (sample.number, back) == (HELD, 0) else 0
            yield sample.supply_number, day, "certified" if certified else "self", by_day, by_night
    if sample.end_date:
        yield sample.supply_number, sample.end_date, "final", *sample.dials(sample.end_date)


def _intervals(sample: Sample, last_day: date) -> Iterator[tuple[Any, ...]]:
    for day in Period(sample.start_date, last_day).each_day():
        starts = list(market.hours(Period(day, day), ATHENS))
        used = sample.dials(day)[0] - sample.dials(day - DAY)[0]
        for start_at, kwh in zip(starts, split(Decimal(used), len(starts)), strict=True):
            yield sample.supply_number, start_at.isoformat(), kwh


def _payments(book: list[Sample], day: date) -> Iterator[Paid]:
    habits = {sample.supply_number: sample for sample in book}
    for bill in Bill.objects.filter(issue_date=day):
        sample = habits[bill.particulars.supply_number]
        amount = min(bill.total, bill.amount_due)
        if amount > 0 and sample.pays_bill_of(day):
            yield Paid(
                bill.particulars.payment_code, bill.due_date + DAY * sample.pays_after, amount
            )


def _instalments(contract: Contract, *, agreed_date: date) -> list[Paid]:
    """Agree a plan for the arrears, and return the payments that keep it."""
    first_date = agreed_date + 10 * DAY
    plan = agree_plan(contract, count=_INSTALMENTS, first_date=first_date, today=agreed_date)
    return [Paid(contract.payment_code, due - DAY, part) for due, part in plan.schedule()]


def _leave_work_for_staff(book: list[Sample], contracts: dict[str, Contract], today: date) -> None:
    code = contracts[book[3].supply_number].payment_code
    mistyped = f"{code[:-1]}{(int(code[-1]) + 1) % 10}"
    import_payments([Paid(mistyped, today - DAY, Decimal("64.20"))], today)
    reader = book[1]
    too_high = reader.dials(today)[0] + 6000
    submit_reading(
        contracts[reader.supply_number],
        day=today,
        day_reading=too_high,
        today=today,
        confirmed=True,
    )
    open_case(
        contracts[book[2].supply_number],
        kind=Case.Kind.METER_TEST,
        text="Δείγμα αιτήματος: ο μετρητής μοιάζει να γράφει περισσότερο.",
        today=today,
    )


def _write_notes(*, behind: Contract, held: Contract, staff: User, today: date) -> None:
    write_note(
        behind,
        text="Δείγμα σημείωσης: τηρεί τον διακανονισμό. Προτιμά να τον καλούμε το απόγευμα.",
        by=staff,
        today=today,
        pinned=True,
    )
    write_note(
        held,
        text="Δείγμα υπενθύμισης: να ζητηθεί φωτογραφία του μετρητή. Η ένδειξη μοιάζει λάθος.",
        by=staff,
        today=today,
        due_date=today,
    )


def _create_logins(contract: Contract) -> User:
    """Return the staff's."""
    customer = User.objects.create_user(LOGINS["customer"], PASSWORD)
    Access.objects.create(user=customer, customer=contract.customer, holder=True)
    staff = User.objects.create_superuser(LOGINS["staff"], PASSWORD)
    for user in (customer, staff):
        verify_address(user)
    return staff
