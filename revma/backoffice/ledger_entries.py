"""The ledger's entries, by account and date."""

from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet, Sum
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from billing import ledger
from billing.models import LedgerEntry
from common.database import exact
from customers.models import Supply
from revma.backoffice.columns import TotalledAdmin, euros, supply_column
from revma.backoffice.desk import link
from revma.backoffice.filters import date_filter, state_filter

_SOURCES = {
    "bills": (_("Bills"), lambda rows: rows.filter(bill__isnull=False)),
    "payments": (_("Payments"), lambda rows: rows.filter(payment__isnull=False)),
    "remittances": (_("Remittances"), lambda rows: rows.filter(_touches(ledger.REMITTED))),
}


def _touches(account: str) -> Q:
    return Q(debit=account) | Q(credit=account)


class AccountFilter(admin.SimpleListFilter):
    title, parameter_name = _("Ledger account"), "account"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        # The supplies name the municipalities far sooner than the entries would.
        places = Supply.objects.exclude(municipality="").values_list("municipality", flat=True)
        municipal = {f"{ledger.MUNICIPALITY}:{place}" for place in places.distinct()}
        if (chosen := self.value() or "").startswith(f"{ledger.MUNICIPALITY}:"):
            municipal.add(chosen)
        return [(each, ledger.name_of(each)) for each in (*ledger.NAMES, *sorted(municipal))]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        account = self.value()
        return queryset.filter(_touches(account)) if account else queryset


@admin.register(LedgerEntry)
class LedgerEntryAdmin(TotalledAdmin):
    contract_path = "contract"
    list_display = ["date", "debited", "credited", "its_amount", supply_column, "document"]
    list_filter = [
        AccountFilter,
        date_filter("date"),
        state_filter("origin", _SOURCES, title=_("Comes from")),
    ]
    fields = ["date", "debited", "credited", "its_amount", "contract", "bill", "payment"]

    its_amount = euros("amount", _("Amount"))

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).prefetch_related("contract", "bill", "payment")

    def get_list_select_related(self, request: HttpRequest) -> list[str]:
        return []

    def totals(self, request: HttpRequest, rows: QuerySet[Any]) -> list[tuple[Any, Decimal]]:
        if not (account := request.GET.get(AccountFilter.parameter_name)):
            return super().totals(request, rows)
        sums = rows.aggregate(
            debits=Sum("amount", filter=Q(debit=account)),
            credits=Sum("amount", filter=Q(credit=account)),
        )
        debits, credits = exact(sums["debits"]), exact(sums["credits"])
        side = _("Debit balance") if debits >= credits else _("Credit balance")
        return [
            (_("Total debits"), debits),
            (_("Total credits"), credits),
            (side, abs(debits - credits)),
        ]

    @admin.display(description=_("Account debited"))
    def debited(self, entry: LedgerEntry) -> str:
        return ledger.name_of(entry.debit)

    @admin.display(description=_("Account credited"))
    def credited(self, entry: LedgerEntry) -> str:
        return ledger.name_of(entry.credit)

    @admin.display(description=_("Comes from"))
    def document(self, entry: LedgerEntry) -> str:
        if entry.payment:
            return link(entry.payment, entry.payment.get_method_display())
        return link(entry.bill)
