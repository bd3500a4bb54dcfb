"""The general engine: a compiled event loop for parallel machines, scrap and the time clock.

It is the model of simpy_reference.py, and follows its rules to the last rounding. Each machine has
one pending event, and a tournament tree finds the earliest. Machines queue for parts and for room
in the order in which they came.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bufferplan_api.v1.line_pb2 import BLOCKING_BAS, BLOCKING_BBS_PNO, BLOCKING_BBS_PO
from evaluator_service.engines.compiler.jit import inlined, kernel
from evaluator_service.engines.compiler.lanes import Floats, Integers, as_bits, as_float, pick
from evaluator_service.engines.sampling.laws import Model
from evaluator_service.engines.sampling.variates import (
    NONE,
    PROCESSING,
    REPAIR,
    SCRAP,
    UPTIME,
    bits_of,
    draw,
    draw_run,
    stream_key,
    uniform,
)
from evaluator_service.engines.totals import (
    BLOCKED,
    DOWN,
    EMPTY,
    FULL,
    LEVEL,
    STARVED,
    WORKING,
    Totals,
)

_SLICE_EVENTS = 500_000
_DRAWS = 64  # processing times are drawn this many at a time
_NOBODY = -1
_INDEX = 2**31 - 1  # a mask that shows the compiler that an index is not negative
# The steps of a machine's round, at which it can be resumed.
_FINISHED, _PASS, _FREE, _OFFER, _TAKEN, _START = range(6)
# The queues of a station.
_FOR_PART, _FOR_ROOM = range(2)


def _record(integers: str, floats: str, *arrays: Any) -> np.dtype[np.void]:
    fields = [(name, "i8") for name in integers.split()] + [(name, "f8") for name in floats.split()]
    return np.dtype([*fields, *arrays], align=True)


# life: on the operating clock the work left before a failure; on the time clock, when it comes.
_MACHINE = _record(
    "step part behind activity down finishing failures uptime_key repair_key",
    "due remaining life entered since",
    ("station", "u4"),  # unsigned indexes spare numba's check for negative ones
)
# Each station's record also holds the buffer after it.
_STATION = _record(
    "time_clock started work_key scrap_key slots room level oldest offset size",
    "scrap since",
    ("head", "i8", 2),
    ("tail", "i8", 2),
)
_LINE = _record("blocking details finished wip woken", "now since part_time lead_time")


class _State(NamedTuple):
    line: NDArray[Any]
    stations: NDArray[Any]
    machines: NDArray[Any]
    laws: Floats
    samples: Floats
    work: Floats  # [station, _DRAWS]
    bits: Integers
    tree: Integers  # [node, 2]: the bits of the earliest time below a node, and whose it is
    woken: NDArray[np.uint32]  # a stack of the machines that can go on
    entered: Floats  # when each waiting part entered the line: a ring for each buffer
    machine_time: Floats
    buffer_time: Floats


class Simulation:
    """One replication of one allocation."""

    def __init__(
        self, model: Model, slots: Sequence[int], seed: int, replication: int, details: bool = False
    ) -> None:
        facts, count = model.facts.stations, len(model)
        sizes = np.array([station.machines for station in facts])
        line = np.zeros(1, _LINE)
        line["blocking"], line["details"] = model.blocking, details
        stations = np.zeros(count, _STATION)
        stations["time_clock"] = [station.time_clock for station in facts]
        stations["scrap"] = [station.scrap for station in facts]
        stations["slots"] = stations["room"] = [*slots, 0]
        stations["size"][:-1] = stations["slots"][:-1] + sizes[1:]
        stations["offset"] = stations["size"].cumsum() - stations["size"]
        stations["head"] = _NOBODY
        machines = np.zeros(sizes.sum(), _MACHINE)
        machines["station"] = np.repeat(np.arange(count), sizes)
        leaves = 1 << (len(machines) - 1).bit_length()
        self._state = _State(
            line,
            stations,
            machines,
            model.laws,
            model.samples,
            work=np.zeros((count, _DRAWS)),
            bits=np.zeros(_DRAWS, np.int64),
            tree=np.full((2 * leaves, 2), np.iinfo(np.int64).max - 1),
            woken=np.zeros(len(machines) + 1, np.uint32),
            entered=np.zeros(stations["size"].sum() if details else 0),
            machine_time=np.zeros((count, 4)),
            buffer_time=np.zeros((count, 3)),
        )
        _begin(self._state, seed, replication, model.first_station)

    def advance(self, parts: int) -> bool:
        """Go on for a moment, and say whether this many good parts have left."""
        return _advance(self._state, parts, _SLICE_EVENTS)

    def totals(self) -> Totals:
        state = self._state
        _settle_accounts(state)
        line = state.line[0]
        return Totals(
            float(line["now"]),
            state.machine_time.copy(),
            state.buffer_time[:-1].copy(),
            float(line["part_time"]),
            float(line["lead_time"]),
        )


@kernel
def _begin(s: _State, seed: int, replication: int, first_station: int) -> None:
    number = 0
    for m in range(len(s.machines)):
        machine = s.machines[m]
        i = machine.station
        station, position = s.stations[i], first_station + i
        number = number + 1 if m and s.machines[m - 1].station == i else 0
        station.work_key = stream_key(seed, replication, position, 0, PROCESSING)
        station.scrap_key = stream_key(seed, replication, position, 0, SCRAP)
        machine.uptime_key = stream_key(seed, replication, position, number, UPTIME)
        machine.repair_key = stream_key(seed, replication, position, number, REPAIR)
        machine.life = np.inf
        if s.laws[i, UPTIME, 0] != NONE:
            machine.life = draw(s.laws[i, UPTIME], s.samples, bits_of(machine.uptime_key, 0))
        machine.activity, machine.step = STARVED, _FREE
        machine.due = machine.life if station.time_clock else np.inf
        _schedule(s, m)
        s.woken[len(s.machines) - 1 - m] = m
    s.line[0].woken = len(s.machines)


@kernel
def _advance(s: _State, parts: int, events: int) -> bool:
    line = s.line[0]
    while line.woken or (line.finished < parts and events):
        going_on = True
        if line.woken:
            line.woken -= 1
            m = int(s.woken[line.woken])
        else:
            events -= 1
            line.now, m = as_float(s.tree[1, 0]), int(s.tree[1, 1] & _INDEX)
            machine = s.machines[m]
            going_on = machine.finishing != 0
            if going_on:
                machine.finishing, machine.step = False, _FINISHED
                machine.due = machine.life if s.stations[machine.station].time_clock else np.inf
        if going_on:
            _go_on(s, m)
        else:
            _fail_or_recover(s, m)
        _schedule(s, m)
    return bool(line.finished >= parts)


@inlined
def _go_on(s: _State, m: int) -> None:
    """Take a machine through its round, until it has to wait or has begun work."""
    line, machine = s.line[0], s.machines[m]
    i, step = machine.station, machine.step
    station, last = s.stations[i], i == len(s.stations) - 1
    if step == _FINISHED:
        step = _PASS
        if station.scrap and uniform(bits_of(station.scrap_key, machine.part)) < station.scrap:
            _count_parts(s, -1)
            if line.blocking != BLOCKING_BAS and not last:
                _give_room(s, i)
            step = _FREE
        elif line.blocking == BLOCKING_BAS and not last and not _claim_room(s, m, _PASS):
            return
    if step == _PASS:
        if last:
            line.finished += 1
            line.lead_time += line.now - machine.entered
            _count_parts(s, -1)
        else:
            _put_part(s, i, machine.entered)
    pno = line.blocking == BLOCKING_BBS_PNO
    if step <= _FREE and pno and not last and not _claim_room(s, m, _OFFER):
        return
    if step <= _OFFER:
        if i:
            _give_room(s, i - 1)
            if not _take_part(s, m):
                return
        else:
            machine.entered = line.now
            _count_parts(s, 1)
    po = line.blocking == BLOCKING_BBS_PO
    if step <= _TAKEN and po and not last and not _claim_room(s, m, _START):
        return
    drawn = station.started & (_DRAWS - 1)
    if not drawn:
        law = s.laws[i, PROCESSING]
        draw_run(law, s.samples, station.work_key, station.started, s.bits, s.work[i])
    machine.part = station.started
    station.started += 1
    machine.remaining = s.work[i, drawn]
    _become(s, m, WORKING)
    if not machine.down:
        _work(s, m)


@inlined
def _work(s: _State, m: int) -> None:
    """Find out whether a working machine finishes or fails first."""
    now, machine = s.line[0].now, s.machines[m]
    finish = now + machine.remaining
    if s.stations[machine.station].time_clock:
        machine.finishing = finish <= machine.life
        machine.due = finish if machine.finishing else machine.life
        machine.remaining = finish - machine.life
    elif machine.remaining > machine.life:
        machine.due = now + machine.life
        machine.remaining -= machine.life
    else:
        machine.finishing, machine.due = True, finish
        machine.life -= machine.remaining


@inlined
def _fail_or_recover(s: _State, m: int) -> None:
    now, machine = s.line[0].now, s.machines[m]
    laws = s.laws[machine.station]
    _become(s, m, machine.activity)
    machine.down = not machine.down
    if machine.down:
        bits = bits_of(machine.repair_key, machine.failures)
        machine.due = now + draw(laws[REPAIR], s.samples, bits)
        machine.failures += 1
        return
    machine.life = draw(laws[UPTIME], s.samples, bits_of(machine.uptime_key, machine.failures))
    if s.stations[machine.station].time_clock:
        machine.due = machine.life = now + machine.life
    if machine.activity == WORKING:
        _work(s, m)


@inlined
def _claim_room(s: _State, m: int, then: int) -> bool:
    i = s.machines[m].station
    if s.stations[i].room:
        s.stations[i].room -= 1
        return True
    _wait(s, m, _FOR_ROOM, BLOCKED, then)
    return False


@inlined
def _give_room(s: _State, i: int) -> None:
    if _serve(s, i, _FOR_ROOM) == _NOBODY:
        s.stations[i].room += 1


@inlined
def _take_part(s: _State, m: int) -> bool:
    i = s.machines[m].station - 1
    buffer = s.stations[i]
    if not buffer.level:
        _wait(s, m, _FOR_PART, STARVED, _TAKEN)
        return False
    if s.line[0].details:
        _account_buffer(s, i)
        s.machines[m].entered = s.entered[buffer.offset + buffer.oldest]
        buffer.oldest = (buffer.oldest + 1) % buffer.size
    buffer.level -= 1
    return True


@inlined
def _put_part(s: _State, i: int, entered: float) -> None:
    taker, buffer = _serve(s, i + 1, _FOR_PART), s.stations[i]
    if taker != _NOBODY:
        s.machines[taker].entered = entered
        return
    if s.line[0].details:
        _account_buffer(s, i)
        s.entered[buffer.offset + (buffer.oldest + buffer.level) % buffer.size] = entered
    buffer.level += 1


@inlined
def _wait(s: _State, m: int, queue: int, activity: int, then: int) -> None:
    machine = s.machines[m]
    station = s.stations[machine.station]
    _become(s, m, activity)
    machine.step, machine.behind = then, _NOBODY
    if station.head[queue] == _NOBODY:
        station.head[queue] = m
    else:
        s.machines[station.tail[queue]].behind = m
    station.tail[queue] = m


@inlined
def _serve(s: _State, i: int, queue: int) -> int:
    """Wake the machine that has waited longest in a queue, if there is one."""
    m: int = s.stations[i].head[queue]
    if m != _NOBODY:
        s.stations[i].head[queue] = s.machines[m].behind
        _wake(s, m)
    return m


@inlined
def _wake(s: _State, m: int) -> None:
    s.woken[s.line[0].woken] = m
    s.line[0].woken += 1


@inlined
def _schedule(s: _State, m: int) -> None:
    """Enter a machine's next event in the tree. Of equal times, the lower machine's wins."""
    tree = s.tree
    node = np.uint64(len(tree) // 2 + m)
    time, one = as_bits(s.machines[m].due), np.uint64(1)  # positive floats sort as their bits do
    while node > one:
        tree[node, 0], tree[node, 1] = time, m
        rival_time, rival = tree[node ^ one, 0], tree[node ^ one, 1]
        beaten = rival_time < time + np.int64(node & one)
        time, m = pick(beaten, rival_time, time), pick(beaten, rival, m)
        node >>= one
    tree[1, 0], tree[1, 1] = time, m


@inlined
def _become(s: _State, m: int, activity: int) -> None:
    line, machine = s.line[0], s.machines[m]
    if line.details:
        state = DOWN if machine.down else machine.activity
        s.machine_time[machine.station, state] += line.now - machine.since
        machine.since = line.now
    machine.activity = activity


@inlined
def _account_buffer(s: _State, i: int) -> None:
    now, buffer = s.line[0].now, s.stations[i]
    elapsed, buffer.since = now - buffer.since, now
    s.buffer_time[i, LEVEL] += elapsed * buffer.level
    s.buffer_time[i, FULL] += elapsed * (buffer.level == buffer.slots)
    s.buffer_time[i, EMPTY] += elapsed * (buffer.level == 0)


@inlined
def _count_parts(s: _State, change: int) -> None:
    line = s.line[0]
    if line.details:
        line.part_time += line.wip * (line.now - line.since)
        line.wip, line.since = line.wip + change, line.now


@kernel
def _settle_accounts(s: _State) -> None:
    for m in range(len(s.machines)):
        _become(s, m, s.machines[m].activity)
    for i in range(len(s.stations)):
        _account_buffer(s, i)
    _count_parts(s, 0)
