"""A cache of sampled service times, shared between calls and limited in bytes."""

import threading
from collections import OrderedDict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from evaluator_service import metrics
from evaluator_service.engines.compiler import lanes

_OVERHEAD = 1024  # an entry's Python objects, which matter when runs are tiny
_REMEMBERED = 4096  # requests


class Entry:
    """One station's service times in eight replications."""

    def __init__(self, parts: int) -> None:
        self.parts = parts
        self.size = parts * lanes.BYTES + _OVERHEAD
        self.complete = False
        self.users = 0
        self._times = lanes.aligned(np.empty, parts)
        self.address = lanes.address(self._times)


class SampleCache:
    """Evicts the least recently used entry first, but never one that is in use.

    So a line that is too large for the cache keeps its first stations there, and samples the rest
    again each time. Plain LRU would evict each entry just before its next use.

    Storing samples costs more than drawing them, and most seeds are used only once. So samples are
    stored only the second time that they are asked for, unless the caller sets `eager`.
    """

    def __init__(self, capacity: int) -> None:
        self.size = 0
        self._capacity = capacity
        self._lock = threading.Lock()
        self._entries: dict[Hashable, Entry] = {}
        self._idle: OrderedDict[Hashable, None] = OrderedDict()
        self._idle_size = 0
        self._asked_for: OrderedDict[Hashable, None] = OrderedDict()

    @contextmanager
    def use(
        self, keys: Sequence[Hashable], parts: int, eager: bool
    ) -> Iterator[list[Entry | None]]:
        """For each key: a complete entry to read, an incomplete one to fill, or None to do without.

        Entries count as filled if the block ends without an exception.
        """
        with self._lock:
            # Hits first, so that making room for one station does not drop another of the line.
            hits = [self._find(key, parts) for key in keys]
            wanted = self._is_repeat(hash(tuple(keys))) or eager
            entries = [
                hit or (self._add(key, parts) if wanted else None)
                for key, hit in zip(keys, hits, strict=True)
            ]
            metrics.CACHE_BYTES.set(self.size)
        metrics.CACHE_LOOKUPS.labels("miss").inc(hits.count(None))
        metrics.CACHE_LOOKUPS.labels("hit").inc(len(hits) - hits.count(None))
        filled = False
        try:
            yield entries
            filled = True
        finally:
            with self._lock:
                for key, entry in zip(keys, entries, strict=True):
                    if entry:
                        self._release(key, entry, filled)
                metrics.CACHE_BYTES.set(self.size)

    def _is_repeat(self, request: int) -> bool:
        repeat = request in self._asked_for
        self._asked_for[request] = None
        if len(self._asked_for) > _REMEMBERED:
            self._asked_for.popitem(last=False)
        return repeat

    def _find(self, key: Hashable, parts: int) -> Entry | None:
        entry = self._entries.get(key)
        if not (entry and entry.complete and entry.parts >= parts):
            return None
        if not entry.users:
            del self._idle[key]
            self._idle_size -= entry.size
        entry.users += 1
        return entry

    def _add(self, key: Hashable, parts: int) -> Entry | None:
        entry, size = self._entries.get(key), parts * lanes.BYTES + _OVERHEAD
        if (entry and entry.users) or self.size - self._idle_size + size > self._capacity:
            return None
        if entry:
            self._drop(key)
        while self.size + size > self._capacity:
            entry = self._drop(next(iter(self._idle)))
        # Touching new memory costs more than sampling, so a dropped entry is used again if it fits.
        entry = self._entries[key] = entry if entry and entry.parts == parts else Entry(parts)
        entry.complete, entry.users = False, 1
        self.size += size
        return entry

    def _release(self, key: Hashable, entry: Entry, filled: bool) -> None:
        entry.complete |= filled
        entry.users -= 1
        if not entry.users:
            self._idle[key] = None
            self._idle_size += entry.size
            if not entry.complete:
                self._drop(key)

    def _drop(self, key: Hashable) -> Entry:
        del self._idle[key]
        entry = self._entries.pop(key)
        self._idle_size -= entry.size
        self.size -= entry.size
        return entry
