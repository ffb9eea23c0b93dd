"""The endpoints that undo or put right what was done to a contract."""

from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import mixins
from rest_framework import serializers as fields
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from billing.collections import arrangements
from billing.deposits import first
from billing.models import Hold
from billing.runs.screening import release_bill
from common.files import cells
from common.refusals import Refusal
from customers.contracts import boundaries, ending, mending
from customers.figures.editing import set_figures
from customers.imports.supplies import FIGURE_COLUMNS
from customers.metering.logbook import exchange_meter
from customers.models import Contract
from revma.access.rights import May
from revma.api import serializers
from revma.api.conventions import Endpoints, idempotent
from tariffs.models import Use

_READERS = {column.name: column.read for column in FIGURE_COLUMNS}


class BoundarySerializer(serializers.RegistersSerializer):
    day = serializers.DayField(help_text="The right first or last day of supply.")


class ExchangeSerializer(fields.Serializer):
    day = serializers.DayField()
    closing = serializers.RegistersSerializer()
    opening = serializers.RegistersSerializer()
    serial = fields.CharField(max_length=30, default="")
    digits = fields.IntegerField(min_value=4, max_value=9, default=None)


class RealProgrammeSerializer(fields.Serializer):
    programme = fields.CharField(max_length=60)
    start_date = serializers.DayField()
    guarantee = fields.BooleanField(default=False)
    use = fields.ChoiceField(Use.choices, default="")
    forced = fields.BooleanField(default=False, help_text="No exit fee is due for the change.")


class HolderSerializer(fields.Serializer):
    tax_id = fields.CharField(max_length=20)
    name = fields.CharField(max_length=200, default="")


class WaiverSerializer(fields.Serializer):
    day = serializers.DayField(help_text="Any day on the programme whose fee it is.")
    waived = fields.BooleanField(default=True)


class AdjustmentSerializer(fields.Serializer):
    amount = serializers.amount()
    credit = fields.BooleanField(help_text="True credits the customer, and false charges them.")
    taxed = fields.BooleanField(default=False, help_text="VAT follows the amount.")
    reason = fields.CharField(max_length=100)


class ChargeSerializer(fields.Serializer):
    charge = fields.IntegerField(min_value=1, max_value=10**18)


class FiguresSerializer(fields.Serializer):
    from_date = serializers.DayField(
        allow_null=True, help_text="The first day of a change, or null to put a mistake right."
    )
    figures = fields.DictField(
        child=fields.CharField(max_length=80),
        allow_empty=False,
        help_text="By the column names of the supplies import.",
    )


def _post(path: str, request: Any = None) -> Any:
    def decorate(handler: Any) -> Any:
        routed = action(detail=True, methods=["post"], url_path=path)(handler)
        return extend_schema(request=request)(routed)

    return decorate


def _registers(data: dict[str, Any]) -> tuple[int, int | None]:
    return data["day_reading"], data["night_reading"]


class MendingActions(mixins.RetrieveModelMixin, Endpoints):
    @_post("cancel-change")
    def cancel_change(self, request: Request, pk: str) -> Response:
        """Cancel a booked change of programme."""
        mending.cancel_change(self._for(May.CHANGE_OR_LEAVE), today=self.today)
        return self.retrieve(request)

    @_post("cancel-notice")
    def cancel_notice(self, request: Request, pk: str) -> Response:
        """Staff can cancel any notice, and a customer their own until it takes effect."""
        contract = self._for(May.CHANGE_OR_LEAVE)
        if self.has_role(May.MANAGE_CONTRACTS):
            ending.cancel_notice(contract)
        else:
            ending.take_back_notice(contract, today=self.today)
        return self.retrieve(request)

    @_post("cancel")
    def cancel(self, request: Request, pk: str) -> Response:
        """Cancel a contract whose supply never started, and return its deposit."""
        first.cancel_contract(self._for(May.MANAGE_CONTRACTS), today=self.today)
        return self.retrieve(request)

    @_post("reinstate")
    def reinstate(self, request: Request, pk: str) -> Response:
        first.reinstate(self._for(May.MANAGE_CONTRACTS), today=self.today)
        return self.retrieve(request)

    @_post("cure-breach")
    def cure_breach(self, request: Request, pk: str) -> Response:
        ending.record_cure(self._for(May.MANAGE_CONTRACTS))
        return self.retrieve(request)

    @_post("undo-start")
    def undo_start(self, request: Request, pk: str) -> Response:
        boundaries.undo_start(self._for(May.CORRECT_CONTRACTS), today=self.today)
        return self.retrieve(request)

    @_post("move-start", BoundarySerializer)
    def move_start(self, request: Request, pk: str) -> Response:
        """Correct the first day, with the meter as that day began."""
        contract, data = self._for(May.CORRECT_CONTRACTS), self.read(BoundarySerializer)
        boundaries.move_start(
            contract, start_date=data["day"], registers=_registers(data), today=self.today
        )
        return self.retrieve(request)

    @_post("move-end", BoundarySerializer)
    def move_end(self, request: Request, pk: str) -> Response:
        """Correct the last day, with the meter as that day ended."""
        contract, data = self._for(May.CORRECT_CONTRACTS), self.read(BoundarySerializer)
        boundaries.move_end(
            contract, last_day=data["day"], registers=_registers(data), today=self.today
        )
        return self.retrieve(request)

    @_post("exchange-meter", ExchangeSerializer)
    def exchange_meter(self, request: Request, pk: str) -> Response:
        contract, data = self._for(May.RECORD_READINGS), self.read(ExchangeSerializer)
        data |= {side: _registers(data[side]) for side in ("closing", "opening")}
        exchange_meter(contract, today=self.today, **data)
        return self.retrieve(request)

    @_post("correct-programme", RealProgrammeSerializer)
    def correct_programme(self, request: Request, pk: str) -> Response:
        contract = self._for(May.CORRECT_CONTRACTS)
        mending.correct_programme(contract, today=self.today, **self.read(RealProgrammeSerializer))
        return self.retrieve(request)

    @_post("undo-change")
    def undo_change(self, request: Request, pk: str) -> Response:
        """Undo the latest change of programme or use, although it has taken effect."""
        mending.undo_change(self._for(May.CORRECT_CONTRACTS), today=self.today)
        return self.retrieve(request)

    @_post("correct-holder", HolderSerializer)
    def correct_holder(self, request: Request, pk: str) -> Response:
        contract, data = self._for(May.MANAGE_CONTRACTS), self.read(HolderSerializer)
        tax_id, name = cells.tax_id(data["tax_id"]), cells.Text(200)(data["name"])
        mending.correct_holder(contract, tax_id=tax_id, name=name, today=self.today)
        return self.retrieve(request)

    @_post("figures", FiguresSerializer)
    def figures(self, request: Request, pk: str) -> Response:
        """Change the supply's figures or the customer's statuses, or put them right."""
        contract, data = self._for(May.EDIT_SUPPLIES), self.read(FiguresSerializer)
        if unknown := sorted(data["figures"].keys() - _READERS.keys()):
            raise Refusal(_("There is no figure %(name)s.") % {"name": unknown[0]}, field="figures")
        figures = {name: _READERS[name](text) for name, text in data["figures"].items()}
        set_figures(
            contract.supply,
            figures,
            from_date=data["from_date"],
            today=self.today,
            contract=contract,
        )
        return self.retrieve(request)

    @_post("waive-exit-fee", WaiverSerializer)
    def waive_exit_fee(self, request: Request, pk: str) -> Response:
        contract, data = self._for(May.CREDIT_OR_CHARGE), self.read(WaiverSerializer)
        begun = contract.enrolments.filter(start_date__lte=max(data["day"], contract.start_date))
        mending.waive_exit_fee(begun.latest("start_date"), waived=data["waived"], today=self.today)
        return self.retrieve(request)

    @extend_schema(request=AdjustmentSerializer, responses={201: ChargeSerializer})
    @action(detail=True, methods=["post"])
    @idempotent(May.CREDIT_OR_CHARGE)
    def adjust(self, request: Request, pk: str) -> Response:
        """Credit or charge an amount on the next bill. Answers with the id that cancels it."""
        data = self.read(AdjustmentSerializer)
        data["reason"] = cells.Text(100)(data["reason"])
        charge = arrangements.add_adjustment(self.get_object(), today=self.today, **data)
        return Response({"charge": charge.pk}, status=201)

    @_post("cancel-charge", ChargeSerializer)
    def cancel_charge(self, request: Request, pk: str) -> Response:
        charges = self._for(May.CREDIT_OR_CHARGE).pending_charges
        if (charge := charges.filter(pk=self.read(ChargeSerializer)["charge"]).first()) is None:
            raise Refusal(_("No such credit or charge waits for a bill."), field="charge")
        arrangements.cancel_charge(charge)
        return self.retrieve(request)

    @_post("cancel-plan")
    def cancel_plan(self, request: Request, pk: str) -> Response:
        arrangements.cancel_plan(self._for(May.COLLECT_DEBTS), today=self.today)
        return self.retrieve(request)

    @_post("release-bill")
    def release_bill(self, request: Request, pk: str) -> Response:
        """Let the next run issue a bill that is held for being unusual."""
        contract = self._for(May.CORRECT_BILLS)
        release_bill(Hold.objects.filter(contract=contract).first() or Hold(contract=contract))
        return self.retrieve(request)

    def _for(self, deed: May) -> Contract:
        contract = self.get_object()
        self.require(deed, contract)
        return contract
