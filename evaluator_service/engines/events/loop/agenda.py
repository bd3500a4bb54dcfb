"""Who goes next: tournaments that find the earliest time, and machines that wait their turn."""

import numpy as np

from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import Integers, as_bits, as_float, peek, pick, poke
from evaluator_service.engines.events.loop.state import Line, Machine, Queue, machine_at

_NODE = 16  # bytes: the bits of the earliest time below a node, and whose it is


def new_tournament(entrants: int) -> Integers:
    """Its second half is the leaves, where all begin at infinity."""
    leaves = 1 << max(entrants - 1, 0).bit_length()
    return np.full((2 * leaves, 2), np.inf).view(np.int64)


@inlined
def enter(tree: int, leaves: int, leaf: int, due: float) -> None:
    """Give a leaf a new time. Of equal times, the lower leaf's wins."""
    node, time = leaves + leaf, as_bits(due)  # positive floats sort as their bits do
    while node > 1:
        poke(tree + _NODE * node, time)
        poke(tree + _NODE * node + 8, leaf)
        other = tree + _NODE * (node ^ 1)
        rival_time, rival = peek(other), peek(other + 8)
        beaten = rival_time < time + (node & 1)
        time, leaf = pick(beaten, rival_time, time), pick(beaten, rival, leaf)
        node >>= 1
    poke(tree + _NODE, time)
    poke(tree + _NODE + 8, leaf)


@inlined
def earliest(tree: int) -> tuple[float, int]:
    return as_float(peek(tree + _NODE)), peek(tree + _NODE + 8)


@inlined
def wake(line: Line, machine: Machine) -> None:
    poke(line.woken + 8 * (line.woken_in & line.woken_mask), machine.address)
    line.woken_in += 1


@inlined
def next_woken(line: Line) -> Machine:
    machine: Machine = machine_at(peek(line.woken + 8 * (line.woken_out & line.woken_mask)))
    line.woken_out += 1
    return machine


@inlined
def wait(queue: Queue, machine: Machine, activity: int, then: int) -> None:
    machine.activity, machine.step = activity, then
    if queue.length:
        queue.last.behind = machine
    else:
        queue.first = machine
    queue.last = machine
    queue.length += 1


@inlined
def serve(line: Line, queue: Queue) -> None:
    """Let the machine that has waited longest go on."""
    wake(line, queue.first)
    queue.first = queue.first.behind
    queue.length -= 1


@inlined
def take_turn(queue: Queue, machine: Machine, activity: int, then: int) -> bool:
    """Whether it need not wait. A machine stays at the head of the queue while it has the turn."""
    wait(queue, machine, activity, then)
    return queue.length == 1


@inlined
def end_turn(line: Line, queue: Queue) -> None:
    queue.first = queue.first.behind
    queue.length -= 1
    if queue.length:
        wake(line, queue.first)
