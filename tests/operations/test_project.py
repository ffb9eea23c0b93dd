"""What keeps the project whole: migrations, translations, the schedule and the docs' examples."""

import gettext
import re
import shutil
import subprocess
import sys

import pytest
from babel.messages.pofile import read_po
from django.core.management import CommandError, call_command

from benchmarks import servers
from billing import daily
from billing.tasks import daily_job
from revma.celery import app
from revma.importing import KINDS
from revma.management.commands import serve
from tariffs.pricing.lines import Code
from tests.needs import ROOT, need
from tests.supplier import amounts, run_queued_tasks

CATALOGUE = "locale/el/LC_MESSAGES/django"


def messages(root):
    with (root / f"{CATALOGUE}.po").open("rb") as file:
        return {(each.context, each.id): each for each in read_po(file) if each.id}


def test_the_migrations_match_the_models(db):
    call_command("makemigrations", "--check", "--dry-run")


def test_every_message_has_its_greek_and_the_compiled_file_is_current():
    with (ROOT / f"{CATALOGUE}.mo").open("rb") as file:
        compiled = gettext.GNUTranslations(file)
    for (context, key), each in messages(ROOT).items():
        # This is how a compiled file keeps a context.
        prefix = f"{context}\x04" if context else ""
        found = (
            tuple(compiled.ngettext(prefix + key[0], key[1], n) for n in (1, 2))
            if each.pluralizable
            else compiled.gettext(prefix + key)
        )
        assert (found, each.fuzzy) == (each.string, False)


@pytest.mark.once
def test_the_catalogue_has_every_message_in_the_source(tmp_path):
    need(shutil.which("xgettext"), "GNU gettext is not installed")
    for folder in ("revma", "billing", "customers", "tariffs", "common", "templates"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "locale").mkdir()
    env = servers.environment(DJANGO_SETTINGS_MODULE="")
    subprocess.run(
        [sys.executable, "-m", "django", "makemessages", "--locale", "el"],
        cwd=tmp_path,
        env=env,
        check=True,
    )
    assert messages(tmp_path).keys() == messages(ROOT).keys()


def test_every_daily_job_is_scheduled_and_is_a_command_that_refuses_the_future(supplier, clock):
    scheduled = {entry["args"][0] for entry in app.conf.beat_schedule.values() if "args" in entry}
    assert scheduled == {"run_billing", *daily.JOBS}
    contract = supplier.contract()
    for name in sorted(scheduled) * 2:
        daily_job(name)
        run_queued_tasks()
        call_command(name, "--date", "05/10/2025")
        with pytest.raises(CommandError, match="after today"):
            call_command(name, "--date", "2025-10-06")
    assert contract.bills.count() == 1


def test_the_programme_in_the_docs_loads_and_bills(supplier):
    text = (ROOT / "docs/programmes.md").read_text("utf-8")
    supplier.load("programmes", re.search(r"```toml\n(.*?)```", text, re.DOTALL)[1])
    found = amounts(
        supplier.bill(supplier.contract(programme="sunny-home", night_reading=0), "2025-10-01")
    )
    # 200 × 0.11 + 100 × 0.08, and 300 × (1.2 × 0.1 + 0.01 − 0.09).
    assert [found[code] for code in ("standing", "energy", "market_variation")] == [
        "4.00",
        "30.00",
        "12.00",
    ]


def test_the_docs_name_every_line_column_and_setting():
    docs = " ".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    settings = re.findall(r'env\.\w+\(\s*"(\w+)"', (ROOT / "revma/settings.py").read_text("utf-8"))
    columns = [column.name for kind in KINDS.values() for column in kind.columns]
    assert [name for name in (*Code, *columns, *settings) if f"`{name}`" not in docs] == []


def test_the_greek_guide_names_pages_and_actions_as_the_back_office_does():
    guide = " ".join((ROOT / "docs/back-office.el.md").read_text("utf-8").split())
    greek = {each.string for each in messages(ROOT).values()}
    assert {*re.findall(r"\*\*(.+?)\*\*", guide)} - greek == set()


def test_serve_restarts_a_part_that_dies_but_not_one_that_cannot_start(monkeypatch, tmp_path):
    starts = tmp_path / "starts"
    starts.touch()
    lives_once = f"[ -s {starts} ] || sleep 3; echo started >> {starts}"
    monkeypatch.setattr(serve, "command_line", lambda part: ["sh", "-c", lives_once])
    monkeypatch.setattr(serve, "SETTLED_SECONDS", 2.5)
    monkeypatch.setattr(serve.signal, "signal", lambda *_: None)
    with pytest.raises(CommandError, match="mail stopped"):
        serve._supervise(["mail"])
    assert starts.read_text().split() == ["started", "started"]
