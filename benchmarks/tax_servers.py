"""ΑΑΔΕ and InvoSign on loopback, written from their public descriptions, awkward ways included."""

import time
from collections import Counter, deque
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from hashlib import sha1
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Lock, Thread
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlsplit
from xml.etree.ElementTree import Element, fromstring, tostring
from xml.sax.saxutils import escape
from zoneinfo import ZoneInfo

USER, KEY, TOKEN = "sample-user", "sample-subscription-key", "sample-provider-token"
_INVOICE = "http://www.aade.gr/myDATA/invoice/v1.0"
_PERCENTS = {"1": 24, "2": 13, "3": 6, "4": 17, "5": 9, "6": 4, "7": 0, "9": 3}
_ROW_FIELDS = "lineDescription NetPriceBeforeDiscount UnitPrice DiscountValue vatCategoryPercent"
_PRINTOUT = (
    "IssuerName IssuerProfession IssuerTaxOffice IssuerAddressStreet IssuerAddressPostalCode "
    "IssuerAddressCity CounterpartName CounterpartVat DocumentLabel"
)
Reply = tuple[int, str]


class Registered(NamedTuple):
    """`name` is its issuer, date, branch, type, series and number."""

    mark: int
    name: tuple[str, ...]
    invoice: Element
    at: float

    @property
    def uid(self) -> str:
        text = "-".join(self.name).encode("iso8859-7")
        return sha1(text, usedforsecurity=False).hexdigest().upper()


def text(element: Element, path: str) -> str:
    return element.findtext("/".join(f"{{*}}{each}" for each in path.split("/"))) or ""


def errors_in(invoice: Element) -> Iterator[str]:
    """Yield the code of each of ΑΑΔΕ's rules that the document breaks."""
    rows, summary = invoice.findall("{*}invoiceDetails"), invoice.find("{*}invoiceSummary")
    assert summary is not None
    net, vat, gross = (
        Decimal(text(summary, name))
        for name in ("totalNetValue", "totalVatAmount", "totalGrossValue")
    )
    kind = text(invoice, "invoiceHeader/invoiceType")
    broken = {
        "203": gross != net + vat,
        "204": not kind.startswith("11.") and not text(invoice, "counterpart/vatNumber"),
        "205": kind.startswith("11.") and bool(text(invoice, "counterpart/vatNumber")),
        "207": net != sum(Decimal(text(row, "netValue")) for row in rows),
        "209": vat != sum(Decimal(text(row, "vatAmount")) for row in rows),
        "219": bool(text(invoice, "issuer/name") or text(invoice, "counterpart/name")),
        "312": _classified([summary]) != _classified(rows),
        "407": gross != Decimal(text(invoice, "paymentMethods/paymentMethodDetails/amount")),
    }
    yield from (code for code, is_broken in broken.items() if is_broken)
    for row in rows:
        amount, category = Decimal(text(row, "netValue")), text(row, "vatCategory")
        if amount <= 0:
            yield "222"
        if (category == "7") != bool(text(row, "vatExemptionCategory")):
            yield "217" if category == "7" else "271"
        if abs(amount * _PERCENTS[category] / 100 - Decimal(text(row, "vatAmount"))) > Decimal(
            "0.05"
        ):
            yield "229"
        if sum(_classified([row]).values()) != amount:
            yield "306"


def _classified(parents: list[Element]) -> dict[tuple[str, str], Decimal]:
    sums: dict[tuple[str, str], Decimal] = {}
    for each in (each for parent in parents for each in parent.findall("{*}incomeClassification")):
        key = text(each, "classificationType"), text(each, "classificationCategory")
        sums[key] = sums.get(key, Decimal(0)) + Decimal(text(each, "amount"))
    return sums


class TaxServer(ThreadingHTTPServer):
    """`faults` says what goes wrong with the next sendings, and `refusing` with some numbers.

    A fault is "lost", "hang", "500" or "garbled" after the documents are taken, or "dropped",
    "429" or "401" before. While it is `down`, every call gets a 503.
    """

    daemon_threads, retry_after = True, 900

    def __init__(self, schema: Any = None) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.schema, self.down = f"http://127.0.0.1:{self.server_port}", schema, False
        self.registered: list[Registered] = []
        self.faults: deque[str] = deque()
        self.refusing: dict[str, str] = {}
        self.calls: list[str] = []
        self.hanging, self.closed, self.lock = Event(), Event(), Lock()
        Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *_: object) -> None:
        self.closed.set()
        self.shutdown()
        self.server_close()

    def marks(self) -> Counter[tuple[str, str]]:
        """How many MARKs each number and type has had."""
        return Counter((each.name[5], each.name[3]) for each in self.registered)

    def answer(self, path: str, query: dict[str, str], headers: Any, body: str) -> Reply:
        raise NotImplementedError

    def _register(self, invoice: Element) -> Registered:
        mark = 400_000_000_000_000 + 10**9 * self.server_port + len(self.registered)
        self.registered.append(Registered(mark, _name_of(invoice), invoice, time.time()))
        return self.registered[-1]

    def _errors(self, invoice: Element) -> list[str]:
        refused = self.refusing.get(text(invoice, "invoiceHeader/aa"))
        return [refused] if refused else list(errors_in(invoice))


class Aade(TaxServer):
    lag_seconds, page_size, wraps, listings_in_five_minutes = 300.0, 2, False, 11

    def __init__(self, schema: Any = None) -> None:
        super().__init__(schema)
        self._listed_at: list[float] = []

    def answer(self, path: str, query: dict[str, str], headers: Any, body: str) -> Reply:
        if (headers["aade-user-id"], headers["Ocp-Apim-Subscription-Key"]) != (USER, KEY):
            return 401, "Access Key does not correspond to given User Id"
        status, xml = self._send(body) if path == "SendInvoices" else self._list(query)
        return status, f'<string xmlns="urn:x">{escape(xml)}</string>' if self.wraps else xml

    def _send(self, body: str) -> Reply:
        root = fromstring(body)
        if self.schema and not self.schema.is_valid(root):
            return 200, _document([_refusal(None, ["101"], "XMLSyntaxError")])
        if len(root) > 5000:
            return 200, _document([_refusal(None, ["265"])])
        responses = []
        for index, invoice in enumerate(root, 1):
            errors = self._errors(invoice) + ["238"] * _is_late_unannounced(invoice, "3")
            # A document that comes again gets another MARK.
            responses.append(
                _refusal(index, errors) if errors else _success(index, self._register(invoice))
            )
        return 200, _document(responses[::-1])

    def _list(self, query: dict[str, str]) -> Reply:
        now = time.time()
        if sum(at > now - 300 for at in self._listed_at) >= self.listings_in_five_minutes:
            return 429, ""
        self._listed_at.append(now)
        first, last = ("-".join(query[name].split("/")[::-1]) for name in ("dateFrom", "dateTo"))
        after = int(query.get("nextRowKey") or query["mark"])
        found = [
            each
            for each in self.registered
            if each.mark > after
            and first <= each.name[1] <= last
            and each.at <= now - self.lag_seconds
        ]
        page, token = found[: self.page_size], ""
        if len(found) > len(page):
            keys = (
                f"<nextPartitionKey>A+/=</nextPartitionKey><nextRowKey>{page[-1].mark}</nextRowKey>"
            )
            token = f"<continuationToken>{keys}</continuationToken>"
        invoices = "".join(
            f"<invoice><uid>{each.uid}</uid><mark>{each.mark}</mark>"
            f"{''.join(tostring(part, encoding='unicode') for part in each.invoice)}</invoice>"
            for each in page
        )
        listing = f"<invoicesDoc>{invoices}</invoicesDoc>" if page else ""
        return 200, f'<RequestedDoc xmlns="{_INVOICE}">{token}{listing}</RequestedDoc>'


class InvoSign(TaxServer):
    """The real one has been seen to repeat a document's first MARK, but nothing promises it."""

    def answer(self, path: str, query: dict[str, str], headers: Any, body: str) -> Reply:
        form = dict(parse_qsl(body))
        if form.get("token") != TOKEN:
            return 200, _document([_refusal(1, ["88-000"], words=f"Bad token {form.get('token')}")])
        if path == "invoice_status.php":
            keys = ("issuer_vatNumber", "issueDate", "branch", "invoiceType", "series", "aa")
            found = [e for e in self.registered if e.name == tuple(form[key] for key in keys)]
            return 200, _document([_success(1, found[0], True) if found else _refusal(1, ["104"])])
        if "xmlns:n1=" not in form["xml_arxeio"]:
            return 200, _document([_refusal(1, ["88-004"])])
        root = fromstring(form["xml_arxeio"])
        (invoice,) = root
        errors = ["88-001"] * _strip_extension(invoice)
        if self.schema and not self.schema.is_valid(root):
            return 200, _document([_refusal(None, ["101"], "XMLSyntaxError")])
        errors += self._errors(invoice) + ["238"] * _is_late_unannounced(invoice, "1")
        response = _refusal(1, errors) if errors else _success(1, self._register(invoice), True)
        return 200, _document([response])


def _strip_extension(invoice: Element) -> bool:
    """Leave what ΑΑΔΕ's schema knows, and say whether a field of the provider's was missing."""
    fields = [f"api_{name}" for name in (*_ROW_FIELDS.split(), "quantity", "mm")]
    missing = [name for name in _PRINTOUT.split() if not invoice.findtext(f".//{{*}}{name}")]
    for row in invoice.findall("{*}invoiceDetails"):
        missing += [name for name in fields if not text(row, name)]
        row[:] = [each for each in row if "}api_" not in each.tag]
    invoice[:] = [each for each in invoice if not each.tag.endswith("API_InvoiceDetails")]
    return bool(missing)


def _name_of(invoice: Element) -> tuple[str, ...]:
    header = [f"invoiceHeader/{name}" for name in ("invoiceType", "series", "aa")]
    paths = ["issuer/vatNumber", "invoiceHeader/issueDate", "issuer/branch", *header]
    return tuple(text(invoice, path) for path in paths)


def _is_late_unannounced(invoice: Element, reason: str) -> bool:
    today = str(datetime.now(ZoneInfo("Europe/Athens")).date())
    is_late = text(invoice, "invoiceHeader/issueDate") != today
    return is_late and text(invoice, "transmissionFailure") != reason


def _success(index: int, made: Registered, by_provider: bool = False) -> str:
    code = f"<authenticationCode>{made.uid[::-1]}</authenticationCode>" * by_provider
    return (
        "<statusCode>Success</statusCode>"
        f"<qrUrl>https://example.com/qr?a=1&amp;b={made.mark}</qrUrl>"
        f"<index>{index}</index><invoiceMark>{made.mark}</invoiceMark>"
        f"<invoiceUid>{made.uid}</invoiceUid>{code}"
    )


def _refusal(
    index: int | None, codes: list[str], status: str = "ValidationError", words: str = "No <b>"
) -> str:
    errors = "".join(
        f"<error><message>{escape(words)}</message><code>{code}</code></error>" for code in codes
    )
    status = "TechnicalError" if codes == ["206"] else status
    place = f"<index>{index}</index>" if index else ""
    return f"{place}<statusCode>{status}</statusCode><errors>{errors}</errors>"


def _document(responses: list[str]) -> str:
    inner = "".join(f"<response>{each}</response>" for each in responses)
    return f'<?xml version="1.0" encoding="utf-8"?><ResponseDoc>{inner}</ResponseDoc>'


class _Handler(BaseHTTPRequestHandler):
    server: TaxServer

    def do_POST(self) -> None:
        server, address = self.server, urlsplit(self.path)
        path = address.path.rpartition("/")[2]
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        with server.lock:
            server.calls.append(path)
            sends = path in ("SendInvoices", "iNVOSign_Api.php") and not server.down
            fault = server.faults.popleft() if sends and server.faults else ""
            if server.down or fault in ("dropped", "429", "401"):
                status, answer = int(fault) if fault.isdigit() else 503, "Not now"
            else:
                status, answer = server.answer(
                    path, dict(parse_qsl(address.query)), self.headers, body
                )
        if fault == "hang":
            server.hanging.set()
            server.closed.wait(30)
        if fault in ("dropped", "lost", "hang"):
            return
        content = (answer[:90] if fault == "garbled" else answer).encode()
        self.send_response(500 if fault == "500" else status)
        if status == 429:
            self.send_header("Retry-After", str(server.retry_after))
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST

    def log_message(self, *_: Any) -> None:
        pass
