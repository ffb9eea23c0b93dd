"""A bill's required contents, as plain data for the PDF and the portal."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from billing.documents.texts import SUBJECTS
from billing.drafting.required import Required
from billing.drafting.tax_documents import NOT_INCOME
from billing.drafting.vat_bases import NO_VAT, vat_bases
from billing.models import Bill, BillTexts
from common import formats
from common.money import cents, total
from tariffs.pricing.lines import MUNICIPAL, Code, sum_of

_ADVICE = ("ways_to_pay", "late_payment", "estimates", "fuel_mix", "faults", "switching")
_FOR_OTHERS = MUNICIPAL | {Code.ERT, Code.SPECIAL_FEE, Code.STAMP_DUTY, Code.STAMP_SURCHARGE}


class VatShare(NamedTuple):
    rate: Decimal
    value: Decimal
    vat: Decimal


def small_print(bill: Bill, texts: BillTexts | None = None) -> dict[str, Any] | None:
    """A caller that has already loaded the bill's `texts` passes them in."""
    if not (required := bill.particulars.required):
        return None
    texts = texts or BillTexts.objects.get(pk=required.texts)
    words = texts.words
    further = "" if required.signed_in_shop else words["distance_disputes"]
    return {
        "tax_office": texts.tax_office,
        "registry_number": texts.registry_number,
        "comparison": " ".join(_comparison(bill, required)) if bill.period else "",
        "meter": " ".join(_meter(required)),
        "vat": " ".join(_vat(bill, required, words)),
        "advice": [(str(SUBJECTS[key].title), words[key]) for key in _ADVICE],
        "disputes": f"{words['disputes']} {further}".strip(),
    }


def vat_by_rate(bill: Bill, required: Required) -> tuple[list[VatShare], dict[str, Decimal]]:
    """Return the taxed values, and those without VAT by the subject that gives their ground."""
    taxed, exempt = defaultdict[Decimal, Decimal](Decimal), defaultdict[str, Decimal](Decimal)
    for (code, rate), amount in vat_bases(bill.lines, usual=required.vat).items():
        if rate != NO_VAT:
            taxed[rate] += amount
        else:
            ground = (
                "deposits" if code in NOT_INCOME else "others" if code in _FOR_OTHERS else "fees"
            )
            exempt[f"exempt_{ground}"] += amount
    shares = [VatShare(rate, value, cents(value * rate)) for rate, value in sorted(taxed.items())]
    if shares:
        # The bill may have rounded by section, and its own VAT is what counts.
        odd = sum_of(bill.lines, (Code.VAT,)) - total(each.vat for each in shares)
        shares[0] = shares[0]._replace(vat=shares[0].vat + odd)
    return [each for each in shares if each.value or each.vat], exempt


def _vat(bill: Bill, required: Required, words: dict[str, str]) -> Iterator[str]:
    shares, exempt = vat_by_rate(bill, required)
    for rate, value, vat in shares:
        yield _("At %(rate)s: value %(value)s, VAT %(vat)s.") % {
            "rate": formats.percent(rate),
            "value": formats.euros(value),
            "vat": formats.euros(vat),
        }
    for ground, value in exempt.items():
        if value:
            yield _("Without VAT: %(value)s (%(ground)s).") % {
                "value": formats.euros(value),
                "ground": words[ground],
            }


def _comparison(bill: Bill, required: Required) -> Iterator[str]:
    yield _("This bill: %(kwh)s kWh.") % {"kwh": formats.number(bill.kwh)}
    for text, kwh in (
        (_("The same days last year: %(kwh)s."), required.last_year_kwh),
        (_("Similar supplies: %(kwh)s."), required.peers_kwh),
    ):
        yield text % {"kwh": _("no figure yet") if kwh is None else f"{formats.number(kwh)} kWh"}


def _meter(required: Required) -> Iterator[str]:
    if required.meter:
        yield _("Meter no. %(number)s.") % {"number": required.meter}
    if day := required.next_reading_date:
        yield _("The operator next reads the meter around %(date)s.") % {"date": formats.day(day)}
