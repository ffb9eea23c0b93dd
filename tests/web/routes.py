"""Every route in the URL table, with an address that points at the first customer's records."""

import re
from typing import NamedTuple

from django.contrib import admin
from django.contrib.admin.utils import quote
from django.contrib.contenttypes.models import ContentType
from django.urls import URLPattern, get_resolver, reverse

from billing.payments.online import links
from customers.contracts.applications import status_path
from customers.models import DatedFigure


class Route(NamedTuple):
    name: str
    pattern: str
    callback: object
    arguments: tuple


def routes(patterns=None, prefix="", namespace="", arguments=()):
    for each in get_resolver().url_patterns if patterns is None else patterns:
        text, names = prefix + str(each.pattern), (*arguments, *each.pattern.regex.groupindex)
        if isinstance(each, URLPattern):
            yield Route(
                f"{namespace}{each.name}" if each.name else "",
                text,
                each.callback,
                names or (None,) * each.pattern.regex.groups,
            )
        else:
            yield from routes(
                each.url_patterns,
                text,
                f"{each.namespace}:" if each.namespace else namespace,
                names,
            )


def admin_model(route):
    by_prefix = {
        f"admin/{m._meta.app_label}/{m._meta.model_name}/": m for m in admin.site._registry
    }
    return next(
        (model for prefix, model in by_prefix.items() if route.pattern.startswith(prefix)), None
    )


def record_of(model, world):
    chosen = {
        type(each): each
        for each in (
            world.contract,
            world.bill,
            world.reading,
            world.payment,
            world.users["holder"],
        )
    }
    if model is DatedFigure:
        return world.contract.figures.latest("from_date")
    return chosen.get(model) or model.objects.order_by("pk").first()


def _values(world):
    return {
        "contract_id": world.contract.pk,
        "customer_id": world.contract.customer_id,
        "bill_id": world.bill.pk,
        "reading_id": world.reading.pk,
        "case_id": world.contract.cases.earliest("pk").pk,
        "payment_id": world.payment.pk,
        "code": world.contract.online_orders.get().code,
        "access_id": world.users["reader"].accesses.get().pk,
        "token_id": world.users["holder"].api_tokens.get().pk,
        "token": status_path(world.application).split("/")[2],
        "name": "trial-balance",
        "kind": "readings",
        "file_format": "csv",
        "weight": 400,
        "subject": "privacy",
        "paper_id": world.application.papers.earliest("pk").pk,
        "app_label": "billing",
        "content_type_id": ContentType.objects.get_for_model(world.contract).pk,
        "uidb36": "1",
        "key": "x",
        "url": "nothing/",
    }


def address(route, world):
    queryset = getattr(getattr(route.callback, "cls", None), "queryset", None)
    model = admin_model(route) or getattr(queryset, "model", None)
    record = model and record_of(model, world)
    history = getattr(record, "history", None)
    if not hasattr(world, "route_values"):
        world.route_values = _values(world)
    values = world.route_values | {
        "object_id": quote(record.pk) if record else world.contract.pk,
        "pk": record and record.pk,
    }
    if route.name == "pay_by_link":
        return links.path_for(world.bill)
    if None in route.arguments:
        return reverse(route.name, args=[values["object_id"], getattr(history.first(), "pk", 1)])
    if route.name:
        url = reverse(route.name, kwargs={name: values[name] for name in route.arguments})
        return (
            url
            + f"?s={values['code']}" * (route.name == "pay_result")
            + "?kind=identity" * route.name.endswith("_document")
            + "?first_day=2025-01-01&last_day=2025-12-31" * route.name.startswith("api-")
        )
    return "/" + re.sub(
        r"\(\?P<(\w+)>.*\)\$|<\w+:(\w+)>",
        lambda found: str(values[found[1] or found[2]]),
        route.pattern,
    )
