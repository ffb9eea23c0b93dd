"""Who may sign in to a customer's supplies.

A login is only ever granted through a link sent to an e-mail address.
"""

from datetime import timedelta
from typing import NamedTuple
from uuid import uuid4

from allauth.account.models import EmailAddress
from django.core import signing
from django.db import transaction
from django.db.models import Max, QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _

from common.refusals import Refusal
from customers import logins
from customers.locking import lock_customers
from customers.mail.notices import notify_address
from customers.models import Access, Customer, Notice, User
from customers.models.contracts import CONNECTION_DIGITS

LINK_LIFETIME = timedelta(days=3)
MAX_READERS = 5
_SALT = "activation"


class Grant(NamedTuple):
    """What a valid link proves: that its reader holds the mailbox."""

    email: str
    customer: Customer
    holder: bool


def request_activation(*, tax_id: str, supply_number: str) -> None:
    """Mail a link to the address on the contract. The caller learns nothing either way."""
    customer = Customer.objects.filter(
        tax_id=tax_id,
        contracts__supply__connection=supply_number[:CONNECTION_DIGITS],
        erased_date=None,
    ).first()
    if customer and customer.email and not _is_incoming(customer):
        send_activation(customer)


def send_activation(customer: Customer) -> None:
    if not customer.email:
        raise Refusal(_("The customer has no e-mail address."))
    if _is_incoming(customer):
        raise Refusal(_("This contract has not been taken over from the earlier system yet."))
    _mail("activation", Grant(customer.email, customer, holder=True))


def _is_incoming(customer: Customer) -> bool:
    return customer.contracts.incoming().exists() and not customer.contracts.ours().exists()


def grant_of(token: str) -> Grant | None:
    try:
        email, customer_id, holder, stamp = signing.loads(token, salt=_SALT, max_age=LINK_LIFETIME)
    except signing.BadSignature:
        return None
    customer = Customer.objects.filter(pk=customer_id, erased_date=None).first()
    if customer is None or stamp != _stamp(email):
        return None
    erased_at = customer.history.exclude(erased_date=None).aggregate(at=Max("history_date"))["at"]
    if erased_at and not _is_younger(token, timezone.now() - erased_at):
        return None
    if holder:
        still_stands = customer.email == email
    else:
        still_stands = customer.accesses.filter(user__email=email).exists()
    return Grant(email, customer, holder) if still_stands else None


@transaction.atomic
def activate(grant: Grant, *, password: str) -> User:
    user = User.objects.filter(email=grant.email).first() or User(email=grant.email)
    if user.is_staff or not user.is_active:
        raise Refusal(_("This address cannot be activated here. Please contact us."))
    if grant.holder and user.pk:
        # The link proves the mailbox, not that its reader is whoever had it before.
        take_away(left_behind(user))
    if user.pk and user.has_usable_password():
        logins.tell_owner("password_changed", user, language=grant.customer.language)
    user.set_password(password)
    user.save()
    verify_address(user)
    if grant.holder:
        _move_account(grant.customer, to=user)
    return user


def _move_account(customer: Customer, *, to: User) -> None:
    """The account follows the address on the contract, and whoever held it before loses it."""
    former = list(User.objects.filter(accesses__customer=customer, accesses__holder=True))
    former = [each for each in former if each != to]
    for each in former:
        logins.carry_second_step(source=each, target=to)
    # The former login's other customers that gave this address come too.
    moving = Access.objects.filter(user__in=former, holder=True, customer__email=to.email)
    for key in {customer.pk, *moving.values_list("customer", flat=True)}:
        Access.objects.update_or_create(user=to, customer_id=key, defaults={"holder": True})
    take_away(moving)


def left_behind(user: User) -> QuerySet[Access]:
    """Return the login's holdings of customers who have since given another address."""
    return user.accesses.filter(holder=True).exclude(customer__email=user.email)


@transaction.atomic
def take_away(accesses: QuerySet[Access]) -> None:
    for each in accesses.select_related("user", "customer"):
        each.delete()
        if each.holder:
            # While the contract still names the address, the second step keeps its reader out.
            still_named = each.customer.email == each.user.email
            logins.retire_if_it_holds_nothing(each.user, keep_second_step=still_named)
            continue
        unsent = Notice.objects.filter(kind="invitation", state=Notice.State.PENDING)
        unsent.filter(customer=each.customer_id, email=each.user.email).delete()
        if not each.user.has_usable_password():
            logins.delete_if_unused(each.user)  # An invitation that was never taken up.


def verify_address(user: User) -> None:
    EmailAddress.objects.update_or_create(
        user=user, email=user.email, defaults={"verified": True, "primary": True}
    )


@transaction.atomic
def share(customer: Customer, *, email: str) -> Access:
    """Give a second person read access."""
    lock_customers([customer.pk])
    email = email.lower()
    if customer.accesses.filter(holder=False).count() >= MAX_READERS:
        raise Refusal(_("You can share with up to five people."), field="email")
    user = User.objects.filter(email=email).first() or User.objects.create_user(email)
    access, created = Access.objects.get_or_create(
        user=user, customer=customer, defaults={"holder": False}
    )
    if not created:
        raise Refusal(_("This person already has access."), field="email")
    signs_in = user.has_usable_password()
    _mail(
        "invitation", Grant(email, customer, holder=False), path=reverse("home") if signs_in else ""
    )
    return access


def _mail(kind: str, grant: Grant, path: str = "") -> None:
    email, customer, holder = grant
    token = signing.dumps([email, customer.pk, holder, _stamp(email)], salt=_SALT)
    notify_address(
        kind,
        email=email,
        language=customer.language,
        key=uuid4(),
        customer=customer,
        name=customer.name,
        path=path or reverse("choose_password", args=[token]),
    )


def _is_younger(token: str, age: timedelta) -> bool:
    try:
        # A link's time is kept in whole seconds.
        return bool(signing.loads(token, salt=_SALT, max_age=age + timedelta(seconds=1)))
    except signing.SignatureExpired:
        return False


def _stamp(email: str) -> str:
    """Tie a link to the password it would replace, so that it works only once."""
    password = User.objects.filter(email=email).values_list("password", flat=True).first()
    return salted_hmac(_SALT, password or "", algorithm="sha256").hexdigest()[:20]
