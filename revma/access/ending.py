"""Ends a login's sessions and tokens when its password, second step, roles or standing change.

It listens to the models, so that a command or a library's page cannot get round it.
"""

from collections.abc import Iterable
from typing import Any

from allauth.core import context
from allauth.mfa.models import Authenticator
from django.db.models.signals import m2m_changed, post_delete, post_save, pre_save
from django.dispatch import receiver

from customers.models import User
from revma.access.sessions import note_second_step, sign_in_of
from revma.api.tokens import revoke_tokens
from revma.models import ApiToken, SignIn

_WATCHED = ("password", "email", "is_active", "is_staff", "is_superuser")


def end_other_sessions(user_ids: Iterable[int]) -> None:
    """End these logins' sessions, except the one that is asking."""
    asking = sign_in_of(context.request)
    SignIn.objects.filter(user__in=user_ids).exclude(pk=asking.pk if asking else 0).delete()


def end_sessions_and_tokens(user_ids: Iterable[int]) -> None:
    user_ids = list(user_ids)
    end_other_sessions(user_ids)
    revoke_tokens(ApiToken.objects.filter(user__in=user_ids))


@receiver(pre_save, sender=User)
def _login_changes(*, instance: User, update_fields: Iterable[str] | None, **_: Any) -> None:
    saved = [name for name in _WATCHED if update_fields is None or name in update_fields]
    # At sign-in Django may hash the same password afresh, and then marks it as not new.
    if update_fields and vars(instance).get("_password") is None and instance.has_usable_password():
        saved = [name for name in saved if name != "password"]
    if instance.pk and saved:
        as_it_will_be = {name: getattr(instance, name) for name in saved}
        if not User.objects.filter(pk=instance.pk, **as_it_will_be).exists():
            end_sessions_and_tokens([instance.pk])


@receiver(m2m_changed, sender=User.groups.through)
@receiver(m2m_changed, sender=User.user_permissions.through)
def _roles_change(*, instance: Any, action: str, pk_set: set[int] | None, **_: Any) -> None:
    of_one_login = isinstance(instance, User)
    if action == "pre_clear":
        members = [instance] if of_one_login else instance.user_set.all()
        end_sessions_and_tokens(each.pk for each in members)
    elif action in ("post_add", "post_remove") and pk_set:
        end_sessions_and_tokens([instance.pk] if of_one_login else pk_set)


@receiver(post_save, sender=Authenticator)
def _second_step_added(*, instance: Authenticator, created: bool, **_: Any) -> None:
    if not created:
        return
    end_sessions_and_tokens([instance.user_id])
    asking = sign_in_of(context.request)
    # Setting up the app takes a code from it, so the session that did so has passed the step.
    if asking and (asking.user_id, instance.type) == (instance.user_id, Authenticator.Type.TOTP):
        note_second_step(context.request)


@receiver(post_delete, sender=Authenticator)
def _second_step_removed(*, instance: Authenticator, **_: Any) -> None:
    end_sessions_and_tokens([instance.user_id])
    if instance.type == Authenticator.Type.TOTP:
        SignIn.objects.filter(user=instance.user_id).update(second_step=False)
