import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
BY_HAND = [pytest.mark.long, pytest.mark.by_hand]


def need(present, reason):
    """Skip without something that a fresh machine lacks. In CI nothing may be lacking."""
    if not present:
        (pytest.fail if os.environ.get("REVMA_TEST_STRICT") else pytest.skip)(reason)
