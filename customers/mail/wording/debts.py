"""Reminders, instalment plans and disconnection."""

from django.utils.translation import gettext_lazy as _

from customers.mail.wording.shape import Wording

WORDING = {
    "due_soon": Wording(
        _("Your bill is due on %(due_date)s"),
        _("%(amount)s of bill %(number)s is still to pay. Payment code: %(payment_code)s."),
        title=_("Reminder before the due date"),
    ),
    "due_soon_discount": Wording(
        _("Pay by %(due_date)s and get %(discount_amount)s off"),
        _(
            "Pay %(amount)s by %(due_date)s, and your next bill will be %(discount_amount)s "
            "lower. Payment code: %(payment_code)s."
        ),
        title=_("Reminder of the discount"),
    ),
    "overdue": Wording(
        _("Bill %(number)s is overdue"),
        _(
            "%(amount)s was due on %(due_date)s, and late payment bears interest. Payment code: "
            "%(payment_code)s.\n\nIf paying is hard, ask us for an instalment plan."
        ),
        True,
        title=_("Reminder of an overdue bill"),
    ),
    "plan_agreed": Wording(
        _("Your instalment plan"),
        _(
            "You will pay %(amount)s in %(count)s monthly instalments, the first by "
            "%(first_date)s. New bills are paid as usual. Payment code: %(payment_code)s."
        ),
        True,
        title=_("Instalment plan agreed"),
    ),
    "plan_broken": Wording(
        _("Your instalment plan has ended"),
        _("A payment was missed, so the plan has ended and %(amount)s is overdue."),
        True,
        title=_("Instalment plan broken"),
    ),
    "plan_cancelled": Wording(
        _("Your instalment plan has ended"),
        _("The plan is cancelled. Anything that is still overdue is payable now."),
        True,
        title=_("Instalment plan cancelled"),
    ),
    "disconnection": Wording(
        _("Notice of disconnection"),
        _(
            "We will ask the operator to disconnect your supply, because %(amount)s is overdue. "
            "Payment code: %(payment_code)s.\n\nIf it is still unpaid on %(deadline_date)s, we may "
            "end the contract and set your deposit against the debt."
        ),
        True,
        title=_("Notice of disconnection"),
    ),
    "order_disconnection": Wording(
        _("We have asked the operator to disconnect your supply"),
        _(
            "We asked on %(lodged_date)s, because of overdue bills. Pay them now, and we will "
            "recall the order. Payment code: %(payment_code)s."
        ),
        True,
        title=_("Disconnection requested"),
    ),
    "reconnection": Wording(
        _("Our notice of disconnection no longer applies"),
        _("Thank you. If your supply was cut off, we will ask the operator to reconnect it."),
        title=_("Notice of disconnection lifted"),
    ),
    "order_reconnection": Wording(
        _("We have asked the operator to reconnect your supply"),
        _("We asked on %(lodged_date)s."),
        title=_("Reconnection requested"),
    ),
    "step_withdrawn": Wording(
        _("We have withdrawn our notice"),
        _("The notice of disconnection or termination that we sent you no longer applies."),
        True,
        title=_("Notice withdrawn"),
    ),
}
