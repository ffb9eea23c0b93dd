"""The QR code and the bar charts, as SVG that needs no script."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from html import escape
from typing import NamedTuple

import segno
from django.conf import settings
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _
from django.utils.translation import ngettext, pgettext_lazy
from stdnum import luhn

from billing.documents.monthly import Month
from common import formats
from common.money import whole

GREY = "#5b6773"
_PALE = "#9aa5af"
# Django's Greek ones keep the accents of the whole names.
_MONTHS = (
    pgettext_lazy("month on a chart", "Jan"),
    pgettext_lazy("month on a chart", "Feb"),
    pgettext_lazy("month on a chart", "Mar"),
    pgettext_lazy("month on a chart", "Apr"),
    pgettext_lazy("month on a chart", "May"),
    pgettext_lazy("month on a chart", "Jun"),
    pgettext_lazy("month on a chart", "Jul"),
    pgettext_lazy("month on a chart", "Aug"),
    pgettext_lazy("month on a chart", "Sep"),
    pgettext_lazy("month on a chart", "Oct"),
    pgettext_lazy("month on a chart", "Nov"),
    pgettext_lazy("month on a chart", "Dec"),
)


class Bar(NamedTuple):
    """`solid` and `light` are stacked; `beside` is a thin bar to compare with.

    `note` says how much of its period a bar covers, if not all. Such a `beside` is drawn hollow.
    """

    label: str
    solid: Decimal | int
    light: Decimal | int = 0
    beside: Decimal | int = 0
    note: str = ""
    beside_is_part: bool = False

    @property
    def marked_label(self) -> str:
        return f"{self.label}*" if self.note else self.label


def qr_text(payment_code: str, amount: Decimal) -> str:
    """With the amount, it is laid out as ΔΕΗ's: eleven digits of cents, and their Luhn digit."""
    if not (settings.REVMA_QR_WITH_AMOUNT and amount > 0):
        return payment_code
    cents = f"{int(amount * 100):011d}"
    return f"{payment_code}{cents}{luhn.calc_check_digit(cents)}"


def qr_code(text: str, *, title: str = "", css_class: str = "qr") -> SafeString:
    # Any mask scans; choosing the best of the eight would cost more than the rest of the code.
    matrix = segno.make_qr(text, error="m", mask=2).matrix
    runs = (
        f"M{run.start() + 2} {y + 2}h{len(run[0])}v1h-{len(run[0])}z"
        for y, row in enumerate(matrix)
        for run in re.finditer(b"\x01+", bytes(row))
    )
    return format_html(
        '<svg class="{3}" viewBox="0 0 {0} {0}" role="img" aria-label="{1}" '
        'shape-rendering="crispEdges"><title>{1}</title>'
        '<path fill="#fff" d="M0 0h{0}v{0}H0z"/><path d="{2}"/></svg>',
        len(matrix) + 4,
        title or _("QR code of the payment code"),
        "".join(runs),
        css_class,
    )


def month_label(month: Month) -> str:
    return month_name(month.first_day)


def month_name(day: date) -> str:
    return str(_MONTHS[day.month - 1])


def part_note(month: Month) -> str:
    """Say how many days a part month has, and nothing of a whole one."""
    if not month.is_part:
        return ""
    return ngettext("%(days)s day", "%(days)s days", month.days) % {"days": month.days}


def bar_chart(
    bars: Sequence[Bar],
    *,
    title: str,
    width: int = 360,
    height: int = 150,
    font_size: int = 11,
    values: bool = True,
    in_words: str = "",
) -> SafeString:
    """`in_words` is what a PDF tells a reader who cannot see the chart."""
    heights = [
        float(each) for bar in bars for each in (bar.solid + bar.light, bar.solid, bar.beside)
    ]
    top, bottom = max([*heights, 0]) or 1, min([*heights, 0])
    below = 1.15 * font_size if any(bar.note for bar in bars) else 0
    scale = (height - below - 3.2 * font_size) / (top - bottom)
    base, slot = 1.4 * font_size + top * scale, width / len(bars)
    paired = any(bar.beside for bar in bars)
    drawing = _Drawing(beside=f"M0 {base:.1f}h{width}v.7H0z")

    def block(x: float, share: float, start: Decimal | int, size: Decimal | int) -> str:
        return _box(x, base - float(start) * scale, slot * share, -float(size) * scale)

    for place, bar in enumerate(bars):
        x, share = place * slot + slot * (0.36 if paired else 0.17), 0.52 if paired else 0.66
        drawing.add(
            bar,
            solid=block(x, share, 0, bar.solid),
            light=block(x, share, bar.solid, bar.light),
            beside=block(place * slot + slot * 0.12, 0.2, 0, bar.beside),
        )
        # Over a narrow bar, the first label would be cut off.
        middle, value = max((place + 0.5) * slot, 0.6 * font_size), bar.solid + bar.light
        drawing.write(middle, height - below - 0.3 * font_size, bar.marked_label)
        drawing.write(middle, height - 0.3 * font_size, bar.note)
        if value and values:
            y = base - max(0, float(value)) * scale - 0.35 * font_size
            drawing.write(x + slot * share / 2, y, _short(value))
    return drawing.svg(width, height, font_size, title=title, anchor="middle", in_words=in_words)


def row_chart(bars: Sequence[Bar], *, title: str) -> SafeString:
    """Draw a bar to a line, so that its words keep their size on a phone."""
    width, font_size, left = 288, 15, 46
    paired = any(bar.beside for bar in bars)
    pitch = 34 if paired else 28
    texts = [" · ".join(filter(None, (_short(e.solid + e.light), e.note))) for e in bars]
    ends = [[float(each) for each in (0, e.solid, e.solid + e.light)] for e in bars]
    besides = [float(each.beside) for each in bars]
    bottom = min(*besides, *map(min, ends), 0)
    # Each bar leaves room for the words after it.
    rooms = [width - left - 0.56 * font_size * len(text) - 6 for text in texts]
    spans = [(room, max(end) - bottom) for room, end in zip(rooms, ends, strict=True)]
    spans.append((width - left - 2, max(besides) - bottom))
    scale = min((room / span for room, span in spans if span > 0), default=1)
    zero = left - bottom * scale
    drawing = _Drawing(beside=_box(zero - 0.7, 0, 0.7, pitch * len(bars)))
    for place, (bar, text, end) in enumerate(zip(bars, texts, ends, strict=True)):
        y, solid = place * pitch + 4, float(bar.solid) * scale
        drawing.add(
            bar,
            solid=_box(zero, y, solid, 18),
            light=_box(zero + solid, y, float(bar.light) * scale, 18),
            beside=_box(zero, y + 20, float(bar.beside) * scale, 6),
        )
        drawing.write(0, y + 14, bar.marked_label)
        drawing.write(zero + max(end) * scale + 5, y + 14, text)
    return drawing.svg(width, pitch * len(bars), font_size, title=title, anchor="start")


@dataclass
class _Drawing:
    """A chart's paths, one for each colour, and its words."""

    solid: str = ""
    light: str = ""
    beside: str = ""
    hollow: str = ""
    texts: str = ""

    def add(self, bar: Bar, *, solid: str, light: str, beside: str) -> None:
        self.solid += solid
        self.light += light
        if bar.beside_is_part:
            self.hollow += beside
        else:
            self.beside += beside

    def write(self, x: float, y: float, text: str) -> None:
        if text:
            self.texts += f'<text x="{x:.1f}" y="{y:.1f}">{escape(text)}</text>'

    def svg(
        self,
        width: int,
        height: int,
        font_size: int,
        *,
        title: str,
        anchor: str,
        in_words: str = "",
    ) -> SafeString:
        outline = '<path fill="none" stroke="{}" d="{}"/>'
        return format_html(
            '<svg class="bars" viewBox="0 0 {} {}" role="img" aria-label="{}" font-size="{}" '
            'font-family="Revma Sans, sans-serif" text-anchor="{}" fill="{}">{words}'
            '<path fill="{}" d="{}"/>{hollow}<path fill="{}" d="{}"/><path fill="{}" d="{}"/>'
            "{}</svg>",
            *(width, height, title, font_size, anchor, GREY, _PALE, self.beside),
            *(settings.REVMA_SUPPLIER["colour"], self.solid, tint(0.42), self.light),
            SafeString(self.texts),
            words=in_words and format_html("<title>{}</title>", in_words),
            hollow=self.hollow and format_html(outline, GREY, self.hollow),
        )


def _box(x: float, y: float, across: float, down: float) -> str:
    return f"M{x:.1f} {y:.1f}h{across:.1f}v{down:.1f}h{-across:.1f}z" if across and down else ""


def tint(strength: float) -> str:
    """Return the supplier's colour mixed with white."""
    channels = bytes.fromhex(settings.REVMA_SUPPLIER["colour"][1:])
    return "#" + bytes(round(255 - (255 - each) * strength) for each in channels).hex()


def _short(value: Decimal | int) -> str:
    if -10_000 < value < 10_000:
        return formats.number(whole(Decimal(value)))
    return f"{formats.number(whole(Decimal(value) / 1000))}k"
