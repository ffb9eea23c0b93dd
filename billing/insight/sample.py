"""A sample bill, to see a programme, promotion or rate at work before saving it."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from billing.documents.view import sections
from billing.drafting.facts import ContractFacts
from billing.drafting.history import Kind
from billing.drafting.lines import price_bill
from billing.runs.context import forecast_facts
from common import formats
from common.periods import DAY, Period
from common.wording import in_words
from tariffs.pricing.facts import Site
from tariffs.pricing.lines import CannotPrice, sum_of
from tariffs.pricing.programme import Programme
from tariffs.pricing.terms import Enrolment
from tariffs.pricing.usage import Usage

SAMPLE_DAYS, SAMPLE_KWH, SAMPLE_KVA = 30, 300, Decimal(8)


def sample_bill(programme: Programme, *, use: str, first_day: date) -> dict[str, Any]:
    period = Period(first_day, first_day + DAY * (SAMPLE_DAYS - 1))
    run = forecast_facts(period.last_day + DAY, until=period.last_day)
    run = replace(
        run,
        tariffs=replace(
            run.tariffs, programmes={**run.tariffs.programmes, programme.code: programme}
        ),
    )
    facts = ContractFacts(
        0, Site(SAMPLE_KVA), first_day, use, [Enrolment(first_day, programme.code, first_day, use)]
    )
    text = _(
        "Sample bill: %(kwh)s kWh in %(days)s days from %(date)s, %(use)s, %(kva)s kVA, "
        "on %(programme)s"
    )
    title = text % {
        "kwh": SAMPLE_KWH,
        "days": SAMPLE_DAYS,
        "date": formats.day(first_day),
        "use": _("business use") if use == "business" else _("household use"),
        "kva": SAMPLE_KVA,
        "programme": programme.name,
    }
    try:
        version = programme.version_on(first_day)
        # A settlement shows more charges, but some programmes' need readings that a sample lacks.
        kind = Kind.ESTIMATED if version.dynamic or version.demand else Kind.SETTLEMENT
        lines = price_bill(
            kind=kind, usage=Usage(period, SAMPLE_KWH), contract=facts, on_time={}, run=run
        ).lines
    except CannotPrice as error:
        return {"sample_title": title, "sample_problem": in_words(error)}
    return {
        "sample_title": title,
        "sections": sections(lines, layout=programme.layout, period=period),
        "sample_total": sum_of(lines),
    }


def sample_on(programme: Programme, first_day: date) -> dict[str, Any]:
    use = "household" if programme.use == "any" else programme.use
    return sample_bill(
        programme, use=use, first_day=max(first_day, programme.versions[0].from_date)
    )
