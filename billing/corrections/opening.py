"""Opens the one correction that a changed fact calls for, whichever door it came by."""

from collections.abc import Mapping
from datetime import date

from django.db.models import Max, Min, Q, QuerySet
from django.utils import translation

from billing.drafting.history import PERIODIC
from billing.models import Bill, Correction, CorrectionScope, TouchedContract
from billing.runs.loading import void_checkpoints
from common.changes import Change
from common.database import chunks, insert_rows
from common.tasks import nudge
from customers.models import Contract

Days = Mapping[int, date]


def priced_bills() -> QuerySet[Bill]:
    """Return the bills that were worked out from facts, and can be again."""
    return Bill.objects.own().filter(kind__in=(*PERIODIC, Bill.Kind.CLOSING), corrects=None)


def open_for(change: Change, *, reason: str, today: date) -> Correction | None:
    binding = _with_settled_days(change.boundaries)
    scope = _with_later_bills(change.figures)
    for key, day in binding.items():
        scope[key] = min(day, scope.get(key, day))
    everyone_from = change.everyone_from
    if everyone_from and not priced_bills().filter(issue_date__gte=everyone_from).exists():
        everyone_from = None
    if not (scope or everyone_from):
        return None
    with translation.override("en"):
        # A lazy reason is kept in English, not the clerk's language, for each reader's own.
        reason = str(reason)
    correction = Correction.objects.create(
        reason=reason[:300],
        from_date=min([*scope.values(), everyone_from or date.max]),
        contract_id=next(iter(scope)) if len(scope) == 1 and not everyone_from else None,
        scoped=not everyone_from,
        opened_date=today,
    )
    insert_rows(
        CorrectionScope,
        ("correction_id", "contract_id", "from_date", "binding"),
        [(correction.pk, key, day, key in binding) for key, day in scope.items()],
    )
    for keys in chunks(binding):
        void_checkpoints(Contract.objects.filter(pk__in=keys).values_list("customer", flat=True))
    nudge("billing.tasks.advance_correction", correction.pk)
    return correction


def _with_later_bills(days: Days) -> dict[int, date]:
    found = {}
    for keys in chunks(days):
        bills = priced_bills().filter(contract__in=keys).values_list("contract")
        for key, first, last in bills.annotate(Min("issue_date"), Max("issue_date")):
            if last >= days[key]:
                found[key] = first if days[key] == date.min else days[key]
    return found


def _with_settled_days(days: Days) -> dict[int, date]:
    """An estimate may run past any boundary but the first, since a settlement replaces it."""
    found = {}
    settles = ~Q(kind=Bill.Kind.ESTIMATED)
    for keys in chunks(days):
        bills = Bill.objects.own().periodic().filter(contract__in=keys)
        rows = bills.values_list("contract", "contract__start_date")
        for key, start_date, settled in rows.annotate(last=Max("last_day", filter=settles)):
            if days[key] <= start_date or days[key] <= (settled or date.min):
                found[key] = days[key]
    return found


def open_corrections(contract: Contract) -> QuerySet[Correction]:
    """Return the corrections that will change the contract's bills, or may."""
    touching = TouchedContract.objects.filter(contract=contract, applied=False)
    concern = Q(contract=contract) | Q(pk__in=touching.values("correction"))
    decided = (Correction.Status.DONE, Correction.Status.DISMISSED)
    return Correction.objects.filter(concern).exclude(status__in=decided).order_by("pk")


def with_problems(corrections: QuerySet[Correction]) -> QuerySet[Correction]:
    """Keep those that are over, but left a contract whose bills could not be priced again."""
    unpriced = TouchedContract.objects.exclude(problem="").values("correction")
    return corrections.filter(pk__in=unpriced, status=Correction.Status.DONE)
