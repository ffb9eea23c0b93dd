from django.db import models
from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _

from customers.models.contracts import Contract
from customers.models.people import User


class NoteQuerySet(models.QuerySet["Note"]):
    def to_follow_up(self) -> "NoteQuerySet":
        return self.filter(due_date__isnull=False, done_date=None)


class Note(models.Model):
    """Staff's own words about a contract, never shown to its customer.

    With a date and an owner it is a follow-up.
    """

    contract = models.ForeignKey(
        Contract, models.CASCADE, related_name="notes", verbose_name=_("contract")
    )
    text = models.TextField(_("note"))
    author = models.ForeignKey(
        User, models.SET_NULL, null=True, related_name="+", verbose_name=_("written by")
    )
    written_date = models.DateField(_("written on"))
    pinned = models.BooleanField(_("pinned"), default=False)
    due_date = models.DateField(_("follow up on"), null=True)
    owner = models.ForeignKey(
        User, models.SET_NULL, null=True, related_name="follow_ups", verbose_name=_("assigned to")
    )
    done_date = models.DateField(_("done on"), null=True)

    objects = NoteQuerySet.as_manager()

    class Meta:
        verbose_name, verbose_name_plural = _("note"), _("notes and follow-ups")
        indexes = [
            models.Index(
                fields=["due_date"],
                condition=models.Q(due_date__isnull=False, done_date=None),
                name="open_follow_ups",
            )
        ]

    def __str__(self) -> str:
        return Truncator(" ".join(self.text.split())).chars(60)

    @property
    def is_open(self) -> bool:
        return self.due_date is not None and self.done_date is None
