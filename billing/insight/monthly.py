"""Importable here since format 1."""

from billing.documents.monthly import Month, monthly_use, twelve_months

__all__ = ["Month", "monthly_use", "twelve_months"]
