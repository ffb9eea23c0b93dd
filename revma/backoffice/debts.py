"""Collection steps and deposit reviews, which the system proposes and a person decides."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.collections.steps import (
    can_withdraw_step,
    confirm_step,
    disconnection_was_lodged,
    withdraw_step,
)
from billing.deposits.formula import LARGEST_DEPOSIT
from billing.deposits.review import decide_review
from billing.models import CollectionStep, DepositReview
from common.money import cents
from common.refusals import Refusal
from revma.access.rights import May
from revma.backoffice import doubts
from revma.backoffice.columns import (
    ProgrammeFilter,
    RecordAdmin,
    customer_column,
    euros,
    headed,
    supply_column,
)
from revma.backoffice.contract_forms import DepositForm
from revma.backoffice.desk import Act, euros_column, operation
from revma.backoffice.filters import date_filter
from revma.backoffice.sentences import said

Kind = CollectionStep.Kind
_CONFIRMED: dict[str, Any] = {
    Kind.DISCONNECTION: _(
        "The disconnection of %(supply)s, for %(amount)s overdue, is confirmed. "
        "Its order waits to be lodged with the operator."
    ),
    Kind.TERMINATION: _("The contract of %(supply)s is terminated, for %(amount)s overdue."),
    Kind.RECONNECTION: _("The reconnection of %(supply)s is confirmed, and the customer is told."),
}


@admin.register(CollectionStep)
class CollectionStepAdmin(RecordAdmin):
    contract_path = "contract"
    list_display = [
        *("kind", supply_column, customer_column, headed("proposed_date", _("Date"))),
        *(euros_column("overdue", _("Amount")), "status", headed("decided_date", _("Decided"))),
    ]
    list_select_related = ["contract__customer"]
    list_filter = [
        "status",
        "kind",
        date_filter("proposed_date", title=_("Date")),
        ProgrammeFilter,
    ]
    fields = [
        *("contract", "holder", "kind", "status", "its_overdue"),
        *("proposed_date", "decided_date", "decided_by", "notice"),
    ]

    its_overdue = euros("overdue", _("Overdue debt"))

    @operation(
        _("Confirm"),
        needs=May.COLLECT_DEBTS,
        help=_(
            "The account is checked again, and the customer is told. "
            "The order then waits under Orders to the operator."
        ),
        when=lambda step: step.status == CollectionStep.Status.PROPOSED,
        bulk=True,
    )
    def confirm(self, act: Act) -> str:
        step = act.record
        if step.kind == Kind.TERMINATION and not disconnection_was_lodged(step.contract):
            raise Refusal(gettext("The order to disconnect has not been lodged. Lodge it first."))
        confirm_step(step, today=act.today, by=act.user)
        return said(_CONFIRMED[step.kind], supply=step.contract, amount=step.overdue)

    @operation(
        _("Withdraw the order"),
        needs=May.COLLECT_DEBTS,
        help=_("For one given by mistake. The customer is told, and the order is to be recalled."),
        when=can_withdraw_step,
    )
    def withdraw(self, act: Act) -> str:
        withdraw_step(act.record, today=act.today, by=act.user)
        sentence = gettext("The order for %(supply)s is withdrawn, and the customer is told.")
        return said(sentence, supply=act.record.contract)


def _waits(review: DepositReview) -> bool:
    return review.status == DepositReview.Status.WAITING


def _proposal(review: DepositReview) -> Decimal:
    return review.result or cents(review.working.average)


def _proposed(review: DepositReview, today: date) -> dict[str, Any]:
    return {"initial": {"amount": _proposal(review)}}


def _unlike_the_proposal(act: Act) -> Iterator[str]:
    if (amount := act.data["amount"]) <= LARGEST_DEPOSIT:
        yield from doubts.unlike(_("Deposit"), amount, usual=_proposal(act.record), times=2)


def _set(act: Act, amount: Decimal, reason: str = "") -> str:
    decide_review(act.record, amount=amount, reason=reason, today=act.today, by=act.user)
    sentence = gettext(
        "The deposit of %(supply)s is now %(amount)s. Any difference goes on the next bill."
    )
    return said(sentence, supply=act.record.contract, amount=amount)


@admin.register(DepositReview)
class DepositReviewAdmin(RecordAdmin):
    contract_path = "contract"
    list_display = [supply_column, customer_column, "date", "before", "its_result", "status"]
    list_select_related = ["contract__customer"]
    list_filter = ["status", date_filter("date"), ProgrammeFilter]
    fields = ["contract", "holder", "date", "status", "decided_by"]
    panel = "desk/panels/deposit_review.html"

    its_result = euros("result", _("Recalculated deposit"))
    before = euros("working.current", _("Earlier deposit"))

    @operation(
        _("Approve the result"),
        needs=May.DECIDE_DEPOSITS,
        help=_("The deposit becomes what the review worked out, and the customer is told."),
        when=lambda review: _waits(review) and review.result,
        bulk=True,
    )
    def adopt(self, act: Act) -> str:
        return _set(act, act.record.result)

    @operation(
        _("Set the amount"),
        needs=May.DECIDE_DEPOSITS,
        form=DepositForm,
        prepare=_proposed,
        help=_("The difference goes on the next bill, and the customer is told."),
        when=_waits,
        doubts=_unlike_the_proposal,
    )
    def approve(self, act: Act) -> str:
        return _set(act, act.data["amount"], act.data["reason"] or "")

    @operation(_("Leave the deposit as it is"), needs=May.DECIDE_DEPOSITS, when=_waits, bulk=True)
    def decline(self, act: Act) -> str:
        decide_review(act.record, amount=None, today=act.today, by=act.user)
        contract = act.record.contract
        sentence = gettext("The deposit of %(supply)s stays at %(amount)s.")
        return said(sentence, supply=contract, amount=contract.deposit_required)
