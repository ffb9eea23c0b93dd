"""Simulations of a draft programme or rate."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.insight import simulation
from billing.models import Simulation
from revma import fields
from revma.access.rights import May
from revma.backoffice import rate_words
from revma.backoffice.desk import Act, DeskAdmin, operation
from revma.backoffice.filters import date_filter, state_filter

_STATES = {
    "running": (_("Under way"), lambda rows: rows.filter(done=False)),
    "done": (_("Finished"), lambda rows: rows.filter(done=True, failure="")),
    "stopped": (_("Stopped by a fault"), lambda rows: rows.exclude(failure="")),
}


class SimulationForm(rate_words.RateValueForm):
    groups = [
        (_("A programme to try"), ["programme"]),
        (_("A rate to try, alone or with the programme"), ["charge", "use", "value", "up_to"]),
    ]

    class Meta(fields.ModelForm.Meta):
        model = Simulation
        fields = ["programme", "charge", "use", "value", "up_to"]


def _rate_of(draft: Simulation) -> str:
    if draft.value is None:
        return ""
    text = f"{rate_words.name_of(draft.charge)} ({draft.get_use_display()})"
    band = f", {rate_words.band_of(draft.charge, draft.up_to)}" if draft.up_to else ""
    return f"{text}{band}: {rate_words.with_unit(draft.charge, draft.value)}"


def _subject_of(draft: Simulation) -> str:
    return " · ".join(str(each) for each in (draft.programme, _rate_of(draft)) if each)


def _doubts(act: Act) -> Iterator[str]:
    draft = act.form.instance
    if draft.value is not None:
        last = rate_words.last_value(draft.charge, draft.use, draft.up_to, day=act.today)
        yield from rate_words.doubts_of(draft.charge, draft.value, last=last)


@admin.register(Simulation)
class SimulationAdmin(DeskAdmin):
    list_display = fields = ["subject", "date", "state"]
    readonly_fields = list_display
    list_select_related = ["programme"]
    list_filter = [state_filter("state", _STATES), "programme", date_filter("date")]
    panel = "desk/panels/simulation.html"

    @admin.display(description=_("What is tried"))
    def subject(self, draft: Simulation) -> str:
        return _subject_of(draft)

    @admin.display(description=_("State"))
    def state(self, draft: Simulation) -> str:
        state = "stopped" if draft.failure else "done" if draft.done else "running"
        return str(_STATES[state][0])

    def panel_context(self, request: HttpRequest, record: Simulation) -> dict[str, Any]:
        found = record.findings
        return {
            "extremes": [
                (_("Who gains most"), found.gain_most),
                (_("Who loses most"), found.lose_most),
            ]
        }

    @operation(
        _("Simulate a draft"),
        needs=May.EDIT_TARIFFS,
        form=SimulationForm,
        on_list=True,
        doubts=_doubts,
        help=_(
            "Bills every running contract's last year again under a programme or a rate. "
            "Nothing is issued."
        ),
    )
    def simulate(self, act: Act) -> Any:
        draft = act.form.instance
        simulation.start(draft, today=act.today)
        said = gettext("The simulation has started. It tries %(subject)s.")
        return said % {"subject": _subject_of(draft)}, draft
