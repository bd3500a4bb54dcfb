"""The future event list (a tournament tree), the ready queue, and queues of waiting machines."""

import numpy as np

from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import Integers, as_bits, as_float, peek, poke, select
from evaluator_service.engines.events.loop.state import PASSED, Line, Machine, Queue, machine_at
from evaluator_service.engines.totals import BLOCKED

_NODE = 16  # bytes: the earliest time below this node, and the leaf that has that time


def new_tournament(entrants: int) -> Integers:
    """An empty tournament tree. Its second half holds the leaves, whose times start at infinity."""
    leaves = 1 << max(entrants - 1, 0).bit_length()
    return np.full((2 * leaves, 2), np.inf).view(np.int64)


@inlined
def enter(tree: int, leaves: int, leaf: int, due: float) -> None:
    """Set a leaf's time, and update the path to the root. On a tie, the lower leaf wins."""
    node, time = leaves + leaf, as_bits(due)  # positive floats sort as their bits do
    while node > 1:
        poke(tree + _NODE * node, time)
        poke(tree + _NODE * node + 8, leaf)
        other = tree + _NODE * (node ^ 1)
        other_time, other_leaf = peek(other), peek(other + 8)
        beaten = other_time < time + (node & 1)
        time, leaf = select(beaten, other_time, time), select(beaten, other_leaf, leaf)
        node >>= 1
    poke(tree + _NODE, time)
    poke(tree + _NODE + 8, leaf)


@inlined
def earliest(tree: int) -> tuple[float, int]:
    return as_float(peek(tree + _NODE)), peek(tree + _NODE + 8)


@inlined
def wake(line: Line, machine: Machine) -> None:
    """Put a machine in the ready queue, so that it resumes within the current instant."""
    poke(line.woken + 8 * (line.woken_in & line.woken_mask), machine.address)
    line.woken_in += 1


@inlined
def next_woken(line: Line) -> Machine:
    machine: Machine = machine_at(peek(line.woken + 8 * (line.woken_out & line.woken_mask)))
    line.woken_out += 1
    return machine


@inlined
def wait(queue: Queue, machine: Machine, activity: int, then: int) -> None:
    """Put a machine at the end of a queue. It will resume at the step `then`."""
    machine.activity, machine.step = activity, then
    if queue.length:
        queue.last.behind = machine
    else:
        queue.first = machine
    queue.last = machine
    queue.length += 1


@inlined
def serve(line: Line, queue: Queue) -> None:
    """Wake the machine that has waited longest."""
    wake(line, queue.first)
    queue.first = queue.first.behind
    queue.length -= 1


@inlined
def wait_for_room(machine: Machine) -> None:
    """Put a machine among its station's blocked ones, behind those that finished no later."""
    queue = machine.station.blocked
    if not queue.length or queue.last.finished_at <= machine.finished_at:
        wait(queue, machine, BLOCKED, PASSED)
        return
    machine.activity, machine.step = BLOCKED, PASSED
    queue.length += 1
    if queue.first.finished_at > machine.finished_at:
        machine.behind, queue.first = queue.first, machine
        return
    ahead = queue.first
    while ahead.behind.finished_at <= machine.finished_at:
        ahead = ahead.behind
    machine.behind, ahead.behind = ahead.behind, machine


@inlined
def leave(queue: Queue, machine: Machine) -> None:
    queue.length -= 1
    if queue.first.address == machine.address:
        queue.first = machine.behind
        return
    ahead = queue.first
    while ahead.behind.address != machine.address:
        ahead = ahead.behind
    ahead.behind = machine.behind
    if queue.last.address == machine.address:
        queue.last = ahead


@inlined
def take_turn(queue: Queue, machine: Machine, activity: int, then: int) -> bool:
    """Queue for exclusive use, as of a lock. Returns whether the machine has it at once.

    The machine stays at the head of the queue until `end_turn`.
    """
    wait(queue, machine, activity, then)
    return queue.length == 1


@inlined
def end_turn(line: Line, queue: Queue) -> None:
    queue.first = queue.first.behind
    queue.length -= 1
    if queue.length:
        wake(line, queue.first)
