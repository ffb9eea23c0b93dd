from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from django.db import migrations
from django.db.models import Count

from customers.models.figures import write_figure
from tariffs.pricing.facts import Site

DAY = timedelta(days=1)


def date_the_figures(apps: Any, schema_editor: Any) -> None:
    """Format 1 kept only a supply's latest figures, but each bill has a copy of those it used.

    A change is dated the first day that had not been billed when it was made.
    """
    figure = apps.get_model("customers", "DatedFigure")
    versions = apps.get_model("customers", "HistoricalSupply").objects.values("id")
    edited = versions.annotate(count=Count("history_id")).filter(count__gt=1).values("id")
    for supply in apps.get_model("customers", "Supply").objects.filter(pk__in=edited).iterator():
        rows: dict[tuple[str, int | None, date], tuple[Any, int | None]] = {}
        last: dict[tuple[str, int | None], Any] = {}
        for day, contract_id, site in _sites_seen(apps, supply):
            for name in Site.__struct_fields__:
                owner, value = contract_id if name == "ert_exempt" else None, getattr(site, name)
                if (before := last.setdefault((name, owner), value)) != value:
                    rows.setdefault((name, owner, date.min), (before, owner))
                    rows[name, owner, day], last[name, owner] = (value, contract_id), value
        figure.objects.bulk_create(
            figure(
                supply=supply,
                contract_id=holder,
                name=name,
                from_date=day,
                value=write_figure(value),
            )
            for (name, _, day), (value, holder) in rows.items()
        )


def _sites_seen(apps: Any, supply: Any) -> Iterator[tuple[date, int | None, Site]]:
    now = Site(*(getattr(supply, name) for name in Site.__struct_fields__))
    bills = apps.get_model("billing", "Bill").objects.filter(corrects=None).exclude(last_day=None)
    end_date = None
    for contract in supply.contracts.filter(stage="supplied").order_by("start_date"):
        unbilled, end_date = contract.start_date, contract.end_date
        for bill in bills.filter(contract=contract.pk).order_by("issue_date"):
            yield min(unbilled, end_date or unbilled), contract.pk, bill.particulars.site
            unbilled = max(unbilled, bill.last_day + DAY)
        if unbilled <= (end_date or unbilled):
            yield unbilled, contract.pk, contract.last_site or now
    if end_date:
        yield end_date + DAY, None, now


def read_accounts_afresh(apps: Any, schema_editor: Any) -> None:
    """Checkpoints closed bills under rules of discount that have since been put right."""
    apps.get_model("billing", "Checkpoint").objects.all().delete()


class Migration(migrations.Migration):
    dependencies = [("billing", "0004_changing_facts"), ("customers", "0007_dated_figures")]
    operations = [
        migrations.RunPython(date_the_figures, migrations.RunPython.noop),
        migrations.RunPython(read_accounts_afresh, migrations.RunPython.noop),
    ]
