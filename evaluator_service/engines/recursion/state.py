"""What the general recursion keeps for one allocation. A mask has one bit for each lane."""

from __future__ import annotations

from evaluator_service.engines.compiler.frames import Frame, Time
from evaluator_service.engines.compiler.lanes import Lanes, Wholes

# The stages that a station can switch on: the bits of `Station.stages`.
SCRAP = 1  # some parts are doomed
IDLING = 2  # a machine can fail between parts, with no memory
AGEING = 4  # it has failures that are not already in its stays
OWN_CLOCKS = 8  # and each machine has its own
ALIKE = 16  # parallel machines that differ only in when they finish
DISTINCT = 32  # other parallel machines
FRACTION = 64  # the buffer after it has part of a slot
RAGGED = 128  # its lanes can have started different numbers of parts


class Line(Frame):
    stations: Station  # the first of them
    count: int
    aligned: int  # how many come before the first ragged one
    # When the last station's n-th good part leaves is noted for each n among the goals.
    goals: int  # the address of that rising list, which ends with a count that is never reached
    marks: Mark
    goal_count: int
    finished: Wholes
    passed: Wholes  # how many of the goals
    goal: Wholes  # the next
    # The routines of stops.py, and what they are given and give back.
    after_idling: int
    interrupted: int
    samples: int
    sample_count: int
    moment: Lanes
    work: Lanes
    luck: Wholes
    # Where a taped line writes.
    tape: int
    entries: int
    first_tag: int
    # An observed line accounts for the time between its last two marks.
    observing: int
    since: Lanes
    until: Lanes
    lead_time: Lanes


class Mark(Frame):
    time: Time


class Station(Frame):
    """A station, the one of its machines that last came free, and the buffer after it."""

    stages: int
    # Its stays are read by one count, or by a count for each lane where it is ragged.
    window: int
    window_mask: int
    started: int
    # The ring of the next station's latest offers, likewise with one cursor or eight.
    cursor: int
    ring_begin: int
    ring_end: int
    ring_step: int

    machine_count: int
    machines: Machine
    scrap: float
    idle_life: float  # the mean time to a failure
    repair_rate: float
    laws: int  # the address of its up time's law, and then its repair's
    fraction: float
    index: int
    account: Account

    free: Time
    room: Time  # for its next part, with the buffer's whole slots
    started_each: Wholes
    stay_each: Wholes
    window_each: Wholes
    cursor_each: Wholes
    finish: Time  # of the machine's last part
    idle_key: Wholes
    scrap_key: Wholes
    far_room: Time  # with one slot more
    budget: Lanes  # the work that the machine can do before it fails
    alarm: Lanes  # when it next fails by the time clock
    clocks: Wholes  # their address


class Machine(Frame):
    """One of several that are distinct. Of those that are alike, only `finish` is used."""

    chosen: int  # mask: it is the one that last came free, of which the station holds a copy
    doomed: int  # mask: its part will be scrapped
    finish: Time
    entered: Lanes  # when its part entered the line
    budget: Lanes
    alarm: Lanes
    clocks: Wholes


class Clock(Frame):
    """One machine's way to its next failure."""

    on_time: int
    failures: Wholes
    uptime_key: Wholes
    repair_key: Wholes


class Account(Frame):
    """Where a station's time went, and its buffer's."""

    working: Lanes
    starved: Lanes
    blocked: Lanes
    down: Lanes
    occupied: Lanes
    level: Lanes
    full: Lanes
    empty: Lanes
    # How far these are complete.
    good_finish: Lanes
    put: Lanes
    taken: Lanes
