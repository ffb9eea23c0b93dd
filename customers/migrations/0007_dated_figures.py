import django.db.models.deletion
import simple_history.models
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("customers", "0006_mail_pause"),
    ]

    operations = [
        migrations.AddField(
            model_name="enrolment",
            name="fee_waived",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AddField(
            model_name="enrolment",
            name="kept_prices",
            field=models.JSONField(editable=False, null=True),
        ),
        migrations.AddField(
            model_name="historicalenrolment",
            name="fee_waived",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AddField(
            model_name="historicalenrolment",
            name="kept_prices",
            field=models.JSONField(editable=False, null=True),
        ),
        migrations.AddField(
            model_name="termschange",
            name="priced",
            field=models.BooleanField(db_default=False, default=False, editable=False),
        ),
        migrations.AddField(
            model_name="termschange",
            name="withdrawn_date",
            field=models.DateField(editable=False, null=True, verbose_name="withdrawn on"),
        ),
        migrations.AlterField(
            model_name="contract",
            name="ending",
            field=models.CharField(
                blank=True,
                choices=[
                    ("customer", "customer"),
                    ("moving", "moving"),
                    ("withdrawal", "withdrawal"),
                    ("refusal", "refusal"),
                    ("supplier", "supplier"),
                    ("breach", "breach"),
                    ("debt", "debt"),
                    ("switching", "switching"),
                ],
                max_length=10,
            ),
        ),
        migrations.AlterField(
            model_name="historicalcontract",
            name="ending",
            field=models.CharField(
                blank=True,
                choices=[
                    ("customer", "customer"),
                    ("moving", "moving"),
                    ("withdrawal", "withdrawal"),
                    ("refusal", "refusal"),
                    ("supplier", "supplier"),
                    ("breach", "breach"),
                    ("debt", "debt"),
                    ("switching", "switching"),
                ],
                max_length=10,
            ),
        ),
        migrations.AlterField(
            model_name="reading",
            name="status",
            field=models.CharField(
                choices=[
                    ("accepted", "Accepted"),
                    ("waiting", "Being checked"),
                    ("refused", "Not accepted"),
                    ("superseded", "Corrected"),
                    ("detached", "Outside the contract's days"),
                ],
                default="accepted",
                max_length=10,
            ),
        ),
        migrations.CreateModel(
            name="HistoricalDatedFigure",
            fields=[
                (
                    "id",
                    models.BigIntegerField(
                        auto_created=True, blank=True, db_index=True, verbose_name="ID"
                    ),
                ),
                (
                    "municipality",
                    models.CharField(
                        blank=True, db_index=True, max_length=80, verbose_name="Municipality"
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        choices=[
                            ("kva", "Power, kVA"),
                            ("tariff_type", "Tariff type"),
                            ("island", "Island system"),
                            ("ert_exempt", "Exempt from the ΕΡΤ fee"),
                            ("municipality", "Municipality"),
                            ("area_m2", "Area, m²"),
                            ("municipal_fee_rate", "Municipal fee, €/m² a year"),
                            ("municipal_tax_rate", "Municipal tax, €/m² a year"),
                            ("property_area_m2", "Area for ΤΑΠ, m²"),
                            ("zone_price", "Zone price, €/m²"),
                            ("age_factor", "Age factor"),
                            ("property_tax_coefficient", "ΤΑΠ coefficient"),
                            ("vulnerable", "Vulnerable customer"),
                            ("social_category", "Social tariff class"),
                            ("social_limit_kwh", "Social tariff limit, kWh"),
                        ],
                        max_length=30,
                        verbose_name="figure",
                    ),
                ),
                ("from_date", models.DateField(verbose_name="from")),
                ("value", models.CharField(blank=True, max_length=80, verbose_name="value")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(
                        choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="customers.contract",
                        verbose_name="contract",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "supply",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="customers.supply",
                        verbose_name="supply",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical dated figure",
                "verbose_name_plural": "historical dated figures",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="DatedFigure",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "municipality",
                    models.CharField(
                        blank=True, db_index=True, max_length=80, verbose_name="Municipality"
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        choices=[
                            ("kva", "Power, kVA"),
                            ("tariff_type", "Tariff type"),
                            ("island", "Island system"),
                            ("ert_exempt", "Exempt from the ΕΡΤ fee"),
                            ("municipality", "Municipality"),
                            ("area_m2", "Area, m²"),
                            ("municipal_fee_rate", "Municipal fee, €/m² a year"),
                            ("municipal_tax_rate", "Municipal tax, €/m² a year"),
                            ("property_area_m2", "Area for ΤΑΠ, m²"),
                            ("zone_price", "Zone price, €/m²"),
                            ("age_factor", "Age factor"),
                            ("property_tax_coefficient", "ΤΑΠ coefficient"),
                            ("vulnerable", "Vulnerable customer"),
                            ("social_category", "Social tariff class"),
                            ("social_limit_kwh", "Social tariff limit, kWh"),
                        ],
                        max_length=30,
                        verbose_name="figure",
                    ),
                ),
                ("from_date", models.DateField(verbose_name="from")),
                ("value", models.CharField(blank=True, max_length=80, verbose_name="value")),
                ("ahead", models.BooleanField(default=False, editable=False)),
                (
                    "contract",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="figures",
                        to="customers.contract",
                        verbose_name="contract",
                    ),
                ),
                (
                    "supply",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="figures",
                        to="customers.supply",
                        verbose_name="supply",
                    ),
                ),
            ],
            options={
                "verbose_name": "dated figure",
                "verbose_name_plural": "dated figures",
                "indexes": [
                    models.Index(
                        condition=models.Q(("ahead", True)),
                        fields=["from_date"],
                        name="figure_ahead",
                    )
                ],
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(
                            (
                                "name__in",
                                ("ert_exempt", "vulnerable", "social_category", "social_limit_kwh"),
                            ),
                            _negated=True,
                        ),
                        fields=("supply", "name", "from_date"),
                        name="one_supply_figure",
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(
                            (
                                "name__in",
                                ("ert_exempt", "vulnerable", "social_category", "social_limit_kwh"),
                            )
                        ),
                        fields=("contract", "name", "from_date"),
                        name="one_personal_figure",
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("supply", None)),
                        fields=("municipality", "name", "from_date"),
                        name="one_municipal_rate",
                    ),
                ],
            },
        ),
    ]
