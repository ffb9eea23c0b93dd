"""The processor time and memory of a process with all its descendants, as Linux counts them."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_TICKS_A_SECOND = os.sysconf("SC_CLK_TCK")


def processor_seconds(pid: int) -> float:
    ticks = 0
    for each in _family(pid):
        with suppress(OSError):
            fields = Path(f"/proc/{each}/stat").read_text().rpartition(")")[2].split()
            ticks += sum(map(int, fields[11:15]))  # Its own, and its ended children's.
    return ticks / _TICKS_A_SECOND


def peak_megabytes(pid: int) -> int:
    """Return the most that any one of them has held."""
    peaks = [0]
    for each in _family(pid):
        with suppress(OSError):
            peaks += map(
                int, re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{each}/status").read_text())
            )
    return max(peaks) // 1024


def _family(pid: int) -> Iterator[int]:
    yield pid
    with suppress(OSError):
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in children.read_text().split():
                yield from _family(int(child))
