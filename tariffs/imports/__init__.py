"""Importers for programmes, rates, market prices and wholesale costs."""
