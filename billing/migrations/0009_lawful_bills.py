from typing import Any

import django.db.models.deletion
import simple_history.models
from django.conf import settings
from django.db import migrations, models

import common.database
from billing import guards


def guard(apps: object, editor: Any) -> None:
    guards.install(editor.connection)


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0008_taking_over"),
        ("customers", "0012_papers"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="BillTexts",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("from_date", models.DateField(verbose_name="for bills issued from")),
                ("sample", models.BooleanField(default=False, verbose_name="sample")),
                (
                    "tax_office",
                    models.CharField(blank=True, max_length=60, verbose_name="tax office (ΔΟΥ)"),
                ),
                (
                    "registry_number",
                    models.CharField(blank=True, max_length=20, verbose_name="ΓΕΜΗ number"),
                ),
                ("activity", models.CharField(max_length=100, verbose_name="business activity")),
                ("postcode", models.CharField(blank=True, max_length=10, verbose_name="postcode")),
                ("city", models.CharField(blank=True, max_length=60, verbose_name="city")),
                (
                    "reading_months",
                    models.PositiveSmallIntegerField(
                        default=4, verbose_name="months between the operator's readings"
                    ),
                ),
                ("texts", models.JSONField()),
            ],
            options={
                "verbose_name": "bill texts",
                "verbose_name_plural": "bill texts",
            },
        ),
        migrations.CreateModel(
            name="OrderTable",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("created_date", models.DateField(verbose_name="made on")),
            ],
            options={
                "verbose_name": "table of orders",
                "verbose_name_plural": "tables of orders",
            },
        ),
        migrations.CreateModel(
            name="TaxChannel",
            fields=[
                ("name", models.CharField(max_length=10, primary_key=True, serialize=False)),
                ("since", models.DateTimeField(null=True)),
                ("cause", models.CharField(blank=True, max_length=300)),
                ("send_at", models.DateTimeField(null=True)),
                ("look_at", models.DateTimeField(null=True)),
                (
                    "search",
                    common.database.StructField(
                        editable=False, many=False, null=True, of="billing.declaring.answers.Search"
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="TaxExchange",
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
                            ("sending", "Sending"),
                            ("lookup", "Search for a lost answer"),
                            ("file", "File to upload"),
                        ],
                        max_length=10,
                        verbose_name="kind",
                    ),
                ),
                ("channel", models.CharField(max_length=10, verbose_name="channel")),
                ("started_at", models.DateTimeField(verbose_name="started")),
                ("count", models.PositiveIntegerField(default=0, verbose_name="documents")),
                ("request", models.TextField()),
                ("answer", models.TextField(blank=True)),
                ("fault", models.CharField(blank=True, max_length=300, verbose_name="fault")),
            ],
            options={
                "verbose_name": "tax request or file",
                "verbose_name_plural": "tax requests and files",
            },
        ),
        migrations.CreateModel(
            name="TaxGroup",
            fields=[
                ("key", models.SlugField(primary_key=True, serialize=False)),
                ("title", models.CharField(max_length=100, verbose_name="description, in Greek")),
                ("codes", models.JSONField(default=list, verbose_name="lines")),
                (
                    "exemption",
                    models.PositiveSmallIntegerField(
                        default=27, verbose_name="exemption, if it bears no VAT"
                    ),
                ),
                ("category", models.CharField(max_length=20, verbose_name="income category")),
                (
                    "business_type",
                    models.CharField(
                        blank=True, max_length=20, verbose_name="Ε3 type for businesses"
                    ),
                ),
                (
                    "retail_type",
                    models.CharField(
                        blank=True, max_length=20, verbose_name="Ε3 type for households"
                    ),
                ),
                ("confirmed_date", models.DateField(null=True, verbose_name="confirmed on")),
                (
                    "confirmed_by",
                    models.CharField(blank=True, max_length=200, verbose_name="confirmed by"),
                ),
            ],
            options={
                "verbose_name": "tax group",
                "verbose_name_plural": "tax mapping",
            },
        ),
        migrations.AddField(
            model_name="delivery",
            name="waited",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AlterField(
            model_name="delivery",
            name="state",
            field=models.CharField(
                choices=[
                    ("withheld", "Withheld"),
                    ("pending", "To e-mail"),
                    ("to_print", "To print"),
                    ("sent", "Sent"),
                    ("failed", "Failed"),
                    ("unmarked", "Waits for its MARK"),
                ],
                default="pending",
                max_length=10,
            ),
        ),
        migrations.CreateModel(
            name="HistoricalTaxGroup",
            fields=[
                ("key", models.SlugField()),
                ("title", models.CharField(max_length=100, verbose_name="description, in Greek")),
                ("codes", models.JSONField(default=list, verbose_name="lines")),
                (
                    "exemption",
                    models.PositiveSmallIntegerField(
                        default=27, verbose_name="exemption, if it bears no VAT"
                    ),
                ),
                ("category", models.CharField(max_length=20, verbose_name="income category")),
                (
                    "business_type",
                    models.CharField(
                        blank=True, max_length=20, verbose_name="Ε3 type for businesses"
                    ),
                ),
                (
                    "retail_type",
                    models.CharField(
                        blank=True, max_length=20, verbose_name="Ε3 type for households"
                    ),
                ),
                ("confirmed_date", models.DateField(null=True, verbose_name="confirmed on")),
                (
                    "confirmed_by",
                    models.CharField(blank=True, max_length=200, verbose_name="confirmed by"),
                ),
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
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical tax group",
                "verbose_name_plural": "historical tax mapping",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Remittance",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("account", models.CharField(max_length=100)),
                ("date", models.DateField(verbose_name="Date")),
                (
                    "amount",
                    models.DecimalField(decimal_places=2, max_digits=14, verbose_name="Amount"),
                ),
                ("reference", models.CharField(max_length=200, verbose_name="Reference")),
                ("reversed_date", models.DateField(null=True, verbose_name="taken back on")),
                (
                    "recorded_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="recorded by",
                    ),
                ),
            ],
            options={
                "verbose_name": "remittance",
                "verbose_name_plural": "remittances",
            },
        ),
        migrations.CreateModel(
            name="OperatorOrder",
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
                            ("start", "Start of representation"),
                            ("end", "End of representation"),
                            ("disconnection", "Disconnection"),
                            ("reconnection", "Reconnection"),
                            ("meter_test", "Meter test"),
                        ],
                        max_length=15,
                        verbose_name="kind",
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("to_lodge", "To lodge"),
                            ("in_table", "In a table"),
                            ("lodged", "Lodged"),
                            ("done", "Done"),
                            ("refused", "Refused"),
                            ("to_recall", "To recall"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="to_lodge",
                        max_length=10,
                        verbose_name="state",
                    ),
                ),
                ("created_date", models.DateField(verbose_name="made on")),
                ("for_date", models.DateField(null=True, verbose_name="for the day")),
                ("lodged_date", models.DateField(null=True, verbose_name="lodged on")),
                (
                    "reference",
                    models.CharField(
                        blank=True, max_length=100, verbose_name="the operator's reference"
                    ),
                ),
                (
                    "remark",
                    models.CharField(
                        blank=True, max_length=300, verbose_name="the operator's reason"
                    ),
                ),
                (
                    "case",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="orders",
                        to="billing.case",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="operator_orders",
                        to="customers.contract",
                        verbose_name="Contract",
                    ),
                ),
                (
                    "step",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="orders",
                        to="billing.collectionstep",
                    ),
                ),
                (
                    "table",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="orders",
                        to="billing.ordertable",
                    ),
                ),
            ],
            options={
                "verbose_name": "order to the operator",
                "verbose_name_plural": "orders to the operator",
                "indexes": [models.Index(fields=["state"], name="order_by_state")],
            },
        ),
        migrations.CreateModel(
            name="TaxDocument",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "type",
                    models.CharField(
                        choices=[
                            ("1.1", "Sales invoice"),
                            ("5.2", "Credit invoice"),
                            ("11.1", "Retail receipt"),
                            ("11.4", "Retail credit note"),
                        ],
                        max_length=5,
                        verbose_name="kind",
                    ),
                ),
                ("series", models.CharField(max_length=50)),
                ("issue_date", models.DateField(verbose_name="issued on")),
                ("business", models.BooleanField()),
                ("holds_bill", models.BooleanField()),
                ("uid", models.CharField(max_length=64, verbose_name="UID")),
                (
                    "net",
                    models.DecimalField(decimal_places=2, max_digits=14, verbose_name="net value"),
                ),
                ("vat", models.DecimalField(decimal_places=2, max_digits=14, verbose_name="VAT")),
                (
                    "rows",
                    common.database.StructField(
                        editable=False, many=True, of="billing.drafting.tax_documents.Row"
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "To send"),
                            ("filed", "In a file, with no MARK yet"),
                            ("unsure", "Sent, with no answer yet"),
                            ("accepted", "Has its MARK"),
                            ("refused", "Refused"),
                            ("left_out", "Not to be sent"),
                        ],
                        max_length=10,
                        verbose_name="state",
                    ),
                ),
                ("errors", models.JSONField(null=True)),
                (
                    "channel",
                    models.CharField(
                        blank=True, db_default="", max_length=10, verbose_name="channel"
                    ),
                ),
                ("mark", models.BigIntegerField(null=True, verbose_name="MARK")),
                (
                    "authentication_code",
                    models.CharField(
                        blank=True,
                        db_default="",
                        max_length=100,
                        verbose_name="authentication code",
                    ),
                ),
                ("url", models.CharField(blank=True, db_default="", max_length=500)),
                ("accepted_at", models.DateTimeField(null=True)),
                ("tries", models.PositiveSmallIntegerField(db_default=0, default=0)),
                ("first_sent_at", models.DateTimeField(null=True)),
                ("check_at", models.DateTimeField(null=True)),
                ("misses", models.PositiveSmallIntegerField(db_default=0, default=0)),
                (
                    "bill",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="tax_documents",
                        to="billing.bill",
                        verbose_name="bill",
                    ),
                ),
                (
                    "exchange",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="billing.taxexchange",
                    ),
                ),
                (
                    "exchanges",
                    models.ManyToManyField(related_name="documents", to="billing.taxexchange"),
                ),
            ],
            options={
                "verbose_name": "tax document",
                "verbose_name_plural": "tax documents",
                "indexes": [
                    models.Index(
                        condition=models.Q(("state", "accepted"), _negated=True),
                        fields=["state", "id"],
                        name="tax_open",
                    ),
                    models.Index(
                        condition=models.Q(("mark__isnull", False)),
                        fields=["mark"],
                        name="tax_mark",
                    ),
                ],
                "constraints": [
                    models.UniqueConstraint(fields=("bill", "type"), name="one_of_a_type")
                ],
            },
        ),
        migrations.RunPython(guard, migrations.RunPython.noop),
    ]
