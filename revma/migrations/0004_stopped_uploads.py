from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("revma", "0003_limit_tokens_and_seal_secrets"),
    ]

    operations = [
        migrations.AddField(
            model_name="upload",
            name="failure",
            field=models.CharField(blank=True, editable=False, max_length=100),
        ),
        migrations.AlterField(
            model_name="upload",
            name="status",
            field=models.CharField(
                choices=[
                    ("checking", "Being checked"),
                    ("checked", "Checked, not imported"),
                    ("importing", "Being imported"),
                    ("imported", "Imported"),
                    ("failed", "Stopped by a fault"),
                ],
                default="checking",
                max_length=10,
            ),
        ),
    ]
