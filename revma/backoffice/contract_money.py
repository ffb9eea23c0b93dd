"""The operations on a contract's account."""

from datetime import date
from typing import Any

from django.utils.translation import gettext_lazy as _

from billing.collections import arrangements
from billing.deposits import review
from billing.insight.standing import Standing
from billing.models import LegalCase, Stay
from billing.payments import direct_debit, recording
from billing.payments.asking import ask_of
from customers.models import Contract
from revma.access.payments import check_may_record
from revma.access.powers import powers_of
from revma.access.rights import May
from revma.backoffice import contract_doubts as doubts
from revma.backoffice import contract_forms as forms
from revma.backoffice.contract_forms import adding, dated
from revma.backoffice.operations import Act, operation
from revma.backoffice.sentences import said


def _balance(sign: int) -> Any:
    def prepare(contract: Contract, today: date) -> dict[str, Any]:
        amount = sign * recording.balance_of(contract, today=today)
        return {"initial": {"amount": amount if amount > 0 else None, "day": today}}

    return prepare


def _what_is_asked(contract: Contract, today: date) -> dict[str, Any]:
    """On a plan, that is the next instalment."""
    dues = ask_of(Standing(contract, today=today)).dues
    amount = None if contract.is_incoming else dues.to_pay or dues.owed or None
    return {"initial": {"amount": amount, "day": today}}


def _with_balance(sentence: object, act: Act) -> str:
    balance = recording.balance_of(act.record, today=act.today)
    return said(sentence, amount=act.data["amount"], balance=balance)


class MoneyOperations:
    @operation(
        _("Take a payment"),
        needs=May.TAKE_CASH_OR_CARDS,
        form=forms.PaymentForm,
        prepare=_what_is_asked,
        help=_("Do not enter a bank payment that a statement will bring: it would count twice."),
        doubts=doubts.on_payment,
    )
    def pay(self, act: Act) -> Any:
        check_may_record(
            powers_of(act.request), method=act.data["method"], day=act.data["day"], today=act.today
        )
        payment = recording.record_payment(
            act.record,
            today=act.today,
            by=act.user,
            **{**act.data, "reference": act.data["reference"] or ""},
        )
        text = _("A payment of %(amount)s is recorded. The balance is now %(balance)s.")
        return _with_balance(text, act), payment

    @operation(
        _("Record a refund"),
        needs=May.MOVE_MONEY,
        form=forms.AmountForm,
        prepare=_balance(-1),
        help=_("Record it once the bank has paid it."),
    )
    def refund(self, act: Act) -> str:
        recording.refund(act.record, today=act.today, by=act.user, **act.data)
        text = _("A refund of %(amount)s is recorded. The balance is now %(balance)s.")
        return _with_balance(text, act)

    @operation(
        _("Write off debt"), needs=May.MOVE_MONEY, form=forms.WriteOffForm, prepare=_balance(1)
    )
    def write_off(self, act: Act) -> str:
        recording.write_off(act.record, today=act.today, by=act.user, **act.data)
        return _with_balance(_("%(amount)s is written off. The balance is now %(balance)s."), act)

    @operation(
        _("Move debt"),
        needs=May.MOVE_MONEY,
        form=forms.TransferForm,
        prepare=lambda c, today: {"source": c},
        help=_("Moves this debt to another contract of the customer, or pays it from its credit."),
        when=lambda c: c.customer.contracts.count() > 1,
    )
    def transfer(self, act: Act) -> str:
        arrangements.transfer_debt(source=act.record, today=act.today, **act.data)
        return said(_("%(amount)s of debt has moved to supply %(target)s."), **act.data)

    @operation(
        _("Agree an instalment plan"),
        needs=May.COLLECT_DEBTS,
        form=forms.PlanForm,
        prepare=dated("first_date", 7),
        help=_("It covers all that is overdue, and pauses collections while it is kept."),
    )
    def plan(self, act: Act) -> str:
        plan = arrangements.agree_plan(act.record, today=act.today, **act.data)
        first_date, first_amount = plan.schedule()[0]
        return said(
            _("%(amount)s will be paid in %(count)s instalments, from %(first)s by %(date)s."),
            amount=plan.amount,
            count=plan.count,
            first=first_amount,
            date=first_date,
        )

    @operation(
        _("Add operator's charge"),
        needs=May.ADD_OPERATOR_CHARGES,
        form=forms.OperatorItemForm,
        help=_("Goes on the next bill. Give works before VAT."),
        doubts=doubts.on_charge,
    )
    def operator_item(self, act: Act) -> str:
        arrangements.add_operator_item(act.record, today=act.today, **act.data)
        return for_next_bill(act, credit=act.data["credit"])

    @operation(
        _("Review the deposit"),
        needs=May.DECIDE_DEPOSITS,
        help=_("Within a year of the last review, this redoes that one."),
        when=lambda c: c.is_running,
    )
    def review_deposit(self, act: Act) -> Any:
        found = review.review_now(act.record, today=act.today)
        return said(_("The review puts the deposit at %(amount)s."), amount=found.result), found

    @operation(
        _("Set the deposit"),
        needs=May.DECIDE_DEPOSITS,
        form=forms.DepositForm,
        doubts=doubts.on_deposit,
        when=lambda c: c.is_running,
    )
    def set_deposit(self, act: Act) -> str:
        amount, reason = act.data["amount"], act.data["reason"] or ""
        review.set_deposit(act.record, amount=amount, reason=reason, today=act.today)
        text = _("The deposit is now %(amount)s. Any difference goes on the coming bills.")
        return said(text, amount=amount)

    @operation(
        _("Cancel direct debit"),
        needs=May.CANCEL_MANDATES,
        when=lambda c: c.mandates.filter(revoked_date=None).exists(),
    )
    def revoke_mandate(self, act: Act) -> Any:
        direct_debit.revoke_mandate(act.record, today=act.today)
        return _("The mandate is cancelled. The customer now pays each bill themselves.")

    @operation(
        _("Record a stay"),
        needs=May.COLLECT_DEBTS,
        form=forms.StayForm,
        prepare=adding(Stay),
        help=_("An order by a court or authority that forbids disconnection and termination."),
        doubts=doubts.on_stay,
    )
    def add_stay(self, act: Act) -> str:
        return stay_saved(act.form.save())

    @operation(
        _("Record a legal case"),
        needs=May.COLLECT_DEBTS,
        form=forms.LegalCaseForm,
        prepare=adding(LegalCase),
        doubts=doubts.on_day("date", back=1825),
    )
    def add_legal_case(self, act: Act) -> str:
        case = act.form.save()
        text = _("The legal case %(reference)s of %(date)s is recorded.")
        return said(text, reference=case.reference, date=case.date)


def stay_saved(stay: Stay) -> str:
    if stay.until_date:
        text = _("The stay by %(authority)s holds from %(first)s to %(last)s.")
    else:
        text = _("The stay by %(authority)s holds from %(first)s, with no end.")
    return said(text, authority=stay.ordered_by, first=stay.from_date, last=stay.until_date)


def for_next_bill(act: Act, *, credit: bool) -> str:
    if credit:
        return said(_("The next bill will credit %(amount)s."), amount=act.data["amount"])
    return said(_("The next bill will charge %(amount)s."), amount=act.data["amount"])
