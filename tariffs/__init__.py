"""Programmes, regulated rates and market prices, and the pure pricing built on them."""
