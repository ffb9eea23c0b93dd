"""The whole price of a programme, in words: what an applicant sees, and the contract keeps."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from billing.documents.terms import price_list
from common.formats import euros
from common.money import cents
from common.periods import add_months
from tariffs.pricing.lines import CannotPrice
from tariffs.pricing.programme import Programme, TableFee, Term, UnservedDaysFee, Version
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
    use = "household" if programme.use == "any" else programme.use
    term = [*_term(programme, programmes), *_exit_fees(version, rates, use, today)]
    return [
        (_("Prices"), _prices(version, guarantee)),
        (_("Term"), term),
        *prices_after_term(programme, programmes, since=today),
    ]


def prices_after_term(
    programme: Programme, programmes: Mapping[str, Programme], *, since: date
) -> list[tuple[str, Rows]]:
    """Return the titled prices of the programme that follows the term, if one does."""
    if programme.term and (successor := programme.term.successor):
        following = programmes.get(successor.programme)
        day = successor.version or add_months(since, programme.term.months)
        if following and following.versions[0].from_date <= day:
            title = _("Prices after the term: %(programme)s") % {"programme": following.name}
            return [(title, price_list(following.version_on(day), guarantee=False))]
    return []


def afterwards(term: Term, programmes: Mapping[str, Programme]) -> str:
    if term.successor:
        following = programmes.get(term.successor.programme)
        name = following.name if following else term.successor.programme
        return _("It then goes on under %(programme)s.") % {"programme": name}
    if term.renews:
        return _("It renews for the same length, at the prices then in force. We write beforehand.")
    return _("It then goes on with no fixed end.")


def with_stamp_duty(fee: Decimal, *, rates: Rates, use: str, today: date) -> Decimal:
    """Round each duty as the bill will."""
    try:
        duty = cents(fee * rates.on("stamp_on_exit_fee", use, today))
        return fee + duty + cents(duty * rates.on("stamp_surcharge", use, today))
    except CannotPrice:
        return fee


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
    yield _("Afterwards"), afterwards(term, programmes)


def _exit_fees(version: Version, rates: Rates, use: str, today: date) -> Iterator[tuple[str, str]]:
    fee = version.exit_fee
    if isinstance(fee, UnservedDaysFee):
        text = _(
            "%(amount)s for each 30 days left of the term, so at most %(most)s. "
            "None from month %(month)s."
        )
        figures = {"amount": euros(fee.monthly), "most": euros(fee.monthly * fee.term_days / 30)}
        yield _("Exit fee"), text % {**figures, "month": fee.free_from_month}
    elif isinstance(fee, TableFee):
        types: dict[tuple[Decimal, ...], list[str]] = defaultdict(list)
        for kind, amounts in fee.amounts.items():
            types[amounts].append(kind)
        for amounts, kinds in types.items():
            charged = (with_stamp_duty(each, rates=rates, use=use, today=today) for each in amounts)
            steps = ", ".join(
                _("%(amount)s up to month %(month)s")
                % {"amount": euros(amount), "month": place * fee.months_per_step}
                for place, amount in enumerate(charged, 1)
            )
            name = _("Exit fee with stamp duty, tariff type %(type)s")
            # A household's row stands apart, so that it is found without knowing its code.
            if "HS" in kinds:
                yield "{} ({})".format(name % {"type": "HS"}, _("Household")), steps
            if others := [kind for kind in kinds if kind != "HS"]:
                yield name % {"type": ", ".join(others)}, steps
    else:
        yield _("Exit fee"), _("There is no exit fee.")
