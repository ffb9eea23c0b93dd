"""What a programme binds one supply to: its term, what follows it, and the fee for leaving."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from billing.documents.offer import afterwards, with_stamp_duty
from common.formats import day, euros
from common.money import ZERO, cents
from common.periods import DAY
from tariffs.pricing.exit_fees import Ending, exit_fee
from tariffs.pricing.programme import Programme, TableFee, UnservedDaysFee
from tariffs.pricing.rates import Rates
from tariffs.pricing.terms import Enrolment, Stretch, stretch_on
from tariffs.pricing.usage import Use

_HOUSEHOLD_TYPE = "HS"


class ExitFee(NamedTuple):
    """The most that leaving can still cost, with stamp duty, and sentences on how it falls."""

    most: Decimal = ZERO
    steps: tuple[str, ...] = ()


class Commitment(NamedTuple):
    name: str
    length: str
    afterwards: str
    exit_fee: ExitFee


def stretch_for_newcomer(
    programme: Programme, *, use: str, today: date, guarantee: bool = False
) -> Stretch:
    """Return the terms of someone who joins today, or on the programme's first day if later."""
    first_day = max(today, programme.versions[0].from_date)
    enrolment = Enrolment(first_day, programme.code, first_day, use, guarantee)
    # The first day does not depend on the successor, which may not be published yet.
    term = programme.term and programme.term.model_copy(update={"successor": None})
    alone = {programme.code: programme.model_copy(update={"term": term})}
    stretch = stretch_on(enrolments=[enrolment], programmes=alone, day=first_day)
    return stretch._replace(programme=programme)


def commitment_of(
    stretch: Stretch,
    *,
    programmes: Mapping[str, Programme],
    rates: Rates,
    tariff_type: str = "",
    dated: bool = True,
) -> Commitment:
    """Count from the stretch's first day. Unless it is `dated`, speak of months and not of days."""
    programme, fee = stretch.programme, stretch.version.exit_fee
    length, then = _("The contract is open-ended."), ""
    if programme.term and stretch.term_end:
        months = programme.term.months
        words = (
            ngettext(
                "%(months)s month, until %(date)s.", "%(months)s months, until %(date)s.", months
            )
            if dated
            else ngettext("%(months)s month.", "%(months)s months.", months)
        )
        length = words % {"months": months, "date": day(stretch.term_end)}
        then = afterwards(programme.term, programmes)
    leaving = ExitFee()
    if isinstance(fee, UnservedDaysFee):
        leaving = _for_unserved_days(fee, stretch, dated)
    elif fee and not stretch.fee_waived:
        leaving = _from_table(fee, stretch, rates, tariff_type, dated)
    return Commitment(programme.name, length, then, leaving)


def _for_unserved_days(fee: UnservedDaysFee, stretch: Stretch, dated: bool) -> ExitFee:
    first_day = stretch.period.first_day
    charged = exit_fee(stretch=stretch, last_day=first_day, why=Ending.CUSTOMER, tariff_type="")
    if charged is None:
        return ExitFee()
    free_date = min(
        stretch.programme.months_complete(stretch.since, fee.free_from_month - 1),
        stretch.since + DAY * (fee.term_days - 1),
    )
    steps = (
        _("It is %(amount)s for each 30 days left of the term.") % {"amount": euros(fee.monthly)},
        _("There is none from %(date)s.") % {"date": day(free_date)}
        if dated
        else _("There is none from month %(month)s.") % {"month": fee.free_from_month},
        _("It is also charged if you change to another of our programmes."),
    )
    return ExitFee(charged.amount if dated else cents(fee.monthly * fee.term_days / 30), steps)


def _from_table(
    fee: TableFee, stretch: Stretch, rates: Rates, tariff_type: str, dated: bool
) -> ExitFee:
    rows = _possible_rows(fee, stretch.use, tariff_type)
    first_day, most, steps = stretch.period.first_day, ZERO, []
    for place in range(max(map(len, rows), default=0)):
        month = (place + 1) * fee.months_per_step
        last_day = stretch.programme.months_complete(stretch.since, month) - DAY
        if last_day < first_day:
            continue
        amounts = [row[place] if place < len(row) else ZERO for row in rows]
        low, high = (
            with_stamp_duty(pick(amounts), rates=rates, use=stretch.use, today=first_day)
            for pick in (min, max)
        )
        words = _("%(amount)s until %(date)s.") if dated else _("%(amount)s up to month %(month)s.")
        amount = euros(high) if low == high else f"{euros(low)} – {euros(high)}"
        steps.append(words % {"amount": amount, "date": day(last_day), "month": month})
        most = max(most, high)
    if not most:
        return ExitFee()
    if len(rows) > 1:
        steps.append(_("The amount depends on the supply's tariff type."))
    steps.append(_("It includes stamp duty. Changing to another of our programmes is free."))
    return ExitFee(most, tuple(steps))


def _possible_rows(fee: TableFee, use: str, tariff_type: str) -> set[tuple[Decimal, ...]]:
    """A business whose tariff type we do not know could be on any row but a household's."""
    own = tariff_type or (_HOUSEHOLD_TYPE if use == Use.HOUSEHOLD else "")
    if own in fee.amounts:
        return {fee.amounts[own]}
    others = {row for kind, row in fee.amounts.items() if not kind.startswith(_HOUSEHOLD_TYPE)}
    return others or set(fee.amounts.values())
