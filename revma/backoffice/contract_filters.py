"""What staff ask of the list of contracts."""

from typing import Any

from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.insight import unpaid
from billing.models import Bill, InstalmentPlan, Mandate
from billing.payments import mandates
from common.money import HALF_A_CENT
from customers.models import Contract
from revma.backoffice.filters import state_filter
from revma.backoffice.tiles import long_unbilled

Stage = Contract.Stage


def _among(records: Any) -> Any:
    return lambda rows: rows.filter(pk__in=records().values("contract"))


def _owing(contracts: Any) -> Any:
    return contracts.filter(balance__gt=HALF_A_CENT)


def _with_overdue_bills(contracts: Any) -> Any:
    """A balance is far quicker to work out than each bill's state, so it rules most out first."""
    bills = Bill.objects.filter(contract__in=_owing(contracts).values("pk"))
    overdue = unpaid.overdue(unpaid.with_paid_state(bills, today=timezone.localdate()))
    return contracts.filter(pk__in=overdue.values("contract"))


STATES = state_filter(
    "state",
    {
        "running": (pgettext_lazy("contract", "Running"), lambda rows: rows.running()),
        "incoming": (_("Waits to be taken over"), lambda rows: rows.incoming()),
        "awaiting": (_("Awaiting supply"), lambda rows: rows.filter(stage=Stage.AWAITING)),
        "notice": (_("Under notice"), lambda rows: rows.running().exclude(leave_date=None)),
        "leaving": (
            _("Notice has run out"),
            lambda rows: rows.running().filter(leave_date__lte=timezone.localdate()),
        ),
        "ended": (pgettext_lazy("contract", "Ended"), lambda rows: rows.exclude(end_date=None)),
        "cancelled": (
            _("Cancelled before supply"),
            lambda rows: rows.filter(stage=Stage.CANCELLED),
        ),
        "mandate": (_("With a mandate"), _among(lambda: Mandate.objects.filter(revoked_date=None))),
        "bad_mandate": (_("Mandate cannot be used"), _among(mandates.unusable)),
        "unbilled": (
            _("Long unbilled"),
            lambda rows: long_unbilled(rows, today=timezone.localdate()),
        ),
    },
)
DEBTS = state_filter(
    "debt",
    {
        "owes": (_("Owes"), _owing),
        "overdue": (_("Has overdue bills"), _with_overdue_bills),
        "plan": (
            _("On an instalment plan"),
            _among(lambda: InstalmentPlan.objects.filter(ended_date=None)),
        ),
        "credit": (_("In credit"), lambda rows: rows.filter(balance__lt=-HALF_A_CENT)),
    },
    title=_("Debt"),
)
