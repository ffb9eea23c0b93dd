"""The whole price of a programme, in words: what an applicant sees, and the contract keeps."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from billing.documents.terms import price_list
from common.formats import euros
from common.money import ONE, ZERO
from common.periods import add_months
from tariffs.pricing.lines import CannotPrice
from tariffs.pricing.programme import Programme, TableFee, UnservedDaysFee, Version
from tariffs.pricing.rates import Rates

Rows = list[tuple[str, str]]


def whole_price(
    programme: Programme,
    *,
    programmes: Mapping[str, Programme],
    rates: Rates,
    today: date,
    guarantee: bool = True,
) -> list[tuple[str, Rows]]:
    """Return titled lists of (name, text): the prices, the term, and any successor's prices."""
    version = programme.version_on(today)
    term = [*_term(programme, programmes), *_exit_fees(version, _stamp(programme, rates, today))]
    parts = [(_("Prices"), _prices(version, guarantee)), (_("Term"), term)]
    if programme.term and (successor := programme.term.successor):
        following = programmes.get(successor.programme)
        day = successor.version or add_months(today, programme.term.months)
        if following and following.versions[0].from_date <= day:
            title = _("Prices after the term: %(programme)s") % {"programme": following.name}
            parts.append((title, _prices(following.version_on(day), guarantee=False)))
    return parts


def _prices(version: Version, guarantee: bool) -> Rows:
    return price_list(version.model_copy(update={"exit_fee": None}), guarantee=guarantee)


def _term(programme: Programme, programmes: Mapping[str, Programme]) -> Iterator[tuple[str, str]]:
    term = programme.term
    if term and term.keeps_version:
        yield _("Prices"), _("These prices and formulas hold for the term.")
    else:
        yield _("Prices"), _("They can change, and we tell you when they do.")
    if not term:
        yield _("Length"), _("The contract is open-ended.")
        return
    yield _("Length"), _("%(months)s months") % {"months": term.months}
    if term.successor:
        following = programmes.get(term.successor.programme)
        name = following.name if following else term.successor.programme
        then = _("It then goes on under %(programme)s.") % {"programme": name}
    elif term.renews:
        then = _("It renews for the same length, at the prices then in force. We write beforehand.")
    else:
        then = _("It then goes on with no fixed end.")
    yield _("Afterwards"), then


def _exit_fees(version: Version, stamp: Decimal) -> Iterator[tuple[str, str]]:
    fee = version.exit_fee
    if isinstance(fee, UnservedDaysFee):
        text = _(
            "%(amount)s for each 30 days left of the term, so at most %(most)s. "
            "None from month %(month)s."
        )
        figures = {"amount": euros(fee.monthly), "most": euros(fee.monthly * fee.term_days / 30)}
        yield _("Exit fee"), text % {**figures, "month": fee.free_from_month}
    elif isinstance(fee, TableFee):
        for kind, amounts in fee.amounts.items():
            steps = (
                _("%(amount)s up to month %(month)s")
                % {"amount": euros(amount * (ONE + stamp)), "month": place * fee.months_per_step}
                for place, amount in enumerate(amounts, 1)
            )
            name = _("Exit fee with stamp duty, tariff type %(type)s") % {"type": kind}
            yield f"{name} ({_('Household')})" if kind == "HS" else name, ", ".join(steps)
    else:
        yield _("Exit fee"), _("There is no exit fee.")


def _stamp(programme: Programme, rates: Rates, today: date) -> Decimal:
    use = "household" if programme.use == "any" else programme.use
    try:
        duty, more = (rates.on(n, use, today) for n in ("stamp_on_exit_fee", "stamp_surcharge"))
    except CannotPrice:
        return ZERO
    return duty * (ONE + more)
