"""One HTTP call to an outside service, bounded in time and size. It follows no redirect."""

import time
from collections.abc import Mapping
from typing import NamedTuple

import urllib3

_LONGEST_ANSWER = 200 * 1024 * 1024


class Reply(NamedTuple):
    status: int
    content: bytes
    headers: Mapping[str, str]


def call(
    method: str, url: str, *, headers: dict[str, str], body: str | bytes | None, seconds: float
) -> Reply:
    """The time limit is for the whole answer, so one that trickles in cannot hold a worker."""
    deadline, content = time.monotonic() + seconds, bytearray()
    with urllib3.PoolManager(retries=False, timeout=urllib3.Timeout(total=seconds)) as pool:
        response = pool.request(method, url, headers=headers, body=body, preload_content=False)
        with response:
            while chunk := response.read1(65536):
                content += chunk
                if time.monotonic() > deadline or len(content) > _LONGEST_ANSWER:
                    raise TimeoutError
    return Reply(response.status, bytes(content), response.headers)
