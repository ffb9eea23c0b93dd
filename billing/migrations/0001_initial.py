import billing.insight.findings
import common.database
import django.db.models.deletion
import simple_history.models
import uuid
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('customers', '0002_initial'),
        ('tariffs', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='BankEntry',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('account', models.CharField(max_length=40)),
                ('reference', models.CharField(db_index=True, max_length=80)),
                ('digest', models.CharField(db_index=True, editable=False, max_length=32)),
                ('payers', models.CharField(editable=False, max_length=32)),
                ('parts', models.PositiveIntegerField(verbose_name='payments in it')),
                ('amount', models.DecimalField(decimal_places=2, max_digits=14)),
                ('value_date', models.DateField()),
                ('booking_date', models.DateField()),
                ('text', models.TextField(blank=True)),
                ('state', models.CharField(choices=[('payments', 'Recorded as payments'), ('known', 'Already recorded'), ('outgoing', 'Outgoing, ignored'), ('not_booked', 'Not booked, ignored')], max_length=12)),
                ('source', models.CharField(max_length=200)),
            ],
            options={
                'verbose_name_plural': 'bank entries',
            },
        ),
        migrations.CreateModel(
            name='Bill',
            fields=[
                ('id', models.BigIntegerField(primary_key=True, serialize=False)),
                ('number', models.CharField(max_length=24)),
                ('kind', models.CharField(choices=[('estimated', 'Estimated bill'), ('settlement', 'Settlement bill'), ('final', 'Final bill'), ('closing', 'Closing statement'), ('credit_note', 'Credit note'), ('deposit', 'Deposit request'), ('transfer', 'Transfer of balance')], max_length=12)),
                ('issue_date', models.DateField(db_index=True)),
                ('due_date', models.DateField()),
                ('first_day', models.DateField(null=True)),
                ('last_day', models.DateField(null=True)),
                ('kwh', models.BigIntegerField(verbose_name='kWh')),
                ('estimate_method', models.CharField(blank=True, max_length=20)),
                ('total', models.DecimalField(decimal_places=2, max_digits=14)),
                ('previous_balance', models.DecimalField(decimal_places=2, max_digits=14)),
                ('carry', common.database.StructField(editable=False, many=False, of='billing.drafting.history.Carry')),
                ('addressee', common.database.StructField(editable=False, many=False, of='billing.drafting.facts.Addressee')),
                ('particulars', common.database.StructField(editable=False, many=False, of='billing.drafting.draft.Particulars')),
                ('lines', common.database.StructField(editable=False, many=True, of='tariffs.pricing.lines.Line')),
                ('contract', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='bills', to='customers.contract')),
                ('corrects', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='corrected_by', to='billing.bill')),
            ],
        ),
        migrations.CreateModel(
            name='BillCounter',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('last', models.BigIntegerField(default=0)),
            ],
        ),
        migrations.CreateModel(
            name='Checkpoint',
            fields=[
                ('contract', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, primary_key=True, serialize=False, to='customers.contract')),
                ('as_of', models.DateField(help_text='It holds for runs from this day on.')),
                ('review_from', models.DateField(help_text='Earlier bills can earn or owe nothing more.')),
                ('load_from', models.DateField(help_text='Earlier bills and money are in the opening balance.')),
                ('opening_balance', models.DecimalField(decimal_places=2, max_digits=14)),
                ('readings_from', models.DateField()),
                ('settled_until', models.DateField()),
                ('billed_until', models.DateField()),
            ],
        ),
        migrations.CreateModel(
            name='DebitFile',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('message_id', models.CharField(max_length=35, unique=True)),
                ('created_date', models.DateField()),
                ('total', models.DecimalField(decimal_places=2, max_digits=14)),
                ('xml', models.TextField()),
                ('downloaded_date', models.DateField(null=True)),
            ],
            options={
                'verbose_name': 'direct debit file',
            },
        ),
        migrations.CreateModel(
            name='Hold',
            fields=[
                ('contract', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, primary_key=True, serialize=False, to='customers.contract')),
                ('run_date', models.DateField()),
                ('reason', models.TextField()),
            ],
            options={
                'verbose_name': 'held bill',
            },
        ),
        migrations.CreateModel(
            name='OverdueTotal',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField(unique=True)),
                ('amount', models.DecimalField(decimal_places=2, max_digits=14)),
            ],
        ),
        migrations.CreateModel(
            name='PrintBatch',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('created_date', models.DateField()),
                ('documents', models.PositiveIntegerField()),
                ('file', models.FileField(upload_to='print/%Y')),
            ],
            options={
                'verbose_name_plural': 'print batches',
            },
        ),
        migrations.CreateModel(
            name='BillRun',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('token', models.UUIDField(default=uuid.uuid4, editable=False)),
                ('date', models.DateField()),
                ('deliver', models.BooleanField(default=True)),
                ('preview', models.BooleanField(default=False)),
                ('started_at', models.DateTimeField(auto_now_add=True)),
                ('started_by', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
        ),
        migrations.CreateModel(
            name='Case',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('objection', 'Objection to a bill'), ('meter_test', 'Meter test'), ('complaint', 'Question or complaint')], max_length=12)),
                ('text', models.TextField()),
                ('opened_date', models.DateField()),
                ('answer_by_date', models.DateField(verbose_name='answer by')),
                ('test_date', models.DateField(null=True)),
                ('meter_accurate', models.BooleanField(null=True)),
                ('answer', models.TextField(blank=True)),
                ('answered_date', models.DateField(null=True)),
                ('pay_by_date', models.DateField(null=True, verbose_name='pay by')),
                ('bill', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='cases', to='billing.bill')),
                ('contract', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='cases', to='customers.contract')),
            ],
            options={
                'verbose_name': 'customer request',
            },
        ),
        migrations.CreateModel(
            name='CollectionStep',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('disconnection', 'Disconnection'), ('termination', 'Termination'), ('reconnection', 'Reconnection')], max_length=15)),
                ('status', models.CharField(choices=[('proposed', 'Proposed'), ('confirmed', 'Confirmed'), ('withdrawn', 'Withdrawn')], default='proposed', max_length=10)),
                ('overdue', models.DecimalField(decimal_places=2, max_digits=14)),
                ('proposed_date', models.DateField()),
                ('decided_date', models.DateField(null=True)),
                ('contract', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='collection_steps', to='customers.contract')),
                ('decided_by', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('notice', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to='customers.notice')),
            ],
        ),
        migrations.CreateModel(
            name='Correction',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('reason', models.CharField(help_text='Customers read this as it is written.', max_length=300)),
                ('from_date', models.DateField(help_text='The first day that the changed figure concerns.')),
                ('status', models.CharField(choices=[('examining', 'Finding the bills'), ('ready', 'Waits for a decision'), ('applying', 'Being applied'), ('done', 'Done'), ('dismissed', 'Dismissed')], default='examining', max_length=10)),
                ('examined_until', models.BigIntegerField(default=0, help_text='The last customer examined.')),
                ('remedy', models.CharField(blank=True, choices=[('reissue', 'Cancel by credit note and reissue'), ('next_bill', 'Put the difference on the next bill')], max_length=10)),
                ('opened_date', models.DateField()),
                ('contract', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='corrections', to='customers.contract')),
                ('decided_by', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
        ),
        migrations.CreateModel(
            name='DepositReview',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField()),
                ('working', common.database.StructField(editable=False, many=False, of='billing.deposits.formula.Working')),
                ('result', models.DecimalField(decimal_places=2, max_digits=14)),
                ('status', models.CharField(choices=[('applied', 'Applied'), ('waiting', 'Waits for staff'), ('declined', 'Declined'), ('redone', 'Redone')], max_length=10)),
                ('contract', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='deposit_reviews', to='customers.contract')),
                ('decided_by', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
        ),
        migrations.CreateModel(
            name='HistoricalCase',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('kind', models.CharField(choices=[('objection', 'Objection to a bill'), ('meter_test', 'Meter test'), ('complaint', 'Question or complaint')], max_length=12)),
                ('text', models.TextField()),
                ('opened_date', models.DateField()),
                ('answer_by_date', models.DateField(verbose_name='answer by')),
                ('test_date', models.DateField(null=True)),
                ('meter_accurate', models.BooleanField(null=True)),
                ('answer', models.TextField(blank=True)),
                ('answered_date', models.DateField(null=True)),
                ('pay_by_date', models.DateField(null=True, verbose_name='pay by')),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
                ('bill', models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='billing.bill')),
                ('contract', models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='customers.contract')),
                ('history_user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'verbose_name': 'historical customer request',
                'verbose_name_plural': 'historical customer requests',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='HistoricalLegalCase',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('date', models.DateField()),
                ('reference', models.CharField(max_length=200)),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
                ('contract', models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='customers.contract')),
                ('history_user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'verbose_name': 'historical legal case',
                'verbose_name_plural': 'historical legal cases',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='HistoricalStay',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('ordered_by', models.CharField(max_length=200)),
                ('from_date', models.DateField()),
                ('until_date', models.DateField(blank=True, null=True)),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
                ('contract', models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='customers.contract')),
                ('history_user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'verbose_name': 'historical stay',
                'verbose_name_plural': 'historical stays',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='InstalmentPlan',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('agreed_date', models.DateField()),
                ('amount', models.DecimalField(decimal_places=2, max_digits=14)),
                ('count', models.PositiveSmallIntegerField()),
                ('first_date', models.DateField()),
                ('interest_free', models.BooleanField()),
                ('ended_date', models.DateField(null=True)),
                ('broken', models.BooleanField(default=False)),
                ('contract', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='plans', to='customers.contract')),
            ],
        ),
        migrations.CreateModel(
            name='LegalCase',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField()),
                ('reference', models.CharField(max_length=200)),
                ('contract', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='legal_cases', to='customers.contract')),
            ],
        ),
        migrations.CreateModel(
            name='Mandate',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('reference', models.CharField(max_length=35, unique=True)),
                ('holder_name', models.CharField(max_length=70)),
                ('iban', models.CharField(max_length=34, verbose_name='IBAN')),
                ('signed_date', models.DateField()),
                ('revoked_date', models.DateField(null=True)),
                ('contract', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='mandates', to='customers.contract')),
            ],
        ),
        migrations.CreateModel(
            name='Payment',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField()),
                ('amount', models.DecimalField(decimal_places=2, max_digits=14)),
                ('method', models.CharField(choices=[('bank', 'Bank payment'), ('cash', 'Cash'), ('card', 'Card'), ('direct_debit', 'Direct debit'), ('refund', 'Refund'), ('write_off', 'Written off')], default='bank', max_length=12)),
                ('status', models.CharField(choices=[('matched', 'Matched'), ('unmatched', 'Unmatched'), ('reversed', 'Reversed'), ('split', 'Split')], max_length=10)),
                ('key', models.CharField(max_length=120, unique=True)),
                ('reference', models.CharField(blank=True, max_length=500)),
                ('payer', models.CharField(blank=True, max_length=200)),
                ('end_to_end_id', models.CharField(blank=True, max_length=40)),
                ('reversed_date', models.DateField(null=True)),
                ('source', models.CharField(blank=True, max_length=200)),
                ('bank_entry', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='payments', to='billing.bankentry')),
                ('contract', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='payments', to='customers.contract')),
                ('recorded_by', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('reverses', models.OneToOneField(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='reversal', to='billing.payment')),
            ],
        ),
        migrations.CreateModel(
            name='LedgerEntry',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField()),
                ('debit', models.CharField(max_length=100)),
                ('credit', models.CharField(max_length=100)),
                ('amount', models.DecimalField(decimal_places=2, max_digits=14)),
                ('bill', models.ForeignKey(db_constraint=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='entries', to='billing.bill')),
                ('contract', models.ForeignKey(db_constraint=False, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='customers.contract')),
                ('payment', models.ForeignKey(db_constraint=False, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='entries', to='billing.payment')),
            ],
            options={
                'verbose_name_plural': 'ledger entries',
            },
        ),
        migrations.CreateModel(
            name='Debit',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('batch_id', models.CharField(db_index=True, max_length=35)),
                ('on_statement', models.BooleanField(default=False)),
                ('bill', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='debit', to='billing.bill')),
                ('file', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='debits', to='billing.debitfile')),
                ('mandate', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='debits', to='billing.mandate')),
                ('payment', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='debit', to='billing.payment')),
            ],
        ),
        migrations.CreateModel(
            name='PendingCharge',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('line', common.database.StructField(editable=False, many=False, of='tariffs.pricing.lines.Line')),
                ('instalment', models.BooleanField(default=False, help_text='A bill takes one instalment only.')),
                ('relief', models.DecimalField(decimal_places=2, default=0, max_digits=14)),
                ('created_date', models.DateField()),
                ('contract', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='pending_charges', to='customers.contract')),
            ],
        ),
        migrations.CreateModel(
            name='Restatement',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('carry', common.database.StructField(editable=False, many=False, of='billing.drafting.history.Carry')),
                ('lines', common.database.StructField(editable=False, many=True, of='tariffs.pricing.lines.Line')),
                ('bill', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='restatements', to='billing.bill')),
                ('contract', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='customers.contract')),
                ('correction', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='restatements', to='billing.correction')),
            ],
        ),
        migrations.CreateModel(
            name='RunBatch',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('customers', models.JSONField()),
                ('done', models.BooleanField(default=False)),
                ('outcome', common.database.StructField(editable=False, many=False, null=True, of='billing.runs.outcome.Outcome')),
                ('run', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='batches', to='billing.billrun')),
            ],
        ),
        migrations.CreateModel(
            name='Simulation',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('charge', models.CharField(blank=True, choices=[('transmission_kva', 'transmission_kva'), ('transmission_kwh', 'transmission_kwh'), ('distribution_kva', 'distribution_kva'), ('distribution_kwh', 'distribution_kwh'), ('other_regulated', 'other_regulated'), ('pso_day', 'pso_day'), ('pso_night', 'pso_night'), ('res_levy', 'res_levy'), ('excise', 'excise'), ('special_fee', 'special_fee'), ('vat_energy', 'vat_energy'), ('vat_services', 'vat_services'), ('ert', 'ert'), ('subsidy', 'subsidy'), ('social_discount_a', 'social_discount_a'), ('social_discount_b', 'social_discount_b'), ('co2', 'co2'), ('late_interest', 'late_interest'), ('stamp_on_interest', 'stamp_on_interest'), ('stamp_on_exit_fee', 'stamp_on_exit_fee'), ('stamp_surcharge', 'stamp_surcharge'), ('default_daily_kwh', 'default_daily_kwh')], max_length=30)),
                ('use', models.CharField(blank=True, choices=[('household', 'Household'), ('business', 'Business')], max_length=10)),
                ('value', models.DecimalField(blank=True, decimal_places=8, max_digits=14, null=True)),
                ('up_to', models.PositiveIntegerField(blank=True, help_text="For a banded rate, the band's limit.", null=True)),
                ('date', models.DateField(editable=False)),
                ('done', models.BooleanField(default=False, editable=False)),
                ('examined_until', models.BigIntegerField(default=0, editable=False)),
                ('findings', common.database.StructField(default=billing.insight.findings.Findings, editable=False, many=False, of='billing.insight.findings.Findings')),
                ('programme', models.ForeignKey(blank=True, help_text='Everyone whom it suits moves to it.', null=True, on_delete=django.db.models.deletion.CASCADE, related_name='+', to='tariffs.programme')),
            ],
        ),
        migrations.CreateModel(
            name='Stay',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('ordered_by', models.CharField(max_length=200)),
                ('from_date', models.DateField()),
                ('until_date', models.DateField(blank=True, null=True)),
                ('contract', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='stays', to='customers.contract')),
            ],
        ),
        migrations.CreateModel(
            name='TouchedContract',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('bills', models.JSONField(default=dict)),
                ('difference', models.DecimalField(decimal_places=2, max_digits=14)),
                ('problem', models.TextField(blank=True)),
                ('applied', models.BooleanField(default=False)),
                ('contract', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='customers.contract')),
                ('correction', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='touched', to='billing.correction')),
            ],
        ),
        migrations.CreateModel(
            name='Delivery',
            fields=[
                ('state', models.CharField(choices=[('withheld', 'Withheld'), ('pending', 'To e-mail'), ('to_print', 'To print'), ('sent', 'Sent'), ('failed', 'Failed')], default='pending', max_length=10)),
                ('attempts', models.PositiveSmallIntegerField(db_default=0, default=0)),
                ('busy_until', models.DateTimeField(blank=True, null=True)),
                ('error', models.CharField(blank=True, db_default='', max_length=300)),
                ('sent_date', models.DateField(blank=True, null=True)),
                ('bill', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, serialize=False, to='billing.bill')),
                ('deadline', models.DateField(help_text='The later due date of a bill sent late.', null=True)),
                ('interest_waived', models.BooleanField(db_default=False, default=False)),
                ('pdf', models.CharField(blank=True, db_default='', max_length=200)),
                ('resends', models.PositiveSmallIntegerField(db_default=0, default=0)),
            ],
            options={
                'verbose_name_plural': 'deliveries',
                'indexes': [models.Index(condition=models.Q(('state', 'sent'), _negated=True), fields=['state', 'bill'], name='delivery_unsent')],
            },
        ),
        migrations.AddIndex(
            model_name='bill',
            index=models.Index(fields=['contract', 'issue_date'], name='bill_by_contract'),
        ),
        migrations.AddIndex(
            model_name='bill',
            index=models.Index(condition=models.Q(('corrects__isnull', False)), fields=['corrects'], name='bill_corrects'),
        ),
        migrations.AddConstraint(
            model_name='bill',
            constraint=models.UniqueConstraint(condition=models.Q(('corrects', None), ('kind__in', ['estimated', 'settlement', 'final'])), fields=('contract', 'issue_date'), name='one_bill_a_day'),
        ),
        migrations.AddConstraint(
            model_name='collectionstep',
            constraint=models.UniqueConstraint(condition=models.Q(('status', 'proposed')), fields=('contract',), name='one_proposal'),
        ),
        migrations.AddConstraint(
            model_name='depositreview',
            constraint=models.UniqueConstraint(condition=models.Q(('status', 'redone'), _negated=True), fields=('contract', 'date'), name='one_review_a_day'),
        ),
        migrations.AddConstraint(
            model_name='instalmentplan',
            constraint=models.UniqueConstraint(condition=models.Q(('ended_date', None)), fields=('contract',), name='one_plan'),
        ),
        migrations.AddConstraint(
            model_name='mandate',
            constraint=models.UniqueConstraint(condition=models.Q(('revoked_date', None)), fields=('contract',), name='one_mandate'),
        ),
        migrations.AddIndex(
            model_name='payment',
            index=models.Index(fields=['contract', 'date'], name='payment_by_contract'),
        ),
        migrations.AddIndex(
            model_name='payment',
            index=models.Index(fields=['date'], name='payment_by_date'),
        ),
        migrations.AddIndex(
            model_name='payment',
            index=models.Index(condition=models.Q(('status', 'unmatched')), fields=['id'], name='payment_unmatched'),
        ),
        migrations.AddIndex(
            model_name='payment',
            index=models.Index(condition=models.Q(('end_to_end_id', ''), _negated=True), fields=['end_to_end_id'], name='payment_e2e'),
        ),
        migrations.AddIndex(
            model_name='ledgerentry',
            index=models.Index(condition=models.Q(('debit', 'deposits'), ('credit', 'deposits'), _connector='OR'), fields=['contract'], name='entry_deposits'),
        ),
        migrations.AddIndex(
            model_name='ledgerentry',
            index=models.Index(condition=models.Q(('payment__isnull', False)), fields=['payment'], name='entry_payment'),
        ),
        migrations.AddConstraint(
            model_name='ledgerentry',
            constraint=models.CheckConstraint(condition=models.Q(('amount__gt', 0), models.Q(('debit', models.F('credit')), _negated=True), models.Q(('debit', ''), _negated=True), models.Q(('credit', ''), _negated=True)), name='entry_has_two_sides'),
        ),
        migrations.AddIndex(
            model_name='runbatch',
            index=models.Index(condition=models.Q(('done', False)), fields=['run'], name='batch_to_do'),
        ),
        migrations.AddConstraint(
            model_name='touchedcontract',
            constraint=models.UniqueConstraint(fields=('correction', 'contract'), name='touched_once'),
        ),
    ]
