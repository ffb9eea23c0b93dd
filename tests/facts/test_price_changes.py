"""New prices come with their notice, and never reprice a fixed term."""

import pytest

from billing.daily import send_notices
from billing.documents.view import bill_context
from billing.models import Correction
from customers.contracts.changes import change_programme
from customers.contracts.ending import refuse_renewal
from customers.models import TermsChange
from tariffs.models import Programme
from tariffs.pricing.programme import Version
from tariffs.pricing.rises import may_rise
from tests.facts.helpers import billed, desk, letters, put_right, slices
from tests.supplier import BLUE, day

TODAY = "2025-10-05"
FLAT = 'code = "flat"\nname = "Flat"\nuse = "household"\n{term}\n'
VERSION = '[[versions]]\nfrom = {}\nenergy = "{}"\n'
YEARLY = "[term]\nmonths = 12"


def toml(*versions, term="", notice=""):
    text = FLAT.format(term=term) + "".join(VERSION.format(*each) for each in versions)
    return text + (f"[notice]\n{notice}" if notice else "")


def load(supplier, *versions, **parts):
    text = toml(("2025-01-01", "0.095"), *versions, **parts)
    return supplier.attempt("programmes", text, name="flat.toml", today=day(TODAY))


@pytest.fixture
def running(supplier, clock):
    clock(TODAY)
    load(supplier)
    return supplier.contract(programme="flat")


def new_prices(from_date, energy="0.50", code="flat", **more):
    return desk(
        Programme.objects.get(code=code),
        "prices",
        from_date=from_date,
        energy=energy,
        subsidised="on",
        **more,
    )


def test_a_rise_is_saved_only_together_with_60_days_notice(supplier, running):
    assert "need a notice" in new_prices("2025-10-06")
    assert "from 04/12/2025 at the earliest" in new_prices("2025-12-03", summary="0.50 €/kWh")
    assert (
        len(Programme.objects.get(code="flat").terms.versions),
        TermsChange.objects.count(),
    ) == (1, 0)
    assert new_prices("2025-12-04", summary="0.50 €/kWh") == ""
    (letter,) = letters(running, "terms_change")
    assert (letter.facts["effective_date"], letter.facts["summary"]) == ("2025-12-04", "0.50 €/kWh")
    assert "need a notice" in new_prices("2025-12-04", energy="0.60")

    assert desk(Programme.objects.get(code="flat"), "withdraw", from_date="2025-12-04") == ""
    assert (
        len(letters(running, "terms_kept")),
        len(Programme.objects.get(code="flat").terms.versions),
    ) == (1, 1)


def test_the_supplier_may_choose_to_tell_on_the_next_bill(supplier, running):
    assert new_prices("2025-10-06", basis="prices", summary="Dearer") == ""
    notices = bill_context(supplier.bill(running, "2025-10-10"))["notices"]
    assert "Prices change from 06/10/2025: Dearer" in notices


def test_a_file_needs_the_same_notice_and_a_fall_needs_none(supplier, running):
    (problem,) = load(supplier, ("2026-01-01", "0.50")).problems
    assert "[notice]" in problem.cause
    assert load(supplier, ("2026-01-01", "0.50"), notice="summary = 5").problems
    assert load(supplier, ("2025-10-06", "0.09")).problems == []
    assert not TermsChange.objects.exists()
    report = load(supplier, ("2026-01-01", "0.50"), notice='summary = "Dearer"')
    assert report.summary == "1 programme changed, 1 customer told"


def test_a_notice_that_went_before_serves_once(supplier, running):
    told = {
        "programme": "flat",
        "basis": "notice",
        "effective_date": "2026-01-01",
        "summary": "Dearer",
    }
    assert desk(TermsChange, "announce", **told) == ""
    assert (new_prices("2026-01-01"), len(letters(running, "terms_change"))) == ("", 1)
    assert "need a notice" in new_prices("2026-01-01", energy="0.60")


def test_a_back_dated_version_is_a_correction(supplier, running):
    supplier.read(running, "2025-09-30", 1300)
    supplier.run("2025-10-01")
    assert new_prices("2025-09-01", energy="0.10") == ""
    put_right()
    assert billed(running, "energy") == "30.00"


@pytest.mark.parametrize("from_date", ["2025-08-01", "2023-05-01"], ids=["new", "in place"])
def test_a_running_fixed_price_does_not_change(supplier, clock, from_date):
    clock(TODAY)
    contract = supplier.contract(**BLUE)
    supplier.read(contract, "2025-09-30", 2000)
    supplier.run("2025-10-01")
    assert new_prices(from_date, energy="0.30", code=BLUE["programme"]) == ""
    assert not Correction.objects.exists()
    later = supplier.contract(**BLUE | {"start_date": "2025-10-06"})
    for each, value in ((contract, 3000), (later, 2000)):
        supplier.read(each, "2025-10-31", value)
    supplier.run("2025-11-01")
    assert [slices(each.bills.latest("pk"), "energy") for each in (contract, later)] == [
        ["198.00"],
        ["300.00"],
    ]


def test_a_mistyped_fixed_price_can_still_be_put_right(supplier, clock):
    clock(TODAY)
    contract = supplier.contract(**BLUE)
    supplier.read(contract, "2025-09-30", 2000)
    supplier.run("2025-10-01")
    assert new_prices("2023-05-01", energy="0.189", code=BLUE["programme"], mistyped="on") == ""
    put_right()
    assert billed(contract, "energy") == "189.00"


def test_a_term_meets_new_prices_at_its_renewal_unless_that_is_refused(supplier, clock):
    clock(TODAY)
    load(supplier, term=YEARLY)
    renewing, disputed = (supplier.contract(programme="flat") for _ in range(2))
    assert (
        load(supplier, ("2025-10-06", "0.50"), term=YEARLY, notice='summary = "x"').problems == []
    )
    assert letters(renewing, "terms_change")[0].facts["effective_date"] == "2026-09-01"
    assert refuse_renewal(disputed, today=day("2026-08-11")) == day("2026-09-10")
    for contract, kind in ((renewing, "certified"), (disputed, "final")):
        supplier.read(contract, "2026-09-10", 4750, kind)
    supplier.run("2026-09-11")
    # 10 kWh a day: 3,650 in the term, and 100 after it.
    assert [billed(each, "energy") for each in (renewing, disputed)] == ["396.75", "356.25"]


@pytest.mark.parametrize(
    ("old", "new", "rises"),
    [
        ({}, {"energy": "0.09"}, False),
        ({}, {"standing": 1}, True),
        ({}, {"energy_night": "0.08"}, False),
        ({"energy_night": "0.08"}, {}, True),
        ({}, {"punctuality": {"rate": "0.1"}}, False),
        ({"punctuality": {"rate": "0.1"}}, {"punctuality": {"rate": "0.05"}}, True),
        ({"punctuality": {"rate": "0.1"}}, {}, True),
        ({}, {"cost_clause": {"lower": 0, "upper": 1}}, True),
        ({}, {"subsidised": False}, True),
    ],
)
def test_what_counts_as_a_rise(old, new, rises):
    was, now = (Version(**{"from": "2025-01-01", "energy": "0.1", **each}) for each in (old, new))
    assert may_rise(old=was, new=now) is rises


def test_whoever_joins_after_the_notice_went_gets_it_too(supplier, running):
    assert new_prices("2026-01-01", summary="Dearer") == ""
    newcomer = supplier.contract(programme="flat", start_date="2025-10-06")
    on_new_prices = supplier.contract(programme="yellow-free-home")
    change_programme(
        on_new_prices, programme="flat", start_date=day("2026-01-01"), today=day(TODAY)
    )
    sent = [send_notices(day("2025-10-07"), today=day("2025-10-07")) for _ in range(2)]
    assert [each["notices of changed terms"] for each in sent] == [1, 0]
    assert [len(letters(each, "terms_change")) for each in (running, newcomer)] == [1, 1]
