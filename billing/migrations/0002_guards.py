from typing import Any

from django.db import migrations

from billing import guards


def install(apps: Any, schema_editor: Any) -> None:
    apps.get_model("billing", "BillCounter").objects.get_or_create(pk=1)
    guards.install(schema_editor.connection)


def remove(apps: Any, schema_editor: Any) -> None:
    guards.remove(schema_editor.connection)


class Migration(migrations.Migration):
    dependencies = [("billing", "0001_initial"), ("customers", "0002_initial")]
    operations = [migrations.RunPython(install, remove)]
