"""The operations on a payment that tie it to the bank."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import Min
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from billing import ledger
from billing.models import BankLine, Payment
from billing.payments import suspense
from billing.payments.bank import deciding, payouts
from common.money import ZERO, total
from common.periods import DAY, Period
from revma.access.rights import May
from revma.backoffice import payment_forms as forms
from revma.backoffice.desk import Act, operation
from revma.backoffice.sentences import said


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


def confirm_claims(line: BankLine, act: Act) -> str:
    """Let the bank's amount confirm what the form chose, and say so."""
    claims, charges = act.form.claims, act.data["charges"] or ZERO
    deciding.confirm_claims(line, claims, charges=charges)
    sentence = ngettext(
        "%(amount)s at the bank confirms %(count)s payment. Charges: %(charges)s.",
        "%(amount)s at the bank confirms %(count)s payments. Charges: %(charges)s.",
        len(claims),
    )
    return said(sentence, amount=abs(line.amount), count=len(claims), charges=charges)


def doubted_charges(act: Act) -> Iterator[str]:
    return forms.high_charges(act.data["charges"], act.form.claims, amount=act.record.amount)


def _confirm(act: Act) -> Any:
    line = _line_of(act.record)
    return confirm_claims(line, act), line.entry


def _doubted_shares(act: Act) -> Iterator[str]:
    shares = act.form.shares
    if total(amount for _contract, amount in shares) <= act.record.amount:
        for contract, amount in shares:
            # A share that stays where the whole already is adds nothing there.
            if contract != act.record.contract:
                yield from forms.above_the_debt(contract, amount, today=act.today)


class PlacingOperations:
    @operation(
        _("Split"),
        needs=May.MOVE_MONEY,
        form=forms.SplitForm,
        prepare=lambda payment, today: {"payment": payment},
        help=_("Each share counts from the payment's own date. Any rest waits to be matched."),
        when=suspense.can_split,
        doubts=_doubted_shares,
    )
    def split(self, act: Act) -> str:
        pieces = suspense.split(act.record, act.form.shares, by=act.user)
        shares = (
            said(gettext("%(amount)s to %(supply)s"), amount=each.amount, supply=each.contract)
            if each.contract
            else said(gettext("%(amount)s still to be matched"), amount=each.amount)
            for each in pieces
        )
        sentence = gettext("%(amount)s is split: %(shares)s.")
        return said(sentence, amount=act.record.amount, shares=", ".join(shares))

    @operation(
        _("Not a customer's"),
        needs=May.MOVE_MONEY,
        form=forms.SetAsideForm,
        help=_("For interest, a transfer between our own accounts, or any other money of ours."),
        when=_waits,
        bulk=True,
    )
    def set_aside(self, act: Act) -> str:
        suspense.set_aside(act.record, by=act.user, **act.data)
        sentence = (
            gettext("%(amount)s is booked as the counter's takings, paid in.")
            if act.data["takings"]
            else gettext("%(amount)s is booked as money that is no customer's.")
        )
        return said(sentence, amount=act.record.amount)

    @operation(
        _("It is our direct debits"),
        needs=May.MOVE_MONEY,
        form=forms.ClaimsForm,
        prepare=lambda payment, today: {"line": _line_of(payment)},
        help=_("If some of a batch were rejected, import the bank's report of that first."),
        when=_may_confirm(ledger.DEBIT_CLEARING),
        doubts=doubted_charges,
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
        doubts=doubted_charges,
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
        waiting = act.record
        if waiting.status == Payment.Status.SET_ASIDE:
            suspense.bring_back(waiting)
        else:
            waiting = suspense.keep_after_all(waiting, by=act.user)
        return said(
            gettext("%(amount)s waits to be matched again."), amount=waiting.amount
        ), waiting

    @operation(
        _("Confirm by hand"),
        needs=May.MOVE_MONEY,
        help=_("Only if you have seen it at the bank, and its statement will not be imported."),
        when=lambda payment: payment.awaited,
        bulk=True,
    )
    def confirm(self, act: Act) -> str:
        deciding.confirm_by_hand(act.record)
        sentence = gettext(
            "%(amount)s of %(date)s is confirmed, and no longer awaited at the bank."
        )
        return said(sentence, amount=abs(act.record.amount), date=act.record.date)
