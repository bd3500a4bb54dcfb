"""The compiled event loop, which results call the "general" engine.

It simulates the lines that the recursion cannot. It follows the SimPy reference model exactly, down
to the rounding, except that it never pools failures (see `Model.pools_failures`). Each machine has
one pending event, and a tournament tree finds the earliest.
"""

import sys
from collections.abc import Sequence

import numpy as np

from evaluator_service.engines.events.deadlock import LivelockDetector, deadlock
from evaluator_service.engines.events.loop import draws, state, state_times, stepping
from evaluator_service.engines.events.loop.layout import Layout
from evaluator_service.engines.events.loop.stuck import mark_stuck
from evaluator_service.engines.sampling.model import Model
from evaluator_service.engines.totals import WORKING, Totals

_SLICE_STEPS = 750_000
# Far more steps than the failures that a valid line may have for one part.
_LIVELOCK_SLICES = 200
_LATEST = sys.float_info.max  # below infinity, which is the time of an empty event list


class Simulation:
    """One replication of one allocation."""

    def __init__(
        self, model: Model, slots: Sequence[int], seed: int, replication: int, details: bool = False
    ) -> None:
        self._model, self._facts, self._layout = model, model.facts, Layout(model, details)
        self._line, self._address = self._layout.line[0], self._layout.address
        self.restart(slots, seed, replication)

    def restart(self, slots: Sequence[int], seed: int, replication: int) -> None:
        """Begin another run of the same line, which is quicker than making a new simulation."""
        self._layout.reset(slots)
        self._livelock = LivelockDetector(self._facts, _LIVELOCK_SLICES)
        draws.seed_streams(self._address, seed, replication, self._model.first_station)

    def advance(self, parts: int) -> bool:
        """Simulate one slice. Returns whether `parts` good parts have left the line."""
        stepping.run(self._address, parts, _LATEST, _SLICE_STEPS)
        self._check_for_deadlock()
        if self._line["finished"] >= parts:
            return True
        busy = self._layout.rows[self._layout.machines["task"] != state.IDLE]
        self._livelock.check(int(self._layout.kinds["started"].sum()), busy)
        return False

    def advance_to(self, time: float) -> bool:
        """Simulate one slice. Returns whether all events up to and including `time` are done."""
        reached = stepping.run(self._address, sys.maxsize, min(float(time), _LATEST), _SLICE_STEPS)
        self._check_for_deadlock()
        if reached:
            self._line["now"] = max(time, self._line["now"])
        return reached

    def totals(self) -> Totals:
        layout, line = self._layout, self._line
        if line["details"]:
            state_times.record_all(self._address)
        modes = sum(len(station.modes) for station in self._facts.stations)
        mode_time = np.zeros(modes + 1)
        np.add.at(mode_time, layout.mode_indexes, layout.modes["lost"])
        buffer_time = [layout.buffers[name] for name in ("level_time", "full_time", "empty_time")]
        return Totals(
            float(line["now"]),
            int(line["finished"]),
            np.add.reduceat(layout.machine_time, layout.first_kinds),
            mode_time[:modes],
            layout.stations["unattended_time"].copy(),
            np.stack(buffer_time, axis=1),
            float(line["part_time"]),
            float(line["lead_time"]),
            layout.routes["passed"].astype(float),
            layout.crews["busy_time"].copy(),
            layout.machine_time[:, WORKING].copy(),
        )

    def _check_for_deadlock(self) -> None:
        """Pending events do not rule one out: shifts and time-clock failures go on regardless."""
        if self._facts.after_service and mark_stuck(self._address):
            stuck, blocked = self._layout.stations["is_stuck"] > 0, self._layout.queues[1]["length"]
            rows = (np.flatnonzero(stuck & each).tolist() for each in (blocked > 0, blocked == 0))
            raise deadlock(self._facts, *rows)
