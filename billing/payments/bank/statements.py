"""Turns a statement's entries into payments: none twice, and none dropped."""

from collections.abc import Sequence
from datetime import date
from uuid import uuid4

from billing.models import BankEntry, Payment
from billing.payments import direct_debit, recording
from billing.payments.bank.entries import Entry, Part, is_distinctive
from billing.payments.bank.recognising import stored_twins
from billing.payments.matching import Matcher
from billing.payments.table import bank_key, content_key
from common.database import chunks
from common.files.report import Report
from common.money import total
from common.refusals import Refusal
from customers.locking import lock_customers
from customers.models import Contract

State, Status = BankEntry.State, Payment.Status
# A table may give the day of payment where the statement gives the value date.
_TABLE_DATE_SLACK = 5


def import_entries(entries: Sequence[Entry], *, report: Report, today: date) -> None:
    for entry in entries:
        if entry.booked and entry.value_date > today + recording.FURTHEST_VALUE_DATE:
            raise Refusal(f"An entry is dated {entry.value_date}, more than a month ahead.")
    credits = total(entry.amount for entry in entries if entry.amount > 0)
    debits = credits - total(entry.amount for entry in entries)
    report.note(f"The file has credits of {credits} and debits of {debits}.")
    _Import(entries, report).run()


class _Import:
    def __init__(self, entries: Sequence[Entry], report: Report) -> None:
        self.entries, self.report = entries, report
        parts = [part for entry in entries for part in entry.parts]
        self.matcher = Matcher(text for part in parts for text in (part.text, part.end_to_end_id))
        lock_customers(found.customer_id for part in parts if (found := self._contract(part)))
        self.earlier: dict[str, Payment] = {}
        for keys in chunks({_key(entry, part) for entry in entries for part in entry.parts}):
            self.earlier |= Payment.objects.in_bulk(keys, field_name="key")
        self.taken = set(self.earlier)
        self.debits = direct_debit.Expected(entries)
        self.credits: list[Payment] = []
        self.returns: list[Payment] = []

    def run(self) -> None:
        rows = [self._row(entry) for entry in self.entries]
        twins = stored_twins(rows)
        # The payments of an entry that is recognised cannot answer for another entry too.
        recognised = {twin.pk for twin in twins if twin}
        self.earlier = {
            key: each for key, each in self.earlier.items() if each.bank_entry_id not in recognised
        }
        for entry, row, twin in self.report.track(
            list(zip(self.entries, rows, twins, strict=True))
        ):
            if twin is None:
                self._take_parts(row, entry)
            elif not self._itemise(twin, row, entry):
                self.report.count("entries already there")
        BankEntry.objects.bulk_create(
            (row for row, twin in zip(rows, twins, strict=True) if not twin), batch_size=2000
        )
        recording.store(self.credits)
        self.debits.save()
        for reversal in self.returns:
            self._return(reversal)

    def _row(self, entry: Entry) -> BankEntry:
        payers = sorted({found.pk for part in entry.parts if (found := self._contract(part))})
        text = " | ".join(
            filter(None, (f"{part.payer} {part.text}".strip() for part in entry.parts[:5]))
        )
        return BankEntry(
            account=entry.account_key,
            reference=entry.reference,
            digest=entry.digest,
            payers=content_key(*payers) if payers else "",
            parts=len(entry.parts),
            amount=entry.amount,
            value_date=entry.value_date,
            booking_date=entry.booking_date,
            text=text[:1000],
            state="" if entry.booked else State.NOT_BOOKED,
            source=self.report.file[:200],
        )

    def _itemise(self, stored: BankEntry, row: BankEntry, entry: Entry) -> bool:
        """Take the details of a sum that came whole before, unless somebody has placed it."""
        if stored.parts > 1 or stored.payers or not (row.parts > 1 or row.payers):
            return False
        whole = stored.payments.select_for_update().first()
        if whole and whole.status == Status.UNMATCHED:
            recording.withdraw_batch_total(whole)
        elif stored.state != State.OUTGOING:
            return False
        stored.parts, stored.payers, stored.text = row.parts, row.payers, row.text
        self._take_parts(stored, entry)
        stored.save()
        return True

    def _take_parts(self, row: BankEntry, entry: Entry) -> None:
        states = {self._take(row, entry, part) for part in entry.parts}
        row.state = next(state for state in State if state in states)
        if row.state in (State.OUTGOING, State.NOT_BOOKED):
            self.report.note(
                f"{row.get_state_display()}: {row.value_date} {row.amount} {row.text[:60]}".strip()
            )

    def _take(self, row: BankEntry, entry: Entry, part: Part) -> str:
        if not entry.booked:
            self.report.count("not booked and ignored")
            return State.NOT_BOOKED
        if part.amount <= 0 and not (part.is_return and part.amount):
            self.report.count("outgoing and ignored")
            return State.OUTGOING
        if self._came_another_way(entry, part) or (
            part.amount > 0 and self.debits.confirm(part, day=entry.value_date)
        ):
            self.report.count("payments already there")
            return State.KNOWN
        key = _key(entry, part)
        payment = Payment(
            contract=self._contract(part),
            date=entry.value_date,
            amount=part.amount,
            key=key if key and key not in self.taken else f"entry:{uuid4()}",
            reference=part.text[:500],
            payer=part.payer[:200],
            end_to_end_id=part.end_to_end_id,
            bank_entry=row,
            source=self.report.file[:200],
        )
        self.taken.add(key)
        if part.amount > 0:
            self.credits.append(payment)
            self.report.count("payments matched" if payment.contract else "payments unmatched")
        else:
            self.returns.append(payment)
        return State.PAYMENTS

    def _came_another_way(self, entry: Entry, part: Part) -> bool:
        """Recognise a payment that came in a table, or inside another entry."""
        key, contract = _key(entry, part), self._contract(part)
        earlier = self.earlier.get(key)
        if not earlier or earlier.amount != part.amount:
            return False
        if contract and earlier.contract_id not in (None, contract.pk):
            return False
        distinctive, apart = (
            is_distinctive(_reference(entry, part)),
            abs(earlier.date - entry.value_date).days,
        )
        if earlier.bank_entry_id:
            same = distinctive and not apart
        else:
            same = apart <= (_TABLE_DATE_SLACK if distinctive else 0)
        if same:
            del self.earlier[key]
        return same

    def _return(self, reversal: Payment) -> None:
        original = _original(reversal)
        if original and original.status == Status.REVERSED:
            # A rejection that was already reported; the bank booked it in and out again.
            self.report.count("payments already there")
        elif original:
            recording.reverse(original, day=reversal.date, reversal=reversal)
            self.report.count("payments reversed")
        else:
            reversal.contract = None
            recording.store([reversal])
            self.report.count("returns unmatched")

    def _contract(self, part: Part) -> Contract | None:
        return self.matcher.contract(part.text) or self.matcher.contract(part.end_to_end_id)


def _reference(entry: Entry, part: Part) -> str:
    return part.reference or (entry.reference if len(entry.parts) == 1 else "")


def _key(entry: Entry, part: Part) -> str:
    reference = _reference(entry, part)
    return reference and bank_key(reference, part.amount)


def _original(reversal: Payment) -> Payment | None:
    """Find what a return undoes: by its end-to-end id, the bank's reference, or the payer."""
    same_size = (
        Payment.objects.counted()
        .filter(amount=-reversal.amount, reverses=None)
        .order_by("date", "pk")
    )
    if reversal.contract:
        same_size = same_size.filter(contract=reversal.contract)
    standing = same_size.exclude(status=Status.REVERSED)
    if name := reversal.end_to_end_id:
        if ours := same_size.filter(end_to_end_id=name, method=Payment.Method.DIRECT_DEBIT).last():
            return ours
        named = list(standing.filter(end_to_end_id=name))
        if len(named) == 1 or (named and reversal.contract):
            return named[-1]
    if found := standing.filter(key=reversal.key.replace("return:", "bank:", 1)).last():
        return found
    if reversal.contract:
        return recording.reversible(
            reversal.contract, amount=-reversal.amount, by_date=reversal.date
        )
    return None
