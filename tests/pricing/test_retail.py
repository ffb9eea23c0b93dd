"""Each expected amount is worked by hand from the rule beside it."""

from decimal import Decimal

import pytest

from common.periods import Period
from tariffs.pricing.discounts import full_discount
from tariffs.pricing.facts import Promotion, Site, SocialTariff
from tariffs.pricing.lines import CannotPrice, Code
from tariffs.pricing.programme import Programme
from tariffs.pricing.terms import Enrolment
from tariffs.pricing.usage import Usage
from tests.pricing.bench import each, price, programmes
from tests.supplier import GENEROUS, amounts, day

BLUE = {"programme": "blue-generous-max-business", "use": "business"}
SEPTEMBER = Period(day("2025-09-01"), day("2025-09-30"))


def test_an_estimated_month_has_every_line():
    assert amounts(price().lines) == {
        "standing": "5.50",
        "energy": "24.60",  # 300 × 0.082
        "market_variation": "25.20",  # 300 × (1.26 × 0.1 + 0.018 − 0.06)
        "transmission": "3.00",  # 300 × 0.00999
        "distribution": "5.10",  # 6.21 × 8 × 30 / 365 = 4.08, and 300 × 0.00339 = 1.02
        "pso": "2.07",
        "res_levy": "5.10",
        "special_fee": "0.33",  # 0.005 × (70.57 − 5.10)
        "vat": "4.23",  # 0.06 × 70.57
    }


def test_a_settlement_adds_excise_and_the_broadcasters_fee_unless_exempt():
    settled = price(kind="settlement")
    assert (each(settled, "excise"), each(settled, "ert")) == (["0.66"], ["2.96"])
    assert each(price(kind="settlement", site=Site(Decimal(8), ert_exempt=True)), "ert") == []


def test_vat_can_be_rounded_on_each_section():
    # 55.30 × 0.06 = 3.318 and 15.27 × 0.06 = 0.9162, against 4.2342 rounded once.
    assert each(price(vat_rounding="section"), "vat") == ["3.32", "0.92"]


@pytest.mark.parametrize(
    ("market", "expected"),
    [
        ("30", []),
        ("33.34", []),
        ("40", ["2.52"]),
        ("20", ["-2.04"]),
        ("0", ["-9.60"]),
        ("-10", ["-13.38"]),
    ],
)
def test_market_variation_charges_above_the_band_and_credits_below(market, expected):
    assert each(price(market=market), "market_variation") == expected


def test_kwh_are_shared_over_slices_in_whole_numbers():
    usage = Usage(Period(day("2025-06-29"), day("2025-07-29")), 197)
    assert [usage.kwh_in(piece) for piece in usage.period.cut([day("2025-07-01")])] == [13, 184]


def test_a_rate_change_slices_only_its_own_charge():
    priced = price("2025-06-21", "2025-07-20")
    # 5.955 and 6.21 × 8 kVA for 10 and 20 days, then 100 × 0.00348 and 200 × 0.00339.
    assert each(priced, "distribution") == ["1.31", "2.72", "0.35", "0.68"]
    assert each(priced, "transmission") == ["3.00"]


def test_a_rate_restated_at_the_same_value_cuts_nothing():
    assert each(price(rates=[("res_levy", "2025-09-11", "0.017")]), "res_levy") == ["5.10"]


def test_pso_bands_are_marginal_and_apart_for_each_register():
    # For 30 days the limits are 400 and 500 kWh.
    assert each(price(kwh=600, night=450), "pso") == ["2.76", "5.00", "8.50", "2.76", "0.75"]


def test_subsidy_follows_the_calendar_month_and_stops_at_its_limit():
    rates = [("subsidy", "2025-09-01", "0.015", 500), ("subsidy", "2025-10-01", "0")]
    # 15 of September's 30 days: a limit of 250 kWh, of the 450 used.
    assert each(price("2025-09-16", "2025-10-15", 900, rates=rates), "subsidy") == ["-3.75"]
    assert each(price(rates=rates, **BLUE), "subsidy") == []


def test_free_quantity_starts_when_nine_months_are_complete():
    priced = price("2025-09-16", "2025-10-15", programme="yellow-free-home", since="2024-12-21")
    assert each(priced, "free_quantity") == ["-0.42", "-0.63"]  # 5% × 0.084 × 100 and 150 kWh


def test_the_guarantee_caps_energy_and_variation():
    priced = price(market="200", guarantee=True)
    # 24.60 + 300 × 0.21 = 87.60, against 300 × 0.22 = 66.00.
    assert (each(priced, "guarantee_fee"), each(priced, "guarantee_discount")) == (
        ["8.00"],
        ["-21.60"],
    )
    assert priced.offer == 0
    assert each(price(guarantee=True), "guarantee_discount") == []


@pytest.mark.parametrize(("since", "loyalty"), [("2025-01-01", "1.23"), ("2025-01-02", "0.00")])
def test_loyalty_is_on_the_whole_bill_once_its_months_are_complete(since, loyalty):
    worth = price(since=since).carry.worth
    assert str(full_discount(worth, Code.LOYALTY_DISCOUNT)) == loyalty
    assert str(full_discount(worth, Code.PUNCTUALITY_DISCOUNT)) == "2.46"


def test_blue_turns_into_protect_after_18_months():
    priced = price(since="2024-03-11", **BLUE)
    assert each(priced, "standing") == ["4.30", "3.67"]  # 12.90 × 10 / 30 and 5.50 × 20 / 30
    assert each(priced, "energy") == ["19.80", "18.50"]
    assert each(priced, "free_quantity") == ["-0.93"]
    assert (
        str(full_discount(priced.carry.worth, Code.PUNCTUALITY_DISCOUNT)) == "7.92"
    )  # Blue's days only


@pytest.mark.parametrize(
    ("since", "ending", "fee"),
    [
        ("2024-05-01", "customer", ["12.90"]),  # The last day of month 17: 548 − 518 days.
        ("2024-04-30", "customer", []),  # The first day of month 18.
        ("2025-09-01", "moving", ["222.74"]),
        ("2025-09-01", "supplier", []),
        ("2025-09-01", "debt", []),
        ("2025-09-01", "withdrawal", []),
    ],
)
def test_blues_exit_fee(since, ending, fee):
    priced = price(kind="final", since=since, ending=ending, **BLUE)
    assert each(priced, "exit_fee") == fee
    assert each(priced, "stamp_duty") == []


@pytest.mark.parametrize(("forced", "fee"), [(False, ["231.34"]), (True, [])])
def test_changing_from_blue_costs_the_fee_unless_it_is_forced(forced, fee):
    start, change = day("2025-09-01"), day("2025-09-11")
    enrolments = [
        Enrolment(start, BLUE["programme"], start, "business"),
        Enrolment(change, "green-example", change, "business", forced=forced),
    ]
    assert each(price(kind="settlement", use="business", enrolments=enrolments), "exit_fee") == fee


def _with_new_version(**keys):
    definition = programmes()[GENEROUS].model_dump()
    versions = [
        *definition["versions"],
        {**definition["versions"][0], "from_date": "2025-06-01", "energy": "0.1"},
    ]
    return [Programme.model_validate({**definition, "versions": versions, **keys})]


def test_a_contract_keeps_its_version_until_renewal():
    priced = price(since="2024-09-11", extra_programmes=_with_new_version())
    assert each(priced, "energy") == ["8.20", "20.00"]
    assert each(priced, "standing") == ["5.50"]


def test_an_open_ended_programme_takes_a_new_version_at_once():
    assert each(
        price(since="2024-09-11", extra_programmes=_with_new_version(term=None)), "energy"
    ) == ["30.00"]


@pytest.mark.parametrize(
    ("target", "reduction", "expected"),
    [
        ("energy", "0.01", "-3.00"),
        ("standing", "9", "-5.50"),
        ("multiplier", "0.1", "-3.00"),
        ("upper", "0.02", "-6.00"),
    ],
)
def test_a_promotion_lowers_its_target_on_programmes_that_allow_it(target, reduction, expected):
    def promoted(code):
        offer = Promotion(code, SEPTEMBER, target, Decimal(reduction), "Sample")
        return each(price(programme=code, promotions=[offer]), "promotion")

    assert promoted("generous-guarantee-home-180") == [expected]
    assert promoted(GENEROUS) == []


def test_municipal_charges_follow_the_area():
    figures = {
        "municipal_fee_rate": "1.39",
        "municipal_tax_rate": "0.37",
        "zone_price": "1850",
        "age_factor": "0.65",
    }
    site = Site(
        Decimal(8),
        area_m2=Decimal(100),
        property_area_m2=Decimal(120),
        property_tax_coefficient=Decimal("0.00035"),
        **{k: Decimal(v) for k, v in figures.items()},
    )
    found = amounts(price(site=site).lines)
    assert [found[code] for code in ("municipal_fee", "municipal_tax", "property_tax")] == [
        "11.42",
        "3.04",
        "4.15",
    ]


@pytest.mark.parametrize(
    ("category", "discount", "network"), [("a", "-26.25", []), ("b", "-15.75", ["4.00"])]
)
def test_the_social_tariff_credits_up_to_its_limit(category, discount, network):
    priced = price(kwh=400, social=[SocialTariff(SEPTEMBER, category, 1400)])  # 350 kWh for 30 days
    assert (each(priced, "social_discount"), each(priced, "transmission")) == ([discount], network)
    assert bool(each(priced, "distribution")) == bool(network)


def test_distribution_is_divided_by_a_measured_power_factor():
    priced = price(kind="settlement", measured={"power_factor": Decimal("0.8")})
    assert each(priced, "distribution") == ["4.08", "1.27"]


def test_a_missing_rate_is_never_taken_as_zero():
    with pytest.raises(
        CannotPrice, match="No transmission_kwh rate for business use on 2024-09-01"
    ):
        price("2024-09-01", "2024-09-30", **BLUE)


@pytest.mark.parametrize(
    ("august", "july", "expected"),
    [
        ("110", "100", "55.13"),  # 0.155 + 1.15 × (0.110 − 0.095) + 1.15 × 0.010 = 0.18375
        ("90", "50", "46.50"),  # Inside the band there is no β either.
        ("80", "100", "37.88"),  # 0.155 + 1.15 × (0.080 − 0.085) + 1.15 × −0.020 = 0.12625
    ],
)
def test_the_green_price_follows_the_two_months_before(august, july, expected):
    assert each(
        price(programme="green-example", months={"2025-08": august, "2025-07": july}), "energy"
    ) == [expected]


def test_the_green_tariff_shows_one_price_for_each_month():
    priced = price(
        "2025-09-21",
        "2025-10-20",
        programme="green-example",
        market="90",
        months={"2025-09": "110"},
    )
    assert each(priced, "energy") == ["15.50", "39.05"]  # 200 × (0.155 + 0.01725 + 0.023)
