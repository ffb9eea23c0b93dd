"""Notices from an application to the start of supply."""

from django.utils.translation import gettext_lazy as _

from customers.mail.wording.shape import Wording

_CONTRACT_PDF = "billing.documents.contract.attachments"
WORDING = {
    "application_received": Wording(
        _("We have your application"),
        _(
            "Thank you. We will check your documents and write to you again.\n\n"
            "You can withdraw, free of charge, within 14 days."
        ),
        action=_("See my application"),
        title=_("Application received"),
    ),
    "application_signed": Wording(
        _("We have your application"),
        _("Thank you. We will check your documents and write to you."),
        action=_("See my application"),
        title=_("Signed application received"),
    ),
    "application_declined": Wording(
        _("We could not accept your application"),
        _("The reason: %(reason)s"),
        action=_("See my application"),
        title=_("Application declined"),
    ),
    "application_accepted": Wording(
        _("Your application is accepted"),
        _(
            "Welcome. Once the first part of any deposit is paid, we will ask the operator to "
            "move your supply to us. You can activate your online account now."
        ),
        action=_("Activate my account"),
        attachments=_CONTRACT_PDF,
        title=_("Application accepted"),
    ),
    "application_granted": Wording(
        _("Your application is accepted"),
        _(
            "Welcome. Once the first part of any deposit is paid, we will ask the operator to "
            "move your supply to us. Your bills will come on paper, as they do now."
        ),
        action=_("See my application"),
        attachments=_CONTRACT_PDF,
        title=_("Application accepted, with bills on paper"),
    ),
    "application_lapsed": Wording(
        _("Your application has lapsed"),
        _(
            "It was not decided in time, so we have deleted your documents. You owe nothing, and "
            "are welcome to apply again."
        ),
        action=_("See my application"),
        title=_("Application lapsed"),
    ),
    "order_start": Wording(
        _("We have asked the operator to move your supply to us"),
        _("We asked on %(lodged_date)s. We will write again when your supply starts."),
        title=_("Start of supply requested"),
    ),
    "supply_started": Wording(
        _("Your supply has started"),
        _("We supply your electricity from %(start_date)s."),
        True,
        title=_("Start of supply"),
    ),
    "contract_cancelled": Wording(
        _("Your contract is cancelled"),
        _("Supply will not start. You owe nothing, and we will return any deposit that you paid."),
        True,
        title=_("Contract cancelled"),
    ),
}
