"""The list of contracts, a contract's page, and the marks that it can carry."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.deposits.refunds import with_balance
from billing.models import LegalCase, Stay
from customers.figures.editing import store_spell
from customers.models import Contract, SocialStatus
from revma.access.rights import May
from revma.backoffice import contract_doubts as doubts
from revma.backoffice import contract_filters, contract_menus, contract_page
from revma.backoffice import contract_forms as forms
from revma.backoffice.columns import ProgrammeFilter, customer_column, euros, supply_column
from revma.backoffice.contract_mending import MendingOperations
from revma.backoffice.contract_money import MoneyOperations, stay_saved
from revma.backoffice.contract_papers import PaperOperations
from revma.backoffice.contract_service import ServiceOperations
from revma.backoffice.desk import Act, TrackedAdmin, editing, euros_column, operation
from revma.backoffice.filters import date_filter
from revma.backoffice.notes import NoteOperations
from revma.backoffice.refunds import RefundOperations
from revma.backoffice.sentences import said
from revma.backoffice.supplies import SupplyAdmin  # noqa: F401  (importable here since format 1)
from revma.backoffice.takeover import IncomingOperations
from revma.backoffice.viewing import ViewingOperations

_WHILE_INCOMING = ("discard", "add_reading", "exchange", "pay", "add_note")


@admin.register(Contract)
class ContractAdmin(
    NoteOperations,
    MoneyOperations,
    RefundOperations,
    ServiceOperations,
    MendingOperations,
    IncomingOperations,
    PaperOperations,
    ViewingOperations,
    TrackedAdmin,
):
    contract_path = "pk"
    list_display = [
        *("supply_number", "customer", "phone", "state", "start_date", "end_date"),
        euros_column("balance", _("Balance")),
    ]
    list_select_related = ["customer"]
    list_filter = [
        *(contract_filters.STATES, contract_filters.DEBTS, ProgrammeFilter),
        *("use", "vulnerable", date_filter("start_date"), date_filter("end_date")),
    ]
    fields = [
        *("customer", "supply", "payment_code", "use", "vulnerable", "signed_date", "start_date"),
        *("leave_date", "end_date", "first_deposit_shown", "deposit_required_shown"),
    ]
    change_form_template = "desk/contract.html"

    first_deposit_shown = euros("first_deposit", _("First deposit"))
    deposit_required_shown = euros("deposit_required", _("Deposit required"))

    def get_queryset(self, request: HttpRequest) -> Any:
        return with_balance(super().get_queryset(request), on=timezone.localdate())

    @admin.display(description=_("Phone"))
    def phone(self, contract: Contract) -> str:
        return contract.customer.phone

    @admin.display(description=_("State"))
    def state(self, contract: Contract) -> str:
        return contract_page.state_of(contract)

    def offers(self, name: str, record: Contract | None) -> bool:
        return not (record and record.is_incoming) or name in _WHILE_INCOMING

    def menu_of(self, name: str, record: Contract) -> Any:
        if name in contract_menus.buttons_of(record):
            return None
        return contract_menus.menu_holding(name) or super().menu_of(name, record)

    def panel_context(self, request: HttpRequest, record: Contract) -> dict[str, Any]:
        return contract_page.context(request, record, today=timezone.localdate())


class MarkAdmin(TrackedAdmin):
    contract_path = "contract"
    list_display = ["__str__", supply_column, customer_column]
    list_select_related = ["contract__customer"]


@admin.register(SocialStatus)
class SocialStatusAdmin(MarkAdmin):
    @operation(
        _("Edit"),
        needs=May.MANAGE_CONTRACTS,
        form=forms.SocialForm,
        prepare=editing,
        doubts=doubts.on_social,
    )
    def edit(self, act: Act) -> Any:
        spell = act.form.instance
        return said(_("Saved: %(what)s."), what=spell), store_spell(spell, today=act.today)

    @operation(
        _("Remove"), needs=May.MANAGE_CONTRACTS, help=_("For one that was entered by mistake.")
    )
    def remove(self, act: Act) -> Any:
        correction = store_spell(act.record, remove=True, today=act.today)
        return said(_("Removed: %(what)s."), what=act.record), correction or act.record.contract


class Removable:
    @operation(_("Remove"), needs=May.COLLECT_DEBTS, help=_("For one that was entered by mistake."))
    def remove(self, act: Act) -> Any:
        act.record.delete()
        return said(_("Removed: %(what)s."), what=act.record), act.record.contract


@admin.register(Stay)
class StayAdmin(Removable, MarkAdmin):
    list_display = [*MarkAdmin.list_display, "from_date", "until_date"]

    @operation(
        _("Edit"),
        needs=May.COLLECT_DEBTS,
        form=forms.StayForm,
        prepare=editing,
        doubts=doubts.on_stay,
    )
    def edit(self, act: Act) -> str:
        return stay_saved(act.form.save())


@admin.register(LegalCase)
class LegalCaseAdmin(Removable, MarkAdmin):
    pass
