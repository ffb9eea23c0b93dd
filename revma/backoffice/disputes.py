"""Customers' requests, and corrections."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from billing.cases import answer_case, book_meter_test, withdraw_case
from billing.corrections.applying import IN_PROGRESS, decide, examine_again, go_on
from billing.corrections.finding import open_correction
from billing.corrections.opening import with_problems
from billing.models import Case, Correction
from common.database import sum_money
from revma import fields
from revma.access.rights import May
from revma.backoffice.desk import Act, DeskAdmin, TrackedAdmin, operation, state_filter


class AnswerForm(forms.Form):
    answer = fields.long_text_field()


class TestResultForm(AnswerForm):
    meter_accurate = forms.BooleanField(label="The meter proved accurate", required=False)
    fee = fields.money_field(
        label="The test's fee before VAT, €",
        required=False,
        help_text="Charged only if it was accurate.",
    )


class TestDateForm(forms.Form):
    test_date = fields.day_field()


class ReasonForm(forms.Form):
    reason = fields.text_field(300, label="Reason, as customers will read it")


class ExamineForm(ReasonForm):
    from_date = fields.day_field(label="Bills issued from")


class RemedyForm(ReasonForm):
    remedy = forms.ChoiceField(choices=Correction.Remedy.choices, widget=forms.RadioSelect)


def _open_test(case: Case) -> bool:
    return case.kind == Case.Kind.METER_TEST and not case.answered_date


def _ready(correction: Correction) -> bool:
    return correction.status == Correction.Status.READY


def _binds(correction: Correction) -> bool:
    return correction.scope.filter(binding=True).exists()


@admin.register(Case)
class CaseAdmin(TrackedAdmin):
    contract_path = "contract"
    list_display = ["number", "kind", "contract", "opened_date", "answer_by_date", "answered_date"]
    list_select_related = ["contract"]
    list_filter = [
        state_filter(
            "state", {"open": ("To answer", lambda rows: rows.filter(answered_date=None))}
        ),
        "kind",
    ]

    @operation(
        "Answer",
        needs=May.ANSWER_REQUESTS,
        form=AnswerForm,
        when=lambda case: not case.answered_date and not _open_test(case),
    )
    def reply(self, act: Act) -> None:
        """The answer names the Ombudsman.

        For an objection it also lists payments and use, and gives a deadline.
        """
        answer_case(act.record, today=act.today, **act.data)

    @operation(
        _("Record that it is withdrawn"),
        needs=May.SEND_REQUESTS,
        when=lambda case: not case.answered_date,
    )
    def withdraw(self, act: Act) -> None:
        withdraw_case(act.record, today=act.today)

    @operation("Book the test", needs=May.ANSWER_REQUESTS, form=TestDateForm, when=_open_test)
    def book(self, act: Act) -> None:
        book_meter_test(act.record, **act.data)

    @operation("Record the result", needs=May.ANSWER_REQUESTS, form=TestResultForm, when=_open_test)
    def result(self, act: Act) -> None:
        answer_case(act.record, today=act.today, **act.data)


@admin.register(Correction)
class CorrectionAdmin(DeskAdmin):
    list_display = ["reason", "opened_date", "contract", "status"]
    list_select_related = ["contract"]
    list_filter = [
        "status",
        state_filter("problem", {"unpriced": (_("Some bills could not be priced"), with_problems)}),
    ]
    exclude = ["examined_until"]
    panel = "desk/panels/correction.html"

    def panel_context(self, request: HttpRequest, record: Correction) -> dict[str, Any]:
        return {
            "working": record.status in IN_PROGRESS,
            "binds": _binds(record),
            "count": record.touched.count(),
            "difference": sum_money(record.touched.all(), "difference"),
            "touched": record.touched.select_related("contract").order_by("-problem", "pk")[:200],
        }

    @operation("Check issued bills", needs=May.CORRECT_BILLS, form=ExamineForm, on_list=True)
    def examine(self, act: Act) -> Any:
        """Prices the bills again on today's figures, and lists those that differ."""
        return open_correction(today=act.today, **act.data) or "No bill was issued from that day."

    @operation(
        "Put the bills right",
        needs=May.CORRECT_BILLS,
        form=RemedyForm,
        prepare=lambda c, today: {"initial": {"reason": c.reason}},
        when=_ready,
    )
    def apply(self, act: Act) -> None:
        decide(act.record, by=act.user, **act.data)

    @operation(
        "Leave the bills as they are",
        needs=May.CORRECT_BILLS,
        when=lambda c: _ready(c) and not _binds(c),
    )
    def dismiss(self, act: Act) -> None:
        decide(act.record, remedy=None, by=act.user)

    @operation(
        _("Look at the bills again"),
        needs=May.CORRECT_BILLS,
        help=_(
            "Prices them on today's figures: after a dismissal, or once a missing figure has come."
        ),
        when=lambda correction: correction.status not in IN_PROGRESS,
    )
    def reopen(self, act: Act) -> None:
        examine_again(act.record)

    @operation(
        _("Try again"),
        needs=May.CORRECT_BILLS,
        help=_("Trying again goes on from where it stopped."),
        when=lambda correction: correction.status == Correction.Status.FAILED,
    )
    def retry(self, act: Act) -> None:
        go_on(act.record)
