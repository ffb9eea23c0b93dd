"""Tells whether new prices can cost a customer more than the old ones."""

from collections.abc import Iterator, Mapping
from typing import Any

from tariffs.pricing.programme import Version

_BETTER_LOWER = {
    *("standing", "energy", "energy_night", "demand", "co2", "administration"),
    *("cap", "fee", "price", "monthly", "amounts", "after_months", "not_before", "offset"),
}
_BETTER_HIGHER = {"rate", "lower", "upper", "discounts", "subsidised", "promotions"}
_BENEFITS = {"punctuality", "loyalty", "free_quantity", "guarantee", "discounts"}
_BURDENS = {"exit_fee", "supplier_fee"}

Path = tuple[str, ...]


def may_rise(*, old: Version, new: Version) -> bool:
    """A change that could go either way, such as a new formula, counts as a rise."""
    before, after = (dict(_figures(_priced(version), ())) for version in (old, new))
    return any(
        _is_worse(path, before.get(path), after.get(path))
        for path in before.keys() | after.keys()
        if before.get(path) != after.get(path)
    )


def _priced(version: Version) -> dict[str, Any]:
    figures = version.model_dump(exclude={"from_date"}, exclude_none=True)
    return figures | {"energy_night": version.register_price("night")}


def _figures(part: Any, path: Path) -> Iterator[tuple[Path, Any]]:
    if isinstance(part, Mapping | tuple):
        for key, inner in part.items() if isinstance(part, Mapping) else enumerate(part):
            yield from _figures(inner, (*path, str(key)))
    else:
        yield path, part


def _is_worse(path: Path, before: Any, after: Any) -> bool:
    if before is None or after is None:
        return (_BENEFITS if before is None else _BURDENS).isdisjoint(path)
    if not _BETTER_LOWER.isdisjoint(path):
        return bool(after > before)
    return _BETTER_HIGHER.isdisjoint(path) or after < before
