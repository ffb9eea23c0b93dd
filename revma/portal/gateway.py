"""The addresses that the gateway knows. What they are sent only prompts a check."""

import logging

from django.conf import settings
from django.core.cache import cache
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods, require_safe

from billing.models import OnlineOrder
from billing.payments.online import gateway, orders, viva
from billing.payments.online.stand_in import StandIn
from common.tasks import nudge
from customers.models import Contract

logger = logging.getLogger(__name__)
_KEY_KEPT_SECONDS = 60


@require_safe
def result(request: HttpRequest) -> HttpResponse:
    """Where the customer comes back to. It shows only what they have just seen at the gateway."""
    code, name = request.GET.get("s", ""), request.GET.get("t", "").lower()
    if not (gateway.is_offered() and viva.ORDER_CODE.fullmatch(code)):
        raise Http404
    order = OnlineOrder.objects.filter(code=code, mandate=None).last()
    if order is None:
        raise Http404
    if order.state != OnlineOrder.State.PAID:
        hint = name if viva.TRANSACTION_ID.fullmatch(name) else ""
        orders.prompt(order.pk, now=timezone.now(), transaction_id=hint)
        orders.check(order.pk, now=timezone.now())
        order.refresh_from_db()
    user = request.user
    own = Contract.objects.visible_to(user) if user.is_authenticated else Contract.objects.none()
    context = {
        "order": order,
        "payments": order.payments.standing().filter(amount__gt=0).order_by("pk"),
        "is_own": own.filter(pk=order.contract_id).exists(),
        "card_kept": order.contract.mandates.filter(revoked_date=None)
        .exclude(card_transaction="")
        .exists(),
        "checkout_url": gateway.gateway().checkout_url(order.code),
    }
    return render(request, "portal/pay_result.html", context)


@csrf_exempt
@require_http_methods(["GET", "POST"])
def webhook(request: HttpRequest) -> HttpResponse:
    if not gateway.is_offered():
        raise Http404
    if request.method == "GET":
        return _verification_key()
    if event := viva.read_event(request.body):
        named = Q(code=event.order_code) | Q(reference=event.reference)
        for key in OnlineOrder.objects.filter(named).values_list("pk", flat=True):
            orders.prompt(key, now=timezone.now(), transaction_id=event.transaction_id)
            nudge("billing.tasks.check_order", key)
    # The answer is always the same, so that it tells nobody which orders exist.
    return JsonResponse({})


def stand_in_checkout(request: HttpRequest, code: str) -> HttpResponse:
    if settings.REVMA_GATEWAY != gateway.STAND_IN:
        raise Http404
    order = get_object_or_404(OnlineOrder, code=code, mandate=None)
    if request.method != "POST":
        return render(request, "portal/stand_in.html", {"order": order})
    if order.state != OnlineOrder.State.PAID:
        succeed = "pay" in request.POST
        StandIn().pay(code, amount=order.amount, reference=order.reference, succeed=succeed)
    return redirect(f"{reverse('pay_result')}?s={code}")


def _verification_key() -> HttpResponse:
    if (key := cache.get("webhook_key")) is None:
        try:
            key = gateway.gateway().webhook_key()
        except gateway.GatewayError as error:
            logger.warning("The gateway gave no webhook key: %s", error)
            key = ""
        cache.set("webhook_key", key, _KEY_KEPT_SECONDS)
    return JsonResponse({"Key": key}, status=200 if key else 503)
