"""The columns of a contract that comes from another system, with its history."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext as _

from common.files import dates
from common.files.cells import Choice
from common.files.numbers import MONEY, SIGNED_MONEY
from common.files.table import Row, optional
from common.money import ZERO
from common.periods import DAY
from common.refusals import Refusal
from customers.models import Contract, Enrolment
from tariffs.pricing.exit_fees import Ending

_ENDINGS = {
    Ending.CUSTOMER: "καταγγελία πελάτη",
    Ending.MOVING: "μετακόμιση",
    Ending.WITHDRAWAL: "υπαναχώρηση",
    Ending.REFUSAL: "άρνηση όρων",
    Ending.SUPPLIER: "καταγγελία προμηθευτή",
    Ending.BREACH: "παράβαση",
    Ending.DEBT: "οφειλή",
    Ending.SWITCHING: "αλλαγή προμηθευτή",
}
COLUMNS = (
    optional("history_from", dates.day, "Ιστορικό από"),
    optional("opening_balance", SIGNED_MONEY, "Αρχικό υπόλοιπο|Υπόλοιπο έναρξης"),
    optional("programme_since", dates.day, "Πρόγραμμα από"),
    optional("first_deposit", MONEY, "Αρχική εγγύηση"),
    optional("deposit_review_date", dates.day, "Επανεξέταση εγγύησης"),
    optional("last_day", dates.day, "Τελευταία ημέρα προμήθειας"),
    optional("leave_date", dates.day, "Ισχύς καταγγελίας από"),
    optional(
        "ending",
        Choice({each.value: f"{each}|{greek}" for each, greek in _ENDINGS.items()}),
        "Αιτία λήξης",
    ),
)
CHANGEABLE = {
    "deposit": "deposit_required",
    **{
        name: name
        for name in (
            "opening_balance",
            "first_deposit",
            "deposit_review_date",
            "leave_date",
            "ending",
        )
    },
}


def check(row: Row, *, today: date) -> None:
    first_day, last_day = row["history_from"], row["last_day"]
    if first_day is None:
        if row["opening_balance"]:
            raise Refusal(_("An opening balance needs history_from."), field="opening_balance")
        return
    if first_day < row["start_date"]:
        raise Refusal(_("It is before the contract's first day."), field="history_from")
    for name in ("history_from", "last_day"):
        if row[name] and row[name] - DAY > today:
            raise Refusal(_("The date is in the future."), field=name)
    if last_day and last_day < first_day:
        raise Refusal(_("It is before history_from."), field="last_day")


def fill(contract: Contract, row: Row) -> None:
    contract.history_from, contract.end_date = row["history_from"], row["last_day"]
    contract.opening_balance = ZERO
    set_changeable(contract, row)


def set_changeable(contract: Contract, row: Row) -> None:
    """These can be given again until the contract is taken over. An empty cell changes nothing."""
    if row["deposit"] is not None and contract.first_deposit == contract.deposit_required:
        contract.first_deposit = row["deposit"]
    for column, name in CHANGEABLE.items():
        if row[column] is not None:
            setattr(contract, name, row[column])
    is_ending = contract.end_date or contract.leave_date
    contract.ending = (contract.ending or Ending.CUSTOMER.value) if is_ending else ""


def enrolments(contract: Contract, row: Row, *, programme: str) -> Iterator[Enrolment]:
    """The days before `programme_since` count as this programme's, unless a later file says."""
    since = (contract.history_from and row["programme_since"]) or contract.start_date
    for start_date in sorted({contract.start_date, max(contract.start_date, since)}):
        yield Enrolment(
            contract=contract,
            start_date=start_date,
            since=min(since, start_date),
            programme_id=programme,
            use=contract.use,
            guarantee=bool(row["guarantee"]),
            forced=start_date > contract.start_date,
        )
