"""Words a bill's e-mail."""

from collections.abc import Iterator
from copy import copy
from typing import Any

from django.core.mail import EmailMultiAlternatives
from django.urls import reverse
from django.utils import translation
from django.utils.translation import gettext as _
from msgspec import structs

from billing.delivery.asking import Arrangements, Ask
from billing.delivery.files import is_tagged
from billing.delivery.preparing import Prepared
from billing.documents.view import bill_context
from billing.models import Bill
from billing.payments.online import links
from common import formats
from common.money import ZERO
from customers.mail.composing import compose


def bill_message(prepared: Prepared, arrangements: Arrangements) -> EmailMultiAlternatives:
    bill, customer = prepared.bill, prepared.bill.contract.customer
    ask = arrangements.ask_of(bill, deadline=prepared.deadline)
    with translation.override(customer.language):
        context = _context(prepared, ask)
        message = compose(
            template="mail/bill",
            subject=f"{context['kind']} {bill.number} · {bill.particulars.supplier['name']}",
            to=customer.email,
            identity=f"bill {bill.number} {bill.delivery.resends}",
            context={
                **context,
                "ask": ask,
                "headline": _headline(ask),
                "advice": list(_advice(bill, ask, collection=context["collection"])),
                "shows_offer": context["about"].offer and ask.state in ("to_pay", "collected"),
                **_about_the_attachment(bill),
                "path": reverse("bill", args=[bill.pk]),
                "pay_path": links.path_for(bill) if ask.is_paid_by_hand else "",
                "untagged": not is_tagged(bill, deadline=prepared.deadline),
            },
        )
    message.attach(f"{bill.number}.pdf", prepared.pdf, "application/pdf")
    return message


def _context(prepared: Prepared, ask: Ask) -> dict[str, Any]:
    """Return the PDF's context, less whatever a plan or an ended mandate has made untrue."""
    untrue: dict[str, Any] = {}
    if prepared.bill.left_to_plan:
        untrue["instalments_to_come"] = ZERO  # The letter speaks of the plan as it is today.
    if ask.in_plan:
        # Money pays the oldest bill first, so this one's own amount does not earn its discount.
        overdue = max(ZERO, prepared.bill.particulars.overdue - ask.in_plan)
        untrue |= {"overdue": overdue, "offer": ZERO}
    if ask.mandate_gone:
        untrue |= {"debit": None, "direct_debit": False}
    if not untrue:
        return prepared.context
    shown = copy(prepared.context["bill"])
    shown.particulars = structs.replace(shown.particulars, **untrue)
    return bill_context(shown, deadline=prepared.deadline, texts=prepared.texts)


def _headline(ask: Ask) -> str:
    text = {
        "replaced": _("A new bill follows"),
        "continued": _("More corrected documents follow"),
        "nothing": _("You have nothing to pay"),
        "in_plan": _("Your instalment plan covers what you owe"),
        "collected": _("To be collected automatically on %(date)s"),
        "by_mandate": _("To be collected automatically"),
        "to_pay": _("Amount to pay by %(date)s"),
    }[ask.state]
    return text % {"date": formats.day(ask.day) if ask.day else ""}


def _advice(bill: Bill, ask: Ask, *, collection: str) -> Iterator[str]:
    first_sent_date = bill.delivery.sent_date if bill.delivery.resends else None
    if first_sent_date:
        yield _(
            "This is a copy of what we sent on %(date)s, and leaves out any payment made since."
        ) % {"date": formats.day(first_sent_date)}
    if ask.mandate_gone:
        yield _("The direct debit that the attached bill names no longer applies.")
    match ask.state:
        case "replaced":
            yield _("Do not pay the cancelled bill. The new one shows what, if anything, you owe.")
        case "continued":
            yield _("Wait for the last of them, which shows what, if anything, you owe.")
        case "nothing" if bill.amount_due:
            yield _("In your favour: %(amount)s") % {"amount": formats.euros(-bill.amount_due)}
        case "collected":
            yield collection
            if not first_sent_date:  # By the time of a copy, the bank may have refused.
                yield _("You need not pay this bill yourself.")
        case "by_mandate":
            yield _("You have a direct debit. We tell you each amount and day before we collect.")
    if ask.in_plan and ask.amount:
        yield _(
            "The attached bill's balance also has %(amount)s that you are paying in instalments."
        ) % {"amount": formats.euros(ask.in_plan)}
    if ask.instalment:
        yield _("Pay your next instalment, %(amount)s, with the payment code by %(date)s.") % {
            "amount": formats.euros(ask.instalment.amount),
            "date": formats.day(ask.instalment.due_date),
        }


def _about_the_attachment(bill: Bill) -> dict[str, str]:
    if bill.kind == Bill.Kind.CREDIT_NOTE:
        attached, action = _("The credit note is attached as a PDF."), _("See the credit note")
    else:
        attached, action = _("The bill is attached as a PDF."), _("See the bill explained")
    return {"attached": attached, "action": action}
