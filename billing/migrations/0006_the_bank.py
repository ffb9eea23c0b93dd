import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0005_date_the_figures"),
        ("customers", "0007_dated_figures"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="BankAccount",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.CharField(editable=False, max_length=40, unique=True)),
                ("number", models.CharField(blank=True, max_length=40, verbose_name="number")),
                ("name", models.CharField(blank=True, max_length=100, verbose_name="name")),
            ],
            options={
                "verbose_name": "bank account",
                "verbose_name_plural": "bank accounts",
            },
        ),
        migrations.CreateModel(
            name="DebitNotice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("amount", models.DecimalField(decimal_places=2, max_digits=14)),
                ("date", models.DateField()),
            ],
        ),
        migrations.CreateModel(
            name="OnlineOrder",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "reference",
                    models.CharField(max_length=32, unique=True, verbose_name="our reference"),
                ),
                (
                    "code",
                    models.CharField(
                        blank=True,
                        db_index=True,
                        max_length=20,
                        verbose_name="gateway's order code",
                    ),
                ),
                (
                    "amount",
                    models.DecimalField(decimal_places=2, max_digits=14, verbose_name="amount"),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("to_charge", "The card is to be charged"),
                            ("open", "Not paid yet"),
                            ("pending", "Waits for the customer's bank"),
                            ("failed", "Refused"),
                            ("paid", "Paid"),
                            ("closed", "Never paid"),
                        ],
                        default="open",
                        max_length=10,
                        verbose_name="state",
                    ),
                ),
                (
                    "problem",
                    models.CharField(
                        blank=True,
                        choices=[
                            (
                                "amount",
                                "The gateway took another amount than was asked. That is booked.",
                            ),
                            ("currency", "It was paid in another currency, and is not booked."),
                            (
                                "disputed",
                                "The cardholder disputes it. Answer in the gateway's own pages.",
                            ),
                            (
                                "unclear",
                                "The gateway's answer is unclear. Look at it in its own pages.",
                            ),
                            ("unanswered", "The gateway never said whether it charged the card."),
                        ],
                        max_length=10,
                        verbose_name="problem",
                    ),
                ),
                ("problem_seen", models.BooleanField(default=False, editable=False)),
                ("created_at", models.DateTimeField(verbose_name="started")),
                ("prompted_at", models.DateTimeField(editable=False)),
                ("checked_at", models.DateTimeField(null=True, verbose_name="last checked")),
                (
                    "check_at",
                    models.DateTimeField(db_index=True, null=True, verbose_name="next check"),
                ),
                ("hints", models.JSONField(default=list, editable=False)),
                ("keeps_card", models.BooleanField(default=False, editable=False)),
            ],
            options={
                "verbose_name": "online payment",
                "verbose_name_plural": "online payments",
            },
        ),
        migrations.CreateModel(
            name="Refund",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "amount",
                    models.DecimalField(decimal_places=2, max_digits=14, verbose_name="amount"),
                ),
                (
                    "holder_name",
                    models.CharField(blank=True, max_length=70, verbose_name="Account holder"),
                ),
                ("iban", models.CharField(blank=True, max_length=34, verbose_name="IBAN")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("requested", "Waits for a second person"),
                            ("approved", "Approved"),
                            ("sent", "Sent, and not yet confirmed"),
                            ("paid", "Paid"),
                            ("failed", "Not paid"),
                            ("cancelled", "Cancelled"),
                        ],
                        db_index=True,
                        max_length=10,
                        verbose_name="state",
                    ),
                ),
                ("cause", models.CharField(blank=True, max_length=200, verbose_name="Reason")),
                ("requested_date", models.DateField(verbose_name="asked for on")),
                ("sent_date", models.DateField(null=True, verbose_name="sent on")),
                ("batch_id", models.CharField(blank=True, editable=False, max_length=35)),
                ("on_statement", models.BooleanField(default=False, editable=False)),
            ],
            options={
                "verbose_name": "refund",
                "verbose_name_plural": "refunds",
            },
        ),
        migrations.CreateModel(
            name="RefundFile",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("message_id", models.CharField(max_length=35, unique=True, verbose_name="name")),
                ("created_date", models.DateField(verbose_name="date")),
                (
                    "total",
                    models.DecimalField(decimal_places=2, max_digits=14, verbose_name="amount"),
                ),
                ("xml", models.TextField()),
                ("downloaded_date", models.DateField(null=True, verbose_name="downloaded on")),
            ],
            options={
                "verbose_name": "refund file",
                "verbose_name_plural": "refund files",
            },
        ),
        migrations.AddField(
            model_name="bankentry",
            name="day_closing",
            field=models.DecimalField(decimal_places=2, editable=False, max_digits=14, null=True),
        ),
        migrations.AddField(
            model_name="bankentry",
            name="day_opening",
            field=models.DecimalField(decimal_places=2, editable=False, max_digits=14, null=True),
        ),
        migrations.AddField(
            model_name="bankentry",
            name="format",
            field=models.CharField(
                blank=True,
                choices=[
                    ("camt", "camt.053"),
                    ("notification", "camt.052, camt.054"),
                    ("mt940", "MT940"),
                    ("export", "Bank's own export"),
                ],
                max_length=12,
                verbose_name="format",
            ),
        ),
        migrations.AddField(
            model_name="mandate",
            name="address",
            field=models.JSONField(default=dict),
        ),
        migrations.AddField(
            model_name="mandate",
            name="card_ending",
            field=models.CharField(blank=True, max_length=4),
        ),
        migrations.AddField(
            model_name="mandate",
            name="card_transaction",
            field=models.CharField(blank=True, max_length=40),
        ),
        migrations.AddField(
            model_name="mandate",
            name="notice_days",
            field=models.PositiveSmallIntegerField(default=14),
        ),
        migrations.AddField(
            model_name="mandate",
            name="problem",
            field=models.CharField(blank=True, max_length=200),
        ),
        migrations.AddField(
            model_name="payment",
            name="awaited",
            field=models.BooleanField(default=False, verbose_name="awaited at the bank"),
        ),
        migrations.AddField(
            model_name="payment",
            name="clearing",
            field=models.CharField(blank=True, editable=False, max_length=20),
        ),
        migrations.AddField(
            model_name="payment",
            name="origin",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="heirs",
                to="billing.payment",
                verbose_name="came from",
            ),
        ),
        migrations.AlterField(
            model_name="bankentry",
            name="state",
            field=models.CharField(
                choices=[
                    ("doubtful", "Waits for a person"),
                    ("payments", "Recorded as payments"),
                    ("known", "Already recorded"),
                    ("outgoing", "Outgoing, ignored"),
                    ("not_booked", "Not booked, ignored"),
                    ("struck", "Struck out"),
                ],
                max_length=12,
            ),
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
                    ("online", "Online payment"),
                    ("refund", "Refund"),
                    ("write_off", "Written off"),
                    ("recovery", "Write-off recovered"),
                ],
                default="bank",
                max_length=12,
            ),
        ),
        migrations.AlterField(
            model_name="payment",
            name="status",
            field=models.CharField(
                choices=[
                    ("matched", "Matched"),
                    ("unmatched", "Unmatched"),
                    ("reversed", "Reversed"),
                    ("split", "Split"),
                    ("withdrawn", "Withdrawn"),
                    ("set_aside", "Not a customer's"),
                ],
                max_length=10,
            ),
        ),
        migrations.CreateModel(
            name="BankLine",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.CharField(blank=True, editable=False, max_length=120)),
                ("source", models.CharField(max_length=200, verbose_name="file")),
                ("date", models.DateField(db_index=True, verbose_name="date")),
                (
                    "amount",
                    models.DecimalField(
                        db_index=True, decimal_places=2, max_digits=14, verbose_name="amount"
                    ),
                ),
                ("text", models.CharField(blank=True, max_length=500, verbose_name="text")),
                ("payer", models.CharField(blank=True, max_length=200, verbose_name="payer")),
                (
                    "reference",
                    models.CharField(blank=True, max_length=80, verbose_name="bank's reference"),
                ),
                ("end_to_end_id", models.CharField(blank=True, max_length=40)),
                ("details", models.JSONField(default=dict, editable=False)),
                ("is_return", models.BooleanField(default=False)),
                (
                    "place",
                    models.CharField(
                        choices=[
                            ("doubt", "Waits for a person"),
                            ("payment", "Recorded as a payment"),
                            ("return", "Recorded as a return"),
                            ("claim", "Confirms money that was awaited"),
                            ("known", "Recorded from another file"),
                            ("repeated", "Repeats another entry"),
                            ("charges", "Charges"),
                            ("outgoing", "Money out, left alone"),
                            ("not_booked", "Not booked by the bank"),
                            ("struck", "Struck out"),
                            ("replaced", "Replaced by its details"),
                        ],
                        max_length=12,
                        verbose_name="state",
                    ),
                ),
                (
                    "doubt",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("alike", "Another file has a payment like it."),
                            ("sum", "It equals the sum of payments that another file lists."),
                            ("again", "A statement has already shown this direct debit or refund."),
                            (
                                "less",
                                "It names a larger direct debit. Charges may be the reason.",
                            ),
                            (
                                "debit",
                                "It may be the direct debit that is awaited, but does not say so.",
                            ),
                            (
                                "past",
                                "It may be in the balance that was taken over.",
                            ),
                        ],
                        max_length=8,
                        verbose_name="doubt",
                    ),
                ),
                ("sum_of", models.JSONField(default=list, editable=False)),
                (
                    "contract",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="customers.contract",
                    ),
                ),
                (
                    "entry",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="lines",
                        to="billing.bankentry",
                    ),
                ),
                (
                    "like",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="repeats",
                        to="billing.bankline",
                    ),
                ),
                (
                    "payment",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="lines",
                        to="billing.payment",
                    ),
                ),
            ],
            options={
                "verbose_name": "bank amount",
                "verbose_name_plural": "bank amounts",
            },
        ),
        migrations.CreateModel(
            name="BankStatement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "format",
                    models.CharField(
                        choices=[
                            ("camt", "camt.053"),
                            ("notification", "camt.052, camt.054"),
                            ("mt940", "MT940"),
                            ("export", "Bank's own export"),
                        ],
                        max_length=12,
                        verbose_name="format",
                    ),
                ),
                ("name", models.CharField(blank=True, max_length=100, verbose_name="name")),
                ("message_id", models.CharField(blank=True, editable=False, max_length=40)),
                ("digest", models.CharField(editable=False, max_length=32, unique=True)),
                ("first_date", models.DateField(verbose_name="first day")),
                ("last_date", models.DateField(verbose_name="last day")),
                (
                    "opening",
                    models.DecimalField(
                        decimal_places=2, max_digits=14, null=True, verbose_name="opening balance"
                    ),
                ),
                (
                    "total",
                    models.DecimalField(
                        decimal_places=2, max_digits=14, verbose_name="sum of its entries"
                    ),
                ),
                (
                    "closing",
                    models.DecimalField(
                        decimal_places=2, max_digits=14, null=True, verbose_name="closing balance"
                    ),
                ),
                ("days", models.JSONField(default=dict, editable=False)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("adds_up", "Adds up"),
                            ("no_balances", "Gives no balances"),
                            ("waiting", "Does not add up"),
                            ("accepted", "Does not add up, and was accepted"),
                            ("disregarded", "Its balances are disregarded"),
                        ],
                        max_length=12,
                        verbose_name="state",
                    ),
                ),
                ("remark", models.CharField(blank=True, max_length=200, verbose_name="Reason")),
                ("source", models.CharField(max_length=200, verbose_name="file")),
                (
                    "account",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="statements",
                        to="billing.bankaccount",
                        verbose_name="bank account",
                    ),
                ),
            ],
            options={
                "verbose_name": "bank statement",
                "verbose_name_plural": "bank statements",
            },
        ),
        migrations.AddField(
            model_name="bankentry",
            name="statement",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="entries",
                to="billing.bankstatement",
                verbose_name="bank statement",
            ),
        ),
        migrations.AddIndex(
            model_name="bankentry",
            index=models.Index(fields=["account", "booking_date"], name="entry_by_day"),
        ),
        migrations.AddField(
            model_name="debitnotice",
            name="bill",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="billing.bill"
            ),
        ),
        migrations.AddField(
            model_name="debitnotice",
            name="mandate",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="notices",
                to="billing.mandate",
            ),
        ),
        migrations.AddField(
            model_name="debitnotice",
            name="notice",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="customers.notice",
            ),
        ),
        migrations.AddField(
            model_name="onlineorder",
            name="bill",
            field=models.OneToOneField(
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="card_order",
                to="billing.bill",
            ),
        ),
        migrations.AddField(
            model_name="onlineorder",
            name="contract",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="online_orders",
                to="customers.contract",
                verbose_name="Contract",
            ),
        ),
        migrations.AddField(
            model_name="onlineorder",
            name="mandate",
            field=models.ForeignKey(
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="orders",
                to="billing.mandate",
            ),
        ),
        migrations.AddField(
            model_name="payment",
            name="order",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="payments",
                to="billing.onlineorder",
                verbose_name="online payment",
            ),
        ),
        migrations.AddIndex(
            model_name="payment",
            index=models.Index(
                condition=models.Q(("awaited", True)), fields=["date"], name="payment_awaited"
            ),
        ),
        migrations.AddField(
            model_name="refund",
            name="approved_by",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
                verbose_name="approved by",
            ),
        ),
        migrations.AddField(
            model_name="refund",
            name="card_payment",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="billing.payment",
                verbose_name="online payment",
            ),
        ),
        migrations.AddField(
            model_name="refund",
            name="contract",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="refunds",
                to="customers.contract",
                verbose_name="Contract",
            ),
        ),
        migrations.AddField(
            model_name="refund",
            name="payment",
            field=models.OneToOneField(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="refund",
                to="billing.payment",
                verbose_name="payment",
            ),
        ),
        migrations.AddField(
            model_name="refund",
            name="requested_by",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
                verbose_name="asked for by",
            ),
        ),
        migrations.AddField(
            model_name="refund",
            name="file",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="refunds",
                to="billing.refundfile",
                verbose_name="file",
            ),
        ),
        migrations.AddIndex(
            model_name="bankline",
            index=models.Index(
                condition=models.Q(("place", "doubt")), fields=["id"], name="line_doubt"
            ),
        ),
        migrations.AddIndex(
            model_name="bankline",
            index=models.Index(
                condition=models.Q(("key", ""), _negated=True), fields=["key"], name="line_key"
            ),
        ),
        migrations.AddIndex(
            model_name="bankline",
            index=models.Index(
                condition=models.Q(("reference", ""), _negated=True),
                fields=["reference"],
                name="line_reference",
            ),
        ),
        migrations.AddIndex(
            model_name="bankline",
            index=models.Index(
                condition=models.Q(("end_to_end_id", ""), _negated=True),
                fields=["end_to_end_id"],
                name="line_end_to_end_id",
            ),
        ),
        migrations.AddConstraint(
            model_name="debitnotice",
            constraint=models.UniqueConstraint(fields=("mandate", "bill"), name="one_debit_notice"),
        ),
    ]
