"""Notices about a login."""

from django.utils.translation import gettext_lazy as _

from customers.mail.wording.shape import Wording

WORDING = {
    "activation": Wording(
        _("Activate your online account"),
        _(
            "Use the link below to choose a password. It works once, for three days.\n\n"
            "If you did not ask for it, you can ignore this message."
        ),
        action=_("Choose a password"),
        secret=True,
        title=_("Activation link"),
    ),
    "invitation": Wording(
        _("You have been given access to an electricity account"),
        _("%(name)s has let you see their supplies and bills. You cannot change anything."),
        secret=True,
        title=_("Invitation to see the account"),
    ),
    "password_reset": Wording(
        _("Choose a new password"),
        _(
            "Use the link below to choose a new password. It works once, for an hour.\n\n"
            "If you did not ask for it, you can ignore this message."
        ),
        action=_("Choose a password"),
        secret=True,
        title=_("Link for a new password"),
    ),
    "password_changed": Wording(
        _("Your password has changed"),
        _(
            "You are signed out everywhere else, and your tokens for apps no longer work.\n\n"
            "If this was not you, choose a new password and contact us at once."
        ),
        action=_("Choose a new password"),
        title=_("Password changed"),
    ),
    "two_steps_changed": Wording(
        _("Your two-step sign-in has changed"),
        _(
            "It was set up, removed or given new recovery codes. You are signed out everywhere "
            "else, and your tokens for apps no longer work.\n\n"
            "If you did not ask for this, choose a new password and contact us at once."
        ),
        action=_("Choose a new password"),
        title=_("Two-step sign-in changed"),
    ),
    "staff_login": Wording(
        _("You have a login for the back office"),
        _("Enter this e-mail address on the page below, and we will send you a link."),
        action=_("Choose a password"),
        title=_("Back-office login created"),
    ),
    "email_changed": Wording(
        _("Your e-mail address for bills has changed"),
        _("Your bills now go to %(address)s. If you did not ask for this, contact us at once."),
        title=_("E-mail address changed"),
    ),
}
