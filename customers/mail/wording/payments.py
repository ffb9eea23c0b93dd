"""Notices about payments, refunds and direct debits."""

from django.utils.translation import gettext_lazy as _

from customers.mail.wording.shape import Wording

WORDING = {
    "receipt": Wording(
        _("Receipt %(number)s"),
        _("We received %(amount)s from you on %(payment_date)s. Thank you."),
        title=_("Receipt for a payment"),
    ),
    "payment_reversed": Wording(
        _("A payment was returned"),
        _(
            "Your payment of %(amount)s on %(payment_date)s was reversed, so it is owed again, and "
            "any discount that it earned is taken back."
        ),
        True,
        title=_("Payment reversed"),
    ),
    "payment_moved": Wording(
        _("We have corrected a payment"),
        _(
            "A payment of %(amount)s on %(payment_date)s was credited to your supply, but some or "
            "all of it was meant for another. Your online account shows your balance now."
        ),
        True,
        title=_("Payment moved to another supply"),
    ),
    "payment_counted_twice": Wording(
        _("We have corrected a payment"),
        _(
            "A payment of %(amount)s on %(payment_date)s was recorded twice or in error, and we "
            "have put that right. Your online account shows your balance now."
        ),
        True,
        title=_("Payment recorded in error"),
    ),
    "payment_stands": Wording(
        _("We have corrected a payment"),
        _(
            "We recorded in error that %(amount)s, paid on %(payment_date)s, had been returned. "
            "The payment stands. Your online account shows your balance now."
        ),
        True,
        title=_("Reversal taken back"),
    ),
    "refund": Wording(
        _("We have refunded your credit"),
        _("We paid you %(amount)s on %(payment_date)s."),
        title=_("Refund paid"),
    ),
    "refund_returned": Wording(
        _("Your refund came back to us"),
        _("Your bank sent back our refund of %(amount)s. Please give us another account for it."),
        True,
        title=_("Refund sent back by the bank"),
    ),
    "mandate_signed": Wording(
        _("Your direct debit is set up"),
        _(
            "We will collect your bills from the account ending in %(account)s. "
            "Mandate: %(reference)s."
        ),
        title=_("Direct debit set up"),
    ),
    "mandate_ended": Wording(
        _("Your direct debit has ended"),
        _(
            "We can no longer collect from the account ending in %(account)s. %(reason)s\n\n"
            "Please pay your bills with the code %(payment_code)s, or set up a new direct debit."
        ),
        True,
        title=_("Direct debit ended"),
    ),
    "debit_coming": Wording(
        _("Direct debit on %(collection_date)s"),
        _(
            "We will collect %(amount)s from the account ending in %(account)s "
            "on %(collection_date)s."
        ),
        title=_("Reminder of a direct debit"),
    ),
    "debit_notice": Wording(
        _("Notice of direct debit"),
        _(
            "We will collect %(amount)s from the account ending in %(account)s on or soon after "
            "%(collection_date)s, less anything that is paid before then. Mandate: %(reference)s."
            "\n\nA bill that is due before that day bears interest, and loses any discount for "
            "paying on time, unless you pay it yourself."
        ),
        True,
        title=_("Notice of direct debit"),
    ),
    "debit_rejected": Wording(
        _("Your direct debit did not go through"),
        _("The bank refused to pay %(amount)s. Please pay it with the code %(payment_code)s."),
        title=_("Direct debit refused"),
    ),
    "debit_cancelled": Wording(
        _("We have withdrawn a direct debit"),
        _(
            "We will not collect %(amount)s on %(payment_date)s after all. This has nothing to do "
            "with your bank account. Please pay it with the code %(payment_code)s."
        ),
        title=_("Direct debit withdrawn"),
    ),
    "debit_collected": Wording(
        _("Your direct debit went through after all"),
        _("The bank paid %(amount)s on %(payment_date)s, and it is credited to you."),
        title=_("Direct debit paid after all"),
    ),
    "card_kept": Wording(
        _("Your standing order is set up"),
        _(
            "We will charge your bills to the card ending in %(account)s. Each bill says how much "
            "and when. You can cancel this in your online account."
        ),
        title=_("Standing order on a card set up"),
    ),
    "card_notice": Wording(
        _("Notice of a charge to your card"),
        _(
            "We will charge %(amount)s to your card ending in %(account)s on or soon after "
            "%(collection_date)s, less anything that is paid before then."
            "\n\nA bill that is due before that day bears interest, and loses any discount for "
            "paying on time, unless you pay it yourself."
        ),
        True,
        title=_("Notice of a charge to a card"),
    ),
    "card_refused": Wording(
        _("We could not charge your card"),
        _("The bank refused to pay %(amount)s. Please pay it with the code %(payment_code)s."),
        True,
        title=_("Charge to a card refused"),
    ),
}
