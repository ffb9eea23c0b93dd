"""`make bench`: measures each pair side by side, and prints a Markdown table."""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks import delivery, meters, servers
from benchmarks.bench import REPEATS, Bench, Row, times
from benchmarks.tryton import best_rate


class Parts(Bench):
    def runs(self, *books: str) -> list[Any]:
        results = self.turn_about(
            *(lambda book=book: self.job(self.fresh(book), "run") for book in books)
        )
        return [each | {"ms": 1000 * each["seconds"] / each["bills"]} for each in results]

    def rate(self) -> Iterator[Row]:
        book = self.book(self.small)
        (run,) = self.runs(book)
        own = run["bills"] / run["seconds"]
        (copy,) = self.turn_about(
            lambda: self.job(self.fresh(book, "bare"), "copy", self.database.url("work"))
        )
        if peer := best_rate(self.database, self.folder):
            yield (
                "Bills a second, beside Tryton's best",
                f"{own:.0f} and {peer:.1f}",
                f"{own / peer:.0f}×",
            )
        figures = (
            f"{run['seconds']:.2f} s ({run['cpu']:.2f} s in Python) and {copy['seconds']:.2f} s"
        )
        yield (
            f"A run of {run['bills']:,}, beside a bare COPY of its rows",
            figures,
            f"{run['seconds'] / copy['seconds']:.1f}× the time",
        )

    def workers(self) -> Iterator[Row]:
        def on(count: int) -> Any:
            name = self.fresh(self.book(self.small))
            with servers.Redis(self.folder) as redis:
                env = self.env(name, REDIS_URL=redis.url, REVMA_BILLING_PROCESSES=count)
                with servers.Process(
                    servers.revma("serve", "--only", "billing"),
                    log=self.folder / "worker.log",
                    env=env,
                ):
                    return self.job(name, "run_on_workers", REDIS_URL=redis.url)

        two, one = self.turn_about(partial(on, 2), partial(on, 1))
        figures = " and ".join(
            f"{each['seconds']:.2f} s (machine {each['busy']:.0%} busy)" for each in (two, one)
        )
        yield "Two workers, beside one", figures, f"{one['seconds'] / two['seconds']:.2f}×"

    def size(self) -> Iterator[Row]:
        large, small = self.runs(self.book(self.large), self.book(self.small))
        yield (
            f"Time per bill at {self.large:,} contracts, beside {self.small:,}",
            *times(large["ms"], small["ms"], "ms"),
        )
        yield (
            "Peak memory in those runs",
            f"{large['megabytes']} MB and {small['megabytes']} MB",
            "",
        )

    def history(self) -> Iterator[Row]:
        old, young = self.runs(self.book(self.small // 2, 36), self.book(self.small // 2))
        yield (
            "Time per bill with 36 months of history, beside 3",
            *times(old["ms"], young["ms"], "ms"),
        )

    def zero(self) -> Iterator[Row]:
        zero, retail = self.runs(self.book(self.small, 3, "zero"), self.book(self.small))
        yield (
            "Time per bill on zerO, beside the retail mix",
            *times(zero["ms"], retail["ms"], "ms"),
        )

    def tax(self) -> Iterator[Row]:
        def through(channel: str) -> Any:
            both: dict[str, Any] = {
                f"REVMA_TAX_CHANNEL_{each}": channel for each in ("BUSINESS", "RETAIL")
            }
            return self.job(self.fresh(self.book(self.small)), "run", **both)

        files, off = self.turn_about(partial(through, "files"), partial(through, "off"))
        yield (
            f"A run of {self.small:,} with the tax channel on files, beside off",
            *times(files["seconds"], off["seconds"], "s"),
        )

    def pdf(self) -> Iterator[Row]:
        name, count = self.fresh(self.book(self.small)), 3000 // self.scale
        self.job(name, "run")
        found = self.job(name, "pdfs", count)
        figures = f"{1000 * found['own']:.0f} ms and {1000 * found['usual']:.0f} ms"
        yield (
            "The bill as PDF, beside WeasyPrint as it comes",
            figures,
            f"{found['usual'] / found['own']:.1f}×",
        )
        yield (
            "Stored bill to PDF; the largest file",
            f"{1000 * found['whole']:.0f} ms; {found['bytes'] // 1000} KB",
            "",
        )
        yield (
            f"Peak memory after {count // 10:,} and {count:,} PDFs",
            "{} MB and {} MB".format(*found["megabytes"]),
            "",
        )

    def imports(self) -> Iterator[Row]:
        book = self.book(self.large)
        rounds = [
            [self.job(self.fresh(book), "imports", size) for size in (self.large, self.small)]
            for _ in range(REPEATS)
        ]
        for kind in ("readings", "payments"):
            large, small = (
                median(each[kind] for each in side) for side in zip(*rounds, strict=True)
            )
            yield (
                f"Import of {self.large:,} {kind}, beside {self.small:,}",
                *times(large, small, "s"),
            )

    def statements(self) -> Iterator[Row]:
        book = self.book(self.small)
        rounds = [
            [self.job(self.fresh(book), "statements", size) for size in (self.large, self.small)]
            for _ in range(REPEATS)
        ]
        titles = {"camt": "statement entries", "export": "entries known from another format"}
        for kind, title in titles.items():
            large, small = (
                median(each[kind] for each in side) for side in zip(*rounds, strict=True)
            )
            yield (
                f"Import of {self.large:,} {title}, beside {self.small:,}",
                *times(large, small, "s"),
            )
        large, small = (each["megabytes"] for each in rounds[0])
        yield "Peak memory in those imports", f"{large} MB and {small} MB", ""

    def takeover(self) -> Iterator[Row]:
        """The large book takes too long to repeat, so each is taken over once."""
        found = []
        for size in (self.large, self.small):
            self.database.create("work")
            with TemporaryDirectory() as folder:
                self.job("work", "old_files", size, folder)
                found.append(self.job("work", "take_over", folder))
        large, small = found
        print(large, small, sep="\n", file=sys.stderr)
        yield (
            f"Importing and taking over {self.large:,} contracts, beside {self.small:,}",
            *times(large["seconds"], small["seconds"], "s"),
        )
        yield "Peak memory in those", f"{large['megabytes']} MB and {small['megabytes']} MB", ""

    def web(self) -> Iterator[Row]:
        large, small = (
            self._p95(self.book(size)) for size in (self.large, max(100, self.large // 100))
        )
        for page, title in (("home", "Portal home"), ("search", "Staff search")):
            yield (
                f"{title}, p95 at {self.large:,} contracts, beside {max(100, self.large // 100):,}",
                *times(large[page], small[page], "ms"),
            )

    def _p95(self, book: str) -> dict[str, float]:
        name, port = self.fresh(book), servers.free_port()
        asked = self.job(name, "visitors", 100)

        def fetch(request: tuple[str, str]) -> float:
            started, connection = (
                time.perf_counter(),
                HTTPConnection(servers.HOST, port, timeout=60),
            )
            connection.request("GET", request[0], headers={"Cookie": request[1]})
            response = connection.getresponse()
            assert response.status == 200, request[0]
            assert b"7000" in response.read(), request[0]
            return 1000 * (time.perf_counter() - started)

        env = self.env(name, REVMA_BIND=f"{servers.HOST}:{port}")
        with (
            servers.Process(
                servers.revma("serve", "--only", "web"), log=self.folder / "web.log", env=env
            ),
            ThreadPoolExecutor(4) as clients,
        ):
            servers.wait_until(lambda: servers.is_listening(port), "the site")
            for requests in asked.values():
                list(clients.map(fetch, requests[:20]))
            return {
                page: quantiles(clients.map(fetch, requests * 4), n=20)[-1]
                for page, requests in asked.items()
            }


PARTS: dict[str, Callable[[Parts], Iterator[Row]]] = {
    "rate": Parts.rate,
    "workers": Parts.workers,
    "size": Parts.size,
    "history": Parts.history,
    "zero": Parts.zero,
    "tax": Parts.tax,
    "pdf": Parts.pdf,
    "path": delivery.beside_the_release,
    "night": delivery.whole_runs,
    "meters": meters.importing,
    "dynamic": meters.settling,
    "imports": Parts.imports,
    "statements": Parts.statements,
    "takeover": Parts.takeover,
    "web": Parts.web,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--scale", type=int, default=1, help="Divide every size by this.")
    arguments = parser.parse_args()
    servers.stop_on_signals()
    with TemporaryDirectory() as folder, servers.postgres() as database:
        bench = Parts(database, Path(folder), arguments.scale)
        print("| Work | Measured | Ratio |\n|---|---|---|")
        for part in arguments.only:
            for row in PARTS[part](bench):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
