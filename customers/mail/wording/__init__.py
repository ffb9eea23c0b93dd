"""What each notice says. A fact named `…_date` or `…amount` is written for the reader."""

from datetime import timedelta

from customers.mail.wording import applications, contracts, debts, payments, requests, signing_in
from customers.mail.wording.shape import Wording

__all__ = ["IN_BULK", "LIFETIMES", "WORDING", "Wording", "title_of"]

WORDING: dict[str, Wording] = {
    **signing_in.WORDING,
    **applications.WORDING,
    **contracts.WORDING,
    **requests.WORDING,
    **debts.WORDING,
    **payments.WORDING,
}
# A link runs out, and a reminder may have been answered, while mail is held up.
LIFETIMES = {
    "password_reset": timedelta(hours=1),
    **dict.fromkeys(("activation", "invitation"), timedelta(days=3)),
    **dict.fromkeys(("due_soon", "due_soon_discount", "overdue"), timedelta(days=1)),
    **dict.fromkeys(("reading_reminder", "price_alert"), timedelta(days=1)),
}
# Jobs and imports write these by the thousand, and nobody sits waiting for one.
IN_BULK = frozenset(
    "reading_reminder due_soon due_soon_discount overdue plan_broken price_alert renewal "
    "terms_change terms_change_by_law terms_kept correction correction_dates deposit_changed "
    "debit_coming debit_notice card_notice debit_collected supply_started".split()
)


def title_of(kind: str) -> str:
    """Name a kind of notice for staff, in the active language."""
    title = WORDING[kind].title if kind in WORDING else ""
    return str(title or kind.replace("_", " ").capitalize())
