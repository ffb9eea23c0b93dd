"""What the codes of rates, uses and cost series are called."""

from collections.abc import Mapping

from common.phrases import Coded, Phrase, gettext_noop

CHARGE_NAMES = {
    "transmission_kva": gettext_noop("Transmission, per kVA"),
    "transmission_kwh": gettext_noop("Transmission, per kWh"),
    "distribution_kva": gettext_noop("Distribution, per kVA"),
    "distribution_kwh": gettext_noop("Distribution, per kWh"),
    "other_regulated": gettext_noop("Other regulated charges"),
    "pso_day": gettext_noop("Public services (ΥΚΩ), day"),
    "pso_night": gettext_noop("Public services (ΥΚΩ), night"),
    "res_levy": gettext_noop("Renewables levy (ΕΤΜΕΑΡ)"),
    "excise": gettext_noop("Excise duty (ΕΦΚ)"),
    "special_fee": gettext_noop("Special fee (ΔΕΤΕ)"),
    "vat_energy": gettext_noop("VAT on energy"),
    "vat_services": gettext_noop("VAT on services"),
    "ert": gettext_noop("ΕΡΤ fee"),
    "subsidy": gettext_noop("State subsidy (ΤΕΜ)"),
    "social_discount_a": gettext_noop("Social tariff discount, class Α"),
    "social_discount_b": gettext_noop("Social tariff discount, class Β"),
    "co2": gettext_noop("CO₂ charge"),
    "late_interest": gettext_noop("Late interest"),
    "stamp_on_interest": gettext_noop("Stamp duty on interest"),
    "stamp_on_exit_fee": gettext_noop("Stamp duty on exit fees"),
    "stamp_surcharge": gettext_noop("Stamp duty surcharge"),
    "default_daily_kwh": gettext_noop("Daily use without a history"),
    "meter_test_fee": gettext_noop("Meter test, before VAT"),
}
USE_NAMES = {"household": gettext_noop("Household"), "business": gettext_noop("Business")}
SERIES_NAMES = {
    "energy_markets": gettext_noop("Cost of the energy markets"),
    "uplift_1": gettext_noop("Uplift account 1 (ΛΠ-1)"),
    "uplift_2": gettext_noop("Uplift account 2 (ΛΠ-2)"),
    "uplift_3": gettext_noop("Uplift account 3 (ΛΠ-3)"),
    "thermal": gettext_noop("Variable cost of thermal plants"),
    "flexibility": gettext_noop("Flexibility mechanism"),
    "res_account": gettext_noop("Renewables account charge"),
    "imbalance_price": gettext_noop("Imbalance price"),
    "imbalance_cost": gettext_noop("Imbalance cost"),
    "loss_factor": gettext_noop("Loss factor"),
    "normalisation_factor": gettext_noop("Normalisation factor"),
    "load_profile": gettext_noop("Load profile"),
    "co2_future": gettext_noop("Price of CO₂ futures"),
    "day_ahead_price": gettext_noop("Day-ahead market price"),
    "day_ahead_quantity": gettext_noop("Day-ahead market quantity"),
    "intraday_price": gettext_noop("Intraday market price"),
    "intraday_quantity": gettext_noop("Intraday market quantity"),
    "balancing_price": gettext_noop("Balancing market price"),
    "balancing_quantity": gettext_noop("Balancing market quantity"),
}


def named(code: str, names: Mapping[str, str]) -> Coded:
    return Coded(code, Phrase(names[code]) if code in names else code)
