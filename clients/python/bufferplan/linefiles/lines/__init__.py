"""Builds a line from a table's records, and checks it."""
