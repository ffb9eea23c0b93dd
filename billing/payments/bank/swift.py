"""SWIFT MT940 statements."""

import logging
import re
from collections.abc import Iterator
from datetime import date
from typing import Any

import mt940

from billing.payments.bank.entries import Entry, Part, real, require_euros, without_repeats
from common.files import dates
from common.files.numbers import MONEY
from common.files.source import Source
from common.refusals import Refusal

# The library logs the line that it cannot read, which may name a payer.
logging.getLogger("mt940").setLevel(logging.CRITICAL)
_FIELD = re.compile(r"(?:^[ \t]*|\{4: *):(2[0158][CP]?|6[0-25][FM]?|64|86):", re.MULTILINE)
_RETURNED = re.compile(r"/RTRN/|^10[89]\?")


def is_mt940(source: Source) -> bool:
    return bool(re.search(r"(?<![\w]):20:.*(?<![\d]):25P?:", source.opening, re.DOTALL))


def read_mt940(source: Source) -> list[Entry]:
    try:
        text = source.text()
    except Refusal:
        text = source.content.decode("latin-1")
    text = re.sub(r"[\x00\x01\x03\ufeff]", "", re.sub(r"\r+\n?|@@", "\n", text))
    statements = list(_statements(_FIELD.split(text)[1:]))
    if not statements:
        raise Refusal("The file holds no MT940 statement.")
    return without_repeats(statements)


def _statements(fields: list[str]) -> Iterator[tuple[tuple[str, ...], list[Entry]]]:
    """Walk the fields here, since the library alone would merge or skip entries unasked."""
    head: dict[str, str] = {}
    items: list[list[str]] = []
    for tag, value in zip(fields[::2], map(str.strip, fields[1::2]), strict=True):
        if tag == "61":
            items.append([value, ""])
        elif tag == "86" and items:
            items[-1][1] += value
        elif tag.startswith(("60", "62")):
            require_euros(value[7:10])
        if tag.startswith("62"):
            account = head.get("25", "")
            yield tuple(head.values()), [_entry(line, text, account) for line, text in items]
            items = []
        elif tag == "20" and items:
            break
        elif tag.startswith(("2", "60")):
            head[tag[:2]] = value
    if items:
        raise Refusal("A statement has no closing balance, so the file may have been cut short.")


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
    return Entry(account, reference, amount, value_date, booking_date, (part.with_our_debit(),))


def _parsed(line: str) -> dict[str, Any]:
    try:
        (transaction,) = mt940.models.Transactions().parse(f":61:{line}\n")
        return dict(transaction.data)
    except Exception as error:  # The library has no error type of its own.
        raise Refusal(f"The entry '{line[:40]}' is not valid MT940.") from error


def _found(pattern: str, text: str) -> str:
    match = re.search(pattern, text)
    return match[match.lastindex or 0].strip() if match else ""


def _day(day: date) -> date:
    return dates.day(day.isoformat())
