import pytest

from billing.tasks import render_bills


@pytest.fixture(autouse=True)
def _no_pdfs(monkeypatch):
    """These tests are about amounts, and a reissue's PDF would be most of their time."""
    monkeypatch.setattr(render_bills, "delay", lambda bill_ids: None)
