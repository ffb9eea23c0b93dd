"""What a customer should do now: their dues, and where their contract has got to."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum, auto
from functools import cached_property

from billing.deposits.refunds import RefundDue, refunds_due
from billing.insight.dues import Dues, Step
from billing.insight.standing import Offer, Standing
from billing.models import CollectionStep, OnlineOrder, Refund
from billing.payments.asking import Ask, ask_of
from common.periods import ATHENS, DAY, instant
from customers.models import Contract


class Phase(StrEnum):
    AWAITING = auto()
    SUPPLIED = auto()
    LEAVING = auto()
    # The day of leaving has passed, and the operator has yet to read the meter.
    LAST_READING_TO_COME = auto()
    FINAL_BILL_TO_COME = auto()
    ENDED = auto()
    CANCELLED = auto()


def phase_of(contract: Contract, *, has_final_bill: bool, today: date) -> Phase:
    if contract.stage == Contract.Stage.CANCELLED:
        return Phase.CANCELLED
    if contract.stage == Contract.Stage.AWAITING:
        return Phase.AWAITING
    if contract.end_date:
        return Phase.ENDED if has_final_bill else Phase.FINAL_BILL_TO_COME
    if contract.leave_date:
        return Phase.LEAVING if today <= contract.leave_date else Phase.LAST_READING_TO_COME
    return Phase.SUPPLIED


@dataclass
class NextStep:
    """The home page, the payments page and a bill's page all show this one answer."""

    contract: Contract
    standing: Standing
    ask: Ask
    phase: Phase

    @property
    def dues(self) -> Dues:
        return self.ask.dues

    @property
    def has_ended(self) -> bool:
        return self.phase in (Phase.FINAL_BILL_TO_COME, Phase.ENDED, Phase.CANCELLED)

    @property
    def is_closed(self) -> bool:
        """No more bills for use will come."""
        return self.phase in (Phase.ENDED, Phase.CANCELLED)

    @property
    def notice_waits(self) -> bool:
        leaves = self.phase in (Phase.LEAVING, Phase.LAST_READING_TO_COME)
        return leaves and self.contract.notice_waits_for_payment and self.standing.overdue > 0

    @cached_property
    def offer(self) -> Offer | None:
        """A bill earns nothing behind a plan's older debt, and has no last day until it is sent."""
        bill = self.standing.offering_bill
        if not bill or self.ask.bills_in_plan or self.dues.of_bill(bill.demand.id).waiting:
            return None
        return self.standing.offer

    @property
    def offer_is_collected(self) -> bool:
        return self.offer is not None and self.ask.collects_by(self.offer.pay_by_date)

    @cached_property
    def refund_due(self) -> RefundDue | None:
        if not (self.is_closed and self.dues.step is Step.IN_CREDIT):
            return None
        own = Contract.objects.filter(pk=self.contract.pk)
        return next(iter(refunds_due(today=self.dues.today, contracts=own)), None)

    @cached_property
    def refunds(self) -> list[Refund]:
        on_their_way = (Refund.Status.APPROVED, Refund.Status.SENT)
        return list(self.contract.refunds.filter(status__in=on_their_way))

    @cached_property
    def unconfirmed(self) -> list[OnlineOrder]:
        """The customer's own online payments that their bank has yet to answer for."""
        since = instant(self.dues.today - DAY, ATHENS)
        own = self.contract.online_orders.filter(mandate=None, created_at__gte=since)
        return list(own.filter(state=OnlineOrder.State.PENDING))

    @cached_property
    def faces_disconnection(self) -> bool:
        if not (self.dues.overdue and self.contract.is_running):
            return False
        steps = self.contract.collection_steps.filter(status=CollectionStep.Status.CONFIRMED)
        latest = steps.order_by("pk").last()
        return latest is not None and latest.kind == CollectionStep.Kind.DISCONNECTION


def next_step(contract: Contract, standing: Standing) -> NextStep:
    ended = standing.facts.position().ended
    phase = phase_of(contract, has_final_bill=ended, today=standing.today)
    return NextStep(contract, standing, ask_of(standing), phase)
