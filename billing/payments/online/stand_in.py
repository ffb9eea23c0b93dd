"""The demo's gateway, which takes no money. Production refuses it."""

import secrets
from datetime import date
from decimal import Decimal
from pathlib import Path
from uuid import uuid4

import msgspec
from django.conf import settings
from django.urls import reverse
from django.utils import timezone

from billing.payments.online.gateway import Declined, NotSent, Status, Transaction


class StandIn:
    def __init__(self) -> None:
        if settings.REVMA_PRODUCTION:
            raise NotSent("The stand-in gateway never runs in production.")
        self._folder = Path(settings.REVMA_DATA_DIR) / "stand-in-gateway"
        self._folder.mkdir(exist_ok=True)

    def create_order(
        self, *, amount: Decimal, reference: str, description: str, language: str, repeatable: bool
    ) -> str:
        return _new_code()

    def checkout_url(self, order_code: str) -> str:
        return reverse("stand_in_checkout", args=[order_code])

    def pay(self, order_code: str, *, amount: Decimal, reference: str, succeed: bool) -> str:
        status, today = Status.PAID if succeed else Status.FAILED, timezone.localdate()
        made = Transaction(str(uuid4()), order_code, amount, status, today, reference=reference)
        return self._keep(made._replace(card_ending="0000", repeatable=True))

    def transaction(self, transaction_id: str) -> Transaction | None:
        return next((each for each in self._all() if each.id == transaction_id), None)

    def transactions_of(self, order_code: str) -> list[Transaction]:
        return [each for each in self._all() if each.order_code == order_code]

    def transactions_on(self, day: date) -> list[Transaction]:
        return [each for each in self._all() if each.day == day]

    def refund(self, transaction_id: str, *, amount: Decimal) -> None:
        if (paid := self.transaction(transaction_id)) is None:
            raise Declined
        today = timezone.localdate()
        self._keep(paid._replace(id=str(uuid4()), amount=-amount, parent_id=paid.id, day=today))

    def charge_again(
        self, transaction_id: str, *, amount: Decimal, reference: str, description: str
    ) -> str:
        code = _new_code()
        return self.pay(code, amount=amount, reference=reference, succeed=True)

    def webhook_key(self) -> str:
        return "stand-in"

    def _keep(self, made: Transaction) -> str:
        draft = self._folder / f"{made.id}.draft"
        draft.write_bytes(msgspec.json.encode(made))
        draft.rename(draft.with_suffix(".json"))
        return made.id

    def _all(self) -> list[Transaction]:
        files = sorted(self._folder.glob("*.json"))
        return [msgspec.json.decode(each.read_bytes(), type=Transaction) for each in files]


def _new_code() -> str:
    return str(10**15 + secrets.randbelow(9 * 10**15))
