"""Programmes: their details, their prices from a day, and new ones."""

from collections.abc import Iterator
from datetime import date
from itertools import count
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.text import slugify
from django.utils.translation import gettext, gettext_noop, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from billing.documents.labels import COLOURS, USES
from billing.insight.sample import sample_on
from common import formats
from common.changes import announce
from common.elot import transliterate
from common.greek import fold
from common.periods import DAY
from common.refusals import Refusal
from customers.contracts.prices import change_prices, withdraw_prices
from revma import fields
from revma.access.rights import May
from revma.backoffice import programme_words as words
from revma.backoffice.desk import Act, TrackedAdmin, operation
from revma.backoffice.filters import state_filter
from revma.backoffice.outcomes import with_correction
from revma.backoffice.programme_forms import (
    CopyForm,
    DetailsForm,
    NewForm,
    VersionForm,
    validated,
)
from revma.backoffice.promotions import PromotionAdmin, PromotionForm
from revma.backoffice.simulations import SimulationAdmin, SimulationForm
from revma.backoffice.tariff_doubts import about_details, about_prices
from revma.backoffice.terms_changes import TermsChangeAdmin, TermsChangeForm
from tariffs.imports.programmes import definition_of
from tariffs.loading import load_programmes
from tariffs.models import Programme
from tariffs.pricing import programme as terms

__all__ = ["PromotionAdmin", "PromotionForm", "SimulationAdmin", "SimulationForm"]
__all__ += ["TermsChangeAdmin", "TermsChangeForm", "sample_on"]

_LONGEST_STEM = 50
_STATES = {
    "offered": pgettext_lazy("a programme", "On offer"),
    "closed": _("No longer offered"),
    "draft": _("Draft"),
}


class WithdrawForm(forms.Form):
    from_date = fields.day_field(label=_("The day on which they were to start"))


def _whole(programme: Programme) -> dict[str, Any]:
    return programme.terms.model_dump(mode="json", exclude_none=True)


def _in_force(programme: terms.Programme) -> terms.Version:
    return programme.version_on(max(timezone.localdate(), programme.versions[0].from_date))


def _details(programme: Programme, today: date) -> dict[str, Any]:
    shown = DetailsForm.values_of({**_whole(programme), "draft": programme.draft})
    return {"initial": shown | {"code": programme.code}}


def _prices_to_change(programme: Programme, today: date) -> dict[str, Any]:
    """Offer the version that the address names, or else the latest as the start of a new one."""
    versions = {each["from_date"]: each for each in _whole(programme)["versions"]}
    asked = versions.get(getattr(programme, "asked_version", ""))
    shown = VersionForm.values_of(asked or versions[max(versions)])
    day = date.fromisoformat(shown["from_date"])
    return {
        "initial": shown | {"from_date": day if asked or programme.draft else max(day, today + DAY)}
    }


def _save(act: Act, programme: terms.Programme, said: str) -> Any:
    stored = change_prices(programme, telling=act.form.telling, today=act.today)
    act.record.refresh_from_db()
    reason = gettext_noop("A price or rate was corrected.")
    if stored.told:
        told = gettext("Customers who get a personal notice: %(count)s.")
        said = f"{said} {told % {'count': formats.number(stored.told)}}"
    return with_correction(said, announce(stored.change, reason=reason, today=act.today))


def _adds_nothing(programme: terms.Programme, version: terms.Version) -> bool:
    if version.from_date < programme.versions[0].from_date:
        return False
    held = programme.version_on(version.from_date)
    return held.model_copy(update={"from_date": version.from_date}) == version


def _coming(programme: Programme) -> list[date]:
    days = [each.from_date for each in programme.terms.versions[1:]]
    return [day for day in days if day > timezone.localdate()]


def _leading_to(programme: Programme) -> list[terms.Programme]:
    return [
        each
        for each in load_programmes().values()
        if each.term and each.term.successor and each.term.successor.programme == programme.code
    ]


def _state_of(programme: Programme) -> str:
    return "draft" if programme.draft else "offered" if programme.terms.offered else "closed"


def _those(test: Any) -> Any:
    """A supplier has few programmes, and most of what they hold is in their definitions."""
    return lambda rows: rows.filter(pk__in=[each.pk for each in rows if test(each)])


def _colour_of(programme: Programme) -> str:
    return programme.terms.colour_of(_in_force(programme.terms))


def _free_code(name: str) -> str:
    stem = slugify(transliterate(name))[:_LONGEST_STEM].strip("-_") or "programme"
    codes = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    return next(code for code in codes if not Programme.objects.filter(code=code).exists())


def _name_in_use(act: Act) -> Iterator[str]:
    others = Programme.objects.values_list("name", flat=True)
    if fold(act.data["name"]) in map(fold, others):
        text = gettext("A programme is already called “%(name)s”, so lists will show two.")
        yield text % {"name": act.data["name"]}


def _draft_from(source: Programme, act: Act) -> tuple[str, Programme]:
    name = act.data["name"]
    code = act.data["code"] or _free_code(name)
    if Programme.objects.filter(code=code).exists():
        raise Refusal(gettext("A programme has this code."))
    whole = _whole(source)
    own = {"code": code, "name": name, "example": False, "standard": False}
    try:
        copied = validated(whole | own | {"versions": whole["versions"][-1:]})
    except Refusal as refusal:
        # The code's field is hidden, and so would its error be.
        raise Refusal(refusal.cause) from refusal
    draft = Programme.objects.create(
        code=code, name=name, definition=definition_of(copied), draft=True
    )
    said = gettext("“%(name)s” is now a draft, with the terms and latest prices of “%(source)s”.")
    return said % {"name": name, "source": source.name}, draft


_NEW_HELP = _(
    "A new programme starts as a draft copy of the one most like it. Change its prices and "
    "details, try it in a simulation, and then take the tick off “draft”."
)


@admin.register(Programme)
class ProgrammeAdmin(TrackedAdmin):
    list_display = ["name", "state", "serves", "colour", "standing", "energy", "term"]
    fields = ["name", "state"]
    readonly_fields = fields
    list_filter = [
        state_filter(
            "state",
            {
                state: (name, _those(lambda each, state=state: _state_of(each) == state))
                for state, name in _STATES.items()
            },
        ),
        state_filter(
            "use",
            {
                use: (name, _those(lambda each, use=use: each.terms.use in (use, "any")))
                for use, name in USES.items()
            },
            title=_("use"),
        ),
        state_filter(
            "colour",
            {
                colour: (name, _those(lambda each, colour=colour: _colour_of(each) == colour))
                for colour, name in COLOURS.items()
            },
            title=_("Colour"),
        ),
        state_filter(
            "prices",
            {
                "coming": (_("New prices are coming"), _those(_coming)),
                "example": (_("Its prices are only examples"), _those(lambda e: e.terms.example)),
            },
            title=_("Prices"),
        ),
    ]
    panel = "desk/panels/programme.html"

    @admin.display(description=_("State"))
    def state(self, programme: Programme) -> str:
        return str(_STATES[_state_of(programme)])

    @admin.display(description=_("use"))
    def serves(self, programme: Programme) -> str:
        return str(words.USES_SERVED[programme.terms.use])

    @admin.display(description=_("Colour"))
    def colour(self, programme: Programme) -> str:
        return str(COLOURS[_colour_of(programme)]).partition(":")[0]

    @admin.display(description=_("Standing charge"))
    def standing(self, programme: Programme) -> str:
        return words.money(_in_force(programme.terms).standing)

    @admin.display(description=_("Energy"))
    def energy(self, programme: Programme) -> str:
        return words.energy_of(_in_force(programme.terms))

    @admin.display(description=_("Term"))
    def term(self, programme: Programme) -> str:
        term = programme.terms.term
        return words.months_of(term.months) if term else "–"

    def get_object(self, request: HttpRequest, object_id: str, from_field: Any = None) -> Any:
        programme = super().get_object(request, object_id, from_field)
        if programme:
            programme.asked_version = request.GET.get("version", "")
        return programme

    def panel_context(self, request: HttpRequest, record: Programme) -> dict[str, Any]:
        programme = record.terms
        now = _in_force(programme)
        return {
            "is_example": programme.example,
            "details": list(words.details_of(programme, now)),
            "versions": [
                (each.from_date, list(words.prices_of(each)))
                for each in reversed(programme.versions)
            ],
            "in_force_from": now.from_date,
            "today": timezone.localdate(),
            "may_edit": self.operations()["prices"].allows(request),
            **sample_on(programme, timezone.localdate()),
        }

    @operation(
        _("New or changed prices"),
        needs=May.EDIT_TARIFFS,
        form=VersionForm,
        prepare=_prices_to_change,
        preview=lambda act: sample_on(act.record.terms, act.data["from_date"]),
        doubts=about_prices,
        help=_(
            "Leave a part's figures empty if the programme does not have it. Prices are before VAT."
        ),
    )
    def prices(self, act: Act) -> Any:
        programme, day = act.record.terms, act.data["from_date"]
        given = act.form.version(tariff_types=programme.tariff_types)
        version = validated(_whole(act.record) | {"versions": [given]}).versions[0]
        facts = {
            "date": formats.day(day),
            "standing": words.per_month(version.standing),
            "energy": words.energy_of(version),
        }
        if _adds_nothing(programme, version):
            return gettext("These prices already hold on %(date)s, so nothing was changed.") % facts
        others = [each for each in programme.versions if each.from_date != day]
        versions = tuple(sorted([*others, version], key=lambda each: each.from_date))
        said = gettext(
            "Prices from %(date)s saved. Standing charge: %(standing)s. Energy: %(energy)s."
        )
        return _save(act, programme.model_copy(update={"versions": versions}), said % facts)

    @operation(
        _("Withdraw coming prices"),
        needs=May.EDIT_TARIFFS,
        form=WithdrawForm,
        prepare=lambda programme, today: {"initial": {"from_date": _coming(programme)[-1]}},
        help=_("Whoever had a personal notice of them is told."),
        when=_coming,
    )
    def withdraw(self, act: Act) -> str:
        withdraw_prices(act.record.terms, today=act.today, **act.data)
        said = gettext("The prices that were to start on %(date)s are withdrawn.")
        return said % {"date": formats.day(act.data["from_date"])}

    @operation(
        _("Edit details"),
        needs=May.EDIT_TARIFFS,
        form=DetailsForm,
        prepare=_details,
        doubts=about_details,
        help=_("Who can join, the term, and how bills are estimated. Prices have their own form."),
    )
    def edit(self, act: Act) -> Any:
        record, draft = act.record, act.data["draft"]
        if draft and record.enrolments.exists():
            raise Refusal(gettext("Contracts are on it. Stop offering it instead."), field="draft")
        if draft and (earlier := _leading_to(record)):
            cause = gettext("Contracts on “%(name)s” move to it after their first term.")
            raise Refusal(cause % {"name": earlier[0].name}, field="draft")
        programme = validated(act.form.laid_over(_whole(record)))
        if (programme, draft) == (record.terms, record.draft):
            return gettext("Nothing was changed.")
        state = "draft" if draft else "offered" if programme.offered else "closed"
        said = gettext("The details of “%(name)s” are saved. State: %(state)s.")
        result = _save(act, programme, said % {"name": programme.name, "state": _STATES[state]})
        if draft != record.draft:
            record.draft = draft
            record.save()
        return result

    @operation(
        _("Copy as a new draft"),
        needs=May.EDIT_TARIFFS,
        form=CopyForm,
        doubts=_name_in_use,
        help=_NEW_HELP,
    )
    def copy(self, act: Act) -> Any:
        return _draft_from(act.record, act)

    @operation(
        _("New programme"),
        needs=May.EDIT_TARIFFS,
        form=NewForm,
        on_list=True,
        doubts=_name_in_use,
        help=_NEW_HELP,
    )
    def create(self, act: Act) -> Any:
        return _draft_from(act.data["like"], act)
