"""The public terms and notices, in dated versions."""
