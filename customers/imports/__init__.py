"""Importers for contracts, readings, the operator's estimates and interval readings."""
