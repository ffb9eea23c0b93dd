"""A smart meter's use: one row for each supply and day."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from django.db import models, transaction

from common.money import rounded
from customers.models.contracts import Supply
from tariffs.pricing.curve import NONE, PLACES, QUARTERS, Day, quarter_of


class MeterDay(models.Model):
    """A day in UTC, which always has 96 quarter hours. `Day` explains the two columns."""

    supply = models.ForeignKey(Supply, models.CASCADE, related_name="meter_days", db_index=False)
    date = models.DateField()
    lengths = models.CharField(max_length=QUARTERS)
    units = models.TextField()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["supply", "date"], name="one_meter_day")]

    @property
    def day(self) -> Day:
        return Day.stored(self.lengths, self.units)


class IntervalQuerySet(models.QuerySet["IntervalReading"]):
    """The database cannot write to the view, so writes go to the days behind it."""

    def bulk_create(self, objs: Iterable["IntervalReading"], *_: Any, **__: Any) -> list[Any]:
        readings = list(objs)
        _write(readings)
        return readings

    @transaction.atomic
    def update(self, **values: Any) -> int:
        readings = list(self)
        _write(readings, remove=True)
        for reading in readings:
            for name, value in values.items():
                setattr(reading, name, value)
        _write(readings)
        return len(readings)

    def delete(self) -> tuple[int, dict[str, int]]:
        readings = list(self)
        _write(readings, remove=True)
        return len(readings), {IntervalReading._meta.label: len(readings)}


class IntervalReading(models.Model):
    """A view of `MeterDay` with a row for each interval, for exports and for other programs."""

    supply = models.ForeignKey(Supply, models.DO_NOTHING, related_name="intervals", db_index=False)
    start_at = models.DateTimeField()
    minutes = models.PositiveSmallIntegerField()
    kwh = models.DecimalField(max_digits=12, decimal_places=4)

    objects = IntervalQuerySet.as_manager()

    class Meta:
        managed = False

    @transaction.atomic
    def save(self, *_: Any, **__: Any) -> None:
        self.delete()
        _write([self])

    def delete(self, *_: Any, **__: Any) -> tuple[int, dict[str, int]]:
        return IntervalReading.objects.filter(pk=self.pk).delete()


@transaction.atomic
def _write(readings: Iterable[IntervalReading], *, remove: bool = False) -> None:
    by_day = defaultdict(list)
    for each in readings:
        start_at: datetime = each.start_at.astimezone(UTC)
        by_day[each.supply_id, start_at.date()].append((quarter_of(start_at) % QUARTERS, each))
    for (supply_id, date), some in by_day.items():
        row, _ = MeterDay.objects.select_for_update().get_or_create(
            supply_id=supply_id, date=date, defaults=Day.empty().columns()
        )
        lengths, units = list(row.lengths), row.day.units
        for place, each in some:
            lengths[place] = NONE if remove else str(each.minutes // 15)
            units[place] = 0 if remove else int(rounded(Decimal(each.kwh), PLACES).scaleb(PLACES))
            each.pk = row.pk * 100 + place
        MeterDay.objects.filter(pk=row.pk).update(**Day("".join(lengths), units).columns())
