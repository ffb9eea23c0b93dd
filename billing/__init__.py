"""Bills and runs, the ledger, payments, deposits, collections, documents and delivery."""
