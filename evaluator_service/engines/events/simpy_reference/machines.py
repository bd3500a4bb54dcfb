"""A machine's cycle: load, change over, work, unload.

The blocking disciplines differ only in when a machine claims room for its part.
"""

from collections.abc import Generator
from itertools import count
from typing import Any

import simpy

from bufferplan_api.routes import END
from bufferplan_api.v1.line_pb2 import BLOCKING_BAS, BLOCKING_BBS_PNO, BLOCKING_BBS_PO
from evaluator_service.engines.events.simpy_reference.buffers import Part
from evaluator_service.engines.events.simpy_reference.stations import Offer, Station
from evaluator_service.engines.events.simpy_reference.stops import MachineState
from evaluator_service.engines.events.simpy_reference.timeline import Process
from evaluator_service.engines.events.simpy_reference.wear import Wear
from evaluator_service.engines.totals import BLOCKED, CHANGEOVER, STARVED, WORKING


class MachineKind:
    """What a station's identical machines share. Each unlike machine has its own."""

    def __init__(self, station: Station, number: int) -> None:
        streams, kinds = station.streams, station.facts.kinds
        self.facts = kinds[number]
        #: Where its failure modes begin among the station's.
        self.first_mode = sum(len(kind.modes) for kind in kinds[:number])
        self.work, self.scrapped = streams.work(number), streams.scrapped(number)
        self.pooled_wear, self.idle_periods = None, count()
        if station.plant.model.pools_failures(self.facts):
            modes = range(len(self.facts.modes))
            self.pooled_wear = Wear({mode: streams.failures(0, mode) for mode in modes})


class Machine:
    def __init__(self, station: Station, kind: MachineKind, number: int, rank: int) -> None:
        """`number` is the machine's index within its station, and `rank` within the line."""
        self.plant, self.env, self.station, self.kind = station.plant, station.env, station, kind
        crews, self.blocking = self.plant.crews, self.plant.model.blocking
        turn = len(self.plant.buffers) + rank  # after the arrivals on conveyors
        self.state = MachineState(self.env, turn, crews.get(kind.facts.repair_crew))
        if self.plant.model.facts.freezes:
            self.state.freeze(station.freeze_or_thaw)
        self.operator = crews[kind.facts.operator] if kind.facts.operator else None
        self.product: int | None = None
        self.finished_at = 0.0
        self.wear = kind.pooled_wear or self.own_failures(number)
        if kind.facts.period:
            self.state.keep_hours(kind.facts)
        self.env.process(self.run())
        self.begin_idling()

    def own_failures(self, number: int) -> Wear:
        by_work = {}
        for index, mode in enumerate(self.kind.facts.modes):
            times = self.station.streams.failures(number, index, self.kind.first_mode)
            if mode.time_clock:
                self.state.age_with_time(index, times)
            else:
                by_work[index] = times
        return Wear(by_work)

    def run(self) -> Process:
        station = self.station
        while True:
            if self.blocking == BLOCKING_BBS_PNO:
                yield from self.claim_room()
            part = yield from self.load()
            if self.blocking == BLOCKING_BBS_PO:
                yield from self.claim_room()

            # If a cycle gives one part, scrap is drawn as it starts. Otherwise, as each part
            # leaves.
            single = station.facts.parts_out == 1
            to_scrap = single and next(self.kind.scrapped)
            yield from self.process(part.product)
            self.plant.wip.add(station.facts.parts_out - station.takes)
            self.state.become(BLOCKED)
            yield from self.give(part, to_scrap) if single else self.give_all(part)

    def load(self) -> Generator[simpy.Event, Any, Part]:
        """Wait for a cycle's parts. Returns the first, whose product and entry time are kept."""
        self.state.become(STARVED)
        if self.blocking != BLOCKING_BAS and self.station.feeders:
            self.station.feeders[0].room.put(1)
        first: Part = yield self.station.ask_for_parts(self.state).done
        return first

    def process(self, product: int) -> Process:
        facts, state = self.kind.facts, self.state
        state.end_idling()
        self.station.started += 1
        work = next(self.kind.work) * (facts.factors[product] if facts.factors else 1.0)
        breakdowns, rest = self.wear.split(work)
        changeover = 0 if self.product is None else facts.changeover_between(self.product, product)
        self.product = product
        with state.attended_by(self.operator):
            for activity, time in ((CHANGEOVER, changeover), (WORKING, facts.manual_time)):
                if time:
                    state.become(activity)
                    yield from state.spend(time)
        state.become(WORKING)
        attendant = None if facts.manual_time else self.operator
        for after, mode, repair in breakdowns:
            with state.attended_by(attendant):
                yield from state.spend(after)
            yield from state.break_down(mode, repair)
        with state.attended_by(attendant):
            yield from state.spend(rest)
        self.finished_at = self.env.now
        self.begin_idling()

    def give_all(self, part: Part) -> Process:
        station = self.station
        if station.takes_turns:
            station.unloading.append(self.env.event())
            if len(station.unloading) > 1:
                yield station.unloading[-1]
        for number in range(station.facts.parts_out):
            if number:
                yield self.env.timeout(0)  # a run may end at any one part
            yield from self.give(part, next(self.kind.scrapped))
        if station.takes_turns:
            station.unloading.popleft()
            if station.unloading:
                station.unloading[0].succeed()

    def give(self, part: Part, scrapped: bool) -> Process:
        station = self.station
        if scrapped:
            station.leave_line()
            if self.blocking != BLOCKING_BAS:
                station.exits[0].room.put(1)
        elif self.blocking != BLOCKING_BAS:
            station.deliver(station.exits[0], part)
        else:
            routes = station.open_routes(part.product)
            if station.copies:
                self.plant.wip.add(len(routes) - 1)
            offer = Offer(self.state, self.env.event(), part, routes, self.finished_at)
            while not station.send(offer):
                yield offer.done  # it has been taken, or the machine has thawed
                offer.done = self.env.event()

    def claim_room(self) -> Process:
        if (after := self.station.exits[0]).route.target != END:
            self.state.become(BLOCKED)
            yield after.room.get(1)

    def begin_idling(self) -> None:
        kind = self.kind
        if kind.pooled_wear and kind.facts.time_clock:
            self.state.begin_idling(self.station.streams.idle_failures(next(kind.idle_periods)))
