"""What leaving a programme early costs."""

from datetime import date
from enum import StrEnum, auto

from common.phrases import Coded, Phrase, gettext_noop
from tariffs.pricing.lines import CannotPrice, Code, Formula, Line, given, line
from tariffs.pricing.programme import TableFee, UnservedDaysFee
from tariffs.pricing.terms import Stretch


class Ending(StrEnum):
    """Why a contract ends."""

    CUSTOMER = auto()
    MOVING = auto()
    WITHDRAWAL = auto()
    REFUSAL = auto()  # of changed terms
    SUPPLIER = auto()
    BREACH = auto()
    DEBT = auto()
    SWITCHING = auto()


BY_CUSTOMER = (Ending.CUSTOMER, Ending.MOVING, Ending.SWITCHING)


def exit_fee(
    *, stretch: Stretch, last_day: date, why: str, tariff_type: str, stays: bool = False
) -> Line | None:
    """Return the fee for leaving the programme of `stretch` at the end of `last_day`.

    A customer who `stays` with the supplier, on another programme, owes no fee from a table.
    """
    if stretch.fee_waived:
        return None
    fee, programme, since = stretch.version.exit_fee, stretch.programme, stretch.since
    chose_to = why in BY_CUSTOMER
    if isinstance(fee, UnservedDaysFee) and chose_to:
        supplied = (last_day - since).days + 1
        unserved = fee.term_days - supplied
        if unserved > 0 and last_day < programme.months_complete(since, fee.free_from_month - 1):
            return line(
                Code.EXIT_FEE,
                fee.monthly * unserved / 30,
                Formula.UNSERVED_DAYS,
                None,
                supplied,
                fee.monthly,
                term_days=fee.term_days,
            )
    if isinstance(fee, TableFee) and not stays and (chose_to or why == Ending.DEBT):
        kind = tariff_type or ("HS" if stretch.use == "household" else "")
        if kind not in fee.amounts:
            raise CannotPrice(
                Phrase(
                    gettext_noop("%(programme)s has no exit fee for tariff type '%(type)s'."),
                    programme=Coded(programme.code, programme.name),
                    type=tariff_type,
                )
            )
        for step, amount in enumerate(fee.amounts[kind]):
            until_month = (step + 1) * fee.months_per_step
            if last_day < programme.months_complete(since, until_month):
                return given(
                    Code.EXIT_FEE,
                    amount,
                    tariff_type=kind,
                    from_month=until_month - fee.months_per_step + 1,
                    until_month=until_month,
                    stamped=True,
                )
    return None
