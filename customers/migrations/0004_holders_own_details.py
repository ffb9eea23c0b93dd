from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("customers", "0003_name_search")]
    operations = [
        migrations.AddField(
            "application", "link_works", models.BooleanField(default=True, editable=False)
        ),
        # Nullable, so that SQLite adds it without rebuilding the table and dropping its triggers.
        migrations.AddField(
            "contract", "own_address", models.CharField(editable=False, max_length=300, null=True)
        ),
    ]
