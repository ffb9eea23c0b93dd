"""Putting bills right after a reading, price or rate has changed."""
