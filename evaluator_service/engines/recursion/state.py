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
MIX = 256  # it matters which product a part is
SETUP = 512  # and here, for its time or for a changeover
CONVEYOR = 1024
PACKS_OUT = 2048  # a cycle gives several parts
ON_PALLETS = 4096


class Line(Frame):
    stations: Station  # the first row's
    head: Station  # the first to be visited, in a network
    count: int
    aligned: int  # how many come before the first ragged one
    # Goals are counts of good parts, whose times are marked; or times, whose counts are.
    goals: int  # the address of that rising list of doubles, which ends with infinity
    by_time: int
    marks: Mark
    goal_count: int
    finished: Lanes
    passed: Wholes  # how many of the goals
    goal: Lanes  # the next
    # The routines of stops.py, and what they are given and give back.
    after_idling: int
    interrupted: int
    drawn: int
    samples: int
    sample_count: int
    moment: Lanes
    setup: Lanes
    work: Lanes
    luck: Wholes
    places: Wholes  # scratch, to gather from
    pallets: Pallets  # at address 0 if there are none
    # Where a taped line writes.
    tape: int
    entries: int
    first_tag: int
    seeds: int  # where its next change of WIP goes, or 0 if those are not wanted
    # A counted line sums its changes of WIP, those times when they came, and its lead times.
    inside: Lanes
    changes: Lanes
    lead_time: Lanes
    # An observed line accounts for the time between its last two marks.
    observing: int
    since: Lanes
    until: Lanes


class Pallets(Frame):
    """When each free pallet came free: a rising queue in a ring, for each lane."""

    begin: int
    end: int
    step: int
    count: Wholes
    head: Wholes
    tail: Wholes
    latest: Lanes


class Mark(Frame):
    time: Time
    inside: Lanes
    part_time: Lanes
    lead_time: Lanes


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
    laws: int  # the address of each mode's up time's law, and then its repair's
    fraction: float
    index: int
    account: Account
    mode_count: int
    first_row: int  # of the derivatives by its times, where a taped line is observing

    clock_count: int  # for each machine
    period: float  # of its hours
    closed: int  # the address of when each spell begins and ends
    closed_count: int
    changeover: float
    factors: int  # the address of each product's
    # A source counts its way through the lots, in steps of which a finished part is a whole number.
    lot_steps: int  # the address of each lot's
    product_count: int
    cycle_steps: int

    # Its place in a network. A link that leads nowhere is at address 0.
    following: Station  # the next to be visited
    next: Station
    first_feeder: Station
    sibling: Station  # the next station's next feeder
    takes: int  # what a cycle of the next station takes from this one
    parts_in: int
    parts_out: int
    transfer: float
    transfer_per_slot: float
    waited: int  # sweeps, for its other lanes to be full too
    # Masks: what the station is waiting for.
    loading: int
    full: int  # every machine has its parts
    giving: int
    doomed: int
    open: int  # the next station is ready for a part, and `room` says since when
    waiting: int  # a part was put down at `put`, which the next station has yet to take
    short: int  # the next station needs more for its cycle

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
    ready: Time  # to load
    loaded: Time
    put: Time
    needed: Wholes
    left: Wholes  # to give, of this cycle
    given: Wholes
    product: Wholes
    last_product: Wholes  # the machine's, or -1
    factor_product: Wholes  # whose `factor` is, or -1
    factor: Lanes
    put_product: Wholes
    lot_left: Wholes
    entered: Lanes
    put_entered: Lanes


class Machine(Frame):
    """One of several that are distinct. Of those that are alike, only `finish` is used."""

    chosen: int  # mask: it is the one that last came free, of which the station holds a copy
    doomed: int  # mask: its part will be scrapped
    finish: Time
    entered: Lanes  # when its part entered the line
    product: Wholes
    budget: Lanes
    alarm: Lanes
    clocks: Wholes


class Clock(Frame):
    """One machine's way to its next failure in one mode, or to the end of its working hours."""

    on_time: int
    mode: int  # -1 for the hours
    life: Lanes  # when it comes; or the work left, as of the machine's last failure
    failures: Wholes
    uptime_key: Wholes
    repair_key: Wholes


class Loss(Frame):
    down: Lanes


class Account(Frame):
    """Where a station's time went, and its buffer's."""

    losses: Loss  # one for each failure mode
    working: Lanes  # changeovers included
    changeover: Lanes
    off: Lanes
    starved: Lanes
    blocked: Lanes
    held: Lanes  # the integral of the parts on its machines
    level: Lanes
    full: Lanes
    empty: Lanes
    # How far these are complete.
    good_finish: Lanes
    freed: Lanes
    put: Lanes
    taken: Lanes
    taken_put: Lanes
