from typing import Any

from revma import tasks
from revma.management.base import RevmaCommand


class Command(RevmaCommand):
    help = "Take up unfinished work and the daily jobs that are due. Beat does this every minute."

    def handle(self, **_: Any) -> None:
        tasks.sweep()
