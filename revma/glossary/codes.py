"""Words for the codes that fields hold without choices to name them."""

from collections.abc import Callable, Mapping
from typing import Any

from django.conf import settings
from django.db.models import Model
from django.utils.module_loading import import_string
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing import ledger
from common.wording import in_words
from customers.mail.wording import title_of
from tariffs.pricing.exit_fees import Ending
from tariffs.pricing.names import SERIES_NAMES, named

ENDINGS: dict[str, Any] = {
    Ending.CUSTOMER: _("Notice by the customer"),
    Ending.MOVING: _("Moving out"),
    Ending.WITHDRAWAL: _("Withdrawal"),
    Ending.REFUSAL: _("Refusal of changed terms"),
    Ending.SUPPLIER: _("Notice by the supplier"),
    Ending.BREACH: _("Termination for breach"),
    Ending.DEBT: pgettext_lazy("ending", "Termination for debt"),
    Ending.SWITCHING: _("Switch of supplier"),
}
ESTIMATE_METHODS = {
    "self_reading": _("The customer's own reading"),
    "last_year": _("The same days last year"),
    "last_settlement": _("The last settlement"),
    "profile": _("Similar supplies"),
    "operator_estimate": _("The operator's estimate"),
    "history": _("The supply's past use"),
}
CHANNELS = {
    "off": _("Not declared"),
    "files": _("Files for a provider"),
    "aade": _("Directly to ΑΑΔΕ"),
    "invosign": _("Through InvoSign"),
    "stand-in": _("Stand-in, for trials"),
}
# django-simple-history asks for these, and has no Greek of its own.
KINDS_OF_CHANGE = {"+": _("Created"), "~": _("Changed"), "-": _("Deleted")}


def _from(table: Mapping[str, Any]) -> Callable[[str], Any]:
    return lambda code: table.get(code, code)


def _kind_of_import(code: str) -> Any:
    # Every reader of files is too much to import at each start.
    kind = import_string("revma.importing.KINDS").get(code)
    return kind.title if kind else code


_LANGUAGE = _from(dict(settings.LANGUAGES))
CODES: dict[str, Callable[[str], Any]] = {
    "Application.language": _LANGUAGE,
    "Bill.estimate_method": _from(ESTIMATE_METHODS),
    "Contract.ending": _from(ENDINGS),
    "CostFigure.series": lambda code: in_words(named(code, SERIES_NAMES).words),
    "LedgerEntry.credit": ledger.name_of,
    "LedgerEntry.debit": ledger.name_of,
    "Notice.kind": title_of,
    "Notice.language": _LANGUAGE,
    "Payment.clearing": ledger.name_of,
    "Remittance.account": ledger.name_of,
    "TakeOver.language": _LANGUAGE,
    "TaxChannel.name": _from(CHANNELS),
    "TaxDocument.channel": _from(CHANNELS),
    "TaxExchange.channel": _from(CHANNELS),
    "Upload.kind": _kind_of_import,
}


def words_for(model: type[Model], name: str, value: Any) -> str:
    """Write what a field holds for a reader, whether that is a code, a choice or a phrase."""
    if value in (None, ""):
        return ""
    original = getattr(model, "instance_type", model)
    if write := CODES.get(f"{original.__name__}.{name}"):
        return str(write(value))
    choices = dict(getattr(model._meta.get_field(name), "flatchoices", ()))
    return str(choices[value]) if choices and value in choices else in_words(value)


def shown(record: Model, name: str) -> str:
    return words_for(type(record), name, getattr(record, name))
