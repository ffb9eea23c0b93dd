"""Turns a statement's entries into payments: none twice, and none dropped."""

from collections import defaultdict
from collections.abc import Sequence
from uuid import uuid4

from billing import ledger
from billing.models import BankEntry, Payment
from billing.payments import direct_debit, recording
from billing.payments.bank.entries import Entry, Part
from billing.payments.matching import Matcher
from common import formats
from common.database import chunks
from common.files.report import Report
from common.money import total
from customers.locking import lock_customers
from customers.models import Contract

State, Status = BankEntry.State, Payment.Status
# A shorter reference may be a counter that starts again each day.
_LASTING_REFERENCE = 8


def import_entries(entries: Sequence[Entry], *, report: Report) -> None:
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
        self.stored: dict[str, list[BankEntry]] = defaultdict(list)
        for identities in chunks({entry.identity for entry in entries}):
            for row in BankEntry.objects.filter(reference__in=identities).order_by("pk"):
                self.stored[row.reference].append(row)
        keys = {self._bank_key(entry, part) for entry in entries for part in entry.parts}
        self.earlier: dict[str, Payment] = {}
        for some in chunks(keys - {""}):
            self.earlier |= Payment.objects.select_related("bank_entry").in_bulk(
                some, field_name="key"
            )
        self.taken = set(self.earlier)
        self.debits = direct_debit.Expected(entries)
        self.rows: list[BankEntry] = []
        self.credits: list[Payment] = []
        self.returns: list[tuple[Payment, Part]] = []

    def run(self) -> None:
        for entry in self.report.track(self.entries):
            if known := self._claim(entry):
                self._revisit(known, entry)
            else:
                self._add(entry)
        BankEntry.objects.bulk_create(self.rows, batch_size=2000)
        recording.store(self.credits)
        self.debits.save()
        for reversal, part in self.returns:
            self._return(reversal, part)

    def _claim(self, entry: Entry) -> BankEntry | None:
        """Find the entry among those stored. Each stored one answers for one in this file."""
        for row in self.stored[entry.identity]:
            if (
                (row.account, row.amount) == (entry.account_key, entry.amount)
                and (row.state != State.NOT_BOOKED) == entry.booked
                and {row.value_date, row.booking_date} & {entry.value_date, entry.booking_date}
            ):
                self.stored[entry.identity].remove(row)
                return row
        return None

    def _revisit(self, row: BankEntry, entry: Entry) -> None:
        """A notification can itemise a sum that the statement gave whole."""
        itemised = len(entry.parts) > 1 or self._contract(entry.parts[0])
        payments = list(row.payments.select_for_update()) if itemised and entry.amount > 0 else []
        lump = payments[0] if len(payments) == 1 and payments[0].amount == entry.amount else None
        if lump is None or lump.status != Status.UNMATCHED:
            self.report.count("entries already there")
        elif len(entry.parts) == 1 and (contract := self._contract(entry.parts[0])):
            recording.match(lump, contract)
            self.report.count("payments matched")
        else:
            lump.status = Status.SPLIT
            lump.save()
            fresh = [self._payment(row, entry, p) for p in entry.parts if not self._known(entry, p)]
            recording.store(fresh, out_of=ledger.SUSPENSE)
            if twice := entry.amount - total(payment.amount for payment in fresh):
                moved = ledger.movement(ledger.SUSPENSE, ledger.BANK, twice)
                ledger.post([ledger.Entry(lump.date, *moved, payment_id=lump.pk)])

    def _add(self, entry: Entry) -> None:
        text = " | ".join(filter(None, (f"{p.payer} {p.text}".strip() for p in entry.parts[:5])))
        row = BankEntry(
            account=entry.account_key,
            reference=entry.identity,
            amount=entry.amount,
            value_date=entry.value_date,
            booking_date=entry.booking_date,
            text=text[:1000],
            source=self.report.file[:200],
        )
        self.rows.append(row)
        states = {self._take(row, entry, part) for part in entry.parts}
        row.state = next(state for state in State if state in states)
        if row.state in (State.OUTGOING, State.NOT_BOOKED):
            self.report.note(
                f"{row.get_state_display()}: {entry.value_date} {formats.euros(entry.amount)} {text[:60]}".strip()
            )

    def _take(self, row: BankEntry, entry: Entry, part: Part) -> str:
        if not entry.booked:
            self.report.count("not booked and ignored")
            return State.NOT_BOOKED
        if part.amount <= 0 and not (part.is_return and part.amount):
            self.report.count("outgoing and ignored")
            return State.OUTGOING
        if self._known(entry, part):
            self.report.count("payments already there")
            return State.KNOWN
        payment = self._payment(row, entry, part)
        if part.amount > 0:
            self.credits.append(payment)
        else:
            self.returns.append((payment, part))
        return State.PAYMENTS

    def _known(self, entry: Entry, part: Part) -> bool:
        key = self._bank_key(entry, part)
        earlier = self.earlier.get(key)
        if earlier and earlier.amount == part.amount:
            lasting = len(key.partition(":")[2]) >= _LASTING_REFERENCE
            # Its own entry was not recognised, so it can only have come by another route.
            elsewhere = not earlier.bank_entry or earlier.bank_entry.reference != entry.identity
            near = abs((earlier.date - entry.value_date).days) <= (5 if lasting else 0)
            if elsewhere and near:
                del self.earlier[key]
                return True
        return part.amount > 0 and self.debits.confirm(part, day=entry.value_date)

    def _payment(self, row: BankEntry, entry: Entry, part: Part) -> Payment:
        key = self._bank_key(entry, part)
        if not key or key in self.taken:
            key = f"entry:{uuid4()}"
        self.taken.add(key)
        contract = self._contract(part)
        if part.amount > 0:
            self.report.count("payments matched" if contract else "payments unmatched")
        return Payment(
            contract=contract,
            date=entry.value_date,
            amount=part.amount,
            key=key,
            reference=part.text[:500],
            payer=part.payer[:200],
            end_to_end_id=part.end_to_end_id,
            bank_entry=row,
            source=row.source,
        )

    def _return(self, reversal: Payment, part: Part) -> None:
        original = _original(reversal, part)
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

    @staticmethod
    def _bank_key(entry: Entry, part: Part) -> str:
        reference = part.reference or (entry.reference if len(entry.parts) == 1 else "")
        return f"{'bank' if part.amount > 0 else 'return'}:{reference[:80]}" if reference else ""


def _original(reversal: Payment, part: Part) -> Payment | None:
    """Find what a return undoes: by its end-to-end id, the bank's reference, or the payer."""
    same_size = (
        Payment.objects.counted()
        .filter(amount=-reversal.amount, reverses=None)
        .order_by("date", "pk")
    )
    if reversal.contract:
        same_size = same_size.filter(contract=reversal.contract)
    standing = same_size.exclude(status=Status.REVERSED)
    if part.end_to_end_id:
        ours = same_size.filter(
            end_to_end_id=part.end_to_end_id, method=Payment.Method.DIRECT_DEBIT
        )
        named = list(standing.filter(end_to_end_id=part.end_to_end_id))
        if found := ours.last() or (named and (reversal.contract or len(named) == 1) and named[-1]):
            return found
    if found := standing.filter(key=reversal.key.replace("return:", "bank:", 1)).last():
        return found
    if reversal.contract:
        return recording.reversible(
            reversal.contract, amount=-reversal.amount, by_date=reversal.date
        )
    return None
