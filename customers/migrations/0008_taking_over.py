from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("customers", "0007_dated_figures"),
    ]

    operations = [
        migrations.AddField(
            model_name="contract",
            name="deposit_review_date",
            field=models.DateField(editable=False, null=True),
        ),
        migrations.AddField(
            model_name="contract",
            name="history_from",
            field=models.DateField(editable=False, null=True, verbose_name="history from"),
        ),
        migrations.AddField(
            model_name="contract",
            name="opening_balance",
            field=models.DecimalField(decimal_places=2, editable=False, max_digits=14, null=True),
        ),
        migrations.AddField(
            model_name="contract",
            name="settled_elsewhere",
            field=models.DateField(editable=False, null=True),
        ),
        migrations.AddField(
            model_name="contract",
            name="taken_over_balance",
            field=models.DecimalField(decimal_places=2, editable=False, max_digits=14, null=True),
        ),
        migrations.AddField(
            model_name="contract",
            name="taken_over_date",
            field=models.DateField(editable=False, null=True, verbose_name="taken over on"),
        ),
    ]
