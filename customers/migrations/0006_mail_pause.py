from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("customers", "0005_fill_holders_own_details"),
    ]

    operations = [
        migrations.CreateModel(
            name="MailPause",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("since", models.DateTimeField()),
                ("retry_at", models.DateTimeField()),
                ("cause", models.CharField(max_length=300)),
            ],
            options={
                "default_permissions": (),
            },
        ),
    ]
