"""When a customer's e-mail address changes, their account and their mail follow it."""

from uuid import uuid4

from allauth.mfa.utils import is_mfa_enabled
from django.db import transaction
from django.db.models import QuerySet

from customers import access
from customers.mail.notices import notify_address
from customers.mail.wording import WORDING
from customers.models import Application, Customer, Notice, User


@transaction.atomic
def address_changed_by_staff(customer: Customer) -> None:
    """The old mailbox may be a stranger's, so it is told nothing and keeps nothing."""
    _leave_old_mailbox(customer)
    holders = customer.accesses.filter(holder=True)
    if holders.filter(user__email=customer.email).exists():
        access.take_away(holders.exclude(user__email=customer.email))
    else:
        # The guests were the old holder's choice.
        access.take_away(customer.accesses.all())


@transaction.atomic
def address_changed_by_holder(customer: Customer, *, by: User) -> bool:
    """The holder keeps their login until the new address is proved, in case it was mistyped.

    Return whether a link went to the new address.
    """
    _leave_old_mailbox(customer)
    signs_in_there = customer.email == by.email
    if not signs_in_there:
        notify_address(
            "email_changed",
            email=by.email,
            language=customer.language,
            key=uuid4(),
            customer=customer,
            address=_masked(customer.email),
            path="/",
        )
    if not customer.email or signs_in_there:
        return False
    access.send_activation(customer)
    return True


@transaction.atomic
def password_was_reset(user: User) -> bool:
    """A reset proves only the mailbox, so it opens no account whose address has moved on.

    Return whether the login lost such an account.
    """
    moved = access.left_behind(user).exclude(customer__email="")
    if is_mfa_enabled(user) or not moved.exists():
        return False
    for each in moved.select_related("customer"):
        access.send_activation(each.customer)
    access.take_away(moved)
    return True


def _leave_old_mailbox(customer: Customer) -> None:
    applications = Application.objects.filter(contract__customer=customer)
    applications.exclude(email__iexact=customer.email).update(link_works=False)
    unsent: QuerySet[Notice] = customer.notices.filter(
        state__in=(Notice.State.PENDING, Notice.State.FAILED)
    ).exclude(email=customer.email)
    unsent.filter(kind="activation").update(state=Notice.State.WITHHELD)
    about_contracts = unsent.exclude(contract=None)
    if not customer.email:
        formal = [kind for kind, wording in WORDING.items() if wording.formal]
        about_contracts.filter(kind__in=formal).update(state=Notice.State.TO_PRINT)
        about_contracts.update(state=Notice.State.WITHHELD)
    about_contracts.update(email=customer.email)


def _masked(email: str) -> str:
    """Give enough for its owner to know it, since the old mailbox may be somebody else's now."""
    name, _, domain = email.partition("@")
    return f"{name[:1]}•••@{domain}" if email else "–"
