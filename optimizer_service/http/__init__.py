"""The same services as HTTP/JSON, in protobuf's JSON mapping."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

from bufferplan_channels import Credentials

#: Puts a web page in front of an ASGI application.
Page = Callable[[Any], Any]


class Additions(NamedTuple):
    """What is served over HTTP but needs the SDK, which the optimizer cannot import."""

    #: Makes what serves FileService, from a target and credentials for calls to the optimizer.
    files: Callable[[str, Credentials], AbstractContextManager[object]]
    page: Page | None
