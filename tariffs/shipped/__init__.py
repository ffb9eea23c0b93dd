"""The programmes and rates that come with Revma."""

from pathlib import Path

from django.db import transaction

from common.files.report import Report
from common.files.source import Source
from tariffs import models
from tariffs.imports.programmes import read_toml, store_programme
from tariffs.imports.rates import RateKey, read_rates, store_rate
from tariffs.pricing.programme import Programme

FOLDER = Path(__file__).parent


def shipped_programmes() -> list[Programme]:
    """Return them with each successor before the programme that names it."""
    found = [
        Programme.model_validate(read_toml(Source.from_path(path)))
        for path in sorted(FOLDER.glob("*.toml"))
    ]
    return sorted(found, key=lambda each: bool(each.term and each.term.successor))


def shipped_rates() -> dict[RateKey, list[models.Rate]]:
    return read_rates(Source.from_path(FOLDER / "rates.csv"), Report("rates.csv"))


@transaction.atomic
def load_shipped() -> tuple[int, int]:
    """Load what was never loaded before, so that edits and deletions stand. Return the counts."""
    loaded = set(models.ShippedItem.objects.values_list("key", flat=True))
    own_programmes = set(models.Programme.objects.values_list("code", flat=True))
    own_rates = set(models.Rate.objects.values_list("charge", "use", "from_date"))
    programmes = [each for each in shipped_programmes() if each.code not in loaded]
    rates = {key: bands for key, bands in shipped_rates().items() if _name(key) not in loaded}
    for programme in programmes:
        if programme.code not in own_programmes:
            store_programme(programme)
    for key in rates.keys() - own_rates:
        store_rate(key, rates[key])
    keys = [each.code for each in programmes] + [_name(key) for key in rates]
    models.ShippedItem.objects.bulk_create(models.ShippedItem(key) for key in keys)
    return len(programmes), len(rates)


def _name(key: RateKey) -> str:
    return " ".join(map(str, key))
