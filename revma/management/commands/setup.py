from typing import Any

from django.conf import settings
from django.core.management import call_command

from common.formats import counted
from common.private_files import make_private
from revma.access.two_steps import seal_with_present_key
from revma.environment import SETTINGS_FILE, SUPPLIER_DEFAULTS
from revma.management.base import RevmaCommand
from revma.roles import create_roles
from revma.samples import store_samples
from tariffs.shipped import load_shipped


class Command(RevmaCommand):
    help = "Migrate, and load the shipped programmes, rates and roles. Safe to repeat."
    needs_setup = False

    def handle(self, **options: Any) -> None:
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
        programmes, rates = load_shipped()
        create_roles()
        store_samples()
        if unreadable := seal_with_present_key():
            self.stderr.write(
                f"{counted(unreadable, 'logins')} {'has' if unreadable == 1 else 'have'} a "
                "two-step secret that cannot be read. Put the former SECRET_KEY in "
                "SECRET_KEY_FALLBACKS and run setup again, or remove their two-step sign-in."
            )
        file = settings.REVMA_DATA_DIR / SETTINGS_FILE
        if not file.exists():
            lines = [
                f"# REVMA_SUPPLIER_{key.upper()}={value}"
                for key, value in SUPPLIER_DEFAULTS.items()
            ]
            file.write_text(
                "\n".join(["# To set a line, remove its # and write your own value.", *lines, ""]),
                "utf-8",
            )
        self._close_files_to_others()
        if options["verbosity"]:
            self.say(
                f"The database is up to date. Newly loaded: {programmes} programmes, {rates} rates."
            )
            self.say(
                f"The supplier is {settings.REVMA_SUPPLIER['name']}. Its details are set in {file}."
            )

    def _close_files_to_others(self) -> None:
        folder = settings.REVMA_DATA_DIR
        own = ("files", "outbox", "secret_key", SETTINGS_FILE, "revma.sqlite3*")
        for path in (each for pattern in own for each in folder.glob(pattern)):
            try:
                make_private(path)
            except OSError as error:
                self.stderr.write(f"{path} may be readable by other users: {error.strerror}.")
