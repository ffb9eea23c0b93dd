"""How far a take-over or a parallel run has got, for their lists."""

from collections.abc import Callable
from typing import Any

from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from billing.models import ParallelRun, TakeOver

STATES: dict[str, tuple[Any, Callable[[Any], Any]]] = {
    "working": (_("In progress"), lambda rows: rows.filter(done=False)),
    "finished": (_("Finished"), lambda rows: rows.filter(done=True, failure="")),
    "stopped": (_("Stopped by a fault"), lambda rows: rows.exclude(failure="")),
}
WAVE_STATES = STATES | {
    "finished": (_("Finished"), lambda rows: rows.filter(done=True, failure="", refusal="")),
    "refused": (_("The file was refused"), lambda rows: rows.exclude(refusal="")),
}
WAVE_KINDS: dict[str, tuple[Any, Callable[[Any], Any]]] = {
    "trial": (_("Trial"), lambda rows: rows.filter(dry_run=True)),
    "real": (_("Take-over"), lambda rows: rows.filter(dry_run=False)),
}


@admin.display(description=_("State"))
def state_column(work: TakeOver | ParallelRun) -> str:
    if not work.done:
        state = "working"
    elif work.failure:
        state = "stopped"
    else:
        state = "refused" if getattr(work, "refusal", "") else "finished"
    return str(WAVE_STATES[state][0])
