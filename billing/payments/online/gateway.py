"""What Revma needs of a payment gateway, and which one is set."""

from datetime import date
from decimal import Decimal
from enum import Enum, auto
from typing import NamedTuple, Protocol

from django.conf import settings
from django.utils.module_loading import import_string

STAND_IN = "stand-in"
_CLIENTS = {
    "viva": "billing.payments.online.viva.Viva",
    "viva-demo": "billing.payments.online.viva.Viva",
    STAND_IN: "billing.payments.online.stand_in.StandIn",
}
LEAST_AMOUNT = Decimal("0.30")


class GatewayError(Exception):
    """No usable answer came, so the request may or may not have been carried out."""


class NotSent(GatewayError):
    """The request was certainly not carried out, and can be made again."""


class Declined(GatewayError):
    """The gateway or the card's bank said no."""


class Status(Enum):
    PENDING = auto()
    FAILED = auto()
    PAID = auto()
    REFUNDED = auto()
    DISPUTED = auto()
    DISPUTE_WON = auto()
    TAKEN_BACK = auto()
    UNKNOWN = auto()


class Transaction(NamedTuple):
    """Money that goes back is negative, and names its payment in `parent_id`."""

    id: str
    order_code: str
    amount: Decimal
    status: Status
    day: date
    in_euros: bool = True
    parent_id: str = ""
    is_chargeback: bool = False
    reference: str = ""
    card_ending: str = ""
    repeatable: bool = False


class Gateway(Protocol):
    def create_order(
        self, *, amount: Decimal, reference: str, description: str, language: str, repeatable: bool
    ) -> str:
        """Return the order's code."""

    def checkout_url(self, order_code: str) -> str: ...

    def transaction(self, transaction_id: str) -> Transaction | None: ...

    def transactions_of(self, order_code: str) -> list[Transaction]: ...

    def transactions_on(self, day: date) -> list[Transaction]: ...

    def refund(self, transaction_id: str, *, amount: Decimal) -> None: ...

    def charge_again(
        self, transaction_id: str, *, amount: Decimal, reference: str, description: str
    ) -> str:
        """Return the new transaction's id."""

    def webhook_key(self) -> str: ...


def is_offered() -> bool:
    return bool(settings.REVMA_GATEWAY)


def keeps_cards() -> bool:
    return is_offered() and settings.REVMA_CARD_STANDING_ORDERS


def gateway() -> Gateway:
    if not is_offered():
        raise NotSent("No gateway is set.")
    return import_string(_CLIENTS[settings.REVMA_GATEWAY])()
