"""Reports for any dates. Balances are at the end of the last day."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from typing import IO, Any, NamedTuple

from django.db.models import Q, QuerySet, Sum
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext

from billing import ledger
from billing.accounting import remittances
from billing.accounting.reconciliation import reconcile, unconfirmed
from billing.accounting.sheets import (
    BalancesSheet,
    BankDay,
    Bills,
    Documents,
    Entries,
    Origin,
    Record,
    Row,
    Sheet,
    Source,
)
from billing.deposits.refunds import refunds_due, with_balance
from billing.drafting.draft import deposit_due
from billing.drafting.facts import ContractFacts
from billing.drafting.statement import Statement
from billing.models import BankAccount, Bill, LedgerEntry, Payment
from billing.models.accounts import TOUCHES_DEPOSITS
from billing.runs.loading import load_customers
from billing.tax import figures
from common import formats
from common.database import chunks, exact
from common.files.writing import write_xlsx
from common.money import HALF_A_CENT, ZERO, total
from common.periods import DAY, Period, month_of
from customers.models import Contract
from tariffs.pricing.lines import ENERGY_VALUE, Code, sum_of
from tariffs.pricing.taxes import taxed_adjustments

AGES = (
    (0, gettext_lazy("Not yet due")),
    (30, gettext_lazy("1–30 days")),
    (60, gettext_lazy("31–60 days")),
    (90, gettext_lazy("61–90 days")),
    (None, gettext_lazy("Over 90 days")),
)


class Turnover(NamedTuple):
    """Debit balances are positive."""

    opening: Decimal
    debits: Decimal
    credits: Decimal

    @property
    def closing(self) -> Decimal:
        return self.opening + self.debits - self.credits


def turnover(period: Period, *, of_bills: bool = False) -> dict[str, Turnover]:
    sums: dict[str, list[Decimal]] = defaultdict(lambda: [ZERO, ZERO, ZERO])
    entries = LedgerEntry.objects.filter(date__lte=period.last_day)
    pairs = (entries.exclude(bill=None) if of_bills else entries).values_list("debit", "credit")
    for debit, credit, before, within in pairs.annotate(
        before=Sum("amount", filter=Q(date__lt=period.first_day)),
        within=Sum("amount", filter=Q(date__gte=period.first_day)),
    ):
        sums[debit][0] += exact(before)
        sums[credit][0] -= exact(before)
        sums[debit][1] += exact(within)
        sums[credit][2] += exact(within)
    order = list(ledger.NAMES)
    ranked = sorted(
        sums,
        key=lambda account: (order.index(account) if account in order else len(order), account),
    )
    return {account: Turnover(*sums[account]) for account in ranked}


def trial_balance(period: Period) -> Sheet:
    rows: list[list[Any]] = []
    for account, each in turnover(period).items():
        before, within, in_all = _entries(account, period)
        cells = [ledger.name_of(account), *each, each.closing]
        rows.append(Row(cells, {1: before, 2: within, 3: within, 4: in_all}))
    header = [pgettext("in the ledger", "Account"), pgettext("balance", "Opening")]
    header += [pgettext("in the ledger", "Debits"), pgettext("in the ledger", "Credits")]
    return Sheet([*header, pgettext("balance", "Closing")], rows)


def third_parties(period: Period) -> Sheet:
    rows: list[list[Any]] = [
        Row(
            [
                ledger.name_of(account),
                ZERO - each.opening,
                each.credits - each.debits,
                ZERO - each.closing,
            ],
            dict(enumerate(_entries(account, period, of="bills"), 1)),
        )
        for account, each in turnover(period, of_bills=True).items()
        if ledger.is_third_party(account)
    ]
    return Sheet(
        [_("Owed to"), _("Billed before"), _("Billed in these dates"), _("Billed in all")], rows
    )


def _entries(account: str, period: Period, *, of: Origin = "") -> tuple[Entries, Entries, Entries]:
    """Return the account's entries before the period, in it, and up to its end."""
    return (
        Entries(account, None, period.first_day - DAY, of),
        Entries(account, *period, of),
        Entries(account, None, period.last_day, of),
    )


def remitted(period: Period) -> Sheet:
    header = [_("Third party"), _("Billed"), _("Collected"), _("Remitted")]
    header += [_("Collected and not remitted, in all"), _("Billed and not remitted, in all")]
    return Sheet(header, list(remittances.overview(period)))


def party_statement(account: str, period: Period) -> Sheet:
    header = [_("Date"), ledger.name_of(account), _("Billed"), _("Collected"), _("Remitted")]
    rows: list[list[Any]] = [
        Row([*row, row[3] - row[4], row[2] - row[4]], row.sources)
        for row in remittances.statement(account, period)
    ]
    return Sheet([*header, _("Collected and not remitted"), _("Billed and not remitted")], rows)


def tax_documents(period: Period) -> Sheet:
    rows: list[list[Any]] = []
    for month, *sums in figures.by_month(period):
        name, days = _month_in(period, month)
        bills, marked, waiting = Bills(days), Documents(days, True), Documents(days, False)
        booked = Entries(Code.VAT, *days, "bills")
        sources: dict[int, Source] = {
            0: bills,
            2: marked,
            3: waiting,
            5: booked,
            6: marked,
            7: waiting,
        }
        rows.append(Row([name, *sums], sources))
    header = [_("Month"), _("Net in the ledger"), _("Net with a MARK"), _("Net that waits")]
    header += [_("Net not declared"), _("VAT in the ledger"), _("VAT with a MARK")]
    return Sheet([*header, _("VAT that waits"), _("VAT not declared")], rows)


def vat(period: Period) -> Sheet:
    months: dict[str, list[Decimal]] = defaultdict(lambda: [ZERO] * 5)
    bills = (
        Bill.objects.own()
        .filter(issue_date__range=period)
        .values_list("issue_date", "lines", "total")
    )
    for issue_date, lines, billed in bills.iterator(chunk_size=2000):
        taxed = [
            sum_of(lines, codes) for codes in (ENERGY_VALUE, (Code.OPERATOR_SERVICE,), (Code.VAT,))
        ]
        taxed[0] += taxed_adjustments(lines)
        for place, amount in enumerate([*taxed, billed - total(taxed), billed]):
            months[f"{issue_date:%Y-%m}"][place] += amount
    rows: list[list[Any]] = []
    for month, sums in sorted(months.items()):
        name, days = _month_in(period, month)
        booked, owed = (Entries(each, *days, "bills") for each in (Code.VAT, ledger.RECEIVABLES))
        rows.append(Row([name, *sums], {0: Bills(days), 3: booked, 5: owed}))
    header = [_("Month"), _("Energy value"), _("Operator's works"), _("VAT"), _("Outside VAT")]
    return Sheet([*header, _("Billed")], rows)


def _month_in(period: Period, month: str) -> tuple[str, Period]:
    """Take a month as 2025-10. Return it as the reader writes it, and its days in the period."""
    whole = month_of(date.fromisoformat(f"{month}-01"))
    name = f"{whole.first_day:%m/%Y}" if formats.is_greek() else month
    return name, whole.overlap(period) or whole


def deposits_held(period: Period) -> Sheet:
    held = ledger.deposits_held(on=period.last_day)
    due = _deposits_due(held, period.last_day)
    paid = {key: amount - due.get(key, ZERO) for key, amount in held.items()}
    return Sheet([*_whose(), _("Deposit held")], _by_contract(paid))


def deposits_due(period: Period) -> Sheet:
    due = _deposits_due(ledger.deposits_held(on=period.last_day), period.last_day)
    return Sheet([*_whose(), _("Billed and unpaid")], _by_contract(due))


def _whose() -> list[str]:
    return [pgettext("connection", "Supply"), _("Customer")]


def _of_contract(key: int, cells: list[Any]) -> Row:
    return Row(cells, {0: Record(Contract, key)})


def _by_contract(amounts: dict[int, Decimal]) -> list[list[Any]]:
    return sorted(
        _of_contract(key, [number, name, amounts[key]])
        for keys in chunks(key for key, amount in amounts.items() if amount)
        for key, number, name in Contract.objects.filter(pk__in=keys).values_list(
            "pk", "supply_number", "customer__name"
        )
    )


def _deposits_due(held: dict[int, Decimal], day: date) -> dict[int, Decimal]:
    asked = LedgerEntry.objects.filter(TOUCHES_DEPOSITS, bill__isnull=False).values("contract")
    due = {}
    for facts in _debtors(Contract.objects.filter(pk__in=asked), day):
        facts.deposit_held = held.get(facts.id, ZERO)
        due[facts.id] = deposit_due(facts, Statement(facts.account))
    return due


def _debtors(contracts: QuerySet[Contract], day: date) -> Iterator[ContractFacts]:
    """Yield the contracts of whoever owed on one of these, as they stood at the end of `day`."""
    owing = with_balance(contracts, on=day).filter(balance__gt=HALF_A_CENT)
    for some in chunks(set(owing.values_list("customer", flat=True)), 500):
        for of_customer in load_customers(some, before=day + DAY, whole_history=True):
            for facts in of_customer:
                facts.account.bills = [b for b in facts.account.bills if b.issue_date <= day]
                yield facts


def aged_debt(period: Period) -> Sheet:
    header = [*_whose(), *(str(name) for _limit, name in AGES), _("Owed")]
    return Sheet(header, sorted(_debts(period), key=lambda row: -row[-1]))


def _debts(period: Period) -> Iterator[list[Any]]:
    day = period.last_day
    for facts in _debtors(Contract.objects.all(), day):
        statement, ages = Statement(facts.account), [ZERO] * len(AGES)
        for bill in statement.unpaid_bills():
            late = (day - bill.due_date).days
            place = next(
                at for at, (limit, _name) in enumerate(AGES) if limit is None or late <= limit
            )
            ages[place] += statement.unpaid(bill)
        ages[1] += statement.overpaid_refunds()
        if any(ages):
            cells = [facts.supply_number, facts.addressee.name, *ages, total(ages)]
            yield _of_contract(facts.id, cells)


def refunds(period: Period) -> Sheet:
    rows: list[list[Any]] = [
        _of_contract(
            contract.pk, [contract.supply_number, contract.customer.name, deadline, amount]
        )
        for contract, amount, deadline in refunds_due(today=period.last_day)
    ]
    return Sheet([*_whose(), _("Pay back by"), pgettext("balance", "Credit")], rows)


def reconciliation(period: Period) -> Sheet:
    rows: list[list[Any]] = []
    for found in reconcile(period):
        account = str(found.account)
        own: list[list[Any]] = [
            [
                *(account, day.date, str(day.finding.label), day.difference, day.opening),
                *(day.money_in, day.money_out, day.closing, day.customers, day.books),
            ]
            for day in found.days
        ]
        for gap in found.gaps:
            missing = _("A statement is missing since %(day)s") % {"day": formats.day(gap.after)}
            own.append([account, gap.before, missing, gap.amount, *[None] * 6])
        itself = Record(BankAccount, found.account.pk)
        rows += [
            Row(
                ("" if cell is None else cell for cell in row),
                {0: itself, 1: BankDay(row[1])},
            )
            for row in sorted(own, key=lambda row: row[1])
        ]
    header = [_("Bank account"), _("Date"), _("Finding"), _("Difference"), _("Opening balance")]
    header += [_("Money in"), _("Money out"), _("Closing balance")]
    header += [_("Customers' money, less returns"), _("The books received")]
    return BalancesSheet(header, rows)


def unconfirmed_claims(period: Period) -> Sheet:
    claims = unconfirmed(today=period.last_day).select_related("contract").order_by("date", "pk")
    rows: list[list[Any]] = []
    for each in claims:
        cells = [str(each.contract or ""), each.date, each.get_method_display(), each.reference]
        sources = {4: Record(Payment, each.pk)}
        if each.contract_id:
            sources[0] = Record(Contract, each.contract_id)
        rows.append(Row([*cells, each.amount], sources))
    return Sheet([_("Contract"), _("Date"), _("Kind"), _("Reference"), _("Amount")], rows)


def write_sheet(file: IO[bytes], sheet: Sheet) -> None:
    write_xlsx(file, sheet.header, [*sheet.rows, sheet.totals])


REPORTS: dict[str, tuple[Any, Callable[[Period], Sheet]]] = {
    "trial-balance": (gettext_lazy("Trial balance"), trial_balance),
    "aged-debt": (gettext_lazy("Aged debt"), aged_debt),
    "vat": (gettext_lazy("VAT"), vat),
    "deposits": (gettext_lazy("Deposits held"), deposits_held),
    "deposits-due": (gettext_lazy("Deposits due"), deposits_due),
    "third-parties": (gettext_lazy("Third parties"), third_parties),
    "remittances": (gettext_lazy("Collected and remitted"), remitted),
    "tax-documents": (gettext_lazy("Tax documents"), tax_documents),
    "refunds": (gettext_lazy("Refunds due"), refunds),
    "reconciliation": (gettext_lazy("Reconciliation"), reconciliation),
    "unconfirmed": (gettext_lazy("Unconfirmed by the bank"), unconfirmed_claims),
}
