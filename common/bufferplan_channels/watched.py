"""Secrets that are replaced while a program runs."""

import logging
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

_log = logging.getLogger(__name__)
_T = TypeVar("_T")


class Watched(Generic[_T]):
    """What `load` makes of some files, made anew when they have changed.

    At first, `load` may raise ValueError. Later the last good value stays instead: a certificate
    and its key, say, are not replaced in the same instant.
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
                    _log.error("not reloaded, so what was read before still holds: %s", error)
            return self._value

    def _read(self) -> list[bytes] | None:
        """They are small, and their times would not show two changes within one tick."""
        try:
            return [file.read_bytes() for file in self._files]
        except OSError:
            return None
