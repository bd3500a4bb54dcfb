"""Table to line."""
