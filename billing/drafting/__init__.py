"""Pure functions from a contract's facts and history to its next bill.

The real run, previews, corrections and comparisons all go through here.
"""
