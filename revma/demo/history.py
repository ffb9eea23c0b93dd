"""Lives the sample supplier's two years, month by month, through the real imports and runs."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Max
from django.test.utils import override_settings
from django.utils import timezone

from billing.cases import open_case
from billing.collections.daily import run_collections
from billing.declaring.sending import step
from billing.deposits.review import review_deposits
from billing.models import Bill, Case, Delivery
from billing.runs.run import run_billing
from billing.self_readings import submit_reading
from billing.tax.channels import STAND_IN
from common.files.source import Source
from common.money import split
from common.periods import ATHENS, DAY, Period, add_months, month_of
from common.refusals import Refusal
from customers.access import verify_address
from customers.models import Access, Contract, SocialStatus, User
from revma.demo import market
from revma.demo.book import Sample, samples
from revma.demo.environment import LOGINS, PASSWORD
from revma.importing import run_import
from tariffs.models import Promotion

_READING = ("supply_number", "date", "kind", "day_reading", "night_reading")
_PAYMENT = ("reference", "date", "amount")


# The made-up past sends no mail; only the latest bills do, afterwards.
@override_settings(EMAIL_BACKEND="django.core.mail.backends.dummy.EmailBackend")
@transaction.atomic
def build(*, today: date, track: Callable[[Sequence[date]], Iterable[date]] = iter) -> None:
    book = samples(today)
    dynamic = next(each for each in book if each.programme == "orange-example")
    _load_market(hourly_from=dynamic.start_date - DAY, today=today)
    rows = [sample.row() for sample in book]
    _import("contracts", "sample-contracts", list(rows[0]), (row.values() for row in rows), today)
    contracts = {each.supply_number: each for each in Contract.objects.all()}
    intervals = _intervals(dynamic, today - DAY)
    _import("intervals", "sample-intervals", ("supply_number", "start", "kwh"), intervals, today)
    social = contracts[book[8].supply_number]
    SocialStatus.objects.create(
        contract=social, category="b", from_date=social.start_date, limit_kwh=1600
    )

    readings = sorted(
        (row for sample in book for row in _readings(sample, today)), key=lambda row: row[1]
    )
    payments: list[tuple[str, date, Decimal]] = []
    for day in track([add_months(today, -back) for back in range(23, -1, -1)]):
        for kind, header, waiting in (
            ("readings", _READING, readings),
            ("payments", _PAYMENT, payments),
        ):
            _import(kind, f"sample-{kind}", header, [row for row in waiting if row[1] < day], today)
            waiting[:] = [row for row in waiting if row[1] >= day]
        review_deposits(day, today=today)
        run_billing(day, today=today, deliver=False)
        payments += _payments(book, day)
        if day < today:
            Delivery.objects.filter(bill__issue_date=day).update(
                state=Delivery.State.SENT, sent_date=day
            )
        run_collections(day, today=today)

    while step(STAND_IN, now=timezone.now()):
        pass
    _leave_work_for_staff(book, contracts, today)
    _create_logins(contracts[book[0].supply_number])
    latest = Bill.objects.values("contract").annotate(last=Max("pk")).values("last")
    Delivery.objects.filter(bill__in=latest).update(state=Delivery.State.PENDING)


def _import(
    kind: str, name: str, header: Sequence[str], rows: Iterable[Iterable[Any]], today: date
) -> None:
    text = io.StringIO()
    csv.writer(text).writerows([header, *rows])
    report = run_import(kind, Source(f"{name}.csv", text.getvalue().encode()), today=today)
    if report.problems:
        raise Refusal(f"The sample data was refused: {report.problems[0]}")


def _load_market(*, hourly_from: date, today: date) -> None:
    real = ((f"{month:%Y-%m}", price) for month, price in market.REAL_MEANS.items())
    _import("prices", "entsoe-monthly-means", ("month", "price"), real, today)
    _import("prices", "sample-prices", ("month", "price"), market.sample_months(today), today)
    hourly = market.sample_hours(Period(hourly_from, today + DAY))
    _import("prices", "sample-hourly-prices", ("start", "price"), hourly, today)
    costs = market.sample_costs(
        Period(add_months(today.replace(day=1), -26), month_of(add_months(today, 2)).last_day),
        today,
    )
    _import("costs", "sample-costs", market.COST_COLUMNS, costs, today)
    _import("rates", "sample-rates", market.RATE_COLUMNS, market.sample_rates(), today)
    Promotion.objects.create(
        programme_id="generous-guarantee-home-180",
        title="Δείγμα προσφοράς: −0,01 €/kWh",
        first_month=today,
        last_month=add_months(today, 1),
        target=Promotion.Target.ENERGY,
        reduction=Decimal("0.01"),
    )


def _readings(sample: Sample, today: date) -> Iterator[tuple[Any, ...]]:
    """The operator comes every four months; some customers read the meter before each bill."""
    for back in range(23, -1, -1):
        day = add_months(today, -back) - DAY * (1 + sample.number % 4)
        certified = (back + sample.number - 1) % 4 == 0
        supplied = sample.start_date + 20 * DAY < day < (sample.end_date or today)
        if supplied and (certified or sample.reads_own_meter):
            yield (
                sample.supply_number,
                day,
                "certified" if certified else "self",
                *sample.dials(day),
            )
    if sample.end_date:
        yield sample.supply_number, sample.end_date, "final", *sample.dials(sample.end_date)


def _intervals(sample: Sample, last_day: date) -> Iterator[tuple[Any, ...]]:
    for day in Period(sample.start_date, last_day).each_day():
        starts = list(market.hours(Period(day, day), ATHENS))
        used = sample.dials(day)[0] - sample.dials(day - DAY)[0]
        for start_at, kwh in zip(starts, split(Decimal(used), len(starts)), strict=True):
            yield sample.supply_number, start_at.isoformat(), kwh


def _payments(book: list[Sample], day: date) -> Iterator[tuple[str, date, Decimal]]:
    habits = {sample.supply_number: sample for sample in book}
    for bill in Bill.objects.filter(issue_date=day):
        sample = habits[bill.particulars.supply_number]
        amount = min(bill.total, bill.amount_due)
        if amount > 0 and day < (sample.stops_paying or date.max):
            yield bill.particulars.payment_code, bill.due_date + DAY * sample.pays_after, amount


def _leave_work_for_staff(book: list[Sample], contracts: dict[str, Contract], today: date) -> None:
    code = contracts[book[3].supply_number].payment_code
    mistyped = f"{code[:-1]}{(int(code[-1]) + 1) % 10}"
    _import("payments", "sample-payments", _PAYMENT, [(mistyped, today - DAY, "64.20")], today)
    _import_a_statement(contracts[book[4].supply_number], today)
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


def _import_a_statement(contract: Contract, today: date) -> None:
    """A bank's export with a likely duplicate of a table's payment, and money that is ours."""
    day, code = today - 2 * DAY, contract.payment_code
    _import("payments", "sample-payments", _PAYMENT, [(code, day, "25.00")], today)
    header = ("Ημ/νία κίνησης", "Περιγραφή", "Ποσό", "Υπόλοιπο")
    rows = [
        (day, code, "25.00", "1025.00"),
        (day, "ΔΕΙΓΜΑ: ΕΝΟΙΚΙΟ ΓΡΑΦΕΙΟΥ", "-600.00", "425.00"),
        (day + DAY, "ΔΕΙΓΜΑ: ΤΟΚΟΙ", "1.20", "426.20"),
    ]
    name = f"sample-statement {settings.REVMA_SUPPLIER['iban']}"
    _import("payments", name, header, rows, today)


def _create_logins(contract: Contract) -> None:
    customer = User.objects.create_user(LOGINS["customer"], PASSWORD)
    Access.objects.create(user=customer, customer=contract.customer, holder=True)
    for user in (customer, User.objects.create_superuser(LOGINS["staff"], PASSWORD)):
        verify_address(user)
