from typing import Any

from billing.delivery.printing import count_to_print, make_print_batch
from billing.models import Delivery
from common.formats import counted
from revma.management.base import RevmaCommand


class Command(RevmaCommand):
    help = "Put all that waits to be printed into print batches. It counts as posted today."

    def handle(self, **_: Any) -> None:
        if not count_to_print():
            self.say("Nothing is waiting to be printed.")
        failed = Delivery.objects.filter(state=Delivery.State.FAILED)
        failed_before = list(failed.values_list("pk", flat=True))
        try:
            while count_to_print():
                batch = make_print_batch(today=self.today)
                self.say(f"{batch.file.name}: {counted(batch.documents, 'documents')}.")
        finally:
            for each in failed.exclude(pk__in=failed_before).select_related("bill"):
                self.stderr.write(f"Bill {each} could not be printed: {each.error}")
