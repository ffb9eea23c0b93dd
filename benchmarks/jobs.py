"""The work that is measured. `benchmarks.job` runs each in a process of its own."""

import io
import resource
import time
from collections.abc import Callable
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from statistics import mean, median
from typing import Any
from urllib.parse import urlencode

import psycopg
from django.conf import settings
from django.core.management import call_command
from django.db import connection, transaction
from django.test import Client

from benchmarks import book, metered_book, old_book
from benchmarks.servers import wait_until
from billing.delivery.files import load_bill, load_bills
from billing.documents import fonts, pdf
from billing.documents.engines import pluto
from billing.models import BankLine, Bill, Delivery, Payment
from billing.runs import run as runs
from common.files.source import Source
from customers.models import Access, Contract, User
from revma.celery import app


def _timed(work: Callable[[], Any]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _peak_megabytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def build(size: str, months: str, *programmes: str) -> dict[str, Any]:
    book.build(int(size), int(months), programmes or book.MIXED)
    connection.cursor().execute("VACUUM ANALYZE")
    return {}


def interval_file(meters: str, path: str) -> dict[str, Any]:
    metered_book.write_intervals(Path(path), int(meters))
    return {}


def build_to_settle(size: str, programme: str, path: str) -> dict[str, Any]:
    metered_book.build(int(size), programme, Path(path))
    connection.cursor().execute("VACUUM ANALYZE")
    return {}


def run() -> dict[str, Any]:
    started, cpu = time.perf_counter(), time.process_time()
    outcome = runs.run_billing(book.RUN_DATE, today=book.RUN_DATE, deliver=False)
    seconds, cpu = time.perf_counter() - started, time.process_time() - cpu
    assert not outcome.held, outcome.held[0]
    return {
        "seconds": seconds,
        "cpu": cpu,
        "bills": outcome.count,
        "total": str(outcome.total),
        "megabytes": _peak_megabytes(),
    }


def run_on_workers() -> dict[str, Any]:
    """Leave every batch to the Celery workers that are running."""

    def work(day: Any) -> None:
        run = runs.plan_run(day, today=book.RUN_DATE, deliver=False)
        runs.queue_batches(runs.to_do(run))
        wait_until(lambda: time.sleep(0.1) or not runs.to_do(run), "the run", seconds=3600)  # type: ignore[func-returns-value]

    wait_until(lambda: app.control.ping(timeout=0.5), "the workers")
    before = _cpu_ticks()
    seconds = _timed(lambda: work(book.RUN_DATE))
    busy, idle = (after - earlier for after, earlier in zip(_cpu_ticks(), before, strict=True))
    return {"seconds": seconds, "busy": busy / (busy + idle)}


def _cpu_ticks() -> tuple[int, int]:
    user, nice, system, idle, waiting, *_ = map(int, Path("/proc/stat").read_text().split()[1:8])
    return user + nice + system, idle + waiting


def copy(source_url: str) -> dict[str, Any]:
    """COPY the rows that a run wrote in another database into this one."""
    bills = f"SELECT id FROM billing_bill WHERE issue_date = '{book.RUN_DATE}'"
    keys = {"billing_bill": "id", "billing_ledgerentry": "bill_id", "billing_delivery": "bill_id"}
    dumps = {}
    with psycopg.connect(source_url) as source:
        for table, key in keys.items():
            with source.cursor().copy(
                f"COPY (SELECT * FROM {table} WHERE {key} IN ({bills})) TO STDOUT".encode()
            ) as rows:
                dumps[table] = b"".join(rows)

    @transaction.atomic
    def work() -> None:
        for table, dump in dumps.items():
            with connection.cursor().copy(f"COPY {table} FROM STDIN") as rows:
                rows.write(dump)

    return {"seconds": _timed(work)}


def imports(size: str) -> dict[str, Any]:
    day, numbers = book.RUN_DATE, range(int(size))
    readings = ((book.supply_number(n), day, "certified", *book.dials(n, 200)) for n in numbers)
    codes = Contract.objects.order_by("pk").values_list("payment_code", flat=True)[: int(size)]
    files = {
        "readings": book.table(book.READING, readings),
        "payments": book.table(book.PAYMENT, ((code, day, "84.20", f"N{code}") for code in codes)),
    }
    return {kind: _timed(partial(book.load, kind, source)) for kind, source in files.items()}


def statements(size: str) -> dict[str, Any]:
    """Import one day's statement as camt.053, and then the same entries as the bank's export."""
    day, count = book.RUN_DATE, int(size)
    codes = list(Contract.objects.order_by("pk").values_list("payment_code", flat=True)[:count])
    # Few amounts, each shared by many payers, are the hard case for finding duplicates.
    credits = [(codes[n % len(codes)], 20 + n % 50 + n // len(codes) * 50) for n in range(count)]
    amount = '<Amt Ccy="EUR">{}</Amt><CdtDbtInd>CRDT</CdtDbtInd>'.format
    balances = "".join(
        f"<Bal><Tp><CdOrPrtry><Cd>{code}</Cd></CdOrPrtry></Tp>{amount(balance)}</Bal>"
        for code, balance in (("OPBD", 0), ("CLBD", sum(each for _code, each in credits)))
    )
    entries = "".join(
        f"<Ntry>{amount(paid)}<Sts>BOOK</Sts><BookgDt><Dt>{day}</Dt></BookgDt>"
        f"<AcctSvcrRef>B{n:09d}</AcctSvcrRef><AddtlNtryInf>{code}</AddtlNtryInf></Ntry>"
        for n, (code, paid) in enumerate(credits)
    )
    iban = "GR1601101250000000012300695"
    account = f"<Acct><Id><IBAN>{iban}</IBAN></Id></Acct>"
    rows = "\n".join(f"{day};ΕΜΒΑΣΜΑ {code};{paid};Π" for code, paid in credits)
    files = {
        "camt": f"<Document><Stmt>{account}{balances}{entries}</Stmt></Document>",
        "export": f"{iban}\nΗμερομηνία;Αιτιολογία;Ποσό;Χ/Π\n{rows}",
    }
    before = Payment.objects.count()
    seconds = {
        name: _timed(partial(book.load, "payments", Source(name, text.encode())))
        for name, text in files.items()
    }
    # A few are like a payment that the book already has from a table.
    doubts = BankLine.objects.filter(place=BankLine.Place.DOUBT).count()
    assert Payment.objects.count() + doubts == before + count
    return seconds | {"megabytes": _peak_megabytes()}


def old_files(size: str, folder: str) -> dict[str, Any]:
    call_command("setup", verbosity=0, stdout=io.StringIO())
    old_book.write(Path(folder), int(size))
    return {}


def take_over(folder: str) -> dict[str, Any]:
    """Import an earlier system's files, one of each kind, and take the whole book over."""
    commands: dict[str, tuple[object, ...]] = {
        kind: ("import_data", kind, f"{folder}/{kind}.csv") for kind in old_book.KINDS
    }
    day, balances = old_book.TAKE_OVER_DATE, f"{folder}/balances.csv"
    commands["take_over"] = ("take_over", "--date", day, "--balances", balances)
    seconds = {
        name: _timed(partial(call_command, *map(str, words), stdout=io.StringIO()))
        for name, words in commands.items()
    }
    assert not Contract.objects.incoming().exists()
    return {"steps": seconds, "seconds": sum(seconds.values()), "megabytes": _peak_megabytes()}


def pdfs(count: str) -> dict[str, Any]:
    """Render the same HTML Revma's way and WeasyPrint's usual way, turn about."""
    ids = list(
        Bill.objects.filter(issue_date=book.RUN_DATE)
        .order_by("pk")
        .values_list("pk", flat=True)[: int(count)]
    )
    library, css = pdf.weasyprint(), pdf.stylesheet_text(fonts.original_font)

    def as_it_comes(html: str) -> None:
        config = library.text.fonts.FontConfiguration()
        library.HTML(string=html).write_pdf(
            stylesheets=[library.CSS(string=css, font_config=config)], font_config=config
        )

    sizes, megabytes = [], []
    started = time.perf_counter()
    for key in ids:
        sizes.append(len(pdf.bill_pdf(load_bill(key))))
        megabytes.append(_peak_megabytes())
    whole = (time.perf_counter() - started) / len(ids)
    pages = [pdf.bill_html(load_bill(key)) for key in ids[:40]]
    pairs = [
        (_timed(partial(pdf.render, html)), _timed(partial(as_it_comes, html))) for html in pages
    ]
    own, usual = (median(each) for each in zip(*pairs, strict=True))
    return {
        "own": own,
        "usual": usual,
        "whole": whole,
        "bytes": max(sizes),
        "megabytes": [megabytes[len(ids) // 10], megabytes[-1]],
    }


def pluto_alone(size: str) -> dict[str, Any]:
    """PlutoPrint's processor time over a run's first bills, with their HTML ready.

    It takes ten every few seconds while the run lasts, since the machine's speed drifts.
    """
    issued = Bill.objects.filter(issue_date=book.RUN_DATE).order_by("pk")
    sample = min(int(size), 220)
    wait_until(lambda: time.sleep(1) or issued.count() >= sample, "bills")  # type: ignore[func-returns-value]
    pages = [pdf.bill_html(e) for e in load_bills(issued.values_list("pk", flat=True)[:sample])]
    pluto.render(pages[0], ())
    turn, seconds = cycle(pages), list[float]()
    while not seconds or Delivery.objects.filter(state="pending").exists():
        started = time.process_time()
        for html in islice(turn, 10):
            pluto.render(html, ())
        seconds.append((time.process_time() - started) / 10)
        time.sleep(4)
    return {"ms": 1000 * mean(seconds)}


def visitors(count: str) -> dict[str, Any]:
    """Sign some customers and a clerk in, and return what each will ask for."""

    def session(user: User) -> str:
        client = Client()
        client.force_login(user)
        return f"{settings.SESSION_COOKIE_NAME}={client.session.session_key}"

    clerk = session(User.objects.create_superuser("clerk@example.com"))
    size = Contract.objects.count()
    asked: dict[str, list[tuple[str, str]]] = {"home": [], "search": []}
    for place, number in enumerate(range(0, size, size // int(count))):
        contract = Contract.objects.get(supply__connection=book.supply_number(number)[:9])
        user = User.objects.create_user(contract.customer.email)
        Access.objects.create(user=user, customer=contract.customer, holder=True)
        asked["home"].append((f"/supplies/{contract.pk}/", session(user)))
        terms = (
            book.surname(number).upper(),
            contract.customer.tax_id,
            contract.supply_number,
            contract.payment_code,
            contract.customer.phone,
            contract.customer.email,
            contract.address.removesuffix(", Αθήνα"),
            contract.supply.meters.get().serial,
        )
        query = urlencode({"q": terms[place % len(terms)]})
        asked["search"].append((f"/admin/find/?{query}", clerk))
    connection.cursor().execute("VACUUM ANALYZE")
    return asked
