"""The operations on a payment that tie it to the bank."""

from datetime import date
from typing import Any

from django.db.models import Min
from django.utils.translation import gettext_lazy as _

from billing import ledger
from billing.models import BankLine, Payment
from billing.payments import suspense
from billing.payments.bank import deciding, payouts
from common.money import ZERO
from common.periods import DAY, Period
from revma.access.rights import May
from revma.backoffice import payment_forms as forms
from revma.backoffice.desk import Act, operation


def _waits(payment: Payment) -> bool:
    return payment.status == Payment.Status.UNMATCHED


def _line_of(payment: Payment) -> BankLine:
    return payment.lines.get(place=BankLine.Place.PAYMENT)


def _may_confirm(clearing: str) -> Any:
    def applies(payment: Payment) -> bool:
        from_the_bank = (
            _waits(payment) and payment.lines.filter(place=BankLine.Place.PAYMENT).exists()
        )
        return from_the_bank and Payment.objects.filter(awaited=True, clearing=clearing).exists()

    return applies


def _takings_before(payment: Payment, today: date) -> dict[str, Any]:
    first_day = payouts.awaited(Period(date.min, today)).aggregate(day=Min("date"))["day"]
    return {"initial": {"first_day": first_day, "last_day": payment.date - DAY}}


def _confirm(act: Act) -> Any:
    line = _line_of(act.record)
    deciding.confirm_claims(line, act.form.claims, charges=act.data["charges"] or ZERO)
    return line.entry


class PlacingOperations:
    @operation(
        _("Split"),
        needs=May.MOVE_MONEY,
        form=forms.SplitForm,
        prepare=lambda payment, today: {"payment": payment},
        help=_("Each share counts from the payment's own date. Any rest waits to be matched."),
        when=suspense.can_split,
    )
    def split(self, act: Act) -> None:
        suspense.split(act.record, act.form.shares, by=act.user)

    @operation(
        _("Not a customer's"),
        needs=May.MOVE_MONEY,
        form=forms.SetAsideForm,
        help=_("For interest, a transfer between our own accounts, or any other money of ours."),
        when=_waits,
    )
    def set_aside(self, act: Act) -> None:
        suspense.set_aside(act.record, by=act.user, **act.data)

    @operation(
        _("It is our direct debits"),
        needs=May.MOVE_MONEY,
        form=forms.ClaimsForm,
        prepare=lambda payment, today: {"line": _line_of(payment)},
        help=_("If some of a batch were rejected, import the bank's report of that first."),
        when=_may_confirm(ledger.DEBIT_CLEARING),
    )
    def debits(self, act: Act) -> Any:
        return _confirm(act)

    @operation(
        _("It is the gateway's payout"),
        needs=May.MOVE_MONEY,
        form=forms.PayoutForm,
        prepare=_takings_before,
        help=_("Take the days and the fees from the gateway's own statement."),
        when=_may_confirm(ledger.GATEWAY_CLEARING),
    )
    def payout(self, act: Act) -> Any:
        return _confirm(act)

    @operation(
        _("Put back in the queue"),
        needs=May.MOVE_MONEY,
        help=_("It waits to be matched again."),
        when=lambda each: (
            each.status == Payment.Status.SET_ASIDE or suspense.is_to_be_sent_back(each)
        ),
    )
    def bring_back(self, act: Act) -> Any:
        if act.record.status == Payment.Status.SET_ASIDE:
            return suspense.bring_back(act.record)
        return suspense.keep_after_all(act.record, by=act.user)

    @operation(
        _("Confirm by hand"),
        needs=May.MOVE_MONEY,
        help=_("Only if you have seen it at the bank, and its statement will not be imported."),
        when=lambda payment: payment.awaited,
    )
    def confirm(self, act: Act) -> None:
        deciding.confirm_by_hand(act.record)
