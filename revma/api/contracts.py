"""Contracts, and what can be done to one."""

from decimal import Decimal
from typing import Any

from django.db import transaction
from django.http import FileResponse
from django.utils.functional import SimpleLazyObject
from django.utils.translation import gettext as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import mixins
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from billing import privacy
from billing.collections import arrangements
from billing.deposits.refunds import with_balance
from billing.insight.comparison import change_cost, compare_for_contract, exit_cost
from billing.payments import direct_debit
from common.files import cells
from common.refusals import Refusal
from customers.contracts import changes, ending
from customers.models import Contract
from revma.access.rights import May
from revma.api import serializers
from revma.api.conventions import FILE_RENDERERS, idempotent
from revma.api.mending import MendingActions
from revma.downloads import download
from tariffs.loading import load_programmes


class Contracts(mixins.ListModelMixin, MendingActions):
    """A write answers with the contract. A correction that it opens is under `corrections`."""

    queryset = Contract.objects.select_related("customer", "supply").prefetch_related("enrolments")
    serializer_class = serializers.ContractSerializer
    contract_path = "pk"
    filterset_fields = ["supply_number", "payment_code", "stage", "use"]

    def get_queryset(self) -> Any:
        return with_balance(super().get_queryset(), on=self.today)

    def get_serializer_context(self) -> dict[str, Any]:
        programmes = SimpleLazyObject(load_programmes)
        return {**super().get_serializer_context(), "today": self.today, "programmes": programmes}

    @extend_schema(responses=serializers.ComparisonSerializer)
    @action(detail=True)
    def comparison(self, request: Request, pk: str) -> Response:
        """The last twelve months, billed under each programme open to the contract."""
        comparison = compare_for_contract(self.get_object(), today=self.today)
        if comparison is None:
            raise Refusal(_("The contract has no bill yet."))
        return Response(serializers.ComparisonSerializer(comparison).data)

    @extend_schema(parameters=[serializers.LastDaySerializer], responses=serializers.FeeSerializer)
    @action(detail=True, url_path="exit-fee")
    def exit_fee(self, request: Request, pk: str) -> Response:
        contract = self.get_object()
        fee = exit_cost(
            contract,
            today=self.today,
            **self.read(serializers.LastDaySerializer, request.query_params),
        )
        return Response(serializers.FeeSerializer({"exit_fee": fee}).data)

    @extend_schema(request=serializers.ChangeSerializer)
    @action(detail=True, methods=["post"], url_path="change-programme")
    @transaction.atomic
    def change_programme(self, request: Request, pk: str) -> Response:
        contract, data = self._for(May.CHANGE_OR_LEAVE), self.read(serializers.ChangeSerializer)
        agreed = data.pop("exit_fee")
        planned = changes.plan_change(contract, today=self.today, **data)
        _check_fee(agreed, change_cost(planned, today=self.today))
        changes.change_programme(contract, today=self.today, **data)
        return self.retrieve(request)

    @extend_schema(request=serializers.NoticeSerializer)
    @action(detail=True, methods=["post"])
    def notice(self, request: Request, pk: str) -> Response:
        """Give 30 days' notice."""
        contract, data = self._for(May.CHANGE_OR_LEAVE), self.read(serializers.NoticeSerializer)
        _check_fee(
            data["exit_fee"],
            exit_cost(contract, last_day=self.today + ending.NOTICE, today=self.today),
        )
        ending.give_notice(contract, why=data["why"], received_date=self.today)
        return self.retrieve(request)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, pk: str) -> Response:
        ending.withdraw(self._for(May.CHANGE_OR_LEAVE), today=self.today)
        return self.retrieve(request)

    @extend_schema(
        methods=["POST"],
        request=serializers.NewMandateSerializer,
        responses={201: serializers.MandateSerializer},
    )
    @extend_schema(methods=["DELETE"], request=None, responses={204: None})
    @action(detail=True, methods=["post", "delete"])
    def mandate(self, request: Request, pk: str) -> Response:
        """Sign or cancel the direct debit mandate. Only the holder can sign one."""
        if request.method == "DELETE":
            direct_debit.revoke_mandate(self._for(May.CANCEL_MANDATES), today=self.today)
            return Response(status=204)
        contract = self._for(May.SIGN_MANDATES)
        data = self.read(serializers.NewMandateSerializer)
        name, iban = cells.Text(70)(data["holder_name"]), cells.iban(data["iban"])
        signed = direct_debit.sign_mandate(
            contract, holder_name=name, iban=iban, today=self.today, address=data.get("address")
        )
        return Response(serializers.MandateSerializer(signed).data, status=201)

    @extend_schema(request=serializers.TransferSerializer)
    @action(detail=True, methods=["post"], url_path="transfer-debt")
    @idempotent(May.MOVE_MONEY)
    def transfer_debt(self, request: Request, pk: str) -> Response:
        arrangements.transfer_debt(
            source=self.get_object(), today=self.today, **self.read(serializers.TransferSerializer)
        )
        return self.retrieve(request)

    @extend_schema(
        request=serializers.NewPlanSerializer, responses={201: serializers.PlanSerializer}
    )
    @action(detail=True, methods=["post"], url_path="instalment-plan")
    def instalment_plan(self, request: Request, pk: str) -> Response:
        self.require_role(May.COLLECT_DEBTS)
        plan = arrangements.agree_plan(
            self.get_object(), today=self.today, **self.read(serializers.NewPlanSerializer)
        )
        return Response(serializers.PlanSerializer(plan).data, status=201)

    @extend_schema(responses={(200, "application/zip"): OpenApiTypes.BINARY})
    @action(detail=True, url_path="personal-data", renderer_classes=FILE_RENDERERS)
    def personal_data(self, request: Request, pk: str) -> FileResponse:
        """Everything held about the contract's customer."""
        customer = self._for(May.EXPORT_OR_ERASE_DATA).customer
        return download(privacy.data_archive(customer), name="personal-data.zip")


def _check_fee(agreed: Decimal, due: Decimal) -> None:
    if agreed != due:
        raise Refusal(
            _("The exit fee is %(amount)s. Show it to the customer, and send that amount.")
            % {"amount": due},
            field="exit_fee",
        )
