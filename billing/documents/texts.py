"""The supplier's small print on bills: its subjects, the samples, and its versions."""

from datetime import date
from typing import Any, NamedTuple

from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext, gettext_noop
from django.utils.translation import gettext_lazy as _

from billing.models import BillTexts
from common.refusals import Refusal

LONGEST_TEXT = 400
_FROM_THE_START = date(2000, 1, 1)


class Subject(NamedTuple):
    title: Any
    sample: str


SUBJECTS = {
    "ways_to_pay": Subject(
        _("Ways to pay"),
        gettext_noop("With the payment code at any bank or payment point, or by direct debit."),
    ),
    "late_payment": Subject(
        _("Late payment"),
        gettext_noop(
            "It bears interest, and loses any discount for paying on time. After two missed due "
            "dates the supply may be disconnected."
        ),
    ),
    "estimates": Subject(
        _("Estimates"),
        gettext_noop(
            "Between the operator's readings we go by your own reading, your past use, or that of "
            "similar supplies."
        ),
    ),
    "fuel_mix": Subject(
        _("Fuel mix and CO₂"),
        gettext_noop("ΔΑΠΕΕΠ publishes them for each supplier, at dapeep.gr."),
    ),
    "faults": Subject(_("Power cuts"), gettext_noop("Call ΔΕΔΔΗΕ on 800 400 4000.")),
    "switching": Subject(
        _("Switching"),
        gettext_noop("You have the right to change supplier. Compare offers at energycost.gr."),
    ),
    "disputes": Subject(
        _("Disputes"),
        gettext_noop(
            "You can turn to the Consumer Ombudsman (synigoroskatanaloti.gr) or to ΡΑΑΕΥ "
            "(raaey.gr)."
        ),
    ),
    "distance_disputes": Subject(_("Further dispute bodies, for distance contracts"), ""),
    "exempt_others": Subject(
        _("Why charges for others bear no VAT"), gettext_noop("collected for third parties")
    ),
    "exempt_fees": Subject(
        _("Why interest, exit fees and credits bear no VAT"),
        gettext_noop("not a payment for goods or services"),
    ),
    "exempt_deposits": Subject(
        _("Why deposits and transfers bear no VAT"),
        gettext_noop("a deposit or a moved balance, not income"),
    ),
}


def texts_on(day: date) -> BillTexts:
    versions = BillTexts.objects.order_by("from_date", "pk")
    return versions.filter(from_date__lte=day).last() or store_sample_texts()


def store_sample_texts() -> BillTexts:
    """They are stored in both languages, so that no later release can change an issued bill."""
    if first := BillTexts.objects.order_by("pk").first():
        return first
    texts = {}
    for language, _name in settings.LANGUAGES:
        with translation.override(language):
            texts[language] = {key: e.sample and gettext(e.sample) for key, e in SUBJECTS.items()}
    return BillTexts.objects.create(
        from_date=_FROM_THE_START,
        sample=True,
        activity="Προμήθεια ηλεκτρικής ενέργειας",
        texts=texts,
    )


def withdraw_texts(version: BillTexts, *, today: date) -> None:
    if version.from_date <= today:
        raise Refusal(gettext("Bills may have printed it. Write a new version instead."))
    version.delete()
