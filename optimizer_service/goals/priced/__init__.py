"""The search for questions with prices, steps or limits. docs/background/algorithms.md has it."""
