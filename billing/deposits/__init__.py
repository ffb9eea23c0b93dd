"""Deposits: the first one, the yearly review, and refunds after the end."""
