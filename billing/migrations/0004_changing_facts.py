import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0003_jobs"),
        ("customers", "0007_dated_figures"),
    ]

    operations = [
        migrations.CreateModel(
            name="Release",
            fields=[
                (
                    "contract",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        serialize=False,
                        to="customers.contract",
                    ),
                ),
                ("first_day", models.DateField()),
                ("daily_kwh", models.DecimalField(decimal_places=3, max_digits=14)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.AddField(
            model_name="billrun",
            name="forecast_date",
            field=models.DateField(null=True),
        ),
        migrations.AddField(
            model_name="correction",
            name="scoped",
            field=models.BooleanField(db_default=False, default=False, editable=False),
        ),
        migrations.AddField(
            model_name="hold",
            name="daily_kwh",
            field=models.DecimalField(decimal_places=3, max_digits=14, null=True),
        ),
        migrations.AddField(
            model_name="hold",
            name="first_day",
            field=models.DateField(null=True),
        ),
        migrations.AlterField(
            model_name="payment",
            name="method",
            field=models.CharField(
                choices=[
                    ("bank", "Bank payment"),
                    ("cash", "Cash"),
                    ("card", "Card"),
                    ("direct_debit", "Direct debit"),
                    ("refund", "Refund"),
                    ("write_off", "Written off"),
                    ("recovery", "Write-off recovered"),
                ],
                default="bank",
                max_length=12,
            ),
        ),
        migrations.CreateModel(
            name="PreviewedBill",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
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
                        ],
                        max_length=12,
                    ),
                ),
                ("days", models.PositiveIntegerField()),
                ("kwh", models.BigIntegerField()),
                ("total", models.DecimalField(decimal_places=2, max_digits=14)),
                ("last_days", models.PositiveIntegerField(null=True)),
                ("last_kwh", models.BigIntegerField(null=True)),
                ("last_total", models.DecimalField(decimal_places=2, max_digits=14, null=True)),
                ("percent_of_usual", models.BigIntegerField()),
                ("held", models.BooleanField()),
                (
                    "contract",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="customers.contract",
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="previewed",
                        to="billing.billrun",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="CorrectionScope",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("from_date", models.DateField()),
                ("binding", models.BooleanField(default=False)),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="customers.contract",
                    ),
                ),
                (
                    "correction",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="scope",
                        to="billing.correction",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(fields=("correction", "contract"), name="in_scope_once")
                ],
            },
        ),
    ]
