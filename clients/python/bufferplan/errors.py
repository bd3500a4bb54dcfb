"""What the SDK raises and warns."""

from collections.abc import Iterable

from bufferplan.doubts import Doubt


class BufferplanError(Exception):
    """Any failure. Its message is written for the user."""


class InvalidInput(BufferplanError, ValueError):
    """A bad file, argument or request. `problems` holds a (place, cause) pair for each fault.

    `doubts` are a refused file's open doubts. An answer to one may make the file readable.
    """

    def __init__(self, *problems: tuple[str, str], doubts: Iterable[Doubt] = ()) -> None:
        super().__init__(*problems)
        self.problems = problems
        self.doubts = tuple(doubts)

    def __str__(self) -> str:
        return "\n".join(f"{place}: {cause}" if place else cause for place, cause in self.problems)


class NotFound(BufferplanError, LookupError):
    """There is no such session."""


class Unavailable(BufferplanError):
    """A server or its database did not answer in time. Trying later may work."""


class AccessDenied(BufferplanError):
    """The server wants a token, or another one."""


class LineWarning(UserWarning):
    """Something in a line file was passed over or assumed."""
