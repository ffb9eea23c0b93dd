"""What a clerk needs of a contract during a call."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Model
from django.http import HttpRequest
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from billing.corrections.opening import open_corrections
from billing.documents.working import title
from billing.insight.comparison import exit_cost
from billing.insight.standing import Standing
from billing.models import BankLine, CollectionStep, LegalCase, TakeOver
from billing.payments.asking import Ask, ask_of
from common.refusals import Refusal
from common.wording import in_words
from customers.contracts.mending import booked_change
from customers.models import Contract, Note, Reading
from revma.backoffice import timeline
from revma.backoffice.contract_papers import paper_links
from revma.backoffice.links import list_of, page_of
from revma.backoffice.sentences import said
from revma.glossary import ENDINGS
from tariffs.loading import load_programmes
from tariffs.pricing.lines import CannotPrice


class Flag(NamedTuple):
    """Something that is pending or, if `bad`, wrong."""

    text: str
    url: str = ""
    bad: bool = False


def state_of(contract: Contract) -> str:
    if contract.is_incoming:
        return _("Waits to be taken over")
    if contract.stage != Contract.Stage.SUPPLIED:
        return contract.get_stage_display()
    if contract.end_date:
        return pgettext("contract", "Ended")
    return _("Under notice") if contract.leave_date else pgettext("contract", "Running")


def context(request: HttpRequest, contract: Contract, *, today: date) -> dict[str, Any]:
    standing = Standing(contract, today=today)
    ask = ask_of(standing)
    flags = [
        *_of_billing(contract),
        *_of_the_term(contract, standing, today),
        *_of_money(contract, ask),
        *_of_requests(contract, today),
    ]
    notes = Note.objects.filter(contract__customer=contract.customer_id)
    return {
        "customer": contract.customer,
        "state": state_of(contract),
        "has_login": contract.customer.accesses.filter(holder=True).exists(),
        "others": contract.customer.contracts.exclude(pk=contract.pk).count(),
        "standing": standing,
        "dues": ask.dues,
        "coming": [each for each in ask.dues.asked if each.due_date >= today],
        "last_payment": contract.payments.standing()
        .filter(amount__gt=0, date__lte=today)
        .exclude(method="write_off")
        .order_by("date", "pk")
        .last(),
        "mandate": ask.mandate,
        "collections": ask.collections,
        "flags": sorted(flags, key=lambda flag: not flag.bad),
        "pinned": notes.filter(pinned=True).select_related("author").order_by("-pk"),
        "marks": [
            (_mark(each), page_of(each))
            for rows in (contract.social_statuses, contract.stays, contract.legal_cases)
            for each in rows.all()
        ],
        "papers": list(paper_links(request, contract)),
        **_programme(contract, today),
        **timeline.context(request, [contract], today=today, asks=[ask]),
    }


def _mark(record: Model) -> str:
    """A legal case is known only by its reference."""
    kind = capfirst(record._meta.verbose_name)
    return f"{kind}: {record}" if isinstance(record, LegalCase) else str(record)


def _programme(contract: Contract, today: date) -> dict[str, Any]:
    programmes = load_programmes()
    shown: dict[str, Any] = {"programme": programmes.get(contract.programme_on(today, programmes))}
    if contract.is_running:
        with suppress(Refusal, CannotPrice):
            shown["term_end"] = contract.stretch_on(today, programmes).term_end
            shown["exit_fee"] = exit_cost(contract, last_day=today, today=today)
    return shown


def _about(record: Model, sentence: str, *, bad: bool = False, **values: object) -> Flag:
    return Flag(said(sentence, **values), page_of(record), bad)


def _of_billing(contract: Contract) -> Iterator[Flag]:
    if contract.is_incoming:
        text = _("The earlier system still bills it, and Revma does not write to its customer.")
        yield Flag(text, list_of(TakeOver))
    elif (day := contract.end_date) and contract.stage == Contract.Stage.SUPPLIED:
        billed = contract.bills.settlements().filter(last_day__gte=day).exists()
        if not (billed or contract.settled_elsewhere == day):
            yield Flag(_("The final bill has not been issued yet, so the balance will change."))
    if hold := getattr(contract, "hold", None):
        text = _("A bill was held on %(date)s: %(reason)s")
        yield _about(hold, text, bad=True, date=hold.run_date, reason=in_words(hold.reason))
    readings = contract.readings.order_by("date", "pk")
    corrected = readings.filter(status=Reading.Status.SUPERSEDED).exclude(kind=Reading.Kind.SELF)
    if (day := contract.settled_elsewhere) and (wrong := corrected.filter(date=day).last()):
        text = _(
            "The reading of %(date)s was corrected from %(reading)s. "
            "If the earlier system billed that figure, credit the difference by hand."
        )
        yield _about(wrong, text, bad=True, date=wrong.date, reading=wrong.day)
    for each in readings.filter(status=Reading.Status.WAITING):
        yield _about(each, _("The reading of %(date)s waits for a decision."), date=each.date)
    for correction in open_corrections(contract):
        yield _about(correction, _("A correction is open: %(what)s"), what=correction)
    for bill in contract.bills.filter(delivery__state="failed").defer("lines", "carry"):
        yield _about(bill, _("Bill %(number)s could not be e-mailed."), bad=True, number=bill)
    for charge in contract.pending_charges.all():
        text = _("For a coming bill: %(what)s, %(amount)s.")
        yield Flag(said(text, what=title(charge.line), amount=charge.line.amount))


def _of_the_term(contract: Contract, standing: Standing, today: date) -> Iterator[Flag]:
    if booked := booked_change(contract, today=today):
        text = _("A change to %(programme)s is booked for %(date)s.")
        yield Flag(said(text, programme=booked.programme.name, date=booked.start_date))
    if contract.is_running and contract.leave_date:
        text = _("Notice takes effect on %(date)s. Reason: %(why)s.")
        text = said(text, date=contract.leave_date, why=ENDINGS.get(contract.ending, "–"))
        if standing.overdue and contract.notice_waits_for_payment:
            text += " " + _("It waits until the overdue bills are paid.")
        yield Flag(text)
    if contract.is_running and contract.breach_date:
        text = _("Notice of a breach was given on %(date)s.")
        yield Flag(said(text, date=contract.breach_date), bad=True)
    for order in contract.operator_orders.exclude(state__in=("done", "cancelled")):
        text = _("Order to the operator: %(kind)s (%(state)s).")
        bad = order.kind == "disconnection" or order.state == "refused"
        yield _about(
            order, text, bad=bad, kind=order.get_kind_display(), state=order.get_state_display()
        )


def _of_money(contract: Contract, ask: Ask) -> Iterator[Flag]:
    steps = contract.collection_steps.order_by("pk")
    for step in steps.filter(status=CollectionStep.Status.PROPOSED):
        text = _("Proposed on %(date)s: %(step)s.")
        yield _about(step, text, bad=True, date=step.proposed_date, step=step.get_kind_display())
    taken = steps.filter(status=CollectionStep.Status.CONFIRMED).last()
    if taken and taken.kind == CollectionStep.Kind.DISCONNECTION and contract.is_running:
        text = _("Disconnection for debt was confirmed on %(date)s.")
        yield _about(taken, text, bad=True, date=taken.decided_date or taken.proposed_date)
    if ask.plan and (due := next((each for each in ask.dues.debts if each.instalment), None)):
        text = _(
            "Instalment plan for %(amount)s, in %(count)s instalments. "
            "The next is %(part)s, by %(date)s."
        )
        terms = {"amount": ask.plan.amount, "count": ask.plan.count}
        missed = due.due_date < ask.dues.today
        yield Flag(said(text, part=due.amount, date=due.due_date, **terms), bad=missed)
    for mandate in contract.mandates.filter(revoked_date=None).exclude(problem=""):
        text = _("The mandate cannot be used, so the customer must sign another: %(problem)s")
        yield Flag(said(text, problem=in_words(mandate.problem)), bad=True)
    for line in BankLine.objects.filter(place=BankLine.Place.DOUBT, contract=contract):
        yield _about(line, _("A likely duplicate waits: %(what)s"), what=line)
    for refund in contract.refunds.filter(status__in=("requested", "approved", "sent")):
        text = _("Refund of %(amount)s: %(state)s.")
        yield _about(refund, text, amount=refund.amount, state=refund.get_status_display())
    for review in contract.deposit_reviews.filter(status="waiting"):
        text = _("A deposit of %(amount)s waits for a decision.")
        yield _about(review, text, amount=review.result)


def _of_requests(contract: Contract, today: date) -> Iterator[Flag]:
    for case in contract.cases.filter(answered_date=None):
        yield _about(
            case,
            _("Request %(number)s (%(kind)s), to be answered by %(date)s."),
            bad=case.answer_by_date < today,
            kind=case.get_kind_display(),
            number=case.number,
            date=case.answer_by_date,
        )
    for note in contract.notes.to_follow_up().select_related("owner").order_by("due_date"):
        text = _("Follow-up on %(date)s, for %(owner)s: %(what)s")
        late = bool(note.due_date and note.due_date < today)
        yield _about(note, text, bad=late, date=note.due_date, owner=note.owner or "–", what=note)
