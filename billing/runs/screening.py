"""Holds a run's unusual bills for a person, and lists a preview's bills."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from django.conf import settings
from django.db import transaction
from django.utils.translation import gettext as _

from billing.drafting.draft import Draft
from billing.drafting.facts import RunFacts
from billing.drafting.history import Position, usage_of
from billing.drafting.schedule import Plan
from billing.drafting.unusual import Comparison, Limits, compare, is_unusual
from billing.models import Bill, Hold, PreviewedBill, Release
from common.money import rounded
from common.phrases import Euros, Phrase, gettext_noop
from common.refusals import Refusal
from customers.locking import lock_contract
from tariffs.pricing.lines import CannotPrice

# A released bill may grow a little before the run comes, as an estimate does with each day.
_LEEWAY = Fraction(11, 10)
_UNLIKE_OTHERS = gettext_noop(
    "Unusual bill of %(total)s: %(kwh)s kWh for %(period)s is %(daily)s kWh a day, "
    "against %(usual)s for supplies like it. Correct the reading, or release the bill."
)
_UNLIKE_ITS_PAST = gettext_noop(
    "Unusual bill of %(total)s: %(kwh)s kWh for %(period)s is %(daily)s kWh a day, "
    "against %(usual)s for its own past. Correct the reading, or release the bill."
)


class UnusualBill(CannotPrice):
    def __init__(self, draft: Draft, comparison: Comparison) -> None:
        daily, usual = (rounded(_decimal(each), 1) for each in comparison[:2])
        message = _UNLIKE_OTHERS if comparison.from_profile else _UNLIKE_ITS_PAST
        super().__init__(
            Phrase(
                message,
                total=Euros(draft.total),
                kwh=draft.kwh,
                period=draft.period,
                daily=daily,
                usual=usual,
            )
        )
        self.first_day = draft.period and draft.period.first_day
        self.daily_kwh = rounded(_decimal(comparison.daily), 3)


class Screen:
    """Looks at the drafts of one batch. With `listing`, it keeps a row for each."""

    def __init__(self, customer_ids: Sequence[int], run: RunFacts, *, listing: bool) -> None:
        self._customer_ids, self._run, self._listing = customer_ids, run, listing
        self._limits = Limits(
            settings.REVMA_UNUSUAL_BILL_EUROS,
            settings.REVMA_UNUSUAL_BILL_FACTOR,
            settings.REVMA_UNUSUAL_BILL_USES,
        )
        self._listed: list[tuple[PreviewedBill, int | None]] = []

    def check(self, draft: Draft, plan: Plan, position: Position) -> None:
        contract, total = draft.contract, draft.total
        if not self._listing and total <= self._limits.euros:
            return
        comparison = compare(plan.usage, contract=contract, position=position, run=self._run)
        held = is_unusual(comparison, total=total, use=contract.use, limits=self._limits)
        held = held or (total > self._limits.euros and self._was_held(draft, plan, comparison))
        held = held and not self._is_released(draft, plan, position, comparison)
        if self._listing:
            self._list(draft, plan, comparison, held=held)
        if held:
            raise UnusualBill(draft, comparison)

    def save_list(self, run_id: int) -> None:
        last_ids = [last_id for _row, last_id in self._listed if last_id]
        totals = dict(Bill.objects.filter(pk__in=last_ids).values_list("pk", "total"))
        for row, last_id in self._listed:
            row.run_id = run_id
            if last_id:
                row.last_total = totals[last_id]
        PreviewedBill.objects.bulk_create([row for row, _last in self._listed], batch_size=1000)

    @cached_property
    def _releases(self) -> dict[int, Release]:
        return Release.objects.filter(contract__customer__in=self._customer_ids).in_bulk()

    @cached_property
    def _holds(self) -> dict[int, Hold]:
        return Hold.objects.filter(contract__customer__in=self._customer_ids).in_bulk()

    def _was_held(self, draft: Draft, plan: Plan, comparison: Comparison) -> bool:
        """A profile moves with other people's bills, and that is no reason to let one through."""
        hold = self._holds.get(draft.contract.id)
        if not (comparison.from_profile and hold and hold.daily_kwh):
            return False
        same_bill = hold.first_day == plan.usage.period.first_day
        return same_bill and comparison.daily * _LEEWAY >= Fraction(hold.daily_kwh)

    def _is_released(
        self, draft: Draft, plan: Plan, position: Position, comparison: Comparison
    ) -> bool:
        reading = plan.marks[-1]
        if reading.released and reading.date > position.settled_until:
            return True
        release = self._releases.get(draft.contract.id)
        if release is None or release.first_day != plan.usage.period.first_day:
            return False
        return comparison.daily <= Fraction(release.daily_kwh) * _LEEWAY

    def _list(self, draft: Draft, plan: Plan, comparison: Comparison, *, held: bool) -> None:
        last = next((b for b in reversed(draft.contract.account.bills) if b.carry.usage), None)
        row = PreviewedBill(
            contract_id=draft.contract.id,
            kind=draft.kind,
            days=plan.usage.period.days,
            kwh=draft.kwh,
            total=draft.total,
            last_days=usage_of(last).period.days if last else None,
            last_kwh=usage_of(last).kwh if last else None,
            percent_of_usual=round(100 * comparison.daily / max(comparison.usual, Fraction(1, 10))),
            held=held,
        )
        self._listed.append((row, last.id if last else None))


@transaction.atomic
def release_bill(hold: Hold) -> None:
    """Let the next run issue the unusual bill that this hold is about."""
    lock_contract(hold.contract)
    if not (hold.first_day and hold.daily_kwh):
        raise Refusal(_("This bill is not held for being unusual, so it cannot be released."))
    seen = {"first_day": hold.first_day, "daily_kwh": hold.daily_kwh}
    Release.objects.update_or_create(contract=hold.contract, defaults=seen)
    hold.delete()


def _decimal(value: Fraction) -> Decimal:
    return Decimal(value.numerator) / value.denominator
