"""Packs interval readings into a row for each supply and day, and leaves a view in their place."""

import json
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from itertools import groupby, islice
from typing import Any

import django.db.models.deletion
from django.db import migrations, models

VIEWS = {
    "postgresql": """
        SELECT d.id * 100 + slot.place - 1 AS id, d.supply_id,
            (d.date + (slot.place - 1) * interval '15 minutes') AT TIME ZONE 'UTC' AS start_at,
            15 * substr(d.lengths, slot.place::int, 1)::int AS minutes,
            (slot.units::numeric / 10000)::numeric(12, 4) AS kwh
        FROM customers_meterday d,
            json_array_elements_text(d.units::json) WITH ORDINALITY AS slot(units, place)
        WHERE substr(d.lengths, slot.place::int, 1) != '0'
    """,
    "sqlite": """
        SELECT d.id * 100 + slot.key AS id, d.supply_id,
            datetime(d.date, (slot.key * 15) || ' minutes') AS start_at,
            CAST(15 * substr(d.lengths, slot.key + 1, 1) AS integer) AS minutes,
            CAST(slot.value / 10000.0 AS real) AS kwh
        FROM customers_meterday d, json_each(d.units) AS slot
        WHERE substr(d.lengths, slot.key + 1, 1) != '0'
    """,
}


def pack(apps: Any, editor: Any) -> None:
    old, new = (apps.get_model("customers", name) for name in ("IntervalReading", "MeterDay"))

    def packed(supply_id: int, date: Any, readings: Any) -> Any:
        lengths, units = ["0"] * 96, [0] * 96
        for _, start_at, minutes, kwh in readings:
            place = 4 * start_at.hour + start_at.minute // 15
            lengths[place], units[place] = str(minutes // 15), int(kwh * 10_000)
        text = json.dumps(units, separators=(",", ":"))
        return new(supply_id=supply_id, date=date, lengths="".join(lengths), units=text)

    rows = old.objects.order_by("supply", "start_at")
    rows = rows.values_list("supply", "start_at", "minutes", "kwh").iterator(10_000)
    days = (packed(*key, some) for key, some in groupby(rows, lambda r: (r[0], r[1].date())))
    while some_days := list(islice(days, 1000)):
        new.objects.bulk_create(some_days)
    editor.delete_model(old)
    editor.execute(f"CREATE VIEW customers_intervalreading AS {VIEWS[editor.connection.vendor]}")


def unpack(apps: Any, editor: Any) -> None:
    old, new = (apps.get_model("customers", name) for name in ("IntervalReading", "MeterDay"))
    editor.execute("DROP VIEW customers_intervalreading")
    editor.create_model(old)
    for day in new.objects.iterator(1000):
        midnight = datetime.combine(day.date, time(), UTC)
        old.objects.bulk_create(
            old(
                supply_id=day.supply_id,
                start_at=midnight + timedelta(minutes=15 * place),
                minutes=15 * int(day.lengths[place]),
                kwh=Decimal(units) / 10_000,
            )
            for place, units in enumerate(json.loads(day.units))
            if day.lengths[place] != "0"
        )
    if editor.connection.vendor == "postgresql":
        editor.execute("SET CONSTRAINTS ALL IMMEDIATE")


class Migration(migrations.Migration):
    dependencies = [("customers", "0010_meter_days")]

    operations = [
        migrations.RunPython(pack, unpack),
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.RemoveConstraint("intervalreading", "one_interval"),
                migrations.AlterModelOptions("intervalreading", {"managed": False}),
                migrations.AlterField(
                    "intervalreading",
                    "supply",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="intervals",
                        to="customers.supply",
                    ),
                ),
            ]
        ),
    ]
