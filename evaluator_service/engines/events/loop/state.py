"""The structs that hold the event loop's state. A plain `int` is often an address."""

from evaluator_service.engines.compiler.structs import Struct, cast_to

DRAWS = 64  # processing times are drawn this many at a time
#: The steps in cycles.py at which a waiting machine can resume. Only at time 0 does one resume at
#: FREE.
FINISHED, GIVE, PASS, FREE, OFFER, GATHER, LOADED, START = range(8)
#: A machine's current task. WORK_LEFT becomes TO_BREAKDOWN or TO_FINISH, whichever comes first.
IDLE, CHANGING, WORK_LEFT, TO_BREAKDOWN, REPAIRING, TO_FINISH = range(6)
#: The kinds of stop: a failure on the operating clock (wear), a failure on the time clock, and
#: the time outside working hours. The last two are "clocks": they come due whatever the machine
#: does.
WEAR, TIME, HOURS = range(3)
#: The numbers that a buffer keeps for each part.
ENTERED, PRODUCT, ARRIVAL = PART = range(3)
PART_SIZE = len(PART)


class Mode(Struct):
    """One cause of stops, at one machine."""

    machine: "Machine"
    kind: int
    number: int  # among its station's modes
    leaf: int  # in the repairers' queue
    distributions: int  # the address of its up-time distribution, followed by its repair's
    uptime_key: int
    repair_key: int
    count: int  # of failures, or of closings and openings
    down: int
    unattended: int  # it has no repairer yet
    life: float  # WEAR: the work left before it fails. TIME: its next up time
    repair: float
    failed_at: float
    due: float  # when it next fails or recovers; not used for WEAR
    lost: float  # the down time that it has caused


class Machine(Struct):
    station: "Station"
    leaf: int  # in the event list
    number: int  # within its station
    step: int
    behind: "Machine"  # in the queue that it is in
    activity: int
    task: int
    ending: int  # its next event is the end of its task
    stops: int  # how many of its clocks are down
    wear: Mode  # the first of its WEAR modes
    clocks: Mode  # the first of its TIME and HOURS modes
    failing_mode: Mode  # the WEAR mode that fails next, or is under repair
    cycle: int
    product: int
    last_product: int
    parts: int  # that it has yet to pass on
    left: float  # the time left in its task
    work: float  # the work left in its cycle after this task
    change: float  # the earliest `due` of its clocks
    entered: float  # when its part entered the line
    since: float  # when its statistics were last updated


class Queue(Struct):
    """A first-in, first-out list of waiting machines, linked by `Machine.behind`."""

    length: int
    first: Machine
    last: Machine


class Buffer(Struct):
    """The buffer after a station. `room` counts tokens, as in simpy_reference/buffers.py."""

    consumer: "Station"
    sibling: "Buffer"  # the next buffer that feeds the same station
    for_room: Queue
    room: int
    level: int
    slots: int
    takes: int  # the parts that one cycle of the consumer takes
    wanted: int  # the parts that the loading machine still needs from here
    is_conveyor: int
    leaf: int  # a conveyor's, in the event list
    size: int  # of the ring buffer of its parts, or 0 if only their number matters
    parts: int  # the ring's address
    oldest: int
    transfer_time: float
    since: float
    level_time: float
    full_time: float
    empty_time: float


class Station(Struct):
    is_last: int
    after: Buffer
    feeders: int
    before: Buffer  # the first of the buffers that feed it
    for_part: Queue  # machines that wait for a part, a pallet, or their turn to gather parts
    unloading: Queue
    gathers: int  # a cycle takes several parts, or one from a conveyor
    missing: int  # the parts that the gathering machine lacks
    takes: int
    parts_out: int
    on_pallets: int
    wear_count: int
    clock_count: int
    started: int
    given: int
    distribution: int  # this and the next four are addresses
    draws: int
    factors: int  # 0 where all products take as long
    shift_changes: int  # when it closes and opens, within its period
    times: int  # its row of Totals.machine_time
    shift_change_count: int
    work_key: int
    scrap_key: int
    rework_key: int
    # At a station that nothing feeds: its position in the repeating sequence of lots is `place +
    # remainder / denominator`.
    place: int
    remainder: int
    stride: int
    stride_remainder: int
    denominator: int
    product: int
    scrap: float
    rework: float
    changeover: float
    period: float
    unattended_time: float


class Line(Struct):
    stations: Station
    buffers: Buffer
    machines: Machine
    modes: Mode
    station_count: int
    machine_count: int
    conveyor_count: int
    conveyors: int  # the address of their buffers' addresses
    blocking: int
    details: int
    event_list: int  # the address of a tournament tree: conveyors first, then machines
    event_leaves: int
    repair_queue: int  # the address of a tournament tree of the failures that await a repairer
    repair_leaves: int
    waiting_modes: int  # the address of a table from that tree's leaves to indexes in `modes`
    woken: int  # the address of the ready queue: a ring buffer of machines that can resume
    woken_mask: int
    woken_in: int
    woken_out: int
    samples: int
    sample_count: int
    bits: int  # scratch space for draws
    lot_ends: int
    products: int  # 0 if the product makes no difference anywhere in the line
    pallets: int  # that are free
    has_repairers: int
    repairers: int  # that are free
    needs_dispatch: int  # a repairer may have to be sent out in this instant
    finished: int
    wip: int
    now: float
    since: float
    part_time: float
    lead_time: float


line_at, buffer_at, machine_at = cast_to(Line), cast_to(Buffer), cast_to(Machine)
