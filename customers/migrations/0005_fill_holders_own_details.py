from typing import Any

from django.db import migrations

from tariffs.pricing.facts import Site


def keep_last_addresses(apps: Any, schema_editor: Any) -> None:
    """Give each ended contract the address that its supply had when it ended."""
    contracts = apps.get_model("customers", "Contract").objects
    contract_versions = apps.get_model("customers", "HistoricalContract").objects
    supply_versions = apps.get_model("customers", "HistoricalSupply").objects
    for contract in contracts.exclude(end_date=None).select_related("supply").iterator():
        ended = contract_versions.filter(id=contract.pk).exclude(end_date=None)
        ended_at = ended.order_by("history_date").values_list("history_date", flat=True).first()
        followed = contracts.filter(
            supply=contract.supply_id, stage="supplied", start_date__gt=contract.end_date
        ).exists()
        then = None
        if followed and ended_at:
            versions = supply_versions.filter(id=contract.supply_id, history_date__lte=ended_at)
            then = versions.order_by("history_date", "history_id").last()
        contracts.filter(pk=contract.pk).update(own_address=(then or contract.supply).address)


def keep_what_was_applied_for(apps: Any, schema_editor: Any) -> None:
    contracts = apps.get_model("customers", "Contract").objects
    applications = apps.get_model("customers", "Application").objects
    unsupplied = applications.filter(contract__stage__in=("awaiting", "cancelled"))
    for each in unsupplied.select_related("contract__supply").iterator():
        site = Site(each.kva, tariff_type=each.contract.supply.tariff_type)
        contracts.filter(pk=each.contract_id).update(own_address=each.address, last_site=site)


def forget_what_was_applied_for(apps: Any, schema_editor: Any) -> None:
    apps.get_model("customers", "Contract").objects.filter(end_date=None).update(last_site=None)


class Migration(migrations.Migration):
    dependencies = [("customers", "0004_holders_own_details")]
    operations = [
        migrations.RunPython(keep_last_addresses, migrations.RunPython.noop),
        migrations.RunPython(keep_what_was_applied_for, forget_what_was_applied_for),
    ]
