"""Days, months and instants as people and spreadsheets write them. The day comes first."""

import re
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import Any

from django.utils.translation import gettext as _

from common.greek import fold
from common.refusals import Refusal

YEARS = range(1990, 2100)
_EXCEL_EPOCH = date(1899, 12, 30)
_TIME = r"(?:[ t]+\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m|[πμ]\.?μ\.?)?)?"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})" + _TIME)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")
_DAY_FIRST = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2}|[^\W\d]{3,})[-/., ]+(\d{4}|\d\d)" + _TIME)
_CLOCK = re.compile(r"(.+?)[ t]+(\d{1,2}):(\d\d)(?::(\d\d)(?:\.0+)?)? ?([ap]m|[πμ]\.?μ\.?)?")
_MONTH_NAMES = (
    "jan ιαν|feb φεβ|mar μαρ|apr απρ|may μαι|jun ιουν|"
    "jul ιουλ|aug αυγ|sep σεπ|oct οκτ|nov νοε|dec δεκ"
).split("|")


@lru_cache(maxsize=4096, typed=True)
def day(cell: Any) -> date:
    try:
        found = _day(cell)
    except (ValueError, OverflowError):
        found = None
    if found is None or found.year not in YEARS:
        raise Refusal(_("It is not a date. Write the day first, as in 31/12/2026, or 2026-12-31."))
    return found


def month(cell: Any) -> date:
    """Return the first day of the month that the cell names."""
    text = fold(str(cell))
    if named := re.fullmatch(r"(\d{4})[-/.](\d{1,2})", text):
        cell = f"{named[1]}-{named[2]}-01"
    elif named := re.fullmatch(r"(\d{1,2}|[^\W\d]{3,})[-/. ]+(\d{4}|\d\d)", text):
        cell = f"01/{named[1]}/{named[2]}"
    try:
        return day(cell).replace(day=1)
    except Refusal:
        raise Refusal(_("It is not a month. Write it as 2026-12 or 12/2026.")) from None


def is_month(cell: Any) -> bool:
    pattern = r"\d{4}[-/.]\d{1,2}|\d{1,2}[-/.]\d{4}|[^\W\d]{3,}[-/. ]+(\d{4}|\d\d)"
    return isinstance(cell, str) and bool(re.fullmatch(pattern, fold(cell)))


def is_month_first(cell: Any) -> bool:
    found = re.match(r"(\d\d?)/(\d\d)/\d\d", cell) if isinstance(cell, str) else None
    return found is not None and int(found[1]) <= 12 < int(found[2]) <= 31


def has_time(cell: Any) -> bool:
    """Tell an instant from a day, which spreadsheets often write with a bare midnight."""
    return bool(re.search(r"\d:\d\d", str(cell))) and not re.search(r"[ T]0?0:00(:00)?$", str(cell))


def instant(cell: Any) -> datetime:
    text = re.sub(r"\s*UTC$", "Z", str(cell).strip().upper())
    if day_first := re.fullmatch(r"(\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4})[ T](.+)", text):
        text = f"{day(day_first[1])}T{day_first[2]}"
    try:
        found = datetime.fromisoformat(text)
    except ValueError:
        found = None
    if found is None or found.year not in YEARS:
        raise Refusal(_("It is not an instant. Write it as 2026-01-31T14:00+02:00."))
    if found.tzinfo is None:
        raise Refusal(
            _("It has no UTC offset, so its hour is unknown. Add one, as in 14:00+02:00.")
        )
    found = found.astimezone(UTC)
    if found.minute % 15 or found.second or found.microsecond:
        raise Refusal(_("An interval must start on a quarter hour."))
    return found


def clock_time(cell: Any) -> datetime:
    """Return a day and quarter hour as a wall clock shows them, with no zone."""
    if serial := re.fullmatch(r"(\d{5})(?:[.,](\d+))?", str(cell)):
        cell = datetime.combine(day(serial[1]), time()) + timedelta(float(f".{serial[2] or 0}"))
    if isinstance(cell, datetime):
        # A spreadsheet keeps a time as a fraction of a day, which may fall just short.
        found = (cell + timedelta(seconds=0.5)).replace(microsecond=0)
    elif shown := _CLOCK.fullmatch(fold(str(cell))):
        hour, minute, second = (int(each or 0) for each in shown.group(2, 3, 4))
        if shown[5]:
            hour = hour % 12 + (0 if shown[5][0] in "aπ" else 12)
        if (hour, minute) > (24, 0) or minute > 59:
            raise Refusal(_("It is not a time of day."))
        midnight = datetime.combine(day(shown[1]), time())
        found = midnight + timedelta(hours=hour, minutes=minute, seconds=second)
    else:
        try:
            found = datetime.combine(day(cell), time())  # A spreadsheet shows midnight so.
        except Refusal:
            raise Refusal(_("It is not a day and time. Write it as 31/01/2026 14:00.")) from None
    if found.year not in YEARS or found.minute % 15 or found.second:
        raise Refusal(_("It must be on a quarter hour, and in this century."))
    return found


def day_or_instant(cell: Any) -> date | datetime:
    return instant(cell) if has_time(cell) else day(cell)


def _day(cell: Any) -> date | None:
    if isinstance(cell, datetime):
        return cell.date()
    if isinstance(cell, date):
        return cell
    text = re.sub(r"^[^\W\d]+, ", "", fold(str(cell))).removesuffix(".0")  # Drops a weekday.
    if re.fullmatch(r"\d{5}", text):
        return _EXCEL_EPOCH + timedelta(days=int(text))
    if match := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        return date(*map(int, match.groups()))
    if match := _DAY_FIRST.fullmatch(text):
        year = int(match[3])
        if year < 100:
            year += 1900 if year >= 90 else 2000
        return date(year, _month_number(match[2]), int(match[1]))
    return None


def _month_number(text: str) -> int:
    for number, names in enumerate(_MONTH_NAMES, 1):
        if text.startswith(tuple(names.split())):
            return number
    return int(text)
