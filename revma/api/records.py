"""Readings, bills, payments, and the other records of a contract."""

from typing import Any

import django_filters
from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import mixins
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from billing.cases import open_case, withdraw_case
from billing.collections.steps import withdraw_step
from billing.corrections.applying import decide, examine_again
from billing.corrections.finding import correct_reading
from billing.models import Bill, Case, CollectionStep, Correction, DepositReview, Payment
from billing.payments import recording, suspense
from billing.self_readings import submit_reading, withdraw_reading
from customers.metering.logbook import decide_reading, record_reading
from customers.metering.mending import take_back
from customers.models import Reading
from revma.access.payments import check_may_record
from revma.access.rights import May
from revma.api import serializers
from revma.api.conventions import FILE_RENDERERS, Endpoints, idempotent
from revma.downloads import bill_download


def _filters(model: Any, day: str, *exact: str) -> type[django_filters.FilterSet]:
    class Filters(django_filters.FilterSet):
        # A plain number, so that an error cannot tell whether somebody else's contract exists.
        contract = django_filters.NumberFilter(
            "contract_id", min_value=1, max_value=10**18, decimal_places=0
        )
        since = django_filters.DateFilter(day, "gte")
        until = django_filters.DateFilter(day, "lte")
        Meta = type("Meta", (), {"model": model, "fields": exact})

    return Filters


class Records(mixins.ListModelMixin, mixins.RetrieveModelMixin, Endpoints):
    def answer(self, record: Any, status: int = 200) -> Response:
        return Response(self.get_serializer(record).data, status=status)


class StaffRecords(Records):
    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        self.require_role(May.SEE_STAFF_WORK)


class Readings(Records):
    queryset = Reading.objects.all()
    serializer_class = serializers.ReadingSerializer
    filterset_class = _filters(Reading, "date", "kind", "status")

    def get_queryset(self) -> Any:
        rows = super().get_queryset()
        is_staff = getattr(self, "swagger_fake_view", False) or self.has_role(May.SEE_STAFF_WORK)
        return rows if is_staff else rows.exclude(status=Reading.Status.DETACHED)

    @extend_schema(
        request=serializers.NewReadingSerializer, responses={201: serializers.ReadingSerializer}
    )
    def create(self, request: Request) -> Response:
        """A customer sends their own reading. Staff can also record certified and final ones."""
        data = self.read(serializers.NewReadingSerializer)
        contract, kind, confirmed = (data.pop(name) for name in ("contract", "kind", "confirmed"))
        data.update(day=data.pop("date"), today=self.today, by=self.user)
        own = kind == Reading.Kind.SELF
        self.require(May.SEND_OWN_READINGS if own else May.RECORD_READINGS, contract)
        if self.has_role(May.RECORD_READINGS):
            return self.answer(record_reading(contract, kind=kind, **data), 201)
        return self.answer(submit_reading(contract, confirmed=confirmed, **data), 201)

    @extend_schema(
        request=serializers.ReadingCorrectionSerializer,
        responses={200: serializers.CorrectionSerializer, 204: None},
    )
    @action(detail=True, methods=["post"])
    def correct(self, request: Request, pk: str) -> Response:
        """Answers with the correction to decide, or with nothing if no bill can be touched."""
        self.require_role(May.CORRECT_BILLS)
        data = self.read(serializers.ReadingCorrectionSerializer)
        correction = correct_reading(self.get_object(), today=self.today, by=self.user, **data)
        return (
            Response(serializers.CorrectionSerializer(correction).data)
            if correction
            else Response(status=204)
        )

    @extend_schema(request=serializers.TakeBackSerializer)
    @action(detail=True, methods=["post"], url_path="take-back")
    def take_back(self, request: Request, pk: str) -> Response:
        """Staff can take back any reading, and a customer their own until a bill uses it."""
        reading = self.get_object()
        if self.has_role(May.CORRECT_BILLS):
            take_back(reading, today=self.today, **self.read(serializers.TakeBackSerializer))
        else:
            own = reading.kind == Reading.Kind.SELF
            self.require(May.SEND_OWN_READINGS if own else May.CORRECT_BILLS, reading.contract)
            withdraw_reading(reading)
        return self.retrieve(request)

    @extend_schema(request=serializers.DecisionSerializer)
    @action(detail=True, methods=["post"])
    def decide(self, request: Request, pk: str) -> Response:
        """Accept or refuse a reading that waits for staff."""
        self.require_role(May.RECORD_READINGS)
        decide_reading(
            self.get_object(), today=self.today, **self.read(serializers.DecisionSerializer)
        )
        return self.retrieve(request)


class Bills(Records):
    queryset = Bill.objects.select_related("delivery").prefetch_related("tax_documents")
    serializer_class = serializers.BillSerializer
    filterset_class = _filters(Bill, "issue_date", "kind")

    @extend_schema(
        parameters=[OpenApiParameter("accessible", bool, description="Tagged, as PDF/UA.")],
        responses={(200, "application/pdf"): OpenApiTypes.BINARY},
    )
    @action(detail=True, renderer_classes=FILE_RENDERERS)
    def pdf(self, request: Request, pk: str) -> FileResponse:
        accessible = request.query_params.get("accessible") in ("true", "1")
        return bill_download(self.get_object(), accessible=accessible)


class Payments(Records):
    queryset = Payment.objects.counted()
    serializer_class = serializers.PaymentSerializer
    filterset_class = _filters(Payment, "date", "status", "method")

    @extend_schema(
        request=serializers.NewPaymentSerializer, responses={201: serializers.PaymentSerializer}
    )
    @idempotent(May.TAKE_CASH_OR_CARDS)
    def create(self, request: Request) -> Response:
        data = self.read(serializers.NewPaymentSerializer)
        contract, day = data.pop("contract"), data.pop("date")
        check_may_record(self.powers, method=data["method"], day=day, today=self.today)
        return self.answer(
            recording.record_payment(contract, day=day, today=self.today, by=self.user, **data), 201
        )

    @extend_schema(
        request=serializers.RefundSerializer, responses={201: serializers.PaymentSerializer}
    )
    @action(detail=False, methods=["post"])
    @idempotent(May.MOVE_MONEY)
    def refund(self, request: Request) -> Response:
        return self.answer(
            recording.refund(
                today=self.today, by=self.user, **self.read(serializers.RefundSerializer)
            ),
            201,
        )

    @extend_schema(request=None, responses={201: serializers.PaymentSerializer})
    @action(detail=True, methods=["post"])
    @idempotent(May.MOVE_MONEY)
    def reverse(self, request: Request, pk: str) -> Response:
        return self.answer(recording.reverse(self.get_object(), day=self.today, by=self.user), 201)

    @extend_schema(request=serializers.OfContractSerializer)
    @action(detail=True, methods=["post"])
    @idempotent(May.MOVE_MONEY)
    def match(self, request: Request, pk: str) -> Response:
        recording.match(
            self.get_object(), by=self.user, **self.read(serializers.OfContractSerializer)
        )
        return self.retrieve(request)

    @extend_schema(request=None, responses={201: serializers.PaymentSerializer})
    @action(detail=True, methods=["post"])
    @idempotent(May.MOVE_MONEY)
    def unmatch(self, request: Request, pk: str) -> Response:
        """Take money off the wrong contract. Answers with the payment that waits to be matched."""
        return self.answer(recording.unmatch(self.get_object(), by=self.user), 201)

    @extend_schema(
        request=serializers.SplitSerializer,
        responses={201: serializers.PaymentSerializer(many=True)},
    )
    @action(detail=True, methods=["post"], pagination_class=None)
    @idempotent(May.MOVE_MONEY)
    def split(self, request: Request, pk: str) -> Response:
        """Share a bank payment among contracts. Answers with the pieces."""
        payment, given = self.get_object(), self.read(serializers.SplitSerializer)["shares"]
        pieces = suspense.split(
            payment, [(e["contract"], e["amount"]) for e in given], by=self.user
        )
        return Response(self.get_serializer(pieces, many=True).data, status=201)


class Requests(Records):
    queryset = Case.objects.all()
    serializer_class = serializers.CaseSerializer
    filterset_class = _filters(Case, "opened_date", "kind")

    @extend_schema(
        request=serializers.NewCaseSerializer, responses={201: serializers.CaseSerializer}
    )
    def create(self, request: Request) -> Response:
        """Send an objection, a complaint, or a request for a meter test."""
        data = self.read(serializers.NewCaseSerializer)
        self.require(May.SEND_REQUESTS, data["contract"])
        data["bill"] = data["contract"].bills.filter(pk=data["bill"]).first()
        return self.answer(open_case(today=self.today, **data), 201)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, pk: str) -> Response:
        case = self.get_object()
        self.require(May.SEND_REQUESTS, case.contract)
        withdraw_case(case, today=self.today)
        return self.retrieve(request)


class DepositReviews(Records):
    queryset = DepositReview.objects.filter(status=DepositReview.Status.APPLIED)
    serializer_class = serializers.DepositReviewSerializer
    filterset_class = _filters(DepositReview, "date")


class CollectionSteps(StaffRecords):
    queryset = CollectionStep.objects.all()
    serializer_class = serializers.StepSerializer
    filterset_class = _filters(CollectionStep, "proposed_date", "kind", "status")

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, pk: str) -> Response:
        """Take back an order that should not have been given."""
        self.require_role(May.COLLECT_DEBTS)
        withdraw_step(self.get_object(), today=self.today, by=self.user)
        return self.retrieve(request)


class Corrections(StaffRecords):
    queryset = Correction.objects.all()
    serializer_class = serializers.CorrectionSerializer
    filterset_class = _filters(Correction, "opened_date", "status")

    @extend_schema(request=serializers.RemedySerializer)
    @action(detail=True, methods=["post"])
    @idempotent(May.CORRECT_BILLS)
    def apply(self, request: Request, pk: str) -> Response:
        decide(self.get_object(), by=self.user, **self.read(serializers.RemedySerializer))
        return self.retrieve(request)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def reopen(self, request: Request, pk: str) -> Response:
        """Look at the bills again, on today's figures."""
        self.require_role(May.CORRECT_BILLS)
        examine_again(self.get_object())
        return self.retrieve(request)
