"""A stored bill as people read it: its words, its arithmetic, and its PDF."""
