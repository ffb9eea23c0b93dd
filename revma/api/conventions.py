"""What all endpoints share: errors, permissions and idempotency."""

import hashlib
import json
from collections.abc import Callable
from datetime import date
from functools import cached_property, partial, wraps
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import exceptions, views, viewsets
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from common.refusals import Refusal
from customers.models import Contract, User
from revma.access.payments import NotAllowed
from revma.access.powers import Powers
from revma.access.rights import May, Tie
from revma.api.tokens import powers_of_token
from revma.models import ApiToken, RequestKey

KEY_HEADER = "Idempotency-Key"


class AnyFile(JSONRenderer):
    """Lets a client ask for a file by its own media type. Errors are still JSON."""

    media_type = "*/*"


FILE_RENDERERS = [JSONRenderer, AnyFile]


class KeyReused(exceptions.APIException):
    status_code = 409
    default_detail = _("This Idempotency-Key was already used for a different request.")


def handle_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, NotAllowed):
        error = exceptions.PermissionDenied(error.cause)
    elif isinstance(error, Refusal):
        error = exceptions.ValidationError({error.field or "non_field_errors": [error.cause]})
    return views.exception_handler(error, context)


class Endpoints(viewsets.GenericViewSet):
    """Staff see every contract's records, and a customer their own.

    `contract_path` leads from the model to its contract.
    """

    contract_path = "contract"
    lookup_value_regex = "[0-9]{1,18}"

    @property
    def user(self) -> User:
        assert isinstance(self.request.user, User)
        return self.request.user

    @property
    def today(self) -> date:
        return timezone.localdate()

    @cached_property
    def powers(self) -> Powers:
        token = self.request.auth
        return powers_of_token(token) if isinstance(token, ApiToken) else Powers.of(self.user)

    def get_queryset(self) -> QuerySet[Any]:
        rows = super().get_queryset()
        if getattr(self, "swagger_fake_view", False):
            return rows.none()
        if self.has_role(May.SEE_ACCOUNT):
            return rows
        return rows.filter(**{f"{self.contract_path}__in": self._visible_contracts().values("pk")})

    def get_serializer_context(self) -> dict[str, Any]:
        for_staff = self.request.user.is_staff and self.has_role(May.SEE_STAFF_WORK)
        return {**super().get_serializer_context(), "for_staff": for_staff}

    def has_role(self, *permissions: May | str) -> bool:
        return self.powers.allow(permissions)

    def require_role(self, *permissions: May | str) -> None:
        if not self.has_role(*permissions):
            raise exceptions.PermissionDenied

    def require(self, deed: May, contract: Contract) -> None:
        """Let through whoever the table allows this deed on this contract, customer or staff."""
        if not self.powers.allow(deed, customer_id=contract.customer_id):
            raise exceptions.PermissionDenied

    def require_holder(self, contract: Contract, *or_permissions: str) -> None:
        if self.powers.tie_to(contract.customer_id) is not Tie.HOLDER:
            self.require_role(*or_permissions)

    def _visible_contracts(self) -> QuerySet[Contract]:
        if self.has_role(May.SEE_ACCOUNT):
            return Contract.objects.all()
        return Contract.objects.filter(customer__in=self.powers.customers_for(May.SEE_ACCOUNT))

    def read(self, serializer: Any, data: Any = None) -> dict[str, Any]:
        """Validate the request's body. A contract in it must be one that the user can see."""
        contracts = self._visible_contracts()
        given = serializer(
            data=self.request.data if data is None else data, context={"contracts": contracts}
        )
        given.is_valid(raise_exception=True)
        return dict(given.validated_data)


_KEY_PARAMETER = OpenApiParameter(
    KEY_HEADER,
    str,
    OpenApiParameter.HEADER,
    required=True,
    description="A new value, such as a UUID, for each write. Send the same one when you retry.",
)
Handler = Callable[..., Response]


def idempotent(permission: May | str) -> Callable[[Handler], Handler]:
    """Mark a write that moves money: staff only, and carried out once for each key."""

    def decorate(handler: Handler) -> Handler:
        @wraps(handler)
        def checked(view: Endpoints, request: Request, **arguments: Any) -> Response:
            view.require_role(permission)
            return _once(view.user, request, partial(handler, view, request, **arguments))

        return extend_schema(parameters=[_KEY_PARAMETER])(checked)

    return decorate


@transaction.atomic
def _once(user: User, request: Request, write: Callable[[], Response]) -> Response:
    key = request.headers.get(KEY_HEADER, "").strip()
    if not 0 < len(key) <= 150 or not key.isprintable():
        raise exceptions.ValidationError(
            {KEY_HEADER: [_("Send this header, with up to 150 characters.")]}
        )
    content = json.dumps([request.path, request.data], sort_keys=True, default=str)
    fingerprint = hashlib.sha256(content.encode()).hexdigest()
    # A concurrent twin waits here on the unique key, until the first has committed.
    used, first = RequestKey.objects.get_or_create(
        user=user, key=f"api:{key}", defaults={"fingerprint": fingerprint}
    )
    if used.fingerprint != fingerprint:
        raise KeyReused
    if first:
        response = write()
        used.status, used.body = response.status_code, response.data
        used.save()
    return Response(used.body, status=used.status)
