"""Smart meters: importing a month of quarter hours, and settling on them."""

import os
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks import servers
from benchmarks.bench import RELEASE, Bench, Row, times

_MONTH = 31 * 96


def importing(bench: Bench) -> Iterator[Row]:
    """The release takes a tenth of the meters, since it would need gigabytes for them all."""
    size, few = bench.small // 10, bench.small // 100
    books = bench.book(size, 0), bench.book(few, 0, root=bench.release)
    files = [bench.folder / f"{count}-meters.csv" for count in (size, few)]
    for count, path in zip((size, few), files, strict=True):
        bench.job(books[0], "interval_file", count, path)
    new, old = bench.turn_about(
        lambda: _import(bench, books[0], files[0], servers.ROOT),
        lambda: _import(bench, books[1], files[1], bench.release),
    )
    rates = size * _MONTH / new["seconds"], few * _MONTH / old["seconds"]
    yield (
        f"Intervals imported a second from a month of {size:,} meters, beside {RELEASE} with {few}",
        "{:,.0f} and {:,.0f}".format(*rates),
        f"{rates[0] / rates[1]:.1f}×",
    )
    yield "Peak memory in those imports", f"{new['megabytes']} MB and {old['megabytes']} MB", ""


def settling(bench: Bench) -> Iterator[Row]:
    size = bench.small // 10
    for name, programme in (("dynamic", "orange-example"), ("ordinary", "yellow-free-home")):
        bench.database.create(name)
        bench.job(name, "build_to_settle", size, programme, bench.folder / "meters.csv")
    dynamic, ordinary = bench.turn_about(
        *(lambda name=name: bench.job(bench.fresh(name), "run") for name in ("dynamic", "ordinary"))
    )
    assert dynamic["bills"] == ordinary["bills"] == size
    yield (
        f"Settling a month of {size:,} dynamic contracts, beside ordinary ones",
        *times(dynamic["seconds"], ordinary["seconds"], "s"),
    )


def _import(bench: Bench, book: str, path: Path, root: Path) -> dict[str, float]:
    """Time the whole command, as a person would run it."""
    env, started = bench.env(bench.fresh(book), PYTHONPATH=root), time.monotonic()
    command = servers.revma("import_data", "intervals", path, root=root)
    process = subprocess.Popen(command, env=env, cwd=root, stdout=subprocess.DEVNULL)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    assert process.returncode == 0
    return {"seconds": time.monotonic() - started, "megabytes": usage.ru_maxrss // 1024}
