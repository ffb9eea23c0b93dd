"""The operations that undo or put right what was done to a contract."""

from datetime import date
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.collections import arrangements
from billing.deposits import first
from billing.documents.working import title
from common import formats
from common.periods import DAY
from customers.contracts import boundaries, ending, mending
from customers.models import Contract, Enrolment
from revma import fields
from revma.access.rights import May
from revma.backoffice import contract_doubts as doubts
from revma.backoffice.contract_forms import AmountForm, ProgrammeForm
from revma.backoffice.contract_money import for_next_bill
from revma.backoffice.desk import Act, operation
from revma.backoffice.sentences import said
from tariffs.models import Use

Stage = Contract.Stage
_THEN_CORRECTED = _("If bills were issued, you will then see how they change.")


class BoundaryForm(forms.Form):
    day = fields.day_field(label=_("The right day"))
    day_reading = fields.whole_field(label=_("Day reading (1.8.1)"))
    night_reading = fields.whole_field(label=_("Night reading (1.8.2)"), required=False)

    @property
    def registers(self) -> tuple[int, int | None]:
        return self.cleaned_data["day_reading"], self.cleaned_data["night_reading"]


class RealProgrammeForm(ProgrammeForm):
    use = forms.ChoiceField(
        label=_("Use of the supply"), choices=[("", _("As it was")), *Use.choices], required=False
    )


class HolderForm(forms.Form):
    tax_id = fields.tax_id_field(label=_("The right ΑΦΜ"))
    name = fields.text_field(
        200,
        label=_("Name"),
        help_text=_("Only if it is another person, new to us."),
        required=False,
    )


class AdjustmentForm(AmountForm):
    way = forms.ChoiceField(
        label=_("Credit or charge"),
        choices=[("credit", _("Credit the customer")), ("charge", _("Charge the customer"))],
        widget=forms.RadioSelect,
    )
    reason = fields.text_field(100, label=_("Reason, as the customer will read it"))
    taxed = forms.BooleanField(
        label=_("It changes the price of energy, so VAT follows it"), required=False
    )


class ChoiceOfRecord(forms.Form):
    """Chooses one of some records, each shown with its own words."""

    which = forms.TypedChoiceField(label=_("Which one?"), widget=forms.RadioSelect)

    def __init__(self, *args: Any, records: dict[Any, str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        by_key = {str(each.pk): each for each in records}
        field: Any = self.fields["which"]
        field.choices = [(key, records[each]) for key, each in by_key.items()]
        field.coerce, field.initial = by_key.get, next(reversed(by_key), None)


def _with_exit_fee(contract: Contract, *, waived: bool) -> dict[Enrolment, str]:
    return {
        each: f"{each.programme.name}, {formats.day(each.start_date)}"
        for each in contract.enrolments.filter(fee_waived=waived).order_by("start_date")
        if any(version.exit_fee for version in each.programme.terms.versions)
    }


def _cancellable(contract: Contract) -> dict[Any, str]:
    return {
        each: f"{title(each.line)}: {formats.euros(each.line.amount)}"
        for each in contract.pending_charges.order_by("pk")
        if arrangements.can_cancel(each)
    }


def _reading_of(contract: Contract, day: date, shown: date) -> dict[str, Any]:
    reading = contract.readings.filter(date=day, status="accepted").exclude(kind="self").first()
    figures = {"day_reading": reading.day, "night_reading": reading.night} if reading else {}
    return {"initial": {"day": shown, **figures}}


def _present_programme(contract: Contract, today: date) -> dict[str, Any]:
    begun = contract.enrolments.filter(start_date__lte=max(today, contract.start_date))
    latest = begun.latest("start_date")
    names = ("programme", "guarantee", "start_date", "forced")
    return {"initial": {name: getattr(latest, name) for name in names}}


class MendingOperations:
    @operation(
        _("Credit or charge"),
        needs=May.CREDIT_OR_CHARGE,
        form=AdjustmentForm,
        help=_("It goes on the next bill, with its reason. Give the amount before any VAT."),
        doubts=doubts.on_charge,
    )
    def adjust(self, act: Act) -> Any:
        credit = act.data.pop("way") == "credit"
        arrangements.add_adjustment(act.record, credit=credit, today=act.today, **act.data)
        return for_next_bill(act, credit=credit)

    @operation(
        _("Cancel the booked change"),
        needs=May.CHANGE_OR_LEAVE,
        help=_("The contract stays on its programme, and no exit fee is due."),
        when=lambda c: mending.booked_change(c, today=timezone.localdate()),
    )
    def cancel_change(self, act: Act) -> Any:
        mending.cancel_change(act.record, today=act.today)
        return _("The change of programme is cancelled.")

    @operation(
        _("Cancel the contract"),
        needs=May.MANAGE_CONTRACTS,
        help=_("For a contract whose supply will not start. Its deposit is returned."),
        when=lambda c: c.stage == Stage.AWAITING,
    )
    def cancel(self, act: Act) -> Any:
        first.cancel_contract(act.record, today=act.today)
        return _("The contract is cancelled. Any deposit that was paid is now to be refunded.")

    @operation(
        _("Reinstate the contract"),
        needs=May.MANAGE_CONTRACTS,
        help=_("It awaits supply again. A deposit that was returned is asked for again."),
        when=lambda c: c.stage == Stage.CANCELLED,
    )
    def reinstate(self, act: Act) -> Any:
        first.reinstate(act.record, today=act.today)
        return _("The contract awaits supply again.")

    @operation(
        _("Record that the breach is cured"),
        needs=May.MANAGE_CONTRACTS,
        when=lambda c: c.is_running and c.breach_date,
    )
    def cure(self, act: Act) -> Any:
        ending.record_cure(act.record)
        return _("The breach is recorded as cured.")

    @operation(
        _("Refuse renewal"),
        needs=May.MANAGE_CONTRACTS,
        help=_("For a contract in dispute. It ends with its term, or in 30 days if that is later."),
        when=lambda c: c.is_running and not c.leave_date,
        mends=True,
    )
    def refuse_renewal(self, act: Act) -> str:
        day = formats.day(ending.refuse_renewal(act.record, today=act.today))
        return str(_("Notice takes effect on %(date)s.") % {"date": day})

    @operation(
        _("Waive the exit fee"),
        needs=May.CREDIT_OR_CHARGE,
        form=ChoiceOfRecord,
        prepare=lambda c, today: {"records": _with_exit_fee(c, waived=False)},
        help=_THEN_CORRECTED,
        when=lambda c: _with_exit_fee(c, waived=False),
        mends=True,
    )
    def waive_fee(self, act: Act) -> Any:
        correction = mending.waive_exit_fee(act.data["which"], today=act.today)
        return _("The exit fee is waived."), correction

    @operation(
        _("Stop waiving the exit fee"),
        needs=May.CREDIT_OR_CHARGE,
        form=ChoiceOfRecord,
        prepare=lambda c, today: {"records": _with_exit_fee(c, waived=True)},
        help=_THEN_CORRECTED,
        when=lambda c: _with_exit_fee(c, waived=True),
        mends=True,
    )
    def restore_fee(self, act: Act) -> Any:
        correction = mending.waive_exit_fee(act.data["which"], waived=False, today=act.today)
        return _("The exit fee applies again."), correction

    @operation(
        _("Cancel a credit or charge"),
        needs=May.CREDIT_OR_CHARGE,
        form=ChoiceOfRecord,
        prepare=lambda c, today: {"records": _cancellable(c)},
        help=_("It must not be on a bill yet."),
        when=_cancellable,
        mends=True,
    )
    def cancel_charge(self, act: Act) -> Any:
        what = _cancellable(act.record)[act.data["which"]]
        arrangements.cancel_charge(act.data["which"])
        return said(_("Cancelled: %(what)s."), what=what)

    @operation(
        _("Cancel the instalment plan"),
        needs=May.COLLECT_DEBTS,
        help=_("Collections then go on, unless you agree a new plan."),
        when=lambda c: c.plans.filter(ended_date=None).exists(),
        mends=True,
    )
    def cancel_plan(self, act: Act) -> Any:
        arrangements.cancel_plan(act.record, today=act.today)
        return _("The instalment plan is cancelled, and its debt is overdue again.")

    @operation(
        _("Correct the first day"),
        needs=May.CORRECT_CONTRACTS,
        form=BoundaryForm,
        prepare=lambda c, today: _reading_of(c, c.start_date - DAY, c.start_date),
        help=_("Give the meter as that day began. The last tenant's end moves with a hand-over."),
        doubts=doubts.on_boundary("start_date"),
        when=lambda c: c.stage == Stage.SUPPLIED,
        mends=True,
    )
    def move_start(self, act: Act) -> Any:
        correction = boundaries.move_start(
            act.record, start_date=act.data["day"], registers=act.form.registers, today=act.today
        )
        return said(_("The first day is now %(date)s."), date=act.data["day"]), correction

    @operation(
        _("Correct the last day"),
        needs=May.CORRECT_CONTRACTS,
        form=BoundaryForm,
        prepare=lambda c, today: _reading_of(c, c.end_date, c.end_date),
        help=_("Give the meter as that day ended. The next tenant's start moves with a hand-over."),
        doubts=doubts.on_boundary("end_date"),
        when=lambda c: c.end_date,
        mends=True,
    )
    def move_end(self, act: Act) -> Any:
        correction = boundaries.move_end(
            act.record, last_day=act.data["day"], registers=act.form.registers, today=act.today
        )
        return said(_("The last day is now %(date)s."), date=act.data["day"]), correction

    @operation(
        _("Undo the start of supply"),
        needs=May.CORRECT_CONTRACTS,
        help=_("The contract awaits supply again, and a correction cancels its bills."),
        when=lambda c: c.is_running,
        mends=True,
    )
    def undo_start(self, act: Act) -> Any:
        correction = boundaries.undo_start(act.record, today=act.today)
        return _("The contract awaits supply again."), correction

    @operation(
        _("Correct the programme"),
        needs=May.CORRECT_CONTRACTS,
        form=RealProgrammeForm,
        prepare=_present_programme,
        help=_("Say what the contract was really on, and from which day."),
        when=lambda c: c.stage != Stage.CANCELLED,
        mends=True,
    )
    def correct_programme(self, act: Act) -> Any:
        chosen = {**act.data, "programme": act.data["programme"].code}
        correction = mending.correct_programme(act.record, today=act.today, **chosen)
        return said(
            _("From %(date)s the programme is %(programme)s."),
            date=act.data["start_date"],
            programme=act.data["programme"].name,
        ), correction

    @operation(
        _("Undo the last change of programme or use"),
        needs=May.CORRECT_CONTRACTS,
        help=_THEN_CORRECTED,
        when=lambda c: c.enrolments.filter(start_date__gt=c.start_date).exists(),
        mends=True,
    )
    def undo_change(self, act: Act) -> Any:
        correction = mending.undo_change(act.record, today=act.today)
        return _("The last change of programme or use is undone."), correction

    @operation(
        _("Correct the ΑΦΜ"),
        needs=May.MANAGE_CONTRACTS,
        form=HolderForm,
        help=_("If a customer has the right ΑΦΜ, the contract joins them. Its bills are reissued."),
        mends=True,
    )
    def correct_holder(self, act: Act) -> Any:
        name = act.data["name"] or ""
        correction = mending.correct_holder(
            act.record, tax_id=act.data["tax_id"], name=name, today=act.today
        )
        return said(_("The ΑΦΜ is now %(tax_id)s."), tax_id=act.data["tax_id"]), correction
