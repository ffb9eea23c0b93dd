"""Private notes and follow-ups."""

from datetime import date

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from common.refusals import Refusal
from customers.models import Contract, Note, User


def write_note(
    contract: Contract,
    *,
    text: str,
    by: User,
    today: date,
    pinned: bool = False,
    due_date: date | None = None,
    owner: User | None = None,
) -> Note:
    """A follow-up with no owner is its author's."""
    note = Note(contract=contract, author=by, written_date=today)
    change_note(note, text=text, pinned=pinned, due_date=due_date, owner=owner or by, today=today)
    return note


def change_note(
    note: Note, *, text: str, pinned: bool, due_date: date | None, owner: User | None, today: date
) -> None:
    if due_date and due_date != note.due_date:
        if due_date < today:
            raise Refusal(_("That day has passed."), field="due_date")
        note.done_date = None
    if due_date and not owner:
        raise Refusal(_("Say who will follow it up."), field="owner")
    note.text, note.pinned = text, pinned
    note.due_date, note.owner = due_date, owner if due_date else None
    note.save()


def set_done(note: Note, *, done_date: date | None) -> None:
    note.done_date = done_date
    note.save(update_fields=["done_date"])


def follow_ups_of(user: User) -> QuerySet[Note]:
    return Note.objects.to_follow_up().filter(owner=user).order_by("due_date", "pk")


def without_an_owner(notes: QuerySet[Note]) -> QuerySet[Note]:
    """Keep the open follow-ups whose owner has left."""
    gone = Q(owner=None) | Q(owner__is_active=False) | Q(owner__is_staff=False)
    return notes.filter(gone, due_date__isnull=False, done_date=None)
