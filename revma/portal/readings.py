"""«Μέτρα μόνος σου»: the customer's own readings."""

from functools import partial
from itertools import takewhile
from typing import Any

from allauth.core import ratelimit
from django import forms
from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views.decorators.http import require_POST

from billing.insight.standing import Standing
from billing.self_readings import NeedsConfirmation, can_correct, submit_reading, withdraw_reading
from common.files.uploads import checked_photo
from customers.models import Reading
from revma import fields
from revma.access.rights import May
from revma.downloads import stored_download
from revma.portal.access import Visit, page_for, page_with_form_for, supply_page

SHOWN_READINGS = 24
# A detached reading is of days when somebody else had the supply.
_NOT_SHOWN = (Reading.Status.SUPERSEDED, Reading.Status.DETACHED)
_STANDING = (Reading.Status.ACCEPTED, Reading.Status.WAITING)


class ReadingForm(fields.KeepsUploads):
    day_reading = fields.whole_field(label=gettext_lazy("Day reading (1.8.1)"))
    night_reading = fields.whole_field(label=gettext_lazy("Night reading (1.8.2)"))
    date = fields.day_field(label=gettext_lazy("Date of the reading"))
    photo = fields.UploadField(
        checked_photo,
        accept="image/jpeg,image/png,image/webp",
        label=gettext_lazy("Photo of the meter"),
        required=False,
    )
    confirmed = forms.BooleanField(
        label=gettext_lazy("I have looked again, and the reading is right"),
        required=False,
        widget=forms.HiddenInput,
    )


@page_with_form_for(May.SEND_OWN_READINGS)
def readings(visit: Visit) -> HttpResponse:
    return _reading_page(visit, replacing=None)


@page_for(May.SEND_OWN_READINGS)
def correct_reading(visit: Visit, reading_id: int) -> HttpResponse:
    reading = get_object_or_404(visit.contract.readings, pk=reading_id)
    if not can_correct(reading):
        raise Http404
    return _reading_page(visit, replacing=reading)


@supply_page
def photo(visit: Visit, reading_id: int) -> FileResponse:
    return stored_download(get_object_or_404(visit.contract.readings, pk=reading_id).photo)


def _reading_page(visit: Visit, *, replacing: Reading | None) -> HttpResponse:
    standing = Standing(visit.contract, today=visit.today)
    last = standing.facts.marks[-1] if standing.facts.marks else None
    initial: dict[str, Any] = {"date": visit.today}
    if replacing:
        initial = {
            "date": replacing.date,
            "day_reading": replacing.day,
            "night_reading": replacing.night,
        }
    form = ReadingForm(
        visit.posted, visit.request.FILES or None, initial=initial, request=visit.request
    )
    if last is None or last.night is None:
        del form.fields["night_reading"]
    if form.is_valid():
        if refused := ratelimit.consume_or_429(visit.request, action="write"):
            return refused
        if reading := _submit(visit, form, replacing):
            form.forget_uploads()
            if reading.status == Reading.Status.WAITING:
                return visit.done(
                    _("Thank you. The reading is unusually high, so we will check it first."),
                    "readings",
                )
            return visit.done(_("Thank you. We have your reading."), "readings")
    shown = visit.contract.readings.exclude(status__in=_NOT_SHOWN).order_by("-date", "-pk")
    history = list(shown[:SHOWN_READINGS])
    # A bill that has used one reading has used all those before it.
    own = (each for each in history if each.kind == Reading.Kind.SELF and each.status in _STANDING)
    unbilled = list(takewhile(can_correct, own))
    return visit.page(
        "readings",
        "readings",
        form=form,
        last=last,
        replacing=replacing,
        history=history,
        unbilled=unbilled,
        correctable=next((each for each in history[:1] if each in unbilled), None),
        outlook=standing.outlook(),
    )


def _submit(visit: Visit, form: ReadingForm, replacing: Reading | None) -> Reading | None:
    data = dict(form.cleaned_data)
    with fields.refusals_on(form):
        try:
            return submit_reading(
                visit.contract,
                day=data.pop("date"),
                today=visit.today,
                replacing=replacing,
                by=visit.request.user,
                **data,
            )
        except NeedsConfirmation:
            form.fields["confirmed"].widget = forms.CheckboxInput()
            raise
    return None


@require_POST
@page_for(May.SEND_OWN_READINGS)
def take_back_reading(visit: Visit, reading_id: int) -> HttpResponse:
    reading = get_object_or_404(visit.contract.readings, pk=reading_id, kind=Reading.Kind.SELF)
    undo = partial(withdraw_reading, reading)
    return visit.attempt(undo, _("The reading is taken back."), "readings")
