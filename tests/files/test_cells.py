from datetime import date, datetime
from decimal import Decimal

import pytest
from django.utils import translation

from common import formats
from common.files import cells, dates
from common.files.numbers import MONEY, SIGNED_MONEY, WHOLE, Number
from common.greek import capitals, fold
from common.money import cents, share, split
from common.periods import add_months
from common.refusals import Refusal


@pytest.mark.parametrize(
    "cell",
    [
        "1234.50",
        "1234,5",
        "1.234,50",
        "1,234.50",
        "1 234,50 €",
        "€1.234,50",
        "1\xa0234,50",
        "EUR 1234.5",
        1234.5,
        1234.5000000000002,
    ],
)
def test_money_in_any_spelling(cell):
    assert str(MONEY(cell)) == "1234.50"


@pytest.mark.parametrize("cell", ["-12,50", "−12,50", "(12.50)", "12,50-", "-€ 12,50", "- 12.5"])
def test_negative_money(cell):
    assert str(SIGNED_MONEY(cell)) == "-12.50"


@pytest.mark.parametrize(
    ("read", "cell", "cause"),
    [
        (WHOLE, "1.234", "could be 1234"),
        (MONEY, "1,234", "could be 1234"),
        (WHOLE, "7E+10", "lost digits"),
        (WHOLE, "12,5", "whole number"),
        (MONEY, "0.125", "at most 2 decimals"),
        (MONEY, "1.23.4", "not a number"),
        (MONEY, "NaN", "not a number"),
        (MONEY, "12 50", "not a number"),
        (MONEY, float("inf"), "between"),
        (MONEY, True, "not a number"),
        (WHOLE, "-1", "between"),
        (cells.supply_number, "7E+10", "lost digits"),
        (cells.supply_number, "7,00001E+10", "lost digits"),
        (cells.supply_number, "7000000010", "11 or 12"),
        (cells.tax_id, "999900011", "check digit"),
        (cells.tax_id, "000000000", "check digit"),
        (cells.iban, "GR1601101250000000012300696", "IBAN"),
        (cells.email, "a@example.com\nBcc: b@example.com", "e-mail"),
        (dates.day, "02/13/2026", "day first"),
        (dates.day, "31/02/2026", "not a date"),
        (dates.instant, "2026-01-01 01:00", "no UTC offset"),
    ],
)
def test_what_is_ambiguous_or_damaged_is_refused_with_its_cause(read, cell, cause):
    with pytest.raises(Refusal, match=cause):
        read(cell)


def test_the_columns_decimal_mark_settles_three_digits():
    assert (WHOLE("1.234", ","), WHOLE("1,234", "."), Number(4, small=True)("1.234")) == (
        1234,
        1234,
        Decimal("1.234"),
    )


@pytest.mark.parametrize(
    "cell",
    [
        "2026-02-03",
        "3/2/2026",
        "03-02-26",
        "03.02.2026",
        "03/02/2026 00:00",
        "20260203",
        "3 Φεβ 2026",
        "03-Feb-26",
        46056.0,
        date(2026, 2, 3),
        datetime.fromisoformat("2026-02-03"),
    ],
)
def test_dates_go_day_first(cell):
    assert dates.day(cell) == date(2026, 2, 3)


@pytest.mark.parametrize(
    ("read", "cell", "expected"),
    [
        (cells.tax_id, 94014201.0, "094014201"),
        (cells.tax_id, "ΕL 094014201", "094014201"),
        (cells.supply_number, "7 00000001-01", "70000000101"),
        (cells.supply_number, 70000000101.0, "70000000101"),
        (cells.iban, "gr16 0110 1250 0000 0001 2300 695", "GR1601101250000000012300695"),
        (cells.iban, "ΒΕ68 5390 0754 7034", "BE68539007547034"),  # Greek beta and epsilon
        (cells.yes_no, "Ναί", True),
        (cells.yes_no, "ΟΧΙ", False),
    ],
)
def test_identifiers(read, cell, expected):
    assert read(cell) == expected


def test_greek_is_folded_and_capitalised_as_greeks_do():
    assert fold("Παπαδόπουλος") == fold("ΠΑΠΑΔΟΠΟΥΛΟΣ")
    assert capitals("Λογαριασμός προϊόν") == "ΛΟΓΑΡΙΑΣΜΟΣ ΠΡΟΪΟΝ"


def test_rounding_is_half_away_from_zero_and_splitting_keeps_the_total():
    assert [str(cents(Decimal(each))) for each in ("0.125", "-0.125", "-0.001")] == [
        "0.13",
        "-0.13",
        "0.00",
    ]
    assert (share(5, 1, 2), share(-5, 1, 2)) == (3, -3)
    assert [str(each) for each in split(Decimal(100), 3)] == ["33.33", "33.34", "33.33"]


def test_a_month_from_the_31st_ends_on_the_months_last_day():
    assert [add_months(date(2024, 1, 31), n).day for n in (1, 2, 13)] == [29, 31, 28]


@pytest.mark.parametrize(("language", "text"), [("el", "−1.234,56\xa0€"), ("en", "−1,234.56\xa0€")])
def test_money_is_written_in_the_readers_way(language, text):
    with translation.override(language):
        assert formats.euros(Decimal("-1234.56")) == text
