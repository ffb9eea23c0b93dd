from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0002_guards"),
    ]

    operations = [
        migrations.CreateModel(
            name="Lease",
            fields=[
                ("key", models.CharField(max_length=80, primary_key=True, serialize=False)),
                ("tries", models.PositiveSmallIntegerField(default=0)),
                ("busy_until", models.DateTimeField()),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.AddField(
            model_name="correction",
            name="failure",
            field=models.CharField(blank=True, editable=False, max_length=100),
        ),
        migrations.AddField(
            model_name="simulation",
            name="failure",
            field=models.CharField(blank=True, editable=False, max_length=100),
        ),
        migrations.AlterField(
            model_name="correction",
            name="status",
            field=models.CharField(
                choices=[
                    ("examining", "Finding the bills"),
                    ("ready", "Waits for a decision"),
                    ("applying", "Being applied"),
                    ("done", "Done"),
                    ("dismissed", "Dismissed"),
                    ("failed", "Stopped by a fault"),
                ],
                default="examining",
                max_length=10,
            ),
        ),
        migrations.CreateModel(
            name="JobRun",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "name",
                    models.CharField(
                        choices=[
                            ("review_deposits", "Deposit reviews"),
                            ("run_billing", "Bill run"),
                            ("anonymise", "Anonymising"),
                            ("prepare_debits", "Direct debit file"),
                            ("run_collections", "Collections"),
                            ("send_notices", "Reminders and notices"),
                        ],
                        max_length=30,
                        verbose_name="job",
                    ),
                ),
                ("date", models.DateField(verbose_name="for the day")),
                ("by_hand", models.BooleanField(default=False, verbose_name="by hand")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("running", "Running"),
                            ("to_repeat", "Will be tried again"),
                            ("done", "Done"),
                            ("failed", "Failed"),
                        ],
                        max_length=10,
                        verbose_name="state",
                    ),
                ),
                ("started_at", models.DateTimeField(verbose_name="started")),
                ("finished_at", models.DateTimeField(null=True, verbose_name="finished")),
                ("outcome", models.TextField(blank=True, verbose_name="outcome")),
            ],
            options={
                "verbose_name": "daily job",
                "verbose_name_plural": "daily jobs",
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("by_hand", False)),
                        fields=("name", "date"),
                        name="one_job_a_day",
                    )
                ],
            },
        ),
    ]
