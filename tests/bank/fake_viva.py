"""Viva.com on loopback, written from its public pages and open clients."""

import json
import time
from base64 import b64encode
from collections import deque
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from threading import Thread
from urllib.parse import parse_qsl, urlsplit
from uuid import uuid4

from django.utils import timezone

KEYS = {
    "client_id": "sample-client",
    "client_secret": "sample-client-secret",
    "merchant_id": "sample-merchant",
    "api_key": "sample-api-key",
    "source_code": "1234",
}
_KINDS = {"card": 5, "iris": 60, "refund": 4, "void": 7, "chargeback": 13}


class FakeViva(ThreadingHTTPServer):
    """`faults` holds what goes wrong with the next calls whose line starts with some words."""

    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.return_url = f"http://127.0.0.1:{self.server_port}", ""
        self.orders, self.transactions, self.calls, self.faults = {}, {}, [], deque()
        self.token, self.declines, self._codes = "first-token", False, count(9007199254740993)
        Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def new_order(self, sale):
        self.orders[code := str(next(self._codes))] = sale
        return code

    def pay(self, code, *, status="F", amount=None, kind="card", parent=None, **more):
        sale, name = self.orders[code], str(uuid4())
        self.transactions[name] = {
            "amount": Decimal(sale["amount"]) / 100 if amount is None else Decimal(amount),
            "orderCode": int(code),
            "statusId": status,
            "insDate": f"{timezone.localtime():%Y-%m-%dT%H:%M:%S}.73",
            "currencyCode": "978",
            "merchantTrns": sale["merchantTrns"],
            "transactionTypeId": _KINDS[kind],
            "cardNumber": "414746XXXXXX0133" if kind == "card" else None,
            "recurringSupport": kind == "card" and bool(sale.get("allowRecurring")),
            "parentId": parent,
            **more,
        }
        return name

    def give_back(self, name, amount, *, kind="refund", status="R"):
        paid = self.transactions[name]
        paid["statusId"] = status
        return self.pay(str(paid["orderCode"]), amount=-Decimal(amount), kind=kind, parent=name)

    def webhook(self, name, event=1796, **forged):
        found = self.transactions[name]
        data = {"TransactionId": name, "Amount": found["amount"], "OrderCode": found["orderCode"]}
        data |= {"StatusId": found["statusId"], "MerchantTrns": found["merchantTrns"], **forged}
        return json.dumps({"EventData": data, "EventTypeId": event}, default=float)

    def answer(self, method, path, query, body, proof):
        if path == "/connect/token":
            known = (
                proof == _basic("client_id", "client_secret")
                and body == "grant_type=client_credentials"
            )
            return (200, {"access_token": self.token, "expires_in": 3600}) if known else (400, {})
        if proof != (
            f"Bearer {self.token}"
            if path.startswith("/checkout")
            else _basic("merchant_id", "api_key")
        ):
            return 401, {}
        name = path.rpartition("/")[2]
        if path == "/checkout/v2/orders":
            sale = json.loads(body)
            if not isinstance(sale["amount"], int) or sale["amount"] < 30:
                return 400, {}
            return 200, {"orderCode": int(self.new_order(sale))}
        if path.startswith("/checkout/v2/transactions/"):
            return (200, self.transactions[name]) if name in self.transactions else (404, {})
        if path == "/api/messages/config/token":
            return 200, {"Key": "sample-webhook-key"}
        if method == "GET":
            return 200, {"Transactions": self._listed(query), "ErrorCode": 0, "Success": True}
        if self.declines:
            return 200, {"StatusId": "E", "ErrorCode": 0, "EventId": 10051, "Success": False}
        if method == "DELETE":
            made = self.give_back(name, Decimal(query["amount"]) / 100)
        else:
            made = self.pay(self.new_order(json.loads(body)), parent=name)
        return 200, {"TransactionId": made, "StatusId": "F", "ErrorCode": 0, "Success": True}

    def _listed(self, query):
        """This older call capitalises its names, and nests some."""
        return [
            {
                "TransactionId": name,
                "Order": {"OrderCode": each["orderCode"]},
                "TransactionType": {"TransactionTypeId": each["transactionTypeId"]},
                **{
                    key[0].upper() + key[1:]: each[key]
                    for key in (
                        "amount",
                        "statusId",
                        "insDate",
                        "currencyCode",
                        "merchantTrns",
                        "parentId",
                    )
                },
            }
            for name, each in self.transactions.items()
            if query.get("ordercode") == str(each["orderCode"])
            or query.get("date") == each["insDate"][:10]
            if not each.get("unlisted")
        ]


def _basic(*names):
    return "Basic " + b64encode(":".join(KEYS[each] for each in names).encode()).decode()


class _Handler(BaseHTTPRequestHandler):
    def serve(self):
        viva, url = self.server, urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        if url.path == "/web/checkout":
            return self._checkout(query["ref"])
        viva.calls.append(line := f"{self.command} {url.path}")
        fault = (
            viva.faults.popleft()[1] if viva.faults and line.startswith(viva.faults[0][0]) else ""
        )
        if isinstance(fault, int):
            return self._send(fault, b"<h1>Error</h1>")
        status, answer = viva.answer(
            self.command, url.path, query, body, self.headers["Authorization"]
        )
        content = b"{" if fault == "garbled" else json.dumps(answer, default=float).encode()
        return None if fault == "lost" else self._send(status, content, slowly=fault == "trickle")

    do_GET = do_POST = do_DELETE = serve

    def _checkout(self, code):
        if self.command == "GET":
            cents = self.server.orders[code]["amount"]
            page = f"<form method=post><button>Pay {cents} cents</button></form>"
            return self._send(200, page.encode(), {"Content-Type": "text/html"})
        back = f"{self.server.return_url}?t={self.server.pay(code)}&s={code}&lang=el-GR"
        return self._send(302, b"", {"Location": back})

    def _send(self, status, content, headers=None, *, slowly=False):
        self.send_response(status)
        for name, value in {"Content-Length": len(content), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        try:
            for piece in (
                [content[at : at + 1] for at in range(len(content))] if slowly else [content]
            ):
                self.wfile.write(piece)
                time.sleep(0.2 * slowly)
        except OSError:
            pass  # The client has given up.

    def log_message(self, *_):
        pass
