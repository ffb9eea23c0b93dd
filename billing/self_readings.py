"""«Μέτρα μόνος σου»: a reading that the customer types in, and the reminder to send one."""

from datetime import date, timedelta
from decimal import Decimal

from django.conf import settings
from django.core.files.base import ContentFile
from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext as _

from billing.drafting.estimates import profile_daily_kwh
from billing.drafting.history import usage_of
from billing.drafting.schedule import next_estimate_date
from billing.models import Checkpoint
from billing.runs.context import forecast_facts
from billing.runs.loading import load_contract, load_customers
from common.database import chunks
from common.periods import DAY
from common.refusals import Refusal
from customers.locking import lock_contract
from customers.mail.notices import notify
from customers.metering.checks import is_surprising
from customers.metering.keeping import Logbook
from customers.models import Contract, Reading, User
from tariffs.loading import load_tariffs
from tariffs.pricing.lines import CannotPrice
from tariffs.pricing.programme import Method
from tariffs.pricing.terms import stretch_on

REMIND_BEFORE = timedelta(days=4)


class NeedsConfirmation(Refusal):
    """The reading is possible, but so high that the customer should look again."""


@transaction.atomic
def submit_reading(
    contract: Contract,
    *,
    day: date,
    day_reading: int,
    night_reading: int | None = None,
    today: date,
    confirmed: bool = False,
    photo: ContentFile | None = None,
    replacing: Reading | None = None,
    by: User | None = None,
) -> Reading:
    """Take a typed reading. It replaces `replacing`, or an unbilled one of the same day."""
    lock_contract(contract)
    if not contract.is_running:
        raise Refusal(_("This contract is not running, or is about to end."))
    logbook = Logbook(contract)
    new = logbook.draft(
        day=day, kind=Reading.Kind.SELF, day_reading=day_reading, night_reading=night_reading
    )
    replaced = {
        each.pk: each
        for each in (replacing and logbook.find(replacing), logbook.rival(new))
        if each
    }
    for old in replaced.values():
        if not can_correct(old):
            raise Refusal(
                _("That reading is already on a bill. Send a new one with a later date."),
                field="date",
            )
        logbook.supersede(old)
    logbook.check(new, today=today)
    if is_surprising(
        new.as_mark(),
        accepted=logbook.accepted(),
        usual_daily_kwh=_usual_daily_kwh(contract, today),
    ):
        if not confirmed:
            raise NeedsConfirmation(
                _("That is more than three times your usual use. Please look at the meter again."),
                field="day_reading",
            )
        new.status = Reading.Status.WAITING
    new.recorded_by, new.photo = by, photo
    logbook.add(new, today=today)
    logbook.save()
    return new


def can_correct(reading: Reading) -> bool:
    if reading.kind != Reading.Kind.SELF:
        return False
    billed = reading.contract.bills.periodic().filter(last_day__gte=reading.date)
    return reading.status == Reading.Status.WAITING or (
        reading.status == Reading.Status.ACCEPTED and not billed.exists()
    )


@transaction.atomic
def withdraw_reading(reading: Reading) -> None:
    """Let a customer take back a reading of their own that no bill has used."""
    lock_contract(reading.contract)
    reading.refresh_from_db()
    if not can_correct(reading):
        raise Refusal(_("That reading is already on a bill. Send a new one with a later date."))
    reading.status = Reading.Status.SUPERSEDED
    reading.save(update_fields=["status"])


def _usual_daily_kwh(contract: Contract, today: date) -> Decimal:
    facts = load_contract(contract, before=today + DAY)
    position = facts.position()
    if position.last_settlement:
        usage = usage_of(position.last_settlement)
        return Decimal(usage.kwh) / usage.period.days
    daily = profile_daily_kwh(facts, position, forecast_facts(today, until=today))
    return Decimal(daily.numerator) / daily.denominator


def send_reading_reminders(*, today: date) -> int:
    """Ask for a reading a few days before an estimated bill that would use one."""
    tariffs, sent = load_tariffs(), 0
    recently_billed = Checkpoint.objects.filter(billed_until__gt=today + REMIND_BEFORE - 28 * DAY)
    candidates = Contract.objects.running().exclude(pk__in=recently_billed.values("contract"))
    for some in chunks(
        list(candidates.order_by("customer").values_list("customer", flat=True).distinct()), 500
    ):
        running = candidates.filter(customer__in=some).select_related("customer").in_bulk()
        for facts in (
            f for each in load_customers(some, before=today + DAY) for f in each if f.id in running
        ):
            try:
                bill_date = next_estimate_date(
                    facts, facts.position(), tariffs, settings.REVMA_ESTIMATE_DELAY_DAYS
                )
                stretch = stretch_on(
                    enrolments=facts.enrolments, programmes=tariffs.programmes, day=today
                )
            except CannotPrice:
                continue
            fresh = facts.marks[-1].date >= today - REMIND_BEFORE
            if (
                today < bill_date <= today + REMIND_BEFORE
                and Method.SELF_READING in stretch.programme.estimates
                and not fresh
            ):
                path = reverse("readings", args=[facts.id])
                sent += notify(
                    "reading_reminder",
                    running[facts.id],
                    key=bill_date,
                    bill_date=bill_date,
                    path=path,
                )
    return sent
