"""When there is room in the buffer after a station."""

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import BYTES, Lanes, where
from evaluator_service.engines.compiler.structs import Time, either
from evaluator_service.engines.recursion.extended import state_times, tape
from evaluator_service.engines.recursion.extended.state import FRACTION, Line, Station


@inlined
def room(s: Station, stages: int) -> Lanes:
    """When the next part has room. A fraction of a slot interpolates between two such times."""
    near = s.room.value
    return near + (s.far_room.value - near) * s.fraction if stages & FRACTION else near


@inlined
def put(line: Line, s: Station, good: int, to_scrap: int, finish: Time, room: Lanes) -> Time:
    """The time at which a finished part leaves its machine."""
    tag = finish.tag
    if line.with_tape:
        blocked = good & (room > finish.value)
        tag = where(blocked, tape.record_room(line, s, blocked), tag)
    left = where(to_scrap, finish.value, lanes.maximum(finish.value, room))
    if line.with_details:
        state_times.put(line, s, good, left)
    return Time(left, tag)


@inlined
def offer(buffer: Station, offering: int, free: Time, diverged: bool) -> None:
    """Record that a machine after this buffer is free to take a part, which makes room in it.

    With a tape, the ring's rows alternate between times and tags.
    """
    before, tag = buffer.room, free.tag
    if diverged:
        # A lane that offers nothing writes too, over an entry that it has already read.
        lanes.scatter(buffer.cursor_each_at, 0, free.value)
        if buffer.with_tape:
            lanes.scatter(buffer.cursor_each_at, BYTES, tag)
        cursors = where(offering, buffer.cursor_each + buffer.ring_step, buffer.cursor_each)
        wrapped = cursors - (buffer.ring_end - buffer.ring_begin)
        buffer.cursor_each = where(cursors < buffer.ring_end, cursors, wrapped)
        oldest = lanes.gather(buffer.cursor_each_at, 0)
        if buffer.with_tape:
            tag = lanes.gather_ints(buffer.cursor_each_at, BYTES)
    else:
        cursor = buffer.cursor
        lanes.store(cursor, free.value)
        if buffer.with_tape:
            lanes.store(cursor + BYTES, tag)
        cursor += buffer.ring_step
        cursor = buffer.cursor = lanes.select(cursor == buffer.ring_end, buffer.ring_begin, cursor)
        oldest = lanes.load(cursor)
        if buffer.with_tape:
            tag = lanes.load_ints(cursor + BYTES)
    if buffer.with_tape or buffer.stages & FRACTION:
        buffer.far_room = either(offering, before, buffer.far_room)
    buffer.room = either(offering, Time(oldest, tag), before)
