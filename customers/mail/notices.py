"""Queues notices, and turns a stored one into words."""

from collections import defaultdict
from datetime import date
from functools import partial
from typing import Any
from uuid import uuid4

from django.db.models import CharField, Q, QuerySet, Value
from django.db.models.functions import Cast, Concat
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.module_loading import import_string

from common import formats
from common.files.writing import json_value
from common.phrases import Phrase, stored
from common.reasons import reason_in_words
from common.tasks import nudge
from common.wording import in_words
from customers.mail import pausing
from customers.mail.composing import compose
from customers.mail.leases import Lease, ready
from customers.mail.sending import Letter, built, send_all, send_once
from customers.mail.wording import IN_BULK, LIFETIMES, WORDING
from customers.models import Contract, Customer, Notice
from tariffs.pricing.exit_fees import Ending

AT_ONCE = 25


def notify(kind: str, contract: Contract, *, key: object, **facts: Any) -> bool:
    """Queue a notice about a contract, unless one of this kind and `key` already exists."""
    if contract.is_incoming:
        return False
    if kind == "contract_ending" and contract.ending == Ending.WITHDRAWAL:
        # In law a withdrawal is not a notice, and it may come before supply has begun.
        supplied = contract.stage == Contract.Stage.SUPPLIED
        kind = "withdrawal" if supplied else "withdrawal_before_supply"
    facts.setdefault("path", reverse("contract_home", args=[contract.pk]))
    return notify_address(
        kind,
        email=contract.customer.email,
        language=contract.customer.language,
        key=f"{contract.pk} {key}",
        customer=contract.customer,
        contract=contract,
        supply_number=contract.supply_number,
        **facts,
    )


def notify_address(
    kind: str,
    *,
    email: str,
    language: str,
    key: object,
    customer: Customer | None = None,
    contract: Contract | None = None,
    **facts: Any,
) -> bool:
    wording = WORDING[kind]
    on_paper = not email or (wording.formal and customer is not None and customer.paper)
    if on_paper and not wording.formal:
        return False
    notice, created = Notice.objects.get_or_create(
        key=f"{kind} {key}",
        defaults={
            "kind": kind,
            "customer": customer,
            "contract": contract,
            "email": email,
            "language": language,
            "facts": {name: _kept(value) for name, value in facts.items()},
            "state": Notice.State.TO_PRINT if on_paper else Notice.State.PENDING,
        },
    )
    if created and not on_paper:
        nudge(f"customers.tasks.{'send_in_turn' if kind in IN_BULK else 'send_notice'}", notice.pk)
    return created


def send_now(kind: str, *, email: str, language: str, today: date, **facts: Any) -> None:
    """Send in this process, for a person who is waiting. If that fails, the sweep sends it."""
    notice = Notice.objects.create(
        key=f"{kind} {uuid4()}", kind=kind, email=email, language=language, facts=facts
    )
    pausing.hasten_the_test()
    send(notice.pk, today=today)


def retry(notice: Notice) -> None:
    """Send a failed notice again. One about a contract goes to the customer's present address."""
    if notice.contract:
        notice.email = notice.contract.customer.email
    notice.state = Notice.State.PENDING if notice.email else Notice.State.TO_PRINT
    notice.attempts, notice.error = 0, ""
    notice.save()
    nudge("customers.tasks.send_notice", notice.pk)


def words_of(notice: Notice) -> tuple[str, str]:
    """Return the subject and body in the active language."""
    facts = {name: _shown(name, value) for name, value in notice.facts.items()}
    wording = WORDING[notice.kind]
    shown = defaultdict(lambda: "…", facts)  # An anonymised notice has lost its facts.
    return str(wording.subject) % shown, str(wording.body) % shown


def send(notice_id: int, *, today: date) -> bool:
    row = Notice.objects.filter(pk=notice_id)
    withhold_stale(row)
    return send_once(row, lambda: _letter(row.get(), today))


def send_in_turn(notice_id: int, *, today: date) -> int:
    """Send a notice that nobody is waiting for, and over the same connection the next ones."""
    if not ready(Notice.objects.filter(pk=notice_id)).exists():
        return 0
    following = ready(Notice.objects.filter(kind__in=IN_BULK, pk__gte=notice_id)).order_by("pk")
    rows = Notice.objects.filter(pk__in=list(following.values_list("pk", flat=True)[:AT_ONCE]))
    withhold_stale(rows)

    def build(lease: Lease) -> dict[int, Letter | Exception]:
        return {each.pk: built(partial(_letter, each, today)) for each in lease.rows(lease.keys)}

    return send_all(rows, build)


def _letter(notice: Notice, today: date) -> Letter:
    with translation.override(notice.language):
        subject, body = words_of(notice)
        message = compose(
            template="mail/notice",
            subject=subject,
            to=notice.email,
            identity=notice.key,
            context={"body": body, **notice.facts, "action": WORDING[notice.kind].action},
        )
        if attachments := WORDING[notice.kind].attachments:
            for name, content in import_string(attachments)(notice).items():
                message.attach(name, content, "application/pdf")
    kept = notice.facts | {"path": "/"} if WORDING[notice.kind].secret else notice.facts
    return message, {"sent_date": today, "facts": kept}


def withhold_stale(notices: QuerySet[Notice]) -> None:
    """Keep back what waited too long to be true. Freeing its key lets a job write it afresh."""
    now = timezone.now()
    stale = (Q(kind=kind, created_at__lt=now - life) for kind, life in LIFETIMES.items())
    ready(notices).filter(Q(*stale, _connector=Q.OR)).update(
        state=Notice.State.WITHHELD, key=Concat(Value("stale "), Cast("pk", CharField()))
    )


def _kept(value: Any) -> str:
    return stored(value) if isinstance(value, Phrase) else json_value(value)


def _shown(name: str, value: str) -> str:
    if name.endswith("_date"):
        return formats.day(value)
    if name == "reason":
        return reason_in_words(value)
    if name.endswith("amount"):
        return formats.euros(value)
    return formats.in_fours(value) if name == "payment_code" else in_words(value)
