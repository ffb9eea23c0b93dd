"""The forms with which staff place money."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.db.models import Count, Min, Sum
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing import ledger
from billing.models import BankLine, Debit, Payment, Refund
from billing.payments.bank import payouts
from billing.payments.matching import suggestions
from billing.payments.recording import balance_of
from common import formats
from common.database import exact
from common.money import ZERO, total
from common.periods import Period
from common.refusals import Refusal
from customers.models import Contract
from revma import fields
from revma.backoffice.finding import find_contracts
from revma.backoffice.sentences import said

_SHARES = range(1, 7)
_MOST_OFFERED = 40
_USUAL_CREDIT = Decimal(100)
_USUAL_CHARGES, _USUAL_SHARE_IN_CHARGES = Decimal(5), Decimal("0.05")


def one_contract(text: str) -> Contract:
    found = list(find_contracts(text)[:2])
    if not found:
        raise Refusal(gettext("It finds no contract. Give the payment code."))
    if len(found) > 1:
        raise Refusal(gettext("It finds several contracts. Give the payment code."))
    return found[0]


def above_the_debt(contract: Contract, amount: Decimal, *, today: date) -> Iterator[str]:
    """Customers round up and pay ahead, but seldom by more than the debt itself."""
    owed = max(ZERO, balance_of(contract, today=today))
    if amount - owed > max(owed, _USUAL_CREDIT):
        sentence = gettext(
            "%(amount)s is far above the %(owed)s that %(name)s owes for %(supply)s."
        )
        yield said(sentence, amount=amount, owed=owed, name=contract.customer.name, supply=contract)


def high_charges(
    charges: Decimal | None, claims: list[Payment], *, amount: Decimal
) -> Iterator[str]:
    """Charges that do not explain the bank's `amount` are refused, so they are not doubted."""
    gross = total(each.amount for each in claims)
    usual = max(_USUAL_CHARGES, abs(gross) * _USUAL_SHARE_IN_CHARGES)
    if charges and charges > usual and gross - charges == amount:
        sentence = gettext(
            "Charges of %(charges)s on %(amount)s are unusual. They are usually below %(usual)s."
        )
        yield said(sentence, charges=charges, amount=abs(gross), usual=usual)


class ReasonForm(forms.Form):
    reason = fields.text_field(200, label=_("Reason"))


class SplitForm(forms.Form):
    own_template = "desk/parts/placing.html"

    def __init__(self, *args: Any, payment: Payment, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        suggested = [contract for contract, _why in suggestions(payment)]
        for number in _SHARES:
            known = suggested[number - 1] if number <= len(suggested) else None
            self.fields[f"contract_{number}"] = fields.ReadField(
                one_contract,
                label=gettext("Payment code or supply number %(number)s") % {"number": number},
                required=False,
                initial=known and known.payment_code,
                help_text=f"{known.customer.name}, {known.supply_number}" if known else "",
            )
            self.fields[f"amount_{number}"] = fields.money_field(
                label=_("Amount, €"), required=False
            )

    def clean(self) -> None:
        for number in _SHARES if not self.errors else ():
            if (
                self.cleaned_data[f"amount_{number}"]
                and not self.cleaned_data[f"contract_{number}"]
            ):
                self.add_error(f"contract_{number}", gettext("Say whose this amount is."))

    @property
    def shares(self) -> list[tuple[Contract, Decimal]]:
        rows = (
            (self.cleaned_data[f"contract_{n}"], self.cleaned_data[f"amount_{n}"]) for n in _SHARES
        )
        return [(contract, amount) for contract, amount in rows if amount]


class SetAsideForm(forms.Form):
    takings = forms.BooleanField(
        label=_("It is the counter's cash or cards, paid in"), required=False
    )


class ClaimsForm(forms.Form):
    """Offers the batches that are awaited, and the single debits or refunds nearest in amount."""

    awaited = forms.ChoiceField(label=_("What it pays"), widget=forms.RadioSelect)
    charges = fields.money_field(label=_("The bank's charges, €"), required=False)

    def __init__(self, *args: Any, line: BankLine, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        incoming = line.amount > 0
        clearing = ledger.DEBIT_CLEARING if incoming else ledger.OUTGOING_CLEARING
        self._awaited = Payment.objects.filter(awaited=True, clearing=clearing)
        self._batch = f"{(Debit if incoming else Refund)._meta.model_name}__batch_id"
        batches = self._awaited.values_list(self._batch).annotate(
            day=Min("date"), count=Count("pk"), sum=Sum("amount")
        )
        text = gettext("%(count)s of %(date)s, together %(amount)s")
        choices = [
            (
                f"batch {name}",
                text
                % {
                    "count": count,
                    "date": formats.day(day),
                    "amount": formats.euros(exact(amount)),
                },
            )
            for name, day, count, amount in batches.order_by("day")[:_MOST_OFFERED]
            if name and count > 1
        ]
        singles = self._awaited.filter(amount__gte=line.amount).order_by("amount", "date")
        for each in singles.select_related("contract")[:_MOST_OFFERED]:
            about = (
                each.contract or each.payer,
                formats.day(each.date),
                formats.euros(each.amount),
            )
            choices.append((f"one {each.pk}", ", ".join(map(str, about))))
        self.fields["awaited"].choices = choices  # type: ignore[attr-defined]

    @property
    def claims(self) -> list[Payment]:
        kind, name = self.cleaned_data["awaited"].split(" ", 1)
        return list(self._awaited.filter(**{self._batch if kind == "batch" else "pk": name}))


class PayoutForm(forms.Form):
    first_day = fields.day_field(label=_("First day of its takings"))
    last_day = fields.day_field(label=_("Last day of its takings"))
    charges = fields.money_field(label=_("The gateway's fees, €"), required=False)

    def clean(self) -> None:
        if not self.errors and self.cleaned_data["last_day"] < self.cleaned_data["first_day"]:
            self.add_error("last_day", gettext("It is before the first day."))

    @property
    def claims(self) -> list[Payment]:
        days = Period(self.cleaned_data["first_day"], self.cleaned_data["last_day"])
        return list(payouts.awaited(days))
