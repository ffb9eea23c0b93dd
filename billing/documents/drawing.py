"""The QR code and the bar charts, as SVG that needs no script."""

import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from html import escape
from typing import NamedTuple

import segno
from django.conf import settings
from django.template.defaultfilters import date as format_date
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.translation import get_language
from django.utils.translation import gettext as _
from stdnum import luhn

from billing.documents.monthly import Month
from common import formats
from common.money import whole

GREY = "#5b6773"


class Bar(NamedTuple):
    """`solid` and `light` are stacked; `beside` is a thin bar to compare with."""

    label: str
    solid: Decimal | int
    light: Decimal | int = 0
    beside: Decimal | int = 0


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
    return _month_name(month.first_day, get_language())


@lru_cache(maxsize=200)
def _month_name(day: date, language: str) -> str:
    return str(format_date(day, "M"))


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
    scale = (height - 3.2 * font_size) / (top - bottom)
    base, slot = 1.4 * font_size + top * scale, width / len(bars)
    paired = any(bar.beside for bar in bars)

    def block(x: float, share: float, start: Decimal | int, size: Decimal | int) -> str:
        y = base - float(start) * scale
        return (
            f"M{x:.1f} {y:.1f}h{slot * share:.1f}v{-float(size) * scale:.1f}h{-slot * share:.1f}z"
            if size
            else ""
        )

    solid = light = beside = ""
    texts = []
    for place, bar in enumerate(bars):
        x, share = place * slot + slot * (0.36 if paired else 0.17), 0.52 if paired else 0.66
        beside += block(place * slot + slot * 0.12, 0.2, 0, bar.beside)
        solid += block(x, share, 0, bar.solid)
        light += block(x, share, bar.solid, bar.light)
        middle, value = f"{(place + 0.5) * slot:.1f}", bar.solid + bar.light
        texts.append((middle, f"{height - 0.3 * font_size:.1f}", bar.label))
        if value and values:
            y = base - max(0, float(value), float(bar.beside)) * scale - 0.35 * font_size
            texts.append((middle, f"{y:.1f}", _short(value)))
    return format_html(
        '<svg class="bars" viewBox="0 0 {} {}" role="img" aria-label="{}" font-size="{}" '
        'font-family="Revma Sans, sans-serif" text-anchor="middle" fill="{}">{words}'
        '<path fill="#9aa5af" d="M0 {}h{}v.7H0z{}"/><path fill="{colour}" d="{}"/><path '
        'fill="{tint}" d="{}"/>{}</svg>',
        *(width, height, title, font_size, GREY, f"{base:.1f}", width, beside, solid, light),
        SafeString("".join(f'<text x="{x}" y="{y}">{escape(t)}</text>' for x, y, t in texts if t)),
        words=in_words and format_html("<title>{}</title>", in_words),
        colour=settings.REVMA_SUPPLIER["colour"],
        tint=tint(0.42),
    )


def tint(strength: float) -> str:
    """Return the supplier's colour mixed with white."""
    channels = bytes.fromhex(settings.REVMA_SUPPLIER["colour"][1:])
    return "#" + bytes(round(255 - (255 - each) * strength) for each in channels).hex()


def _short(value: Decimal | int) -> str:
    if -10_000 < value < 10_000:
        return formats.number(whole(Decimal(value)))
    return f"{formats.number(whole(Decimal(value) / 1000))}k"
