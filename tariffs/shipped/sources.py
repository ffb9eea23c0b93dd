"""The sentences in which rates.csv says where its figures come from, for translation."""

import re

from django.utils.translation import gettext, gettext_noop

SENTENCES = {
    gettext_noop("Bills of 2024 and 2025 charge nothing per kVA."),
    gettext_noop("First day unknown."),
    gettext_noop("Seen on a September 2024 bill."),
    gettext_noop("Seen on a July 2025 bill that names ΦΕΚ Β 7640/2024."),
    gettext_noop("Reports of decision Ε-189/2025."),
    gettext_noop("Agrees with 2026 bills."),
    gettext_noop("Agrees with a single March 2026 bill."),
    gettext_noop("Press reports."),
    gettext_noop("Seen on a July 2025 bill."),
    gettext_noop("An online calculator."),
    gettext_noop("Not charged on 2024 and 2025 bills."),
    gettext_noop("Last day unknown."),
    gettext_noop("Seen on 2024 and 2025 bills."),
    gettext_noop("Commentary on the law."),
    gettext_noop("Online calculators."),
    gettext_noop("Worked back from a March 2026 bill."),
    gettext_noop("Assumed equal to the day rate."),
    gettext_noop("Seen on bills from 2024 to 2026."),
    gettext_noop("A supplier's terms."),
    gettext_noop("Agrees with bills from 2024 to 2026."),
    gettext_noop("Enter the subsidy announced for each month."),
    gettext_noop("An online calculator's copy of the Bank of Greece table."),
    gettext_noop("Seven points above the ECB's marginal lending rate."),
    gettext_noop("Quoted from the Bank of Greece."),
    # xgettext:no-python-format
    gettext_noop("Bills show 3.6% including the surcharge."),
    gettext_noop("Law 5135/2024 (Digital Transaction Fee)."),
    gettext_noop("It may not apply."),
    gettext_noop("Included in the Digital Transaction Fee."),
    gettext_noop("Replace with your own figure."),
    gettext_noop("Public guides to the social tariff."),
    gettext_noop("Replace each year: see the set_co2_rate command."),
}


def source_in_words(source: str) -> str:
    """What staff wrote themselves stays as it is."""
    sentences = re.split(r"(?<=\.) ", source)
    return " ".join(gettext(each) if each in SENTENCES else each for each in sentences)
