"""What a new supplier must still do before real bills."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from django.conf import settings
from django.urls import reverse
from django.utils.translation import gettext as _
from stdnum.gr import vat

from billing.documents.texts import texts_on
from billing.models import TaxGroup
from billing.tax import channels
from customers.models import Contract, Enrolment, Paper
from customers.papers.versions import FOR_EVERYONE, InForce
from revma.environment import SUPPLIER_DEFAULTS
from tariffs.loading import load_programmes
from tariffs.models import Rate, Use
from tariffs.pricing.names import CHARGE_NAMES


class Step(NamedTuple):
    """`to_do` is empty once it is done. A step's `number` never changes."""

    number: int
    title: str
    to_do: str
    page: str = ""

    @property
    def url(self) -> str:
        return self.page and reverse(f"admin:{self.page}_changelist")


def steps(*, today: date) -> list[Step]:
    in_force = InForce(today)
    return [
        Step(1, _("The supplier's details"), _supplier()),
        Step(2, _("Bank details"), _bank()),
        Step(3, _("Bill texts"), " ".join(_texts(today)), "billing_billtexts"),
        Step(4, _("Terms and notices"), " ".join(_papers(in_force)), "customers_paper"),
        Step(5, _("Example programmes"), _examples(), "tariffs_programme"),
        Step(6, _("Regulated rates"), _rates(today), "tariffs_rate"),
        Step(7, _("The tax channel for businesses"), _business_channel()),
        Step(8, _("The tax channel for households"), _retail_channel()),
        Step(9, _("The tax mapping"), _mapping(), "billing_taxgroup"),
        Step(10, _("The fee for a meter test"), _meter_test_fee(), "tariffs_rate"),
    ]


def _supplier() -> str:
    supplier = settings.REVMA_SUPPLIER
    keys = ("name", "tax_id", "address", "phone", "email")
    wrong = [key for key in keys if supplier[key] == SUPPLIER_DEFAULTS[key]]
    if "tax_id" not in wrong and not vat.is_valid(supplier["tax_id"]):
        wrong.append("tax_id")
    return _set(_("Put your own in place of the samples: %(settings)s."), wrong)


def _bank() -> str:
    missing = [key for key in ("iban", "bic", "creditor_id") if not settings.REVMA_SUPPLIER[key]]
    return _set(_("Direct debits and refunds need: %(settings)s."), missing)


def _set(text: str, keys: list[str]) -> str:
    names = ", ".join(f"REVMA_SUPPLIER_{key.upper()}" for key in keys)
    return names and text % {"settings": names}


def _texts(today: date) -> Iterator[str]:
    if texts_on(today).sample:
        yield _(
            "Bills print the sample. Write a version with your tax office, ΓΕΜΗ number and fuel "
            "mix."
        )


def _papers(in_force: InForce) -> Iterator[str]:
    if samples := [str(kind.label) for kind in FOR_EVERYONE if not in_force.is_written(kind)]:
        text = _("Production takes no applications until you publish your own: %(titles)s.")
        yield text % {"titles": ", ".join(samples)}
    if bare := [
        each.name
        for each in load_programmes().values()
        if each.offered
        and not (each.example or in_force.is_written(Paper.Kind.PROGRAMME_TERMS, each.code))
    ]:
        text = _("Publish the terms of these programmes, or stop offering them: %(names)s.")
        yield text % {"names": ", ".join(bare)}


def _examples() -> str:
    """One that is merely on offer does no harm, since production hides it."""
    programmes = load_programmes()
    running = Enrolment.objects.filter(contract__in=Contract.objects.running())
    own_standard = {each.use for each in programmes.values() if each.standard and not each.example}
    used = [
        each.name
        for each in programmes.values()
        if each.example
        and (
            (each.standard and not own_standard & {each.use, "any"})
            or running.filter(programme=each.code).exists()
        )
    ]
    text = _(
        "These have made-up prices, and have contracts or are what a change of use leads to: "
        "%(names)s. Give them your own prices, or replace them."
    )
    return text % {"names": ", ".join(used)} if used else ""


def _rates(today: date) -> str:
    charges = sorted(set(Rate.doubtful_on(today).values_list("charge", flat=True)))
    text = _("Check and confirm these: %(charges)s.")
    names = " · ".join(_(CHARGE_NAMES[each]) for each in charges)
    return text % {"charges": names} if charges else ""


def _meter_test_fee() -> str:
    if Rate.objects.filter(charge="meter_test_fee").exists():
        return ""
    return _("Enter it as a rate, so that a customer sees what a test can cost before asking.")


def _business_channel() -> str:
    if _is_real(business=True):
        return ""
    programmes = load_programmes().values()
    offered = any(each.offered and each.use != Use.HOUSEHOLD for each in programmes)
    if not (offered or Contract.objects.filter(use=Use.BUSINESS).exists()):
        return ""
    return _(
        "A bill to a business counts as not issued unless it goes through a licensed provider. "
        "Set REVMA_TAX_CHANNEL_BUSINESS to files or invosign."
    )


def _retail_channel() -> str:
    if _is_real(business=False):
        return ""
    return _(
        "Households' bills are not declared to myDATA. Set REVMA_TAX_CHANNEL_RETAIL, unless your "
        "accountant declares them another way."
    )


def _is_real(*, business: bool) -> bool:
    return channels.channel_of(business=business) not in (channels.OFF, channels.STAND_IN)


def _mapping() -> str:
    if TaxGroup.objects.exists() and not TaxGroup.objects.filter(confirmed_date=None).exists():
        return ""
    return _("Parts of it are guesses. Have your accountant check it, and record that they did.")
