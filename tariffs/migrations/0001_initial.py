import django.db.models.deletion
import simple_history.models
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='MarketDay',
            fields=[
                ('date', models.DateField(primary_key=True, serialize=False)),
                ('weighted', models.DecimalField(decimal_places=6, max_digits=15)),
                ('minutes', models.PositiveSmallIntegerField()),
                ('intervals', models.PositiveSmallIntegerField()),
                ('source', models.CharField(max_length=200)),
            ],
            options={
                'ordering': ['-date'],
            },
        ),
        migrations.CreateModel(
            name='PriceInterval',
            fields=[
                ('start_at', models.DateTimeField(primary_key=True, serialize=False)),
                ('minutes', models.PositiveSmallIntegerField()),
                ('price', models.DecimalField(decimal_places=6, max_digits=12)),
                ('source', models.CharField(max_length=200)),
                ('edition', models.PositiveSmallIntegerField(default=0)),
            ],
        ),
        migrations.CreateModel(
            name='Programme',
            fields=[
                ('code', models.SlugField(max_length=60, primary_key=True, serialize=False)),
                ('name', models.CharField(max_length=100)),
                ('definition', models.JSONField()),
                ('draft', models.BooleanField(default=False, help_text='A draft can be simulated, but no contract can take it.')),
            ],
            options={
                'ordering': ['name'],
            },
        ),
        migrations.CreateModel(
            name='ShippedItem',
            fields=[
                ('key', models.CharField(max_length=100, primary_key=True, serialize=False)),
            ],
        ),
        migrations.CreateModel(
            name='CostFigure',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('series', models.CharField(max_length=30)),
                ('island', models.CharField(blank=True, max_length=60)),
                ('start_at', models.DateTimeField()),
                ('end_at', models.DateTimeField()),
                ('value', models.DecimalField(decimal_places=8, max_digits=15)),
                ('provisional', models.BooleanField()),
                ('source', models.CharField(max_length=200)),
            ],
            options={
                'indexes': [models.Index(fields=['island', 'end_at'], name='cost_by_end')],
                'constraints': [models.UniqueConstraint(fields=('series', 'island', 'start_at'), name='one_cost_figure')],
            },
        ),
        migrations.CreateModel(
            name='EnteredPrice',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('span', models.CharField(choices=[('day', 'Day'), ('month', 'Month')], max_length=5)),
                ('date', models.DateField(help_text='For a month, its first day.')),
                ('price', models.DecimalField(decimal_places=6, max_digits=12, verbose_name='price, €/MWh')),
                ('source', models.CharField(max_length=200)),
            ],
            options={
                'ordering': ['-date'],
                'constraints': [models.UniqueConstraint(fields=('span', 'date'), name='one_entered_price')],
            },
        ),
        migrations.CreateModel(
            name='HistoricalEnteredPrice',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('span', models.CharField(choices=[('day', 'Day'), ('month', 'Month')], max_length=5)),
                ('date', models.DateField(help_text='For a month, its first day.')),
                ('price', models.DecimalField(decimal_places=6, max_digits=12, verbose_name='price, €/MWh')),
                ('source', models.CharField(max_length=200)),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
                ('history_user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'verbose_name': 'historical entered price',
                'verbose_name_plural': 'historical entered prices',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='HistoricalProgramme',
            fields=[
                ('code', models.SlugField(max_length=60)),
                ('name', models.CharField(max_length=100)),
                ('definition', models.JSONField()),
                ('draft', models.BooleanField(default=False, help_text='A draft can be simulated, but no contract can take it.')),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
                ('history_user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'verbose_name': 'historical programme',
                'verbose_name_plural': 'historical programmes',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='HistoricalRate',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('charge', models.CharField(choices=[('transmission_kva', 'transmission_kva'), ('transmission_kwh', 'transmission_kwh'), ('distribution_kva', 'distribution_kva'), ('distribution_kwh', 'distribution_kwh'), ('other_regulated', 'other_regulated'), ('pso_day', 'pso_day'), ('pso_night', 'pso_night'), ('res_levy', 'res_levy'), ('excise', 'excise'), ('special_fee', 'special_fee'), ('vat_energy', 'vat_energy'), ('vat_services', 'vat_services'), ('ert', 'ert'), ('subsidy', 'subsidy'), ('social_discount_a', 'social_discount_a'), ('social_discount_b', 'social_discount_b'), ('co2', 'co2'), ('late_interest', 'late_interest'), ('stamp_on_interest', 'stamp_on_interest'), ('stamp_on_exit_fee', 'stamp_on_exit_fee'), ('stamp_surcharge', 'stamp_surcharge'), ('default_daily_kwh', 'default_daily_kwh')], max_length=30)),
                ('use', models.CharField(choices=[('household', 'Household'), ('business', 'Business')], max_length=10)),
                ('from_date', models.DateField(verbose_name='from')),
                ('value', models.DecimalField(decimal_places=8, max_digits=14)),
                ('up_to', models.PositiveIntegerField(blank=True, help_text='kWh at which this marginal band ends.', null=True)),
                ('status', models.CharField(choices=[('confirmed', 'Confirmed'), ('on a bill', 'On A Bill'), ('published', 'Published'), ('derived', 'Derived'), ('unconfirmed', 'Unconfirmed'), ('example', 'Example')], default='unconfirmed', max_length=12)),
                ('source', models.CharField(blank=True, max_length=300)),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
                ('history_user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'verbose_name': 'historical rate',
                'verbose_name_plural': 'historical rates',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='HistoricalPromotion',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('title', models.CharField(help_text='Customers see this on the bill.', max_length=100)),
                ('first_month', models.DateField(help_text='Any day of the first month whose use it covers.')),
                ('last_month', models.DateField(help_text='Any day of the last one.')),
                ('target', models.CharField(choices=[('standing', 'Standing charge, € a month'), ('energy', 'Energy price, €/kWh'), ('multiplier', 'Variation: multiplier'), ('offset', 'Variation: offset, €/kWh'), ('lower', 'Variation: lower limit is raised, €/kWh'), ('upper', 'Variation: upper limit is raised, €/kWh')], max_length=10)),
                ('reduction', models.DecimalField(decimal_places=6, max_digits=12)),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
                ('history_user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('programme', models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='tariffs.programme')),
            ],
            options={
                'verbose_name': 'historical promotion',
                'verbose_name_plural': 'historical promotions',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='Promotion',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('title', models.CharField(help_text='Customers see this on the bill.', max_length=100)),
                ('first_month', models.DateField(help_text='Any day of the first month whose use it covers.')),
                ('last_month', models.DateField(help_text='Any day of the last one.')),
                ('target', models.CharField(choices=[('standing', 'Standing charge, € a month'), ('energy', 'Energy price, €/kWh'), ('multiplier', 'Variation: multiplier'), ('offset', 'Variation: offset, €/kWh'), ('lower', 'Variation: lower limit is raised, €/kWh'), ('upper', 'Variation: upper limit is raised, €/kWh')], max_length=10)),
                ('reduction', models.DecimalField(decimal_places=6, max_digits=12)),
                ('programme', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='promotions', to='tariffs.programme')),
            ],
            options={
                'ordering': ['-first_month', 'pk'],
            },
        ),
        migrations.CreateModel(
            name='Rate',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('charge', models.CharField(choices=[('transmission_kva', 'transmission_kva'), ('transmission_kwh', 'transmission_kwh'), ('distribution_kva', 'distribution_kva'), ('distribution_kwh', 'distribution_kwh'), ('other_regulated', 'other_regulated'), ('pso_day', 'pso_day'), ('pso_night', 'pso_night'), ('res_levy', 'res_levy'), ('excise', 'excise'), ('special_fee', 'special_fee'), ('vat_energy', 'vat_energy'), ('vat_services', 'vat_services'), ('ert', 'ert'), ('subsidy', 'subsidy'), ('social_discount_a', 'social_discount_a'), ('social_discount_b', 'social_discount_b'), ('co2', 'co2'), ('late_interest', 'late_interest'), ('stamp_on_interest', 'stamp_on_interest'), ('stamp_on_exit_fee', 'stamp_on_exit_fee'), ('stamp_surcharge', 'stamp_surcharge'), ('default_daily_kwh', 'default_daily_kwh')], max_length=30)),
                ('use', models.CharField(choices=[('household', 'Household'), ('business', 'Business')], max_length=10)),
                ('from_date', models.DateField(verbose_name='from')),
                ('value', models.DecimalField(decimal_places=8, max_digits=14)),
                ('up_to', models.PositiveIntegerField(blank=True, help_text='kWh at which this marginal band ends.', null=True)),
                ('status', models.CharField(choices=[('confirmed', 'Confirmed'), ('on a bill', 'On A Bill'), ('published', 'Published'), ('derived', 'Derived'), ('unconfirmed', 'Unconfirmed'), ('example', 'Example')], default='unconfirmed', max_length=12)),
                ('source', models.CharField(blank=True, max_length=300)),
            ],
            options={
                'ordering': ['charge', 'use', '-from_date', 'up_to'],
                'constraints': [models.UniqueConstraint(fields=('charge', 'use', 'from_date', 'up_to'), name='one_rate_per_band'), models.UniqueConstraint(condition=models.Q(('up_to', None)), fields=('charge', 'use', 'from_date'), name='one_top_band', violation_error_message='This charge already has a rate for that use and date.')],
            },
        ),
    ]
