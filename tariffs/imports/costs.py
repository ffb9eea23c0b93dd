"""Wholesale cost series from a table. A newer figure replaces the instants that it covers."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any

from django.utils.translation import gettext as _

from common.database import chunks
from common.files import dates
from common.files.cells import Choice, Text
from common.files.numbers import Number
from common.files.report import Report
from common.files.source import Source
from common.files.table import Column, Row, Table, find_either, optional
from common.greek import capitals
from common.periods import ATHENS, DAY, instant
from common.refusals import Refusal
from tariffs.imports import admie
from tariffs.imports.units import INTERVALS_IN_A_DAY, check_per_mwh
from tariffs.models import CostFigure
from tariffs.pricing.costs import SERIES
from tariffs.pricing.series import Step


def island_name(cell: Any) -> str:
    return capitals(Text(50)(cell))


_STATUS = Choice({True: "provisional|προσωρινή|προσωρινό", False: "final|οριστική|οριστικό|τελική"})
_VALUE = Number(
    places=8, minimum=-9_999_999, maximum=9_999_999, small=True, rounds=True, in_mwh=True
)
_WHOLE_DAY = timedelta(hours=INTERVALS_IN_A_DAY)
COLUMNS = (
    Column("series", Choice({name: name for name in SERIES}), "Σειρά", "uplift_1"),
    Column("from", dates.day_or_instant, "Από", "01/01/2027"),
    Column("until", dates.day_or_instant, "Έως|Μέχρι|to", "31/01/2027"),
    Column("value", _VALUE, "Τιμή|Αξία", "3,25"),
    Column("status", _STATUS, "Κατάσταση", "provisional"),
    optional("island", island_name, "Νησί"),
)


def import_costs(source: Source, *, report: Report, today: date) -> None:
    rows, header, columns = find_either(source, COLUMNS, admie.COLUMNS)
    table = Table(rows, header, columns, report)
    if columns is admie.COLUMNS:
        _store_publication(admie.steps_of(table, report), report)
        return
    arriving: dict[tuple[str, str], list[Step]] = defaultdict(list)

    def take(row: Row) -> None:
        step = Step(_edge(row["from"]), _edge(row["until"], end=True), row["value"], row["status"])
        if step.end_at <= step.start_at:
            raise Refusal(_("It is before the start."), field="until")
        if step.value < 0 and row["series"] in ("load_profile", "loss_factor"):
            raise Refusal(_("It must not be negative."), field="value")
        if row["series"] == "energy_markets" and step.end_at - step.start_at >= _WHOLE_DAY:
            check_per_mwh([step.value], field="value")
        steps = arriving[row["series"], row["island"] or ""]
        if steps and step.start_at < steps[-1].end_at:
            raise Refusal(
                _("Another row of this series covers part of the same time."), field="from"
            )
        steps.append(step)

    table.each(take, sorted(table.rows, key=lambda row: _edge(row["from"])))
    for (series, island), steps in arriving.items():
        _store(series, island, steps, report)


def _store_publication(arriving: dict[str, list[Step]], report: Report) -> None:
    """The latest publication wins, in whatever order they are imported."""
    edition = admie.edition_of(report.file)
    for series, steps in arriving.items():
        stored = CostFigure.objects.filter(series=series, island="")
        stored = stored.filter(start_at__range=(steps[0].start_at, steps[-1].start_at))
        sources = {each: admie.edition_of(each) for each in stored.values_list("source", flat=True)}
        if not edition and any(sources.values()):
            report.note(_("The file's name has no publication number, so it counts as the latest."))
        later = [name for name, own in sources.items() if edition and own and own > edition]
        taken = set(stored.filter(source__in=later).values_list("start_at", flat=True))
        news = [step for step in steps if step.start_at not in taken]
        report.count("figures kept from a later publication", len(steps) - len(news))
        if news:
            _store(series, "", news, report)
        # Figures that it repeats are this publication's too.
        for starts in chunks(step.start_at for step in news if edition):
            stored.filter(start_at__in=starts).update(source=report.file[:200])


def _edge(when: date | datetime, *, end: bool = False) -> datetime:
    if isinstance(when, datetime):
        return when
    return instant(when + DAY if end else when, ATHENS)


def _store(series: str, island: str, steps: list[Step], report: Report) -> None:
    figures = CostFigure.objects.filter(series=series, island=island)
    stored = {
        Step(row.start_at, row.end_at, row.value, row.provisional): row
        for row in figures.filter(end_at__gt=steps[0].start_at, start_at__lt=steps[-1].end_at)
    }
    new = [step for step in steps if step not in stored]
    ends = [step.end_at for step in new]
    kept, replaced = [(step, report.file[:200]) for step in new], []
    for old, row in stored.items():
        left = list(_uncovered(old, new, bisect_right(ends, old.start_at)))
        if left != [old]:
            replaced.append(row.pk)
            kept += [(step, row.source) for step in left]
    for keys in chunks(replaced):
        CostFigure.objects.filter(pk__in=keys).delete()
    CostFigure.objects.bulk_create(
        (
            CostFigure(series=series, island=island, source=source, **step._asdict())
            for step, source in kept
        ),
        batch_size=2000,
    )
    report.count("figures stored", len(new))
    report.count("older figures replaced", len(replaced))
    report.count("figures unchanged", len(steps) - len(new))


def _uncovered(old: Step, new: list[Step], index: int) -> Iterator[Step]:
    reached = old.start_at
    while index < len(new) and new[index].start_at < old.end_at:
        if new[index].start_at > reached:
            yield old._replace(start_at=reached, end_at=new[index].start_at)
        reached, index = new[index].end_at, index + 1
    if reached < old.end_at:
        yield old._replace(start_at=reached)
