"""The two engines that turn a document's HTML into a PDF."""

from collections.abc import Callable
from typing import NamedTuple

from django.conf import settings

from billing.documents.engines import pluto, weasy
from billing.documents.styles import Families


class Engine(NamedTuple):
    """A `tagged` PDF tells a screen reader what each part is, and in which order to read."""

    render: Callable[[str, Families], bytes]
    tagged: bool


ENGINES = {
    "weasyprint": Engine(weasy.render, tagged=True),
    "plutoprint": Engine(pluto.render, tagged=False),
}
ACCESSIBLE = ENGINES["weasyprint"]


def chosen_engine() -> Engine:
    return ENGINES[settings.REVMA_PDF_ENGINE]
