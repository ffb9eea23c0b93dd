"""Bank accounts, their statements and entries, and the queue of likely duplicates."""

from contextlib import suppress
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from billing import ledger
from billing.models import BankAccount, BankEntry, BankLine, BankStatement, Payment
from billing.payments.bank import deciding, striking, sums
from billing.payments.bank.lines import is_charge
from common import formats
from common.files import dates
from common.refusals import Refusal
from revma import fields
from revma.access.rights import May
from revma.backoffice.columns import RecordAdmin, TotalledAdmin, bank_words, euros, headed
from revma.backoffice.desk import Act, DeskAdmin, operation
from revma.backoffice.filters import date_filter, state_filter
from revma.backoffice.payment_forms import ClaimsForm, PayoutForm, ReasonForm
from revma.backoffice.placing import confirm_claims, doubted_charges
from revma.backoffice.sentences import said

Place, Doubt, State = BankLine.Place, BankLine.Doubt, BankStatement.State
_SHOWN = 50
_DIRECTION = state_filter(
    "direction",
    {
        "in": (_("Money in"), lambda rows: rows.filter(amount__gt=0)),
        "out": (_("Money out"), lambda rows: rows.filter(amount__lt=0)),
    },
    title=_("Kind"),
)


class NameForm(forms.Form):
    name = fields.text_field(100, label=_("Name"), required=False)


@admin.register(BankAccount)
class BankAccountAdmin(DeskAdmin):
    list_display = ["__str__", "number"]
    fields = ["name", "number"]

    @operation(
        _("Rename"),
        needs=May.MOVE_MONEY,
        form=NameForm,
        prepare=lambda account, today: {"initial": {"name": account.name}},
    )
    def rename(self, act: Act) -> str:
        act.record.name = act.data["name"] or ""
        act.record.save()
        return said(gettext("The account is now called %(name)s."), name=act.record)


def _doubts(statement: BankStatement) -> QuerySet[BankLine]:
    return BankLine.objects.filter(entry__statement=statement, place=Place.DOUBT).order_by("pk")


@admin.register(BankStatement)
class BankStatementAdmin(RecordAdmin):
    list_display = ["source", "account", "first_date", "last_date", "state"]
    list_select_related = ["account"]
    list_filter = ["state", "account", date_filter("last_date")]
    fields = [
        *("account", "source", "format", "its_id", "first_date", "last_date"),
        *("its_opening", "its_total", "its_closing", "state", "remark"),
    ]
    panel = "desk/panels/bank_statement.html"

    its_id = staticmethod(headed("name", _("The bank's number for it")))
    its_opening = euros("opening", _("opening balance"))
    its_total = euros("total", _("sum of its entries"))
    its_closing = euros("closing", _("closing balance"))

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
    def accept(self, act: Act) -> str:
        deciding.accept(act.record, **act.data)
        sentence = gettext("The statement is accepted, with a difference of %(amount)s.")
        return said(sentence, amount=act.record.unexplained)

    @operation(
        _("Its likely duplicates are all the same money"),
        needs=May.MOVE_MONEY,
        help=_("For a statement of days that another file has already brought."),
        when=lambda statement: _doubts(statement).exists(),
    )
    def all_same(self, act: Act) -> str:
        doubts = list(_doubts(act.record).filter(doubt__in=(Doubt.ALIKE, Doubt.DEBIT, Doubt.PAST)))
        deciding.decide_same(*doubts)
        sentence = ngettext(
            "%(count)s amount is taken as already in the books.",
            "%(count)s amounts are taken as already in the books.",
            len(doubts),
        )
        return said(sentence, count=len(doubts))

    @operation(
        _("Disregard its balances"),
        needs=May.MOVE_MONEY,
        form=ReasonForm,
        help=_("For one that the bank has replaced. Its entries stay in the books."),
        when=lambda statement: statement.state == State.ADDS_UP,
        mends=True,
    )
    def disregard(self, act: Act) -> str:
        deciding.disregard(act.record, **act.data)
        sentence = gettext("The balances of %(file)s no longer count in the reconciliation.")
        return said(sentence, file=act.record.source)

    @operation(
        _("Count its balances again"),
        needs=May.MOVE_MONEY,
        when=lambda each: (
            each.state in (State.ACCEPTED, State.DISREGARDED) and each.opening is not None
        ),
        mends=True,
    )
    def regard(self, act: Act) -> str:
        deciding.regard_again(act.record)
        sentence = gettext("The balances of %(file)s count in the reconciliation again.")
        return said(sentence, file=act.record.source)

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
    def strike(self, act: Act) -> str:
        count = act.record.entries.exclude(state=BankEntry.State.STRUCK).count()
        striking.strike_all(act.record, **act.data)
        sentence = ngettext(
            "%(count)s entry of %(file)s is struck out.",
            "%(count)s entries of %(file)s are struck out.",
            count,
        )
        return said(sentence, count=count, file=act.record.source)

    @operation(
        _("Restore all its entries"),
        needs=May.MOVE_MONEY,
        help=_("Money that another file has brought meanwhile is not booked again."),
        when=lambda statement: statement.entries.filter(state=BankEntry.State.STRUCK).exists(),
    )
    def restore(self, act: Act) -> str:
        count = act.record.entries.filter(state=BankEntry.State.STRUCK).count()
        striking.restore_all(act.record)
        sentence = ngettext(
            "%(count)s entry of %(file)s is restored.",
            "%(count)s entries of %(file)s are restored.",
            count,
        )
        return said(sentence, count=count, file=act.record.source)


class _DayFilter(admin.SimpleListFilter):
    """Only the reconciliation page sets it, so the one day chosen is all that it offers."""

    title, parameter_name = _("Booked on"), "day"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        with suppress(Refusal):
            return [(self.value() or "", formats.day(dates.day(self.value())))]
        return []

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return (
            queryset.filter(booking_date=dates.day(self.value())) if self.has_output() else queryset
        )


class _AccountFilter(admin.SimpleListFilter):
    title, parameter_name = _("bank account"), "account"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(each.key, str(each)) for each in BankAccount.objects.order_by("pk")]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset.filter(account=self.value()) if self.value() else queryset


@admin.register(BankEntry)
class BankEntryAdmin(TotalledAdmin):
    list_display = ["value_date", "its_amount", "state", "its_text", "source"]
    list_filter = ["state", _DIRECTION, _AccountFilter, date_filter("value_date"), _DayFilter]
    search_fields = ["=reference", "text"]
    search_help_text: Any = _("The bank's reference, or words of its text")
    fields = [
        *("value_date", "booking_date", "its_amount", "state", "its_text", "reference"),
        *("parts", "statement", "source", "format"),
    ]
    panel = "desk/panels/bank_entry.html"

    its_text = bank_words("text", _("text"))
    its_amount = euros("amount", _("Amount"))

    def panel_context(self, request: HttpRequest, record: BankEntry) -> dict[str, Any]:
        return {"lines": record.lines.order_by("pk")[:200]}

    @operation(
        _("Strike out"),
        needs=May.MOVE_MONEY,
        help=_("For a duplicate, or money that the bank never booked. It leaves the books."),
        when=lambda entry: entry.state not in (BankEntry.State.STRUCK, BankEntry.State.NOT_BOOKED),
        mends=True,
    )
    def strike(self, act: Act) -> str:
        striking.strike(act.record)
        sentence = gettext("The entry of %(amount)s on %(date)s is struck out.")
        return said(sentence, amount=act.record.amount, date=act.record.value_date)

    @operation(
        _("Restore"),
        needs=May.MOVE_MONEY,
        help=_("It is booked as if it had just come. A sum comes back whole, for you to place."),
        when=lambda entry: entry.state == BankEntry.State.STRUCK,
    )
    def restore(self, act: Act) -> str:
        striking.restore(act.record)
        sentence = gettext("The entry of %(amount)s on %(date)s is restored.")
        return said(sentence, amount=act.record.amount, date=act.record.value_date)


def _left_alone(line: BankLine) -> bool:
    return line.place == Place.OUTGOING and line.amount < 0 and not is_charge(line)


def _awaits(clearing: str) -> bool:
    return Payment.objects.filter(awaited=True, clearing=clearing).exists()


@admin.register(BankLine)
class BankLineAdmin(RecordAdmin):
    list_display = ["date", "its_amount", "place", "payer", "its_text", "source"]
    list_filter = ["place", _DIRECTION, date_filter("date")]
    fields = ["entry", "payment", "reference", "end_to_end_id", "place"]
    panel = "desk/panels/bank_line.html"

    its_text = bank_words("text", _("text"))
    its_amount = euros("amount", _("Amount"))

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
        bulk=True,
    )
    def same(self, act: Act) -> str:
        deciding.decide_same(act.record)
        sentence = gettext("%(amount)s of %(date)s is taken as already in the books.")
        return said(sentence, amount=act.record.amount, date=act.record.date)

    @operation(
        _("It is new money"),
        needs=May.MOVE_MONEY,
        help=_("It is booked from its own date. If that proves wrong, strike out its entry."),
        when=deciding.can_be_new,
        bulk=True,
    )
    def new(self, act: Act) -> str:
        deciding.decide_new(act.record)
        sentence = gettext("%(amount)s of %(date)s is booked as new money.")
        return said(sentence, amount=act.record.amount, date=act.record.date)

    @operation(
        _("It is a customer's payment, returned"),
        needs=May.MOVE_MONEY,
        help=_("It undoes the payment that it names, or else waits to be matched."),
        when=_left_alone,
    )
    def returned(self, act: Act) -> Any:
        payment = deciding.treat_as_return(act.record)
        if payment and payment.contract:
            sentence = gettext(
                "%(amount)s is booked as a return, and undoes a payment of %(supply)s."
            )
            return said(sentence, amount=-act.record.amount, supply=payment.contract), payment
        sentence = gettext("%(amount)s is booked as a return that is on no contract yet.")
        return said(sentence, amount=-act.record.amount), payment

    @operation(
        _("It is our refunds"),
        needs=May.MOVE_MONEY,
        form=ClaimsForm,
        prepare=lambda line, today: {"line": line},
        when=lambda line: _left_alone(line) and _awaits(ledger.OUTGOING_CLEARING),
        doubts=doubted_charges,
    )
    def refunds(self, act: Act) -> str:
        return confirm_claims(act.record, act)

    @operation(
        _("It is what the gateway took back"),
        needs=May.MOVE_MONEY,
        form=PayoutForm,
        help=_("For days on which refunds and chargebacks came to more than the takings."),
        when=lambda line: _left_alone(line) and _awaits(ledger.GATEWAY_CLEARING),
        doubts=doubted_charges,
    )
    def payout(self, act: Act) -> str:
        return confirm_claims(act.record, act)
