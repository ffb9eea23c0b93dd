"""Orders to the network operator, ΔΕΔΔΗΕ, which staff lodge in its own system."""
