"""WeasyPrint, whose documents are tagged PDF/UA."""

import atexit
import io
from contextlib import redirect_stdout
from functools import cache
from typing import Any, NamedTuple

from billing.documents.styles import Families, own_files, stylesheet_for
from common.memory import collector_paused
from common.refusals import Refusal

INSTALL_HELP = """WeasyPrint needs the Pango library to make PDFs. Install it with one of:
  Debian, Ubuntu:  sudo apt-get install -y libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0
  Fedora:          sudo dnf install -y pango
  macOS:           brew install pango"""


class Press(NamedTuple):
    """What is parsed once for a process, and not once for each bill."""

    stylesheet: Any
    font_config: Any
    fetcher: Any


@collector_paused()
def render(html: str, families: Families) -> bytes:
    press = _press(families)
    return (
        weasyprint()
        .HTML(string=html, url_fetcher=press.fetcher)
        .write_pdf(
            stylesheets=[press.stylesheet],
            font_config=press.font_config,
            pdf_variant="pdf/ua-1",
            # Only the cut-down font is small enough to embed whole.
            full_fonts=not families,
        )
    )


def weasyprint() -> Any:
    try:
        with redirect_stdout(io.StringIO()):
            import weasyprint
    except OSError as error:
        raise Refusal(INSTALL_HELP) from error
    return weasyprint


def own_files_only() -> Any:
    class OwnFiles(weasyprint().URLFetcher):  # type: ignore[misc]
        def fetch(self, url: str, headers: Any = None) -> Any:
            if url not in own_files():
                raise ValueError("Documents load only Revma's own files.")
            return super().fetch(url, headers)

    return OwnFiles()


@cache
def _press(families: Families) -> Press:
    library, fetcher = weasyprint(), own_files_only()
    font_config = library.text.fonts.FontConfiguration()
    text = stylesheet_for(families)
    stylesheet = library.CSS(string=text, font_config=font_config, url_fetcher=fetcher)
    # Its clean-up needs the interpreter whole, so it must not wait for the very end.
    atexit.register(_press.cache_clear)
    return Press(stylesheet, font_config, fetcher)
