"""What the SDK raises and warns."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bufferplan.results import Session


class BufferplanError(Exception):
    """Any failure. Its message is written for the user."""


class InvalidInput(BufferplanError, ValueError):
    """A bad file, argument or request. `problems` holds a (place, cause) pair for each fault."""

    def __init__(self, *problems: tuple[str, str]) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(f"{place}: {cause}" if place else cause for place, cause in self.problems)


class NotFound(BufferplanError, LookupError):
    """There is no such session."""


class Unavailable(BufferplanError):
    """A server or its database did not answer in time. Trying later may work."""


class AccessDenied(BufferplanError):
    """The server wants a token, or another one."""


class SessionEnded(BufferplanError):
    """A session that was waited for failed or was cancelled."""

    def __init__(self, session: "Session") -> None:
        super().__init__(session)
        self.session = session

    def __str__(self) -> str:
        if self.session.state == "cancelled":
            return f"{self.session.name} was cancelled."
        return f"{self.session.name} failed. {self.session.message}"


class LineWarning(UserWarning):
    """Something in a line file was passed over or assumed."""
