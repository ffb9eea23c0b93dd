"""Shows an operation's form, has unusual values confirmed, and carries it out once."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from hashlib import sha256
from typing import Any, NamedTuple
from uuid import uuid4

from django.contrib import messages
from django.core.exceptions import ObjectDoesNotExist
from django.db import transaction
from django.db.models import Model, QuerySet
from django.forms import BoundField
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.functional import Promise
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from billing.payments.recording import balance_of
from common.refusals import Refusal
from customers.models import Contract
from revma.backoffice.links import list_of, name_among_many, page_of
from revma.backoffice.log import log_act
from revma.backoffice.operations import Act, Operation
from revma.fields import refusals_on
from revma.models import RequestKey

MOST_AT_ONCE = 500
_LISTED = 10


class FieldGroup(NamedTuple):
    """Some of a form's fields, which the template for whole forms can show."""

    visible_fields: list[BoundField]


def on_one(pages: Any, each: Operation, request: HttpRequest, record: Any) -> HttpResponse:
    back = page_of(record) if record else list_of(pages.model)
    if was_done(request):
        return redirect(back)
    if not pages.applies(each, record):
        messages.warning(request, _("“%(action)s” does not apply now.") % {"action": each.label})
        return redirect(back)
    act = _act(each, request, record, sent=request.method == "POST")
    shown: dict[str, Any] = {"record": record, "back": back}
    if act.form.is_valid():
        with refusals_on(act.form):
            if each.preview and "preview" in request.POST:
                each.handler(pages, act)
                shown |= each.preview(act)
                transaction.set_rollback(True)
            elif not _use_up(request):
                return redirect(back)
            elif question := _unconfirmed(request, each.doubts(act)):
                shown |= question
                transaction.set_rollback(True)  # The form has not been used up.
            else:
                return _going_on(pages, each, act)
    return _form_page(pages, each, act, shown)


def on_many(pages: Any, request: HttpRequest, ticked: QuerySet[Any], *, each: Operation) -> Any:
    """Each record stands alone: one that is refused does not hold up the others."""
    back, chosen = request.get_full_path(), list(ticked[: MOST_AT_ONCE + 1])
    if was_done(request):
        return redirect(back)
    if len(chosen) > MOST_AT_ONCE:
        too_many = _("Choose at most %(count)s at a time.")
        messages.warning(request, too_many % {"count": MOST_AT_ONCE})
        return redirect(back)
    records = [record for record in chosen if pages.applies(each, record)]
    if not records:
        none = _("“%(action)s” does not apply to any of those.")
        messages.warning(request, none % {"action": each.label})
        return redirect(back)
    sent = "once" in request.POST
    acts = [_act(each, request, record, sent=sent) for record in records]
    question = {}
    if sent and acts[0].form.is_valid():
        if not _use_up(request):
            return redirect(back)
        if not (question := _unconfirmed(request, _doubts_of_all(each, acts))):
            _carry_out_all(pages, each, acts)
            return redirect(back)
    shown = {
        "records": [(one.pk, name_among_many(one)) for one in records],
        "left_out": len(chosen) - len(records),
        "back": back,
    }
    return _form_page(pages, each, acts[0], shown | question | {"action": request.POST["action"]})


def _act(each: Operation, request: HttpRequest, record: Any, *, sent: bool) -> Act:
    today, posted = timezone.localdate(), (request.POST, request.FILES) if sent else ()
    return Act(request, record, each.form(*posted, **each.prepare(record, today)), today)


def _doubts_of_all(each: Operation, acts: list[Act]) -> Iterator[str]:
    for act in (act for act in acts if act.form.is_valid()):
        with suppress(Refusal):  # It is reported when its turn comes.
            yield from (f"{name_among_many(act.record)}: {doubt}" for doubt in each.doubts(act))


def _unconfirmed(request: HttpRequest, doubts: Iterable[str]) -> dict[str, Any]:
    """A tick confirms the very sentences that stood beside it, and no others.

    A script, which reads none, sends `confirmed=yes`.
    """
    sentences = [str(each) for each in doubts]
    seal = sha256("\n".join(sentences).encode()).hexdigest()[:16]
    if not sentences or request.POST.get("confirmed") in (seal, "yes"):
        return {}
    return {"doubts": sentences, "seal": seal}


def was_done(request: Any) -> bool:
    """Ask this first: a form's first use may leave it no longer valid, or its record gone."""
    key = _key_of(request)
    used = key and RequestKey.objects.filter(user=request.user, key=key).exists()
    return _told_if(request, repeated=bool(used))


def _use_up(request: Any) -> bool:
    """Of two copies of a form that arrive together, both pass `was_done`, and only one this."""
    key = _key_of(request)
    used = key and not RequestKey.objects.get_or_create(user=request.user, key=key)[1]
    return not _told_if(request, repeated=bool(used))


def _key_of(request: HttpRequest) -> str:
    once = request.POST.get("once", "").replace("\x00", "")
    return once and f"form:{once[:40]}"


def _told_if(request: HttpRequest, *, repeated: bool) -> bool:
    if repeated:
        messages.info(request, _("That was already done, so it was not repeated."))
    return repeated


def _carry_out(pages: Any, each: Operation, act: Act) -> tuple[Any, ...]:
    values = dict(act.data)  # A handler may take some out of the form's own.
    result = each.handler(pages, act)
    results = result if isinstance(result, tuple) else (result,)
    subject = act.record if act.record and act.record.pk else _first(Model, results)
    log_act(act, subject or pages.model, each.label, values=values)
    return results


def _going_on(pages: Any, each: Operation, act: Act) -> HttpResponse:
    results = _carry_out(pages, each, act)
    if elsewhere := _first(HttpResponse, results):
        return elsewhere
    done = _first(str | Promise, results) or _("Done: %(action)s.") % {"action": each.label}
    messages.success(act.request, done)
    there = _first(Model, results) or act.record
    return redirect(page_of(there) if there and there.pk else list_of(pages.model))


def _first(kind: Any, results: tuple[Any, ...]) -> Any:
    return next((each for each in results if isinstance(each, kind)), None)


def _carry_out_all(pages: Any, each: Operation, acts: list[Act]) -> None:
    refused = []
    for act in acts:
        try:
            with transaction.atomic():
                if not act.form.is_valid():
                    raise Refusal(next(iter(act.form.errors.values()))[0])
                # An earlier one, or a colleague, may have changed it meanwhile.
                if not _still_applies(pages, each, act.record):
                    raise Refusal(_("“%(action)s” does not apply now.") % {"action": each.label})
                _carry_out(pages, each, act)
        except Refusal as refusal:
            refused.append(f"{name_among_many(act.record)}: {refusal.cause}")
    request, done = acts[0].request, len(acts) - len(refused)
    if done:
        text = ngettext(
            "%(action)s: done for %(count)s record.",
            "%(action)s: done for %(count)s records.",
            done,
        )
        messages.success(request, text % {"action": each.label, "count": done})
    for cause in refused[:_LISTED]:
        messages.error(request, cause)
    if more := len(refused[_LISTED:]):
        text = ngettext("%(count)s more was refused.", "%(count)s more were refused.", more)
        messages.error(request, text % {"count": more})


def _still_applies(pages: Any, each: Operation, record: Model) -> bool:
    try:
        record.refresh_from_db()
    except ObjectDoesNotExist:
        return False
    return pages.applies(each, record)


def _form_page(pages: Any, each: Operation, act: Act, shown: dict[str, Any]) -> HttpResponse:
    form = act.form
    context = {
        "title": each.label,
        "help": each.help or each.handler.__doc__,
        "form": form,
        "groups": [
            (title, FieldGroup([form[name] for name in names if name in form.fields]))
            for title, names in getattr(form, "groups", ())
        ],
        "once": uuid4(),
        "can_preview": bool(each.preview),
        "opts": pages.opts,
    }
    context |= _whose(shown.get("record"), act.today)
    frame = pages.admin_site.each_context(act.request)
    return render(act.request, "desk/operation.html", frame | context | shown)


def _whose(record: Any, today: date) -> dict[str, Any]:
    """Name the account that a form is about, so that nobody acts on the wrong one."""
    contract = record if isinstance(record, Contract) else getattr(record, "contract", None)
    return {"whose": contract, "balance": balance_of(contract, today=today)} if contract else {}
