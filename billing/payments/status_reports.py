"""pain.002: what the bank says of our direct debits and refunds before it books them."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple
from xml.etree.ElementTree import Element

from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext as _

from billing.models import Debit, Payment
from billing.payments import mandates, recording
from billing.payments.bank.claims import Order, claim_of, orders_where
from billing.payments.bank.lines import lock_the_bank
from billing.payments.bank.revisiting import days_of, revisit
from common.files.report import Report
from common.files.source import Source
from common.files.xml import elements, text_at
from customers.locking import lock_customers

# These refuse a second upload of something that the bank already has.
_DUPLICATE = frozenset({"DU01", "DU02", "DU03", "DU04", "DU05"})


class _Rejection(NamedTuple):
    condition: Q
    name: str
    reason: str
    of_one: bool = False


def is_status_report(source: Source) -> bool:
    return bool(re.search(r"<(\w+:)?CstmrPmtStsRpt", source.opening))


def import_rejections(source: Source, *, report: Report, today: date) -> None:
    """Reverse what a pain.002 report rejects: a file, a batch or one payment."""
    lock_the_bank()
    days = []
    for condition, name, reason, of_one in _rejections(source):
        orders = orders_where(condition) if name else []
        if not orders:
            report.count("rejections of unknown debits")
            report.note(_("No direct debit of ours is named %(name)s.") % {"name": name})
        elif reason in _DUPLICATE:
            report.count("repeated uploads refused")
            report.note(
                _("The bank refused a second upload of %(name)s. The first stands.")
                % {"name": name}
            )
        else:
            what = "debits" if isinstance(orders[0], Debit) else "refunds"
            report.count(f"{what} rejected", reject(orders, today=today))
            days += [claim_of(each).date for each in orders]
            if any(each.on_statement and _stands(each) for each in orders):
                report.note(
                    _(
                        "A statement shows the money of %(name)s, so it stands "
                        "until one shows its return."
                    )
                    % {"name": name}
                )
            # A whole file is refused for a fault of ours, whatever the code.
            if of_one and isinstance(orders[0], Debit):
                ended = mandates.end_if_refused(orders[0].mandate, reason=reason, today=today)
                report.count("mandates ended", ended)
    if days:
        revisit(days_of(days), report.counts)
        report.counts = +report.counts


@transaction.atomic
def reject(debits: Sequence[Order], *, today: date, tell: str = "debit_rejected") -> int:
    """Call off those that no statement has shown. The statement is the truth about the rest."""
    lock_the_bank()
    lock_customers(owner.customer_id for each in debits if (owner := claim_of(each).contract))
    for each in debits:
        each.refresh_from_db()
    standing = [claim_of(each) for each in debits if _stands(each) and not each.on_statement]
    for payment in standing:
        recording.reverse(payment, day=today, tell=tell)
    return len(standing)


def _stands(order: Order) -> bool:
    return claim_of(order).status == Payment.Status.MATCHED


def _rejections(source: Source) -> Iterator[_Rejection]:
    of_file = ""
    for element in elements(source, "OrgnlGrpInfAndSts", "OrgnlPmtInfAndSts"):
        if text_at(element, "GrpSts") == "RJCT":
            name, of_file = text_at(element, "OrgnlMsgId"), _reason(element)
            yield _Rejection(Q(file__message_id=name), name, of_file)
        batch_rejected = text_at(element, "PmtInfSts") == "RJCT"
        inherited = of_file if of_file in _DUPLICATE else ""
        of_batch = inherited or _reason(element)
        payments = element.findall("TxInfAndSts")
        for payment in payments:
            status = text_at(payment, "TxSts")
            if status == "RJCT" or (batch_rejected and not status):
                name, own = text_at(payment, "OrgnlEndToEndId"), _reason(payment)
                reason = of_batch if of_batch in _DUPLICATE else own
                yield _Rejection(Q(payment__end_to_end_id=name), name, reason, of_one=True)
        if batch_rejected and not payments:
            name = text_at(element, "OrgnlPmtInfId")
            yield _Rejection(Q(batch_id=name), name, of_batch)


def _reason(element: Element) -> str:
    return text_at(element, "StsRsnInf/Rsn/Cd", "StsRsnInf/Rsn/Prtry").upper()
