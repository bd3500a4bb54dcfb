"""The random times that every engine shares."""
