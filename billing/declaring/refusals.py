"""What each refusal means, and what to do about it."""

from typing import Any, NamedTuple

from django.utils.translation import gettext_lazy as _

from billing.models import TaxDocument
from billing.tax.making import UNKNOWN_RATE


class Explained(NamedTuple):
    meaning: Any
    remedy: Any
    code: str = ""
    words: str = ""


_BY_CODES = {
    "102 202 235 242": Explained(
        _("A tax number is not that of an active business."),
        _(
            "If the tax register was behind, send it again. If the number is wrong, or the "
            "customer is no business, correct the contract's holder or use and reissue the bill. "
            "Then leave out this document, and its credit note's."
        ),
    ),
    "105 201 245 285 323": Explained(
        _("This channel may not send documents for the supplier's tax number."),
        _(
            "Check the channel's keys, and that ΑΑΔΕ has your provider on record. Then send it "
            "again."
        ),
    ),
    "217 230 231 271 304 305 307 308 310 313 314 330 331 338": Explained(
        _("An income classification or exemption is not allowed on this kind of document."),
        _("Have your accountant correct the tax mapping. Then send it again."),
    ),
    "228 233 259 277": Explained(
        _("The channel says that it already has this document, but does not give its MARK."),
        _("Find the MARK in the provider's or ΑΑΔΕ's own pages, and import it under Imports."),
    ),
    "238 253 260 278 288": Explained(
        _("Its date is not accepted."),
        _(
            "Check the server's clock, and send it again. If it is too old, ask your accountant "
            "how to declare it, and import the MARK or leave it out."
        ),
    ),
    "206": Explained(_("The channel had a fault of its own."), _("Send it again later.")),
    "88-001": Explained(
        _("The provider needs a detail that is missing."),
        _(
            "Fill in the tax office, activity, postcode and city under Bill texts. Then send it "
            "again."
        ),
    ),
    UNKNOWN_RATE: Explained(
        _("The bill has a VAT rate that ΑΑΔΕ has no category for, so it was not sent."),
        _(
            "Correct the rate and reissue the bill. Then leave out this document, and its credit "
            "note's."
        ),
    ),
}
_EXPLAINED = {code: each for codes, each in _BY_CODES.items() for code in codes.split()}
_OTHER = Explained(
    _("The channel did not accept the document."),
    _("Show these words to your provider, or to whoever maintains Revma. Then send it again."),
)


def explain(document: TaxDocument) -> list[Explained]:
    if document.state not in (TaxDocument.State.REFUSED, TaxDocument.State.LEFT_OUT):
        return []
    return [
        _EXPLAINED.get(code, _OTHER)._replace(code=code if words else "", words=words)
        for code, words in document.errors or ()
    ]
