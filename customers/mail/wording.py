"""What each notice says. A fact named `…_date` or `…amount` is written for the reader."""

from datetime import timedelta
from typing import Any, NamedTuple

from django.utils.translation import gettext_lazy as _


class Wording(NamedTuple):
    """A `formal` notice goes on paper to a customer who takes paper or has no e-mail.

    A `secret` one has a link that lets its reader in, which is not kept once it is sent.
    `attachments` is the dotted path of a function from the notice to its PDFs, by their names.
    """

    subject: Any
    body: Any
    formal: bool = False
    action: Any = _("Open my account")
    secret: bool = False
    attachments: str = ""


# A link runs out, and a reminder may have been answered, while mail is held up.
LIFETIMES = {
    "password_reset": timedelta(hours=1),
    **dict.fromkeys(("activation", "invitation"), timedelta(days=3)),
    **dict.fromkeys(("due_soon", "due_soon_discount", "overdue"), timedelta(days=1)),
    **dict.fromkeys(("reading_reminder", "price_alert"), timedelta(days=1)),
}
# Jobs and imports write these by the thousand, and nobody sits waiting for one.
IN_BULK = frozenset(
    "reading_reminder due_soon due_soon_discount overdue plan_broken price_alert renewal "
    "terms_change terms_change_by_law terms_kept correction correction_dates deposit_changed "
    "debit_coming debit_notice card_notice debit_collected supply_started".split()
)
_CONTRACT_PDF = "billing.documents.contract.attachments"
WORDING = {
    "activation": Wording(
        _("Activate your online account"),
        _(
            "Use the link below to choose a password. It works once, for three days.\n\n"
            "If you did not ask for it, you can ignore this message."
        ),
        action=_("Choose a password"),
        secret=True,
    ),
    "invitation": Wording(
        _("You have been given access to an electricity account"),
        _("%(name)s has let you see their supplies and bills. You cannot change anything."),
        secret=True,
    ),
    "password_reset": Wording(
        _("Choose a new password"),
        _(
            "Use the link below to choose a new password. It works once, for an hour.\n\n"
            "If you did not ask for it, you can ignore this message."
        ),
        action=_("Choose a password"),
        secret=True,
    ),
    "password_changed": Wording(
        _("Your password has changed"),
        _(
            "You are signed out everywhere else, and your tokens for apps no longer work.\n\n"
            "If this was not you, choose a new password and contact us at once."
        ),
        action=_("Choose a new password"),
    ),
    "two_steps_changed": Wording(
        _("Your two-step sign-in has changed"),
        _(
            "It was set up, removed or given new recovery codes. You are signed out everywhere "
            "else, and your tokens for apps no longer work.\n\n"
            "If you did not ask for this, choose a new password and contact us at once."
        ),
        action=_("Choose a new password"),
    ),
    "staff_login": Wording(
        _("You have a login for the back office"),
        _("Enter this e-mail address on the page below, and we will send you a link."),
        action=_("Choose a password"),
    ),
    "email_changed": Wording(
        _("Your e-mail address for bills has changed"),
        _("Your bills now go to %(address)s. If you did not ask for this, contact us at once."),
    ),
    "application_received": Wording(
        _("We have your application"),
        _(
            "Thank you. We will check your documents and write to you again.\n\n"
            "You can withdraw, free of charge, within 14 days."
        ),
        action=_("See my application"),
    ),
    "application_declined": Wording(
        _("We could not accept your application"),
        _("The reason: %(reason)s"),
        action=_("See my application"),
    ),
    "application_accepted": Wording(
        _("Your application is accepted"),
        _(
            "Welcome. Once the first part of any deposit is paid, we will ask the operator to "
            "move your supply to us. You can activate your online account now."
        ),
        action=_("Activate my account"),
        attachments=_CONTRACT_PDF,
    ),
    "application_granted": Wording(
        _("Your application is accepted"),
        _(
            "Welcome. Once the first part of any deposit is paid, we will ask the operator to "
            "move your supply to us. Your bills will come on paper, as they do now."
        ),
        action=_("See my application"),
        attachments=_CONTRACT_PDF,
    ),
    "application_signed": Wording(
        _("We have your application"),
        _("Thank you. We will check your documents and write to you."),
        action=_("See my application"),
    ),
    "application_lapsed": Wording(
        _("Your application has lapsed"),
        _(
            "It was not decided in time, so we have deleted your documents. You owe nothing, and "
            "are welcome to apply again."
        ),
        action=_("See my application"),
    ),
    "order_start": Wording(
        _("We have asked the operator to move your supply to us"),
        _("We asked on %(lodged_date)s. We will write again when your supply starts."),
    ),
    "order_end": Wording(
        _("We have asked the operator to end your supply with us"),
        _("We asked on %(lodged_date)s. Your final bill follows its closing reading."),
        True,
    ),
    "order_disconnection": Wording(
        _("We have asked the operator to disconnect your supply"),
        _(
            "We asked on %(lodged_date)s, because of overdue bills. Pay them now, and we will "
            "recall the order. Payment code: %(payment_code)s."
        ),
        True,
    ),
    "order_reconnection": Wording(
        _("We have asked the operator to reconnect your supply"), _("We asked on %(lodged_date)s.")
    ),
    "order_meter_test": Wording(
        _("We have asked the operator to test your meter"),
        _("We asked on %(lodged_date)s. We will tell you the day once it is booked."),
    ),
    "supply_started": Wording(
        _("Your supply has started"), _("We supply your electricity from %(start_date)s."), True
    ),
    "reading_reminder": Wording(
        _("Read your meter, and pay only for what you used"),
        _(
            "Your next bill will be issued on or after %(bill_date)s. Send us your meter's "
            "reading before then, and we will use it instead of an estimate."
        ),
        action=_("Send my reading"),
    ),
    "reading_accepted": Wording(
        _("Your reading is accepted"),
        _("We have checked and accepted your reading of %(reading_date)s."),
    ),
    "reading_refused": Wording(
        _("We could not accept your reading"),
        _(
            "Your reading of %(reading_date)s does not fit the meter's "
            "history. Please read it again."
        ),
    ),
    "programme_change": Wording(
        _("Your programme is changing"),
        _("From %(start_date)s your supply is on %(programme)s."),
        True,
    ),
    "renewal": Wording(
        _("Your contract renews soon"),
        _(
            "Your term ends on %(end_date)s, and the contract then goes on under %(programme)s.\n\n"
            "If you would prefer something else, tell us by %(decide_date)s. It costs nothing."
        ),
        True,
    ),
    "terms_change": Wording(
        _("Your terms are changing"),
        _(
            "From %(effective_date)s: %(summary)s\n\nUntil then you may refuse, by changing "
            "programme or leaving with no exit fee. If you do nothing, the new terms apply."
        ),
        True,
    ),
    "terms_change_by_law": Wording(
        _("The law changes your terms"), _("From %(effective_date)s: %(summary)s"), True
    ),
    "breach": Wording(
        _("Notice of breach of contract"),
        _("%(what)s\n\nIf this is not put right by %(deadline_date)s, we may end the contract."),
        True,
    ),
    "contract_ending": Wording(
        _("Your contract is ending"),
        _(
            "The notice takes effect on %(leave_date)s. After the operator's closing reading you "
            "will get a final bill, which returns your deposit."
        ),
        True,
    ),
    "ended_for_debt": Wording(
        _("We are ending your contract for unpaid bills"),
        _(
            "%(amount)s is still overdue after our notice of disconnection, so we end the contract "
            "on %(leave_date)s. The final bill will set your deposit against the debt, and "
            "anything left of the debt is still owed."
        ),
        True,
    ),
    "ended_for_breach": Wording(
        _("We are ending your contract"),
        _(
            "The breach that we wrote to you about was not put right, so we end the contract on "
            "%(leave_date)s. The final bill will set your deposit against anything that you owe."
        ),
        True,
    ),
    "notice_cancelled": Wording(
        _("Your contract goes on"),
        _("The notice is cancelled, and your supply stays with us."),
        True,
    ),
    "breach_cured": Wording(
        _("The breach is put right"), _("Our notice no longer applies. Thank you."), True
    ),
    "change_cancelled": Wording(
        _("The change of programme is cancelled"),
        _("Your supply stays on %(programme)s, and no exit fee is due for the change."),
        True,
    ),
    "terms_kept": Wording(
        _("Your terms are not changing"),
        _("We have withdrawn the change that was to apply from %(effective_date)s."),
        True,
    ),
    "days_corrected": Wording(
        _("We have corrected the days of your supply"),
        _("Your days of supply are now: %(days)s. We will put right any bill that this touches."),
        True,
    ),
    "contract_cancelled": Wording(
        _("Your contract is cancelled"),
        _("Supply will not start. You owe nothing, and we will return any deposit that you paid."),
        True,
    ),
    "plan_cancelled": Wording(
        _("Your instalment plan has ended"),
        _("The plan is cancelled. Anything that is still overdue is payable now."),
        True,
    ),
    "step_withdrawn": Wording(
        _("We have withdrawn our notice"),
        _("The notice of disconnection or termination that we sent you no longer applies."),
        True,
    ),
    "correction_dates": Wording(
        _("We have corrected your bills"),
        _(
            "%(reason)s\n\nTheir amounts stay as they are. Your next bill will put right any "
            "interest or discount that this changes."
        ),
        True,
    ),
    "due_soon": Wording(
        _("Your bill is due on %(due_date)s"),
        _("%(amount)s of bill %(number)s is still to pay. Payment code: %(payment_code)s."),
    ),
    "due_soon_discount": Wording(
        _("Pay by %(due_date)s and get %(discount_amount)s off"),
        _(
            "Pay %(amount)s by %(due_date)s, and your next bill will be %(discount_amount)s "
            "lower. Payment code: %(payment_code)s."
        ),
    ),
    "overdue": Wording(
        _("Bill %(number)s is overdue"),
        _(
            "%(amount)s was due on %(due_date)s, and late payment bears interest. Payment code: "
            "%(payment_code)s.\n\nIf paying is hard, ask us for an instalment plan."
        ),
        True,
    ),
    "disconnection": Wording(
        _("Notice of disconnection"),
        _(
            "We will ask the operator to disconnect your supply, because %(amount)s is overdue. "
            "Payment code: %(payment_code)s.\n\nIf it is still unpaid on %(deadline_date)s, we may "
            "end the contract and set your deposit against the debt."
        ),
        True,
    ),
    "reconnection": Wording(
        _("Our notice of disconnection no longer applies"),
        _("Thank you. If your supply was cut off, we will ask the operator to reconnect it."),
    ),
    "plan_agreed": Wording(
        _("Your instalment plan"),
        _(
            "You will pay %(amount)s in %(count)s monthly instalments, the first by "
            "%(first_date)s. New bills are paid as usual. Payment code: %(payment_code)s."
        ),
        True,
    ),
    "plan_broken": Wording(
        _("Your instalment plan has ended"),
        _("A payment was missed, so the plan has ended and %(amount)s is overdue."),
        True,
    ),
    "receipt": Wording(
        _("Receipt %(number)s"),
        _("We received %(amount)s from you on %(payment_date)s. Thank you."),
    ),
    "payment_reversed": Wording(
        _("A payment was returned"),
        _(
            "Your payment of %(amount)s on %(payment_date)s was reversed, so it is owed again, and "
            "any discount that it earned is taken back."
        ),
        True,
    ),
    "refund": Wording(
        _("We have refunded your credit"), _("We paid you %(amount)s on %(payment_date)s.")
    ),
    "mandate_signed": Wording(
        _("Your direct debit is set up"),
        _(
            "We will collect your bills from the account ending in %(account)s. "
            "Mandate: %(reference)s."
        ),
    ),
    "debit_coming": Wording(
        _("Direct debit on %(collection_date)s"),
        _(
            "We will collect %(amount)s from the account ending in %(account)s "
            "on %(collection_date)s."
        ),
    ),
    "debit_rejected": Wording(
        _("Your direct debit did not go through"),
        _("The bank refused to pay %(amount)s. Please pay it with the code %(payment_code)s."),
    ),
    "debit_cancelled": Wording(
        _("We have withdrawn a direct debit"),
        _(
            "We will not collect %(amount)s on %(payment_date)s after all. This has nothing to do "
            "with your bank account. Please pay it with the code %(payment_code)s."
        ),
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
    ),
    "debit_collected": Wording(
        _("Your direct debit went through after all"),
        _("The bank paid %(amount)s on %(payment_date)s, and it is credited to you."),
    ),
    "mandate_ended": Wording(
        _("Your direct debit has ended"),
        _(
            "We can no longer collect from the account ending in %(account)s. %(reason)s\n\n"
            "Please pay your bills with the code %(payment_code)s, or set up a new direct debit."
        ),
        True,
    ),
    "card_kept": Wording(
        _("Your standing order is set up"),
        _(
            "We will charge your bills to the card ending in %(account)s. Each bill says how much "
            "and when. You can cancel this in your online account."
        ),
    ),
    "card_refused": Wording(
        _("We could not charge your card"),
        _("The bank refused to pay %(amount)s. Please pay it with the code %(payment_code)s."),
        True,
    ),
    "payment_moved": Wording(
        _("We have corrected a payment"),
        _(
            "A payment of %(amount)s on %(payment_date)s was credited to your supply, but some or "
            "all of it was meant for another. Your online account shows your balance now."
        ),
        True,
    ),
    "payment_counted_twice": Wording(
        _("We have corrected a payment"),
        _(
            "A payment of %(amount)s on %(payment_date)s was recorded twice or in error, and we "
            "have put that right. Your online account shows your balance now."
        ),
        True,
    ),
    "payment_stands": Wording(
        _("We have corrected a payment"),
        _(
            "We recorded in error that %(amount)s, paid on %(payment_date)s, had been returned. "
            "The payment stands. Your online account shows your balance now."
        ),
        True,
    ),
    "refund_returned": Wording(
        _("Your refund came back to us"),
        _("Your bank sent back our refund of %(amount)s. Please give us another account for it."),
        True,
    ),
    "deposit_changed": Wording(
        _("Your deposit has been reviewed"),
        _(
            "Your deposit changes from %(old_amount)s to %(new_amount)s. The difference will be on "
            "your next bill, and your account shows the working."
        ),
        True,
    ),
    "case_received": Wording(
        _("We have your request"), _("We will answer request %(number)s by %(answer_date)s.")
    ),
    "meter_test_booked": Wording(
        _("Your meter test is booked"),
        _(
            "The operator will test your meter on %(test_date)s. "
            "You pay only if it proves accurate."
        ),
        True,
    ),
    "case_answered": Wording(
        _("Our answer to request %(number)s"),
        _(
            "%(answer)s\n\nIf you are not satisfied, you can turn to the Consumer Ombudsman "
            "(synigoroskatanaloti.gr)."
        ),
        True,
    ),
    "objection_answered": Wording(
        _("Our answer to your objection %(number)s"),
        _(
            "%(answer)s\n\nPayments:\n%(payments)s\n\nUse:\n%(use)s\n\nYour balance is %(amount)s. "
            "Anything owed on the disputed bill is payable by %(pay_date)s.\n\nIf you are not "
            "satisfied, you can turn to the Consumer Ombudsman (synigoroskatanaloti.gr)."
        ),
        True,
    ),
    "correction": Wording(
        _("We have corrected your bills"),
        _("%(reason)s\n\nThe difference, %(amount)s, will be on your next bill."),
        True,
    ),
    "price_alert": Wording(
        _("Expensive hours on %(price_date)s"),
        _("The market price will be above %(limit)s €/MWh at these times: %(hours)s."),
    ),
}
