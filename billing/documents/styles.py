"""The stylesheet of printed documents, and the only files that a PDF engine may read."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from django.conf import settings
from django.template.loader import render_to_string

from billing.documents import fonts
from billing.documents.drawing import tint

# A family's weights, each with the address of its file.
Faces = tuple[tuple[int, str], ...]
# In the order that they are tried. With none, a document has the cut-down font.
Families = tuple[Faces, ...]


def wide_families() -> Families:
    return tuple(map(_faces, fonts.wide_fonts()))


def stylesheet_for(families: Families) -> str:
    return _stylesheet(families) if families else stylesheet_text()


def stylesheet_text(font_of: Any = fonts.small_font) -> str:
    return _stylesheet([_faces({weight: font_of(weight) for weight in fonts.WEIGHTS})])


def logo_address() -> str:
    logo = settings.REVMA_SUPPLIER["logo"]
    return logo and _address(logo)


def own_files() -> frozenset[str]:
    """Return the addresses of the fonts and of the supplier's logo."""
    return _own_files(settings.REVMA_SUPPLIER["logo"], *settings.REVMA_EXTRA_FONTS)


@cache
def _own_files(logo: str, *extra_fonts: Path) -> frozenset[str]:
    paths = [*map(fonts.small_font, fonts.WEIGHTS)]
    paths += [path for family in fonts.wide_fonts() for path in family.values()]
    return frozenset([*(path.as_uri() for path in paths), *([_address(logo)] if logo else [])])


@cache
def _address(path: str) -> str:
    return Path(path).resolve().as_uri()


def _stylesheet(families: Sequence[Faces]) -> str:
    names = ["Revma Sans", *(f"Revma Fallback {n}" for n in range(1, len(families)))]
    colours = {"colour": settings.REVMA_SUPPLIER["colour"], "tint": tint(0.09), "light": tint(0.42)}
    return render_to_string(
        "documents/print.css", {"families": dict(zip(names, families, strict=True)), **colours}
    )


def _faces(family: dict[int, Path]) -> Faces:
    return tuple((weight, path.as_uri()) for weight, path in family.items())
