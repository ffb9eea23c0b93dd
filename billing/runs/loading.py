"""Loads everything that drafting needs for a batch of customers, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from functools import partial
from typing import Any

from django.db.models import Q, QuerySet
from django.db.models.functions import Coalesce
from msgspec import structs

from billing import ledger
from billing.drafting.collecting import NamedDebit
from billing.drafting.facts import Addressee, ContractFacts, Pending
from billing.drafting.history import Demand, Kind, Money, PastBill, debts_moved
from billing.drafting.schedule import SHORTEST_TIME_TO_PAY
from billing.drafting.statement import Statement
from billing.models import (
    Bill,
    Checkpoint,
    CorrectionScope,
    InstalmentPlan,
    Mandate,
    Payment,
    PendingCharge,
    Restatement,
)
from common.money import ZERO
from common.periods import DAY, FOREVER, Period
from customers.figures.timeline import Holding, timelines
from customers.metering.dial import Mark, in_order
from customers.models import (
    Contract,
    Enrolment,
    MeterDay,
    OperatorEstimate,
    Reading,
    SocialStatus,
)
from customers.models.contracts import read_kept_prices
from tariffs.pricing import terms
from tariffs.pricing.curve import Curve, Day
from tariffs.pricing.facts import Site, SocialTariff
from tariffs.pricing.series import Series

Facts = dict[int, ContractFacts]
_SITE = [f"supply__{name}" for name in Site.__struct_fields__]
_CONTRACT = ("pk", "customer", "supply", "start_date", "use", "supply_number", "payment_code")
_STANDING = ("stage", "vulnerable", "ending", "customer__paper", "customer__email", "end_date")
_ORIGIN = ("history_from", "taken_over_date", "signed_in_shop")
_ADDRESS = Coalesce("own_address", "supply__address")
_ADDRESSEE = ("customer__name", "customer__tax_id", _ADDRESS, "customer__postal_address")


def load_customers(
    customer_ids: Iterable[int], *, before: date, whole_history: bool = False
) -> list[list[ContractFacts]]:
    """Return each customer's contracts, with the money dated before `before`."""
    facts, supplies = _contracts(customer_ids)
    if not facts:
        return []
    readings_from = {} if whole_history else _apply_checkpoints(facts, before)
    _enrolments(facts)
    _bills(facts, before)
    _money(facts, before)
    _readings(facts, readings_from)
    _estimates(facts, supplies)
    _extras(facts)
    customers = defaultdict(list)
    for contract in facts.values():
        customers[contract.customer_id].append(contract)
    return list(customers.values())


def load_contract(
    contract: Contract, *, before: date, whole_history: bool = False
) -> ContractFacts:
    (contracts,) = load_customers(
        [contract.customer_id], before=before, whole_history=whole_history
    )
    return next(each for each in contracts if each.id == contract.pk)


def statement_of(contract: Contract, *, today: date) -> Statement:
    """Return what is paid and unpaid, counting today's money too."""
    return Statement(load_contract(contract, before=today + DAY).account)


def void_checkpoints(customer_ids: Iterable[int], *, changed_date: date = date.min) -> None:
    """Make the next run read whole accounts, if it is their past that has changed."""
    # A customer's checkpoints rest on each other, so they go together.
    stale = Checkpoint.objects.filter(contract__customer__in=customer_ids, as_of__gt=changed_date)
    if customers := set(stale.values_list("contract__customer", flat=True)):
        Checkpoint.objects.filter(contract__customer__in=customers).delete()


def _contracts(customer_ids: Iterable[int]) -> tuple[Facts, dict[int, int]]:
    facts, supplies, holdings = {}, {}, []
    rows = Contract.objects.filter(customer__in=customer_ids).order_by("customer", "pk")
    columns: tuple[Any, ...] = (*_CONTRACT, *_STANDING, *_ADDRESSEE, *_ORIGIN, "last_site", *_SITE)
    for row in rows.values_list(*columns):
        key, customer_id, supply_id, start_date, use, supply_number, payment_code, *rest = row
        stage, vulnerable, ending, paper, email, end_date, *rest = rest
        name, tax_id, address, postal_address, *rest = rest
        history_from, taken_over_date, signed_in_shop, last_site, *site = rest
        supplies[key] = supply_id
        facts[key] = ContractFacts(
            id=key,
            site=last_site or Site(*site),
            start_date=start_date,
            use=use,
            enrolments=[],
            customer_id=customer_id,
            addressee=Addressee(name, tax_id, address, postal_address),
            supply_number=supply_number,
            payment_code=payment_code,
            stage=stage,
            vulnerable=vulnerable,
            ending=ending,
            by_email=bool(email) and not paper,
            signed_in_shop=signed_in_shop,
            intervals=partial(_intervals, supply_id),
        )
        if history_from:
            facts[key].history_from, facts[key].ours_from = history_from, taken_over_date or FOREVER
        # Until supply starts, the supply's own figures are another holder's.
        last_day = (end_date or FOREVER) if stage == Contract.Stage.SUPPLIED else None
        holdings.append(Holding(key, supply_id, facts[key].site, last_day))
    for key, timeline in timelines(holdings).items():
        facts[key].site_changes, facts[key].vulnerable_changes = timeline
    return facts, supplies


def _apply_checkpoints(facts: Facts, before: date) -> dict[int, date]:
    rows = list(
        Checkpoint.objects.filter(contract__in=facts).values_list(
            "contract", "as_of", "review_from", "load_from", "opening_balance", "readings_from"
        )
    )
    ahead = {facts[key].customer_id for key, as_of, *_ in rows if as_of > before}
    readings_from = {}
    for key, _, review_from, load_from, opening_balance, readings_date in rows:
        if facts[key].customer_id not in ahead:
            account = facts[key].account
            account.review_from, account.loaded_from = review_from, load_from
            account.opening_balance, readings_from[key] = opening_balance, readings_date
    return readings_from


def _recent(rows: QuerySet[Any], column: str, bounds: Mapping[int, date]) -> QuerySet[Any]:
    """Keep each contract's rows from the month of its bound, which keeps the condition short."""
    by_month = defaultdict(list)
    for key, bound in bounds.items():
        by_month[bound.replace(day=1)].append(key)
    groups = [Q(contract__in=keys, **{f"{column}__gte": month}) for month, keys in by_month.items()]
    return rows.filter(Q(*groups, _connector=Q.OR))


def _loaded_from(facts: Facts) -> dict[int, date]:
    return {key: contract.account.loaded_from for key, contract in facts.items()}


def _enrolments(facts: Facts) -> None:
    rows = Enrolment.objects.filter(contract__in=facts).order_by("start_date")
    for key, *fields, kept in rows.values_list("contract", *terms.Enrolment._fields):
        facts[key].enrolments.append(terms.Enrolment._make((*fields, read_kept_prices(kept))))


def _bills(facts: Facts, before: date) -> None:
    restatements = Restatement.objects.filter(contract__in=facts).order_by("pk")
    restated = dict(restatements.values_list("bill", "carry"))
    originals: dict[int, int] = {}
    never_begun: set[int] = set()
    rows = _recent(Bill.objects.order_by("issue_date", "pk"), "issue_date", _loaded_from(facts))
    for key, pk, number, kind, issue_date, due_date, carry, corrects, *delivery in rows.values_list(
        *("contract", "pk", "number", "kind", "issue_date", "due_date", "carry", "corrects"),
        *("delivery__deadline", "delivery__sent_date", "delivery__interest_waived"),
        "delivery__waited",
    ):
        account = facts[key].account
        if issue_date < account.loaded_from:
            continue
        deadline, sent, waived, waited = delivery
        carry, due_date = restated.get(pk, carry), deadline or due_date
        if carry.due_date:
            due_date = max(due_date, carry.due_date)
        if waited and not sent:
            never_begun.add(pk)
            # Its time to pay has not begun, so it cannot be late.
            due_date = max(due_date, min(before, FOREVER) + SHORTEST_TIME_TO_PAY)
        bill = PastBill(
            pk, number, carry.became or kind, issue_date, due_date, carry, bool(sent), waived
        )
        if corrects and kind != Kind.CREDIT_NOTE:
            reissue = Demand(pk, number, due_date, bool(sent))
            account.bills = [
                structs.replace(
                    each,
                    reissue=reissue,
                    due_date=due_date if each.id in never_begun else each.due_date,
                )
                if corrects in (each.id, originals.get(each.id))
                else each
                for each in account.bills
            ]
            originals[pk] = corrects
        account.bills += debts_moved(bill) if carry.moved else [bill]


def _money(facts: Facts, before: date) -> None:
    # A reversed payment counts as never made, from the day when its reversal can be seen.
    standing = Payment.objects.filter(date__lt=before, reverses=None).order_by("date")
    rows = _recent(standing, "date", _loaded_from(facts))
    for key, day, amount, method, reversed_date in rows.values_list(
        "contract", "date", "amount", "method", "reversed_date"
    ):
        if facts[key].ours_from == FOREVER:
            continue  # It has no bills here yet, so its payments would look like credit.
        account = facts[key].account
        if day >= account.loaded_from and (reversed_date is None or reversed_date >= before):
            account.money.append(Money(day, amount, method == "write_off", method == "recovery"))
            account.reversal_ahead |= reversed_date is not None


def _readings(facts: Facts, readings_from: Mapping[int, date]) -> None:
    standing = Reading.objects.filter(status__in=(Reading.Status.ACCEPTED, Reading.Status.WAITING))
    rows = _recent(standing, "date", {key: readings_from.get(key, date.min) for key in facts})
    marks = defaultdict(list)
    for row in rows.values_list(
        "contract",
        "date",
        "kind",
        "day",
        "night",
        "meter__digits",
        "demand_kw",
        "power_factor",
        "released",
        "meter__serial",
        "status",
    ):
        mark = Mark._make(row[1:-1])
        if row[-1] == "accepted":
            marks[row[0]].append(mark)
        elif mark.certified:
            facts[row[0]].doubted_dates = sorted([*facts[row[0]].doubted_dates, mark.date])
    for key, found in marks.items():
        facts[key].marks = in_order(found)


def _estimates(facts: Facts, supplies: Mapping[int, int]) -> None:
    earliest = min(max(each.start_date, _settled_since(each)) for each in facts.values())
    islands = [supplies[key] for key, each in facts.items() if each.site.island]
    rows = OperatorEstimate.objects.filter(
        Q(supply__in=supplies.values(), month__gte=earliest.replace(day=1)) | Q(supply__in=islands)
    )
    figures: dict[int, dict[date, Any]] = defaultdict(dict)
    for supply_id, month, kwh in rows.values_list("supply", "month", "kwh"):
        figures[supply_id][month] = kwh
    for key, supply_id in supplies.items() if figures else ():
        facts[key].operator_estimates = figures[supply_id]


def _settled_since(contract: ContractFacts) -> date:
    usages = (bill.carry.usage for bill in contract.account.bills)
    return next((usage.period.first_day for usage in usages if usage), date.min)


def _extras(facts: Facts) -> None:
    for key, bill_id, amount in ledger.deposit_movements(facts):
        contract = facts[key]
        contract.deposit_held += amount
        if bill_id and amount > 0:
            contract.deposit_billed = {**contract.deposit_billed, bill_id: amount}
    binding = CorrectionScope.objects.filter(contract__in=facts, binding=True)
    for key in binding.values_list("contract", flat=True):
        facts[key].awaits_correction = True
    for status in SocialStatus.objects.filter(contract__in=facts):
        contract = facts[status.contract_id]
        spell = SocialTariff(status.period, status.category, status.limit_kwh)
        contract.social = sorted([*contract.social, spell])
    for charge in PendingCharge.objects.filter(contract__in=facts).order_by("pk"):
        contract = facts[charge.contract_id]
        waiting = Pending(charge.pk, charge.line, charge.instalment, charge.relief or ZERO)
        contract.pending = [*contract.pending, waiting]
    for plan in InstalmentPlan.objects.filter(contract__in=facts):
        contract = facts[plan.contract_id]
        if plan.ended_date is None:
            contract.on_plan, contract.instalments = True, plan.schedule()
        if plan.interest_free:
            days = Period(plan.agreed_date, plan.ended_date or FOREVER)
            contract.account.interest_free = [*contract.account.interest_free, days]
    mandates = Mandate.objects.filter(contract__in=facts, revoked_date=None, problem="")
    for key, pk, iban, card in mandates.values_list("contract", "pk", "iban", "card_ending"):
        facts[key].direct_debit = True
        facts[key].mandate = NamedDebit(pk, card or iban[-4:], by_card=not iban)


def _intervals(supply_id: int, period: Period) -> Series:
    # Read for one settlement at a time: a batch's quarter hours would not fit in a worker.
    days = MeterDay.objects.filter(
        supply=supply_id, date__range=(period.first_day - DAY, period.last_day)
    )
    rows = days.values_list("date", "lengths", "units")
    return Curve({on: Day.stored(lengths, units) for on, lengths, units in rows})
