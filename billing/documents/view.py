"""A bill as plain data, for the PDF, the portal page and the e-mail alike."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from django.utils.translation import gettext as _

from billing.documents import labels, working
from billing.documents.small_print import small_print
from billing.drafting.collecting import collection_date
from billing.drafting.draft import ShownReading, is_correction
from billing.drafting.history import document_of
from billing.models import Bill, BillTexts
from common import formats
from common.money import total
from common.periods import Period
from common.reasons import reason_in_words
from customers.models import Reading
from tariffs.pricing.lines import Code, Line


class ShownLine(NamedTuple):
    title: str
    days: str
    arithmetic: str
    notes: list[str]
    meaning: str
    amount: Decimal
    about_bill: int | None


class ShownSection(NamedTuple):
    letter: str
    title: str
    lines: list[ShownLine]
    total: Decimal

    @property
    def heading(self) -> str:
        return f"{self.letter}. {self.title}" if self.letter else str(self.title)

    @property
    def printed(self) -> list[tuple[str, str, str, str]]:
        """Each line's title, arithmetic, amount and notes, as the PDF's table has them."""
        return [
            (
                f"{line.title} · {line.days}" if line.days else line.title,
                line.arithmetic,
                formats.euros(line.amount),
                " ".join(line.notes),
            )
            for line in self.lines
        ]


class Remark(NamedTuple):
    """A notice on a bill. `about` lets the portal link it, or fold what held only on the day."""

    text: str
    about: Literal["", "paying", "deposit", "prices"] = ""
    from_date: date | None = None


def sections(lines: Sequence[Line], *, layout: str, period: Period | None) -> list[ShownSection]:
    parts = labels.LAYOUTS[layout]
    rest = next(part for part in parts if part.codes is None)
    grouped: dict[frozenset[Code] | None, list[ShownLine]] = {}
    for line in lines:
        part = next((each for each in parts if each.codes and line.code in each.codes), rest)
        part = labels.CORRECTIONS if is_correction(line) else part
        grouped.setdefault(part.codes, []).append(_shown(line, period))
    return [
        ShownSection(part.letter, part.title, shown, total(each.amount for each in shown))
        for part in (*parts, labels.CORRECTIONS)
        if (shown := grouped.get(part.codes))
    ]


def bill_context(
    bill: Bill, *, deadline: date | None = None, texts: BillTexts | None = None
) -> dict[str, Any]:
    """`deadline` is the later due date of a bill that is sent after its issue date."""
    about, deadline, period = bill.particulars, deadline or bill.deadline, bill.period
    return {
        "bill": bill,
        "kind": str(Bill.Kind(bill.kind).label),
        "period": period,
        "about": about,
        "to": bill.addressee,
        "deadline": deadline,
        "sections": sections(bill.lines, layout=about.layout, period=period),
        "notices": [each.text for each in remarks(bill, deadline)],
        "basis": labels.basis_of(bill.estimate_method),
        "colour_label": labels.COLOURS[about.colour],
        "use_label": labels.USES[about.use],
        "readings": list(_labelled_readings(bill)),
        "not_read": bool(about.required) and len(about.readings) == 1,
        "small_print": small_print(bill, texts),
        "marks": [each for each in bill.tax_documents.all() if each.mark and bill.addressee.tax_id],
        "two_registers": any(each.night is not None for each in about.readings),
        "collection": _collection(bill, deadline),
        "credit": -bill.amount_due,
        "new_bill_follows": _new_bill_follows(bill),
        "deposit_paid": about.deposit - about.deposit_due,
    }


def reading_roles(bill: Bill) -> Iterator[tuple[str, str, ShownReading]]:
    """Yield each reading with its place on the bill, if it is at an end, and its kind."""
    readings = bill.particulars.readings
    ends = {len(readings) - 1: _("Present reading"), 0: _("Previous reading")}
    for place, each in enumerate(readings):
        yield ends.get(place, ""), str(Reading.Kind(each.kind).label), each


def _labelled_readings(bill: Bill) -> Iterator[tuple[str, ShownReading]]:
    for role, kind, reading in reading_roles(bill):
        yield f"{role} ({kind})" if role and bill.particulars.required else kind, reading


def _shown(line: Line, period: Period | None) -> ShownLine:
    own_days = line.period and (line.period != period or line.code is Code.ON_ACCOUNT_REFUND)
    return ShownLine(
        working.title(line),
        formats.span(line.period) if line.period and own_days else "",
        working.arithmetic(line),
        list(working.notes(line)),
        labels.LABELS[line.code].meaning,
        line.amount,
        document_of(int(line.inputs.get("bill_id", 0))) or None,
    )


def _new_bill_follows(bill: Bill) -> bool:
    if not (bill.kind == Bill.Kind.CREDIT_NOTE and bill.corrects):
        return False
    later = bill.corrects.corrected_by.filter(pk__gt=bill.pk, issue_date=bill.issue_date)
    return later.exclude(kind=Bill.Kind.CREDIT_NOTE).exists()


def _collection(bill: Bill, deadline: date) -> str:
    debit = bill.particulars.debit
    if not (debit and debit.amount):
        return ""
    text = (
        _(
            "We will charge %(amount)s to your card ending in %(ending)s on %(date)s, less "
            "anything that is paid before then."
        )
        if debit.by_card
        else _(
            "We will collect %(amount)s by direct debit from the account ending in %(ending)s on "
            "%(date)s, less anything that is paid before then."
        )
    )
    day = formats.day(collection_date(deadline))
    return text % {"amount": formats.euros(debit.amount), "ending": debit.ending, "date": day}


def remarks(bill: Bill, deadline: date) -> Iterator[Remark]:
    about = bill.particulars
    if bill.corrects:
        cancels = bill.kind == Bill.Kind.CREDIT_NOTE
        text = (
            _("This credit note cancels bill %(number)s.")
            if cancels
            else _("This bill replaces bill %(number)s.")
        )
        yield Remark(f"{text % {'number': bill.corrects.number}} {reason_in_words(about.remark)}")
    yield from (Remark(text, "paying") for text in _on_paying(bill, deadline))
    if any(line.code is Code.DEPOSIT and "new" in line.inputs for line in bill.lines):
        text = _("Your deposit has been reviewed. Your online account shows the working.")
        yield Remark(text, "deposit")
    for each in about.announcements:
        facts = {"date": formats.day(each.from_date), "text": each.text}
        if each.kind == "promotion":
            yield Remark(_("Promotion from %(date)s: %(text)s") % facts)
        elif each.text:
            yield Remark(_("Prices change from %(date)s: %(text)s") % facts)
        else:
            text = _("Your programme has new prices from %(date)s. Your online account shows them.")
            yield Remark(text % facts, "prices", each.from_date)
    if bill.kind == Bill.Kind.ESTIMATED and not bill.corrects_id:
        yield Remark(
            _(
                "This bill is an estimate. After the operator reads your meter, "
                "a settlement will take it off and bill your real use."
            )
        )


def _on_paying(bill: Bill, deadline: date) -> Iterator[str]:
    about = bill.particulars
    if deadline != bill.due_date:
        yield _(
            "This bill was sent after its issue date, "
            "so your time to pay counts from the day it was sent."
        )
    if bill.carry.moved:
        debts = (f"{formats.euros(e.owed)} ({formats.day(e.due_date)})" for e in bill.carry.moved)
        yield _("Moved debt keeps its due dates, and goes on bearing interest: %(debts)s.") % {
            "debts": ", ".join(debts)
        }
    if bill.left_to_plan:
        yield _(
            "%(amount)s of the balance is in your instalment plan. "
            "Pay that by its instalments, on their own dates."
        ) % {"amount": formats.euros(bill.left_to_plan)}
    if (overdue := about.overdue - bill.left_to_plan) > 0 and bill.amount_due > 0:
        yield _(
            "%(amount)s of the previous balance is overdue, and bears interest until it is paid."
        ) % {"amount": formats.euros(overdue)}
    if about.debit and not about.debit.amount and bill.amount_due > 0:
        yield _(
            "Any collection that we have announced still takes place, for no more than you owe. "
            "We will tell you before any other."
        )
    elif about.direct_debit and not about.debit and bill.amount_due > 0:
        yield _("You pay by direct debit. We will collect this bill shortly before its due date.")
    if bill.amount_due < 0 and bill.kind in (Bill.Kind.FINAL, Bill.Kind.CLOSING):
        yield _(
            "We will pay your credit back within a month, and within 60 days of the contract's end."
        )
