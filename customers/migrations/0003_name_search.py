from typing import Any

from django.db import migrations


def add_index(apps: Any, schema_editor: Any) -> None:
    """Let PostgreSQL find any part of a name without reading every customer."""
    if schema_editor.connection.vendor == "postgresql":
        schema_editor.execute("CREATE EXTENSION IF NOT EXISTS pg_trgm")
        schema_editor.execute(
            "CREATE INDEX customer_by_name ON customers_customer "
            "USING gin (search_name gin_trgm_ops)"
        )


def drop_index(apps: Any, schema_editor: Any) -> None:
    schema_editor.execute("DROP INDEX IF EXISTS customer_by_name")


class Migration(migrations.Migration):
    dependencies = [("customers", "0002_initial")]
    operations = [migrations.RunPython(add_index, drop_index)]
