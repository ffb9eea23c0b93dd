import itertools
from datetime import timedelta
from decimal import Decimal

import pytest
from django.core.management import call_command

from common.files.report import Report
from common.files.source import Source
from common.money import rounded
from common.periods import Period, month_of
from tariffs.imports import entsoe
from tariffs.imports.price_store import GREECE, day_span, market_day
from tariffs.loading import load_market, load_programmes, load_tariffs
from tariffs.models import EnteredPrice, MarketDay, PriceInterval, Programme, Rate
from tests.supplier import day


def days():
    return {
        str(d.date): (str(rounded(d.weighted / d.minutes, 4)), d.intervals)
        for d in MarketDay.objects.all()
    }


def mean(intervals):
    return str(
        rounded(
            sum(each.price * each.minutes for each in intervals)
            / sum(each.minutes for each in intervals),
            4,
        )
    )


def real(supplier, path, **options):
    return supplier.attempt("prices", path.read_bytes(), name=path.name, **options)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("20260101_EL-DAM_Results_EN_v01", {"2026-01-01": ("79.4367", 96)}),
        ("20260101_EL-DAM_ResultsSummary_EN_v02", {"2026-01-01": ("79.4367", 96)}),
        ("20260329_EL-DAM_Results_EN_v01", {"2026-03-29": ("78.6667", 92)}),
        ("20260329_EL-DAM_ResultsSummary_EN_v01", {"2026-03-29": ("78.6667", 92)}),
        ("20260426_EL-DAM_Results_EN_v01", {"2026-04-26": ("48.8496", 96)}),
        ("20260429_EL-DAM_Results_EN_v01", {"2026-04-29": ("97.0091", 96)}),
        ("20220429_EL-DAM_ResultsSummary_EN_v01", {"2022-04-29": ("233.6496", 24)}),
    ],
)
def test_the_exchanges_workbooks_give_their_means(supplier, shared, name, expected):
    real(supplier, shared / f"data/prices/henex/{name}.xlsx")
    assert days() == expected


@pytest.mark.parametrize("order", ["12", "21"])
def test_the_later_edition_wins_in_either_order(supplier, shared, order):
    for edition in order:
        real(
            supplier,
            shared / f"data/prices/henex/20260101_EL-DAM_ResultsSummary_EN_v0{edition}.xlsx",
        )
    assert MarketDay.objects.get().source.endswith("v02.xlsx")


def test_preliminary_results_are_refused_whatever_the_file_is_called(supplier, shared):
    content = (shared / "data/prices/henex/20260329_EL-DAM_PrelimResults_EN_v01.xlsx").read_bytes()
    assert (
        "preliminary" in supplier.attempt("prices", content, name="prices.xlsx").problems[0].cause
    )


def test_hourly_prices_give_the_published_monthly_means(supplier, shared):
    EnteredPrice.objects.all().delete()
    report = real(supplier, shared / "data/prices/greece-hourly-2023-2026.csv")
    market = load_market()
    means = [
        str(market.mean(month_of(day(f"{month}-01"))).per_mwh)
        for month in ("2025-09", "2025-11", "2026-01", "2026-02")
    ]
    assert means == ["92.77", "106.45", "108.67", "78.35"]
    assert (days()["2025-03-30"][1], days()["2025-10-26"][1]) == (23, 25)
    assert report.notes == ["2022-12-31 is not covered in full, so it has no price yet."]
    assert not market.has_price(day("2022-12-31"))


def intervals(on, *steps):
    start, rows = day_span(day(on))[0], []
    for minutes, price in steps:
        rows += [] if price is None else [{"start": start.isoformat(), "price": price}]
        start += timedelta(minutes=minutes)
    return rows


def test_intervals_are_weighted_by_length_and_zero_and_negative_are_prices(supplier):
    supplier.load("prices", intervals("2025-09-10", *[(60, 0)] * 12, *[(15, -10)] * 48))
    assert days() == {"2025-09-10": ("-5.0000", 60)}


@pytest.mark.parametrize("missing", [{40}, {41}, {41, 42, 43}])
def test_a_day_with_a_gap_has_no_price_until_it_is_filled(supplier, missing):
    supplier.load(
        "prices", intervals("2025-09-10", *[(15, None if n in missing else 50) for n in range(96)])
    )
    assert days() == {}
    supplier.load("prices", intervals("2025-09-10", *[(15, 50)] * 96))
    assert days() == {"2025-09-10": ("50.0000", 96)}


def test_intervals_win_over_a_days_figure_which_wins_over_the_months(supplier):
    supplier.load("prices", "Ημέρα;Τιμή\n10/09/2025;70\n11/09/2025;70")
    supplier.load("prices", intervals("2025-09-10", *[(60, 10)] * 24))
    found = load_market().mean(Period(day("2025-09-10"), day("2025-09-12")))
    assert (str(found.per_mwh), found.entered) == ("60.00", True)


@pytest.mark.parametrize(
    "text", ["when,how much\n2025-09-10,70.5", "2025-09-10,70.5", ",x\n10/09/2025 00:00,70.5"]
)
def test_two_columns_are_read_by_position(supplier, text):
    supplier.load("prices", text)
    assert EnteredPrice.objects.get(span="day").price == Decimal("70.5")


def test_two_prices_for_one_day_are_refused(supplier):
    assert (
        "earlier row"
        in supplier.attempt("prices", "date,price\n2025-09-10,1\n2025-09-10,2").problems[0].cause
    )


def test_entsoe_xml_fills_repeated_points_and_mixes_resolutions(shared):
    def read(name):
        return entsoe.read_xml(
            Source.from_path(shared / f"data/prices/entsoe/{name}.xml"), zone="10YBE----------2"
        )

    mixed = read("BE_60M_15M_mix")
    assert mean(read("BE_60M")) == "70.4983"
    by_day = [
        [each for each in mixed if market_day(each.start_at) == on]
        for on in sorted({market_day(e.start_at) for e in mixed})
    ]
    assert [mean(each) for each in by_day] == ["38.4867", "73.6071", "70.4983"]


def test_overlapping_auctions_give_one_price_for_each_instant(shared):
    found = entsoe.read_xml(
        Source.from_path(shared / "data/prices/entsoe/DE_60M_15M_overlap.xml"),
        zone="10Y1001A1001A82H",
    )
    assert all(before.end_at == after.start_at for before, after in itertools.pairwise(found))


def test_entsoe_files_must_be_for_greece_and_have_no_gaps(supplier, shared):
    text = (shared / "data/prices/entsoe/BE_60M.xml").read_text()
    assert "not for Greece" in supplier.attempt("prices", text).problems[0].cause
    assert (
        "not for Greece"
        in real(supplier, shared / "data/prices/entsoe/old-site-FR-2024.csv").problems[0].cause
    )
    greek = text.replace("10YBE----------2", GREECE)
    gap = greek.replace("A03", "A01").replace("<position>2<", "<position>1<")
    assert "lacks point 2" in supplier.attempt("prices", gap).problems[0].cause
    supplier.load("prices", greek)
    assert days() == {"2024-10-08": ("70.4983", 24)}


def test_entsoes_older_table(shared):
    found = entsoe.read_csv(
        Source.from_path(shared / "data/prices/entsoe/old-site-FR-2024.csv"),
        report=Report(""),
        area="FR",
    )
    assert (len(found), mean(found)) == (6335, "48.9145")


@pytest.mark.parametrize("layout", ["older", "newer"])
def test_entsoes_tables_keep_both_autumn_hours(supplier, layout):
    hours = [0, 1, 2, 2, *range(3, 24)]
    if layout == "older":
        header = '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|GR"'
        rows = [
            f'"26.10.2025 {h:02d}:00 - 26.10.2025 {(h + 1) % 24:02d}:00","{n}","EUR"'
            for n, h in enumerate(hours)
        ]
    else:
        header = (
            "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period "
            "(CET/CEST),Intraday Price (EUR/MWh)"
        )
        season = {2: " (CEST)", 3: " (CET)"}
        rows = [
            f"26/10/2025 {h:02d}:00:00{season.get(n, '')} - 26/10/2025 "
            f"{(h + 1) % 24:02d}:00:00,BZN|GR,Without Sequence,{n},,"
            for n, h in enumerate(hours)
        ]
    supplier.load("prices", "\n".join([header, *rows]))
    assert days() == {"2025-10-26": ("12.0000", 25)}
    assert list(PriceInterval.objects.order_by("pk").values_list("price", flat=True)) == list(
        range(25)
    )


def test_rate_rows_replace_the_bands_of_their_key_for_both_uses(supplier):
    supplier.load(
        "rates",
        "charge,use,from,value,up_to\npso_day,,2023-05-01,0.01,100\npso_day,,2023-05-01,0.02,",
    )
    rates = load_tariffs().rates
    assert {
        rates.bands_on("pso_day", use, day("2025-01-01")) for use in ("household", "business")
    } == {((Decimal("0.01"), 100), (Decimal("0.02"), None))}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("vat_energy,2026-01-01,6,", "6% is 0.06"),
        ("ert,2026-01-01,36,100", "have bands"),
        ("tax,2026-01-01,1,", "one of"),
    ],
)
def test_a_wrong_rate_is_refused(supplier, row, cause):
    assert cause in supplier.attempt("rates", f"charge,from,value,up_to\n{row}").problems[0].cause


def test_the_shipped_rates_are_the_specified_ones(supplier, shared):
    before = set(Rate.objects.values_list("charge", "use", "from_date", "value", "up_to", "status"))
    supplier.load("rates", (shared / "spec/rates.csv").read_bytes())
    assert (
        set(Rate.objects.values_list("charge", "use", "from_date", "value", "up_to", "status"))
        == before
    )


def test_a_programmes_fault_is_named_by_its_key(supplier):
    text = (
        'code="a"\n'
        'name="A"\nuse="household"\n[[versions]]\nfrom=2025-01-01\nenergy="cheap"\nstandng=1'
    )
    assert [
        (each.column, each.value) for each in supplier.attempt("programmes", text).problems
    ] == [("versions.1.energy", "cheap"), ("versions.1.standng", 1)]


def test_setup_keeps_the_suppliers_edits_and_deletions(transactional_db):
    Rate.objects.filter(charge="ert").update(value=40)
    Rate.objects.filter(charge="co2").delete()
    Programme.objects.filter(code="zero").delete()
    call_command("setup")
    assert (
        set(Rate.objects.filter(charge__in=["ert", "co2"]).values_list("value", flat=True)),
        "zero" in load_programmes(),
    ) == ({40}, False)


def test_a_programme_in_use_cannot_lose_its_early_versions(supplier):
    supplier.contract(programme="yellow-free-home")
    text = (
        'code="yellow-free-home"\n'
        'name="A"\nuse="household"\n[[versions]]\nfrom=2026-01-01\nenergy=0.1'
    )
    assert "Keep its earlier versions" in supplier.attempt("programmes", text).problems[0].cause
