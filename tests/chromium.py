"""Real Chromium. Set REVMA_TEST_SCREENSHOTS to a folder to keep a picture of every page."""

import os
import re
import shutil
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest
from axe_playwright_python.base import AXE_SCRIPT
from django.core import signals
from django.core.handlers.wsgi import WSGIHandler
from django.core.servers.basehttp import ThreadedWSGIServer, WSGIRequestHandler
from django.db import close_old_connections, connections
from django.test import Client
from playwright.sync_api import sync_playwright

from tests.needs import need
from tests.supplier import PASSWORD

PHONE, DESKTOP = {"width": 360, "height": 740}, {"width": 1280, "height": 800}
# The headless shell is the same engine without the browser's own window, and is much faster.
_BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-gpu",
]
_AXE = """async within => (await axe.run(within, {resultTypes: ["violations"]})).violations
  .filter(each => ["serious", "critical"].includes(each.impact))
  .map(each => `${each.id} at ${each.nodes.slice(0, 3).map(node => node.target)}`)"""


@pytest.fixture
def chromium(monkeypatch):
    path = next(filter(None, map(shutil.which, _BROWSERS)), None)
    need(path, "Chromium is not installed")
    # Playwright keeps an event loop in this thread, which Django would take for async code.
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def open_page(live_server, settings, clock, chromium):
    settings.REVMA_SITE_URL = live_server.url

    def open_page(email=None, **options):
        context = chromium.new_context(base_url=live_server.url, **{"viewport": PHONE} | options)
        context.set_default_timeout(15_000)
        page = context.new_page()
        if email:
            sign_in(page, email)
        return page

    return open_page


class _Server(ThreadedWSGIServer):
    def _close_connections(self):
        """The connection is the test's."""


class _Quiet(WSGIRequestHandler):
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass


@contextmanager
def _serving(connection):
    site, one_at_a_time = WSGIHandler(), threading.Lock()

    def application(environ, start_response):
        with one_at_a_time:
            return site(environ, start_response)

    server = _Server(("127.0.0.1", 0), _Quiet, connections_override={"default": connection})
    server.set_app(application)
    ends = (signals.request_started, signals.request_finished)
    for each in ends:
        each.disconnect(close_old_connections)
    connection.inc_thread_sharing()
    threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.server_port}"
    finally:
        server.shutdown()
        server.server_close()
        connection.dec_thread_sharing()
        for each in ends:
            each.connect(close_old_connections)


@pytest.fixture
def open_within_the_test(db, request, settings):
    """Opens pages that see the test's own transaction, so that it can undo what they did."""
    # Playwright's event loop would give this thread another connection.
    connection = connections["default"]
    browser = request.getfixturevalue("chromium")
    connections["default"] = connection
    with _serving(connection) as url:

        def open_page(user, **options):
            client, context = Client(), browser.new_context(base_url=url, **options)
            client.force_login(user)
            name = settings.SESSION_COOKIE_NAME
            context.add_cookies([{"name": name, "value": client.cookies[name].value, "url": url}])
            context.set_default_timeout(15_000)
            return context.new_page()

        yield open_page


def sign_in(page, email):
    page.goto("/accounts/login/")
    submit(page, login=email, password=PASSWORD)


def submit(page, **fields):
    fill(page, **fields)
    with page.expect_navigation():
        page.locator("main form .button, .desk-form .desk-button.main").first.click()


def fill(page, **fields):
    for name, value in fields.items():
        field = page.locator(f"#content [name={name}], main [name={name}]")
        kind = field.first.evaluate("each => each.type")
        if kind == "file":
            field.set_input_files(value if isinstance(value, dict) else _as_upload(value))
        elif kind == "radio" or (kind == "checkbox" and isinstance(value, list)):
            for each in value if isinstance(value, list) else [value]:
                page.locator(f"[name={name}][value='{each}']").check()
        elif kind == "hidden":
            field.evaluate("(each, value) => each.value = value", str(value))
        elif kind == "checkbox":
            field.set_checked(bool(value))
        elif kind.startswith("select"):
            field.select_option(str(value))
        else:
            field.fill(str(value))


def _as_upload(file):
    file.seek(0)
    return {"name": file.name, "mimeType": "application/octet-stream", "buffer": file.read()}


class Watch:
    """Collects a page's faults: those of its scripts as they happen, the others on `look`."""

    def __init__(self, page):
        self.page, self.faults = page, []
        page.on("pageerror", lambda error: self.faults.append(f"{page.url}: {error}"))
        page.on(
            "console",
            lambda said: "Content Security Policy" in said.text and self.faults.append(said.text),
        )

    def assert_no_faults(self):
        assert not self.faults, "\n".join(dict.fromkeys(self.faults))

    def look(self, name, within="html"):
        self.faults += faults_of(self.page, name, within)


def faults_of(page, name, within="html"):
    """Look at the open page on a phone and on a desktop."""
    faults, was = [], page.viewport_size
    for device, size in (("phone", PHONE), ("desktop", DESKTOP)):
        page.set_viewport_size(size)
        if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
            faults.append(f"{name} scrolls sideways on a {device}")
        if folder := os.environ.get("REVMA_TEST_SCREENSHOTS"):
            file = f"{device}-{re.sub(r'[^a-z0-9]+', '-', name).strip('-')}.png"
            page.screenshot(path=Path(folder, file), full_page=True)
    page.evaluate(AXE_SCRIPT)
    faults += [f"{name}: {each}" for each in page.evaluate(_AXE, within)]
    page.set_viewport_size(was)
    return faults
