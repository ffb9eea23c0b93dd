"""Customers' requests, and corrections."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.admin.models import LogEntry
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from billing.cases import LONGEST_WAIT_MONTHS, answer_case, book_meter_test, withdraw_case
from billing.corrections.applying import IN_PROGRESS, decide, examine_again, go_on
from billing.corrections.finding import open_correction
from billing.corrections.opening import with_problems
from billing.models import Case, Correction
from common import formats
from common.database import sum_money
from common.periods import add_months
from common.reasons import reason_in_words
from common.refusals import Refusal
from revma import fields
from revma.access.rights import May
from revma.backoffice import doubts
from revma.backoffice.columns import RecordAdmin, customer_column, headed, supply_column, unbroken
from revma.backoffice.desk import Act, TrackedAdmin, operation
from revma.backoffice.filters import date_filter, state_filter
from revma.backoffice.finding import request_number
from revma.backoffice.links import list_of
from revma.backoffice.sentences import long_ago, said
from revma.models import Upload

_USUAL_TEST_FEE = Decimal(200)
_CASE_STATES = {
    "open": (_("To answer"), lambda rows: rows.filter(answered_date=None)),
    "late": (
        _("Past their deadline"),
        lambda rows: rows.filter(answered_date=None, answer_by_date__lt=timezone.localdate()),
    ),
    "answered": (_("Answered or withdrawn"), lambda rows: rows.exclude(answered_date=None)),
}


class AnswerForm(forms.Form):
    own_template = "desk/parts/answering.html"

    answer = fields.long_text_field(label=_("The answer, as the customer will read it"))


class TestResultForm(AnswerForm):
    meter_accurate = forms.BooleanField(
        label=_("What the test showed"),
        widget=forms.RadioSelect(
            choices=[(True, _("The meter proved accurate")), (False, _("The meter proved faulty"))]
        ),
    )
    fee = fields.money_field(
        label=_("The test's fee before VAT, €"),
        required=False,
        help_text=_("Charged only if it was accurate."),
    )

    def full_clean(self) -> None:
        # The page asks for one of the two, and "faulty" is an answer although it is false.
        self.fields["meter_accurate"].required = False
        super().full_clean()
        self.fields["meter_accurate"].required = True


class TestDateForm(forms.Form):
    test_date = fields.day_field(label=_("Test date"))


class ReasonForm(forms.Form):
    reason = fields.text_field(300, label=_("Reason, as customers will read it"))


class ExamineForm(ReasonForm):
    from_date = fields.day_field(label=_("Bills issued from"))


class RemedyForm(ReasonForm):
    remedy = forms.ChoiceField(
        label=_("How"), choices=Correction.Remedy.choices, widget=forms.RadioSelect
    )


def _open_test(case: Case) -> bool:
    return case.kind == Case.Kind.METER_TEST and not case.answered_date


def _odd_test_date(act: Act) -> Iterator[str]:
    day, opened_date = act.data["test_date"], act.record.opened_date
    # Any other is refused.
    if opened_date <= day <= add_months(act.today, LONGEST_WAIT_MONTHS):
        back = min(7, (act.today - opened_date).days)
        yield from doubts.far_day(day, today=act.today, back=back, ahead=90)


def _odd_result(act: Act) -> Iterator[str]:
    if act.data["meter_accurate"]:
        fee = act.data["fee"]
        yield from doubts.outside(
            _("The test's fee"), fee, high=_USUAL_TEST_FEE, write=formats.euros
        )
    elif act.data["fee"]:
        yield gettext(
            "You gave a fee, but did not tick that the meter proved accurate. "
            "It will be recorded as faulty, with no fee."
        )
    if (booked := act.record.test_date) and booked > act.today:
        yield said(gettext("The test is booked for %(date)s, which is still to come."), date=booked)


def _ready(correction: Correction) -> bool:
    return correction.status == Correction.Status.READY


def _binds(correction: Correction) -> bool:
    return correction.scope.filter(binding=True).exists()


@admin.register(Case)
class CaseAdmin(RecordAdmin, TrackedAdmin):
    contract_path = "contract"
    list_display = [
        *("number", "kind", supply_column, customer_column),
        headed("opened_date", _("Date")),
        headed("answer_by_date", _("Deadline")),
        headed("answered_date", _("Answered")),
    ]
    list_select_related = ["contract__customer"]
    list_filter = [
        state_filter("state", _CASE_STATES),
        "kind",
        date_filter("opened_date", title=_("Date")),
    ]
    fields = [
        *("contract", "holder", "kind", "bill"),
        *("text", "opened_date", "answer_by_date", "test_date"),
        *("meter_accurate", "answer", "answered_date", "pay_by_date"),
    ]

    @admin.display(description=_("Number"), ordering="pk")
    def number(self, case: Case) -> str:
        return unbroken(case.number)

    def get_search_results(
        self, request: HttpRequest, queryset: Any, search_term: str
    ) -> tuple[Any, bool]:
        if number := request_number(search_term):
            return queryset.filter(pk=number), False
        return super().get_search_results(request, queryset, search_term)

    @operation(
        _("Answer"),
        needs=May.ANSWER_REQUESTS,
        form=AnswerForm,
        help=_(
            "The answer names the Ombudsman. "
            "For an objection it also lists payments and use, and gives a deadline."
        ),
        when=lambda case: not case.answered_date and not _open_test(case),
    )
    def reply(self, act: Act) -> str:
        case = act.record
        answer_case(case, today=act.today, **act.data)
        if case.pay_by_date:
            sentence = gettext(
                "Request %(number)s is answered. The customer has until %(date)s to pay."
            )
            return said(sentence, number=case, date=case.pay_by_date)
        return said(
            gettext("Request %(number)s is answered, and the customer is told."), number=case
        )

    @operation(
        _("Record that it is withdrawn"),
        needs=May.SEND_REQUESTS,
        when=lambda case: not case.answered_date,
    )
    def withdraw(self, act: Act) -> str:
        withdraw_case(act.record, today=act.today)
        return said(gettext("Request %(number)s is closed as withdrawn."), number=act.record)

    @operation(
        _("Book the test"),
        needs=May.ANSWER_REQUESTS,
        form=TestDateForm,
        help=_("Enter the day that the operator gave. The customer is told."),
        when=_open_test,
        doubts=_odd_test_date,
    )
    def book(self, act: Act) -> str:
        book_meter_test(act.record, today=act.today, **act.data)
        sentence = gettext("The test is booked for %(date)s, and the customer is told.")
        return said(sentence, date=act.data["test_date"])

    @operation(
        _("Record the result"),
        needs=May.ANSWER_REQUESTS,
        form=TestResultForm,
        when=_open_test,
        doubts=_odd_result,
    )
    def result(self, act: Act) -> str:
        answer_case(act.record, today=act.today, **act.data)
        if not act.data["meter_accurate"]:
            return gettext(
                "The meter is recorded as faulty. The customer pays nothing for the test."
            )
        if not act.data["fee"]:
            return gettext("The meter is recorded as accurate, with no fee.")
        sentence = gettext(
            "The meter is recorded as accurate. The next bill charges %(fee)s and VAT."
        )
        return said(sentence, fee=act.data["fee"])


def _where_it_came_from(correction: Correction) -> list[tuple[str, str]]:
    def of_that_day(model: Any, field: str) -> str:
        days = (f"{field}_from", f"{field}_to")
        return list_of(model, **dict.fromkeys(days, correction.opened_date))

    return [
        (gettext("That day's actions, with their values"), of_that_day(LogEntry, "action_time")),
        (gettext("That day's imports"), of_that_day(Upload, "uploaded_at")),
    ]


@admin.register(Correction)
class CorrectionAdmin(RecordAdmin):
    contract_path = "contract"
    list_display = ["why", headed("opened_date", _("Date")), supply_column, "status", "remedy"]
    list_select_related = ["contract"]
    list_filter = [
        "status",
        state_filter("problem", {"unpriced": (_("Some bills could not be priced"), with_problems)}),
        date_filter("opened_date", title=_("Date")),
    ]
    fields = ["why", "from_date", "contract", "status", "remedy", "opened_date", "decided_by"]
    panel = "desk/panels/correction.html"

    @admin.display(description=_("Reason"))
    def why(self, correction: Correction) -> str:
        return reason_in_words(correction.reason)

    def panel_context(self, request: HttpRequest, record: Correction) -> dict[str, Any]:
        return {
            "working": record.status in IN_PROGRESS,
            "binds": _binds(record),
            "causes": _where_it_came_from(record),
            "count": record.touched.count(),
            "difference": sum_money(record.touched.all(), "difference"),
            "touched": record.touched.select_related("contract").order_by("-problem", "pk")[:200],
        }

    @operation(
        _("Check issued bills"),
        needs=May.CORRECT_BILLS,
        form=ExamineForm,
        on_list=True,
        help=_("Prices the bills again on today's figures, and lists those that differ."),
        doubts=lambda act: long_ago(act.data["from_date"], today=act.today, back=366),
    )
    def examine(self, act: Act) -> Any:
        if (day := act.data["from_date"]) > act.today:
            raise Refusal(gettext("The date is in the future."), field="from_date")
        if not (correction := open_correction(today=act.today, **act.data)):
            return gettext("No bill was issued from that day.")
        sentence = gettext(
            "The bills issued from %(date)s are being checked. None changes until you decide."
        )
        return said(sentence, date=day), correction

    @operation(
        _("Put the bills right"),
        needs=May.CORRECT_BILLS,
        form=RemedyForm,
        prepare=lambda c, today: {"initial": {"reason": reason_in_words(c.reason)}},
        when=_ready,
    )
    def apply(self, act: Act) -> str:
        touched = act.record.touched.filter(applied=False, problem="")
        count, difference = touched.count(), sum_money(touched, "difference")
        decide(act.record, by=act.user, **act.data)
        if act.data["remedy"] == Correction.Remedy.REISSUE:
            sentence = ngettext(
                "The bills of %(count)s contract are being reissued. The difference is %(amount)s.",
                "The bills of %(count)s contracts are being reissued. "
                "The difference is %(amount)s.",
                count,
            )
        else:
            sentence = ngettext(
                "A difference of %(amount)s goes on the next bill of %(count)s contract.",
                "A difference of %(amount)s goes on the next bills of %(count)s contracts.",
                count,
            )
        return said(sentence, count=count, amount=difference)

    @operation(
        _("Leave the bills as they are"),
        needs=May.CORRECT_BILLS,
        when=lambda c: _ready(c) and not _binds(c),
        bulk=True,
    )
    def dismiss(self, act: Act) -> str:
        decide(act.record, remedy=None, by=act.user)
        sentence = gettext(
            "The bills stay as they are. A difference of %(amount)s is not put right."
        )
        return said(
            sentence, amount=sum_money(act.record.touched.filter(applied=False), "difference")
        )

    @operation(
        _("Look at the bills again"),
        needs=May.CORRECT_BILLS,
        help=_(
            "Prices them on today's figures: after a dismissal, or once a missing figure has come."
        ),
        when=lambda correction: correction.status not in IN_PROGRESS,
        bulk=True,
    )
    def reopen(self, act: Act) -> str:
        examine_again(act.record)
        sentence = gettext(
            "The bills issued from %(date)s are being checked. None changes until you decide."
        )
        return said(sentence, date=act.record.from_date)

    @operation(
        _("Try again"),
        needs=May.CORRECT_BILLS,
        help=_("Trying again goes on from where it stopped."),
        when=lambda correction: correction.status == Correction.Status.FAILED,
    )
    def retry(self, act: Act) -> str:
        go_on(act.record)
        return gettext("The correction goes on from where it stopped.")
