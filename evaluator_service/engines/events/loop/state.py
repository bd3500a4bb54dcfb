"""The records that the event loop works on."""

from evaluator_service.engines.compiler.frames import Frame, opener

DRAWS = 64  # processing times are drawn this many at a time
#: The steps of a machine's round, at which it can be resumed. It is resumed at FREE only at time 0.
FINISHED, GIVE, PASS, FREE, OFFER, GATHER, LOADED, START = range(8)
#: What a machine spends time on. UNCUT is work that has yet to be cut at its next breakdown.
IDLE, CHANGING, UNCUT, TO_BREAKDOWN, REPAIRING, TO_FINISH = range(6)
#: The kinds of mode. Closed hours stop a machine as a failure on the time clock does.
WEAR, TIME, HOURS = range(3)
#: The numbers that a buffer keeps for each part.
ENTERED, PRODUCT, ARRIVAL = PART = range(3)
PART_SIZE = len(PART)


class Mode(Frame):
    """One cause of stops, at one machine."""

    machine: "Machine"
    kind: int
    number: int  # among its station's modes
    leaf: int  # in the repairers' queue
    laws: int  # the address of its up time's law, which its repair's follows
    uptime_key: int
    repair_key: int
    count: int  # of failures, or of closings and openings
    down: int
    unattended: int  # it has no repairer yet
    life: float  # by wear, the work left before it fails; by time, its next up time
    repair: float
    failed_at: float
    due: float  # its next failure or recovery, unless it goes by wear
    lost: float


class Machine(Frame):
    station: "Station"
    leaf: int  # in the agenda
    number: int  # within its station
    step: int
    behind: "Machine"  # in the queue that it is in
    activity: int
    task: int
    ending: int  # its next event is the end of its task
    stops: int  # how many of its clocks are down
    wear: Mode  # the first of its modes that go by wear
    clocks: Mode  # the first of the others
    weakest: Mode  # the one that wear breaks next, or has broken
    cycle: int
    product: int
    last_product: int
    parts: int  # yet to give
    left: float  # of its task
    work: float  # of its cycle, after this task
    change: float  # the earliest `due` of its clocks
    entered: float
    since: float


class Queue(Frame):
    """Machines, in the order in which they came."""

    length: int
    first: Machine
    last: Machine


class Buffer(Frame):
    """Room is a stock of tokens, as in the SimPy reference."""

    taker: "Station"
    sibling: "Buffer"  # the taker's next feeder
    for_room: Queue
    room: int
    level: int
    slots: int
    takes: int  # for each cycle
    wanted: int  # by the machine that is gathering
    is_conveyor: int
    leaf: int  # a conveyor's, in the agenda
    size: int  # of the ring of its parts, or 0 where nothing depends on which is which
    parts: int  # the ring's address
    oldest: int
    transfer_time: float
    since: float
    level_time: float
    full_time: float
    empty_time: float


class Station(Frame):
    is_last: int
    after: Buffer
    feeders: int
    before: Buffer  # the first feeder's
    for_part: Queue  # or for a pallet, or for a turn at gathering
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
    law: int  # addresses
    draws: int
    factors: int  # 0 where all products take as long
    edges: int  # when it closes and opens, within its period
    times: int  # its row of Totals.machine_time
    edge_count: int
    work_key: int
    scrap_key: int
    rework_key: int
    # At a source: its place in the round of lots is `place + remainder / denominator`.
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


class Line(Frame):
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
    agenda: int  # the address of a tournament of events: conveyors first, and then machines
    agenda_leaves: int
    calls: int  # that of a tournament of the failures that wait for a repairer
    call_leaves: int
    callers: int  # that of the places in `modes` of its leaves
    woken: int  # that of a ring of the machines that can go on
    woken_mask: int
    woken_in: int
    woken_out: int
    samples: int
    sample_count: int
    bits: int  # scratch space for draws
    lot_ends: int
    products: int  # 0 where it matters nowhere which product a part is
    pallets: int  # that are free
    has_repairers: int
    repairers: int  # that are free
    calling: int  # a repairer may have to be sent out in this instant
    finished: int
    wip: int
    now: float
    since: float
    part_time: float
    lead_time: float


line_at, buffer_at, machine_at = opener(Line), opener(Buffer), opener(Machine)
