"""Pure functions from facts to bill lines: no database, clock or Django."""
