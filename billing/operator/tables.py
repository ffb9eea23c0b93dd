"""Orders as a table that staff lodge from."""

from collections.abc import Iterator
from datetime import date
from typing import IO, Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from billing.models import OperatorOrder, OrderTable
from billing.operator.lodging import record_lodged
from billing.operator.orders import refresh
from common.files.writing import write_xlsx
from common.refusals import Refusal
from customers.models import Application

State = OperatorOrder.State


@transaction.atomic
def make_table(*, today: date) -> OrderTable:
    """Each order is checked against its contract first, so that nobody who has paid is cut off."""
    refresh(today=today)
    table = OrderTable.objects.create(created_date=today)
    waiting = OperatorOrder.objects.filter(state=State.TO_LODGE)
    if not waiting.update(state=State.IN_TABLE, table=table):
        raise Refusal(_("No order is waiting to be lodged."))
    return table


@transaction.atomic
def record_table_lodged(table: OrderTable, *, lodged_date: date, today: date) -> int:
    orders = list(table.orders.filter(state=State.IN_TABLE).order_by("contract__customer", "pk"))
    for order in orders:
        record_lodged(order, lodged_date=lodged_date, today=today)
    return len(orders)


def write_table(file: IO[bytes], table: OrderTable) -> None:
    header = {
        "order": _("Order"),
        "kind": _("Kind"),
        "supply_number": _("Supply number"),
        "name": _("Customer"),
        "tax_id": _("Tax number"),
        "address": _("Address of the supply"),
        "phone": _("Phone"),
        "kva": "kVA",
        "for_date": _("For the day"),
        "day_reading": _("Day reading (1.8.1)"),
        "night_reading": _("Night reading (1.8.2)"),
    }
    orders = table.orders.exclude(state__in=(State.CANCELLED, State.TO_RECALL))
    named = (
        each | {"kind": str(OperatorOrder.Kind(each["kind"]).label)} for each in _records(orders)
    )
    write_xlsx(file, list(header.values()), ([each[key] for key in header] for each in named))


def operator_orders(today: date) -> Iterator[dict[str, Any]]:
    return _records(OperatorOrder.objects.all())


def _records(orders: QuerySet[OperatorOrder]) -> Iterator[dict[str, Any]]:
    related = ("contract__customer", "contract__supply", "contract__application")
    for order in orders.select_related(*related).order_by("pk").iterator(chunk_size=1000):
        contract = order.contract
        applied: Application | None = getattr(contract, "application", None)
        declared = applied if order.kind == OperatorOrder.Kind.START else None
        yield {
            "order": order.pk,
            "kind": order.kind,
            "supply_number": contract.supply_number,
            "name": contract.customer.name,
            "tax_id": contract.customer.tax_id,
            "address": contract.address,
            "phone": contract.customer.phone,
            "kva": contract.site.kva,
            "for_date": order.for_date,
            "day_reading": declared and declared.day_reading,
            "night_reading": declared and declared.night_reading,
            "state": order.state,
            "lodged_date": order.lodged_date,
            "reference": order.reference,
        }
