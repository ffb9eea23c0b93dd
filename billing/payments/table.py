"""Payments from a table."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from itertools import islice
from typing import Any

from django.utils.translation import gettext as _

from billing.models import BankEntry, BankLine, Payment
from billing.payments import recording
from billing.payments.bank import columns as meanings
from billing.payments.bank.earlier import may_have_counted
from billing.payments.bank.entries import Part
from billing.payments.bank.judging import Verdict, judge
from billing.payments.bank.lines import line_of, lock_the_bank
from billing.payments.bank.placing import Placing
from billing.payments.bank.revisiting import days_of, revisit
from billing.payments.keys import bank_key, content_key
from billing.payments.matching import Matcher
from common import formats
from common.database import analysed, chunks
from common.files import cells, dates
from common.files.numbers import SIGNED_MONEY
from common.files.report import Report
from common.files.source import Source
from common.files.table import Column, Row, Table, find_table, is_blank, optional, positions_of
from common.memory import collector_paused
from common.money import ZERO
from common.refusals import Refusal
from customers.locking import lock_customers


def _reference(cell: Any) -> str:
    """A bare code loses its spaces and dashes, so that every spelling of it is the same row."""
    text = cells.Text(500)(cell)
    bare = cells.identifier(text)
    return bare if bare.removeprefix("RF").isdigit() else text


COLUMNS = (
    Column(
        "reference",
        _reference,
        "Κωδικός πληρωμής|payment_code|Αριθμός παροχής|supply_number|Αιτιολογία|Αναφορά",
        "70000000101",
    ),
    Column(
        "date", dates.day, "Ημερομηνία αξίας|Ημερομηνία πληρωμής|Ημερομηνία|Ημ/νία", "15/02/2026"
    ),
    Column("amount", SIGNED_MONEY, "Ποσό", "84,20"),
    optional(
        "bank_id",
        cells.Code(80),
        "Κωδικός συναλλαγής|Αριθμός συναλλαγής|Κωδικός τράπεζας",
        "B-0001",
    ),
)


_ROWS_AT_ONCE = 50_000


def import_table(source: Source, *, report: Report, today: date) -> None:
    """Reversals wait for the end of the file, since their payments may come later in it."""
    seen: Counter[str] = Counter()
    reversals: list[Row] = []
    for table, is_last in analysed(_read(source, report), Payment):
        for row in table.rows:
            row["key"] = _key(row, seen)
        reversals += [row for row in table.rows if row["amount"] < 0]
        credits = [row for row in table.rows if row["amount"] >= 0]
        _import_rows(table, credits + reversals if is_last else credits, report, today)


@collector_paused()
def _import_rows(table: Table, rows: list[Row], report: Report, today: date) -> None:
    matcher = Matcher(row["reference"] for row in rows)
    for row in rows:
        row["contract"] = matcher.contract(row["reference"])
    lock_the_bank()
    lock_customers(row["contract"].customer_id for row in rows if row["contract"])
    known: dict[str, Payment | BankLine] = {}
    for keys in chunks(row["key"] for row in rows):
        known |= Payment.objects.in_bulk(keys, field_name="key")
        known |= {each.key: each for each in BankLine.objects.exclude(key="").filter(key__in=keys)}
    has_statements = BankEntry.objects.exists()
    heard_of = _heard_of(rows, known, source=report.file[-200:], compare=has_statements)
    lines: list[BankLine] = []
    credits: list[Payment] = []
    keys_taken: set[str] = set()

    def take(row: Row) -> None:
        if not row["amount"]:
            raise Refusal(_("A payment cannot be zero."), field="amount")
        if row["date"] > today + recording.FURTHEST_VALUE_DATE:
            raise Refusal(_("The date is more than a month ahead."), field="date")
        if row["status"] is False:
            raise Refusal(_("It says that the payment was not made."), field="status")
        if line := heard_of.get(row.number):
            lines.append(line)
            known[row["key"]] = line
            return
        if earlier := known.get(row["key"]):
            if isinstance(earlier, Payment) and _mends(row, earlier, keys_taken):
                report.count("payments replaced")
                return
            _check_same(row, earlier)
            keys_taken.add(row["key"])
            report.count("payments already there")
            return
        payment = Payment(
            contract=row["contract"],
            date=row["date"],
            amount=row["amount"],
            key=row["key"],
            reference=row["reference"],
            source=report.file[-200:],
        )
        if payment.amount < 0:
            recording.store(credits)
            credits.clear()
            _reverse(payment)
            report.count("payments reversed")
        else:
            credits.append(payment)
            report.count("payments matched" if payment.contract else "payments unmatched")
            if not payment.contract:
                report.note(
                    _(
                        "Row %(row)s: '%(reference)s' names no one contract, so the money waits "
                        "in the suspense account."
                    )
                    % {"row": row.number, "reference": payment.reference[:60]}
                )
        known[row["key"]] = payment
        keys_taken.add(row["key"])

    table.each(take, rows)
    recording.store(credits)
    Placing(report.counts).take(lines)
    if has_statements and rows:
        revisit(days_of([row["date"] for row in rows]), report.counts)
    report.counts = +report.counts


def _read(source: Source, report: Report) -> Iterator[tuple[Table, bool]]:
    """Yield the file's parts, and whether each is the last."""
    rows, header = find_table(source, COLUMNS)
    filled = (each for each in rows if not is_blank(each[1]))
    columns, table = (*COLUMNS, meanings.CURRENCY, meanings.PLAIN_STATUS), None
    body, sums = list(islice(filled, _ROWS_AT_ONCE)), [ZERO, ZERO]
    while True:
        following = list(islice(filled, 1))
        total = body.pop() if body and not following and meanings.is_total(body[-1][1]) else None
        header = header if table else meanings.with_unnamed(columns, header, body)
        with collector_paused():
            table = Table(iter(body), header, columns, report, table)
        for row in table.rows:
            sums[row["amount"] < 0] += row["amount"]
        if total and not table.has_problems:
            meanings.check_total(total, sums, positions_of(header, COLUMNS)["amount"])
        yield table, not following
        if not following:
            return
        body = [*following, *islice(filled, _ROWS_AT_ONCE)]


def _heard_of(
    rows: list[Row], known: dict[str, Payment | BankLine], *, source: str, compare: bool
) -> dict[int, BankLine]:
    """Return a line for each row that is our own debit, or that a statement may have brought."""
    lines: dict[int, BankLine] = {}
    ours, keys = set(), set()
    for row in rows:
        earlier = known.get(row["key"])
        on_a_statement = isinstance(earlier, Payment) and earlier.bank_entry_id
        if (earlier and not on_a_statement) or row["key"] in keys or row["status"] is False:
            continue
        keys.add(row["key"])
        part = Part(
            row["amount"], row["reference"], reference=row["bank_id"] or ""
        ).with_our_debit()
        if part.end_to_end_id or part.mandate:
            ours.add(row.number)
        taken_over_date = row["contract"] and row["contract"].taken_over_date
        if compare or row.number in ours or row["date"] < (taken_over_date or date.min):
            where = {"date": row["date"], "key": row["key"], "source": source}
            lines[row.number] = line = line_of(part, contract=row["contract"], **where)
            line.is_return = part.is_return if part.end_to_end_id else part.amount < 0
    verdicts = zip(lines.items(), judge(list(lines.values())), strict=True)
    return {
        number: line
        for (number, line), (verdict, _money) in verdicts
        if verdict is not Verdict.UNRELATED or number in ours or may_have_counted(line)
    }


def _key(row: Row, seen: Counter[str]) -> str:
    if row["bank_id"]:
        return bank_key(row["bank_id"], row["amount"])
    content = content_key(row["reference"], row["date"], row["amount"])
    seen[content] += 1
    return f"row:{content}:{seen[content]}"


def _mends(row: Row, stored: Payment, keys_taken: set[str]) -> bool:
    """Until its contract is taken over, an earlier system's payment can be given again."""
    contract = row["contract"]
    if not (stored.past and contract and contract.is_incoming) or row["key"] in keys_taken:
        return False
    if (stored.amount, stored.date) == (row["amount"], row["date"]) or row["amount"] < 0:
        return False
    plain = Payment.objects.filter(pk=stored.pk, contract=contract, status=Payment.Status.MATCHED)
    keys_taken.add(row["key"])
    if not plain.filter(lines=None, entries=None).update(amount=row["amount"], date=row["date"]):
        return False
    stored.refresh_from_db()
    return True


def _check_same(row: Row, earlier: Payment | BankLine) -> None:
    text = earlier.reference if isinstance(earlier, Payment) else earlier.text
    another_payer = row["contract"] and earlier.contract_id not in (None, row["contract"].pk)
    if (earlier.amount, earlier.date) != (row["amount"], row["date"]) or (
        another_payer and text != row["reference"]
    ):
        raise Refusal(
            _("This bank reference belongs to another payment, of %(amount)s € on %(date)s.")
            % {"amount": formats.brief(earlier.amount), "date": formats.brief(earlier.date)},
            field="bank_id",
        )


def _reverse(reversal: Payment) -> None:
    contract = reversal.contract
    original = contract and recording.reversible(
        contract, amount=-reversal.amount, by_date=reversal.date
    )
    if not original:
        raise Refusal(
            _(
                "A negative amount reverses a payment, but this reference has no earlier "
                "one of that size."
            ),
            field="amount",
        )
    recording.reverse(original, day=reversal.date, reversal=reversal)
