"""Reviewing, releasing and correcting readings."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from billing.corrections.finding import correct_reading, release_reading
from customers.imports.readings import DEMAND, POWER_FACTOR
from customers.metering.handovers import disagreeing, other_side
from customers.metering.keeping import STANDING
from customers.metering.logbook import decide_reading
from customers.metering.mending import take_back
from customers.models import Reading
from revma import fields
from revma.access.rights import May
from revma.backoffice.contract_forms import RegistersForm
from revma.backoffice.desk import Act, DeskAdmin, operation, state_filter
from revma.downloads import stored_download


class WrapForm(forms.Form):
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
    reason = fields.text_field(300, label="Reason, as the customer will read it")


def _waiting(reading: Reading) -> bool:
    return reading.status == Reading.Status.WAITING


def _stands(reading: Reading) -> bool:
    return reading.status in STANDING


def _accepted(reading: Reading) -> bool:
    return reading.status == Reading.Status.ACCEPTED


@admin.register(Reading)
class ReadingAdmin(DeskAdmin):
    contract_path = "contract"
    list_display = ["date", "contract", "read_by", "day", "night", "status"]
    list_select_related = ["contract"]
    list_filter = [
        "status",
        "kind",
        state_filter(
            "problem", {"hand_over": (_("Hand-overs whose readings differ"), disagreeing)}
        ),
    ]
    exclude = ["photo"]
    panel = "desk/panels/reading.html"

    @admin.display(description="kind")
    def read_by(self, reading: Reading) -> str:
        return reading.kind

    def panel_context(self, request: HttpRequest, record: Reading) -> dict[str, Any]:
        earlier = record.contract.readings.filter(date__lte=record.date).exclude(pk=record.pk)
        return {"readings": earlier.order_by("-date", "-pk")[:6], "other_side": other_side(record)}

    def downloads(self) -> dict[str, Any]:
        return {"photo": lambda request, reading: stored_download(reading.photo)}

    @operation(
        "Accept",
        needs=May.RECORD_READINGS,
        form=WrapForm,
        help=_(
            "Accepting a reading below the one before it says that the dial wrapped round. "
            "If the meter was exchanged, record that on the contract instead."
        ),
        when=_waiting,
    )
    def accept(self, act: Act) -> Any:
        return decide_reading(act.record, accept=True, today=act.today, **act.data)

    @operation("Refuse", needs=May.RECORD_READINGS, when=_waiting)
    def refuse(self, act: Act) -> None:
        decide_reading(act.record, accept=False, today=act.today)

    @operation(
        "Correct",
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
        when=_stands,
    )
    def correct(self, act: Act) -> Any:
        """You will then see the bills that it touches, and choose what to do about them."""
        given = {name: value for name, value in act.data.items() if name in act.form.data}
        given.setdefault("night_reading", None)
        return (
            correct_reading(act.record, today=act.today, by=act.user, **given)
            or act.record.contract
        )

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
        return take_back(act.record, today=act.today, **act.data) or act.record.contract

    @operation(
        "Release",
        needs=May.CORRECT_BILLS,
        when=lambda r: (
            _accepted(r)
            and r.as_mark().certified
            and not r.released
            and hasattr(r.contract, "hold")
        ),
    )
    def release(self, act: Act) -> None:
        """Lets the next run bill this reading, although it is above the supply's full power."""
        release_reading(act.record)
