"""The structs that hold the state of one allocation. A mask is an int with a bit for each lane."""

from __future__ import annotations

from evaluator_service.engines.compiler.lanes import IntLanes, Lanes
from evaluator_service.engines.compiler.structs import Struct, Time

# The bits of `Station.stages`. Each switches on an optional stage of the station's visit.
SCRAP = 1  # some parts are scrapped
IDLING = 2  # a machine can fail while idle, with exponential up times
STOPS = 4  # it has stops that are not already part of its service times
OWN_CLOCKS = 8  # each machine has its own clocks for those stops
INTERCHANGEABLE = 16  # parallel machines that differ only in when they finish
DISTINCT = 32  # other parallel machines
FRACTION = 64  # the buffer after it has part of a slot
DIVERGED = 128  # its lanes can have started different numbers of parts
MIX = 256  # it matters which product a part is
SETUP = 512  # the product changes this station's cycle time, or needs a changeover
CONVEYOR = 1024
PACKS_OUT = 2048  # a cycle gives several parts
ON_PALLETS = 4096


class Line(Struct):
    stations: Station  # the first in the array
    head: Station  # the first that nonserial.py visits
    count: int  # of stations
    in_lockstep: int  # how many stations come before the first DIVERGED one
    # Milestones are counts of good parts, or with `by_time` times. A snapshot is taken at each.
    milestones: int  # the address of an ascending array of doubles, ending with infinity
    by_time: int
    snapshots: Snapshot
    milestone_count: int
    finished: Lanes
    passed: IntLanes  # how many milestones
    milestone: Lanes  # the next
    # The addresses of the routines in stops.py, then their further arguments and results.
    after_idling: int
    interrupted: int
    drawn: int
    samples: int
    sample_count: int
    moment: Lanes
    setup: Lanes
    work: Lanes
    idle_bits: IntLanes
    places: IntLanes  # scratch, to gather from
    pallets: Pallets  # at address 0 if there are none
    # With a tape: its address, the entries so far, and the tag of its first entry.
    tape: int
    entries: int
    first_tag: int
    wip_terms: int  # the address for the next change of WIP, or 0 if those are not recorded
    # With flow: the WIP, the sum of each change of WIP times its time, and the sum of lead times.
    wip: Lanes
    weighted_changes: Lanes
    lead_time: Lanes
    # With details: the interval over which state times are counted.
    records_stops: int
    since: Lanes
    until: Lanes


class Pallets(Struct):
    """For each lane, a ring buffer of the times at which the free pallets came free, ascending."""

    begin: int
    end: int
    step: int
    count: IntLanes
    head: IntLanes
    tail: IntLanes
    latest: Lanes


class Snapshot(Struct):
    """The line's running sums at one milestone."""

    time: Time
    wip: Lanes
    part_time: Lanes
    lead_time: Lanes


class Station(Struct):
    """A station, the buffer after it, and whichever of its machines last came free.

    A field `x_each` is the version of `x` for a DIVERGED station, with a value for each lane.
    """

    stages: int
    # Its window of service times, which is indexed by the number of parts that it has started.
    window: int
    window_mask: int
    started: int
    # The ring buffer of the latest times at which the next station's machines came free.
    cursor: int
    ring_begin: int
    ring_end: int
    ring_step: int

    machine_count: int
    machines: Machine
    scrap: float
    idle_life: float  # the mean time to a failure
    repair_rate: float
    distributions: int  # the address of each mode's up-time and repair distributions
    fraction: float
    index: int
    totals: StateTimes
    mode_count: int
    first_row: int  # its first row in the array of derivatives by station times

    clock_count: int  # for each machine
    period: float  # of its hours
    closed: int  # the address of the start and end of each interval outside its hours
    closed_count: int
    changeover: float
    factors: int  # the address of each product's factor on the cycle time
    # A station that nothing feeds counts through the lots in "steps". They are chosen so that both
    # a cycle and a finished part are a whole number of steps.
    lot_steps: int  # the address of each lot's length
    product_count: int
    cycle_steps: int

    # The links that nonserial.py follows. Address 0 means none.
    following: Station  # the next to be visited
    next: Station
    first_feeder: Station
    sibling: Station  # the next station's next feeder
    takes: int  # what a cycle of the next station takes from this one
    parts_in: int
    parts_out: int
    transfer: float
    transfer_per_slot: float
    waited: int  # the sweeps that it has waited for its other lanes to be full
    # Masks: what the station is waiting for.
    loading: int
    full: int  # every machine has its parts
    giving: int
    to_scrap: int
    open: int  # the next station is ready for a part, and `room` says since when
    waiting: int  # a part was put down at `put`, which the next station has yet to take
    short: int  # the next station needs more for its cycle

    free: Time
    room: Time  # when its next part has room, not counting a fraction of a slot
    started_each: IntLanes
    service_each: IntLanes
    window_each: IntLanes
    cursor_each: IntLanes
    finish: Time  # of the machine's last part
    idle_key: IntLanes
    scrap_key: IntLanes
    far_room: Time  # the same with one more slot
    work_to_failure: Lanes  # the work that the machine can do before it fails
    next_stop: Lanes  # when it next fails by the time clock
    clocks: IntLanes  # their address
    ready: Time  # to load
    loaded: Time
    put: Time
    needed: IntLanes
    left: IntLanes  # the parts of this cycle that it has yet to give
    given: IntLanes
    product: IntLanes
    last_product: IntLanes  # the machine's, or -1
    factor_product: IntLanes  # the product that `factor` was looked up for, or -1
    factor: Lanes
    put_product: IntLanes
    lot_left: IntLanes
    entered: Lanes
    put_entered: Lanes


class Machine(Struct):
    """One of a station's parallel machines. INTERCHANGEABLE ones use only `finish`."""

    chosen: int  # mask: it is the one that last came free, of which the station holds a copy
    to_scrap: int  # mask: its part will be scrapped
    finish: Time
    entered: Lanes  # when its part entered the line
    product: IntLanes
    work_to_failure: Lanes
    next_stop: Lanes
    clocks: IntLanes


class Clock(Struct):
    """Counts down to a machine's next failure in one mode, or to the end of its working hours."""

    on_time: int  # whether it goes by time, and not by work done
    mode: int  # -1 for the hours
    life: Lanes  # by time: when the stop comes. By work: the work left at the last failure
    failures: IntLanes
    uptime_key: IntLanes
    repair_key: IntLanes


class Downtime(Struct):
    down: Lanes


class StateTimes(Struct):
    """The time that a station and the buffer after it have spent in each state."""

    downtimes: Downtime  # one for each failure mode
    working: Lanes  # changeovers included
    changeover: Lanes
    off: Lanes
    starved: Lanes
    blocked: Lanes
    held: Lanes  # the integral of the parts on its machines
    level: Lanes
    full: Lanes
    empty: Lanes
    # The times of the latest events, which show how far the sums above are complete.
    good_finish: Lanes
    freed: Lanes
    put: Lanes
    taken: Lanes
    taken_put: Lanes
