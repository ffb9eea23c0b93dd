"""What drafting is told about a contract and a run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from msgspec import Struct

from billing.drafting.collecting import NamedDebit
from billing.drafting.history import Account, Position, position_of
from common.money import ZERO
from common.periods import DAY, Period
from customers.metering.dial import Mark
from tariffs.pricing.facts import Site, SiteChange, SocialTariff, Tariffs, site_on
from tariffs.pricing.lines import Line
from tariffs.pricing.series import Series
from tariffs.pricing.terms import Enrolment


class Addressee(Struct, frozen=True, omit_defaults=True, gc=False):
    """The personal part of a bill, kept apart so that it alone can be anonymised."""

    name: str = ""
    tax_id: str = ""
    supply_address: str = ""
    postal_address: str = ""


class Pending(NamedTuple):
    """A line that waits for the next bill.

    `relief` is the part of a correction that already counts against the bills it corrects.
    """

    id: int
    line: Line
    instalment: bool = False
    relief: Decimal = ZERO


class Announcement(Struct, frozen=True, omit_defaults=True, gc=False):
    kind: str
    programme: str
    text: str
    published_date: date
    from_date: date
    # Whoever joins the programme by this day is told on their first bill.
    until_date: date | None = None


class Peers(NamedTuple):
    """The sum of the latest settlements of the contracts with one use and kVA."""

    kwh: int = 0
    days: int = 0


class TextsInForce(NamedTuple):
    key: int
    reading_months: int


@dataclass(slots=True)
class ContractFacts:
    id: int
    site: Site
    start_date: date
    use: str
    enrolments: list[Enrolment]
    customer_id: int = 0
    addressee: Addressee = field(default_factory=Addressee)
    supply_number: str = ""
    payment_code: str = ""
    stage: str = "supplied"
    vulnerable: bool = False
    ending: str = ""
    by_email: bool = True
    direct_debit: bool = False
    deposit_held: Decimal = ZERO
    account: Account = field(default_factory=Account)
    marks: Sequence[Mark] = ()
    social: Sequence[SocialTariff] = ()
    pending: Sequence[Pending] = ()
    operator_estimates: Mapping[date, Decimal] = field(default_factory=dict)
    intervals: Callable[[Period], Series | None] = lambda period: None
    # `site` and `vulnerable` hold until the first of their changes.
    site_changes: Sequence[SiteChange] = ()
    vulnerable_changes: Sequence[tuple[date, bool]] = ()
    # The part of `deposit_held` that each bill asked for.
    deposit_billed: Mapping[int, Decimal] = field(default_factory=dict)
    # The days of certified readings that wait for staff.
    doubted_dates: Sequence[date] = ()
    # Its bills end on days that have since changed, so no new one can build on them.
    awaits_correction: bool = False
    mandate: NamedDebit | None = None
    on_plan: bool = False
    instalments: Sequence[tuple[date, Decimal]] = ()
    # Of a contract from another system: where its history starts, and since when Revma bills it.
    history_from: date | None = None
    ours_from: date = date.min
    signed_in_shop: bool = False

    @property
    def day_before_history(self) -> date:
        return (self.history_from or self.start_date) - DAY

    def site_on(self, day: date) -> Site:
        return site_on(day, site=self.site, changes=self.site_changes)

    def is_vulnerable_on(self, day: date) -> bool:
        marked = [value for from_date, value in self.vulnerable_changes if from_date <= day]
        if marked[-1] if marked else self.vulnerable:
            return True
        return any(spell.period.covers(day) for spell in self.social)

    def position(self) -> Position:
        return position_of(self.account.bills, day_before_start=self.day_before_history)

    def balance(self) -> Decimal:
        """Return all the bills' totals less all the money."""
        return self.account.balance() + sum(each.relief for each in self.pending)


@dataclass(frozen=True)
class RunFacts:
    date: date
    tariffs: Tariffs
    vat_rounding: str = "total"
    peers: Callable[[str, Decimal], Peers] = lambda use, kva: Peers()
    announcements: Sequence[Announcement] = ()
    supplier: Mapping[str, str] = field(default_factory=dict)
    estimate_delay_days: int = 0
    texts: TextsInForce | None = None
