"""Reviewing, releasing and correcting readings."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from billing.corrections.finding import correct_reading, release_reading
from customers.metering.logbook import decide_reading
from customers.models import Reading
from revma import fields
from revma.access.rights import May
from revma.backoffice.contract_forms import RegistersForm
from revma.backoffice.desk import Act, DeskAdmin, operation
from revma.downloads import stored_download


class CorrectionForm(RegistersForm):
    reason = fields.text_field(300, label="Reason, as the customer will read it")


def _waiting(reading: Reading) -> bool:
    return reading.status == Reading.Status.WAITING


def _accepted(reading: Reading) -> bool:
    return reading.status == Reading.Status.ACCEPTED


@admin.register(Reading)
class ReadingAdmin(DeskAdmin):
    contract_path = "contract"
    list_display = ["date", "contract", "read_by", "day", "night", "status"]
    list_select_related = ["contract"]
    list_filter = ["status", "kind"]
    exclude = ["photo"]
    panel = "desk/panels/reading.html"

    @admin.display(description="kind")
    def read_by(self, reading: Reading) -> str:
        return reading.kind

    def panel_context(self, request: HttpRequest, record: Reading) -> dict[str, Any]:
        earlier = record.contract.readings.filter(date__lte=record.date).exclude(pk=record.pk)
        return {"readings": earlier.order_by("-date", "-pk")[:6]}

    def downloads(self) -> dict[str, Any]:
        return {"photo": lambda request, reading: stored_download(reading.photo)}

    @operation("Accept", needs=May.RECORD_READINGS, when=_waiting)
    def accept(self, act: Act) -> None:
        decide_reading(act.record, accept=True, today=act.today)

    @operation("Refuse", needs=May.RECORD_READINGS, when=_waiting)
    def refuse(self, act: Act) -> None:
        decide_reading(act.record, accept=False, today=act.today)

    @operation(
        "Correct",
        needs=May.CORRECT_BILLS,
        form=CorrectionForm,
        prepare=lambda reading, today: {
            "initial": {"day_reading": reading.day, "night_reading": reading.night}
        },
        when=_accepted,
    )
    def correct(self, act: Act) -> Any:
        """You will then see the bills that it touches, and choose what to do about them."""
        return correct_reading(act.record, today=act.today, by=act.user, **act.data)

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
