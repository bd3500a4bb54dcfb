"""Seeded fuzzing. Each case follows from its target, seed and number alone."""
