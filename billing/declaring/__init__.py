"""Getting each tax document its MARK, exactly once."""
