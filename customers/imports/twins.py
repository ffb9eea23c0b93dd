"""A row for a contract that is already stored must say what is stored."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from django.db.models import prefetch_related_objects
from django.utils.translation import gettext as _

from common import formats
from common.files.report import Report
from common.files.table import Row, Table
from common.greek import fold, latin_capitals
from common.money import ZERO
from common.periods import DAY
from common.refusals import Refusal
from customers.figures.timeline import Holding, Timeline, timelines
from customers.imports import incoming
from customers.locking import lock_contract
from customers.models import Contract, Reading
from customers.models.figures import show_figure
from tariffs.models import Use
from tariffs.pricing.facts import Site, site_on
from tariffs.pricing.programme import Programme


def compare_with_stored(
    twins: Sequence[tuple[Contract, Row]],
    *,
    table: Table,
    programmes: Mapping[str, Programme],
    report: Report,
    today: date,
) -> None:
    """A figure agrees if it is that of the contract's first day, or today's."""
    contracts = [contract for contract, _row in twins]
    prefetch_related_objects(contracts, "enrolments", "customer")
    dated = timelines([Holding.of(each) for each in contracts])
    firsts = Reading.objects.filter(
        contract__in=contracts, kind=Reading.Kind.OPENING, status=Reading.Status.ACCEPTED
    )
    openings = {(each.contract_id, each.date): each for each in firsts}
    for contract, row in twins:
        programme = programmes.get(fold(row["programme"]))
        given = {**row, "programme": programme.code if programme else row["programme"]}
        opening = openings.get((contract.pk, contract.metered.first_day - DAY))
        if row["history_from"] and not contract.history_from and opening:
            report.count("contracts given a past", _give_a_past(contract, row, opening))
        if contract.is_incoming and row["history_from"] == contract.history_from:
            _take_changes(contract, row, report)
        stored = dict(_stored(contract, opening, dated.get(contract.pk), today))
        differing = [name for name, values in stored.items() if not _agrees(given[name], values)]
        for name in differing:
            cause = _(
                "The stored contract has %(stored)s, not %(given)s. Import a change as "
                "supplies or readings, or put it right in the back office."
            )
            if contract.is_incoming:
                cause = _("The stored contract has %(stored)s, not %(given)s. Discard it first.")
            elif name == "history_from" and not contract.history_from:
                cause = _(
                    "The stored contract has no history_from, and can get one only while it has "
                    "no bills, payments or earlier readings, and the same opening reading."
                )
            facts = {
                "stored": _shown(name, stored[name][0], programmes),
                "given": _shown(name, given[name], programmes),
            }
            table.refuse(row, Refusal(cause % facts, field=name))
        if not differing:
            report.count("contracts already there")
        contact = fold(row["name"]), row["email"] or contract.customer.email
        if contact != (contract.customer.search_name, contract.customer.email):
            report.note(first_contact_stays(row))


def first_contact_stays(row: Row) -> str:
    return _("Row %(row)s: this ΑΦΜ keeps the name and e-mail that it had first.") % {
        "row": row.number
    }


def _shown(name: str, figure: Any, programmes: Mapping[str, Programme]) -> str:
    """English, which commands print, keeps the file's codes."""
    if formats.is_greek() and name == "use":
        return str(Use(figure).label)
    if formats.is_greek() and name == "programme" and fold(figure) in programmes:
        return programmes[fold(figure)].name
    return formats.brief(figure) if isinstance(figure, date) else show_figure(figure)


def _take_changes(contract: Contract, row: Row, report: Report) -> None:
    before = [getattr(contract, name) for name in incoming.CHANGEABLE.values()]
    incoming.set_changeable(contract, row)
    now = {name: getattr(contract, name) for name in incoming.CHANGEABLE.values()}
    if list(now.values()) != before:
        changed = Contract.objects.incoming().filter(pk=contract.pk).update(**now)
        report.count("waiting contracts changed", changed)


def _give_a_past(contract: Contract, row: Row, opening: Reading) -> bool:
    """For a contract that was imported without `history_from`, if nothing has happened to it."""
    lock_contract(contract, even_incoming=True)
    others = contract.readings.exclude(pk=opening.pk)
    records = (
        contract.bills,
        contract.payments,
        contract.pending_charges,
        contract.deposit_reviews,
    )
    if any(each.exists() for each in (*records, others.filter(date__lt=row["history_from"]))):
        return False
    if contract.history_from or (opening.day, opening.night) != (
        row["day_reading"],
        row["night_reading"],
    ):
        return False
    incoming.fill(contract, Row(row, last_day=contract.end_date))
    contract.save()
    opening.date = contract.metered.first_day - DAY
    opening.save()
    return True


def _stored(
    contract: Contract, opening: Reading | None, timeline: Timeline | None, today: date
) -> Iterator[tuple[str, list[Any]]]:
    changes = timeline.sites if timeline else []
    days = (today, contract.start_date)
    sites = [*(site_on(day, site=contract.site, changes=changes) for day in days), contract.site]
    sites += [change.site for change in changes[:1]]
    for name in Site.__struct_fields__:
        yield name, [getattr(site, name) for site in sites]
    marks = timeline.vulnerable if timeline else []
    yield (
        "vulnerable",
        [contract.vulnerable, *(v for day, v in marks if day <= contract.start_date)],
    )
    enrolments = contract.timeline()
    now = [each for each in enrolments if each.start_date <= today][-1:]
    for name in ("programme", "use", "guarantee"):
        yield name, [getattr(each, name) for each in (enrolments[0], *now)]
    yield "deposit", [contract.first_deposit, contract.deposit_required]
    for name in ("payment_code", "history_from"):
        yield name, [getattr(contract, name)]
    yield "opening_balance", [contract.opening_balance or ZERO]
    if contract.is_incoming:
        yield "last_day", [contract.end_date]
        yield "programme_since", [each.since for each in reversed(enrolments)]
    if opening:
        yield "day_reading", [opening.day]
        yield "night_reading", [opening.night]


def _agrees(given: Any, stored: Sequence[Any]) -> bool:
    if isinstance(given, str):
        return any(fold(latin_capitals(given)) == fold(latin_capitals(each)) for each in stored)
    return given is None or given in stored
