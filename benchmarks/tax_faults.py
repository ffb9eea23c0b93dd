"""The drill's faults in the tax channels, and what must be true of them afterwards."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from benchmarks import tax_servers
from benchmarks.servers import wait_until
from benchmarks.tax_servers import Aade, InvoSign

# ΑΑΔΕ refuses those of these bills that are households'.
_REFUSED = range(1, 6)


@dataclass
class TaxChannels:
    aade: Aade
    provider: InvoSign

    def settings(self) -> dict[str, object]:
        return {
            "REVMA_TAX_CHANNEL_BUSINESS": "invosign",
            "REVMA_TAX_CHANNEL_RETAIL": "aade",
            "REVMA_AADE_URL": self.aade.url,
            "REVMA_AADE_USER_ID": tax_servers.USER,
            "REVMA_AADE_KEY": tax_servers.KEY,
            "REVMA_INVOSIGN_URL": self.provider.url,
            "REVMA_INVOSIGN_TOKEN": tax_servers.TOKEN,
            "REVMA_TAX_TIMEOUT_SECONDS": 3,
            "REVMA_TAX_RETRY_SECONDS": 1,
            "REVMA_TAX_LAG_SECONDS": 3,
        }

    def prepare(self) -> None:
        from billing.models import BillTexts

        BillTexts.objects.update(tax_office="Sample", postcode="10500", city="Sample")
        self.aade.lag_seconds, self.aade.page_size = 2, 200
        self.aade.listings_in_five_minutes = 1000
        self.aade.faults.extend(["hang", "429", "dropped"])
        self.aade.refusing.update(dict.fromkeys(map(str, _REFUSED), "313"))
        self.provider.faults.extend(["lost", "429", "500", "dropped"])
        self.aade.retry_after = self.provider.retry_after = 2

    def break_things(self, kill_worker: Callable[[], None]) -> None:
        wait_until(self.aade.hanging.is_set, "a request to ΑΑΔΕ", seconds=120)
        print("kill -9 the tax worker, whose documents ΑΑΔΕ has just taken.", flush=True)
        kill_worker()
        self.provider.down = True
        time.sleep(4)
        self.provider.down = False

    def faults(self) -> Iterator[str]:
        from billing.models import Bill, TaxDocument

        if unused := [*self.aade.faults, *self.provider.faults]:
            yield f"The work was over before these faults of the tax channels: {unused}."
        given = [*self.aade.registered, *self.provider.registered]
        theirs: Counter[Any] = Counter(
            (int(each.name[5]), each.name[3], each.mark) for each in given
        )
        accepted = TaxDocument.objects.filter(state="accepted")
        ours: Counter[Any] = Counter(accepted.values_list("bill", "type", "mark"))
        if wrong := (theirs - ours) + (ours - theirs):
            yield f"These MARKs were lost, repeated or made up: {list(wrong)[:10]}."
        refused = TaxDocument.objects.filter(state="refused", business=False, bill__in=_REFUSED)
        others = Bill.objects.exclude(pk__in=refused.values("bill"))
        if unmarked := others.exclude(pk__in=accepted.values("bill")).count():
            yield f"{unmarked} bills have no MARK."
        if not refused.exists():
            yield "No refusal is shown."
        print(f"{len(given)} MARKs were given, and {accepted.count()} recorded.")
