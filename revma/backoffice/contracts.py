"""A contract's page, and everything that staff do to one."""

from datetime import date
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.cases import open_case
from billing.collections import arrangements
from billing.corrections.opening import open_corrections
from billing.deposits import first, review
from billing.documents.working import title
from billing.insight.comparison import exit_cost
from billing.insight.standing import Standing
from billing.models import BankLine, LegalCase, Stay
from billing.payments import direct_debit, mandates, planning, recording
from common import formats
from common.periods import DAY
from common.refusals import Refusal
from customers.contracts import applications, changes, ending
from customers.contracts.mending import booked_change
from customers.figures.editing import set_figures, store_spell
from customers.metering.logbook import exchange_meter, record_reading
from customers.models import Contract, Reading, SocialStatus
from revma.access.payments import check_may_record
from revma.access.powers import powers_of
from revma.access.rights import May
from revma.backoffice import contract_forms as forms
from revma.backoffice.contract_mending import MendingOperations
from revma.backoffice.contract_papers import PaperOperations, paper_links
from revma.backoffice.dashboard import long_unbilled
from revma.backoffice.desk import (
    Act,
    TrackedAdmin,
    editing,
    operation,
    page_of,
    state_filter,
)
from revma.backoffice.refunds import RefundOperations
from revma.backoffice.supplies import SupplyAdmin  # noqa: F401  (importable here since format 1)
from revma.backoffice.takeover import IncomingOperations
from revma.portal.requests import CaseForm
from tariffs.loading import load_programmes

_STATES = state_filter(
    "state",
    {
        "running": ("Running", lambda rows: rows.running()),
        "incoming": (_("Waits to be taken over"), lambda rows: rows.incoming()),
        "awaiting": ("Awaiting supply", lambda rows: rows.filter(stage=Contract.Stage.AWAITING)),
        "leaving": (
            "Notice has run out",
            lambda rows: rows.running().filter(leave_date__lte=timezone.localdate()),
        ),
        "ended": ("Ended", lambda rows: rows.exclude(end_date=None)),
        "bad_mandate": (
            _("Mandate cannot be used"),
            lambda rows: rows.filter(pk__in=mandates.unusable().values("contract")),
        ),
        "unbilled": ("Long unbilled", lambda rows: long_unbilled(rows, today=timezone.localdate())),
    },
)


def _running(contract: Contract) -> bool:
    return contract.is_running


def _staying(contract: Contract) -> bool:
    return contract.is_running and not contract.leave_date


def _dated(name: str, days_ahead: int = 0) -> Any:
    return lambda contract, today: {"initial": {name: today + DAY * days_ahead}}


def _balance(sign: int) -> Any:
    def prepare(contract: Contract, today: date) -> dict[str, Any]:
        amount = sign * recording.balance_of(contract, today=today)
        return {"initial": {"amount": amount if amount > 0 else None, "day": today}}

    return prepare


def _adding(model: Any) -> Any:
    return lambda contract, today: {"instance": model(contract=contract)}


def _vulnerable_today(contract: Contract, today: date) -> dict[str, Any]:
    return {"initial": {"vulnerable": contract.vulnerable}}


class ServiceOperations:
    @operation(
        "Start supply",
        needs=May.MANAGE_CONTRACTS,
        form=forms.StartForm,
        prepare=_dated("start_date"),
        when=lambda c: c.stage == Contract.Stage.AWAITING,
    )
    def start(self, act: Act) -> None:
        """Enter the operator's opening reading."""
        first.start_supply(act.record, today=act.today, **act.data)

    @operation(
        "Add a reading",
        needs=May.RECORD_READINGS,
        form=forms.ReadingForm,
        prepare=_dated("day"),
        when=_running,
    )
    def add_reading(self, act: Act) -> Any:
        reading = record_reading(act.record, today=act.today, by=act.user, **act.data)
        if reading.status == Reading.Status.WAITING:
            return str(_("It is below the reading before it, so it waits for a decision.")), reading
        return None

    @operation(
        "Exchange the meter",
        needs=May.RECORD_READINGS,
        form=forms.ExchangeForm,
        prepare=_dated("day"),
        help=_("The day may be any in the past. Later readings become the new meter's."),
        when=lambda c: c.stage == Contract.Stage.SUPPLIED,
    )
    def exchange(self, act: Act) -> None:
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

    @operation(
        "Change programme",
        needs=May.CHANGE_OR_LEAVE,
        form=forms.ProgrammeForm,
        prepare=_dated("start_date", 1),
        when=_staying,
    )
    def change_programme(self, act: Act) -> None:
        """Tell the customer of any exit fee first: the contract's page shows it."""
        changes.change_programme(
            act.record, today=act.today, **{**act.data, "programme": act.data["programme"].code}
        )

    @operation(
        "Change use",
        needs=May.MANAGE_CONTRACTS,
        form=forms.UseForm,
        prepare=_dated("start_date"),
        when=_running,
    )
    def change_use(self, act: Act) -> None:
        """The standard programme for the real use applies. The chosen one returns with its use."""
        changes.change_use(act.record, today=act.today, **act.data)

    @operation(
        "Log a request",
        needs=May.SEND_REQUESTS,
        form=CaseForm,
        prepare=lambda contract, today: {"contract": contract},
    )
    def log_request(self, act: Act) -> Any:
        """For an objection, complaint or meter test that came by letter, e-mail or phone."""
        return open_case(act.record, today=act.today, **act.data)

    @operation(
        "Record notice",
        needs=May.CHANGE_OR_LEAVE,
        form=forms.NoticeForm,
        prepare=_dated("received_date"),
        when=_running,
    )
    def notice(self, act: Act) -> str:
        """Notice takes effect after 30 days. The final reading then ends the contract."""
        return f"It takes effect on {formats.day(ending.give_notice(act.record, **act.data))}."

    @operation(
        "Cancel the notice",
        needs=May.MANAGE_CONTRACTS,
        when=lambda c: c.is_running and c.leave_date,
    )
    def cancel_notice(self, act: Act) -> None:
        ending.cancel_notice(act.record)

    @operation(
        "Record withdrawal",
        needs=May.CHANGE_OR_LEAVE,
        when=lambda c: ending.can_withdraw(c, today=timezone.localdate()) and not c.leave_date,
    )
    def withdraw(self, act: Act) -> None:
        ending.withdraw(act.record, today=act.today)

    @operation(
        "Give notice of breach", needs=May.MANAGE_CONTRACTS, form=forms.BreachForm, when=_staying
    )
    def breach(self, act: Act) -> None:
        ending.give_breach_notice(act.record, today=act.today, **act.data)

    @operation(
        "Terminate for breach",
        needs=May.MANAGE_CONTRACTS,
        when=lambda c: _staying(c) and c.breach_date,
    )
    def terminate(self, act: Act) -> None:
        ending.terminate_for_breach(act.record, today=act.today)

    @operation(
        "Vulnerable customer",
        needs=May.MANAGE_CONTRACTS,
        form=forms.VulnerableForm,
        prepare=_vulnerable_today,
    )
    def set_vulnerable(self, act: Act) -> Any:
        return set_figures(
            act.record.supply,
            {"vulnerable": act.data["vulnerable"]},
            from_date=act.data["from_date"] or (None if act.data["why"] else act.today),
            today=act.today,
            contract=act.record,
        )

    @operation(
        "Add social tariff",
        needs=May.MANAGE_CONTRACTS,
        form=forms.SocialForm,
        prepare=_adding(SocialStatus),
        when=lambda c: c.use == "household",
    )
    def add_social(self, act: Act) -> Any:
        return store_spell(act.form.instance, today=act.today)

    @operation(
        _("Correct the supply's details"),
        needs=May.EDIT_SUPPLIES,
        form=forms.OwnDetailsForm,
        prepare=lambda contract, today: {"contract": contract},
        help=_("Before supply starts and after it ends, a contract has its own copy of these."),
        when=lambda c: c.own_address,
    )
    def own_details(self, act: Act) -> None:
        applications.correct_own_details(act.record, **act.data)


class MoneyOperations:
    @operation(
        "Take a payment", needs=May.TAKE_CASH_OR_CARDS, form=forms.PaymentForm, prepare=_balance(1)
    )
    def pay(self, act: Act) -> Any:
        """Do not enter a bank payment that a statement will bring: it would count twice."""
        check_may_record(
            powers_of(act.request), method=act.data["method"], day=act.data["day"], today=act.today
        )
        return recording.record_payment(
            act.record,
            today=act.today,
            by=act.user,
            **{**act.data, "reference": act.data["reference"] or ""},
        )

    @operation("Record a refund", needs=May.MOVE_MONEY, form=forms.AmountForm, prepare=_balance(-1))
    def refund(self, act: Act) -> None:
        """Record it once the bank has paid it."""
        recording.refund(act.record, today=act.today, by=act.user, **act.data)

    @operation("Write off debt", needs=May.MOVE_MONEY, form=forms.WriteOffForm, prepare=_balance(1))
    def write_off(self, act: Act) -> None:
        recording.write_off(act.record, today=act.today, by=act.user, **act.data)

    @operation(
        "Move debt",
        needs=May.MOVE_MONEY,
        form=forms.TransferForm,
        prepare=lambda c, today: {"source": c},
        when=lambda c: c.customer.contracts.count() > 1,
    )
    def transfer(self, act: Act) -> None:
        """Moves this debt to another contract of the customer, or pays it from its credit."""
        arrangements.transfer_debt(source=act.record, today=act.today, **act.data)

    @operation(
        "Agree an instalment plan",
        needs=May.COLLECT_DEBTS,
        form=forms.PlanForm,
        prepare=_dated("first_date", 7),
    )
    def plan(self, act: Act) -> None:
        """It covers all that is overdue, and pauses collections while it is kept."""
        arrangements.agree_plan(act.record, today=act.today, **act.data)

    @operation("Add operator's charge", needs=May.ADD_OPERATOR_CHARGES, form=forms.OperatorItemForm)
    def operator_item(self, act: Act) -> None:
        """Goes on the next bill. Give works before VAT."""
        arrangements.add_operator_item(act.record, today=act.today, **act.data)

    @operation("Review the deposit", needs=May.DECIDE_DEPOSITS, when=_running)
    def review_deposit(self, act: Act) -> Any:
        """Within a year of the last review, this redoes that one."""
        return review.review_now(act.record, today=act.today)

    @operation("Set the deposit", needs=May.DECIDE_DEPOSITS, form=forms.DepositForm, when=_running)
    def set_deposit(self, act: Act) -> None:
        reason = act.data["reason"] or ""
        review.set_deposit(act.record, amount=act.data["amount"], reason=reason, today=act.today)

    @operation(
        "Cancel direct debit",
        needs=May.CANCEL_MANDATES,
        when=lambda c: c.mandates.filter(revoked_date=None).exists(),
    )
    def revoke_mandate(self, act: Act) -> None:
        direct_debit.revoke_mandate(act.record, today=act.today)

    @operation("Record a stay", needs=May.COLLECT_DEBTS, form=forms.StayForm, prepare=_adding(Stay))
    def add_stay(self, act: Act) -> None:
        act.form.save()

    @operation(
        "Record a legal case",
        needs=May.COLLECT_DEBTS,
        form=forms.LegalCaseForm,
        prepare=_adding(LegalCase),
    )
    def add_legal_case(self, act: Act) -> None:
        act.form.save()


_WHILE_INCOMING = ("discard", "add_reading", "exchange", "pay")


@admin.register(Contract)
class ContractAdmin(
    ServiceOperations,
    MoneyOperations,
    RefundOperations,
    MendingOperations,
    IncomingOperations,
    PaperOperations,
    TrackedAdmin,
):
    contract_path = "pk"
    list_display = ["supply_number", "customer", "use", "start_date", "leave_date", "end_date"]
    list_select_related = ["customer"]
    list_filter = [_STATES, "use", "vulnerable"]
    fields = [
        "customer",
        "supply",
        "payment_code",
        "stage",
        "use",
        "vulnerable",
        "signed_date",
        "start_date",
        "leave_date",
        "end_date",
        "ending",
        "first_deposit",
        "deposit_required",
    ]
    panel = "desk/panels/contract.html"

    def offers(self, name: str, record: Contract | None) -> bool:
        return not (record and record.is_incoming) or name in _WHILE_INCOMING

    def panel_context(self, request: HttpRequest, record: Contract) -> dict[str, Any]:
        today = timezone.localdate()
        try:
            exit_fee = formats.euros(exit_cost(record, last_day=today, today=today))
        except Refusal:
            exit_fee = "unknown"
        return {
            "standing": Standing(record, today=today),
            "programme": record.programme_on(today, load_programmes()),
            "exit_fee": exit_fee,
            "bills": record.bills.select_related("delivery").order_by("-issue_date", "-pk")[:12],
            "settled_wrongly": record.settled_elsewhere
            and record.readings.filter(date=record.settled_elsewhere, status="superseded")
            .exclude(kind=Reading.Kind.SELF)
            .last(),
            "imported": record.imported_bills.order_by("-issue_date")[:12]
            if record.is_incoming
            else (),
            "readings": record.readings.order_by("-date", "-pk")[:12],
            "pending": [
                (title(each.line), each.line.amount) for each in record.pending_charges.all()
            ],
            "corrections": open_corrections(record),
            "papers": list(paper_links(request, record)),
            "orders": record.operator_orders.exclude(state__in=("done", "cancelled")),
            "booked": booked_change(record, today=today),
            "waiting": record.readings.filter(status=Reading.Status.WAITING).order_by("date"),
            "plan": record.plans.filter(ended_date=None).first(),
            "mandate": record.mandates.filter(revoked_date=None).first(),
            "collections": planning.coming(record, today=today),
            "refunds": record.refunds.filter(status__in=("requested", "approved", "sent")),
            "doubts": BankLine.objects.filter(place=BankLine.Place.DOUBT, contract=record),
            "marks": [
                (each, page_of(each))
                for rows in (record.social_statuses, record.stays, record.legal_cases)
                for each in rows.all()
            ],
        }


@admin.register(SocialStatus)
class SocialStatusAdmin(TrackedAdmin):
    @operation("Edit", needs=May.MANAGE_CONTRACTS, form=forms.SocialForm, prepare=editing)
    def edit(self, act: Act) -> Any:
        return store_spell(act.form.instance, today=act.today)

    @operation(
        _("Remove"), needs=May.MANAGE_CONTRACTS, help=_("For one that was entered by mistake.")
    )
    def remove(self, act: Act) -> Any:
        return store_spell(act.record, remove=True, today=act.today) or act.record.contract


class Removable:
    @operation(_("Remove"), needs=May.COLLECT_DEBTS, help=_("For one that was entered by mistake."))
    def remove(self, act: Act) -> Any:
        act.record.delete()
        return act.record.contract


@admin.register(Stay)
class StayAdmin(Removable, TrackedAdmin):
    @operation("Edit", needs=May.COLLECT_DEBTS, form=forms.StayForm, prepare=editing)
    def edit(self, act: Act) -> None:
        act.form.save()


@admin.register(LegalCase)
class LegalCaseAdmin(Removable, TrackedAdmin):
    pass
