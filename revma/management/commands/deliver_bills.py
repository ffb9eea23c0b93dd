from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.conf import settings

from billing.delivery import sending
from billing.models import Bill, Delivery
from common.formats import counted
from common.tasks import nudge
from customers.mail import pausing
from revma.management.base import RevmaCommand, progress


class Command(RevmaCommand):
    help = "Send the bills and notices that are waiting."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--withheld", action="store_true", help="Also those issued with --no-deliver."
        )

    def handle(self, *, withheld: bool, **_: Any) -> None:
        if withheld:
            sending.release(Bill.objects.all())
        self.say(deliver(today=self.today))


def deliver(*, today: date) -> str:
    """With workers, the sending is theirs. Return a summary."""
    pausing.hasten_the_test()
    if settings.CELERY_TASK_ALWAYS_EAGER:
        sent = sending.send_waiting(today=today, track=progress("Sending"))
        folder = (
            settings.EMAIL_BACKEND.endswith("OutboxBackend") and settings.REVMA_DATA_DIR / "outbox"
        )
        summary = f"E-mailed {counted(sent, 'bills')}{f' to {folder}' if folder and sent else ''}"
    else:
        summary = "The workers render and send the bills"
    nudge("billing.tasks.sweep")
    left = {
        state.label.lower(): Delivery.objects.filter(state=state).count()
        for state in Delivery.State
        if state != Delivery.State.SENT
    }
    left["without a MARK yet"] = Delivery.objects.filter(state=Delivery.UNMARKED).count()
    summary = "; ".join([summary, *(f"{count} {label}" for label, count in left.items() if count)])
    if pause := pausing.present_pause():
        return f"{summary}. Mail is paused. Check EMAIL_URL: {pause.cause}"
    return f"{summary}."
