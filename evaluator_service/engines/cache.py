"""Sampled stays, kept between calls within a bound in bytes."""

import threading
from collections import OrderedDict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from evaluator_service import metrics
from evaluator_service.engines import lanes

_OVERHEAD = 1024  # an entry's Python objects, which matter when runs are tiny


class Entry:
    """One station's stays in eight replications."""

    def __init__(self, parts: int) -> None:
        self.parts = parts
        self.size = parts * lanes.BYTES + _OVERHEAD
        self.complete = False
        self.users = 0
        self._stays = lanes.aligned_zeros(parts)
        self.address = lanes.address(self._stays)


class SampleCache:
    """Drops the least recently used first, and never what is in use.

    So a line too large for the cache keeps its first stations there and streams the rest, where
    plain LRU would drop each entry just before its next use.
    """

    def __init__(self, capacity: int) -> None:
        self.size = 0
        self._capacity = capacity
        self._lock = threading.Lock()
        self._entries: dict[Hashable, Entry] = {}
        self._idle: OrderedDict[Hashable, None] = OrderedDict()
        self._idle_size = 0

    @contextmanager
    def use(self, key: Hashable, parts: int) -> Iterator[Entry | None]:
        """A complete entry to read, an incomplete one to fill, or None to do without.

        An entry counts as filled if the block ends without an exception.
        """
        with self._lock:
            entry = self._take(key, parts)
        metrics.CACHE_LOOKUPS.labels("hit" if entry and entry.complete else "miss").inc()
        if entry is None:
            yield None
            return
        try:
            yield entry
            entry.complete = True
        finally:
            with self._lock:
                entry.users -= 1
                if not entry.users:
                    self._idle[key] = None
                    self._idle_size += entry.size
                    if not entry.complete:
                        self._drop(key)

    def _take(self, key: Hashable, parts: int) -> Entry | None:
        entry = self._entries.get(key)
        if entry and entry.complete and entry.parts >= parts:
            if not entry.users:
                del self._idle[key]
                self._idle_size -= entry.size
            entry.users += 1
            return entry
        size = parts * lanes.BYTES + _OVERHEAD
        if (entry and entry.users) or self.size - self._idle_size + size > self._capacity:
            return None
        if entry:
            self._drop(key)
        while self.size + size > self._capacity:
            entry = self._drop(next(iter(self._idle)))
        # Touching new memory costs more than sampling, so a dropped entry is used again if it fits.
        entry = self._entries[key] = entry if entry and entry.parts == parts else Entry(parts)
        entry.complete, entry.users = False, 1
        self._resize(size)
        return entry

    def _drop(self, key: Hashable) -> Entry:
        del self._idle[key]
        entry = self._entries.pop(key)
        self._idle_size -= entry.size
        self._resize(-entry.size)
        return entry

    def _resize(self, change: int) -> None:
        self.size += change
        metrics.CACHE_BYTES.set(self.size)
