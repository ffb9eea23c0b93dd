"""What the take-over's files have no place for, so that a person can carry it over."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from django.db.models import Q
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing import models
from billing.documents import working
from billing.drafting.facts import RunFacts
from billing.drafting.history import already_given
from billing.takeover import reckoning
from billing.takeover.histories import History
from common import formats
from common.database import sum_money
from common.money import total
from customers.models import Contract, Note
from tariffs.pricing.lines import CannotPrice

_OPEN: list[tuple[Any, Q, str]] = [
    (models.InstalmentPlan, Q(ended_date=None), gettext_noop("It has an instalment plan.")),
    (
        models.InstalmentPlan,
        Q(interest_free=True),
        gettext_noop("Some of its debt is free of interest."),
    ),
    (
        models.Bill,
        Q(delivery__interest_waived=True),
        gettext_noop("Some of its debt is free of interest."),
    ),
    (models.Stay, Q(), gettext_noop("It has a stay, a legal case or a collection step.")),
    (models.LegalCase, Q(), gettext_noop("It has a stay, a legal case or a collection step.")),
    (
        models.CollectionStep,
        Q(status="confirmed"),
        gettext_noop("It has a stay, a legal case or a collection step."),
    ),
    (Note, Q(), gettext_noop("It has notes, which their own list can export.")),
    (models.Case, Q(answered_date=None), gettext_noop("It has a request with no answer.")),
    (
        models.Mandate,
        Q(revoked_date=None) & ~Q(card_transaction=""),
        gettext_noop("It has a standing order on a card."),
    ),
    (
        models.Refund,
        Q(status__in=("requested", "approved", "sent")),
        gettext_noop("A refund is under way."),
    ),
    (
        models.Payment,
        Q(awaited=True, status="matched"),
        gettext_noop("A payment that it counts has not reached the bank yet."),
    ),
    (
        models.TouchedContract,
        Q(applied=False) & ~Q(correction__status="dismissed"),
        gettext_noop("A correction of its bills is open."),
    ),
    (models.Release, Q(), gettext_noop("An unusual bill was released, and may be held again.")),
]


class LeftOut:
    def __init__(self, customer_ids: Sequence[int], run: RunFacts) -> None:
        self._run = run
        self._open: dict[int, dict[str, None]] = defaultdict(dict)
        for model, condition, what in _OPEN:
            rows = model.objects.filter(condition, contract__customer__in=customer_ids)
            for key in rows.values_list("contract", flat=True):
                self._open[key][_(what)] = None

    @staticmethod
    def of_the_book() -> Iterator[str]:
        if amount := sum_money(models.Payment.objects.filter(status="unmatched")):
            yield _("Money that waits to be matched: %(amount)s.") % {
                "amount": formats.euros(amount)
            }

    def whole(self, history: History) -> list[str]:
        """Return why the contract is in no file, if it is not."""
        contract, balance = history.contract, formats.euros(history.facts.balance())
        if contract.is_incoming:
            return [_("The whole contract, which still waits to be taken over.")]
        if contract.stage != Contract.Stage.SUPPLIED:
            return [
                _("The whole contract, with no supply yet. Balance: %(amount)s.")
                % {"amount": balance}
            ]
        if history.facts.awaits_correction:
            return [
                _("The whole contract, until the correction of its first or last day is applied.")
            ]
        if not history.facts.addressee.name:
            return [_("The whole contract, whose customer has been anonymised.")]
        return []

    def parts(self, history: History, of_customer: Sequence[History]) -> list[str]:
        facts, causes = history.facts, list(self._open[history.contract.pk])
        for each in facts.pending:
            text = _("For its next bill: %(title)s, %(amount)s.")
            amount = formats.euros(each.line.amount)
            causes.append(text % {"title": working.title(each.line), "amount": amount})
        with suppress(CannotPrice):
            causes += self._not_yet_billed(history, [e for e in of_customer if e is not history])
        if any(each.method == "recovery" for each in history.payments):
            causes.append(_("A write-off goes as a credit, which later payments do not recover."))
        if any(each.kept_prices for each in facts.enrolments):
            causes.append(_("Its term keeps prices that the programme no longer lists."))
        if any(each.carry.costed for each in facts.account.bills[-6:]):
            causes.append(_("Its provisional wholesale costs will not be trued up."))
        if history.contract.breach_date:
            causes.append(_("It has had notice of a breach."))
        return causes

    def _not_yet_billed(self, history: History, others: Sequence[History]) -> Iterator[str]:
        """A take-over counts these as dealt with, but the last bill did not know of them."""
        bills = history.facts.account.bills
        if (last := reckoning.last_reckoned(bills)) is None:
            return
        due, _on_time = reckoning.dealt_with(
            bills[: last + 1], history=history, others=others, run=self._run
        )
        printed = {key: amount for key, amount in already_given(bills).items() if amount}
        if {(key, code): amount for key, code, amount in due} != printed:
            gap = total(amount for _key, _code, amount in due) - total(printed.values())
            text = _(
                "Discounts or interest from before its last bill are still to come: %(amount)s."
            )
            yield text % {"amount": formats.euros(gap)}
