"""A machine's cycle: load, change over, work, unload.

The blocking disciplines differ only in when a machine claims room for its part.
"""

from collections.abc import Generator
from typing import Any

import simpy

from bufferplan_api.v1.line_pb2 import BLOCKING_BAS, BLOCKING_BBS_PNO, BLOCKING_BBS_PO
from evaluator_service.engines.events.simpy_reference.buffers import Part
from evaluator_service.engines.events.simpy_reference.stations import Plant, Station
from evaluator_service.engines.events.simpy_reference.stops import MachineState
from evaluator_service.engines.events.simpy_reference.timeline import Process
from evaluator_service.engines.events.simpy_reference.wear import Wear
from evaluator_service.engines.totals import BLOCKED, CHANGEOVER, STARVED, WORKING


class Machine:
    def __init__(self, plant: Plant, station: Station, number: int, rank: int) -> None:
        """`number` is the machine's index within its station, and `rank` within the line."""
        self.plant, self.env, self.station, self.rank = plant, plant.env, station, rank
        self.state = MachineState(self.env, rank, plant.repairers)
        self.product: int | None = None
        self.wear = station.pooled_wear or self.own_failures(number)
        if station.facts.period:
            self.state.keep_hours(station.facts)
        self.env.process(self.run())
        self.begin_idling()

    def own_failures(self, number: int) -> Wear:
        by_work = {}
        for index, mode in enumerate(self.station.facts.modes):
            times = self.station.streams.failures(number, index)
            if mode.time_clock:
                self.state.age_with_time(index, times)
            else:
                by_work[index] = times
        return Wear(by_work)

    def run(self) -> Process:
        station, blocking = self.station, self.plant.model.blocking
        while True:
            if blocking == BLOCKING_BBS_PNO:
                yield from self.claim_room()
            part = yield from self.load()
            if blocking == BLOCKING_BBS_PO:
                yield from self.claim_room()

            # If a cycle gives one part, scrap is drawn as it starts. Otherwise, as each part
            # leaves.
            single = station.facts.parts_out == 1
            to_scrap = single and next(station.scrapped)
            yield from self.process(part.product)
            self.plant.wip.add(station.facts.parts_out - station.takes)
            yield from self.give(part, to_scrap) if single else self.give_all(part)

    def load(self) -> Generator[simpy.Event, Any, Part]:
        """Wait for a cycle's parts. Returns the first, whose product and entry time are kept."""
        station = self.station
        self.state.become(STARVED)
        if not station.feeders:
            if station.on_pallets:
                yield self.plant.pallets.get(1)
            self.plant.wip.add(station.takes)
            return Part(self.env.now, station.next_product())
        # All empty machines ask at once, as blocking before service requires.
        if station.takes == 1:
            return (yield from station.feeders[0].take())
        with station.loading.request() as turn:
            yield turn
            takings = [self.env.process(feeder.take()) for feeder in station.feeders]
            taken = yield self.env.all_of(takings)
        first: Part = taken[takings[0]]
        return first

    def process(self, product: int) -> Process:
        facts, state = self.station.facts, self.state
        state.end_idling()
        self.station.started += 1
        work = next(self.station.work) * (facts.factors[product] if facts.factors else 1.0)
        breakdowns, rest = self.wear.split(work)
        if facts.changeover and self.product not in (None, product):
            state.become(CHANGEOVER)
            yield from state.spend(facts.changeover)
        self.product = product
        state.become(WORKING)
        for after, mode, repair in breakdowns:
            yield from state.spend(after)
            yield from state.break_down(mode, repair)
        yield from state.spend(rest, turn=self.rank)
        self.begin_idling()

    def give_all(self, part: Part) -> Process:
        self.state.become(BLOCKED)
        with self.station.unloading.request() as turn:
            yield turn
            for _ in range(self.station.facts.parts_out):
                yield from self.give(part, next(self.station.scrapped))
                yield self.env.timeout(0)  # a run may end at any one part

    def give(self, part: Part, scrapped: bool) -> Process:
        plant, station = self.plant, self.station
        after_service = plant.model.blocking == BLOCKING_BAS
        if scrapped:
            self.leave_line()
            if station.after and not after_service:
                station.after.room.put(1)
            return
        if after_service:
            yield from self.claim_room()
        if station.after:
            station.after.put(part)
        else:
            self.leave_line()
            plant.finished += 1
            plant.lead_time += self.env.now - part.entered

    def claim_room(self) -> Process:
        if self.station.after:
            self.state.become(BLOCKED)
            yield self.station.after.room.get(1)

    def leave_line(self) -> None:
        self.plant.wip.add(-1)
        if self.station.on_pallets:
            self.plant.pallets.put(1)

    def begin_idling(self) -> None:
        station = self.station
        if station.pooled_wear and station.facts.time_clock:
            self.state.begin_idling(station.streams.idle_failures(next(station.idle_periods)))
