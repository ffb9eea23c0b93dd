"""What is unusual in the operations on a contract."""

from collections.abc import Callable, Iterator
from decimal import Decimal

from django.db.models import Max
from django.utils.translation import gettext as _

from billing.insight.comparison import change_cost
from billing.payments.recording import balance_of
from common import formats
from common.database import exact
from common.money import ZERO
from common.periods import add_months
from customers.contracts.applications import LARGEST_USUAL_KVA
from customers.contracts.changes import plan_change
from customers.metering.dial import Mark
from customers.models import Reading
from revma.backoffice.doubts import far_day, outside, unlike
from revma.backoffice.operations import Act
from revma.backoffice.reading_doubts import unusual_use
from revma.backoffice.sentences import far_ahead, long_ago

Doubts = Callable[[Act], Iterator[str]]
# Sums up to this are ordinary on any account.
_SMALL = Decimal(100)
_OVERDRAWN = Decimal("1.5")
_NEARLY_NEW_KWH = 1000
_FIVE_YEARS = 1826


def on_day(name: str, *, back: int = 60, ahead: int = 60) -> Doubts:
    return lambda act: far_day(act.data[name], today=act.today, back=back, ahead=ahead)


def on_payment(act: Act) -> Iterator[str]:
    amount, day = act.data["amount"], act.data["day"]
    owed = max(ZERO, balance_of(act.record, today=act.today))
    if amount > owed + max(_SMALL, _largest_bill(act)):
        text = _("%(amount)s is far more than the %(owed)s that is owed.")
        yield text % {"amount": formats.euros(amount), "owed": formats.euros(owed)}
    if act.record.payments.standing().filter(amount=amount, date=day).exists():
        text = _("A payment of %(amount)s on %(date)s is already recorded.")
        yield text % {"amount": formats.euros(amount), "date": formats.day(day)}
    yield from long_ago(day, today=act.today, back=60)


def on_charge(act: Act) -> Iterator[str]:
    high = max(2 * _SMALL, _largest_bill(act))
    yield from outside(_("Amount"), act.data["amount"], high=high, write=formats.euros)


def on_deposit(act: Act) -> Iterator[str]:
    if usual := act.record.deposit_required:
        yield from unlike(_("Deposit"), act.data["amount"], usual=usual)
    else:
        high = max(3 * _SMALL, 2 * _largest_bill(act))
        yield from outside(_("Deposit"), act.data["amount"], high=high, write=formats.euros)


def on_reading(act: Act) -> Iterator[str]:
    data = act.data
    yield from long_ago(data["day"], today=act.today, back=150)
    # Demand is seldom above the agreed power.
    kva = act.record.site.kva
    yield from outside(_("Chargeable demand, kW"), data["demand_kw"], high=kva * _OVERDRAWN)
    yield from _on_use(
        act, Mark(data["day"], data["kind"], data["day_reading"], data["night_reading"])
    )


def on_exchange(act: Act) -> Iterator[str]:
    data = act.data
    yield from long_ago(data["day"], today=act.today, back=365)
    for name in ("opening_day", "opening_night"):
        yield from outside(act.form[name].label, data[name], high=_NEARLY_NEW_KWH)
    yield from _on_use(
        act, Mark(data["day"], "certified", data["closing_day"], data["closing_night"])
    )


def on_change(act: Act) -> Iterator[str]:
    """A fee is nothing unusual, but the customer must hear of it first."""
    data = act.data
    yield from far_day(data["start_date"], today=act.today, ahead=120)
    choice = {name: data[name] for name in ("guarantee", "start_date")}
    if data["forced"]:
        return
    planned = plan_change(act.record, programme=data["programme"].code, today=act.today, **choice)
    if fee := change_cost(planned, today=act.today):
        text = _("Leaving the present programme then costs %(fee)s. Tell the customer first.")
        yield text % {"fee": formats.euros(fee)}


def on_kva(act: Act) -> Iterator[str]:
    yield from outside("kVA", act.data.get("kva"), low=1, high=LARGEST_USUAL_KVA[act.record.use])


def on_social(act: Act) -> Iterator[str]:
    yield from outside(_("Limit, kWh"), act.data["limit_kwh"], low=1400, high=2400)
    yield from far_day(act.data["from_date"], today=act.today, back=730, ahead=120)
    yield from _on_end(act)


def on_stay(act: Act) -> Iterator[str]:
    if "from_date" in act.form.changed_data:
        yield from far_day(act.data["from_date"], today=act.today, back=730)
    yield from _on_end(act)


def _on_end(act: Act) -> Iterator[str]:
    if (day := act.data["until_date"]) and "until_date" in act.form.changed_data:
        yield from far_ahead(day, today=act.today, ahead=_FIVE_YEARS)


def on_boundary(name: str) -> Doubts:
    """A day that was entered wrongly is seldom months out."""
    return lambda act: far_day(act.data["day"], today=getattr(act.record, name))


def _largest_bill(act: Act) -> Decimal:
    lately = act.record.bills.filter(issue_date__gte=add_months(act.today, -12))
    return exact(lately.aggregate(most=Max("total"))["most"])


def _on_use(act: Act, new: Mark) -> Iterator[str]:
    if act.record.metered.covers(new.date):
        yield from unusual_use(Reading(contract=act.record, date=new.date), new)
