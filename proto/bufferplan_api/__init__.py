"""The contract: the protos, their validation and limits, and what follows from a line by theory."""

__version__ = "1.0.0"
