"""Reloads certificates and tokens when their files change."""

import logging
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

_log = logging.getLogger(__name__)
_T = TypeVar("_T")


class Watched(Generic[_T]):
    """The result of `load`, which is called again whenever one of the files has changed.

    The first load may raise ValueError. If a later one does, the last good value is kept, because a
    certificate and its key are not replaced in the same instant.
    """

    def __init__(self, load: Callable[[], _T], *files: str | Path | None) -> None:
        # A pipe can be read only once.
        self._files = [Path(file) for file in files if file and Path(file).is_file()]
        self._load, self._lock = load, threading.Lock()
        self._contents = self._read()
        self._value = load()

    def current(self) -> _T:
        with self._lock:
            if (contents := self._read()) != self._contents:
                self._contents = contents
                try:
                    self._value = self._load()
                    _log.info("reloaded", extra={"files": list(map(str, self._files))})
                except ValueError as error:
                    _log.error("not reloaded, so the previous value stays in use: %s", error)
            return self._value

    def _read(self) -> list[bytes] | None:
        """Compare contents: the files are small, and timestamps can miss two quick changes."""
        try:
            return [file.read_bytes() for file in self._files]
        except OSError:
            return None
