"""Bank statements: a reader for each format, and one importer behind them."""
