"""Programmes and quotes, which anyone may ask for, and the accounting reports."""

from django.conf import settings
from django.db.models import QuerySet
from django.http import Http404
from django.utils import timezone
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import permissions, views, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from billing.accounting.reports import REPORTS
from billing.insight.comparison import compare_for_use
from common.periods import Period
from revma.access.rights import May
from revma.api import serializers
from revma.api.conventions import Endpoints
from tariffs.models import Programme


class Programmes(viewsets.ReadOnlyModelViewSet):
    queryset = Programme.objects.filter(draft=False)
    serializer_class = serializers.ProgrammeSerializer
    permission_classes = [permissions.AllowAny]
    pagination_class = None
    lookup_value_regex = "[a-z0-9_-]+"

    def get_queryset(self) -> QuerySet[Programme]:
        """Production does not list examples, though a contract's own can still be read."""
        listed = super().get_queryset()
        if not (settings.REVMA_PRODUCTION and self.action == "list"):
            return listed
        return listed.exclude(pk__in=[each.pk for each in listed if each.terms.example])


class Quote(views.APIView):
    permission_classes = [permissions.AllowAny]

    @extend_schema(
        request=serializers.QuestionSerializer, responses=serializers.ComparisonSerializer
    )
    def post(self, request: Request) -> Response:
        """A year's use under every programme on offer, cheapest first, with all taxes."""
        question = serializers.QuestionSerializer(data=request.data)
        question.is_valid(raise_exception=True)
        comparison = compare_for_use(today=timezone.localdate(), **question.validated_data)
        return Response(serializers.ComparisonSerializer(comparison).data)


class Reports(Endpoints):
    lookup_field, lookup_value_regex = "name", "[a-z-]+"

    @extend_schema(
        parameters=[
            OpenApiParameter("name", str, OpenApiParameter.PATH, enum=list(REPORTS)),
            serializers.DatesSerializer,
        ],
        responses=serializers.SheetSerializer,
    )
    def retrieve(self, request: Request, name: str) -> Response:
        self.require_role(May.READ_REPORTS)
        if name not in REPORTS:
            raise Http404
        sheet = REPORTS[name][1](
            Period(**self.read(serializers.DatesSerializer, request.query_params))
        )
        return Response(serializers.SheetSerializer(sheet).data)
