"""Periods, money, Greek text and file reading. Nothing here knows a model."""
