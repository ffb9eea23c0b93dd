"""SWIFT MT940 statements."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

import mt940
from django.utils.translation import gettext as _

from billing.models import BankEntry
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
from common.files.numbers import BALANCE, MONEY
from common.files.source import Source
from common.refusals import Refusal

# The library logs the line that it cannot read, which may name a payer.
logging.getLogger("mt940").setLevel(logging.CRITICAL)
_FIELD = re.compile(r"(?:^[ \t]*|\{4: *):(2[0158][CP]?|6[0-25][FM]?|64|86):", re.MULTILINE)
_BALANCE = re.compile(r"([CD])([0-9]{6})[A-Z]{3}([0-9]{1,12},[0-9]{0,2})(?![0-9])")
# What can follow a field 86 is known by its first characters. Anything else is wrapped text.
_STARTS = {"61": "[0-9]{6}", "62": "[CD][0-9]{6}", "86": ""}
_ORIGINAL_AMOUNT = re.compile(r"(?:OAMT\+|/OCMT/)(?:EUR)?([0-9]{1,8},[0-9]{0,2})")
_RETURNED = re.compile(r"/RTRN/|^10[89]\?")


def is_mt940(source: Source) -> bool:
    return bool(re.search(r"(?<![\w]):20:.*(?<![\d]):25P?:", source.opening, re.DOTALL))


def read_mt940(source: Source) -> list[Entry]:
    return entries_of(read_statements(source))


def read_statements(source: Source) -> list[Statement]:
    try:
        text = source.text()
    except Refusal:
        text = source.content.decode("latin-1")
    text = re.sub(r"[\x00\x01\x03\ufeff]", "", re.sub(r"\r+\n?|@@", "\n", text))
    statements = list(_statements(_FIELD.split(text)[1:]))
    if not statements:
        raise Refusal(_("The file holds no MT940 statement."))
    return statements


def _statements(fields: list[str]) -> Iterator[Statement]:
    """Walk the fields here, since the library alone would merge or skip entries unasked."""
    head: dict[str, str] = {}
    items: list[list[str]] = []
    tagged = list(zip(fields[::2], map(str.strip, fields[1::2]), strict=True))
    for place, (tag, value) in enumerate(tagged):
        if items and items[-1][1] and _is_wrapped_text(tag, value, tagged[place + 1 : place + 3]):
            items[-1][1] += f":{tag}:{value}"
        elif tag == "61":
            items.append([value, ""])
        elif tag == "86" and items:
            items[-1][1] += value
        elif tag.startswith("62"):
            require_euros(value[7:10])
            yield _statement(head, items, value)
            items = []
            head.pop("60", None)
        elif tag == "20" and items:
            break
        elif tag.startswith(("2", "60")):
            require_euros(value[7:10] if tag.startswith("60") else "")
            head[tag[:2]] = value
    if items:
        raise Refusal(_("A statement has no closing balance, so the file may have been cut short."))


def _is_wrapped_text(tag: str, value: str, following: list[tuple[str, str]]) -> bool:
    """A line of an entry's text may start like a field, as in a time that ends in :20:05."""
    if tag == "20":
        return not any(each.startswith("25") for each, _ in following)
    return tag[:2] not in _STARTS or not re.match(_STARTS[tag[:2]], value)


def _statement(head: dict[str, str], items: list[list[str]], closing: str) -> Statement:
    account = head.get("25", "")
    entries = tuple(_entry(line, text, account) for line, text in items)
    name = " ".join(head.get(tag, "") for tag in ("20", "28")).strip()
    statement = Statement(account, BankEntry.Format.MT940, entries, name)
    first, last = _BALANCE.match(head.get("60", "")), _BALANCE.match(closing)
    if not (first and last):
        return statement
    day = dates.day(f"{last[2][4:]}/{last[2][2:4]}/{last[2][:2]}")
    return replace(statement, opening=_balance(first), closing=_balance(last), balance_date=day)


def _balance(found: re.Match[str]) -> Decimal:
    return BALANCE(found[3].replace(",", ".")) * (1 if found[1] == "C" else -1)


def _entry(line: str, information: str, account: str) -> Entry:
    first_line, _, supplement = line.partition("\n")
    data = _parsed(first_line)
    mark = data["status"].upper()
    # RC takes a credit back, and RD a debit.
    amount = MONEY(f"{abs(data['amount'].amount):.9f}") * (1 if mark in ("C", "RD") else -1)
    information = information.replace("\n", "")
    # Subfields 21 to 29 and 60 to 63 only continue the text, often in the middle of a word.
    text = re.sub(r"\?[0-9]{2}", " ", re.sub(r"\?(2[1-9]|6[0-3])", "", information))
    written = f"{real(data.get('customer_reference') or '')} {supplement} {text}"
    part = Part(
        amount,
        text=" ".join(written.split()),
        payer=_found(r"\?32([^?]*)|/NAME/([^/]*)", information),
        end_to_end_id=real(_found(r"EREF[+/]([^\s/]*)", text))[:40],
        is_return=mark == "RC" or data.get("id") == "NRTI" or bool(_RETURNED.search(information)),
    )
    value_date = _day(data["date"])
    booking_date = _day(data.get("guessed_entry_date") or data.get("entry_date") or value_date)
    reference = real((data.get("bank_reference") or "").strip())
    parts = _less_charges(part.with_our_debit())
    return Entry(account, reference, amount, value_date, booking_date, parts)


def _less_charges(part: Part) -> tuple[Part, ...]:
    """A return that includes the bank's fee states the amount of what it undoes."""
    stated = _ORIGINAL_AMOUNT.search(part.text) if part.is_return else None
    original = MONEY(stated[1].replace(",", ".")) if stated else 0
    if 0 < original < -part.amount:
        return replace(part, amount=-Decimal(original)), charges(-part.amount - original)
    return (part,)


def _parsed(line: str) -> dict[str, Any]:
    try:
        (transaction,) = mt940.models.Transactions().parse(f":61:{line}\n")
        return dict(transaction.data)
    except Exception as error:  # The library has no error type of its own.
        raise Refusal(
            _("The entry '%(text)s' is not valid MT940.") % {"text": line[:40]}
        ) from error


def _found(pattern: str, text: str) -> str:
    match = re.search(pattern, text)
    return match[match.lastindex or 0].strip() if match else ""


def _day(day: date) -> date:
    return dates.day(day.isoformat())
