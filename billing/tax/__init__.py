"""Bills as the tax authority's documents (myDATA), and getting each its MARK."""
