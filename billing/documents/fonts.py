"""The typeface, cut down once to Greek and Latin so that each PDF can embed it as it is."""

import hashlib
import io
import logging
from functools import cache
from pathlib import Path
from uuid import uuid4

import font_roboto
import font_source_sans_pro
from django.conf import settings

WEIGHTS = {400: "Regular", 600: "Semibold"}
CHARACTERS = frozenset(
    map(
        chr,
        (*range(0x20, 0x7F), *range(0xA0, 0x100), *range(0x384, 0x3CF), *map(ord, "€–—−‘’“”…•‰₂→")),
    )
)


def original_font(weight: int) -> Path:
    return (
        Path(font_source_sans_pro.__file__).parent
        / "files"
        / f"SourceSansPro-{WEIGHTS[weight]}.ttf"
    )


def wide_fonts() -> list[dict[int, Path]]:
    """Return the families that print the rest, in the order that they are tried, by weight.

    Roboto has the Latin and Cyrillic letters that Source Sans lacks.
    """
    roboto = Path(font_roboto.__file__).parent / "files"
    return [
        {weight: original_font(weight) for weight in WEIGHTS},
        {400: roboto / "Roboto-Regular.ttf", 600: roboto / "Roboto-Medium.ttf"},
        *(dict.fromkeys(WEIGHTS, path) for path in settings.REVMA_EXTRA_FONTS),
    ]


@cache
def small_font(weight: int) -> Path:
    """Return the cut-down font, which is kept in the data folder after its first use."""
    digest = hashlib.sha256("".join(sorted(CHARACTERS)).encode()).hexdigest()[:8]
    path = Path(settings.REVMA_DATA_DIR) / "fonts" / f"{weight}-{digest}.ttf"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(f".{uuid4().hex}")
        unfinished.write_bytes(_cut_down(original_font(weight)))
        unfinished.replace(path)
    return path


def _cut_down(path: Path) -> bytes:
    from fontTools import subset  # Slow to import, and needed once for a data folder.

    logging.getLogger("fontTools").setLevel(logging.ERROR)
    options = subset.Options(hinting=False, layout_features=["kern"])
    subsetter, font, written = (
        subset.Subsetter(options),
        subset.load_font(path, options),
        io.BytesIO(),
    )
    subsetter.populate(text="".join(CHARACTERS))
    subsetter.subset(font)
    subset.save_font(font, written, options)
    return written.getvalue()
