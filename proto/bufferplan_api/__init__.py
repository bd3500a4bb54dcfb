"""The contract: the protos, their validation, their limits and their errors."""

__version__ = "1.0.0"
