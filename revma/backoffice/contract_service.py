"""The operations on a contract's supply, meter and term."""

from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.cases import open_case
from billing.deposits import first
from billing.insight.comparison import exit_cost
from common.periods import DAY
from common.refusals import Refusal
from customers.contracts import applications, changes, ending
from customers.figures.editing import set_figures, store_spell
from customers.metering.logbook import exchange_meter, record_reading
from customers.models import Contract, Reading, SocialStatus
from revma.access.rights import May
from revma.backoffice import contract_doubts as doubts
from revma.backoffice import contract_forms as forms
from revma.backoffice.contract_forms import adding, dated
from revma.backoffice.operations import Act, operation
from revma.backoffice.sentences import said
from tariffs.models import Use
from tariffs.pricing.lines import CannotPrice


def _running(contract: Contract) -> bool:
    return contract.is_running


def _staying(contract: Contract) -> bool:
    return contract.is_running and not contract.leave_date


def _fee_on_leaving(contract: Contract, *, today: date) -> Decimal | None:
    """Notice stands even where its fee cannot be worked out yet."""
    contract.refresh_from_db()
    with suppress(Refusal, CannotPrice):
        if contract.leave_date and contract.ending in ending.BY_CUSTOMER:
            return exit_cost(contract, last_day=contract.leave_date, today=today)
    return None


def _vulnerable_today(contract: Contract, today: date) -> dict[str, Any]:
    return {"initial": {"vulnerable": contract.vulnerable}}


class ServiceOperations:
    @operation(
        _("Start supply"),
        needs=May.MANAGE_CONTRACTS,
        form=forms.StartForm,
        prepare=dated("start_date"),
        help=_("Enter the operator's opening reading."),
        doubts=doubts.on_day("start_date", back=90),
        when=lambda c: c.stage == Contract.Stage.AWAITING,
    )
    def start(self, act: Act) -> str:
        first.start_supply(act.record, today=act.today, **act.data)
        return said(
            _("Supply starts on %(date)s, with the meter at %(reading)s."),
            date=act.data["start_date"],
            reading=act.data["day_reading"],
        )

    @operation(
        _("Add a reading"),
        needs=May.RECORD_READINGS,
        form=forms.ReadingForm,
        prepare=dated("day"),
        doubts=doubts.on_reading,
        when=_running,
    )
    def add_reading(self, act: Act) -> Any:
        reading = record_reading(act.record, today=act.today, by=act.user, **act.data)
        if reading.status == Reading.Status.WAITING:
            return _("It is below the reading before it, so it waits for a decision."), reading
        if reading.kind == Reading.Kind.FINAL:
            text = _("The contract ends on %(date)s, at %(reading)s. A later day's run bills it.")
        else:
            text = _("The reading of %(date)s is recorded: %(reading)s.")
        return said(text, date=reading.date, reading=reading.day)

    @operation(
        _("Exchange the meter"),
        needs=May.RECORD_READINGS,
        form=forms.ExchangeForm,
        prepare=dated("day"),
        help=_("The day may be any in the past. Later readings become the new meter's."),
        doubts=doubts.on_exchange,
        when=lambda c: c.stage == Contract.Stage.SUPPLIED,
    )
    def exchange(self, act: Act) -> str:
        data = act.data
        closing, opening = (
            (data[f"{meter}_day"], data[f"{meter}_night"]) for meter in ("closing", "opening")
        )
        exchange_meter(
            act.record,
            day=data["day"],
            closing=closing,
            opening=opening,
            serial=data["serial"] or "",
            digits=data["digits"],
            today=act.today,
        )
        return said(
            _("The meter was exchanged on %(date)s: the old at %(old)s, the new at %(new)s."),
            date=data["day"],
            old=closing[0],
            new=opening[0],
        )

    @operation(
        _("Change programme"),
        needs=May.CHANGE_OR_LEAVE,
        form=forms.ProgrammeForm,
        prepare=lambda c, today: {"contract": c, "initial": {"start_date": today + DAY}},
        help=_("If the change brings an exit fee, you will see it before anything is saved."),
        doubts=doubts.on_change,
        when=_staying,
    )
    def change_programme(self, act: Act) -> str:
        programme = act.data["programme"]
        changes.change_programme(
            act.record, today=act.today, **{**act.data, "programme": programme.code}
        )
        return said(
            _("A change to %(programme)s is booked for %(date)s."),
            programme=programme.name,
            date=act.data["start_date"],
        )

    @operation(
        _("Change use"),
        needs=May.MANAGE_CONTRACTS,
        form=forms.UseForm,
        prepare=dated("start_date"),
        help=_(
            "The standard programme for the real use applies. The chosen one returns with its use."
        ),
        doubts=doubts.on_day("start_date", back=365),
        when=_running,
    )
    def change_use(self, act: Act) -> str:
        changes.change_use(act.record, today=act.today, **act.data)
        return said(
            _("From %(date)s the use is: %(use)s."),
            date=act.data["start_date"],
            use=Use(act.data["use"]).label,
        )

    @operation(
        _("Log a request"),
        needs=May.SEND_REQUESTS,
        form=forms.RequestForm,
        prepare=lambda contract, today: {"contract": contract},
        help=_(
            "For an objection, complaint or meter test that came by letter, e-mail or phone. "
            "The customer reads this text. For anything private, add a note."
        ),
    )
    def log_request(self, act: Act) -> Any:
        case = open_case(act.record, today=act.today, **act.data)
        text = _("Request %(number)s is logged, to be answered by %(date)s.")
        return said(text, number=case.number, date=case.answer_by_date), case

    @operation(
        _("Record notice"),
        needs=May.CHANGE_OR_LEAVE,
        form=forms.NoticeForm,
        prepare=dated("received_date"),
        help=_("Notice takes effect after 30 days. The final reading then ends the contract."),
        doubts=doubts.on_day("received_date", ahead=0),
        when=_running,
    )
    def notice(self, act: Act) -> str:
        leave_date = ending.give_notice(act.record, **act.data)
        text = _("It takes effect on %(date)s.")
        if fee := _fee_on_leaving(act.record, today=act.today):
            text = _("It takes effect on %(date)s. Leaving then costs %(fee)s: tell the customer.")
        return said(text, date=leave_date, fee=fee)

    @operation(
        _("Cancel the notice"),
        needs=May.MANAGE_CONTRACTS,
        when=lambda c: c.is_running and c.leave_date,
    )
    def cancel_notice(self, act: Act) -> Any:
        ending.cancel_notice(act.record)
        return _("The notice is cancelled, and the contract goes on.")

    @operation(
        _("Record withdrawal"),
        needs=May.CHANGE_OR_LEAVE,
        help=_("The customer changed their mind within 14 days of signing. No exit fee is due."),
        when=lambda c: ending.can_withdraw(c, today=timezone.localdate()) and not c.leave_date,
    )
    def withdraw(self, act: Act) -> str:
        ending.withdraw(act.record, today=act.today)
        return said(_("The customer withdrew from the contract on %(date)s."), date=act.today)

    @operation(
        _("Give notice of breach"),
        needs=May.MANAGE_CONTRACTS,
        form=forms.BreachForm,
        doubts=doubts.on_day("breach_since", back=730),
        when=_staying,
    )
    def breach(self, act: Act) -> str:
        ending.give_breach_notice(act.record, today=act.today, **act.data)
        text = _("The customer will be sent notice of a breach since %(date)s.")
        return said(text, date=act.data["breach_since"])

    @operation(
        _("Terminate for breach"),
        needs=May.MANAGE_CONTRACTS,
        when=lambda c: _staying(c) and c.breach_date,
    )
    def terminate(self, act: Act) -> str:
        ending.terminate_for_breach(act.record, today=act.today)
        act.record.refresh_from_db()
        return said(_("Notice takes effect on %(date)s."), date=act.record.leave_date)

    @operation(
        _("Vulnerable customer"),
        needs=May.MANAGE_CONTRACTS,
        form=forms.VulnerableForm,
        prepare=_vulnerable_today,
        doubts=doubts.on_day("from_date", back=730, ahead=120),
    )
    def set_vulnerable(self, act: Act) -> Any:
        correction = set_figures(
            act.record.supply,
            {"vulnerable": act.data["vulnerable"]},
            from_date=act.data["from_date"] or (None if act.data["why"] else act.today),
            today=act.today,
            contract=act.record,
        )
        if act.data["vulnerable"]:
            return _("The customer is marked as vulnerable."), correction
        return _("The customer is not marked as vulnerable."), correction

    @operation(
        _("Add social tariff"),
        needs=May.MANAGE_CONTRACTS,
        form=forms.SocialForm,
        prepare=adding(SocialStatus),
        doubts=doubts.on_social,
        when=lambda c: c.use == "household",
    )
    def add_social(self, act: Act) -> Any:
        spell = act.form.instance
        return said(_("Saved: %(what)s."), what=spell), store_spell(spell, today=act.today)

    @operation(
        _("Correct the supply's details"),
        needs=May.EDIT_SUPPLIES,
        form=forms.OwnDetailsForm,
        prepare=lambda contract, today: {"contract": contract},
        help=_("Before supply starts and after it ends, a contract has its own copy of these."),
        doubts=doubts.on_kva,
        when=lambda c: c.own_address,
    )
    def own_details(self, act: Act) -> str:
        applications.correct_own_details(act.record, **act.data)
        return said(_("Saved: %(what)s."), what=act.data["address"])
