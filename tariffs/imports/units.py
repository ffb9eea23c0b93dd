"""Catches prices per kWh where prices per MWh belong."""

from collections.abc import Collection
from decimal import Decimal

from django.utils.translation import gettext as _

from common.refusals import Refusal

# Single intervals clear at about zero, but no month in Greece has.
SMALLEST_MEAN = 1
INTERVALS_IN_A_DAY = 23


def check_per_mwh(means: Collection[Decimal], *, field: str = "") -> None:
    """`means` are of days or months, or are at least a day's intervals."""
    if any(means) and all(abs(each) < SMALLEST_MEAN for each in means):
        cause = _("It looks like €/kWh. Give the price in €/MWh: 0.10867 €/kWh is 108.67.")
        raise Refusal(cause, field=field)
