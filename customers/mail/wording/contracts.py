"""Notices about a contract's terms and its end."""

from django.utils.translation import gettext_lazy as _

from customers.mail.wording.shape import Wording

WORDING = {
    "programme_change": Wording(
        _("Your programme is changing"),
        _("From %(start_date)s your supply is on %(programme)s."),
        True,
        title=_("Change of programme"),
    ),
    "change_cancelled": Wording(
        _("The change of programme is cancelled"),
        _("Your supply stays on %(programme)s, and no exit fee is due for the change."),
        True,
        title=_("Change of programme cancelled"),
    ),
    "renewal": Wording(
        _("Your contract renews soon"),
        _(
            "Your term ends on %(end_date)s, and the contract then goes on under %(programme)s.\n\n"
            "If you would prefer something else, tell us by %(decide_date)s. It costs nothing."
        ),
        True,
        title=_("Notice of renewal"),
    ),
    "terms_change": Wording(
        _("Your terms are changing"),
        _(
            "From %(effective_date)s: %(summary)s\n\nUntil then you may refuse, by changing "
            "programme or leaving with no exit fee. If you do nothing, the new terms apply."
        ),
        True,
        title=_("Notice of new terms"),
    ),
    "terms_change_by_law": Wording(
        _("The law changes your terms"),
        _("From %(effective_date)s: %(summary)s"),
        True,
        title=_("Terms changed by law"),
    ),
    "terms_kept": Wording(
        _("Your terms are not changing"),
        _("We have withdrawn the change that was to apply from %(effective_date)s."),
        True,
        title=_("New terms withdrawn"),
    ),
    "deposit_changed": Wording(
        _("Your deposit has been reviewed"),
        _(
            "Your deposit changes from %(old_amount)s to %(new_amount)s. The difference will be on "
            "your next bill, and your account shows the working."
        ),
        True,
        title=_("Change of deposit"),
    ),
    "price_alert": Wording(
        _("Expensive hours on %(price_date)s"),
        _("The market price will be above %(limit)s €/MWh at these times: %(hours)s."),
        title=_("Warning of expensive hours"),
    ),
    "breach": Wording(
        _("Notice of breach of contract"),
        _("%(what)s\n\nIf this is not put right by %(deadline_date)s, we may end the contract."),
        True,
        title=_("Notice of breach"),
    ),
    "breach_cured": Wording(
        _("The breach is put right"),
        _("Our notice no longer applies. Thank you."),
        True,
        title=_("Breach put right"),
    ),
    "contract_ending": Wording(
        _("Your contract is ending"),
        _(
            "The notice takes effect on %(leave_date)s. After the operator's closing reading you "
            "will get a final bill, which returns your deposit."
        ),
        True,
        title=_("Confirmation of notice"),
    ),
    "withdrawal": Wording(
        _("We have your withdrawal"),
        _(
            "You withdrew from the contract on %(leave_date)s, free of charge. You pay only for "
            "the electricity that you use until the operator's closing reading. Your final bill "
            "then returns your deposit."
        ),
        True,
        title=_("Confirmation of withdrawal"),
    ),
    "withdrawal_before_supply": Wording(
        _("We have your withdrawal"),
        _(
            "You withdrew from the contract on %(leave_date)s, free of charge, so our supply will "
            "not start. We will return any deposit that you paid."
        ),
        True,
        title=_("Confirmation of withdrawal"),
    ),
    "ended_for_debt": Wording(
        _("We are ending your contract for unpaid bills"),
        _(
            "%(amount)s is still overdue after our notice of disconnection, so we end the contract "
            "on %(leave_date)s. The final bill will set your deposit against the debt, and "
            "anything left of the debt is still owed."
        ),
        True,
        title=_("Termination for debt"),
    ),
    "ended_for_breach": Wording(
        _("We are ending your contract"),
        _(
            "The breach that we wrote to you about was not put right, so we end the contract on "
            "%(leave_date)s. The final bill will set your deposit against anything that you owe."
        ),
        True,
        title=_("Termination for breach"),
    ),
    "notice_cancelled": Wording(
        _("Your contract goes on"),
        _("The notice is cancelled, and your supply stays with us."),
        True,
        title=_("Notice cancelled"),
    ),
    "order_end": Wording(
        _("We have asked the operator to end your supply with us"),
        _("We asked on %(lodged_date)s. Your final bill follows its closing reading."),
        True,
        title=_("End of supply requested"),
    ),
}
