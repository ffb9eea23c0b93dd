"""What imports count, in the reader's language. A report keeps its counts by these English keys."""

from collections.abc import Mapping

from django.utils.translation import ngettext_lazy

from common import formats

WORDINGS = {
    "contracts added": ngettext_lazy("%(count)s contract added", "%(count)s contracts added", "n"),
    "contracts already there": ngettext_lazy(
        "%(count)s contract already there", "%(count)s contracts already there", "n"
    ),
    "contracts given a past": ngettext_lazy(
        "%(count)s contract given a past", "%(count)s contracts given a past", "n"
    ),
    "waiting contracts changed": ngettext_lazy(
        "%(count)s waiting contract changed", "%(count)s waiting contracts changed", "n"
    ),
    "programme changes stored": ngettext_lazy(
        "%(count)s programme change stored", "%(count)s programme changes stored", "n"
    ),
    "programme changes already there": ngettext_lazy(
        "%(count)s programme change already there", "%(count)s programme changes already there", "n"
    ),
    "figures set": ngettext_lazy("%(count)s figure set", "%(count)s figures set", "n"),
    "figures already there": ngettext_lazy(
        "%(count)s figure already there", "%(count)s figures already there", "n"
    ),
    "municipal rates set": ngettext_lazy(
        "%(count)s municipal rate set", "%(count)s municipal rates set", "n"
    ),
    "municipal rates already there": ngettext_lazy(
        "%(count)s municipal rate already there", "%(count)s municipal rates already there", "n"
    ),
    "readings added": ngettext_lazy("%(count)s reading added", "%(count)s readings added", "n"),
    "readings corrected": ngettext_lazy(
        "%(count)s reading corrected", "%(count)s readings corrected", "n"
    ),
    "readings already there": ngettext_lazy(
        "%(count)s reading already there", "%(count)s readings already there", "n"
    ),
    "readings replaced by a later row": ngettext_lazy(
        "%(count)s reading replaced by a later row",
        "%(count)s readings replaced by a later row",
        "n",
    ),
    "meters exchanged": ngettext_lazy(
        "%(count)s meter exchanged", "%(count)s meters exchanged", "n"
    ),
    "estimates stored": ngettext_lazy(
        "%(count)s estimate stored", "%(count)s estimates stored", "n"
    ),
    "intervals stored": ngettext_lazy(
        "%(count)s interval stored", "%(count)s intervals stored", "n"
    ),
    "intervals with no figure": ngettext_lazy(
        "%(count)s interval with no figure", "%(count)s intervals with no figure", "n"
    ),
    "programme added": ngettext_lazy(
        "%(count)s programme added", "%(count)s programmes added", "n"
    ),
    "programme changed": ngettext_lazy(
        "%(count)s programme changed", "%(count)s programmes changed", "n"
    ),
    "programme unchanged": ngettext_lazy(
        "%(count)s programme unchanged", "%(count)s programmes unchanged", "n"
    ),
    "customers told": ngettext_lazy("%(count)s customer told", "%(count)s customers told", "n"),
    "rates added": ngettext_lazy("%(count)s rate added", "%(count)s rates added", "n"),
    "rates replaced": ngettext_lazy("%(count)s rate replaced", "%(count)s rates replaced", "n"),
    "rates unchanged": ngettext_lazy("%(count)s rate unchanged", "%(count)s rates unchanged", "n"),
    "days added": ngettext_lazy("%(count)s day added", "%(count)s days added", "n"),
    "days replaced": ngettext_lazy("%(count)s day replaced", "%(count)s days replaced", "n"),
    "days unchanged": ngettext_lazy("%(count)s day unchanged", "%(count)s days unchanged", "n"),
    "days kept from a later edition": ngettext_lazy(
        "%(count)s day kept from a later edition", "%(count)s days kept from a later edition", "n"
    ),
    "months added": ngettext_lazy("%(count)s month added", "%(count)s months added", "n"),
    "months replaced": ngettext_lazy("%(count)s month replaced", "%(count)s months replaced", "n"),
    "months unchanged": ngettext_lazy(
        "%(count)s month unchanged", "%(count)s months unchanged", "n"
    ),
    "figures stored": ngettext_lazy("%(count)s figure stored", "%(count)s figures stored", "n"),
    "figures unchanged": ngettext_lazy(
        "%(count)s figure unchanged", "%(count)s figures unchanged", "n"
    ),
    "figures left empty": ngettext_lazy(
        "%(count)s figure left empty", "%(count)s figures left empty", "n"
    ),
    "older figures replaced": ngettext_lazy(
        "%(count)s older figure replaced", "%(count)s older figures replaced", "n"
    ),
    "figures kept from a later publication": ngettext_lazy(
        "%(count)s figure kept from a later publication",
        "%(count)s figures kept from a later publication",
        "n",
    ),
    "payments matched": ngettext_lazy(
        "%(count)s payment matched", "%(count)s payments matched", "n"
    ),
    "payments unmatched": ngettext_lazy(
        "%(count)s payment unmatched", "%(count)s payments unmatched", "n"
    ),
    "payments reversed": ngettext_lazy(
        "%(count)s payment reversed", "%(count)s payments reversed", "n"
    ),
    "payments replaced": ngettext_lazy(
        "%(count)s payment replaced", "%(count)s payments replaced", "n"
    ),
    "payments already there": ngettext_lazy(
        "%(count)s payment already there", "%(count)s payments already there", "n"
    ),
    "waiting payments matched": ngettext_lazy(
        "%(count)s waiting payment matched", "%(count)s waiting payments matched", "n"
    ),
    "returns unmatched": ngettext_lazy(
        "%(count)s return unmatched", "%(count)s returns unmatched", "n"
    ),
    "entries already there": ngettext_lazy(
        "%(count)s entry already there", "%(count)s entries already there", "n"
    ),
    "outgoing and ignored": ngettext_lazy(
        "%(count)s outgoing and ignored", "%(count)s outgoing and ignored", "n"
    ),
    "not booked and ignored": ngettext_lazy(
        "%(count)s not booked and ignored", "%(count)s not booked and ignored", "n"
    ),
    "likely duplicates waiting for a person": ngettext_lazy(
        "%(count)s likely duplicate waiting for a person",
        "%(count)s likely duplicates waiting for a person",
        "n",
    ),
    "sums whose payments are listed elsewhere": ngettext_lazy(
        "%(count)s sum whose payments are listed elsewhere",
        "%(count)s sums whose payments are listed elsewhere",
        "n",
    ),
    "gateway payouts": ngettext_lazy("%(count)s gateway payout", "%(count)s gateway payouts", "n"),
    "debits confirmed": ngettext_lazy(
        "%(count)s debit confirmed", "%(count)s debits confirmed", "n"
    ),
    "debits rejected": ngettext_lazy("%(count)s debit rejected", "%(count)s debits rejected", "n"),
    "refunds confirmed": ngettext_lazy(
        "%(count)s refund confirmed", "%(count)s refunds confirmed", "n"
    ),
    "refunds rejected": ngettext_lazy(
        "%(count)s refund rejected", "%(count)s refunds rejected", "n"
    ),
    "rejections of unknown debits": ngettext_lazy(
        "%(count)s rejection of unknown debits", "%(count)s rejections of unknown debits", "n"
    ),
    "repeated uploads refused": ngettext_lazy(
        "%(count)s repeated upload refused", "%(count)s repeated uploads refused", "n"
    ),
    "mandates added": ngettext_lazy("%(count)s mandate added", "%(count)s mandates added", "n"),
    "mandates replaced": ngettext_lazy(
        "%(count)s mandate replaced", "%(count)s mandates replaced", "n"
    ),
    "mandates already there": ngettext_lazy(
        "%(count)s mandate already there", "%(count)s mandates already there", "n"
    ),
    "mandates ended": ngettext_lazy("%(count)s mandate ended", "%(count)s mandates ended", "n"),
    "past bills added": ngettext_lazy(
        "%(count)s past bill added", "%(count)s past bills added", "n"
    ),
    "past bills replaced": ngettext_lazy(
        "%(count)s past bill replaced", "%(count)s past bills replaced", "n"
    ),
    "past bills already there": ngettext_lazy(
        "%(count)s past bill already there", "%(count)s past bills already there", "n"
    ),
    "PDFs added": ngettext_lazy("%(count)s PDF added", "%(count)s PDFs added", "n"),
    "MARKs recorded": ngettext_lazy("%(count)s MARK recorded", "%(count)s MARKs recorded", "n"),
    "MARKs completed": ngettext_lazy("%(count)s MARK completed", "%(count)s MARKs completed", "n"),
    "MARKs already there": ngettext_lazy(
        "%(count)s MARK already there", "%(count)s MARKs already there", "n"
    ),
    "sample rows passed over": ngettext_lazy(
        "%(count)s sample row passed over", "%(count)s sample rows passed over", "n"
    ),
}


def summary_of(counts: Mapping[str, int]) -> str:
    return ", ".join(
        WORDINGS[what] % {"n": count, "count": formats.brief(count)}
        if what in WORDINGS
        else formats.counted(count, what)
        for what, count in counts.items()
    )
