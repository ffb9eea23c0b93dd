import socket
from argparse import ArgumentParser
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.core.servers.basehttp import get_internal_wsgi_application, run
from django.db import connection

from billing.delivery.sending import send_waiting
from billing.documents.pdf import weasyprint
from billing.models import Bill
from common.refusals import Refusal
from customers.models import Contract, User
from revma.demo import history, tour
from revma.demo.environment import DEFAULT_PORT, LOGINS, NOT_IN_PRODUCTION, PASSWORD
from revma.management.base import RevmaCommand, progress


class Command(RevmaCommand):
    help = "Build a sample supplier, in a data folder of its own, and serve it."
    needs_setup = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=DEFAULT_PORT)
        parser.add_argument("--no-serve", action="store_true")

    def handle(self, *, port: int, no_serve: bool, **_: Any) -> None:
        if (
            settings.REVMA_PRODUCTION
            or connection.vendor != "sqlite"
            or "smtp" in settings.EMAIL_BACKEND
        ):
            raise Refusal(NOT_IN_PRODUCTION)
        weasyprint()
        if not no_serve:
            _require_free(port)
        call_command("setup", verbosity=0)
        if not User.objects.filter(email=LOGINS["staff"]).exists():
            if Contract.objects.exists() or User.objects.exists():
                raise Refusal(f"{settings.REVMA_DATA_DIR} holds real data. Unset REVMA_DATA_DIR.")
            self.say("Billing two years of sample contracts…")
            history.build(today=self.today, track=progress("Billing"))
        send_waiting(today=self.today, track=progress("Rendering and mailing"))
        self.say(
            f"\n{Contract.objects.count()} sample contracts, {Bill.objects.count()} bills. "
            "Monthly market prices are real to April 2026; all else is sample data.\n\n"
            f"  Portal       {settings.REVMA_SITE_URL}/         {LOGINS['customer']}\n"
            f"  Back office  {settings.REVMA_SITE_URL}/admin/   {LOGINS['staff']}\n"
            f"  Password     {PASSWORD}\n"
            f"  PDFs         {settings.MEDIA_ROOT / 'bills'}\n"
            f"  E-mails      {settings.REVMA_DATA_DIR / 'outbox'}\n\n"
            "Samples to see in the back office:\n"
        )
        for what, path in tour.sights(today=self.today):
            self.say(f"  {what:42} {settings.REVMA_SITE_URL}{path}")
        self.say(f"\nTo start afresh, delete {settings.REVMA_DATA_DIR}.")
        if not no_serve:
            self.say("Serving. Press Ctrl+C to stop.")
            self.stdout.flush()
            with suppress(KeyboardInterrupt):
                run("127.0.0.1", port, get_internal_wsgi_application(), threading=True)


def _require_free(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except (OSError, OverflowError) as error:
        raise Refusal(f"Port {port} cannot be used. Choose another: make demo PORT=8001") from error
