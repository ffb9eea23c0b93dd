"""Where each operation on a contract is offered."""

from typing import Any

from django.utils.translation import gettext_lazy as _

from customers.models import Contract

MENUS: list[tuple[Any, str]] = [
    (
        _("Money"),
        "pay request_refund refund adjust operator_item transfer review_deposit set_deposit "
        "revoke_mandate",
    ),
    (_("Debt"), "plan write_off add_stay add_legal_case breach cure terminate"),
    (
        _("Contract"),
        "log_request add_reading exchange change_programme cancel_change change_use set_vulnerable "
        "add_social own_details notice cancel_notice withdraw cancel reinstate view_as",
    ),
]


def buttons_of(contract: Contract) -> tuple[str, ...]:
    """Name the few operations that a call about this contract most often ends in."""
    if contract.is_incoming:
        return "add_note", "pay", "add_reading", "discard"
    if contract.stage == Contract.Stage.AWAITING:
        return "add_note", "pay", "start", "log_request"
    if contract.is_running:
        return "add_note", "pay", "add_reading", "log_request"
    return "add_note", "pay", "request_refund", "log_request"


def menu_holding(name: str) -> Any:
    return next((title for title, names in MENUS if name in names.split()), None)
