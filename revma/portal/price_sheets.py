"""A programme as the portal shows it everywhere: its recent price, charges, term and exit fee."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from hashlib import sha256
from typing import Any, NamedTuple

from billing.deposits.formula import COVERED_DAYS, LARGEST_DEPOSIT
from billing.documents.commitments import Commitment, commitment_of, stretch_for_newcomer
from billing.documents.labels import USES
from billing.documents.offer import Rows, prices_after_term
from billing.documents.terms import charges_list, formula_list
from billing.insight.comparison import Comparison, Option
from billing.insight.recent_prices import RecentPrice, RecentPrices, follows_market
from common.money import cents, rounded
from tariffs.loading import load_programmes, rate_rows
from tariffs.pricing.facts import Site
from tariffs.pricing.programme import Programme
from tariffs.pricing.rates import Rates
from tariffs.pricing.terms import Stretch
from tariffs.pricing.usage import Use


@dataclass(frozen=True)
class Sheet:
    stretch: Stretch
    recent: RecentPrice | None
    charges: Rows
    formula: Rows
    commitment: Commitment
    after_term: list[tuple[str, Rows]]

    @property
    def floats(self) -> bool:
        return follows_market(self.stretch.version)

    @property
    def use_label(self) -> Any:
        return USES[self.stretch.use]

    @property
    def deposit(self) -> Decimal | None:
        return likely_deposit(self.recent.daily_charges) if self.recent else None

    @property
    def guarantee_for_term(self) -> Decimal | None:
        """What the chosen guarantee costs from the stretch's first day to the term's end."""
        stretch, terms = self.stretch, self.stretch.version.guarantee
        if not (terms and stretch.guarantee and stretch.term_end):
            return None
        return cents(terms.fee * ((stretch.term_end - stretch.period.first_day).days + 1) / 30)

    @property
    def fingerprint(self) -> str:
        """It changes with any term, but not with the market."""
        shown = self.charges, self.formula, self.commitment, self.after_term
        return sha256(repr(shown).encode()).hexdigest()[:20]


class Compared(NamedTuple):
    option: Option
    sheet: Sheet
    per_kwh: Decimal | None
    deposit: Decimal | None


def likely_deposit(daily_charges: Decimal) -> Decimal:
    """It is only a guide, so it has no cents."""
    return rounded(min(LARGEST_DEPOSIT, max(Decimal(0), daily_charges * COVERED_DAYS)), 0)


class Sheets:
    """Makes any number of sheets from one reading of the tariffs."""

    def __init__(self, *, today: date, programmes: Mapping[str, Programme] | None = None) -> None:
        self.today, self.programmes = today, programmes or load_programmes()
        self._rates, self._recent = Rates(rate_rows()), RecentPrices(today=today)

    def of_supply(self, stretch: Stretch, site: Site) -> Sheet:
        recent = self._recent.of(stretch, site=site)
        return self._sheet(stretch, recent, self.commitment(stretch, site), stretch.guarantee)

    def for_newcomers(self, programme: Programme) -> list[Sheet]:
        """Return one sheet for each use that the programme is for, households first."""
        sheets = []
        for use in (each.value for each in Use if programme.use in (each, "any")):
            stretch = stretch_for_newcomer(programme, use=use, today=self.today)
            terms = self.commitment(stretch, dated=False)
            sheets.append(self._sheet(stretch, self._recent.of(stretch), terms, guarantee=None))
        return sheets

    def compared(
        self, comparison: Comparison, *, use: str, site: Site, own: Stretch | None = None
    ) -> list[Compared]:
        rows = []
        for option in comparison.options:
            stretch = stretch_for_newcomer(
                option.programme, use=use, today=self.today, guarantee=option.guarantee
            )
            if own and option.current:
                stretch = own
            terms = self.commitment(stretch, site, dated=stretch is own)
            per_kwh = deposit = None
            if option.on_time is not None and comparison.kwh:
                per_kwh = rounded(option.on_time / comparison.kwh, 3)
            if option.charges is not None and own is None:
                deposit = likely_deposit(option.charges / comparison.period.days)
            sheet = self._sheet(stretch, None, terms, option.guarantee)
            rows.append(Compared(option, sheet, per_kwh, deposit))
        return rows

    def commitment(
        self, stretch: Stretch, site: Site | None = None, *, dated: bool = True
    ) -> Commitment:
        return commitment_of(
            stretch,
            programmes=self.programmes,
            rates=self._rates,
            tariff_type=site.tariff_type if site else "",
            dated=dated,
        )

    def _sheet(
        self,
        stretch: Stretch,
        recent: RecentPrice | None,
        terms: Commitment,
        guarantee: bool | None,
    ) -> Sheet:
        return Sheet(
            stretch=stretch,
            recent=recent,
            charges=charges_list(stretch.version, guarantee=guarantee),
            formula=formula_list(stretch.version),
            commitment=terms,
            after_term=prices_after_term(stretch.programme, self.programmes, since=stretch.since),
        )
