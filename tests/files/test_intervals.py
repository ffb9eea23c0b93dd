"""Smart meters' files: Revma's own table, ΔΕΔΔΗΕ's curves, and ΑΔΜΗΕ's uplifts."""

import io
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from random import Random

import pytest
import xlsxwriter
from django.core.management import call_command
from hypothesis import given
from hypothesis import strategies as st

from common.files import piles, repetitive
from common.files import source as limits
from common.files.report import Report
from common.files.source import OpenSource, Source
from common.files.table import Table, find_table
from customers.imports.intervals import INTERVAL_COLUMNS
from customers.models import IntervalReading, MeterDay
from tariffs.models import CostFigure
from tariffs.pricing.curve import Curve, Day
from tariffs.pricing.market import Market
from tariffs.pricing.series import Series, Step
from tests.supplier import amounts

MIDNIGHT = datetime(2025, 10, 1, tzinfo=UTC)
QUARTER = timedelta(minutes=15)
AUTUMN = ["25 22:00", "25 23:00", "26 00:00", "26 01:00"]


def stored():
    """Each interval as its UTC start, minutes and kWh."""
    rows = IntervalReading.objects.order_by("supply", "start_at")
    return [(f"{e.start_at:%d %H:%M}", e.minutes, f"{e.kwh.normalize():f}") for e in rows]


def own_table(*rows):
    lines = (f"70000000101;2025-10-01T{at}Z;{kwh};{minutes}" for at, kwh, minutes in rows)
    return "\n".join(["supply_number;start;kwh;minutes", *lines])


def curve(on, *rows):
    lines = (f"700000001;{on} {row.replace(' ', ';')}" for row in rows)
    return "\n".join(["Αριθμός παροχής;meterDate;consumption", *lines])


def test_a_meters_day_is_one_row_and_newer_intervals_replace_those_they_overlap(supplier):
    supplier.contract()
    supplier.load(
        "intervals", own_table(("00:00", "1", 60), ("01:00", "2,5", 60), ("02:00", 3, 60))
    )
    supplier.load("intervals", own_table(("01:15", "0,1234", 15)))
    assert stored() == [("01 00:00", 60, "1"), ("01 01:15", 15, "0.1234"), ("01 02:00", 60, "3")]
    assert MeterDay.objects.count() == 1


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        (("00:00", 2, 60), "row 3, column kwh: An earlier row gives this interval another figure."),
        (("00:30", 2, 15), "row 3, column start: It overlaps the interval before it."),
        (("01:15", 2, 30), "row 3, column start: An interval of that length cannot start then."),
        (("01:00", "-1", 60), "row 3, column kwh, value '-1': It must be between 0 and 99999."),
        (("01:00", "", 60), "row 3, column kwh, value '': It must not be empty."),
    ],
)
def test_a_wrong_row_is_named_and_the_others_can_be_kept(supplier, row, problem):
    supplier.contract()
    text = own_table(("00:00", 1, 60), row)
    report = supplier.attempt("intervals", text)
    assert ([str(each) for each in report.problems], stored()) == ([f"file.csv, {problem}"], [])
    supplier.attempt("intervals", text, skip_invalid=True)
    assert stored() == [("01 00:00", 60, "1")]


def test_rows_in_any_order_and_past_every_buffer_are_all_stored(supplier, monkeypatch, tmp_path):
    numbers = [supplier.contract().supply_number for _ in range(5)]
    for module, name, value in (
        (limits, "PIECE_BYTES", 500),
        (limits, "MAX_ROWS", 10),
        (limits, "MAX_FILE_BYTES", 100),
        (repetitive, "_ROWS_AT_ONCE", 70),
        (piles, "_HELD_NUMBERS", 900),
        (piles, "KEYS_IN_A_PILE", 2),
    ):
        monkeypatch.setattr(module, name, value)
    rows = [
        f"{number},{(MIDNIGHT + n * QUARTER).isoformat()},{meter}.{n:03d}1"
        for meter, number in enumerate(numbers, 1)
        for n in range(150)
    ]
    Random(1).shuffle(rows)
    path = tmp_path / "meters.csv"
    path.write_text("\r\n".join(["supply_number,start,kwh", *rows]), encoding="utf-16")
    call_command("import_data", "intervals", path)
    found = IntervalReading.objects.order_by("supply", "start_at")
    assert [(e.start_at, e.minutes, e.kwh) for e in found] == [
        (MIDNIGHT + n * QUARTER, 15, Decimal(f"{meter}.{n:03d}1"))
        for meter in range(1, 6)
        for n in range(150)
    ]


@pytest.mark.parametrize("kind", ["readings", "payments", "intervals"])
def test_a_table_is_never_read_whole(supplier, tmp_path, monkeypatch, kind):
    contract, path = supplier.contract(), tmp_path / "table.csv"
    path.write_text(
        "supply_number,reference,date,start,kind,day_reading,amount,kwh\n"
        f"70000000101,{contract.payment_code},2025-10-01,2025-10-01T00:00Z,certified,1200,5.00,1"
    )
    monkeypatch.setattr(OpenSource, "content", property(lambda _: pytest.fail("Read whole.")))
    call_command("import_data", kind, path, stdout=(said := io.StringIO()))
    assert said.getvalue().startswith("table.csv: 1 ")


CELLS = st.tuples(
    st.sampled_from(["70000000101", " 700000002 ", "7", ""]),
    st.sampled_from(["2025-10-01T00:00Z", "01/10/2025 03:15+03:00", "2025-10-01", "#N/A"]),
    st.sampled_from(["0,25", "1", "0", "12,5 kWh", "x", "1;5"]),
    st.sampled_from(["", "15", "7"]),
)


@given(st.lists(CELLS | st.just(("70000000101", "2025-10-01T00:00Z", "2", "")), max_size=8))
def test_the_fast_reader_reads_and_refuses_as_the_ordinary_one(rows):
    source = Source(
        "a", "\n".join(map(";".join, [("Παροχή", "start", "kwh", "Λεπτά"), *rows])).encode()
    )
    slow, fast = Report("a"), Report("a")
    table = Table(*find_table(source, INTERVAL_COLUMNS), INTERVAL_COLUMNS, slow)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(repetitive, "_ROWS_AT_ONCE", 2)
        parts = repetitive.RepetitiveTable(
            *find_table(source, INTERVAL_COLUMNS), INTERVAL_COLUMNS, fast
        ).parts()
        read = [
            (number, {name: column[at] for name, column in part.values.items()})
            for part in parts
            for at, number in enumerate(part.numbers)
        ]
    assert (read, fast.problems) == ([(row.number, row) for row in table.rows], slow.problems)


@given(
    st.lists(st.sampled_from(["4000", "2020", "1111", "2011", "1110"]), min_size=48, max_size=48),
    st.integers(0, 47),
    st.integers(1, 30),
)
def test_pricing_by_the_day_agrees_with_pricing_each_interval(hours, first, count):
    lengths = "".join(hours)
    units = [int(length != "0") * (7 * at + 1) for at, length in enumerate(lengths)]
    days = {
        date(2025, 10, 1 + n): Day(lengths[96 * n :][:96], units[96 * n :][:96]) for n in (0, 1)
    }
    steps = [
        Step(
            MIDNIGHT + at * QUARTER, MIDNIGHT + (at + int(n)) * QUARTER, Decimal(units[at]) / 10_000
        )
        for at, n in enumerate(lengths)
        if n != "0"
    ]
    prices = Series(
        Step(MIDNIGHT + n * QUARTER, MIDNIGHT + (n + 1) * QUARTER, Decimal(n * n - 900) / 100)
        for n in range(192)
    )
    market = Market(
        days={}, entered_days={}, entered_months={}, intervals_of_month=lambda _: prices
    )
    span = MIDNIGHT + timedelta(hours=first), MIDNIGHT + timedelta(hours=first + count)
    assert Curve(days).priced(*span, market) == Series(steps).priced(*span, market)
    assert Curve(days).covering(*span) == Series(steps).covering(*span)


def test_a_program_can_still_write_single_intervals(supplier):
    supply = supplier.contract().supply
    first = supply.intervals.create(start_at=MIDNIGHT, minutes=60, kwh="1.5")
    IntervalReading.objects.bulk_create(
        IntervalReading(supply=supply, start_at=MIDNIGHT + n * QUARTER, minutes=15, kwh=n)
        for n in (4, 5, 96)
    )
    first.kwh = 2
    first.save()
    assert supply.intervals.filter(kwh=4).update(kwh=Decimal("0.4")) == 1
    assert supply.intervals.filter(start_at=MIDNIGHT + 5 * QUARTER).delete()[0] == 1
    assert stored() == [("01 00:00", 60, "2"), ("01 01:00", 15, "0.4"), ("02 00:00", 15, "96")]


def test_the_sample_curves_time_is_its_intervals_end_in_athens(supplier, shared):
    supplier.contract()
    supplier.load("intervals", (shared / "faults/files/deddie-curve.csv").read_bytes())
    assert stored() == [("09 22:00", 60, "0.25")]


@pytest.mark.parametrize(
    ("on", "rows", "starts", "minutes"),
    [
        ("10/11/2025", ["23:45 1", "24:00 2"], ["10 21:30", "10 21:45"], 15),
        ("10/11/2025", ["00:30 1", "01:00 2"], ["09 22:00", "09 22:30"], 30),
        ("10/11/2025", ["00:15 1", "00:30 ", "00:45 2"], ["09 22:00", "09 22:30"], 15),
        # The clocks go back from 04:00 to 03:00, and forward from 03:00 to 04:00.
        ("26/10/2025", ["02:00 1", "03:00 2", "03:00 3", "04:00 4"], AUTUMN, 60),
        ("26/10/2025", ["02:00 1", "03:00 2", "04:00 3", "04:00 4"], AUTUMN, 60),
        ("26/10/2025", ["02:00 1", "03:00 2", "03:00 3", "04:00 4"] * 2, AUTUMN, 60),
        ("30/03/2025", ["02:00 1", "03:00 2", "05:00 3"], ["29 23:00", "30 00:00", "30 01:00"], 60),
        ("30/03/2025", ["02:00 1", "04:00 2", "05:00 3"], ["29 23:00", "30 00:00", "30 01:00"], 60),
        ("30/03/2025", ["02:45 1", "03:15 0", "04:15 2"], ["30 00:30", "30 01:00"], 15),
    ],
)
def test_a_curve_is_read_through_midnight_gaps_and_changes_of_the_clocks(
    supplier, on, rows, starts, minutes
):
    supplier.contract()
    supplier.load("intervals", curve(on, *rows))
    assert stored() == [(start, minutes, str(n)) for n, start in enumerate(starts, 1)]


@pytest.mark.parametrize(
    ("on", "row", "cause"),
    [
        ("30/03/2025", "03:30 1", "did not exist"),
        ("10/11/2025", "01:10 1", "quarter hour"),
        ("10/11/2025", "25:00 1", "not a time of day"),
        ("11/20/2025", "01:00 1", "month first"),
    ],
)
def test_a_curve_with_an_impossible_time_is_refused(supplier, on, row, cause):
    supplier.contract()
    (problem,) = supplier.attempt("intervals", curve(on, row)).problems
    assert cause in problem.cause


def test_a_curve_settles_a_dynamic_contract(supplier):
    contract = supplier.contract(programme="orange-example", start_date="2025-11-10")
    hours = (datetime(2025, 11, 8, 23, tzinfo=UTC) + timedelta(hours=n) for n in range(48))
    supplier.load("prices", [{"start": at.isoformat(), "price": 100 + at.hour} for at in hours])
    rows = (f"{hour}:00 {10 if hour == 20 else 0}" for hour in range(1, 25))
    supplier.load("intervals", curve("10/11/2025", *rows))
    supplier.read(contract, "2025-11-10", 1010)
    # 19:00 to 20:00 in Athens starts at 17:00 UTC: 1.15 × 10 × 0.117 + 10 × 0.045 = 1.7955
    assert amounts(supplier.bill(contract, "2025-11-11"))["energy"] == "1.80"


def imbabe(*rows):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "dd/mm/yyyy hh:mm"}) as workbook:
        sheet = workbook.add_worksheet()
        uplifts = [f"Uplift Account {n} (€/MWh)" for n in (1, 2, 3)]
        sheet.write_row(0, 0, ["STARTDATE", "ENDDATE", "Imbalance Price  (€/MWh)", *uplifts])
        for number, (start, uplift) in enumerate(rows, 1):
            start_at = datetime.fromisoformat(start)
            sheet.write_row(number, 0, [start_at, start_at + QUARTER, 100, uplift, None, -6])
    return file.getvalue()


def figures(series="uplift_1"):
    rows = CostFigure.objects.filter(series=series).order_by("start_at")
    return [(f"{e.start_at:%d %H:%M}-{e.end_at:%H:%M}", f"{e.value.normalize():f}") for e in rows]


def test_the_sample_uplifts_are_in_central_european_time(supplier, shared):
    supplier.load("costs", (shared / "faults/files/admie-imbabe.xlsx").read_bytes())
    assert [figures(each) for each in ("imbalance_price", "uplift_1", "uplift_2", "uplift_3")] == [
        [("01 23:00-23:15", value)] for value in ("110.5", "2.1", "3.2", "7.3")
    ]


def test_uplifts_of_the_hour_that_comes_twice_keep_their_order(supplier):
    times = ["01:45", "02:00", "02:45", "02:15", "02:45", "03:00"]
    rows = [(f"2025-10-26 {at}", n) for n, at in enumerate(times)]
    assert "oldest first" in supplier.attempt("costs", imbabe(*rows[::-1])).problems[0].cause
    supplier.load("costs", imbabe(*rows))
    starts = ["23:45", "00:00", "00:45", "01:15", "01:45", "02:00"]
    assert [(span[3:8], int(value)) for span, value in figures()] == [
        (at, n) for n, at in enumerate(starts)
    ]
    assert figures("uplift_2") == []


@pytest.mark.parametrize("order", [(1, 2, 3), (3, 2, 1), (1, 3, 2), (2, 3, 3)])
def test_the_latest_publication_wins_in_any_order(supplier, order):
    for edition in order:
        content = imbabe(("2025-11-03 00:00", 9 if edition == 2 else 5))
        supplier.load("costs", content, name=f"20251103_IMBABE_{edition:02d}.xlsx")
    assert figures() == [("02 23:00-23:15", "5")]


@pytest.mark.parametrize(
    "midnight", ["11/11/2025", "45972", "2025-11-11T00:00:00", "10/11/2025 24:00"]
)
def test_midnight_is_read_as_spreadsheets_write_it(supplier, midnight):
    supplier.contract()
    supplier.load(
        "intervals",
        f"Παροχή;meterDate;consumption\n700000001;45971,958333;1\n700000001;{midnight};2",
    )
    assert stored() == [("10 20:00", 60, "1"), ("10 21:00", 60, "2")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "Παροχή;meterDate;consumption\n700000001;10/11/2025;9\n700000001;11/11/2025;8",
            "each day",
        ),
        ("Παροχή;meterDate\n700000001;10/11/2025 01:00", "Missing: consumption"),
    ],
)
def test_a_curve_of_days_or_without_its_figures_is_refused(supplier, text, cause):
    supplier.contract()
    (problem,) = supplier.attempt("intervals", text).problems
    assert cause in problem.cause


@pytest.mark.parametrize(
    "rows", [["05:00 4", "04:00 3", "03:00 2", "03:00 1"], ["03:00 2", "04:00 3"]]
)
def test_the_hour_that_comes_twice_is_never_guessed(supplier, rows):
    supplier.contract()
    report = supplier.attempt("intervals", curve("26/10/2025", *rows), skip_invalid=True)
    assert all("oldest first" in each.cause for each in report.problems)
    assert [start for start, *_ in stored() if start in AUTUMN] == []


def test_rows_on_the_hour_are_quarters_if_the_meter_gives_quarters(supplier):
    supplier.contract()
    supplier.load("intervals", curve("10/11/2025", "19:15 1", "19:30 1", "19:45 1", "20:00 1"))
    supplier.load("intervals", curve("10/11/2025", "20:00 2", "21:00 3"))
    assert [(minutes, kwh) for _, minutes, kwh in stored()] == [(15, kwh) for kwh in "11123"]
    supplier.load("intervals", curve("10/11/2025", *(f"{hour}:00 4" for hour in range(17, 23))))
    assert [(minutes, kwh) for _, minutes, kwh in stored()] == [(60, "4")] * 6


@pytest.mark.parametrize("unit", ["Wh", "kW", "MWh"])
def test_a_curve_in_another_unit_is_refused(supplier, unit):
    supplier.contract()
    text = curve("10/11/2025", "01:00 250").replace("consumption", f"consumption ({unit})")
    assert f"It is in {unit}" in supplier.attempt("intervals", text).problems[0].cause
