"""What each line and section is called, and what it means."""

from typing import Any, NamedTuple

from django.utils.translation import gettext_lazy as _

from tariffs.pricing.lines import MUNICIPAL, REGULATED, SUPPLY, Code


class Label(NamedTuple):
    name: Any
    meaning: Any


LABELS = {
    Code.STANDING: Label(_("Standing charge"), _("A fixed price for every 30 days of supply.")),
    Code.ENERGY: Label(_("Energy"), _("The energy that you used, at your programme's price.")),
    Code.DEMAND: Label(_("Demand charge"), _("For the highest power that the supply drew.")),
    Code.SUPPLIER_FEE: Label(_("Supplier's charge"), _("Our fee, in steps that follow your use.")),
    Code.MARKET_VARIATION: Label(
        _("Market variation"),
        _(
            "A charge when the wholesale price is above your programme's band, "
            "and a credit when it is below."
        ),
    ),
    Code.FREE_QUANTITY: Label(
        _("Free quantity"), _("A share of your energy that your programme gives free.")
    ),
    Code.SUBSIDY: Label(
        _("State subsidy (ΤΕΜ)"), _("Paid by the state for the months that it announces.")
    ),
    Code.SOCIAL_DISCOUNT: Label(
        _("Social tariff (ΚΟΤ)"), _("A reduction up to your household's limit.")
    ),
    Code.PROMOTION: Label(_("Promotion"), _("A temporary reduction of your programme's prices.")),
    Code.PUNCTUALITY_DISCOUNT: Label(
        _("Punctuality discount"),
        _("Earned by paying an earlier bill on time. It is given once for each kWh."),
    ),
    Code.LOYALTY_DISCOUNT: Label(
        _("Loyalty discount"), _("Earned by staying on the programme and paying on time.")
    ),
    Code.GUARANTEE_FEE: Label(
        _("Price guarantee fee"), _("The fee for the price cap that you chose.")
    ),
    Code.GUARANTEE_DISCOUNT: Label(
        _("Price guarantee"), _("Brings the cost of your energy down to your cap.")
    ),
    Code.COST_CLAUSE: Label(
        _("Supply cost clause"), _("Passes on wholesale costs outside your programme's band.")
    ),
    Code.CO2: Label(_("CO₂ charge"), _("The cost of emission allowances, set each year.")),
    Code.COST_TRUE_UP: Label(
        _("Cost true-up"), _("Newer wholesale figures were published for days already billed.")
    ),
    Code.TRANSMISSION: Label(
        _("Transmission (ΑΔΜΗΕ)"), _("For the high-voltage grid. The same with every supplier.")
    ),
    Code.DISTRIBUTION: Label(
        _("Distribution (ΔΕΔΔΗΕ)"), _("For the local network. The same with every supplier.")
    ),
    Code.OTHER_REGULATED: Label(_("Other regulated charges"), _("Set by the regulator.")),
    Code.PSO: Label(
        _("Public services (ΥΚΩ)"), _("Funds supply to the islands and the social tariff.")
    ),
    Code.RES_LEVY: Label(_("Renewables levy (ΕΤΜΕΑΡ)"), _("Funds renewable energy.")),
    Code.ON_ACCOUNT_REFUND: Label(
        _("Estimated bill returned"),
        _("This settlement bills those days again on real readings, so the estimate is taken off."),
    ),
    Code.EXCISE: Label(_("Excise duty (ΕΦΚ)"), _("A tax on each kWh, charged on settlements.")),
    Code.SPECIAL_FEE: Label(
        _("Special fee (ΔΕΤΕ)"),
        _("A state fee on the value of the energy, less the renewables levy."),
    ),
    Code.VAT: Label(
        _("VAT"), _("On supply and regulated charges, excise duty and the operator's works.")
    ),
    Code.OPERATOR_SERVICE: Label(_("Operator's works"), _("Work by ΔΕΔΔΗΕ, passed on at cost.")),
    Code.OPERATOR_CREDIT: Label(
        _("Operator's compensation"), _("Paid by ΔΕΔΔΗΕ for a guaranteed service that it missed.")
    ),
    Code.ADJUSTMENT: Label(
        _("Adjustment"), _("A credit or charge that we made, for the reason given.")
    ),
    Code.INTEREST: Label(
        _("Late interest"), _("On the energy value of a bill, for each day that it was overdue.")
    ),
    Code.EXIT_FEE: Label(_("Exit fee"), _("For leaving the programme before its term ended.")),
    Code.STAMP_DUTY: Label(_("Stamp duty"), _("A tax on interest and on some exit fees.")),
    Code.STAMP_SURCHARGE: Label(_("Stamp duty surcharge"), _("A surcharge on the stamp duty.")),
    Code.DEPOSIT: Label(_("Deposit"), _("It is returned with your final bill.")),
    Code.DEPOSIT_OFFSET: Label(_("Deposit returned"), _("The whole deposit that we held.")),
    Code.TRANSFER: Label(_("Transfer of balance"), _("Moved between two of your supplies.")),
    Code.MUNICIPAL_FEE: Label(
        _("Municipal fees (ΔΤ)"), _("For your municipality's cleaning and lighting.")
    ),
    Code.MUNICIPAL_TAX: Label(_("Municipal tax (ΔΦ)"), _("Collected for your municipality.")),
    Code.PROPERTY_TAX: Label(
        _("Property duty (ΤΑΠ)"), _("Collected for your municipality, on the property's value.")
    ),
    Code.ERT: Label(_("ΕΡΤ fee"), _("For the public broadcaster, charged on settlements.")),
}


class Section(NamedTuple):
    """A line goes in the first section that lists its code; `codes` None takes all the rest."""

    letter: str
    title: Any
    codes: frozenset[Code] | None


_WITH_OTHER_CHARGES = {Code.COST_CLAUSE, Code.CO2, Code.COST_TRUE_UP}
_TAXES = frozenset({Code.EXCISE, Code.SPECIAL_FEE, Code.VAT, Code.STAMP_DUTY, Code.STAMP_SURCHARGE})
_SECTION_D = _TAXES | MUNICIPAL | {Code.ERT, Code.INTEREST}
_DEPOSIT = Section("Ε", _("Deposit"), frozenset({Code.DEPOSIT, Code.DEPOSIT_OFFSET}))
# These stand apart, with no letter, or the taxes beside them would seem to be negative.
_ESTIMATES = Section("", _("Less estimated bills"), frozenset({Code.ON_ACCOUNT_REFUND}))
_DEPOSIT_APART = _DEPOSIT._replace(letter="")
_REGULATED = Section("Β", _("Regulated charges"), REGULATED)
CORRECTIONS = Section("", _("Corrections of earlier bills"), frozenset())
LAYOUTS = {
    "retail": (
        Section("Α", _("Supply"), SUPPLY - _WITH_OTHER_CHARGES),
        _REGULATED,
        _ESTIMATES,
        Section("Γ", _("Other charges and taxes"), None),
        Section("Δ", _("Collected for others"), MUNICIPAL | {Code.ERT}),
        _DEPOSIT_APART,
    ),
    "standard": (
        Section("Α", _("Electricity"), SUPPLY - _WITH_OTHER_CHARGES),
        _REGULATED,
        _ESTIMATES,
        Section("Γ", _("Other charges"), None),
        Section("Δ", _("Taxes and interest"), _SECTION_D),
        _DEPOSIT,
    ),
    "wholesale": (
        Section("Α", _("Cost of electricity"), SUPPLY - {Code.SUPPLIER_FEE}),
        Section("Β", _("Supplier's charge"), frozenset({Code.SUPPLIER_FEE})),
        Section("Γ", _("Regulated and other charges"), None),
        _ESTIMATES,
        Section("Δ", _("Taxes"), _SECTION_D),
        _DEPOSIT,
    ),
}
COLOURS = {
    "blue": _("Blue: fixed price"),
    "green": _("Green: special tariff"),
    "yellow": _("Yellow: floating price"),
    "orange": _("Orange: dynamic price"),
}
METHODS = {
    "self_reading": _("Estimated from the reading that you sent us."),
    "last_year": _("Estimated from your use on the same days last year."),
    "last_settlement": _("Estimated from your daily use on the last settlement."),
    "profile": _("Estimated from the use of supplies like yours."),
    "operator_estimate": _("Estimated from the operator's monthly figures."),
    "history": _("Estimated from the supply's past use."),
}
USES = {"household": _("Household"), "business": _("Business")}
COST_PARTS = {
    "energy_markets": _("energy markets"),
    "clearing_price": _("clearing price"),
    "imbalance_cost": _("imbalances"),
    "uplift_1": _("uplift 1"),
    "uplift_2": _("uplift 2"),
    "uplift_3": _("uplift 3"),
    "thermal": _("thermal units"),
    "flexibility": _("flexibility"),
    "res_account": _("renewables account"),
    "normalisation": _("normalisation"),
    "administration": _("administration"),
}


def basis_of(method: str | None) -> str:
    """Say where a bill's kWh come from. A settlement has no method."""
    return str(METHODS[method] if method else _("Based on the operator's certified readings."))
