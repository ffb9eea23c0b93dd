"""A take-over's and a parallel run's findings, in words and as workbooks."""

from collections.abc import Iterator, Sequence
from typing import IO, Any, NamedTuple

from django.utils.translation import gettext as _

from billing.documents import working
from billing.takeover import causes
from billing.takeover.results import Comparison, Difference, Example, Obstacle, Outcome
from common import formats
from common.files.writing import Sheet, write_sheets
from common.wording import in_words
from tariffs.loading import load_programmes
from tariffs.pricing.lines import Line


class Finding(NamedTuple):
    line: str
    programme: str
    cause: str
    figures: Difference
    examples: list[tuple[Example, str]]

    @property
    def difference(self) -> Any:
        return self.figures.old - self.figures.new

    @property
    def follows(self) -> bool:
        return self.figures.cause == causes.FOLLOWS


def findings(comparison: Comparison) -> list[Finding]:
    names = {code: each.name for code, each in load_programmes().items()}
    return [
        Finding(
            causes.name_of(each.code),
            names.get(each.programme, each.programme),
            causes.in_words(each),
            each,
            [(example, arithmetic(example.lines)) for example in each.examples],
        )
        for each in comparison.differences
    ]


def arithmetic(lines: Sequence[Line]) -> str:
    between = " και " if formats.is_greek() else "; "  # In Greek, a semicolon asks a question.
    return between.join(working.arithmetic(each) or working.title(each) for each in lines)


def headlines(comparison: Comparison) -> Iterator[str]:
    if not comparison.bills:
        yield _("There are no past bills of these dates.")
    else:
        yield _("%(agree)s of %(bills)s bills agree to the cent (%(percent)s%%).") % {
            name: formats.number(getattr(comparison, name))
            for name in ("agree", "bills", "percent")
        }
    for code, count in list(comparison.only.items())[:3]:
        text = _("Bills that differ only in “%(line)s” and the taxes on it: %(count)s.")
        told = {
            causes.in_words(each)
            for each in comparison.differences
            if each.code == code and each.cause not in (causes.ROUNDING, causes.FOLLOWS)
        }
        facts = {"line": causes.name_of(code), "count": formats.number(count)}
        yield " ".join([text % facts, *(told if len(told) == 1 else ())])
    if comparison.at_the_edge:
        text = _(
            "Bills with lines that rest on older bills than were handed over, and so are taken "
            "as printed: %(count)s."
        )
        yield text % {"count": formats.number(comparison.at_the_edge)}
    reasons = {str(each): in_words(each) for each in comparison.reasons}
    for reason, count in comparison.unpriced.items():
        text = _("Bills that Revma could not price: %(count)s. %(reason)s")
        yield text % {"count": formats.number(count), "reason": reasons.get(reason, reason)}


def write_comparison(file: IO[bytes], comparison: Comparison) -> None:
    found, both = findings(comparison), [_("Earlier system"), "Revma", _("Difference")]
    summary: list[list[Any]] = [[each] for each in headlines(comparison)]
    summary.append([_("Total"), comparison.old, comparison.new, comparison.old - comparison.new])
    groups = [
        [e.line, e.programme, e.cause, e.figures.bills, e.figures.old, e.figures.new, e.difference]
        for e in found
    ]
    examples = [
        (
            each.line,
            each.programme,
            e.supply_number,
            e.number,
            e.days,
            e.kwh,
            e.old,
            e.new,
            e.difference,
            worked,
        )
        for each in found
        for e, worked in each.examples
    ]
    about = [_("Line"), _("Programme")]
    of_a_bill = [_("Supply number"), _("Bill"), _("Days"), "kWh"]
    write_sheets(
        file,
        [
            Sheet([_("Parallel run"), *both], summary, _("Summary"), {0: 110}),
            Sheet(
                [*about, _("Likely cause"), _("Bills"), *both],
                groups,
                _("Differences"),
                {0: 28, 1: 36, 2: 66},
            ),
            Sheet(
                [*about, *of_a_bill, *both, _("Revma's arithmetic")],
                examples,
                _("Examples"),
                {0: 28, 1: 36, 4: 10, 5: 10, 9: 70},
            ),
        ],
    )


def control_totals(outcome: Outcome) -> list[list[Any]]:
    """Return each total's name, the earlier system's figure, Revma's, and what is lacking."""
    names = {
        "contracts": _("Contracts"),
        "debt": _("Debt"),
        "credit": _("Credit balances"),
        "deposits": _("Deposits"),
    }
    rows = []
    for key, name in names.items():
        stated, proved = getattr(outcome.stated, key), getattr(outcome.proved, key)
        rows.append([name, stated, proved, stated - proved])
    return rows


def write_outcome(file: IO[bytes], outcome: Outcome) -> None:
    header = ["", _("Earlier system"), "Revma", _("Difference")]
    totals = Sheet(header, control_totals(outcome), _("Control totals"))
    wrong = _listed(outcome.obstacles, _("Still wrong"))
    write_sheets(file, [wrong, _listed(outcome.warnings, _("Worth a look")), totals])


def _listed(obstacles: Sequence[Obstacle], name: str) -> Sheet:
    rows = ([each.supply_number, in_words(each.cause)] for each in obstacles)
    return Sheet([_("Supply number"), _("What is wrong")], rows, name, {1: 160})
