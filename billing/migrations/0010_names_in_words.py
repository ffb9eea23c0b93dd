from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0009_lawful_bills"),
    ]

    operations = [
        migrations.AlterField(
            model_name="mandate",
            name="problem",
            field=models.TextField(blank=True),
        ),
        migrations.AlterField(
            model_name="refund",
            name="cause",
            field=models.TextField(blank=True, verbose_name="Reason"),
        ),
        migrations.AlterField(
            model_name="simulation",
            name="charge",
            field=models.CharField(
                blank=True,
                choices=[
                    ("transmission_kva", "Transmission, per kVA"),
                    ("transmission_kwh", "Transmission, per kWh"),
                    ("distribution_kva", "Distribution, per kVA"),
                    ("distribution_kwh", "Distribution, per kWh"),
                    ("other_regulated", "Other regulated charges"),
                    ("pso_day", "Public services (ΥΚΩ), day"),
                    ("pso_night", "Public services (ΥΚΩ), night"),
                    ("res_levy", "Renewables levy (ΕΤΜΕΑΡ)"),
                    ("excise", "Excise duty (ΕΦΚ)"),
                    ("special_fee", "Special fee (ΔΕΤΕ)"),
                    ("vat_energy", "VAT on energy"),
                    ("vat_services", "VAT on services"),
                    ("ert", "ΕΡΤ fee"),
                    ("subsidy", "State subsidy (ΤΕΜ)"),
                    ("social_discount_a", "Social tariff discount, class Α"),
                    ("social_discount_b", "Social tariff discount, class Β"),
                    ("co2", "CO₂ charge"),
                    ("late_interest", "Late interest"),
                    ("stamp_on_interest", "Stamp duty on interest"),
                    ("stamp_on_exit_fee", "Stamp duty on exit fees"),
                    ("stamp_surcharge", "Stamp duty surcharge"),
                    ("default_daily_kwh", "Daily use without a history"),
                    ("meter_test_fee", "Meter test, before VAT"),
                ],
                max_length=30,
            ),
        ),
        migrations.AlterField(
            model_name="taxchannel",
            name="cause",
            field=models.TextField(blank=True),
        ),
        migrations.AlterField(
            model_name="taxexchange",
            name="fault",
            field=models.TextField(blank=True, verbose_name="fault"),
        ),
    ]
