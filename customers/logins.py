"""What becomes of a login that its address has left, or that nobody needs any more."""

from uuid import uuid4

from allauth.mfa.models import Authenticator
from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.contrib.admin.models import LogEntry
from django.contrib.contenttypes.models import ContentType
from django.db.models import Q, QuerySet
from django.urls import reverse

from customers.mail.notices import notify_address
from customers.models import Notice, User


def language_of(user: User) -> str:
    held = user.accesses.order_by("-holder").values_list("customer__language", flat=True)
    return held.first() or settings.LANGUAGE_CODE


def tell_owner(kind: str, user: User, *, language: str = "") -> None:
    notify_address(
        kind,
        email=user.email,
        language=language or language_of(user),
        key=uuid4(),
        path=reverse("account_reset_password"),
    )


def retire_if_it_holds_nothing(user: User, *, keep_second_step: bool = False) -> None:
    """Empty a former holder's login, so that the address's next owner inherits nothing."""
    if user.is_staff or user.accesses.filter(holder=True).exists():
        return
    user.accesses.all().delete()
    if not keep_second_step:
        Authenticator.objects.filter(user=user).delete()
    user.set_unusable_password()
    user.save()


def carry_second_step(*, source: User, target: User) -> None:
    """Keep an account behind the same second step when it moves to a login that is new to it."""
    if not (is_mfa_enabled(target) or target.accesses.filter(holder=True).exists()):
        for each in Authenticator.objects.filter(user=source):
            Authenticator.objects.create(user=target, type=each.type, data=each.data)


def delete_if_unused(user: User) -> bool:
    """Delete a login that opens nothing, unless a record of staff's work would go with it."""
    if user.accesses.exists() or concerns_staff(user):
        return False
    key = user.pk
    _notices_of(user).delete()
    user.delete()
    User.history.filter(id=key).delete()
    return True


def anonymise(user: User) -> None:
    _notices_of(user).delete()
    user.emailaddress_set.all().delete()  # type: ignore[attr-defined]
    user.email, user.is_active = f"erased-{user.pk}@example.invalid", False
    user.save()
    user.history.update(email=user.email)


def was_ever_staff(user: User) -> bool:
    return (
        user.is_staff
        or user.is_superuser
        or user.history.filter(Q(is_staff=True) | Q(is_superuser=True)).exists()
        or user.logentry_set.exists()
    )


def concerns_staff(user: User) -> bool:
    """Say whether the login ever was staff's own, or staff have changed or closed it."""
    all_staff = User.history.filter(is_staff=True).values("id")
    logged = LogEntry.objects.filter(content_type=ContentType.objects.get_for_model(User))
    return (
        was_ever_staff(user)
        or not user.is_active
        or user.history.filter(history_user__in=all_staff).exists()
        or logged.filter(object_id=str(user.pk)).exists()
    )


def _notices_of(user: User) -> QuerySet[Notice]:
    kinds = ("password_reset", "password_changed", "two_steps_changed")
    return Notice.objects.filter(kind__in=kinds, email=user.email)
