"""Making contracts: the programme must suit, and each gets a lasting payment code."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from itertools import count

from django.conf import settings
from django.utils.translation import gettext as _
from stdnum.iso7064 import mod_97_10

from common.database import chunks
from common.greek import latin_capitals
from common.phrases import Phrase, gettext_noop
from common.refusals import Refusal
from customers.models import Contract
from customers.models.contracts import CONNECTION_DIGITS
from tariffs.pricing.lines import CannotPrice
from tariffs.pricing.programme import Programme

PAYMENT_CODE_DIGITS = 21

_HELD_UNTIL = gettext_noop(
    "The supply already has a contract from %(first_day)s, until %(last_day)s."
)
_STILL_HELD = gettext_noop(
    "The supply already has a contract from %(first_day)s, with no final reading yet."
)


def payment_code(*, supply_number: str, earlier_contracts: int) -> str:
    """Return an ISO 11649 reference: the supplier's prefix, the connection and a serial."""
    body = settings.REVMA_PAYMENT_PREFIX + supply_number[:CONNECTION_DIGITS]
    body += str(earlier_contracts + 1).zfill(PAYMENT_CODE_DIGITS - len(body))
    return f"RF{mod_97_10.calc_check_digits(body + 'RF')}{body}"


def free_payment_code(*, supply_number: str, earlier_contracts: int) -> str:
    """A contract that brought its own code may have this one."""
    codes = (
        payment_code(supply_number=supply_number, earlier_contracts=serial)
        for serial in count(earlier_contracts)
    )
    return next(each for each in codes if not Contract.objects.filter(payment_code=each).exists())


def check_suits(
    programme: Programme, *, use: str, kva: Decimal, guarantee: bool, start_date: date
) -> None:
    if not programme.suits(use=use, kva=kva):
        raise Refusal(
            _("%(programme)s is not available for this use or this supply's power.")
            % {"programme": programme.name},
            field="programme",
        )
    try:
        version = programme.version_on(start_date)
    except CannotPrice as error:
        raise Refusal(error.reason, field="start_date") from error
    if guarantee and not version.guarantee:
        raise Refusal(
            _("%(programme)s has no price guarantee.") % {"programme": programme.name},
            field="guarantee",
        )


def check_tariff_type(programme: Programme, *, use: str, tariff_type: str) -> str:
    """Return the type as the programme spells it. A household needs none."""
    if not programme.tariff_types or (not tariff_type and use == "household"):
        return tariff_type
    for known in programme.tariff_types:
        if known.upper() == latin_capitals(tariff_type):
            return known
    raise Refusal(
        _("%(programme)s needs the supply's tariff type, one of: %(types)s.")
        % {"programme": programme.name, "types": ", ".join(programme.tariff_types)},
        field="tariff_type",
    )


def contracts_by_connection(supply_numbers: Iterable[str]) -> dict[str, list[Contract]]:
    """Return each connection's contracts, oldest first, in a few queries."""
    found = defaultdict(list)
    for connections in chunks({number[:CONNECTION_DIGITS] for number in supply_numbers}):
        rows = Contract.objects.filter(supply__connection__in=connections).select_related("supply")
        for contract in rows.order_by("start_date", "pk"):
            found[contract.supply.connection].append(contract)
    return found


def check_supply_is_free(others: Iterable[Contract], *, start_date: date) -> None:
    for other in others:
        if other.stage == Contract.Stage.SUPPLIED and other.period.last_day >= start_date:
            cause = _HELD_UNTIL if other.end_date else _STILL_HELD
            days = {"first_day": other.start_date, "last_day": other.end_date}
            raise Refusal(Phrase(cause, **days), field="start_date")
