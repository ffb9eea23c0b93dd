"""What a job came to, in a form that staff can read later in their own language."""

from collections.abc import Mapping

from common.formats import counted
from common.phrases import Coded, Phrase, gettext_noop, joined, ngettext

_PLURALS = (
    ngettext("%(count)s reading reminder", "%(count)s reading reminders", 0),
    ngettext("%(count)s renewal notice", "%(count)s renewal notices", 0),
    ngettext("%(count)s notice of changed terms", "%(count)s notices of changed terms", 0),
    ngettext("%(count)s price alert", "%(count)s price alerts", 0),
    ngettext("%(count)s reminder", "%(count)s reminders", 0),
    ngettext("%(count)s plan broken", "%(count)s plans broken", 0),
    ngettext("%(count)s plan completed", "%(count)s plans completed", 0),
    ngettext("%(count)s disconnection proposed", "%(count)s disconnections proposed", 0),
    ngettext("%(count)s termination proposed", "%(count)s terminations proposed", 0),
    ngettext("%(count)s reconnection proposed", "%(count)s reconnections proposed", 0),
    ngettext("%(count)s proposal withdrawn", "%(count)s proposals withdrawn", 0),
    ngettext("%(count)s closing statement", "%(count)s closing statements", 0),
    ngettext(
        "%(count)s closing statement held (%(reason)s)",
        "%(count)s closing statements held (%(reason)s)",
        0,
    ),
    ngettext("%(count)s raised", "%(count)s raised", 0),
    ngettext("%(count)s lowered", "%(count)s lowered", 0),
    ngettext("%(count)s unchanged", "%(count)s unchanged", 0),
    ngettext("%(count)s waiting for staff", "%(count)s waiting for staff", 0),
    ngettext("%(count)s mandate lapsed", "%(count)s mandates lapsed", 0),
    ngettext("%(count)s collection announced", "%(count)s collections announced", 0),
    ngettext(
        "%(count)s collection whose notice has not gone",
        "%(count)s collections whose notice has not gone",
        0,
    ),
    ngettext("%(count)s card to charge", "%(count)s cards to charge", 0),
    ngettext(
        "%(count)s debit skipped for mandate %(mandate)s",
        "%(count)s debits skipped for mandate %(mandate)s",
        0,
    ),
    ngettext("%(count)s debit in file %(file)s", "%(count)s debits in file %(file)s", 0),
    ngettext("%(count)s file written", "%(count)s files written", 0),
    ngettext("%(count)s customer anonymised", "%(count)s customers anonymised", 0),
    ngettext(
        "%(count)s application cleared of documents",
        "%(count)s applications cleared of documents",
        0,
    ),
    ngettext("%(count)s application erased", "%(count)s applications erased", 0),
    ngettext("%(count)s run started", "%(count)s runs started", 0),
)
# Jobs count by the English plural. A key that names something is a phrase, with its values.
COUNTS = {each.many.removeprefix("%(count)s "): each for each in _PLURALS}


def summary_of(done: Mapping[str, int]) -> Phrase:
    return joined(_counted(what, count) for what, count in done.items())


def _counted(what: str, count: int) -> str:
    key, values = (what.message, what.values) if isinstance(what, Phrase) else (what, {})
    if plural := COUNTS.get(str(key)):
        return Phrase(plural._replace(number=count), count=count, **values)
    return counted(count, what)


def our_failure(cause: str) -> Phrase:
    return Phrase(gettext_noop("Revma failed (%(cause)s). The log has the details."), cause=cause)


def stopped_by(cause: str) -> Phrase:
    """Monitoring reads the kind of error alone, and staff a sentence."""
    return joined([Coded(cause, our_failure(cause))])
