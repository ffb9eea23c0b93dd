"""ISO 20022 camt.053 statements and camt.054 notifications, of any version."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from xml.etree.ElementTree import Element

from django.utils.translation import gettext as _

from billing.models import BankEntry
from billing.payments.bank import own_words
from billing.payments.bank.entries import (
    Entry,
    Part,
    Statement,
    charges,
    entries_of,
    real,
    require_euros,
)
from common.files import dates
from common.files.numbers import BALANCE, MONEY, Number
from common.files.source import Source
from common.files.xml import elements, text_at
from common.money import total
from common.periods import ATHENS
from common.refusals import Refusal

_RETURN_CODES = frozenset({"UPDD", "RRTN", "ARET", "PRDD", "RCDD", "XRTN", "RPCR"})
_KINDS = {
    "Stmt": BankEntry.Format.CAMT,
    "Ntfctn": BankEntry.Format.NOTIFICATION,
    "Rpt": BankEntry.Format.NOTIFICATION,
}
_IDS = ("Refs/AcctSvcrRef", "Refs/UETR", "Refs/TxId", "Refs/InstrId", "Refs/ClrSysRef")


def read_camt(source: Source, *, today: date) -> list[Entry]:
    return entries_of(read_statements(source, today=today))


def read_statements(source: Source, *, today: date) -> list[Statement]:
    statements: list[Statement] = []
    message_id, account, entries = "", "", []
    for element in elements(source, "GrpHdr", "Acct", "Ntry", *_KINDS):
        if element.tag == "GrpHdr":
            message_id = text_at(element, "MsgId")
        elif element.tag == "Acct":
            require_euros(text_at(element, "Ccy"))
            account = text_at(element, "Id/IBAN", "Id/Othr/Id")
        elif element.tag == "Ntry":
            try:
                entries.append(_entry(element, account, today))
            except Refusal as refusal:
                raise Refusal(
                    _("Entry %(number)s: %(cause)s")
                    % {"number": len(entries) + 1, "cause": refusal.cause}
                ) from refusal
        else:
            name = text_at(element, "Id") or str(len(statements))
            read = Statement(account, _KINDS[element.tag], tuple(entries), name, message_id)
            statements.append(_with_balances(read, element))
            entries = []
    if entries or not statements:
        raise Refusal(_("The XML holds no camt.053 statement or camt.054 notification."))
    return statements


def _with_balances(statement: Statement, element: Element) -> Statement:
    by_code: dict[str, list[Element]] = {}
    for each in element.findall("Bal"):
        by_code.setdefault(text_at(each, "Tp/CdOrPrtry/Cd"), []).append(each)
    # A page of a long statement starts or ends with an interim balance.
    interim = by_code.get("ITBD", [])
    opening = by_code.get("OPBD") or by_code.get("PRCD") or interim[:1]
    closing = by_code.get("CLBD") or [each for each in interim[-1:] if each not in opening]
    if any(not each or each[0].find("Amt[@Ccy='EUR']") is None for each in (opening, closing)):
        return statement
    first, last = (
        _amount(each[0].find("Amt"), BALANCE) * _sign(each[0]) for each in (opening, closing)
    )
    return replace(statement, opening=first, closing=last, balance_date=_date(closing[0], "Dt"))


def _entry(element: Element, account: str, today: date) -> Entry:
    amount = _amount(element.find("Amt")) * _sign(element)
    booked = text_at(element, "Sts/Cd", "Sts/Prtry", "Sts").upper() in ("BOOK", "")
    booking_date = _date(element, "BookgDt") or _date(element, "ValDt")
    if booked and booking_date is None:
        raise Refusal(_("It has neither a value date nor a booking date."))
    returned = (
        text_at(element, "RvslInd").lower() in ("true", "1")
        or text_at(element, "BkTxCd/Domn/Fmly/SubFmlyCd") in _RETURN_CODES
    )
    whole = Part(
        amount,
        text=text_at(element, "AddtlNtryInf"),
        batch_id=text_at(element, "NtryDtls/Btch/PmtInfId"),
        is_return=returned,
        details_in=text_at(element, "AddtlInfInd/MsgId"),
    )
    parts = tuple(part.with_our_debit() for part in _parts(element, whole))
    return Entry(
        account=account,
        reference=real(text_at(element, "AcctSvcrRef")) or parts[0].reference,
        amount=amount,
        value_date=_date(element, "ValDt") or booking_date or today,
        booking_date=booking_date or today,
        parts=parts,
        booked=booked,
    )


def _parts(entry: Element, whole: Part) -> list[Part]:
    parts = [_part(each, whole) for each in entry.findall("NtryDtls/TxDtls")]
    alone = len(parts) == 1 and text_at(entry, "NtryDtls/Btch/NbOfTxs") in ("", "1")
    if alone:
        parts = [replace(parts[0], text=f"{parts[0].text} {whole.text}".strip())]
    fee = total(part.amount for part in parts) - whole.amount
    if parts and all(part.amount for part in parts):
        if not fee:
            return parts
        if fee > 0 and (
            fee in _stated_fees(entry) or (alone and parts[0].with_our_debit().is_return)
        ):
            return [*parts, charges(fee)]
    if alone:
        return [replace(parts[0], amount=whole.amount)]
    # Details that do not add up cannot be trusted, so the sum waits whole for a person.
    return [replace(whole, text=own_words.BATCH % {"count": len(parts)}) if parts else whole]


def _stated_fees(entry: Element) -> set[Decimal]:
    """Return each way of adding up the charges: a bank may state them at more than one level."""
    paths = (
        f"{level}Chrgs/{name}"
        for level in ("", "NtryDtls/TxDtls/")
        for name in ("Amt", "Rcrd/Amt", "TtlChrgsAndTaxAmt")
    )
    return {
        total(_amount(each) for each in entry.findall(path) if each.get("Ccy") == "EUR")
        for path in paths
    }


def _part(detail: Element, whole: Part) -> Part:
    amounts = (
        detail.find(path)
        for path in ("Amt", "AmtDtls/TxAmt/Amt", "AmtDtls/CntrValAmt/Amt", "AmtDtls/InstdAmt/Amt")
    )
    in_euros = next(
        (each for each in amounts if each is not None and each.get("Ccy") == "EUR"), None
    )
    sign = _sign(detail) if text_at(detail, "CdtDbtInd") else 1 if whole.amount > 0 else -1
    written = [
        *(each.text or "" for each in detail.findall("RmtInf/Strd/CdtrRefInf/Ref")),
        *(each.text or "" for each in detail.findall("RmtInf/Ustrd")),
        *(each.text or "" for each in detail.findall("RmtInf/Strd/AddtlRmtInf")),
        text_at(detail, "AddtlTxInf"),
    ]
    return Part(
        amount=Decimal(0) if in_euros is None else _amount(in_euros) * sign,
        text=" ".join(" ".join(written).split()),
        payer=text_at(detail, "RltdPties/Dbtr/Nm", "RltdPties/Dbtr/Pty/Nm"),
        reference=real(text_at(detail, "Refs/AcctSvcrRef", "Refs/UETR", "Refs/TxId")),
        end_to_end_id=real(text_at(detail, "Refs/EndToEndId"))[:40],
        batch_id=text_at(detail, "Refs/PmtInfId") or whole.batch_id,
        is_return=whole.is_return or detail.find("RtrInf") is not None,
        mandate=text_at(detail, "Refs/MndtId"),
        reason=text_at(detail, "RtrInf/Rsn/Cd"),
        other_ids=tuple(filter(None, (real(text_at(detail, path)) for path in _IDS))),
        details_in=whole.details_in,
    )


def _amount(element: Element | None, read: Number = MONEY) -> Decimal:
    text = (element.text or "").strip() if element is not None else ""
    if (
        element is None
        or not re.fullmatch(r"\+?[0-9]{0,15}\.?[0-9]{0,9}", text)
        or not text.strip("+.")
    ):
        raise Refusal(_("Its amount, '%(text)s', is not a number.") % {"text": text[:30]})
    require_euros(element.get("Ccy"))
    return read(f"{Decimal(text):.9f}")


def _sign(element: Element) -> int:
    direction = text_at(element, "CdtDbtInd")
    if direction not in ("CRDT", "DBIT"):
        raise Refusal(_("It does not say whether it is a credit or a debit."))
    return 1 if direction == "CRDT" else -1


def _date(element: Element, name: str) -> date | None:
    text = text_at(element, f"{name}/Dt", f"{name}/DtTm")
    with suppress(ValueError, OverflowError):
        if "T" in text and (moment := datetime.fromisoformat(text)).tzinfo:
            text = moment.astimezone(ATHENS).isoformat()
    return dates.day(text[:10]) if text else None
