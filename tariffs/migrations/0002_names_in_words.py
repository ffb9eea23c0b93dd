from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("tariffs", "0001_initial"),
    ]

    operations = [
        migrations.AlterField(
            model_name="historicalrate",
            name="charge",
            field=models.CharField(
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
            model_name="historicalrate",
            name="status",
            field=models.CharField(
                choices=[
                    ("confirmed", "Confirmed"),
                    ("on a bill", "On a bill"),
                    ("published", "Published"),
                    ("derived", "Derived"),
                    ("unconfirmed", "Unconfirmed"),
                    ("example", "Example"),
                ],
                default="unconfirmed",
                max_length=12,
            ),
        ),
        migrations.AlterField(
            model_name="rate",
            name="charge",
            field=models.CharField(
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
            model_name="rate",
            name="status",
            field=models.CharField(
                choices=[
                    ("confirmed", "Confirmed"),
                    ("on a bill", "On a bill"),
                    ("published", "Published"),
                    ("derived", "Derived"),
                    ("unconfirmed", "Unconfirmed"),
                    ("example", "Example"),
                ],
                default="unconfirmed",
                max_length=12,
            ),
        ),
    ]
