"""What a bill says of its own collection. Saying it makes the bill the scheme's notice."""

from datetime import date, timedelta
from decimal import Decimal

from msgspec import Struct

from common.money import ZERO
from common.workdays import add_sepa_days, sepa_day_from

NOTICE_DAYS = 14
# Collected this many working days before the due date, so that any discount is kept.
MARGIN_DAYS = 2
# A bill is sent at least 20 days before it is due.
_NOTICE_ENDS_BEFORE_DUE = timedelta(days=20 - NOTICE_DAYS)


class NamedDebit(Struct, frozen=True, omit_defaults=True, gc=False):
    """`ending` is the account's or the card's. With no amount, the customer is told separately."""

    mandate_id: int
    ending: str
    by_card: bool = False
    amount: Decimal = ZERO


def collection_date(deadline: date) -> date:
    return max(
        add_sepa_days(deadline, -MARGIN_DAYS), sepa_day_from(deadline - _NOTICE_ENDS_BEFORE_DUE)
    )


def amount_to_name(*, total: Decimal, balance: Decimal, overdue: Decimal, on_plan: bool) -> Decimal:
    """Money pays the oldest bill first, so arrears are collected too, unless a plan has them."""
    wanted = total + (0 if on_plan else overdue)
    return max(ZERO, min(wanted, balance + total)) if total > 0 else ZERO
