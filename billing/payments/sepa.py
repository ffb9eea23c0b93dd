"""Writes pain.008 and pain.001 files, in the characters that every SEPA bank takes."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from django.conf import settings
from sepaxml import SepaDD, SepaTransfer
from text_unidecode import unidecode

from billing.models import Mandate, Payment, Refund
from common.elot import transliterate
from common.files import cells
from common.files.source import Source
from common.files.xml import elements, text_at
from common.phrases import Phrase, gettext_noop
from common.refusals import Refusal
from common.workdays import sepa_day_from

EEA = frozenset(
    "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IS IT LI "
    "LT LU LV MT NL NO PL PT RO SE SI SK".split()
)
COUNTRIES = EEA | frozenset("AD AL CH GB GI MC MD ME MK RS SM VA".split())
# The parts of an address, each with its longest length.
ADDRESS = {"street": 70, "postcode": 16, "town": 35, "country": 2}


class Written(NamedTuple):
    xml: str
    message_id: str
    # Each payment's batch, by its end-to-end id.
    batch_ids: dict[str, str]


def plain_text(text: str, length: int) -> str:
    latin = "".join(
        unidecode(each) if each.isalpha() else each
        for each in transliterate(text.replace("&", "+"))
    )
    kept = re.sub(r"[^A-Za-z0-9/?:().,'+ -]", " ", latin.replace("’", "'"))
    return " ".join(re.sub("/+", "/", kept).split())[:length].strip("/ ")


def check_account(*, holder_name: str, iban: str) -> None:
    if not re.search("[A-Za-z]", plain_text(holder_name, 70)):
        raise Refusal(
            Phrase(gettext_noop("Write the name in letters, as the bank has it.")),
            field="holder_name",
        )
    try:
        cells.iban(iban)
    except Refusal as refusal:
        raise Refusal(refusal.reason, field="iban") from refusal
    if iban[:2] not in COUNTRIES:
        raise Refusal(Phrase(gettext_noop("The account must be in the SEPA area.")), field="iban")


def check_mandate(mandate: Mandate) -> None:
    check_account(holder_name=mandate.holder_name, iban=mandate.iban)
    if mandate.iban[:2] in EEA:
        return
    if not all(_address(mandate).values()):
        raise Refusal(
            Phrase(gettext_noop("A bank outside the EEA needs the holder's whole address."))
        )
    if not re.fullmatch("[A-Z]{2}", mandate.address["country"]):
        raise Refusal(
            Phrase(gettext_noop("Give the country's two letters, such as CH.")), field="country"
        )


def pain008(debits: Sequence[tuple[Mandate, Payment]]) -> Written:
    if not settings.REVMA_SUPPLIER["bic"] and settings.REVMA_DEBIT_SCHEMA.endswith("02"):
        raise Refusal(
            Phrase(gettext_noop("Set REVMA_SUPPLIER_BIC: this version of pain.008 needs it."))
        )
    creditor = _ourselves() | {"creditor_id": settings.REVMA_SUPPLIER["creditor_id"]}
    document = SepaDD(creditor, schema=settings.REVMA_DEBIT_SCHEMA)
    for mandate, payment in debits:
        address = {} if mandate.iban[:2] in EEA else _address(mandate)
        document.add_payment(
            _payment(payment, name=mandate.holder_name, iban=mandate.iban)
            | {
                "type": "RCUR",
                "collection_date": payment.date,
                "mandate_id": mandate.reference,
                "mandate_date": mandate.signed_date,
                "address": address and address | {"street_name": address["street"]},
            }
        )
    return _written(document.export(validate=True))


def pain001(refunds: Sequence[tuple[Refund, Payment]]) -> Written:
    if not settings.REVMA_SUPPLIER["bic"]:
        raise Refusal(
            Phrase(gettext_noop("Set REVMA_SUPPLIER_IBAN and REVMA_SUPPLIER_BIC to send refunds."))
        )
    document = SepaTransfer(_ourselves(), schema=settings.REVMA_TRANSFER_SCHEMA)
    for refund, payment in refunds:
        own = _payment(payment, name=refund.holder_name, iban=refund.iban)
        document.add_payment(own | {"execution_date": sepa_day_from(payment.date)})
    return _written(document.export(validate=True))


def _ourselves() -> dict[str, Any]:
    supplier = settings.REVMA_SUPPLIER
    bic = {"BIC": supplier["bic"]} if supplier["bic"] else {}
    name = plain_text(supplier["name"], 70)
    return {"name": name, "IBAN": supplier["iban"], "batch": True, "currency": "EUR", **bic}


def _payment(payment: Payment, *, name: str, iban: str) -> dict[str, Any]:
    return {
        "name": plain_text(name, 70),
        "IBAN": iban,
        "amount": int(abs(payment.amount) * 100),
        "description": plain_text(payment.reference, 140),
        "endtoend_id": payment.end_to_end_id,
    }


def _address(mandate: Mandate) -> dict[str, str]:
    return {name: plain_text(mandate.address.get(name, ""), most) for name, most in ADDRESS.items()}


def _written(content: bytes) -> Written:
    source, message_id = Source("written.xml", content), ""
    batch_ids: dict[str, str] = {}
    for element in elements(source, "GrpHdr", "PmtInf"):
        message_id = message_id or text_at(element, "MsgId")
        batch_id = text_at(element, "PmtInfId")
        batch_ids |= {each.text or "": batch_id for each in element.iter("EndToEndId")}
    return Written(source.text(), message_id, batch_ids)
