"""SWIFT MT940 statements."""

import logging
import re
from datetime import date
from typing import Any

import mt940

from billing.payments.bank.entries import Entry, Part, real, require_euros
from common.files import dates
from common.files.numbers import MONEY
from common.files.source import Source
from common.refusals import Refusal

# The library logs the line that it cannot read, which may name a payer.
logging.getLogger("mt940").setLevel(logging.CRITICAL)


def is_mt940(source: Source) -> bool:
    return bool(re.search(r"(^|[\r\n{:]):20:.*:25:", source.opening.lstrip(), re.DOTALL))


def read_mt940(source: Source) -> list[Entry]:
    try:
        text = source.text()
    except Refusal:
        text = source.content.decode("latin-1").replace("\x00", "")
    statements = re.split(
        r"(?m)^(?=:20:)", re.sub(r"\r+\n?", "\n", text).replace("{4::20:", "\n:20:")
    )
    entries = []
    for number, statement in enumerate(statements[1:], 1):
        try:
            entries += _entries(statement)
        except Refusal as refusal:
            raise Refusal(f"Statement {number}: {refusal.cause}") from refusal
        except Exception as error:  # The library has no error type of its own.
            raise Refusal(
                f"Statement {number} is not valid MT940 ({type(error).__name__})."
            ) from error
    if not statements[1:]:
        raise Refusal("The file holds no MT940 statement.")
    return entries


def _entries(statement: str) -> list[Entry]:
    if not re.search(r"(?m)^:62[FM]:", statement):
        raise Refusal("It has no closing balance, so the file may have been cut short.")
    for currency in re.findall(r"(?m)^:6[02][FM]:[CD][0-9]{6}([A-Z]{3})", statement):
        require_euros(currency)
    # The library skips unknown fields and may merge entries, so each is handed over alone.
    header, *items = re.split(r"(?m)^(?=:61:)", re.split(r"(?m)^:62[FM]:", statement)[0])
    entries = []
    for item in items:
        parsed = mt940.models.Transactions()
        (transaction,) = parsed.parse(header + item)
        entries.append(
            _entry(transaction.data, parsed.data.get("account_identification") or "", item)
        )
    return entries


def _entry(data: dict[str, Any], account: str, raw: str) -> Entry:
    mark = data["status"].upper()
    # RC takes a credit back, and RD a debit.
    amount = MONEY(f"{abs(data['amount'].amount):.9f}") * (1 if mark in ("C", "RD") else -1)
    information = raw.partition("\n:86:")[2]
    text = " ".join(re.sub(r"\?[0-9]{2}", "", information.replace("\n", "")).split())
    own_reference = real(data.get("customer_reference") or "")
    end_to_end_id = data.get("end_to_end_reference") or _tagged(text, "EREF")
    part = Part(
        amount,
        text=f"{own_reference} {text}".strip(),
        payer=data.get("applicant_name") or _tagged(text, "NAME"),
        end_to_end_id=real(end_to_end_id.strip())[:40],
        is_return=mark == "RC" or data.get("id") == "NRTI",
    )
    value_date = _day(data["date"])
    booking_date = _day(data.get("guessed_entry_date") or data.get("entry_date") or value_date)
    return Entry(
        account,
        real((data.get("bank_reference") or "").strip()),
        amount,
        value_date,
        booking_date,
        (part,),
    )


def _tagged(text: str, tag: str) -> str:
    found = re.search(rf"/{tag}/([^/]*)", text)
    return found[1] if found else ""


def _day(day: date) -> date:
    return dates.day(day.isoformat())
