"""How parts move between stations.

An empty machine leaves a `Load` with its station, and a blocked one an `Offer`. A part moves as
soon as it can, and the machine that it has left or reached goes on afterwards.
"""

import math
from bisect import bisect_right, insort
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, count

import simpy

from bufferplan_api.routes import END
from evaluator_service.engines.events.simpy_reference.buffers import Buffer, Part
from evaluator_service.engines.events.simpy_reference.crews import Crew
from evaluator_service.engines.events.simpy_reference.stops import MachineState
from evaluator_service.engines.events.simpy_reference.streams import Streams
from evaluator_service.engines.events.simpy_reference.timeline import Level, Timeline
from evaluator_service.engines.sampling.model import Model


@dataclass(eq=False)
class Load:
    """The parts that an empty machine is waiting for."""

    machine: MachineState
    done: simpy.Event
    missing: int
    wanted: dict[Buffer, int]  # the most that it takes from each buffer
    first: Part | None = None  # whose product and time of entry the cycle keeps


@dataclass(eq=False)
class Offer:
    """A finished part that is still on its machine."""

    machine: MachineState
    done: simpy.Event
    part: Part
    routes: list[Buffer]  # that it may take, or under `split: all` has yet to
    finished_at: float


class Plant:
    def __init__(
        self, env: Timeline, model: Model, slots: Sequence[int], seed: int, replication: int
    ) -> None:
        facts = model.facts
        self.env, self.model, self.network = env, model, facts.network
        self.routes = [
            Buffer(env, route, index, slots[index] if route.target != END else 0)
            for index, route in enumerate(facts.network.routes)
        ]
        self.buffers = self.routes[: len(slots)]
        self.free_pallets, self.on_pallets = facts.pallets, set(facts.on_pallets)
        self.crews = {name: Crew(env, size) for name, size in facts.crews.items()}
        self.finished, self.lead_time, self.wip = 0, 0.0, Level(env)
        self.stations = [
            Station(self, index, Streams(model, seed, replication, index))
            for index in range(len(model))
        ]


class Station:
    def __init__(self, plant: Plant, index: int, streams: Streams) -> None:
        facts, network = plant.model.facts, plant.network
        self.plant, self.env, self.index, self.streams = plant, plant.env, index, streams
        self.facts, self.takes = facts.stations[index], facts.parts_loaded(index)
        self.feeders = [plant.routes[route] for route in network.feeders[index]]
        self.exits = [plant.routes[route] for route in network.exits[index]]
        self.copies, self.on_pallets = index in network.copies, index in plant.on_pallets
        self.loads: list[Load] = []
        self.offers: list[Offer] = []
        #: Machines that give several parts down one route do so one machine after another.
        self.unloading: deque[simpy.Event] = deque()
        can_freeze = facts.freezes and (self.facts.time_clock or self.facts.period)
        self.takes_turns = self.facts.parts_out > 1 and len(self.exits) == 1 and not can_freeze
        self.started = 0
        self._chances = streams.route_chances()
        self._cycles, self._lot_ends = count(), list(accumulate(self.facts.lots))

    def ask_for_parts(self, machine: MachineState) -> Load:
        wanted = {buffer: self.plant.model.facts.takes(buffer.index) for buffer in self.feeders}
        load = Load(machine, self.env.event(), self.takes, wanted)
        self.loads.append(load)
        self.feed()
        return load

    def feed(self) -> None:
        """Load the empty machines with whatever is ready, one machine after another."""
        while load := self.next_load():
            while load.missing:
                if not (self._take_one(load) or self._start_one(load)):
                    return
                load.missing -= 1
            self.loads.remove(load)
            load.done.succeed(load.first)

    def next_load(self) -> Load | None:
        return next((load for load in self.loads if not load.machine.is_frozen), None)

    def open_routes(self, product: int) -> list[Buffer]:
        """The routes that a part may take, or the one that it draws."""
        network = self.plant.network
        if totals := network.running_shares(self.index, product):
            return [self.exits[bisect_right(totals, next(self._chances))]]
        return [self.plant.routes[route] for route in network.open_routes(self.index, product)]

    def send(self, offer: Offer) -> bool:
        """Returns whether the part has gone. If not, the offer stays until there is room."""
        while not offer.machine.is_frozen and (
            with_room := list(filter(self._has_room, offer.routes))
        ):
            buffer = min(with_room, key=lambda each: (len(each.parts), not self._taker(each)))
            self._cross_off(offer, buffer)
            self.deliver(buffer, offer.part)
        if offer.routes:
            insort(self.offers, offer, key=lambda each: each.finished_at)
        return not offer.routes

    def deliver(self, buffer: Buffer, part: Part) -> None:
        if buffer.route.target == END:
            buffer.passed += 1
            self.plant.finished += 1
            self.plant.lead_time += self.env.now - part.entered
            self.leave_line()
        else:
            self._put(buffer, part)
            self.plant.stations[buffer.route.target].feed()

    def leave_line(self) -> None:
        self.plant.wip.add(-1)
        if self.on_pallets:
            self.plant.free_pallets += 1
            self.plant.stations[0].feed()

    def freeze_or_thaw(self, machine: MachineState) -> None:
        """A machine has stopped or resumed, which changes who can give and take."""
        offer = next((offer for offer in self.offers if offer.machine is machine), None)
        if not offer:
            self.feed()
        elif not machine.is_frozen:
            self.offers.remove(offer)
            offer.done.succeed()

    def _taker(self, buffer: Buffer) -> Load | None:
        target = buffer.route.target
        return None if target == END else self.plant.stations[target].next_load()

    def _has_room(self, buffer: Buffer) -> bool:
        if buffer.route.target == END or len(buffer.parts) < buffer.slots:
            return True
        load = None if buffer.route.is_conveyor else self._taker(buffer)
        return load is not None and load.wanted[buffer] > 0

    def _cross_off(self, offer: Offer, taken: Buffer) -> None:
        offer.routes = [each for each in offer.routes if self.copies and each is not taken]

    def _put(self, buffer: Buffer, part: Part) -> None:
        buffer.put(part)
        if buffer.route.is_conveyor:
            arrival = self.env.at(buffer.parts[-1][0], turn=buffer.index)
            arrival.callbacks.append(lambda _: self.plant.stations[buffer.route.target].feed())

    def _next_offer(self, buffer: Buffer) -> Offer | None:
        return next(
            (o for o in self.offers if buffer in o.routes and not o.machine.is_frozen), None
        )

    def _ready_since(self, buffer: Buffer) -> float:
        if buffer.parts:
            return buffer.parts[0][0]
        offer = self.plant.stations[buffer.route.source]._next_offer(buffer)
        return offer.finished_at if offer and not buffer.route.is_conveyor else math.inf

    def _take_one(self, load: Load) -> bool:
        """Take a wanted part, and let a blocked machine's part follow it."""
        ready = [b for b in self.feeders if load.wanted[b] and self._ready_since(b) <= self.env.now]
        if not ready:
            return False
        buffer, is_first = ready[0], load.first is None
        if self.plant.network.merges[self.index]:
            buffer = min(ready, key=lambda b: (not b.route.is_return, self._ready_since(b)))
        elif buffer is not self.feeders[0]:
            is_first = False
        giver = self.plant.stations[buffer.route.source]
        if (offer := giver._next_offer(buffer)) and len(buffer.parts) <= buffer.slots:
            giver._put(buffer, offer.part)
            giver._cross_off(offer, buffer)
            if not offer.routes:
                giver.offers.remove(offer)
                offer.done.succeed()
        part = buffer.take()
        load.wanted[buffer] -= 1
        load.first = part if is_first else load.first
        return True

    def _start_one(self, load: Load) -> bool:
        plant = self.plant
        if plant.network.upstream[self.index] or (self.on_pallets and not plant.free_pallets):
            return False
        if self.on_pallets:
            plant.free_pallets -= 1
        plant.wip.add(1)
        load.first = load.first or Part(self.env.now, self._next_product())
        return True

    def _next_product(self) -> int:
        if not self._lot_ends:
            return 0
        finished_part = next(self._cycles) // self.facts.cycles
        return bisect_right(self._lot_ends, finished_part % self._lot_ends[-1])
