"""The same services as HTTP/JSON, in protobuf's JSON mapping."""

from collections.abc import Callable
from typing import Any, NamedTuple

#: Puts a web page in front of an ASGI application. It is told whether that listens on loopback.
Page = Callable[[Any, bool], Any]


class Additions(NamedTuple):
    """What is served over HTTP but needs the SDK, which the optimizer cannot import."""

    files: object  # serves FileService
    page: Page | None
    #: A private target on which the optimizer is to take the calls that `files` makes.
    target: str
