"""Logins, tokens, and the record of who did what."""

from importlib import import_module
from typing import Any

from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from django import forms
from django.contrib import admin
from django.contrib.admin.models import LogEntry
from django.contrib.auth.models import Group
from django.contrib.auth.password_validation import validate_password
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.refusals import Refusal
from customers.access import verify_address
from customers.logins import tell_owner
from customers.models import User
from revma import fields
from revma.access.ending import end_sessions_and_tokens
from revma.access.powers import powers_of
from revma.access.rights import May
from revma.access.two_steps import remove_second_step
from revma.api.tokens import revoke_tokens
from revma.backoffice.desk import Act, DeskAdmin, TrackedAdmin, editing, operation
from revma.models import ApiToken
from revma.roles import MANAGE_LOGINS  # noqa: F401

# These come with their libraries' own editing pages, which would get round the operations.
for library, model in (
    ("django.contrib.auth", Group),
    ("allauth.account", EmailAddress),
    ("allauth.mfa", Authenticator),
):
    import_module(f"{library}.admin")
    admin.site.unregister(model)


class RolesForm(forms.ModelForm):
    class Meta:
        model = User
        fields = ["groups", "is_staff", "is_active"]
        labels = {
            "groups": "Roles",
            "is_staff": "Can open the back office",
            "is_active": "Can sign in",
        }
        help_texts = {"groups": ""}
        widgets = {"groups": forms.CheckboxSelectMultiple}


class NewStaffForm(forms.Form):
    email = fields.email_field(label="E-mail")
    password = forms.CharField(
        label="First password",
        required=False,
        help_text=_("Best left empty: they then choose their own, through an e-mail."),
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
    )
    roles = forms.ModelMultipleChoiceField(Group.objects.all(), widget=forms.CheckboxSelectMultiple)

    def clean_password(self) -> str:
        if password := self.cleaned_data["password"]:
            validate_password(password, User(email=self.cleaned_data.get("email", "")))
        return password


@admin.register(User)
class UserAdmin(TrackedAdmin):
    list_display = ["email", "is_staff", "is_active", "last_login"]
    list_filter = ["is_staff"]
    search_fields = ["email"]
    fields = ["email", "groups", "is_staff", "is_superuser", "is_active", "last_login"]

    @operation("Add a member of staff", needs=May.MANAGE_LOGINS, form=NewStaffForm, on_list=True)
    def create(self, act: Act) -> Any:
        if User.objects.filter(email=act.data["email"]).exists():
            raise Refusal("This address already has a login.", field="email")
        password = act.data["password"] or None
        user = User.objects.create_user(act.data["email"], password, is_staff=True)
        user.groups.set(act.data["roles"])
        verify_address(user)
        if not password:
            tell_owner("staff_login", user)
        return user

    @operation("Change roles", needs=May.MANAGE_LOGINS, form=RolesForm, prepare=editing)
    def edit(self, act: Act) -> None:
        """A change signs the login out everywhere, and revokes its tokens."""
        _check_is_another(act)
        act.form.save()

    @operation("Remove two-step sign-in", needs=May.MANAGE_LOGINS)
    def reset_totp(self, act: Act) -> None:
        """For a lost phone. Make sure first that it is really the owner who asks."""
        _check_is_another(act)
        remove_second_step(act.record)

    @operation(
        _("Sign out everywhere"),
        needs=May.MANAGE_LOGINS,
        help=_("Ends the login's sessions and revokes its tokens. Its password still works."),
    )
    def sign_out(self, act: Act) -> None:
        end_sessions_and_tokens([act.record.pk])


def _check_is_another(act: Act) -> None:
    """Nobody raises or locks out themselves, and only a superuser touches a superuser."""
    if act.record.pk == act.user.pk:
        raise Refusal(gettext("This is your own login. Ask another administrator."))
    if act.record.is_superuser and not act.user.is_superuser:
        raise Refusal(gettext("Only a superuser can change a superuser."))


class ForAllStaff(DeskAdmin):
    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return powers_of(request).allow(May.SEE_STAFF_WORK)


@admin.register(ApiToken)
class ApiTokenAdmin(ForAllStaff):
    list_display = fields = ["name", "user", "created_at", "last_used_date", "revoked_at"]
    list_select_related = ["user"]
    list_after_template = "desk/parts/token_help.html"

    def get_queryset(self, request: HttpRequest) -> Any:
        tokens = super().get_queryset(request)
        of_all = powers_of(request).allow(May.MANAGE_LOGINS)
        return tokens if of_all else tokens.filter(user=request.user)

    @operation("Revoke", needs=May.SEE_STAFF_WORK, when=lambda token: not token.revoked_at)
    def revoke(self, act: Act) -> None:
        revoke_tokens(ApiToken.objects.filter(pk=act.record.pk))


@admin.register(LogEntry)
class LogEntryAdmin(ForAllStaff):
    list_display = fields = ["action_time", "user", "change_message", "content_type", "object_repr"]
    list_select_related = ["user", "content_type"]
    search_fields = ["object_repr", "user__email", "change_message"]
