"""The one table of who may do what. The portal, the back office and the API all read it."""

from collections.abc import Sequence
from enum import Enum, IntEnum

from revma import roles

_AGENT, _BILLING, _FINANCE = roles.SERVE_CUSTOMERS, roles.RUN_BILLING, roles.HANDLE_MONEY
_NO_STAFF: list[str] = []


class Tie(IntEnum):
    """How a login stands to a customer. A holder may do all that a guest may."""

    NONE = 0
    GUEST = 1
    HOLDER = 2


class May(Enum):
    """A deed: the permissions that each let staff do it, and the tie that lets a customer."""

    SEE_ACCOUNT = [roles.SEE_ACCOUNTS], Tie.GUEST
    SEE_STAFF_WORK = [roles.SEE_ACCOUNTS], None
    READ_REPORTS = [roles.READ_REPORTS], None

    EDIT_DETAILS = [_AGENT], Tie.HOLDER
    EXPORT_OR_ERASE_DATA = [_AGENT], Tie.HOLDER
    SHARE_ACCESS = _NO_STAFF, Tie.HOLDER
    GIVE_OR_CLOSE_ACCESS = [_AGENT], None
    SEND_REQUESTS = [_AGENT], Tie.HOLDER
    ANSWER_REQUESTS = [_AGENT], None
    DECIDE_APPLICATIONS = [_AGENT], None
    CHANGE_OR_LEAVE = [_AGENT], Tie.HOLDER
    MANAGE_CONTRACTS = [_AGENT], None
    CORRECT_CONTRACTS = [_AGENT, _BILLING], None
    EDIT_SUPPLIES = [_AGENT, _BILLING], None
    KEEP_NOTES = [_AGENT, _BILLING, _FINANCE], None
    SEE_AS_CUSTOMER = [_AGENT], None

    SEND_OWN_READINGS = [_AGENT, _BILLING], Tie.HOLDER
    RECORD_READINGS = [_AGENT, _BILLING], None
    CORRECT_BILLS = [_BILLING], None
    RUN_BILLING = [_BILLING], None
    EDIT_TARIFFS = [_BILLING], None
    IMPORT_FILES = [_BILLING], None
    TAKE_OVER = [_BILLING], None
    SEND_BILLS = [_AGENT, _BILLING], None
    SEND_NOTICES = [_AGENT], None
    ADD_OPERATOR_CHARGES = [_BILLING, _FINANCE], None
    CREDIT_OR_CHARGE = [_BILLING, _FINANCE], None
    DECLARE_BILLS = [_BILLING, _FINANCE], None
    EDIT_TAX_MAPPING = [_FINANCE], None
    PUBLISH_TEXTS = [_BILLING], None
    LODGE_ORDERS = [_AGENT, _FINANCE], None
    GIVE_ARREARS = [_AGENT, _FINANCE], None

    PAY_ONLINE = _NO_STAFF, Tie.GUEST
    SIGN_MANDATES = _NO_STAFF, Tie.HOLDER
    CANCEL_MANDATES = [_AGENT, _FINANCE], Tie.HOLDER
    TAKE_CASH_OR_CARDS = [roles.TAKE_PAYMENTS], None
    RECORD_BANK_OR_OLD_PAYMENTS = [_FINANCE], None
    IMPORT_PAYMENTS = [_FINANCE], None
    MOVE_MONEY = [_FINANCE], None
    COLLECT_DEBTS = [_FINANCE], None
    DECIDE_DEPOSITS = [_FINANCE], None

    MANAGE_LOGINS = [roles.MANAGE_LOGINS], None

    permissions: tuple[str, ...]
    tie: Tie | None

    def __new__(cls, permissions: Sequence[str], tie: Tie | None) -> "May":
        row = object.__new__(cls)
        # Numbered, so that two deeds with the same people stay two rows.
        row._value_ = len(cls.__members__)
        row.permissions, row.tie = tuple(permissions), tie
        return row


# A bare permission serves a supplier's own operations, which have no row above.
Needs = May | str | tuple[May | str, ...]


def permissions_for(needs: Needs) -> tuple[str, ...]:
    """Return the permissions of which any one is enough."""
    if isinstance(needs, tuple):
        return tuple(permission for each in needs for permission in permissions_for(each))
    return (needs,) if isinstance(needs, str) else needs.permissions
