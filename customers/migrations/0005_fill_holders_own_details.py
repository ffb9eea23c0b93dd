from itertools import pairwise
from typing import Any

from django.db import migrations
from django.db.models import F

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


def close_logins_that_staff_moved_on_from(apps: Any, schema_editor: Any) -> None:
    """A change of address by staff used to leave some logins open, and all guests."""
    accesses = apps.get_model("customers", "Access").objects
    versions = apps.get_model("customers", "HistoricalCustomer").objects
    elsewhere = accesses.filter(holder=True).exclude(user__email=F("customer__email"))
    for each in elsewhere.iterator():
        own = versions.filter(id=each.customer_id).order_by("history_date", "history_id")
        changed_by = [new.history_user_id for old, new in pairwise(own) if old.email != new.email]
        if changed_by and changed_by[-1] not in (None, each.user_id):
            each.delete()
    accesses.exclude(customer__in=accesses.filter(holder=True).values("customer")).delete()


class Migration(migrations.Migration):
    dependencies = [("customers", "0004_holders_own_details")]
    operations = [
        migrations.RunPython(keep_last_addresses, migrations.RunPython.noop),
        migrations.RunPython(keep_what_was_applied_for, forget_what_was_applied_for),
        migrations.RunPython(close_logins_that_staff_moved_on_from, migrations.RunPython.noop),
    ]
