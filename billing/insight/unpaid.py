"""Which bills are unpaid, as a query over the whole book. It follows the rule of `Statement`.

Like a run, it reads each account only from its checkpoint on. The sums are written as SQL, since
the ORM nests them deeper than SQLite can parse.
"""

from datetime import date
from typing import Any

from django.db.models import Case, DateField, Exists, F, Func, OuterRef, Q, QuerySet, Subquery, When
from django.db.models.functions import Coalesce, Greatest

from billing.models import Bill, Delivery
from common.database import money_field
from common.money import HALF_A_CENT, ZERO
from common.periods import DAY

_CREDIT_NOTE = Q(kind=Bill.Kind.CREDIT_NOTE)
_REISSUE = Q(corrects__isnull=False) & ~_CREDIT_NOTE

# Each word as SQLite has it, and as PostgreSQL does.
_DIALECTS = {
    "least": ("MIN", "LEAST"),
    "greatest": ("MAX", "GREATEST"),
    "date": ("TEXT", "DATE"),
    "json": ("", "::json"),
    "extract": ("json_extract", "json_extract_path_text"),
    "each": ("json_each", "json_array_elements"),
    "key": ("$.", ""),
    "second": ("$[1]", "1"),
    "third": ("$[2]", "2"),
}
# Only a correction makes what is owed differ from the total, so most bills' JSON stays unread.
_OWED = """
    CASE WHEN BILL.contract_id IN (SELECT contract_id FROM billing_restatement)
    THEN CAST({extract}(COALESCE(
        (SELECT carry FROM billing_restatement WHERE bill_id = BILL.id ORDER BY id DESC LIMIT 1),
        BILL.carry
    ){json}, '{key}owed') AS NUMERIC)
    ELSE BILL.total END
"""
# Money and credits pay the oldest debt first, and a refund takes its turn among the debts.
_UNPAID = f"""
    SELECT COALESCE(SUM({{greatest}}(0, {{least}}(
        {_OWED.replace("BILL", "debt")},
        COALESCE(mark.opening_balance, 0) + (
            SELECT SUM({_OWED.replace("BILL", "other")}) FROM billing_bill other
            WHERE other.contract_id = debt.contract_id
            AND other.issue_date >= COALESCE(mark.load_from, '0001-01-01')
            AND ((other.issue_date, other.id) <= (debt.issue_date, debt.id)
                OR {_OWED.replace("BILL", "other")} < 0)
        ) - (
            SELECT COALESCE(SUM(paid.amount), 0) FROM billing_payment paid
            WHERE paid.contract_id = debt.contract_id AND paid.reverses_id IS NULL
            AND paid.date BETWEEN COALESCE(mark.load_from, '0001-01-01') AND '{{today}}'
            AND (paid.reversed_date IS NULL OR paid.reversed_date > '{{today}}')
            AND (paid.amount > 0 OR paid.method = 'recovery' OR paid.date <= debt.issue_date)
        )
    ))), 0)
    FROM billing_bill debt
    LEFT JOIN billing_checkpoint mark
        ON mark.contract_id = debt.contract_id AND mark.as_of <= '{{tomorrow}}'
    WHERE (debt.id = {{0}} OR debt.corrects_id = {{0}} AND debt.kind <> 'credit_note')
    AND debt.issue_date >= COALESCE(mark.load_from, '0001-01-01')
"""
_RESTATED_DUE_DATE = """
    SELECT CAST({extract}(later.carry{json}, '{key}due_date') AS {date})
    FROM billing_restatement later WHERE later.bill_id = {0} ORDER BY later.id DESC LIMIT 1
"""
# The debts that a transfer brought keep their own due dates. Each is a `MovedDebt`.
_MOVED_AND_NOT_DUE = """
    SELECT COALESCE(SUM(CAST({extract}(value, '{third}') AS NUMERIC)), 0)
    FROM {each}({extract}({0}{json}, '{key}moved'){json})
    WHERE {extract}(value, '{second}') >= '{today}'
"""


class _Select(Func):
    """One of the queries above, about a value of the outer row."""

    def __init__(self, sql: str, about: Any, today: date, output_field: Any) -> None:
        super().__init__(about, output_field=output_field)
        self.sql, self.days = sql, {"today": today, "tomorrow": today + DAY}

    def as_sql(self, compiler: Any, connection: Any, *args: Any, **more: Any) -> Any:
        about, params = compiler.compile(self.source_expressions[0])
        words = {name: both[connection.vendor == "postgresql"] for name, both in _DIALECTS.items()}
        sql = self.sql.format(about, **self.days, **words)
        return f"({sql})", tuple(params) * self.sql.count("{0}")


def with_paid_state(bills: QuerySet[Bill], *, today: date) -> QuerySet[Any]:
    """Add `unpaid` (pass it through `exact`), `pay_by_date`, `replaced` and `not_yet_due`.

    What is owed for a reissued bill stands against its latest reissue, which the customer holds.
    """
    first = Case(When(_REISSUE, then="corrects"), default="pk", output_field=Bill._meta.pk)
    later = Bill.objects.filter(~_CREDIT_NOTE, corrects=OuterRef("first"), pk__gt=OuterRef("pk"))
    restated = _Select(_RESTATED_DUE_DATE, "pk", today, DateField())
    # Through a join, PostgreSQL would work out the whole book before it took the first rows.
    delivery = Delivery.objects.filter(bill=OuterRef("pk"))
    deadline = Subquery(delivery.values("deadline"))
    waits = Subquery(delivery.filter(sent_date=None).values("waited"))
    return bills.alias(first=first, waits=waits).annotate(
        replaced=Exists(later),
        pay_by_date=Greatest(Coalesce(deadline, "due_date"), Coalesce(restated, "due_date")),
        unpaid=Case(
            When(replaced=True, then=ZERO), default=_Select(_UNPAID, first, today, money_field())
        ),
        not_yet_due=Case(
            When(
                kind=Bill.Kind.TRANSFER,
                then=_Select(_MOVED_AND_NOT_DUE, "carry", today, money_field()),
            ),
            # A bill that waits for its MARK has not begun its time to pay.
            When(waits=True, then=None),
            When(pay_by_date__lt=today, then=ZERO),
            output_field=money_field(),
        ),
    )


def unpaid(bills: QuerySet[Any]) -> QuerySet[Any]:
    """This and the next two narrow what `with_paid_state` returned."""
    return bills.filter(unpaid__gt=HALF_A_CENT)


def overdue(bills: QuerySet[Any]) -> QuerySet[Any]:
    return bills.filter(not_yet_due__isnull=False, unpaid__gt=F("not_yet_due") + HALF_A_CENT)


def paid(bills: QuerySet[Any]) -> QuerySet[Any]:
    """Keep those that asked for money and ask for no more, a write-off counting as money."""
    return bills.filter(~_CREDIT_NOTE, total__gt=0, replaced=False, unpaid__lt=HALF_A_CENT)


def is_overdue(bill: Any) -> bool:
    """For a row of `with_paid_state`, whose `not_yet_due` is None while none of it is due."""
    return bill.not_yet_due is not None and bool(bill.unpaid > bill.not_yet_due + HALF_A_CENT)
