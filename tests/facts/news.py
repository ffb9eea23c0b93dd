"""Each true fact, and how it reaches Revma: rightly, or first with a mistake.

`tell` may be called any number of times. It raises `Refusal` if Revma will not have it yet.
"""

from dataclasses import dataclass
from datetime import date

from billing.corrections.finding import correct_reading
from billing.payments import recording
from common.periods import DAY
from common.refusals import Refusal
from customers.contracts import boundaries, changes, mending
from customers.metering.logbook import exchange_meter
from customers.metering.mending import take_back
from customers.models import Contract, Reading
from tests.facts.truth import DIAL, PROGRAMMES, Supply, Tenant


def contract_of(tenant):
    contract = Contract.objects.filter(supply_number=tenant.number).first()
    if contract is None:
        raise Refusal("The tenant is not known yet.")
    return contract


def standing(supply, day):
    rows = Reading.objects.filter(contract__supply__connection=supply.connection, date=day)
    return rows.filter(status__in=("accepted", "waiting"), kind__in=("certified", "final")).first()


def reading_row(supply, day, value, kind="certified", **more):
    number = supply.tenants[0].number
    return {"supply_number": number, "date": day, "kind": kind, "day_reading": value, **more}


@dataclass(eq=False)
class News:
    day: date

    def mistake(self, office, error):
        self.tell(office)


@dataclass(eq=False)
class MeterRead(News):
    supply: Supply

    def tell(self, office):
        value, stored = self.supply.shows(self.day), standing(self.supply, self.day)
        if stored and stored.kind == "final":
            take_back(stored, today=office.today, keep_as_certified=True)
        elif stored and stored.day != value and self.day.day % 2:
            self._correct(office, stored, value)
        office.load("readings", reading_row(self.supply, self.day, value, corrects="yes"))

    def mistake(self, office, error):
        if error % 4:
            value = (self.supply.shows(self.day) + error) % DIAL
            office.load("readings", reading_row(self.supply, self.day, value))
        else:
            row = reading_row(self.supply, self.day, self.supply.shows(self.day), "final")
            office.load("readings", row)

    def _correct(self, office, stored, value):
        figures = {"day_reading": value, "night_reading": None}
        correct_reading(stored, reason="Misread.", today=office.today, **figures)


@dataclass(eq=False)
class OwnRead(News):
    supply: Supply

    def tell(self, office):
        self.mistake(office, 0)

    def mistake(self, office, error):
        value = (self.supply.shows(self.day) + error) % DIAL
        # It settles nothing, so nothing is lost if it is never taken.
        office.attempt("readings", reading_row(self.supply, self.day, value, "self"))


@dataclass(eq=False)
class Exchange(News):
    supply: Supply

    def tell(self, office):
        for opening in self._openings():
            if opening.date == self.day and opening.day == 0:
                return
            if opening.contract.end_date:
                right = {"day_reading": 0, "night_reading": None, "reason": "Mistyped."}
                correct_reading(opening, today=office.today, **right)
                return
            take_back(opening, today=office.today)
        try:
            self._record(office, 0)
        except Refusal as refusal:
            if "old dial wrapped" not in refusal.cause:
                raise
            office.load("readings", reading_row(self.supply, self.day, self.supply.shows(self.day)))
            office.decide_what_waits([self.supply])
            self._record(office, 0)

    def mistake(self, office, error):
        self._record(office, abs(error) % 9 + 1)

    def _openings(self):
        rows = Reading.objects.filter(contract__supply__connection=self.supply.connection)
        return rows.filter(kind="opening", status="accepted", date=self.day)

    def _record(self, office, opening):
        contracts = Contract.objects.filter(supply__connection=self.supply.connection)
        contract = next((each for each in contracts if each.period.covers(self.day)), None)
        if contract is None:
            raise Refusal("Nobody has the supply on that day yet.")
        exchange_meter(
            contract,
            day=self.day,
            closing=(self.supply.shows(self.day), None),
            opening=(opening, None),
            digits=5 if self.supply.digits_known else None,
            today=office.today,
        )


@dataclass(eq=False)
class Move(News):
    leaving: Tenant
    coming: Tenant | None

    def tell(self, office):
        supply, contract = self.leaving.supply, contract_of(self.leaving)
        value = supply.shows(self.day)
        if contract.end_date not in (None, self.day):
            right = {"last_day": self.day, "registers": (value, None)}
            boundaries.move_end(contract, today=office.today, **right)
        self._hand_over(office, self.day, value, corrects="yes")

    def mistake(self, office, error):
        supply = self.leaving.supply
        contract_of(self.leaving)
        # Events fall on even days, so an odd one is free for a wrong date.
        day = self.day + DAY * (error % 4 - 2) if error % 2 else self.day
        day = day if day <= office.today and day in supply.used else self.day
        value = supply.shows(day) + (error if day == self.day else 0)
        self._hand_over(office, day, value % DIAL)

    def _hand_over(self, office, day, value, **more):
        supply = self.leaving.supply
        if not contract_of(self.leaving).period.covers(day):
            raise Refusal("The tenant's days do not reach that far yet.")
        office.load("readings", reading_row(supply, day, value, "final", **more))
        if contract_of(self.leaving).end_date != day:
            raise Refusal("The final reading waits.")
        if self.coming and not Contract.objects.filter(supply_number=self.coming.number).exists():
            office.load("contracts", self.coming.row(day + DAY, value))


@dataclass(eq=False)
class Figure(News):
    """A row of an import that a later row for the same day simply replaces."""

    kind: str
    row: dict
    column: str
    wrong: object

    def tell(self, office):
        office.load(self.kind, self.row | {"from": self.day})

    def mistake(self, office, error):
        office.load(self.kind, self.row | {"from": self.day, self.column: self.wrong})


@dataclass(eq=False)
class ProgrammeChange(News):
    tenant: Tenant
    programme: str

    def tell(self, office):
        contract = contract_of(self.tenant)
        known = {each.start_date: each.programme for each in contract.timeline()}
        if any(known.get(day) != code for day, code in self.tenant.programmes if day < self.day):
            raise Refusal("An earlier change is not known yet.")
        if known.get(self.day) == self.programme:
            return
        chosen = {"programme": self.programme, "start_date": self.day, "today": office.today}
        if self.day > office.today:
            changes.change_programme(contract, **chosen)
        else:
            mending.correct_programme(contract, **chosen)

    def mistake(self, office, error):
        """A change that nobody asked for is entered, billed perhaps, and undone."""
        contract = contract_of(self.tenant)
        day, latest = self.day - DAY, contract.timeline()[-1]
        if day <= latest.start_date:
            raise Refusal("There is no room for a false change.")
        (other,) = set(PROGRAMMES[self.tenant.supply.use]) - {latest.programme}
        mending.correct_programme(contract, programme=other, start_date=day, today=office.today)
        office.apply_corrections("reissue" if error % 2 else "next_bill")
        office.run()
        mending.undo_change(contract, today=office.today)


@dataclass(eq=False)
class Paid(News):
    tenant: Tenant
    amount: object

    def tell(self, office):
        contract = contract_of(self.tenant)
        for wrong in contract.payments.filter(status="matched", key__contains=f"wrong{self.day}"):
            recording.reverse(wrong, day=office.today)
        office.load("payments", self._row(contract, self.amount, "true"))

    def mistake(self, office, error):
        contract = contract_of(self.tenant)
        office.load("payments", self._row(contract, self.amount + abs(error), "wrong"))

    def _row(self, contract, amount, name):
        about = {"date": self.day, "amount": amount, "bank_id": f"{name}{self.day}"}
        return {"reference": contract.payment_code, **about}
