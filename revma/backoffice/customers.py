"""One page for a customer, with a timeline."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing import privacy
from billing.deposits.refunds import with_balance
from billing.documents.printable import unprintable_in, with_unprintable_details
from customers import access, handover
from customers.consents import record_consent
from customers.models import Consent, Customer, Note
from customers.models.applications import PHONE_DIGITS
from revma import fields
from revma.access.powers import powers_of, require
from revma.access.rights import May
from revma.backoffice import timeline
from revma.backoffice.contract_page import state_of
from revma.backoffice.desk import (
    Act,
    TrackedAdmin,
    editing,
    operation,
    state_filter,
)
from revma.backoffice.doubts import far_day
from revma.backoffice.notices import NoticeAdmin
from revma.backoffice.sentences import said
from revma.backoffice.timeline import TIMELINE_LENGTH, Event
from revma.downloads import download

__all__ = ["TIMELINE_LENGTH", "Event", "NoticeAdmin"]  # Importable here since format 1.
_TO_STAFF = (Consent.Source.PHONE, Consent.Source.SHOP, Consent.Source.WRITING)


class CustomerForm(forms.ModelForm):
    class Meta:
        model = Customer
        fields = ["name", "email", "phone", "postal_address", "language", "paper"]
        labels = {"paper": _("Bills on paper")}


class CloseLoginsForm(forms.Form):
    address_lost = forms.BooleanField(
        label=_("Also remove the e-mail address, and send bills on paper"),
        help_text=_("If it stays, whoever reads that mailbox can activate it again."),
        initial=True,
        required=False,
    )


class ConsentForm(forms.Form):
    purpose = forms.ChoiceField(label=_("Consent to"), choices=Consent.Purpose.choices)
    given = forms.TypedChoiceField(
        label=_("The customer's decision"),
        choices=[
            ("", "–"),
            ("yes", _("Agrees")),
            ("no", _("Refuses or withdraws")),
        ],
        coerce=lambda answer: answer == "yes",
    )
    source = forms.ChoiceField(
        label=_("How they told us"),
        choices=[(each.value, each.label) for each in _TO_STAFF],
    )
    decided_date = fields.day_field(label=_("Date"))


def _odd_details(act: Act) -> Iterator[str]:
    phone, email, changed = act.data["phone"], act.data["email"], act.form.changed_data
    if phone and "phone" in changed and sum(map(str.isdigit, phone)) < PHONE_DIGITS:
        yield said(
            _("“%(phone)s” is short for a phone, which usually has ten digits."), phone=phone
        )
    others = Customer.objects.exclude(pk=act.record.pk)
    if email and "email" in changed and (other := others.filter(email=email.lower()).first()):
        text = _("%(email)s is already the address of another customer, %(name)s.")
        yield said(text, email=email, name=other.name)


@admin.register(Customer)
class CustomerAdmin(TrackedAdmin):
    contract_path = "contracts"
    list_display = ["name", "tax_id", "email", "phone"]
    list_filter = [
        state_filter(
            "problem",
            {"unprintable": (_("Cannot be printed"), with_unprintable_details)},
        ),
        state_filter(
            "contact",
            {
                "no_email": (_("No e-mail"), lambda rows: rows.filter(email="")),
                "paper": (_("Bills on paper"), lambda rows: rows.filter(paper=True)),
                "no_login": (
                    _("No online account"),
                    lambda rows: rows.exclude(accesses__holder=True),
                ),
            },
            title=_("Contact"),
        ),
    ]
    fields = [
        "name",
        "tax_id",
        "email",
        "phone",
        "postal_address",
        "language",
        "on_paper",
        "erased_date",
    ]
    panel = "desk/panels/customer.html"

    @admin.display(description=_("Bills on paper"), boolean=True)
    def on_paper(self, customer: Customer) -> bool:
        return customer.paper

    def panel_context(self, request: HttpRequest, record: Customer) -> dict[str, Any]:
        today = timezone.localdate()
        rows = with_balance(record.contracts.select_related("supply"), on=today)
        contracts = list(rows.order_by("pk"))
        notes = Note.objects.filter(contract__customer=record)
        return {
            "contracts": [(each, state_of(each)) for each in contracts],
            "pinned": notes.filter(pinned=True).select_related("author").order_by("-pk"),
            **timeline.context(request, contracts, today=today),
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
        _("Edit details"),
        needs=May.EDIT_DETAILS,
        form=CustomerForm,
        prepare=editing,
        doubts=_odd_details,
        when=lambda c: not c.anonymised_date,
        help=_("Changing the e-mail address closes the login of the old one."),
    )
    def edit(self, act: Act) -> Any:
        had_login = act.record.accesses.exists()
        act.form.save()
        if act.record.email != act.form.initial["email"]:
            handover.address_changed_by_staff(act.record)
        if had_login and act.record.email and not act.record.accesses.exists():
            return _("Saved. The old login and its guests are closed: send an activation link.")
        changed = [str(act.form[name].label) for name in act.form.changed_data]
        return said(_("Saved: %(what)s."), what=", ".join(changed)) if changed else _("No change.")

    @operation(
        _("Send activation link"),
        needs=May.GIVE_OR_CLOSE_ACCESS,
        bulk=True,
        when=lambda customer: customer.email,
        help=_(
            "The link goes to the customer's e-mail address, and lets its reader choose a password."
        ),
    )
    def invite(self, act: Act) -> str:
        if act.record.erased_date:
            act.record.erased_date = None
            act.record.save()
        access.send_activation(act.record)
        return said(_("Sent to %(email)s."), email=act.record.email)

    @operation(
        _("Record a consent"),
        needs=May.EDIT_DETAILS,
        form=ConsentForm,
        prepare=lambda customer, today: {"initial": {"decided_date": today}},
        help=_("The latest decision stands. To put a mistake right, record the opposite."),
        doubts=lambda act: far_day(act.data["decided_date"], today=act.today, back=365),
        when=lambda customer: not customer.erased_date,
    )
    def consent(self, act: Act) -> Any:
        record_consent(act.record, today=act.today, by=act.user, **act.data)
        return said(
            _("Recorded: %(purpose)s, %(answer)s."),
            purpose=Consent.Purpose(act.data["purpose"]).label,
            answer=_("agreed") if act.data["given"] else _("withdrawn"),
        )

    @operation(
        _("Close logins"),
        form=CloseLoginsForm,
        needs=May.GIVE_OR_CLOSE_ACCESS,
        when=lambda customer: customer.accesses.exists(),
        help=_(
            "Takes away everybody's online access, as when a mailbox has passed to somebody else."
        ),
    )
    def close_logins(self, act: Act) -> Any:
        if act.data["address_lost"]:
            act.record.email = ""
            act.record.save()
            handover.address_changed_by_staff(act.record)
        access.take_away(act.record.accesses.all())
        return _("Nobody can now sign in to this customer's account.")

    @operation(
        _("Erase personal data"),
        needs=May.EXPORT_OR_ERASE_DATA,
        when=lambda customer: not customer.erased_date,
        help=_(
            "Closes the login and removes marketing data now. "
            "The rest is anonymised after 15 years."
        ),
    )
    def erase(self, act: Act) -> Any:
        privacy.erase(act.record, today=act.today)
        return _("The logins and marketing data are erased.")
