from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0010_names_in_words"),
        ("customers", "0015_finding_applications"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="bill",
            index=models.Index(fields=["issue_date", "id"], name="bill_by_day"),
        ),
    ]
