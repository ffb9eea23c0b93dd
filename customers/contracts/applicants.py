"""The data of people who applied and were never supplied: a copy of it, and its deletion."""

import io
import json
import zipfile
from collections import Counter
from datetime import date, timedelta
from functools import partial
from typing import Any

from django.conf import settings
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from common.files.writing import json_value
from common.refusals import Refusal
from customers import staff_log
from customers.contracts.applications import let_lapse
from customers.models import Application, ApplicationDocument, Contract, Notice

Status = Application.Status
DETAILS_KEPT_LONGER = timedelta(days=365)
_STEPS = ("received", "signed", "declined", "lapsed", "granted")
_PERSONAL = ("name", "tax_id", "email", "phone", "address", "supply_number")


def notices_about(application_ids: list[int]) -> QuerySet[Notice]:
    """Those that went to the applicant's own address, and so name no customer."""
    keys = [f"application_{step} {key}" for key in application_ids for step in _STEPS]
    again = (Q(key__startswith=f"{key} ") for key in keys)
    return Notice.objects.filter(Q(Q(key__in=keys), *again, _connector=Q.OR))


def data_archive(application: Application) -> bytes:
    """Return a ZIP of all that is held about the application, with its documents."""
    row = dict(Application.objects.filter(pk=application.pk).values().get())
    del row["link_works"], row["search_phone"]
    notices = notices_about([application.pk]).order_by("pk")
    data = {
        "application": row,
        "accepted_texts": list(application.papers.values()),
        "notices": [
            {"kind": e.kind, "sent_date": e.sent_date, "reason": e.facts.get("reason")}
            for e in notices
        ],
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        text = json.dumps(data, ensure_ascii=False, indent=1, default=json_value)
        archive.writestr("data.json", text)
        for document in application.documents.all():
            with document.file.open("rb") as file:
                archive.writestr(str(document.file.name), file.read())
    return packed.getvalue()


def can_erase(application: Application) -> bool:
    return not (application.contract_id or application.erased_date)


@transaction.atomic
def erase(application: Application, *, today: date) -> None:
    """Take the person out of it. One that is still undecided is withdrawn."""
    application.refresh_from_db(from_queryset=Application.objects.select_for_update())
    if not can_erase(application):
        raise Refusal(_("It has become a contract, or is already erased."))
    _delete_documents(application)
    if application.status == Status.RECEIVED:
        application.status = Status.WITHDRAWN
    application.erased_date, application.link_works, application.consents = today, False, None
    application.save()
    blanks = dict.fromkeys(_PERSONAL, "") | {"day_reading": None, "night_reading": None}
    Application.objects.filter(pk=application.pk).update(**blanks)
    application.history.update(**blanks)
    notices = notices_about([application.pk])
    notices.update(email="", facts={}, error="")
    notices.exclude(state=Notice.State.SENT).update(state=Notice.State.WITHHELD)
    staff_log.forget(Application, [application.pk])


def delete_expired(*, today: date) -> Counter[str]:
    """Delete the documents of applications that came to nothing, and a year later the rest."""
    done, kept = Counter[str](), timedelta(days=settings.REVMA_APPLICATION_DAYS)
    has_documents = Exists(ApplicationDocument.objects.filter(application=OuterRef("pk")))
    unsupplied = Application.objects.filter(
        Q(contract=None, erased_date=None)
        | Q(has_documents, contract__stage=Contract.Stage.CANCELLED),
        signed_date__lte=today - kept,
    )
    for key in list(unsupplied.values_list("pk", flat=True)):
        with transaction.atomic():
            application = unsupplied.select_for_update(of=["self"]).filter(pk=key).first()
            if application is None or (idle := today - _last_change(application)) < kept:
                continue
            if application.status == Status.RECEIVED:
                let_lapse(application)
            if _delete_documents(application):
                done["applications cleared of documents"] += 1
            if idle >= kept + DETAILS_KEPT_LONGER and can_erase(application):
                erase(application, today=today)
                done["applications erased"] += 1
    return done


def _last_change(application: Application) -> date:
    records: list[Any] = [application, *filter(None, [application.contract])]
    versions = (each.history.order_by("history_id").last() for each in records)
    days = (timezone.localdate(each.history_date) for each in versions if each)
    return max(days, default=application.signed_date)


def _delete_documents(application: Application) -> bool:
    names = list(application.documents.values_list("file", flat=True))
    application.documents.all().delete()
    for name in names:
        transaction.on_commit(partial(default_storage.delete, name))
    return bool(names)
