"""ΑΑΔΕ's interface for accounting programs, on the wire."""

from urllib.parse import urlencode

from django.conf import settings

from billing.declaring import wire
from billing.declaring.answers import Search

# It takes 5,000, but a lost answer puts a whole request in doubt.
DOCUMENTS_IN_A_REQUEST = 500


def send(xml: str) -> str:
    return _call("SendInvoices", xml)


def listing_request(search: Search) -> str:
    day = f"{search.day:%d/%m/%Y}"
    query = {"mark": search.after, "dateFrom": day, "dateTo": day, **search.following}
    return f"RequestTransmittedDocs?{urlencode(query, safe='/')}"


def look_up(request: str) -> str:
    return _call(request, None)


def _call(path: str, body: str | None) -> str:
    keys = settings.REVMA_AADE
    headers = {
        "aade-user-id": keys["user_id"],
        "Ocp-Apim-Subscription-Key": keys["key"],
        "Content-Type": "text/xml; charset=utf-8",
    }
    return wire.call(f"{keys['url']}/{path}", headers=headers, body=body, secret=keys["key"])
