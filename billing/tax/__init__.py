"""Bills as the tax authority's documents (myDATA)."""
