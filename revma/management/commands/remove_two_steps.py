from argparse import ArgumentParser
from typing import Any

from common.refusals import Refusal
from customers.models import User
from revma.access.two_steps import remove_second_step
from revma.management.base import RevmaCommand


class Command(RevmaCommand):
    help = "Remove a login's two-step sign-in, when no administrator is left who could."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email")

    def handle(self, *, email: str, **_: Any) -> None:
        user = User.objects.filter(email=email.strip().lower()).first()
        if user is None:
            raise Refusal(f"There is no login {email}.")
        had_one = remove_second_step(user)
        self.say(f"{user.email} {'no longer has' if had_one else 'has no'} two-step sign-in.")
