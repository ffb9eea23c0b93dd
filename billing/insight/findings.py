"""Importable here since format 1, whose first migration names it."""

from billing.models.findings import Change, Findings

__all__ = ["Change", "Findings"]
