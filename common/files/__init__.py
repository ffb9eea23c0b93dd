"""The one reader behind every import and form, and the writer behind every export."""
