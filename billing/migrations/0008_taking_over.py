from typing import Any

import django.db.models.deletion
from django.db import migrations, models

import common.database
from billing import guards


def lift_guards(apps: Any, schema_editor: Any) -> None:
    guards.remove(schema_editor.connection)


def install_guards(apps: Any, schema_editor: Any) -> None:
    guards.install(schema_editor.connection)


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0007_place_bank_entries"),
        ("customers", "0008_taking_over"),
    ]

    operations = [
        migrations.RunPython(lift_guards, install_guards),
        migrations.CreateModel(
            name="ImportedBill",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("number", models.CharField(max_length=60, unique=True, verbose_name="number")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("estimated", "Estimated bill"),
                            ("settlement", "Settlement bill"),
                            ("final", "Final bill"),
                            ("closing", "Closing statement"),
                            ("credit_note", "Credit note"),
                            ("deposit", "Deposit request"),
                            ("transfer", "Transfer of balance"),
                            ("opening", "Balance brought forward"),
                            ("other", "Other charge or credit"),
                            ("write_off", "Written off"),
                        ],
                        max_length=12,
                        verbose_name="Kind",
                    ),
                ),
                ("issue_date", models.DateField(verbose_name="issued on")),
                ("due_date", models.DateField(verbose_name="due on")),
                ("first_day", models.DateField(null=True, verbose_name="first day")),
                ("last_day", models.DateField(null=True, verbose_name="last day")),
                ("day_kwh", models.BigIntegerField(verbose_name="day kWh")),
                ("night_kwh", models.BigIntegerField(null=True, verbose_name="night kWh")),
                (
                    "total",
                    models.DecimalField(decimal_places=2, max_digits=14, verbose_name="Total"),
                ),
                (
                    "amounts",
                    common.database.StructField(
                        editable=False, many=False, of="billing.takeover.results.Amounts"
                    ),
                ),
                ("pdf", models.CharField(blank=True, editable=False, max_length=200)),
                ("source", models.CharField(max_length=200, verbose_name="file")),
                ("row", models.PositiveIntegerField(verbose_name="row")),
                ("batch", models.BigIntegerField(editable=False)),
            ],
            options={
                "verbose_name": "past bill",
                "verbose_name_plural": "past bills",
            },
        ),
        migrations.CreateModel(
            name="ParallelRun",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("from_date", models.DateField(null=True, verbose_name="issued from")),
                ("until_date", models.DateField(null=True, verbose_name="issued until")),
                ("started_date", models.DateField(verbose_name="date")),
                ("done", models.BooleanField(default=False, verbose_name="finished")),
                (
                    "comparison",
                    common.database.StructField(
                        editable=False,
                        many=False,
                        null=True,
                        of="billing.takeover.results.Comparison",
                    ),
                ),
                ("failure", models.CharField(blank=True, editable=False, max_length=100)),
            ],
            options={
                "verbose_name": "parallel run",
                "verbose_name_plural": "parallel runs",
            },
        ),
        migrations.CreateModel(
            name="RefusedBill",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("cause", models.TextField()),
                ("batch", models.BigIntegerField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="TakeOver",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("date", models.DateField(verbose_name="date")),
                ("dry_run", models.BooleanField(default=False, verbose_name="trial")),
                ("partial", models.BooleanField(default=False, editable=False)),
                ("name", models.CharField(max_length=200, verbose_name="file")),
                ("balances", models.FileField(editable=False, upload_to="imports/%Y/%m")),
                ("language", models.CharField(default="en", editable=False, max_length=10)),
                ("done", models.BooleanField(default=False, verbose_name="finished")),
                (
                    "outcome",
                    common.database.StructField(
                        editable=False, many=False, null=True, of="billing.takeover.results.Outcome"
                    ),
                ),
                ("refusal", models.TextField(blank=True, editable=False)),
                ("failure", models.CharField(blank=True, editable=False, max_length=100)),
                ("invitations_an_hour", models.PositiveIntegerField(default=0, editable=False)),
                ("invited_until", models.BigIntegerField(default=0, editable=False)),
                ("invited_at", models.DateTimeField(editable=False, null=True)),
                (
                    "invited",
                    models.PositiveIntegerField(default=0, verbose_name="customers invited"),
                ),
            ],
            options={
                "verbose_name": "take-over",
                "verbose_name_plural": "take-overs",
            },
        ),
        migrations.RemoveConstraint(
            model_name="bill",
            name="one_bill_a_day",
        ),
        migrations.AddField(
            model_name="mandate",
            name="last_collection_date",
            field=models.DateField(null=True),
        ),
        migrations.AddField(
            model_name="payment",
            name="past",
            field=models.BooleanField(
                db_default=False, default=False, verbose_name="received by the earlier system"
            ),
        ),
        migrations.AlterField(
            model_name="bill",
            name="kind",
            field=models.CharField(
                choices=[
                    ("estimated", "Estimated bill"),
                    ("settlement", "Settlement bill"),
                    ("final", "Final bill"),
                    ("closing", "Closing statement"),
                    ("credit_note", "Credit note"),
                    ("deposit", "Deposit request"),
                    ("transfer", "Transfer of balance"),
                    ("opening", "Balance brought forward"),
                    ("other", "Other charge or credit"),
                ],
                max_length=12,
            ),
        ),
        migrations.AlterField(
            model_name="bill",
            name="number",
            field=models.CharField(max_length=60),
        ),
        migrations.AlterField(
            model_name="previewedbill",
            name="kind",
            field=models.CharField(
                choices=[
                    ("estimated", "Estimated bill"),
                    ("settlement", "Settlement bill"),
                    ("final", "Final bill"),
                    ("closing", "Closing statement"),
                    ("credit_note", "Credit note"),
                    ("deposit", "Deposit request"),
                    ("transfer", "Transfer of balance"),
                    ("opening", "Balance brought forward"),
                    ("other", "Other charge or credit"),
                ],
                max_length=12,
            ),
        ),
        migrations.AddConstraint(
            model_name="bill",
            constraint=models.UniqueConstraint(
                condition=models.Q(
                    ("corrects", None),
                    ("kind__in", ["estimated", "settlement", "final"]),
                    ("id__lt", 9000000000),
                ),
                fields=("contract", "issue_date"),
                name="one_bill_a_day",
            ),
        ),
        migrations.AddField(
            model_name="importedbill",
            name="contract",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="imported_bills",
                to="customers.contract",
                verbose_name="Contract",
            ),
        ),
        migrations.AddField(
            model_name="refusedbill",
            name="contract",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="+",
                to="customers.contract",
            ),
        ),
        migrations.RunPython(install_guards, lift_guards),
    ]
