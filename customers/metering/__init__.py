"""Meter readings: checking them, keeping them, and the use between them."""
