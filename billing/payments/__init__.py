"""Money in and out: tables, bank statements, the counter, and direct debits."""
