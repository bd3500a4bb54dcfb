"""What the machines of a station share, and what all stations share."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, count

import simpy

from evaluator_service.engines.events.simpy_reference.buffers import Buffer
from evaluator_service.engines.events.simpy_reference.repairers import Repairers
from evaluator_service.engines.events.simpy_reference.streams import Streams
from evaluator_service.engines.events.simpy_reference.timeline import Level, Timeline
from evaluator_service.engines.events.simpy_reference.wear import Wear
from evaluator_service.engines.sampling.model import Model


class Plant:
    def __init__(self, env: Timeline, model: Model, slots: Sequence[int]) -> None:
        facts = model.facts
        self.env, self.model = env, model
        self.buffers = [
            Buffer(env, facts.stations[index], size, facts.takes(index))
            for index, size in enumerate(slots)
        ]
        self.pallets = simpy.Container(env, init=facts.pallets)
        self.pallet_path = set(facts.path() if facts.pallets else ())
        self.repairers = Repairers(env, facts.repairers) if facts.repairers else None
        self.finished, self.lead_time, self.wip = 0, 0.0, Level(env)


class Station:
    def __init__(self, plant: Plant, index: int, streams: Streams) -> None:
        model = plant.model
        self.index, self.facts, self.streams = index, model.facts.stations[index], streams
        self.feeders = [plant.buffers[feeder] for feeder in model.facts.feeders[index]]
        self.after = plant.buffers[index] if index < len(plant.buffers) else None
        #: The parts that one cycle takes, from all feeders together.
        self.takes = sum(feeder.takes for feeder in self.feeders) or self.facts.parts_in
        self.on_pallets = index in plant.pallet_path
        self.loading, self.unloading = simpy.Resource(plant.env), simpy.Resource(plant.env)
        self.work, self.scrapped = streams.work(), streams.scrapped()
        self.pooled_wear = None
        if model.pools_failures(self.facts):
            modes = range(len(self.facts.modes))
            self.pooled_wear = Wear({mode: streams.failures(0, mode) for mode in modes})
        self.started = 0
        self.idle_periods = count()
        self._cycles, self._lot_ends = count(), list(accumulate(self.facts.lots))

    def next_product(self) -> int:
        """The product of the next cycle, at a station that nothing feeds."""
        if not self._lot_ends:
            return 0
        finished_part = next(self._cycles) // self.facts.cycles
        return bisect_right(self._lot_ends, finished_part % self._lot_ends[-1])
