"""Private notes and follow-ups."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from customers import notes, staff_log
from customers.models import Note, User
from revma import fields
from revma.access.rights import May
from revma.backoffice.desk import Act, DeskAdmin, link, operation
from revma.backoffice.doubts import far_day
from revma.backoffice.filters import date_filter, state_filter
from revma.backoffice.sentences import said


def _colleagues() -> QuerySet[User]:
    """Those who can open a note, and mark it done."""
    jobs = [each.partition(".")[2] for each in May.KEEP_NOTES.permissions]
    able = Q(groups__permissions__codename__in=jobs) | Q(user_permissions__codename__in=jobs)
    staff = User.objects.filter(able | Q(is_superuser=True), is_staff=True, is_active=True)
    return staff.distinct().order_by("email")


class OwnerForm(forms.Form):
    owner = forms.ModelChoiceField(_colleagues(), label=_("Assigned to"), empty_label="–")


class NoteForm(forms.Form):
    text = fields.long_text_field(label=_("Note"))
    due_date = fields.day_field(label=_("Follow up on"), required=False)
    owner = forms.ModelChoiceField(
        _colleagues(),
        label=_("Assigned to"),
        empty_label=_("Me"),
        help_text=_("The follow-up shows on their home page."),
        required=False,
    )
    pinned = forms.BooleanField(label=_("Pin it to the top of the page"), required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["text"].widget.attrs["autofocus"] = True


class NewNoteForm(NoteForm):
    # The note itself holds these.
    unlogged = ("text",)

    def clean(self) -> None:
        if self.cleaned_data.get("owner") and not self.data.get("due_date"):
            self.add_error("due_date", _("Give a day, or your colleague will not be reminded."))


def _far_off(act: Act) -> Iterator[str]:
    if (day := act.data["due_date"]) and day > act.today:
        yield from far_day(day, today=act.today, back=0, ahead=400)


def _saved(note: Note) -> str:
    if not note.is_open:
        return str(_("The note is saved. The customer cannot see it."))
    text = _("The note is saved, with a follow-up on %(date)s for %(owner)s.")
    return said(text, date=note.due_date, owner=note.owner)


def _as_it_is(note: Note, today: date) -> dict[str, Any]:
    return {"initial": {name: getattr(note, name) for name in NoteForm.base_fields}}


class NoteOperations:
    @operation(
        _("Add a note"),
        needs=May.KEEP_NOTES,
        form=NewNoteForm,
        help=_("Only staff see notes. With a date, it becomes a follow-up."),
        doubts=_far_off,
        when=lambda contract: not contract.customer.anonymised_date,
    )
    def add_note(self, act: Act) -> str:
        return _saved(notes.write_note(act.record, by=act.user, today=act.today, **act.data))


class OwnerFilter(admin.SimpleListFilter):
    title, parameter_name = _("Assigned to"), "owner"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(str(each.pk), each.email) for each in _colleagues()]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        chosen = self.value() in dict(self.lookup_choices)
        return queryset.filter(owner=self.value()) if chosen else queryset


_STATES = state_filter(
    "state",
    {
        "open": (_("To follow up"), lambda rows: rows.to_follow_up()),
        "late": (
            _("Late"),
            lambda rows: rows.to_follow_up().filter(due_date__lt=timezone.localdate()),
        ),
        "unowned": (_("Its owner has left"), notes.without_an_owner),
        "done": (_("Followed up"), lambda rows: rows.exclude(done_date=None)),
        "pinned": (_("Pinned"), lambda rows: rows.filter(pinned=True)),
    },
)


@admin.register(Note)
class NoteAdmin(DeskAdmin):
    contract_path = "contract"
    list_display = ["written_date", "supply", "text", "due_date", "owner", "done_date"]
    list_select_related = ["contract", "author", "owner"]
    list_filter = [_STATES, OwnerFilter, date_filter("written_date"), date_filter("due_date")]
    fields = ["contract", "written_date", "author", "pinned", "due_date", "owner", "done_date"]
    panel = "desk/panels/note.html"

    @admin.display(description=_("Contract"))
    def supply(self, note: Note) -> str:
        return link(note.contract)

    @operation(_("Mark as done"), needs=May.KEEP_NOTES, when=lambda note: note.is_open, bulk=True)
    def finish(self, act: Act) -> Any:
        notes.set_done(act.record, done_date=act.today)
        return _("The follow-up is done."), act.record.contract

    @operation(
        _("Reopen"), needs=May.KEEP_NOTES, when=lambda note: note.due_date and note.done_date
    )
    def reopen(self, act: Act) -> str:
        notes.set_done(act.record, done_date=None)
        return _saved(act.record)

    @operation(
        _("Hand to a colleague"),
        needs=May.KEEP_NOTES,
        form=OwnerForm,
        when=lambda note: note.is_open,
        bulk=True,
    )
    def hand_over(self, act: Act) -> str:
        act.record.owner = act.data["owner"]
        act.record.save(update_fields=["owner"])
        return _saved(act.record)

    @operation(
        _("Edit, pin or unpin"),
        needs=May.KEEP_NOTES,
        form=NoteForm,
        prepare=_as_it_is,
        doubts=_far_off,
    )
    def edit(self, act: Act) -> Any:
        act.data["owner"] = act.data["owner"] or act.user
        notes.change_note(act.record, today=act.today, **act.data)
        return _saved(act.record), act.record.contract

    @operation(
        _("Remove"),
        needs=May.KEEP_NOTES,
        help=_("For one that was entered by mistake."),
        mends=True,
    )
    def remove(self, act: Act) -> Any:
        staff_log.forget(Note, [act.record.pk])
        act.record.delete()
        return _("The note is removed."), act.record.contract
