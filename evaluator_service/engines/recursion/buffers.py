"""When there is room after a station, in the general recursion."""

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.frames import Time, either
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import BYTES, Lanes, where
from evaluator_service.engines.recursion import accounts, tape
from evaluator_service.engines.recursion.state import FRACTION, Line, Station


@inlined
def room(s: Station, stages: int) -> Lanes:
    near = s.room.value
    return near + (s.far_room.value - near) * s.fraction if stages & FRACTION else near


@inlined
def put(line: Line, s: Station, good: int, doomed: int, finish: Time, room: Lanes) -> Time:
    """When a finished part leaves its machine."""
    tag = finish.tag
    if line.taped:
        blocked = good & (room > finish.value)
        tag = where(blocked, tape.record_room(line, s, blocked), tag)
    left = where(doomed, finish.value, lanes.maximum(finish.value, room))
    if line.observed:
        accounts.put(line, s, good, left)
    return Time(left, tag)


@inlined
def offer(buffer: Station, offering: int, free: Time, ragged: bool) -> None:
    """Tell a buffer that a machine after it has come free. A taped ring has tags between times."""
    before, tag = buffer.room, free.tag
    if ragged:
        # A lane that offers nothing writes too, over an entry that it has already read.
        lanes.scatter(buffer.cursor_each_at, 0, free.value)
        if buffer.taped:
            lanes.scatter(buffer.cursor_each_at, BYTES, tag)
        cursors = where(offering, buffer.cursor_each + buffer.ring_step, buffer.cursor_each)
        wrapped = cursors - (buffer.ring_end - buffer.ring_begin)
        buffer.cursor_each = where(cursors < buffer.ring_end, cursors, wrapped)
        oldest = lanes.gather(buffer.cursor_each_at, 0)
        if buffer.taped:
            tag = lanes.gather_wholes(buffer.cursor_each_at, BYTES)
    else:
        cursor = buffer.cursor
        lanes.store(cursor, free.value)
        if buffer.taped:
            lanes.store(cursor + BYTES, tag)
        cursor += buffer.ring_step
        cursor = buffer.cursor = lanes.pick(cursor == buffer.ring_end, buffer.ring_begin, cursor)
        oldest = lanes.load(cursor)
        if buffer.taped:
            tag = lanes.load_wholes(cursor + BYTES)
    if buffer.taped or buffer.stages & FRACTION:
        buffer.far_room = either(offering, before, buffer.far_room)
    buffer.room = either(offering, Time(oldest, tag), before)
