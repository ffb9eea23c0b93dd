"""Reviewing, releasing and correcting readings."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.corrections.finding import correct_reading, release_reading
from common import formats
from customers.imports.readings import DEMAND, POWER_FACTOR
from customers.metering.handovers import disagreeing, other_side
from customers.metering.keeping import STANDING
from customers.metering.logbook import decide_reading
from customers.metering.mending import take_back
from customers.models import Reading
from revma import fields
from revma.access.rights import May
from revma.backoffice import doubts
from revma.backoffice.columns import (
    ProgrammeFilter,
    RecordAdmin,
    choice_filter,
    customer_column,
    supply_column,
)
from revma.backoffice.contract_forms import RegistersForm
from revma.backoffice.desk import Act, operation
from revma.backoffice.filters import date_filter, state_filter
from revma.backoffice.reading_doubts import unusual_use
from revma.backoffice.sentences import said
from revma.downloads import stored_download

# The model's own name for it speaks to the customer.
_KINDS = {Reading.Kind.SELF.value: _("The customer's own reading")}
_LOWEST_USUAL_POWER_FACTOR = Decimal("0.5")


class DecisionForm(forms.Form):
    own_template = "desk/parts/deciding_readings.html"


class WrapForm(DecisionForm):
    digits = forms.IntegerField(
        label=_("Digits on the dial"),
        help_text=_("Only for a reading below the one before it. Leave out the decimals."),
        min_value=4,
        max_value=9,
        required=False,
    )


class TakeBackForm(forms.Form):
    keep_as_certified = forms.BooleanField(
        label=_("Its figures are right, but the contract did not end: keep it as certified"),
        required=False,
    )

    def __init__(self, *args: Any, reading: Reading, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if reading.kind != Reading.Kind.FINAL:
            self.fields.clear()


class CorrectionForm(RegistersForm):
    demand_kw = fields.ReadField(DEMAND, label=_("Chargeable demand, kW"), required=False)
    power_factor = fields.ReadField(POWER_FACTOR, label="cos φ", required=False)
    reason = fields.text_field(300, label=_("Reason, as the customer will read it"))


def _waiting(reading: Reading) -> bool:
    return reading.status == Reading.Status.WAITING


def _stands(reading: Reading) -> bool:
    return reading.status in STANDING


def _accepted(reading: Reading) -> bool:
    return reading.status == Reading.Status.ACCEPTED


def _figures(day: int, night: int | None) -> str:
    return " / ".join(formats.number(each) for each in (day, night) if each is not None)


def _about(sentence: str, reading: Reading, **more: object) -> str:
    shown = _figures(reading.day, reading.night)
    return said(sentence, figures=shown, date=reading.date, supply=reading.contract, **more)


def _and_its_bills(sentence: str, correction: Any) -> str:
    checked = gettext("The bills that rest on it are being checked.")
    return f"{sentence} {checked}" if correction else sentence


def _doubts_of_accepting(act: Act) -> Iterator[str]:
    mark = act.record.as_mark()
    # Accepting a lower reading says that the dial wrapped round, so its digits are then known.
    return unusual_use(
        act.record, mark._replace(digits=act.data["digits"] or mark.digits), wraps=True
    )


def _doubts_of_correcting(act: Act) -> Iterator[str]:
    reading, given = act.record, act.data
    mark = reading.as_mark()._replace(day=given["day_reading"], night=given["night_reading"])
    if (mark.day, mark.night) != (reading.day, reading.night):
        yield from unusual_use(reading, mark)
    if given["demand_kw"] != reading.demand_kw:
        kva = reading.contract.supply.kva
        yield from doubts.outside(_("Chargeable demand, kW"), given["demand_kw"], high=kva)
    if given["power_factor"] != reading.power_factor:
        yield from doubts.outside(
            "cos φ", given["power_factor"], low=_LOWEST_USUAL_POWER_FACTOR, high=1
        )


@admin.register(Reading)
class ReadingAdmin(RecordAdmin):
    contract_path = "contract"
    list_display = ["date", supply_column, customer_column, "read_by", "day", "night", "status"]
    list_select_related = ["contract__customer"]
    list_filter = [
        "status",
        choice_filter("kind", _("Kind"), _KINDS),
        date_filter("date"),
        ProgrammeFilter,
        state_filter(
            "problem", {"hand_over": (_("Hand-overs whose readings differ"), disagreeing)}
        ),
    ]
    fields = [
        *("contract", "holder", "meter", "date", "read_by"),
        *("day", "night", "demand_kw", "power_factor"),
        *("status", "released", "recorded_at", "recorded_by"),
    ]
    panel = "desk/panels/reading.html"

    @admin.display(description=_("Kind"), ordering="kind")
    def read_by(self, reading: Reading) -> str:
        return str(_KINDS.get(reading.kind) or reading.get_kind_display())

    def panel_context(self, request: HttpRequest, record: Reading) -> dict[str, Any]:
        earlier = record.contract.readings.filter(date__lte=record.date).exclude(pk=record.pk)
        return {
            "itself": [record],
            "readings": earlier.order_by("-date", "-pk")[:6],
            "other_side": other_side(record),
        }

    def downloads(self) -> dict[str, Any]:
        return {"photo": lambda request, reading: stored_download(reading.photo)}

    @operation(
        _("Accept"),
        needs=May.RECORD_READINGS,
        form=WrapForm,
        help=_(
            "Accepting a reading below the one before it says that the dial wrapped round. "
            "If the meter was exchanged, record that on the contract instead."
        ),
        when=_waiting,
        doubts=_doubts_of_accepting,
        bulk=True,
    )
    def accept(self, act: Act) -> Any:
        correction = decide_reading(act.record, accept=True, today=act.today, **act.data)
        sentence = gettext("The reading %(figures)s of %(date)s is accepted for %(supply)s.")
        return _and_its_bills(_about(sentence, act.record), correction), correction

    @operation(
        _("Refuse"),
        needs=May.RECORD_READINGS,
        form=DecisionForm,
        help=_("No bill uses it. A customer who sent it is told."),
        when=_waiting,
        bulk=True,
    )
    def refuse(self, act: Act) -> str:
        decide_reading(act.record, accept=False, today=act.today)
        sentence = gettext("The reading %(figures)s of %(date)s is refused for %(supply)s.")
        return _about(sentence, act.record)

    @operation(
        _("Correct"),
        needs=May.CORRECT_BILLS,
        form=CorrectionForm,
        prepare=lambda reading, today: {
            "initial": {
                "day_reading": reading.day,
                "night_reading": reading.night,
                "demand_kw": reading.demand_kw,
                "power_factor": reading.power_factor,
            }
        },
        help=_("You will then see the bills that it touches, and choose what to do about them."),
        when=_stands,
        doubts=_doubts_of_correcting,
    )
    def correct(self, act: Act) -> Any:
        given = {name: value for name, value in act.data.items() if name in act.form.data}
        given.setdefault("night_reading", None)
        sentence = _about(
            gettext("The reading of %(date)s is corrected from %(figures)s to %(right)s."),
            act.record,
            right=_figures(given["day_reading"], given["night_reading"]),
        )
        correction = correct_reading(act.record, today=act.today, by=act.user, **given)
        return _and_its_bills(sentence, correction), correction or act.record.contract

    @operation(
        _("Take back"),
        needs=May.CORRECT_BILLS,
        form=TakeBackForm,
        prepare=lambda reading, today: {"reading": reading},
        help=_(
            "Taking back a final reading lets the contract run on. Taking back a new meter's "
            "opening reading undoes the exchange."
        ),
        when=lambda r: _stands(r) and r.date >= r.contract.metered.first_day,
    )
    def take_back(self, act: Act) -> Any:
        correction = take_back(act.record, today=act.today, **act.data)
        sentence = (
            gettext("The reading of %(date)s is now a certified one, and the contract runs on.")
            if act.data.get("keep_as_certified")
            else gettext("The reading %(figures)s of %(date)s is taken back.")
        )
        return _and_its_bills(
            _about(sentence, act.record), correction
        ), correction or act.record.contract

    @operation(
        _("Release"),
        needs=May.CORRECT_BILLS,
        help=_(
            "Lets the next run bill this reading, although it is above the supply's full power."
        ),
        when=lambda r: (
            _accepted(r)
            and r.as_mark().certified
            and not r.released
            and hasattr(r.contract, "hold")
        ),
    )
    def release(self, act: Act) -> str:
        release_reading(act.record)
        sentence = gettext("The next run may bill the reading %(figures)s of %(date)s.")
        return _about(sentence, act.record)
