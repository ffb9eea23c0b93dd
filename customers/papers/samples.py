"""Sample texts, which show what each should cover. They are no legal advice."""

from datetime import date

from django.utils import translation
from django.utils.translation import gettext, gettext_noop

from customers.models import Paper

_FROM_THE_START = date(2000, 1, 1)
_SAMPLES = {
    Paper.Kind.GENERAL_TERMS: gettext_noop(
        "# Supply\n"
        "We supply your electricity from the day of the operator's opening reading.\n"
        "# Bills\n"
        "Estimated bills are set off against a settlement when the operator reads the meter. A "
        "bill is due 20 days after we send it, or 40 for a vulnerable household. Late payment "
        "bears interest, and can lead to disconnection.\n"
        "# Deposit\n"
        "We may ask for a deposit and review it. Your final bill returns it.\n"
        "# Changes and ending\n"
        "We give 60 days' notice of a change to these terms, and you may then leave with no fee. "
        "You can end the contract with 30 days' notice. If you signed at a distance, you can "
        "withdraw within 14 days.\n"
        "# Complaints\n"
        "We answer within 10 days. You can then turn to the Consumer Ombudsman or to ΡΑΑΕΥ."
    ),
    Paper.Kind.PROGRAMME_TERMS: gettext_noop(
        "The programme's prices, term, renewal and exit fee are those shown with your "
        "application.\n"
        "A discount for paying on time is credited on a later bill."
    ),
    Paper.Kind.PRIVACY: gettext_noop(
        "# What we keep, and why\n"
        "We keep your identity and contact details, readings, bills and payments, to supply you "
        "and to meet tax law. We send you offers only if you agree.\n"
        "# Who receives it\n"
        "The network operator, the tax authority, your bank and ours, and those who work for us. "
        "If you switch, your new supplier may be told of the last 12 months' arrears.\n"
        "# For how long\n"
        "If your application leads to no supply, we delete its documents after a set time, or "
        "sooner if you ask. Bills are kept for as long as the law requires.\n"
        "# Your rights\n"
        "You can ask for a copy of your data, have it corrected or erased, and complain to the "
        "Hellenic Data Protection Authority (dpa.gr)."
    ),
    Paper.Kind.VULNERABLE: gettext_noop(
        "A household on the social tariff (ΚΟΤ) counts as vulnerable. So can one with a person "
        "on life support, or with elderly people on a low income. The law sets the exact "
        "criteria, and ΔΕΔΔΗΕ keeps the register.\n"
        "A vulnerable household has 40 days to pay, can have instalments without interest, and "
        "is not disconnected from November to March, or in July and August."
    ),
    Paper.Kind.ACCESSIBILITY: gettext_noop(
        "This site is made to be used with a keyboard, a screen reader or a phone. Each bill is "
        "also offered as a PDF for screen readers.\n"
        "If something is in your way, tell us, and we will help you by phone or on paper."
    ),
}


def store_sample_papers() -> None:
    for kind, text in _SAMPLES.items():
        if not Paper.objects.filter(kind=kind, sample=True).exists():
            with translation.override("el"):
                greek = gettext(text)
            Paper.objects.create(
                kind=kind, sample=True, from_date=_FROM_THE_START, greek=greek, english=text
            )
