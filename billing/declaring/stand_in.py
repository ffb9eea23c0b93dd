"""The demo's tax channel, which tells nobody. Production refuses it."""

import re

from django.conf import settings

from billing.drafting.tax_documents import CREDITS
from billing.tax.channels import NotTaken
from billing.tax.xml import element, leaves
from common.phrases import Phrase, gettext_noop

_FIRST_MARK = 9 * 10**14


def send(xml: str) -> str:
    """A document always gets the same MARK, so sending it again does no harm."""
    if settings.REVMA_PRODUCTION:
        raise NotTaken(Phrase(gettext_noop("The stand-in tax channel never runs in production.")))
    found = re.findall(r"<aa>(\d+)</aa>.*?<invoiceType>([\d.]+)<", xml)
    marks = (_FIRST_MARK + 2 * int(aa) + (kind in CREDITS) for aa, kind in found)
    return element("ResponseDoc", *(_response(*each) for each in enumerate(marks, 1)))


def _response(index: int, mark: int) -> str:
    texts = leaves(
        index=index,
        invoiceMark=mark,
        authenticationCode=f"SAMPLE{mark:034X}",
        qrUrl=f"https://example.com/sample-mark/{mark}",
        statusCode="Success",
    )
    return element("response", texts)
