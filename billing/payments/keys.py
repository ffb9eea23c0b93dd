"""The keys by which one payment is stored once."""

import hashlib
from decimal import Decimal


def content_key(*content: object) -> str:
    return hashlib.sha256("|".join(map(str, content)).encode()).hexdigest()[:32]


def bank_key(reference: str, amount: Decimal) -> str:
    # A spreadsheet drops leading zeros, and a return may repeat its payment's reference.
    return f"{'bank' if amount > 0 else 'return'}:{reference.lstrip('0')}"


def reference_in(key: str) -> str:
    kind, _, reference = key.partition(":")
    return reference if kind in ("bank", "return") else ""
