"""A cause that is written straight into its error can never be translated."""

import ast
import re

from tests.needs import ROOT

READ_BY_PEOPLE = {"Refusal", "CannotPrice", "ValidationError", "ChannelFault", "NotTaken"}
# It catches its own refusal, and reads those rows again one by one.
NEVER_SHOWN = ROOT / "common/files/repetitive.py"


def is_bare(cause):
    if isinstance(cause, ast.Dict):
        return any(map(is_bare, cause.values))
    parts = cause.values if isinstance(cause, ast.JoinedStr) else [cause]
    return any(isinstance(e, ast.Constant) and re.search("[a-z]{2}", str(e.value)) for e in parts)


def bare_causes(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and node.args and is_bare(node.args[0]):
            name = ast.unparse(node.func).rpartition(".")[2]
            if name in READ_BY_PEOPLE:
                yield node.lineno


def test_a_bare_cause_is_told_from_a_translated_one():
    source = 'Refusal(_("No."))\nRefusal(f"Not on {day}.")\nforms.ValidationError({"a": "No way."})'
    assert list(bare_causes(source)) == [2, 3]


def test_business_code_gives_no_cause_in_bare_english():
    found = [
        f"{path.relative_to(ROOT)}:{line}"
        for folder in ("billing", "customers", "tariffs", "common", "revma/api", "revma/access")
        for path in (ROOT / folder).rglob("*.py")
        if path != NEVER_SHOWN and "raise " in (source := path.read_text())
        for line in bare_causes(source)
    ]
    assert found == []
