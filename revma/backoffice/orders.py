"""Orders to the operator, and the tables that staff lodge them from."""

from datetime import date
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from billing.models import OperatorOrder, OrderTable
from billing.operator import lodging, tables
from revma import fields
from revma.access.rights import May
from revma.backoffice.desk import Act, DeskAdmin, operation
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


@admin.register(OperatorOrder)
class OperatorOrderAdmin(DeskAdmin):
    contract_path = "contract"
    list_display = ["__str__", "state", "created_date", "for_date", "lodged_date", "reference"]
    list_select_related = ["contract"]
    list_filter = ["state", "kind"]
    fields = [
        *("contract", "kind", "state", "created_date", "for_date"),
        *("lodged_date", "reference", "remark"),
    ]
    panel = "desk/panels/order.html"

    @operation(
        _("Make a table to lodge from"),
        needs=May.LODGE_ORDERS,
        on_list=True,
        help=_("It takes every order that waits, after checking each against its contract."),
    )
    def table(self, act: Act) -> OrderTable:
        return tables.make_table(today=act.today)

    @operation(
        _("Record that it is lodged"),
        needs=May.LODGE_ORDERS,
        form=LodgedForm,
        prepare=_today,
        help=_("The customer is then told that the operator was asked."),
        when=_in(*lodging.CAN_BE_LODGED),
    )
    def lodged(self, act: Act) -> None:
        given = {**act.data, "reference": act.data["reference"] or ""}
        lodging.record_lodged(act.record, today=act.today, **given)

    @operation(_("Record that it is done"), needs=May.LODGE_ORDERS, when=_in(State.LODGED))
    def done(self, act: Act) -> None:
        lodging.record_outcome(act.record)

    @operation(
        _("Record a refusal"), needs=May.LODGE_ORDERS, form=RefusedForm, when=_in(State.LODGED)
    )
    def refused(self, act: Act) -> None:
        lodging.record_outcome(act.record, **act.data)

    @operation(_("Record that it is recalled"), needs=May.LODGE_ORDERS, when=_in(State.TO_RECALL))
    def recalled(self, act: Act) -> None:
        lodging.record_recalled(act.record)

    @operation(
        _("Lodge it afresh"),
        needs=May.LODGE_ORDERS,
        help=_("After a refusal, or if it was recorded as lodged by mistake."),
        when=_in(*lodging.CAN_START_OVER),
    )
    def afresh(self, act: Act) -> None:
        lodging.start_over(act.record, today=act.today)


@admin.register(OrderTable)
class OrderTableAdmin(DeskAdmin):
    list_display = ["__str__", "created_date"]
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
    )
    def lodged(self, act: Act) -> str:
        count = tables.record_table_lodged(act.record, today=act.today, **act.data)
        return _("Orders recorded as lodged: %(count)s.") % {"count": count}
