"""Turns statements' entries into payments: none twice, and none dropped."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from django.utils.translation import gettext as _

from billing.models import BankAccount, BankEntry, BankLine, BankStatement, Payment
from billing.models.bank import UNNAMED
from billing.payments import recording, suspense
from billing.payments.bank import lines as bank_lines
from billing.payments.bank import own_words
from billing.payments.bank.entries import OUR_ID, Entry, Part, Statement, account_key
from billing.payments.bank.lines import lines_of, lock_the_bank, state_of
from billing.payments.bank.placing import Placing
from billing.payments.bank.recognising import stored_twins
from billing.payments.bank.revisiting import days_of, revisit
from billing.payments.bank.sums import withdraw_sum
from billing.payments.keys import content_key
from billing.payments.matching import Matcher
from common import formats
from common.database import chunks
from common.files.report import Report
from common.memory import collector_paused
from common.money import total
from common.refusals import Refusal
from customers.locking import lock_customers
from customers.models import Contract

State = BankEntry.State
Place = BankLine.Place


def import_entries(entries: Sequence[Entry], *, report: Report, today: date) -> None:
    """Import entries that come without a statement's balances."""
    by_account: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        by_account[entry.account].append(entry)
    statements = [
        Statement(account, BankEntry.Format.EXPORT, tuple(own))
        for account, own in by_account.items()
    ]
    import_statements(statements, report=report, today=today)


@collector_paused()
def import_statements(statements: Sequence[Statement], *, report: Report, today: date) -> None:
    """Import the statements of one file. One that is there twice counts once."""
    distinct = {each.digest: each for each in statements}
    entries = [entry for each in distinct.values() for entry in each.entries]
    for entry in entries:
        if entry.booked and entry.value_date > today + recording.FURTHEST_VALUE_DATE:
            raise Refusal(
                _("An entry is dated %(date)s, more than a month ahead.")
                % {"date": formats.brief(entry.value_date)}
            )
    credits = total(entry.amount for entry in entries if entry.amount > 0)
    debits = credits - total(entry.amount for entry in entries)
    report.note(
        _("The file has credits of %(credits)s and debits of %(debits)s.")
        % {"credits": formats.brief(credits), "debits": formats.brief(debits)}
    )
    lock_the_bank()
    importer = _Import(entries, report)
    for digest, statement in distinct.items():
        importer.take(statement, digest=digest, today=today)
    if entries:
        revisit(days_of([each.value_date for each in entries]), report.counts)
    report.counts = +report.counts


class _Import:
    def __init__(self, entries: Sequence[Entry], report: Report) -> None:
        self.report, self.source = report, report.file[-200:]
        parts = [part for entry in entries for part in entry.parts]
        self.matcher = Matcher(text for part in parts for text in (part.text, part.end_to_end_id))
        lock_customers(found.customer_id for part in parts if (found := self._contract(part)))
        self.same_file: set[int] = set()

    def take(self, statement: Statement, *, digest: str, today: date) -> None:
        if known := BankStatement.objects.filter(digest=digest).first():
            self.same_file.add(known.pk)
            self.report.count("entries already there", len(statement.entries))
            self._note_struck(known.entries.filter(state=State.STRUCK).count())
            return
        record = self._record(statement, digest, today)
        balances = statement.day_balances()
        rows = [self._row(each, record) for each in statement.entries]
        for row in (each for each in rows if not each.state):
            row.day_opening, row.day_closing = balances.get(row.booking_date, (None, None))
        twins = stored_twins(rows, same_file=self.same_file)
        self.same_file.add(record.pk)
        self._note_struck(sum(each.state == State.STRUCK for each in twins if each))
        fresh = [row for row, twin in zip(rows, twins, strict=True) if not twin]
        for row in fresh:
            row.state = row.state or State.PAYMENTS
        BankEntry.objects.bulk_create(fresh, batch_size=2000)
        lines, answered, vouched = [], [], []
        for entry, row, twin in self.report.track(
            list(zip(statement.entries, rows, twins, strict=True))
        ):
            vouched += bank_lines.vouch([twin], by=row) if twin else []
            if twin and not self._make_way(twin, row, entry):
                answered.append(twin.pk)
                self.report.count("entries already there")
            else:
                contracts = map(self._contract, entry.parts)
                own = lines_of(twin or row, entry.parts, contracts, source=self.source)
                is_sum = len(own) > 1 and entry.booked
                lines += [*own, bank_lines.whole_of(own)] if is_sum else own
        bank_lines.save_vouched([*vouched, *_repeated_by(vouched)])
        self._place(lines, answered)

    def _note_struck(self, count: int) -> None:
        if count:
            note = _("Entries that staff struck out stay out until they are restored: %(count)s.")
            self.report.note(note % {"count": count})

    def _place(self, lines: list[BankLine], answered: list[int]) -> None:
        unbooked = [each for each in lines if each.entry and each.entry.state == State.NOT_BOOKED]
        for line in unbooked:
            line.place = Place.NOT_BOOKED
        self.report.count("not booked and ignored", len(unbooked))
        BankLine.objects.bulk_create(unbooked, batch_size=2000)
        placed = Placing(self.report.counts).take(
            [e for e in lines if e.place != Place.NOT_BOOKED], answered=answered
        )
        by_entry: dict[BankEntry, list[BankLine]] = defaultdict(list)
        for line in (*placed, *unbooked):
            assert line.entry
            by_entry[line.entry].append(line)
        by_state: dict[State, list[int]] = defaultdict(list)
        for row, own in by_entry.items():
            if (state := state_of(own)) != row.state:
                by_state[state].append(row.pk)
            if state in (State.OUTGOING, State.NOT_BOOKED, State.DOUBTFUL):
                day, amount = formats.brief(row.value_date), formats.brief(row.amount)
                text = own_words.bank_text(row.text)[:60]
                self.report.note(f"{state.label}: {day} {amount} {text}".strip())
        for state, keys in by_state.items():
            for some in chunks(keys):
                BankEntry.objects.filter(pk__in=some).update(state=state)

    def _record(self, statement: Statement, digest: str, today: date) -> BankStatement:
        key = account_key(statement.account)
        number = "" if key.startswith(UNNAMED) else statement.account[:40]
        account, is_new = BankAccount.objects.get_or_create(key=key, defaults={"number": number})
        if is_new and number:
            self.report.note(
                _("This is the first statement of account %(number)s.") % {"number": number}
            )
        days = [each.booking_date for each in statement.entries]
        days += [statement.balance_date] if statement.balance_date else []
        states, balances = BankStatement.State, statement.day_balances()
        record = BankStatement(
            account=account,
            format=statement.format,
            name=statement.name[:100],
            message_id=statement.message_id[:40],
            digest=digest,
            first_date=min(days, default=today),
            last_date=max(days, default=today),
            opening=statement.opening,
            total=statement.total,
            closing=statement.closing,
            days={str(day): [str(each) for each in pair] for day, pair in balances.items()},
            state=states.ADDS_UP if balances else states.NO_BALANCES,
            source=self.source,
        )
        if record.unexplained:
            record.state = states.WAITING
            self.report.note(
                _(
                    "The statement of %(day)s does not add up, by %(amount)s. It is imported, and "
                    "waits for a person to accept it."
                )
                % {
                    "day": formats.brief(record.last_date),
                    "amount": formats.brief(record.unexplained),
                }
            )
        record.save()
        return record

    def _row(self, entry: Entry, statement: BankStatement) -> BankEntry:
        payers = sorted({found.pk for part in entry.parts if (found := self._contract(part))})
        text = own_words.BETWEEN_PARTS.join(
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
            source=self.source,
            statement=statement,
            format=statement.format,
        )

    def _make_way(self, stored: BankEntry, row: BankEntry, entry: Entry) -> bool:
        """Take a stored amount out of the books, if its twin says more about it."""
        part = entry.parts[0]
        is_ours = bool(OUR_ID.fullmatch(part.end_to_end_id) or part.mandate)
        names_more = row.parts > 1 or bool(row.payers and not stored.payers)
        leads = {
            name: value for name in ("batch_id", "details_in") if (value := getattr(part, name))
        }
        closed = stored.parts > 1 or stored.state in (State.NOT_BOOKED, State.STRUCK)
        if closed or not (names_more or is_ours or part.is_return or leads):
            return False
        line, *others = stored.lines.select_related("payment")
        if others or bank_lines.our_id(line) or line.details.get("mandate"):
            return False
        payment = None if line.place == Place.DOUBT else line.payment
        if not (names_more or is_ours or (part.is_return and not line.is_return)):
            line.details |= leads
            line.save()
            return False
        if payment:
            is_placed = payment.status != Payment.Status.UNMATCHED
            overrules = row.parts > 1 or (is_ours and part.amount > 0)
            if payment.clearing or not suspense.is_whole(payment) or (is_placed and not overrules):
                return False
            withdraw_sum(line)
        elif line.like and line.like.place == Place.REPLACED:
            return False  # Another format has listed its parts already.
        elif line.place == Place.REPEATED and line.like and line.like.place == Place.OUTGOING:
            BankLine.objects.filter(pk=line.like.pk).update(place=Place.REPEATED, like=line)
        line.place, line.payment, line.like = Place.REPLACED, None, None
        line.save()
        stored.parts, stored.payers, stored.text = row.parts, row.payers, row.text
        stored.save()
        return True

    def _contract(self, part: Part) -> Contract | None:
        return self.matcher.contract(part.text) or self.matcher.contract(part.end_to_end_id)


def _repeated_by(vouched: list[BankEntry]) -> list[BankEntry]:
    """What a statement shows in one entry, it shows of the entries that this one repeats."""
    changed = []
    for some in chunks(vouched):
        by_key = {each.pk: each for each in some}
        repeats = BankLine.objects.filter(
            entry__in=some, place=Place.REPEATED, like__entry__isnull=False
        )
        for line in repeats.select_related("like__entry"):
            if line.like and line.like.entry and line.entry_id:
                changed += bank_lines.vouch([line.like.entry], by=by_key[line.entry_id])
    return changed
