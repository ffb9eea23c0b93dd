from typing import Any

import django.db.models.functions.text
from django.db import migrations, models


def add_index(apps: Any, schema_editor: Any) -> None:
    """Let PostgreSQL find any part of a name without reading every application."""
    if schema_editor.connection.vendor == "postgresql":
        schema_editor.execute(
            "CREATE INDEX application_by_name ON customers_application "
            "USING gin (name gin_trgm_ops)"
        )


def drop_index(apps: Any, schema_editor: Any) -> None:
    schema_editor.execute("DROP INDEX IF EXISTS application_by_name")


class Migration(migrations.Migration):
    dependencies = [
        ("customers", "0014_fill_search"),
    ]

    operations = [
        migrations.AddField(
            model_name="application",
            name="search_phone",
            field=models.GeneratedField(
                db_index=True,
                db_persist=True,
                expression=django.db.models.functions.text.Right(
                    django.db.models.functions.text.Replace(
                        django.db.models.functions.text.Replace(
                            django.db.models.functions.text.Replace(
                                django.db.models.functions.text.Replace(
                                    django.db.models.functions.text.Replace(
                                        django.db.models.functions.text.Replace(
                                            django.db.models.functions.text.Replace(
                                                models.F("phone"), models.Value(" ")
                                            ),
                                            models.Value("-"),
                                        ),
                                        models.Value("."),
                                    ),
                                    models.Value("("),
                                ),
                                models.Value(")"),
                            ),
                            models.Value("/"),
                        ),
                        models.Value("+"),
                    ),
                    10,
                ),
                output_field=models.CharField(max_length=10),
                verbose_name="Phone",
            ),
        ),
        migrations.AlterField(
            model_name="application",
            name="email",
            field=models.EmailField(
                blank=True, db_index=True, max_length=254, verbose_name="e-mail"
            ),
        ),
        migrations.AlterField(
            model_name="application",
            name="supply_number",
            field=models.CharField(db_index=True, max_length=12),
        ),
        migrations.AlterField(
            model_name="application",
            name="tax_id",
            field=models.CharField(db_index=True, max_length=20, verbose_name="ΑΦΜ"),
        ),
        migrations.AlterField(
            model_name="historicalapplication",
            name="email",
            field=models.EmailField(
                blank=True, db_index=True, max_length=254, verbose_name="e-mail"
            ),
        ),
        migrations.AlterField(
            model_name="historicalapplication",
            name="supply_number",
            field=models.CharField(db_index=True, max_length=12),
        ),
        migrations.AlterField(
            model_name="historicalapplication",
            name="tax_id",
            field=models.CharField(db_index=True, max_length=20, verbose_name="ΑΦΜ"),
        ),
        migrations.RunPython(add_index, drop_index),
    ]
