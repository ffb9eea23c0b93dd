"""A contract's life: applying, opening, changing, renewing and ending."""
