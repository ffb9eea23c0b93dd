"""Bank accounts, their statements and entries, and the queue of likely duplicates."""

from contextlib import suppress
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing import ledger
from billing.models import BankAccount, BankEntry, BankLine, BankStatement, Payment
from billing.payments.bank import deciding, striking, sums
from billing.payments.bank.lines import is_charge
from common import formats
from common.files import dates
from common.money import ZERO
from common.refusals import Refusal
from revma import fields
from revma.access.rights import May
from revma.backoffice.desk import Act, DeskAdmin, euros_column, operation
from revma.backoffice.payment_forms import ClaimsForm, PayoutForm, ReasonForm

Place, Doubt, State = BankLine.Place, BankLine.Doubt, BankStatement.State
_SHOWN = 50


class NameForm(forms.Form):
    name = fields.text_field(100, label=_("Name"), required=False)


@admin.register(BankAccount)
class BankAccountAdmin(DeskAdmin):
    list_display = ["__str__", "number"]

    @operation(
        _("Rename"),
        needs=May.MOVE_MONEY,
        form=NameForm,
        prepare=lambda account, today: {"initial": {"name": account.name}},
    )
    def rename(self, act: Act) -> None:
        act.record.name = act.data["name"] or ""
        act.record.save()


def _doubts(statement: BankStatement) -> QuerySet[BankLine]:
    return BankLine.objects.filter(entry__statement=statement, place=Place.DOUBT).order_by("pk")


@admin.register(BankStatement)
class BankStatementAdmin(DeskAdmin):
    list_display = ["source", "account", "first_date", "last_date", "state"]
    list_select_related = ["account"]
    list_filter = ["state"]
    panel = "desk/panels/bank_statement.html"

    def panel_context(self, request: HttpRequest, record: BankStatement) -> dict[str, Any]:
        return {"entries": record.entries.order_by("pk")[:_SHOWN], "count": record.entries.count()}

    @operation(
        _("Accept"),
        needs=May.MOVE_MONEY,
        form=ReasonForm,
        help=_(
            "Its entries are in the books. If some are missing, import the whole statement too."
        ),
        when=lambda statement: statement.state == State.WAITING,
    )
    def accept(self, act: Act) -> None:
        deciding.accept(act.record, **act.data)

    @operation(
        _("Its likely duplicates are all the same money"),
        needs=May.MOVE_MONEY,
        help=_("For a statement of days that another file has already brought."),
        when=lambda statement: _doubts(statement).exists(),
    )
    def all_same(self, act: Act) -> str:
        doubts = list(_doubts(act.record).filter(doubt__in=(Doubt.ALIKE, Doubt.DEBIT, Doubt.PAST)))
        deciding.decide_same(*doubts)
        return gettext("Decided: %(count)s.") % {"count": len(doubts)}

    @operation(
        _("Disregard its balances"),
        needs=May.MOVE_MONEY,
        form=ReasonForm,
        help=_("For one that the bank has replaced. Its entries stay in the books."),
        when=lambda statement: statement.state == State.ADDS_UP,
        mends=True,
    )
    def disregard(self, act: Act) -> None:
        deciding.disregard(act.record, **act.data)

    @operation(
        _("Count its balances again"),
        needs=May.MOVE_MONEY,
        when=lambda each: (
            each.state in (State.ACCEPTED, State.DISREGARDED) and each.opening is not None
        ),
        mends=True,
    )
    def regard(self, act: Act) -> None:
        deciding.regard_again(act.record)

    @operation(
        _("Strike out all its entries"),
        needs=May.MOVE_MONEY,
        form=ReasonForm,
        help=_(
            "For a file imported by mistake. Its payments leave the books, and customers are told."
        ),
        when=lambda statement: statement.entries.exclude(state=BankEntry.State.STRUCK).exists(),
        mends=True,
    )
    def strike(self, act: Act) -> None:
        striking.strike_all(act.record, **act.data)

    @operation(
        _("Restore all its entries"),
        needs=May.MOVE_MONEY,
        help=_("Money that another file has brought meanwhile is not booked again."),
        when=lambda statement: statement.entries.filter(state=BankEntry.State.STRUCK).exists(),
    )
    def restore(self, act: Act) -> None:
        striking.restore_all(act.record)


class _DayFilter(admin.SimpleListFilter):
    """Only the reconciliation page sets it, so the one day chosen is all that it offers."""

    title, parameter_name = _("Date"), "day"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        with suppress(Refusal):
            return [(self.value() or "", formats.day(dates.day(self.value())))]
        return []

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return (
            queryset.filter(booking_date=dates.day(self.value())) if self.has_output() else queryset
        )


@admin.register(BankEntry)
class BankEntryAdmin(DeskAdmin):
    list_display = ["value_date", euros_column("amount"), "state", "text", "source"]
    list_filter = ["state", _DayFilter]
    search_fields = ["=reference"]
    panel = "desk/panels/bank_entry.html"

    def panel_context(self, request: HttpRequest, record: BankEntry) -> dict[str, Any]:
        return {"lines": record.lines.order_by("pk")[:200]}

    @operation(
        _("Strike out"),
        needs=May.MOVE_MONEY,
        help=_("For a duplicate, or money that the bank never booked. It leaves the books."),
        when=lambda entry: entry.state not in (BankEntry.State.STRUCK, BankEntry.State.NOT_BOOKED),
        mends=True,
    )
    def strike(self, act: Act) -> None:
        striking.strike(act.record)

    @operation(
        _("Restore"),
        needs=May.MOVE_MONEY,
        help=_("It is booked as if it had just come. A sum comes back whole, for you to place."),
        when=lambda entry: entry.state == BankEntry.State.STRUCK,
    )
    def restore(self, act: Act) -> None:
        striking.restore(act.record)


def _left_alone(line: BankLine) -> bool:
    return line.place == Place.OUTGOING and line.amount < 0 and not is_charge(line)


def _awaits(clearing: str) -> bool:
    return Payment.objects.filter(awaited=True, clearing=clearing).exists()


@admin.register(BankLine)
class BankLineAdmin(DeskAdmin):
    list_display = ["date", euros_column("amount"), "place", "payer", "text", "source"]
    list_filter = ["place"]
    fields = ["entry", "payment", "reference", "end_to_end_id", "place"]
    panel = "desk/panels/bank_line.html"

    def panel_context(self, request: HttpRequest, record: BankLine) -> dict[str, Any]:
        details = sums.details_of(record)
        others = [*details.lines[:_SHOWN], *filter(None, [record.like])]
        payments = [
            *details.payments[:_SHOWN],
            *filter(None, [None if record.like else record.payment]),
        ]
        return {"lines": [record], "others": others, "payments": payments}

    @operation(
        _("It is the same money"),
        needs=May.MOVE_MONEY,
        help=_("Nothing more is booked to the customer. You can still book it as new later."),
        when=lambda line: line.place == Place.DOUBT,
    )
    def same(self, act: Act) -> None:
        deciding.decide_same(act.record)

    @operation(
        _("It is new money"),
        needs=May.MOVE_MONEY,
        help=_("It is booked from its own date. If that proves wrong, strike out its entry."),
        when=deciding.can_be_new,
    )
    def new(self, act: Act) -> None:
        deciding.decide_new(act.record)

    @operation(
        _("It is a customer's payment, returned"),
        needs=May.MOVE_MONEY,
        help=_("It undoes the payment that it names, or else waits to be matched."),
        when=_left_alone,
    )
    def returned(self, act: Act) -> Any:
        return deciding.treat_as_return(act.record)

    @operation(
        _("It is our refunds"),
        needs=May.MOVE_MONEY,
        form=ClaimsForm,
        prepare=lambda line, today: {"line": line},
        when=lambda line: _left_alone(line) and _awaits(ledger.OUTGOING_CLEARING),
    )
    def refunds(self, act: Act) -> None:
        deciding.confirm_claims(act.record, act.form.claims, charges=act.data["charges"] or ZERO)

    @operation(
        _("It is what the gateway took back"),
        needs=May.MOVE_MONEY,
        form=PayoutForm,
        help=_("For days on which refunds and chargebacks came to more than the takings."),
        when=lambda line: _left_alone(line) and _awaits(ledger.GATEWAY_CLEARING),
    )
    def payout(self, act: Act) -> None:
        deciding.confirm_claims(act.record, act.form.claims, charges=act.data["charges"] or ZERO)
