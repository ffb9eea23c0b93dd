from django.db import models
from django.utils.translation import gettext_lazy as _

from common.wording import PhraseField


class JobRun(models.Model):
    """A daily job's run: the one that its timetable asks for on a date, or one by hand."""

    class Name(models.TextChoices):
        REVIEW_DEPOSITS = "review_deposits", _("Deposit reviews")
        RUN_BILLING = "run_billing", _("Bill run")
        ANONYMISE = "anonymise", _("Anonymising")
        PREPARE_DEBITS = "prepare_debits", _("Direct debit file")
        RUN_COLLECTIONS = "run_collections", _("Collections")
        SEND_NOTICES = "send_notices", _("Reminders and notices")

    class Status(models.TextChoices):
        RUNNING = "running", _("Running")
        TO_REPEAT = "to_repeat", _("Will be tried again")
        DONE = "done", _("Done")
        FAILED = "failed", _("Failed")

    name = models.CharField(_("job"), max_length=30, choices=Name)
    date = models.DateField(_("for the day"))
    by_hand = models.BooleanField(_("by hand"), default=False)
    status = models.CharField(_("state"), max_length=10, choices=Status)
    started_at = models.DateTimeField(_("started"))
    finished_at = models.DateTimeField(_("finished"), null=True)
    outcome = PhraseField(_("outcome"), blank=True)

    class Meta:
        verbose_name = _("daily job")
        verbose_name_plural = _("daily jobs")
        constraints = [
            models.UniqueConstraint(
                fields=["name", "date"], condition=models.Q(by_hand=False), name="one_job_a_day"
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_name_display()}, {self.date:%d/%m/%Y}"


class Lease(models.Model):
    """Says that a worker is at a piece of work, and counts those that never finished it."""

    key = models.CharField(max_length=80, primary_key=True)
    tries = models.PositiveSmallIntegerField(default=0)
    busy_until = models.DateTimeField()

    class Meta:
        default_permissions = ()
