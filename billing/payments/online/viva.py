"""Viva.com's Smart Checkout on the wire. No error made here quotes a request or an answer."""

import json
import re
import time
from base64 import b64encode
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple
from urllib.parse import urlencode

from django.conf import settings
from urllib3.exceptions import ConnectTimeoutError, HTTPError

from billing.payments.online.gateway import Declined, GatewayError, NotSent, Status, Transaction
from common import http
from common.money import cents
from common.periods import ATHENS

HOSTS = {
    "viva": {name: f"https://{name}.vivapayments.com" for name in ("accounts", "api", "www")},
    "viva-demo": {
        "accounts": "https://demo-accounts.vivapayments.com",
        "api": "https://demo-api.vivapayments.com",
        "www": "https://demo.vivapayments.com",
    },
}
ORDER_LASTS_SECONDS = 1800
TRANSACTION_ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
ORDER_CODE = re.compile(r"[0-9]{6,20}")
_STATUSES = {
    "A": Status.PENDING,
    "E": Status.FAILED,
    "R": Status.REFUNDED,
    "MW": Status.DISPUTE_WON,
    **dict.fromkeys(("F", "C"), Status.PAID),
    **dict.fromkeys(("M", "MA", "MI", "MS"), Status.DISPUTED),
    **dict.fromkeys(("X", "ML"), Status.TAKEN_BACK),
}
_EURO = "978"
_CHARGEBACK = 13
_GOING_BACK = frozenset({4, 7, 11, _CHARGEBACK, 18, 61})
_UNREADABLE = (ArithmeticError, AttributeError, KeyError, TypeError, ValueError)
# Each process keeps its own token, by the host and client that it is for.
_tokens: dict[tuple[str, str], tuple[str, float]] = {}


class Event(NamedTuple):
    """What a webhook is about. It is not signed, so it is only a reason to ask."""

    order_code: str
    transaction_id: str
    reference: str


def read_event(body: bytes) -> Event | None:
    try:
        data = json.loads(body)["EventData"]
        code, name = str(data.get("OrderCode")), str(data.get("TransactionId")).lower()
        reference = str(data.get("MerchantTrns") or "")
    except (*_UNREADABLE, RecursionError):
        return None
    if not ORDER_CODE.fullmatch(code):
        return None
    ours = reference if re.fullmatch("[0-9a-f]{32}", reference) else ""
    return Event(code, name if TRANSACTION_ID.fullmatch(name) else "", ours)


class Viva:
    def __init__(self) -> None:
        self._keys, self._hosts = settings.REVMA_VIVA, HOSTS[settings.REVMA_GATEWAY]

    def create_order(
        self, *, amount: Decimal, reference: str, description: str, language: str, repeatable: bool
    ) -> str:
        order = self._sale(amount, reference, description) | {
            "customer": {"requestLang": "en-GB" if language == "en" else "el-GR"},
            "paymentTimeout": ORDER_LASTS_SECONDS,
            "allowRecurring": repeatable,
            "maxInstallments": 0,
            "disableCash": True,
        }
        code = str(self._as_client("POST", "/checkout/v2/orders", order).get("orderCode"))
        if not ORDER_CODE.fullmatch(code):
            raise GatewayError("The answer has no order code.")
        return code

    def checkout_url(self, order_code: str) -> str:
        return f"{self._hosts['www']}/web/checkout?ref={order_code}"

    def transaction(self, transaction_id: str) -> Transaction | None:
        try:
            found = self._as_client("GET", f"/checkout/v2/transactions/{transaction_id}")
        except Declined:
            return None
        return _transaction(found | {"transactionId": transaction_id})

    def transactions_of(self, order_code: str) -> list[Transaction]:
        return self._listed(ordercode=order_code)

    def transactions_on(self, day: date) -> list[Transaction]:
        return self._listed(date=day.isoformat())

    def refund(self, transaction_id: str, *, amount: Decimal) -> None:
        query = urlencode({"amount": int(amount * 100), "sourceCode": self._keys["source_code"]})
        self._as_merchant("DELETE", f"/api/transactions/{transaction_id}?{query}")

    def charge_again(
        self, transaction_id: str, *, amount: Decimal, reference: str, description: str
    ) -> str:
        sale = self._sale(amount, reference, description)
        answer = self._as_merchant("POST", f"/api/transactions/{transaction_id}", sale)
        name = str(answer.get("TransactionId")).lower()
        if not TRANSACTION_ID.fullmatch(name):
            raise GatewayError("The answer names no transaction.")
        return name

    def webhook_key(self) -> str:
        return str(self._as_merchant("GET", "/api/messages/config/token").get("Key", ""))

    def _sale(self, amount: Decimal, reference: str, description: str) -> dict[str, Any]:
        return {
            "amount": int(amount * 100),
            "merchantTrns": reference,
            "customerTrns": description,
            "sourceCode": self._keys["source_code"],
        }

    def _listed(self, **query: str) -> list[Transaction]:
        listed = self._as_merchant("GET", f"/api/transactions/?{urlencode(query)}").get(
            "Transactions"
        )
        if not isinstance(listed, list):
            raise GatewayError("The answer lists no transactions.")
        return [_transaction(each) for each in listed]

    def _as_merchant(self, method: str, path: str, body: Any = None) -> dict[str, Any]:
        proof = _basic(self._keys["merchant_id"], self._keys["api_key"])
        answer = _call(method, self._hosts["www"] + path, proof, body)
        # These calls report a refusal inside an HTTP 200.
        if (
            answer.get("ErrorCode")
            or answer.get("Success") is False
            or answer.get("StatusId") == "E"
        ):
            codes = (answer.get(name) for name in ("EventId", "ErrorCode"))
            raise Declined(
                str(next((each for each in codes if isinstance(each, int) and each), ""))
            )
        return answer

    def _as_client(self, method: str, path: str, body: Any = None) -> dict[str, Any]:
        name = self._hosts["accounts"], self._keys["client_id"]
        token, good_until = _tokens.get(name, ("", 0.0))
        if time.monotonic() >= good_until:
            token, _ = _tokens[name] = self._new_token()
        try:
            return _call(method, self._hosts["api"] + path, f"Bearer {token}", body)
        except _Unauthorised:
            token, _ = _tokens[name] = self._new_token()
            return _call(method, self._hosts["api"] + path, f"Bearer {token}", body)

    def _new_token(self) -> tuple[str, float]:
        proof = _basic(self._keys["client_id"], self._keys["client_secret"])
        try:
            url = f"{self._hosts['accounts']}/connect/token"
            answer = _call("POST", url, proof, "grant_type=client_credentials")
            token = answer["access_token"]
            if not re.fullmatch(r"[\w.~+/=-]+", token, re.ASCII):
                raise ValueError
            return token, time.monotonic() + float(answer["expires_in"]) - 60
        except (GatewayError, *_UNREADABLE):
            raise NotSent("Viva gave no token.") from None


class _Unauthorised(NotSent):
    pass


def _basic(name: str, secret: str) -> str:
    return f"Basic {b64encode(f'{name}:{secret}'.encode()).decode()}"


def _call(method: str, url: str, proof: str, body: Any) -> dict[str, Any]:
    is_form = isinstance(body, str)
    kind = "application/x-www-form-urlencoded" if is_form else "application/json"
    headers = {"Authorization": proof, "Accept": "application/json", "Content-Type": kind}
    try:
        status, content, _ = http.call(
            method,
            url,
            headers=headers,
            body=body if is_form or not body else json.dumps(body),
            seconds=settings.REVMA_GATEWAY_TIMEOUT_SECONDS,
        )
    except ConnectTimeoutError:
        raise NotSent("Viva cannot be reached.") from None
    except (HTTPError, OSError) as error:
        raise GatewayError(f"The call to Viva broke off ({type(error).__name__}).") from None
    if status in (401, 429):
        raise (_Unauthorised if status == 401 else NotSent)(f"Viva answered HTTP {status}.")
    if 400 <= status < 500 and status != 408:
        raise Declined(f"HTTP {status}")
    try:
        answer = json.loads(content, parse_float=Decimal)
    except ValueError:
        answer = None
    if status != 200 or not isinstance(answer, dict):
        raise GatewayError(f"Viva's answer cannot be read (HTTP {status}).")
    return answer


def _transaction(given: Any) -> Transaction:
    """The two APIs differ in the case of their names, and in what they nest."""
    try:
        fields = {name.lower(): value for name, value in given.items()}
        for nested in ("order", "transactiontype", "creditcard"):
            fields = {k.lower(): v for k, v in (fields.get(nested) or {}).items()} | fields
        name, kind = fields["transactionid"].lower(), fields.get("transactiontypeid")
        amount, made_at = Decimal(fields["amount"]), datetime.fromisoformat(fields["insdate"])
        if not TRANSACTION_ID.fullmatch(name) or amount != cents(amount):
            raise ValueError
        return Transaction(
            id=name,
            order_code=str(fields["ordercode"]),
            amount=cents(-abs(amount) if kind in _GOING_BACK else amount),
            status=_STATUSES.get(fields["statusid"], Status.UNKNOWN),
            # A time without a zone is Greek time.
            day=(made_at.astimezone(ATHENS) if made_at.tzinfo else made_at).date(),
            in_euros=str(fields.get("currencycode") or _EURO) == _EURO,
            parent_id=(fields.get("parentid") or "").lower(),
            is_chargeback=kind == _CHARGEBACK,
            reference=fields.get("merchanttrns") or "",
            card_ending=(fields.get("cardnumber") or fields.get("number") or "")[-4:],
            repeatable=bool(fields.get("recurringsupport")),
        )
    except _UNREADABLE:
        raise GatewayError("A transaction in Viva's answer cannot be read.") from None
