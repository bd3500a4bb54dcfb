"""The loop itself.

Within an instant, parts arrive on conveyors, then the machines have their events in order of rank,
and last the repairers are sent out. All that follows from one event comes before the next.
"""

import numpy as np

from evaluator_service.engines.compiler.frames import nth
from evaluator_service.engines.compiler.jit import kernel
from evaluator_service.engines.compiler.lanes import peek
from evaluator_service.engines.events.loop.accounts import book_machine
from evaluator_service.engines.events.loop.agenda import earliest, enter, next_woken
from evaluator_service.engines.events.loop.buffers import gather_from
from evaluator_service.engines.events.loop.condition import (
    caller,
    end_task,
    plan,
    send_repairer,
    stop_or_resume,
)
from evaluator_service.engines.events.loop.rounds import load, start, unload
from evaluator_service.engines.events.loop.state import (
    FINISHED,
    FREE,
    IDLE,
    TO_FINISH,
    buffer_at,
    line_at,
)

# Why a machine is taken up.
_ROUND, _EVENT, _REPAIRER = range(3)


@kernel
def run(address: int, parts: int, until: float, steps: int) -> bool:
    """Whether the steps sufficed for these good parts to leave, or for all up to `until`."""
    line = line_at(address)
    mode = line.modes
    for _ in range(steps):
        if line.finished >= parts:
            return True
        reason = _ROUND
        if line.woken_out != line.woken_in:
            machine = next_woken(line)
        else:
            time, leaf = earliest(line.agenda)
            if line.calling and time > line.now:
                failed_at, leaf = earliest(line.calls)
                if not line.repairers or failed_at == np.inf:
                    line.calling = False
                    continue
                mode = caller(line, leaf)
                reason, machine = _REPAIRER, mode.machine
            elif time > until:
                return True
            else:
                line.now = time
                if leaf < line.conveyor_count:
                    gather_from(line, buffer_at(peek(line.conveyors + 8 * leaf)))
                    continue
                machine = nth(line.machines, leaf - line.conveyor_count)
                if machine.ending and machine.task == TO_FINISH:
                    machine.step, machine.task = FINISHED, IDLE
                else:
                    reason = _EVENT

        if line.details:
            book_machine(line, machine)
        if reason == _ROUND:
            step = machine.step
            if (step >= FREE or unload(line, machine, step)) and load(line, machine, step):
                start(line, machine)
            elif step != FINISHED and step != FREE:  # it waits on, and its next event stands
                continue
        elif reason == _REPAIRER:
            send_repairer(line, mode)
        elif machine.ending:
            end_task(line, machine)
        else:
            stop_or_resume(line, machine)
        enter(line.agenda, line.agenda_leaves, machine.leaf, plan(line, machine))
    return False
