"""Orders to the operator, and the tables that staff lodge them from."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from billing.models import OperatorOrder, OrderTable
from billing.operator import lodging, tables
from revma import fields
from revma.access.rights import May
from revma.backoffice.columns import RecordAdmin, customer_column, headed, supply_column
from revma.backoffice.desk import Act, operation
from revma.backoffice.filters import date_filter
from revma.backoffice.sentences import long_ago, said
from revma.downloads import download

State = OperatorOrder.State
SHOWN_ORDERS = 200


class DayForm(forms.Form):
    lodged_date = fields.day_field(label=_("Lodged on"))


class LodgedForm(DayForm):
    reference = fields.text_field(100, label=_("The operator's reference"), required=False)


class RefusedForm(forms.Form):
    refusal = fields.text_field(300, label=_("The operator's reason"))


def _today(record: Any, today: date) -> dict[str, Any]:
    return {"initial": {"lodged_date": today}}


def _in(*states: str) -> Any:
    return lambda order: order.state in states


def _lodged_long_ago(act: Act) -> Iterator[str]:
    if (day := act.data["lodged_date"]) >= act.record.created_date:
        yield from long_ago(day, today=act.today, back=30)


@admin.register(OperatorOrder)
class OperatorOrderAdmin(RecordAdmin):
    contract_path = "contract"
    list_display = [
        *("kind", supply_column, customer_column, "state"),
        headed("created_date", _("Date")),
        "for_date",
        headed("lodged_date", _("Lodged")),
    ]
    list_select_related = ["contract__customer"]
    list_filter = ["state", "kind", date_filter("created_date", title=_("Date"))]
    fields = [
        *("contract", "holder", "kind", "state", "created_date", "for_date"),
        *("lodged_date", "reference", "remark"),
    ]
    panel = "desk/panels/order.html"

    @operation(
        _("Make a table to lodge from"),
        needs=May.LODGE_ORDERS,
        on_list=True,
        help=_("It takes every order that waits, after checking each against its contract."),
    )
    def table(self, act: Act) -> Any:
        table = tables.make_table(today=act.today)
        count = table.orders.count()
        sentence = ngettext(
            "The table has %(count)s order. Download it, and lodge it with the operator.",
            "The table has %(count)s orders. Download it, and lodge them with the operator.",
            count,
        )
        return said(sentence, count=count), table

    @operation(
        _("Record that it is lodged"),
        needs=May.LODGE_ORDERS,
        form=LodgedForm,
        prepare=_today,
        help=_("The customer is then told that the operator was asked."),
        when=_in(*lodging.CAN_BE_LODGED),
        doubts=_lodged_long_ago,
        bulk=True,
    )
    def lodged(self, act: Act) -> str:
        given = {**act.data, "reference": act.data["reference"] or ""}
        lodging.record_lodged(act.record, today=act.today, **given)
        sentence = gettext("“%(order)s” is recorded as lodged on %(date)s.")
        return said(sentence, order=act.record, date=given["lodged_date"])

    @operation(
        _("Record that it is done"), needs=May.LODGE_ORDERS, when=_in(State.LODGED), bulk=True
    )
    def done(self, act: Act) -> str:
        lodging.record_outcome(act.record)
        return said(gettext("“%(order)s” is recorded as done."), order=act.record)

    @operation(
        _("Record a refusal"),
        needs=May.LODGE_ORDERS,
        form=RefusedForm,
        when=_in(State.LODGED),
        bulk=True,
    )
    def refused(self, act: Act) -> str:
        lodging.record_outcome(act.record, **act.data)
        sentence = gettext("“%(order)s” is recorded as refused: %(reason)s")
        return said(sentence, order=act.record, reason=act.data["refusal"])

    @operation(
        _("Record that it is recalled"),
        needs=May.LODGE_ORDERS,
        when=_in(State.TO_RECALL),
        bulk=True,
    )
    def recalled(self, act: Act) -> str:
        lodging.record_recalled(act.record)
        return said(gettext("“%(order)s” is recorded as recalled."), order=act.record)

    @operation(
        _("Lodge it afresh"),
        needs=May.LODGE_ORDERS,
        help=_("After a refusal, or if it was recorded as lodged by mistake."),
        when=_in(*lodging.CAN_START_OVER),
        bulk=True,
    )
    def afresh(self, act: Act) -> str:
        lodging.start_over(act.record, today=act.today)
        return said(gettext("“%(order)s” waits to be lodged again."), order=act.record)


@admin.register(OrderTable)
class OrderTableAdmin(RecordAdmin):
    list_display = ["__str__", "created_date"]
    list_filter = [date_filter("created_date")]
    fields = ["created_date"]
    panel = "desk/panels/order_table.html"

    def panel_context(self, request: HttpRequest, record: OrderTable) -> dict[str, Any]:
        return {"orders": record.orders.select_related("contract").order_by("pk")[:SHOWN_ORDERS]}

    def downloads(self) -> dict[str, Any]:
        def xlsx(request: HttpRequest, table: OrderTable) -> Any:
            return download(
                partial(tables.write_table, table=table), name=f"orders-{table.pk}.xlsx"
            )

        return {"xlsx": xlsx}

    @operation(
        _("Record them all as lodged"),
        needs=May.LODGE_ORDERS,
        form=DayForm,
        prepare=_today,
        help=_("Each customer is then told that the operator was asked."),
        when=lambda table: table.orders.filter(state=State.IN_TABLE).exists(),
        doubts=_lodged_long_ago,
    )
    def lodged(self, act: Act) -> str:
        count = tables.record_table_lodged(act.record, today=act.today, **act.data)
        return said(gettext("Orders recorded as lodged: %(count)s."), count=count)
