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
from django.utils.html import format_html
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.greek import fold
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
from revma.backoffice.filters import date_filter
from revma.backoffice.log import values_of
from revma.backoffice.sentences import said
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


_ROLES = {
    "agent": _("Customer service"),
    "billing": _("Billing"),
    "finance": _("Finance"),
    "read-only": _("Read only"),
}


class RolesField(forms.ModelMultipleChoiceField):
    widget = forms.CheckboxSelectMultiple

    def label_from_instance(self, obj: Group) -> str:
        return str(_ROLES.get(obj.name, obj.name))


class RolesForm(forms.ModelForm):
    class Meta:
        model = User
        fields = ["groups", "is_staff", "is_active"]
        labels = {
            "groups": _("Roles"),
            "is_staff": _("Can open the back office"),
            "is_active": _("Can sign in"),
        }
        help_texts = {"groups": ""}
        field_classes = {"groups": RolesField}


class NewStaffForm(forms.Form):
    email = fields.email_field(label=_("E-mail"))
    password = forms.CharField(
        label=_("First password"),
        required=False,
        help_text=_("Best left empty: they then choose their own, through an e-mail."),
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
    )
    roles = RolesField(Group.objects.all(), label=_("Roles"))

    def clean_password(self) -> str:
        if password := self.cleaned_data["password"]:
            validate_password(password, User(email=self.cleaned_data.get("email", "")))
        return password


@admin.register(User)
class UserAdmin(TrackedAdmin):
    list_display = ["email", "is_staff", "is_active", "last_login"]
    list_filter = ["is_staff"]
    search_fields = ["email"]
    fields = ["email", "roles", "is_staff", "is_superuser", "is_active", "last_login"]

    @admin.display(description=_("Roles"))
    def roles(self, user: User) -> str:
        return ", ".join(str(_ROLES.get(each.name, each.name)) for each in user.groups.all())

    @operation(_("Add a member of staff"), needs=May.MANAGE_LOGINS, form=NewStaffForm, on_list=True)
    def create(self, act: Act) -> Any:
        if User.objects.filter(email=act.data["email"]).exists():
            raise Refusal(gettext("This address already has a login."), field="email")
        password = act.data["password"] or None
        user = User.objects.create_user(act.data["email"], password, is_staff=True)
        user.groups.set(act.data["roles"])
        verify_address(user)
        if not password:
            tell_owner("staff_login", user)
        return said(_("%(email)s can now work in the back office."), email=user.email), user

    @operation(
        _("Change roles"),
        needs=May.MANAGE_LOGINS,
        form=RolesForm,
        prepare=editing,
        help=_("A change signs the login out everywhere, and revokes its tokens."),
    )
    def edit(self, act: Act) -> Any:
        _check_is_another(act)
        act.form.save()
        return said(_("The roles of %(email)s are saved."), email=act.record.email)

    @operation(
        _("Remove two-step sign-in"),
        needs=May.MANAGE_LOGINS,
        help=_("For a lost phone. Make sure first that it is really the owner who asks."),
    )
    def reset_totp(self, act: Act) -> Any:
        _check_is_another(act)
        remove_second_step(act.record)
        return said(_("%(email)s must set up two-step sign-in again."), email=act.record.email)

    @operation(
        _("Sign out everywhere"),
        needs=May.MANAGE_LOGINS,
        help=_("Ends the login's sessions and revokes its tokens. Its password still works."),
    )
    def sign_out(self, act: Act) -> Any:
        end_sessions_and_tokens([act.record.pk])
        return said(_("%(email)s is signed out everywhere."), email=act.record.email)


def _check_is_another(act: Act) -> Any:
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

    @operation(_("Revoke"), needs=May.SEE_STAFF_WORK, when=lambda token: not token.revoked_at)
    def revoke(self, act: Act) -> Any:
        revoke_tokens(ApiToken.objects.filter(pk=act.record.pk))
        return said(_("The token “%(name)s” no longer works."), name=act.record.name)


@admin.register(LogEntry)
class LogEntryAdmin(ForAllStaff):
    list_display = fields = ["action_time", "user", "action", "subject", "values"]
    # A row says it all, and Django would head its own page in English.
    list_display_links = None
    list_select_related = ["user", "content_type", "entered"]
    list_filter = [date_filter("action_time")]
    search_fields = ["object_repr", "user__email", "change_message"]

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        """Actions are stored in English, and may be looked for in the reader's language."""
        found, repeats = super().get_search_results(request, queryset, search_term)
        if not (wanted := fold(search_term)):
            return found, repeats
        stored = LogEntry.objects.order_by().values_list("change_message", flat=True).distinct()
        actions = [each for each in stored if each and wanted in fold(gettext(each))]
        return found | queryset.filter(change_message__in=actions), repeats

    @admin.display(description=_("Action"))
    def action(self, entry: LogEntry) -> str:
        return gettext(entry.change_message) if entry.change_message else "–"

    @admin.display(description=_("Record"))
    def subject(self, entry: LogEntry) -> str:
        model = entry.content_type and entry.content_type.model_class()
        if model and not entry.object_id:
            return str(capfirst(model._meta.verbose_name_plural))
        if not (model and (address := entry.get_admin_url())):
            return entry.object_repr
        name = f"{capfirst(model._meta.verbose_name)} {entry.object_repr}"
        return format_html('<a class="desk-link" href="{}">{}</a>', address, name)

    @admin.display(description=_("Values"))
    def values(self, entry: LogEntry) -> str:
        return " · ".join(f"{name}: {value}" for name, value in values_of(entry))
