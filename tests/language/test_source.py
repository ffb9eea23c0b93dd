"""Text that a person reads must pass through gettext, or the catalogue would never list it."""

import ast
import re

import pytest

from tests.needs import ROOT

PACKAGES = ("revma", "billing", "customers", "tariffs", "common")
# Commands and settings speak English. The reader of repetitive files catches its own refusal.
ENGLISH = re.compile(
    r"migrations/|management/|revma/(demo/|environment|tax_settings|checks|cli)|files/repetitive"
)
SPEAKERS = {"Refusal", "CannotPrice", "ValidationError", "operation", "add_error", "said"}
SPEAKERS |= {"ChannelFault", "NotTaken", "success", "Task", "Flag"}
SHOWN_AS = {"label", "help", "help_text", "description", "empty_label"}
_TAGS = re.compile(
    r"(?s){% blocktrans.*?{% endblocktrans\w* %}|{%.*?%}|{{.*?}}|{#.*?#}"
    r"|<(style|script|code)\b.*?</\1>|<(\w+)[^<>]* lang=.en.[^<>]*>.*?</\2>"
)
_WORDS = re.compile(r"[A-Z][a-z]{2,}|[a-z]{2,} [a-z]{2,}")


def bare_texts(source, shown_as=SHOWN_AS):
    # xgettext does not look inside an f-string.
    yield from re.findall(r"""f"[^"\n]*{_\('(.+?)'""", source)
    for call in (each for each in ast.walk(ast.parse(source)) if isinstance(each, ast.Call)):
        name = getattr(call.func, "id", getattr(call.func, "attr", ""))
        given = [each.value for each in call.keywords if each.arg in shown_as]
        for value in [*given, *(call.args if name in SPEAKERS else ())]:
            if _WORDS.search(text := _literal(value)):
                yield text


def _literal(node):
    if isinstance(node, ast.JoinedStr | ast.Dict):
        return " ".join(map(_literal, node.values))
    return node.value if isinstance(getattr(node, "value", None), str) else ""


def bare_markup(template):
    html = _TAGS.sub(" ", template)
    spoken = re.findall(r'(?:aria-label|placeholder|title|alt)="([^"]*)"', html)
    texts = [*spoken, *re.split(r"(?s)<[^<>]*>", html)]
    return [each.strip() for each in texts if _WORDS.search(each.replace("Revma", ""))]


def test_no_python_text_for_people_is_bare():
    paths = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    found = [
        f"{path.relative_to(ROOT)}: {text}"
        for path in paths
        if not ENGLISH.search(path.relative_to(ROOT).as_posix())
        # The API's schema is in English.
        for text in bare_texts(
            path.read_text("utf-8"), () if "api" in path.parts[-2:] else SHOWN_AS
        )
    ]
    assert not found, "\n".join(found)


def test_no_template_has_bare_english():
    found = [
        f"{path.relative_to(ROOT)}: {text}"
        for path in (ROOT / "templates").rglob("*.*")
        if path.suffix in (".html", ".txt")
        for text in bare_markup(path.read_text("utf-8"))
    ]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("find", "bare", "marked"),
    [
        (bare_texts, 'Refusal(f"It is owed {x}.")', 'Refusal(_("It owes."), field="amount")'),
        (bare_texts, 'Field(label="Amount")', 'Field(label=_("Amount"))'),
        (bare_markup, "<p>{{ x }} is due</p>", '<p class="a b">{% translate "Due" %}</p>'),
    ],
)
def test_the_scans_tell_bare_text_from_marked(find, bare, marked):
    assert (len(list(find(bare))), list(find(marked))) == (1, [])
