"""Makes the phones and addresses already stored searchable."""

from typing import Any

from django.db import migrations

from common.database import chunks, update_rows

COLUMNS = (("customer", "search_phone"), ("supply", "search_address"))


def fill(apps: Any, schema_editor: Any) -> None:
    for name, column in COLUMNS:
        if schema_editor.connection.vendor == "postgresql":
            schema_editor.execute(
                f"CREATE INDEX {name}_by_{column} ON customers_{name} "
                f"USING gin ({column} gin_trgm_ops)"
            )
        model = apps.get_model("customers", name)
        field = model._meta.get_field(column)
        for keys in chunks(list(model.objects.values_list("pk", flat=True))):
            records = list(model.objects.filter(pk__in=keys).only(field.of))
            for record in records:
                field.pre_save(record, False)
            update_rows(model, records, [column])


def drop_indexes(apps: Any, schema_editor: Any) -> None:
    for name, column in COLUMNS:
        schema_editor.execute(f"DROP INDEX IF EXISTS {name}_by_{column}")


class Migration(migrations.Migration):
    dependencies = [("customers", "0013_notes_and_search")]
    operations = [migrations.RunPython(fill, drop_indexes)]
