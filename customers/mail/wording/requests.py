"""Notices about readings, customers' requests and corrections."""

from django.utils.translation import gettext_lazy as _

from customers.mail.wording.shape import Wording

WORDING = {
    "reading_reminder": Wording(
        _("Read your meter, and pay only for what you used"),
        _(
            "Your next bill will be issued on or after %(bill_date)s. Send us your meter's "
            "reading before then, and we will use it instead of an estimate."
        ),
        action=_("Send my reading"),
        title=_("Reminder to read the meter"),
    ),
    "reading_accepted": Wording(
        _("Your reading is accepted"),
        _("We have checked and accepted your reading of %(reading_date)s."),
        title=_("Reading accepted"),
    ),
    "reading_refused": Wording(
        _("We could not accept your reading"),
        _(
            "Your reading of %(reading_date)s does not fit the meter's "
            "history. Please read it again."
        ),
        title=_("Reading not accepted"),
    ),
    "case_received": Wording(
        _("We have your request"),
        _("We will answer request %(number)s by %(answer_date)s."),
        title=_("Request received"),
    ),
    "order_meter_test": Wording(
        _("We have asked the operator to test your meter"),
        _("We asked on %(lodged_date)s. We will tell you the day once it is booked."),
        title=_("Meter test requested"),
    ),
    "meter_test_booked": Wording(
        _("Your meter test is booked"),
        _(
            "The operator will test your meter on %(test_date)s. "
            "You pay only if it proves accurate."
        ),
        True,
        title=_("Meter test booked"),
    ),
    "case_answered": Wording(
        _("Our answer to request %(number)s"),
        _(
            "%(answer)s\n\nIf you are not satisfied, you can turn to the Consumer Ombudsman "
            "(synigoroskatanaloti.gr)."
        ),
        True,
        title=_("Answer to a request"),
    ),
    "objection_answered": Wording(
        _("Our answer to your objection %(number)s"),
        _(
            "%(answer)s\n\nPayments:\n%(payments)s\n\nUse:\n%(use)s\n\nYour balance is %(amount)s. "
            "Anything owed on the disputed bill is payable by %(pay_date)s.\n\nIf you are not "
            "satisfied, you can turn to the Consumer Ombudsman (synigoroskatanaloti.gr)."
        ),
        True,
        title=_("Answer to an objection"),
    ),
    "days_corrected": Wording(
        _("We have corrected the days of your supply"),
        _("Your days of supply are now: %(days)s. We will put right any bill that this touches."),
        True,
        title=_("Days of supply corrected"),
    ),
    "correction": Wording(
        _("We have corrected your bills"),
        _("%(reason)s\n\nThe difference, %(amount)s, will be on your next bill."),
        True,
        title=_("Correction on the next bill"),
    ),
    "correction_dates": Wording(
        _("We have corrected your bills"),
        _(
            "%(reason)s\n\nTheir amounts stay as they are. Your next bill will put right any "
            "interest or discount that this changes."
        ),
        True,
        title=_("Correction with no change of amount"),
    ),
}
