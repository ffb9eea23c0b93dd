"""Which version of each text is in force, publishing one, and who may therefore apply."""

from collections.abc import Iterable, Iterator
from datetime import date

from django.conf import settings
from django.db import transaction
from django.utils.translation import gettext as _

from common.refusals import Refusal
from customers.models import Paper
from tariffs.offering import is_offered
from tariffs.pricing.programme import Programme

Kind = Paper.Kind
FOR_EVERYONE = [kind for kind in Kind if kind != Kind.PROGRAMME_TERMS]


class InForce:
    """The texts of one day. Production shows no sample."""

    def __init__(self, day: date) -> None:
        versions = Paper.objects.filter(from_date__lte=day).order_by("-sample", "from_date", "pk")
        versions = versions.filter(sample=False) if settings.REVMA_PRODUCTION else versions
        self._latest = {
            (each.kind, each.programme_id): each
            for each in versions.select_related("programme").defer("greek", "english")
        }

    def __iter__(self) -> Iterator[Paper]:
        return iter(sorted(self._latest.values(), key=lambda each: bool(each.programme_id)))

    def of(self, kind: str, programme: str | None = None) -> Paper | None:
        return self._latest.get((kind, programme)) or self._latest.get((kind, None))

    def is_written(self, kind: str, programme: str | None = None) -> bool:
        return bool((paper := self.of(kind, programme)) and not paper.sample)

    def to_accept(self, programme: str) -> list[Paper]:
        kinds = (Kind.GENERAL_TERMS, Kind.PROGRAMME_TERMS, Kind.PRIVACY)
        return [paper for kind in kinds if (paper := self.of(kind, programme))]

    @property
    def applications_are_open(self) -> bool:
        return not settings.REVMA_PRODUCTION or all(map(self.is_written, FOR_EVERYONE))

    def open_to_applicants(self, programmes: Iterable[Programme]) -> list[Programme]:
        return [
            each
            for each in programmes
            if is_offered(each)
            and self.applications_are_open
            and (not settings.REVMA_PRODUCTION or self.of(Kind.PROGRAMME_TERMS, each.code))
        ]


def publish(paper: Paper, *, today: date) -> None:
    if paper.from_date < today:
        raise Refusal(_("What was in force on a past day cannot change."), field="from_date")
    if (paper.kind == Kind.PROGRAMME_TERMS) != bool(paper.programme_id):
        raise Refusal(
            _("Choose one for a programme's terms, and for nothing else."), field="programme"
        )
    if Paper.objects.filter(sample=True, greek=paper.greek).exists():
        raise Refusal(_("This is still the sample. Write your own text."), field="greek")
    paper.save()


def can_withdraw(paper: Paper, *, today: date) -> bool:
    return paper.from_date >= today and not paper.applications.exists()


@transaction.atomic
def withdraw(paper: Paper, *, today: date) -> None:
    paper.refresh_from_db(from_queryset=Paper.objects.select_for_update())
    if not can_withdraw(paper, today=today):
        raise Refusal(_("It has been in force, so it stays on record. Publish a new version."))
    paper.delete()
