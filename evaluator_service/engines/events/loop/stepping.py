"""The main loop, which takes the next event and handles it.

Simultaneous events have a fixed order: arrivals on conveyors, then machines in line order, and last
the dispatch of crews. All the consequences of one event come before the next event.
"""

import numpy as np

from evaluator_service.engines.compiler.jit import kernel
from evaluator_service.engines.compiler.lanes import peek
from evaluator_service.engines.compiler.structs import nth
from evaluator_service.engines.events.loop.crews import end_call, next_call
from evaluator_service.engines.events.loop.cycles import load, start, unload
from evaluator_service.engines.events.loop.event_list import earliest, enter, next_woken
from evaluator_service.engines.events.loop.loading import feed
from evaluator_service.engines.events.loop.routing import freeze_or_thaw
from evaluator_service.engines.events.loop.state import (
    FINISHED,
    FREE,
    IDLE,
    TO_FINISH,
    line_at,
    mode_at,
    route_at,
)
from evaluator_service.engines.events.loop.state_times import record_machine
from evaluator_service.engines.events.loop.stops import (
    end_task,
    next_event_time,
    send_member,
    stop_or_resume,
)

# Why a machine is being handled: to go on with its cycle, for a timed event, or to get a crew.
_CYCLE, _EVENT, _CREW = range(3)


@kernel
def run(address: int, parts: int, until: float, steps: int) -> bool:
    """Take at most `steps` steps. Returns whether `parts` have left, or `until` was reached."""
    line = line_at(address)
    caller = 0
    for _ in range(steps):
        if line.finished >= parts:
            return True
        reason = _CYCLE
        if line.woken_out != line.woken_in:
            machine = next_woken(line)
        else:
            time, leaf = earliest(line.event_list)
            if line.needs_dispatch and time > line.now:
                caller = next_call(line)
                if not caller:
                    line.needs_dispatch = False
                    continue
                reason, machine = _CREW, mode_at(caller).machine
            elif time > until:
                return True
            else:
                line.now = time
                if leaf < line.conveyor_count:
                    enter(line.event_list, line.event_leaves, leaf, np.inf)
                    feed(address, route_at(peek(line.conveyors + 8 * leaf)).consumer.address)
                    continue
                machine = nth(line.machines, leaf - line.conveyor_count)
                if machine.ending and machine.task == TO_FINISH:
                    machine.step, machine.task = FINISHED, IDLE
                    end_call(line, machine)
                else:
                    reason = _EVENT

        if line.details:
            record_machine(line, machine)
        if reason == _CYCLE:
            step = machine.step
            if (step >= FREE or unload(line, machine, step)) and load(line, machine, step):
                start(line, machine)
            elif step != FINISHED and step != FREE:  # still waiting, with the same next event
                continue
        elif reason == _CREW:
            send_member(line, mode_at(caller))
        elif machine.ending:
            end_task(line, machine)
        else:
            stop_or_resume(line, machine)
            if line.freezes and machine.task == IDLE:
                freeze_or_thaw(line, machine)
        enter(line.event_list, line.event_leaves, machine.leaf, next_event_time(line, machine))
    return False
