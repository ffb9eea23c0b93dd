"""What every part of `make bench` shares: books, copies of them, and taking turns."""

import json
import subprocess
import sys
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from benchmarks import servers

RELEASE = "5c42a82"
REPEATS = 3
Row = tuple[str, str, str]


class Bench:
    """`scale` divides every size, for a quick look."""

    def __init__(self, database: servers.Postgres, folder: Path, scale: int) -> None:
        self.database, self.folder, self.scale = database, folder, scale
        self.small, self.large = 10_000 // scale, 100_000 // scale
        self.book = cache(self._book)

    def env(self, name: str, **more: object) -> dict[str, str]:
        return servers.environment(
            DATABASE_URL=self.database.url(name), REVMA_DATA_DIR=self.folder, **more
        )

    def job(self, name: str, *arguments: object, root: Path = servers.ROOT, **more: object) -> Any:
        command = [sys.executable, "-m", "benchmarks.job", *map(str, arguments)]
        env = self.env(name, PYTHONPATH=root, **more)
        done = subprocess.run(command, env=env, cwd=root, check=True, stdout=subprocess.PIPE)
        return json.loads(done.stdout)

    @cached_property
    def release(self) -> Path:
        """The first release's source, out of this repository's history."""
        root = self.folder / RELEASE
        root.mkdir()
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=servers.ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=root, check=True)
        return root

    def _book(self, size: int, months: int = 3, *programmes: str, root: Path = servers.ROOT) -> str:
        name = f"book_{self.book.cache_info().currsize}"
        print(f"Building {size} contracts with {months} months of history…", file=sys.stderr)
        self.database.create(name)
        self.job(name, "build", size, months, *programmes, root=root)
        return name

    def fresh(self, book: str, name: str = "work") -> str:
        self.database.create(name, book)
        self.database.execute("CHECKPOINT")
        return name

    def turn_about(self, *sides: Callable[[], Any]) -> list[Any]:
        """Measure each side in turn, several times, and return each one's median result."""
        rounds = [[side() for side in sides] for _ in range(REPEATS)]
        return [
            sorted(results, key=lambda each: each["seconds"])[REPEATS // 2]
            for results in zip(*rounds, strict=True)
        ]


def times(one: float, other: float, unit: str) -> tuple[str, str]:
    return f"{one:.3g} {unit} and {other:.3g} {unit}", f"{one / other:.2f}× the time"
