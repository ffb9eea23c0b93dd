"""PlutoPrint, which is about ten times as fast, and does not tag its documents."""

import io
from functools import cache
from typing import Any

from billing.documents.styles import Families, own_files, stylesheet_for

_stylesheet = cache(stylesheet_for)


def render(html: str, families: Families) -> bytes:
    import plutoprint  # An extra. The settings check that it is there before it is chosen.

    book, written = plutoprint.Book(), io.BytesIO()
    book.custom_resource_fetcher = own_files_only()
    book.load_html(html, user_style=_stylesheet(families))
    book.write_to_pdf_stream(written)
    return written.getvalue()


def own_files_only() -> Any:
    """Left to itself, PlutoPrint would fetch any address."""
    return _fetcher(own_files())


@cache
def _fetcher(allowed: frozenset[str]) -> Any:
    import plutoprint

    class OwnFiles(plutoprint.ResourceFetcher):
        def fetch_url(self, url: str) -> Any:
            # Its own fetcher reads the file: bytes that Python owned would be freed after Python
            # has ended, and the process would crash as it exits.
            return plutoprint.default_resource_fetcher.fetch_url(url) if url in allowed else None

    return OwnFiles()
