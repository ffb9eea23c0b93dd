"""What a person reads on a page, and which of it is not Greek."""

import re
from html.parser import HTMLParser

_EMPTY = {"input", "img", "br", "meta", "link", "hr", "source", "col"}
_SPOKEN = ("placeholder", "aria-label", "title", "alt")
# Names that Greek leaves in Latin letters, and the sample data's own.
_LATIN = re.compile(
    r"""\S+@\S+|\S+\.(csv|xlsx|pdf|xml|png|toml|zip|sta)\b|https?://\S+|\w+\.gr\b|files\ ή
    |<script>.*?(</script>|$)
    |\b(e-mail|revma|kwh|mwh|kva|kw|cos|pdf|xlsx|xls|ods|csv|xml|json|toml|zip|jpeg|jpg|png|utf|api
    |iban|bic|sepa|iris|viva|camt|pain|mydata|mark|uid|invosign|erp|henex|entso|excel
    |sample\ energy|generous\ guarantee\ home|blue\ generous\ max\ business|yellow\ free\ home
    |protect\ 4\ business|english
    |(green\ special|orange\ dynamic|standard\ (home|business))\ \(example
    |zero|sample|app)\b|\b[A-Z]+(_[A-Z]+)+\b""",
    re.IGNORECASE | re.VERBOSE,
)
_FOREIGN = re.compile(r"\b[A-Za-z]?[a-z]{3,}\b|\b\d{4}-\d\d-\d\d\b|[{\[]['\"]|[α-ωΑ-Ω]s\b")


class _Reader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.texts, self.spoken, self._unread = [], [], [False]

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        unread = (
            self._unread[-1]
            or tag in ("script", "style", "pre", "code", "textarea")
            or "material-symbols" in (given.get("class") or "")
            or (given.get("lang") == "en" and tag != "html")
            # Unfold's command palette, which we never open.
            or "searchCommand" in (given.get("x-data") or "")
        )
        if not unread:
            self.spoken += [given[name] for name in _SPOKEN if given.get(name)]
        if tag not in _EMPTY:
            self._unread.append(unread)

    def handle_endtag(self, tag):
        if tag not in _EMPTY and len(self._unread) > 1:
            self._unread.pop()

    def handle_data(self, data):
        if not self._unread[-1] and data.strip():
            self.texts.append(" ".join(data.split()))


def _read(html):
    reader = _Reader()
    reader.feed(html)
    return reader


def text_in(html):
    return " ".join(_read(html).texts)


def not_greek_in(html):
    """Return the texts that hold English, a code, an ISO date or JSON."""
    reader = _read(html)
    return [e for e in reader.texts + reader.spoken if _FOREIGN.search(_LATIN.sub(" ", e))]
