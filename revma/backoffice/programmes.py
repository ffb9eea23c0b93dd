"""Programmes, their promotions, changes of terms, and simulations."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext, gettext_noop
from django.utils.translation import gettext_lazy as _

from billing.corrections.finding import open_correction
from billing.documents.terms import price_list
from billing.insight import simulation
from billing.insight.sample import sample_bill
from billing.models import Simulation
from common.changes import announce
from common.formats import counted
from common.periods import DAY
from common.refusals import Refusal
from customers.contracts.prices import (
    Telling,
    change_prices,
    withdraw_prices,
    withdraw_terms_change,
)
from customers.contracts.renewals import announce_terms_change
from customers.models import TermsChange
from revma import fields
from revma.access.rights import May
from revma.backoffice.desk import Act, DeskAdmin, TrackedAdmin, editing, operation
from revma.backoffice.programme_forms import (
    CopyForm,
    DetailsForm,
    VersionForm,
    filled_in,
    initial_values,
    validated,
)
from tariffs.imports.programmes import definition_of
from tariffs.models import Programme, Promotion
from tariffs.pricing import programme as terms


class PromotionForm(fields.ModelForm):
    class Meta(fields.ModelForm.Meta):
        model = Promotion
        fields = ["programme", "title", "first_month", "last_month", "target", "reduction"]


class TermsChangeForm(fields.ModelForm):
    class Meta(fields.ModelForm.Meta):
        model = TermsChange
        fields = ["programme", "basis", "effective_date", "summary"]


class WithdrawForm(forms.Form):
    from_date = fields.day_field(label=_("The day on which they were to start"))


class SimulationForm(fields.ModelForm):
    class Meta(fields.ModelForm.Meta):
        model = Simulation
        fields = ["programme", "charge", "use", "value", "up_to"]


def sample_on(programme: terms.Programme, first_day: date) -> dict[str, Any]:
    use = "household" if programme.use == "any" else programme.use
    return sample_bill(
        programme, use=use, first_day=max(first_day, programme.versions[0].from_date)
    )


def _whole(programme: Programme) -> dict[str, Any]:
    return programme.terms.model_dump(mode="json", exclude_none=True)


def _details(programme: Programme, today: date) -> dict[str, Any]:
    return {"initial": initial_values(DetailsForm, {**_whole(programme), "draft": programme.draft})}


def _latest_prices(programme: Programme, today: date) -> dict[str, Any]:
    version = _whole(programme)["versions"][-1]
    return {
        "initial": initial_values(VersionForm, version)
        | ({} if programme.draft else {"from_date": today + DAY})
    }


def _save(act: Act, definition: dict[str, Any], telling: Telling) -> Any:
    stored = change_prices(validated(definition), telling=telling, today=act.today)
    act.record.refresh_from_db()
    reason = gettext_noop("A price or rate was corrected.")
    correction = announce(stored.change, reason=reason, today=act.today)
    if not stored.told:
        return correction
    return gettext("Saved. Customers who get a personal notice: %s.") % stored.told, correction


def _telling(act: Act) -> Telling:
    """Take the notice's own fields out of the form's data."""
    return Telling(*(act.data.pop(name) for name in Telling._fields))


def _coming(programme: Programme) -> list[date]:
    days = [each.from_date for each in programme.terms.versions[1:]]
    return [day for day in days if day > timezone.localdate()]


@admin.register(Programme)
class ProgrammeAdmin(TrackedAdmin):
    list_display = fields = ["name", "code", "draft"]
    panel = "desk/panels/programme.html"

    def panel_context(self, request: HttpRequest, record: Programme) -> dict[str, Any]:
        versions = [(each.from_date, price_list(each)) for each in reversed(record.terms.versions)]
        return {"versions": versions, **sample_on(record.terms, timezone.localdate())}

    @operation(
        "New or changed prices",
        needs=May.EDIT_TARIFFS,
        form=VersionForm,
        prepare=_latest_prices,
        preview=lambda act: sample_on(act.record.terms, act.data["from_date"]),
    )
    def prices(self, act: Act) -> Any:
        """Leave a part's figures empty if the programme does not have it. Prices are before VAT."""
        telling = _telling(act)
        definition, day = _whole(act.record), act.data["from_date"].isoformat()
        others = [each for each in definition["versions"] if each["from_date"] != day]
        version = filled_in(definition["versions"][-1], {**act.data, "from_date": day})
        return _save(
            act,
            {
                **definition,
                "versions": sorted([*others, version], key=lambda each: each["from_date"]),
            },
            telling,
        )

    @operation(
        _("Withdraw coming prices"),
        needs=May.EDIT_TARIFFS,
        form=WithdrawForm,
        prepare=lambda programme, today: {"initial": {"from_date": _coming(programme)[-1]}},
        help=_("Whoever had a personal notice of them is told."),
        when=_coming,
    )
    def withdraw(self, act: Act) -> None:
        withdraw_prices(act.record.terms, today=act.today, **act.data)

    @operation("Edit details", needs=May.EDIT_TARIFFS, form=DetailsForm, prepare=_details)
    def edit(self, act: Act) -> Any:
        draft, telling = act.data.pop("draft"), _telling(act)
        if draft and act.record.enrolments.exists():
            raise Refusal("Contracts are on it. Stop offering it instead.", field="draft")
        correction = _save(act, filled_in(_whole(act.record), act.data), telling)
        if draft != act.record.draft:
            act.record.draft = draft
            act.record.save()
        return correction

    @operation("Copy as a new draft", needs=May.EDIT_TARIFFS, form=CopyForm)
    def copy(self, act: Act) -> Any:
        """A new programme starts as a copy of the one most like it."""
        if Programme.objects.filter(code=act.data["code"]).exists():
            raise Refusal("A programme has this code.", field="code")
        whole = _whole(act.record)
        copied = validated(
            {
                **whole,
                **act.data,
                "example": False,
                "standard": False,
                "versions": whole["versions"][-1:],
            }
        )
        return Programme.objects.create(**act.data, definition=definition_of(copied), draft=True)


def _promotion_sample(act: Act) -> dict[str, Any]:
    return sample_on(act.form.instance.programme.terms, act.form.instance.period.first_day)


def _check_promotion(promotion: Promotion, *, was_from: date | None, today: date) -> Any:
    from_date = min(promotion.first_month, was_from or date.max).replace(day=1)
    return open_correction(reason=f"Promotion: {promotion.title}", from_date=from_date, today=today)


@admin.register(Promotion)
class PromotionAdmin(TrackedAdmin):
    list_display = ["title", "programme", "first_month", "last_month", "target", "reduction"]
    list_select_related = ["programme"]

    @operation(
        "Add a promotion",
        needs=May.EDIT_TARIFFS,
        form=PromotionForm,
        on_list=True,
        preview=_promotion_sample,
    )
    def create(self, act: Act) -> Any:
        _check_promotion(act.form.save(), was_from=None, today=act.today)
        return act.form.instance

    @operation(
        "Edit",
        needs=May.EDIT_TARIFFS,
        form=PromotionForm,
        prepare=editing,
        preview=_promotion_sample,
    )
    def edit(self, act: Act) -> Any:
        return _check_promotion(
            act.form.save(), was_from=act.form.initial["first_month"], today=act.today
        )

    @operation("Remove", needs=May.EDIT_TARIFFS)
    def remove(self, act: Act) -> Any:
        act.record.delete()
        return _check_promotion(act.record, was_from=None, today=act.today)


@admin.register(TermsChange)
class TermsChangeAdmin(DeskAdmin):
    list_display = ["programme", "effective_date", "basis", "announced_date", "withdrawn_date"]
    list_select_related = ["programme"]

    @operation("Announce a change", needs=May.EDIT_TARIFFS, form=TermsChangeForm, on_list=True)
    def announce(self, act: Act) -> Any:
        """This tells the programme's customers. Enter new prices on the programme itself."""
        sent = announce_terms_change(act.form.instance, today=act.today)
        return f"{counted(sent, 'customers')} will get a personal notice.", act.form.instance

    @operation(
        _("Withdraw"),
        needs=May.EDIT_TARIFFS,
        help=_("Whoever had a personal notice of them is told."),
        when=lambda change: (
            not change.withdrawn_date and change.effective_date > timezone.localdate()
        ),
    )
    def withdraw(self, act: Act) -> None:
        withdraw_terms_change(act.record, today=act.today)


@admin.register(Simulation)
class SimulationAdmin(DeskAdmin):
    list_display = ["__str__", "date", "done"]
    fields = ["programme", "charge", "use", "value", "up_to", "date"]
    panel = "desk/panels/simulation.html"

    @operation("Simulate a draft", needs=May.EDIT_TARIFFS, form=SimulationForm, on_list=True)
    def simulate(self, act: Act) -> Any:
        """Bills every running contract's last year again under a programme or a rate.

        Nothing is issued.
        """
        simulation.start(act.form.instance, today=act.today)
        return "The simulation has started.", act.form.instance
