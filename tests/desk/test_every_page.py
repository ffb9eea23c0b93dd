"""Every list, record and form of the back office, in Greek, in Chromium."""

import re

import pytest
from django.contrib import admin
from django.contrib.admin.models import LogEntry
from django.contrib.admin.utils import quote
from django.urls import reverse

from billing.accounting.reports import REPORTS
from revma.backoffice.links import list_of, page_of
from tests.access.test_writes import BACK_OFFICE
from tests.billing.test_properties import undone
from tests.chromium import DESKTOP, Watch, fill
from tests.reading import not_greek_in
from tests.web.routes import record_of
from tests.web.world import TODAY, build

pytestmark = [pytest.mark.once, pytest.mark.long]
PARTS = 2
# Blanks what must be given, and spoils what must be a number. It returns what it found there.
SPOIL = """form => {
  const typed = [...form.elements].filter(e => e.name && !["hidden", "submit"].includes(e.type));
  const wrong = typed.filter(e => e.required || e.inputMode);
  const found = wrong.filter(e => e.type != "file").map(e => [e.id, e.value, e.checked]);
  for (const e of wrong) {
    if (["checkbox", "radio"].includes(e.type)) e.checked = false;
    else e.value = e.inputMode && e.type == "text" ? "δέκα" : "";
  }
  return wrong.length ? found : null;
}"""
SEND = """form => {
  form.noValidate = true;
  form.requestSubmit([...form.querySelectorAll(".desk-button.main")].pop());
}"""
RESTORE = """found => found.forEach(
  ([id, value, checked]) => Object.assign(document.getElementById(id), {value, checked}))"""

# A program may leave this form's only question out, so it is wrong in another way.
WRONG = {"customers_contract_set_vulnerable": {"why": "change"}}


@pytest.fixture
def world(supplier, clock, stand_in, settings):
    clock(TODAY)
    world = build(supplier)
    settings.REVMA_TAX_CHANNEL_RETAIL = "files"
    return world


@pytest.fixture
def watch(world, open_within_the_test):
    return Watch(open_within_the_test(world.users["admin"], locale="el-GR", viewport=DESKTOP))


def read(watch, name):
    watch.faults += [f"{name} is not Greek: {each}" for each in not_greek_in(watch.page.content())]


def send(page):
    with page.expect_navigation():
        page.locator(".desk-form").evaluate(SEND)


def carry_out(world, watch, write, looked_at):
    page, name, target = watch.page, write.route, write.on(world)
    records = target if isinstance(target, tuple) else [target] if target else []
    page.goto(reverse(f"admin:{name}", args=[quote(each.pk) for each in records]))
    logged = LogEntry.objects.count()
    if (found := page.locator(".desk-form").evaluate(SPOIL)) is not None:
        fill(page, **WRONG.get(name, {}))
        send(page)
        if not page.locator(".desk-form [role=alert]").count() or LogEntry.objects.count() > logged:
            watch.faults.append(f"{name} took a wrong form")
            return
    read(watch, name)
    fields = tuple(page.eval_on_selector_all(".desk-form [name]", "all => all.map(e => e.name)"))
    if fields not in looked_at:
        looked_at.add(fields)
        watch.look(f"form-{name}", "#content")

    page.evaluate(RESTORE, found or [])
    given = write.form(world) if callable(write.form) else write.form
    fill(page, **given)
    send(page)
    if page.locator("[name=confirmed]").count():
        read(watch, f"{name}, asking")
        fill(page, confirmed=True)
        send(page)
    read(watch, f"{name}, done")
    if LogEntry.objects.count() == logged:
        errors = page.locator("[role=alert]").all_inner_texts()
        watch.faults.append(f"{name} refused a right form: {errors}")
    elif page.get_by_text("Ολοκληρώθηκε: ").count():
        watch.faults.append(f"{name} does not say what it did")


@pytest.mark.parametrize("part", range(PARTS))
def test_every_form_is_sent_wrong_and_then_right(world, watch, part):
    writes = [each for each in BACK_OFFICE if each.method == "post"]
    share, looked_at = -(-len(writes) // PARTS), set()
    for write in writes[part * share : (part + 1) * share]:
        with undone():
            carry_out(world, watch, write, looked_at)
    watch.assert_no_faults()


def test_every_page_is_greek_and_accessible_and_fits_a_phone(world, watch, whole_menu):
    urls = ["/admin/find/?q=ος", "/admin/reconciliation/", "/admin/readiness/"]
    urls += [f"/admin/reports/{name}/" for name in REPORTS]
    urls += [page_of(world.contract).replace("change", "history")]
    for model in admin.site._registry:
        urls += [list_of(model), page_of(record_of(model, world))]
    for url in [*urls, "/admin/"]:
        whole_menu(url == "/admin/")
        watch.page.goto(url)
        name = "staff-" + re.sub(r"\d+", "", url.removeprefix("/admin"))
        read(watch, name)
        watch.look(name, "html" if url in (urls[-1], "/admin/") else "#content")
    watch.assert_no_faults()
