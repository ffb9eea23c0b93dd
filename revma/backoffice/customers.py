"""One page for a customer, with a timeline."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext, gettext_lazy
from django.utils.translation import gettext as _

from billing import models as billing
from billing import privacy
from billing.deposits.refunds import with_balance
from billing.documents.printable import unprintable_in, with_unprintable_details
from common import formats
from customers import access, handover
from customers.consents import record_consent
from customers.mail import notices
from customers.models import Consent, Customer, Notice, Reading
from revma import fields
from revma.access.powers import powers_of, require
from revma.access.rights import May
from revma.backoffice.desk import (
    Act,
    DeskAdmin,
    TrackedAdmin,
    editing,
    operation,
    page_of,
    state_filter,
)
from revma.downloads import download

TIMELINE_LENGTH = 60
_TO_STAFF = (Consent.Source.PHONE, Consent.Source.SHOP, Consent.Source.WRITING)


class Event(NamedTuple):
    date: date
    text: str
    url: str
    supply: str
    amount: Decimal | None = None


class CustomerForm(forms.ModelForm):
    class Meta:
        model = Customer
        fields = ["name", "email", "phone", "postal_address", "language", "paper"]
        labels = {"paper": "Bills on paper"}


class CloseLoginsForm(forms.Form):
    address_lost = forms.BooleanField(
        label=gettext_lazy("Also remove the e-mail address, and send bills on paper"),
        help_text=gettext_lazy("If it stays, whoever reads that mailbox can activate it again."),
        initial=True,
        required=False,
    )


class ConsentForm(forms.Form):
    purpose = forms.ChoiceField(label=gettext_lazy("Consent to"), choices=Consent.Purpose.choices)
    given = forms.TypedChoiceField(
        label=gettext_lazy("The customer"),
        choices=[
            ("", "–"),
            ("yes", gettext_lazy("Agrees")),
            ("no", gettext_lazy("Refuses or withdraws")),
        ],
        coerce=lambda answer: answer == "yes",
    )
    source = forms.ChoiceField(
        label=gettext_lazy("How they told us"),
        choices=[(each.value, each.label) for each in _TO_STAFF],
    )
    decided_date = fields.day_field(label=gettext_lazy("Date"))


@admin.register(Customer)
class CustomerAdmin(TrackedAdmin):
    contract_path = "contracts"
    list_display = ["name", "tax_id", "email", "phone"]
    list_filter = [
        state_filter(
            "problem",
            {"unprintable": (gettext_lazy("Cannot be printed"), with_unprintable_details)},
        )
    ]
    fields = [
        "name",
        "tax_id",
        "email",
        "phone",
        "postal_address",
        "language",
        "paper",
        "erased_date",
    ]
    panel = "desk/panels/customer.html"

    def panel_context(self, request: HttpRequest, record: Customer) -> dict[str, Any]:
        contracts = with_balance(record.contracts.select_related("supply"), on=timezone.localdate())
        return {
            "contracts": contracts.order_by("pk"),
            "timeline": sorted(_events(record), key=lambda event: event.date, reverse=True)[
                :TIMELINE_LENGTH
            ],
            "unprintable": unprintable_in(record),
            "accesses": record.accesses.select_related("user"),
            "consents": privacy.consents_of(record).values(),
            "may_export": powers_of(request).allow(May.EXPORT_OR_ERASE_DATA),
        }

    def downloads(self) -> dict[str, Any]:
        def data(request: HttpRequest, customer: Customer) -> Any:
            require(request, May.EXPORT_OR_ERASE_DATA)
            return download(privacy.data_archive(customer), name=f"customer-{customer.pk}.zip")

        return {"data": data}

    @operation(
        "Edit details",
        needs=May.EDIT_DETAILS,
        form=CustomerForm,
        prepare=editing,
        when=lambda c: not c.anonymised_date,
    )
    def edit(self, act: Act) -> str | None:
        """Changing the e-mail address closes the login of the old one."""
        had_login = act.record.accesses.exists()
        act.form.save()
        if act.record.email != act.form.initial["email"]:
            handover.address_changed_by_staff(act.record)
        if had_login and act.record.email and not act.record.accesses.exists():
            return _("Saved. The old login and its guests are closed: send an activation link.")
        return None

    @operation(
        "Send activation link", needs=May.GIVE_OR_CLOSE_ACCESS, when=lambda customer: customer.email
    )
    def invite(self, act: Act) -> str:
        """The link goes to the customer's e-mail address, and lets its reader choose a password."""
        if act.record.erased_date:
            act.record.erased_date = None
            act.record.save()
        access.send_activation(act.record)
        return f"Sent to {act.record.email}."

    @operation(
        gettext_lazy("Record a consent"),
        needs=May.EDIT_DETAILS,
        form=ConsentForm,
        prepare=lambda customer, today: {"initial": {"decided_date": today}},
        help=gettext_lazy(
            "The latest decision stands. To put a mistake right, record the opposite."
        ),
        when=lambda customer: not customer.erased_date,
    )
    def consent(self, act: Act) -> None:
        record_consent(act.record, today=act.today, by=act.user, **act.data)

    @operation(
        "Close logins",
        form=CloseLoginsForm,
        needs=May.GIVE_OR_CLOSE_ACCESS,
        when=lambda customer: customer.accesses.exists(),
    )
    def close_logins(self, act: Act) -> None:
        """Takes away everybody's online access, as when a mailbox has passed to somebody else."""
        if act.data["address_lost"]:
            act.record.email = ""
            act.record.save()
            handover.address_changed_by_staff(act.record)
        access.take_away(act.record.accesses.all())

    @operation(
        "Erase personal data",
        needs=May.EXPORT_OR_ERASE_DATA,
        when=lambda customer: not customer.erased_date,
    )
    def erase(self, act: Act) -> None:
        """Closes the login and removes marketing data now.

        The rest is anonymised after 15 years.
        """
        privacy.erase(act.record, today=act.today)


def _events(customer: Customer) -> Iterator[Event]:
    def latest(model: Any, order: str) -> Any:
        rows = model.objects.filter(contract__customer=customer).select_related("contract")
        return rows.order_by(f"-{order}", "-pk")[:TIMELINE_LENGTH]

    def event(day: date, text: str, record: Any, amount: Decimal | None = None) -> Event:
        return Event(day, text, page_of(record), record.contract.supply_number, amount)

    for bill in latest(billing.Bill, "issue_date"):
        whose = " ({})".format(gettext("Earlier system")) if bill.is_past else ""
        text = f"{bill.get_kind_display()} {bill.number}{whose}"
        yield event(bill.issue_date, text, bill, bill.total)
    for payment in latest(billing.Payment, "date"):
        yield event(
            payment.date,
            "Reversal" if payment.reverses_id else payment.get_method_display(),
            payment,
            -payment.amount,
        )
    for reading in latest(Reading, "date"):
        yield event(
            reading.date,
            f"{reading.kind.capitalize()} reading {formats.number(reading.day)}, {reading.status}",
            reading,
        )
    for notice in latest(Notice, "created_at"):
        yield event(
            notice.sent_date or timezone.localdate(notice.created_at), f"Notice: {notice}", notice
        )
    for case in latest(billing.Case, "opened_date"):
        yield event(case.opened_date, f"{case.get_kind_display()} {case.number}", case)
    for step in latest(billing.CollectionStep, "proposed_date"):
        yield event(
            step.decided_date or step.proposed_date,
            f"{step.get_kind_display()} {step.status}",
            step,
        )
    for review in latest(billing.DepositReview, "date"):
        yield event(
            review.date, f"Deposit review: {formats.euros(review.result)}, {review.status}", review
        )
    for contract in customer.contracts.all():
        yield Event(
            contract.start_date, "Contract starts", page_of(contract), contract.supply_number
        )


@admin.register(Notice)
class NoticeAdmin(DeskAdmin):
    contract_path = "contract"
    list_display = ["__str__", "created_at", "email", "contract", "state", "error"]
    list_select_related = ["contract"]
    list_filter = ["state"]
    # A notice's facts can hold a sign-in link, so only its words are shown.
    fields = ["customer", "contract", "email", "state", "sent_date", "attempts", "error"]
    panel = "desk/panels/notice.html"

    def panel_context(self, request: HttpRequest, record: Notice) -> dict[str, Any]:
        return dict(zip(("subject", "body"), notices.words_of(record), strict=True))

    @operation(
        "Send again",
        needs=May.SEND_NOTICES,
        when=lambda notice: notice.state == Notice.State.FAILED,
    )
    def retry(self, act: Act) -> None:
        """Sends it to the address that the customer has now, or on paper if there is none."""
        notices.retry(act.record)
