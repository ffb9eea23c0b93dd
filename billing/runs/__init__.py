"""Bill runs: load a batch's facts, draft its bills, and post them in one transaction."""
