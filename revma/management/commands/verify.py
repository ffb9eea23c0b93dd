from typing import Any

from django.core.management.base import CommandError
from django.utils.translation import gettext

from billing.accounting.verify import verify
from billing.models import BankLine, BankStatement, Bill
from common.formats import counted
from revma.management.base import RevmaCommand, progress


class Command(RevmaCommand):
    help = "Check the books, and exit non-zero naming whatever is wrong."

    def handle(self, **_: Any) -> None:
        if faults := verify(progress("Checking")):
            raise CommandError(
                "\n".join([f"The books have {counted(len(faults), 'faults')}.", *faults[:200]])
            )
        self.say(f"The books are right: {counted(Bill.objects.own().count(), 'bills')} checked.")
        waiting = {
            "doubts": BankLine.objects.filter(place=BankLine.Place.DOUBT).count(),
            "statements": BankStatement.objects.filter(state=BankStatement.State.WAITING).count(),
        }
        if any(waiting.values()):
            text = gettext(
                "Waiting for a person: likely duplicates, %(doubts)s; "
                "statements that do not add up, %(statements)s."
            )
            self.say(text % waiting)
