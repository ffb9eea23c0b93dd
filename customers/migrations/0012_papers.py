import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("customers", "0011_pack_intervals"),
        ("tariffs", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="application",
            name="accepted_at",
            field=models.DateTimeField(editable=False, null=True, verbose_name="terms accepted at"),
        ),
        migrations.AddField(
            model_name="application",
            name="consents",
            field=models.JSONField(editable=False, null=True),
        ),
        migrations.AddField(
            model_name="application",
            name="erased_date",
            field=models.DateField(editable=False, null=True, verbose_name="erased on"),
        ),
        migrations.AddField(
            model_name="application",
            name="offer",
            field=models.JSONField(editable=False, null=True),
        ),
        migrations.AddField(
            model_name="consent",
            name="recorded_by",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="consent",
            name="source",
            field=models.CharField(
                choices=[
                    ("portal", "In the portal"),
                    ("application", "On the application"),
                    ("phone", "By phone"),
                    ("shop", "In a shop"),
                    ("writing", "In writing"),
                ],
                default="portal",
                max_length=15,
            ),
        ),
        migrations.AlterField(
            model_name="application",
            name="status",
            field=models.CharField(
                choices=[
                    ("received", "Received"),
                    ("accepted", "Accepted"),
                    ("declined", "Declined"),
                    ("withdrawn", "Withdrawn"),
                    ("lapsed", "Lapsed"),
                ],
                default="received",
                max_length=10,
            ),
        ),
        migrations.AlterField(
            model_name="historicalapplication",
            name="status",
            field=models.CharField(
                choices=[
                    ("received", "Received"),
                    ("accepted", "Accepted"),
                    ("declined", "Declined"),
                    ("withdrawn", "Withdrawn"),
                    ("lapsed", "Lapsed"),
                ],
                default="received",
                max_length=10,
            ),
        ),
        migrations.CreateModel(
            name="Paper",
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
                            ("general-terms", "General terms"),
                            ("programme-terms", "Programme's terms"),
                            ("privacy", "Privacy notice"),
                            ("vulnerable", "Vulnerable customers"),
                            ("accessibility", "Accessibility statement"),
                        ],
                        max_length=20,
                        verbose_name="kind",
                    ),
                ),
                ("from_date", models.DateField(verbose_name="in force from")),
                ("sample", models.BooleanField(default=False, verbose_name="sample")),
                ("greek", models.TextField(verbose_name="Greek text")),
                ("english", models.TextField(blank=True, verbose_name="English text")),
                (
                    "programme",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tariffs.programme",
                        verbose_name="Programme",
                    ),
                ),
            ],
            options={
                "verbose_name": "public text",
                "verbose_name_plural": "terms and notices",
            },
        ),
        migrations.AddField(
            model_name="application",
            name="papers",
            field=models.ManyToManyField(
                editable=False, related_name="applications", to="customers.paper"
            ),
        ),
    ]
