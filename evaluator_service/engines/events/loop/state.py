"""The structs that hold the event loop's state. A plain `int` is often an address."""

from evaluator_service.engines.compiler.structs import Struct, cast_to

DRAWS = 64  # processing times are drawn this many at a time
#: The steps in cycles.py at which a waiting machine can resume. Only at time 0 does one resume at
#: FREE.
FINISHED, GIVE, SEND, PASSED, FREE, OFFER, LOADED, START = range(8)
#: A machine's current task. WORK_LEFT becomes TO_BREAKDOWN or TO_FINISH, whichever comes first.
IDLE, CHANGING, MANUAL, WORK_LEFT, TO_BREAKDOWN, REPAIRING, TO_FINISH = range(7)
#: The kinds of stop: a failure on the operating clock (wear), a failure on the time clock, and
#: the time outside working hours. The last two are "clocks": they come due whatever the machine
#: does. OPERATOR is no stop, but calls a crew as a failure does.
WEAR, TIME, HOURS, OPERATOR = range(4)
#: The numbers that a buffer keeps for each part.
ENTERED, PRODUCT, ARRIVAL = PART = range(3)
PART_SIZE = len(PART)


class Crew(Struct):
    free: int
    size: int
    calls: int  # the address of a tournament tree of the modes that wait for a member
    leaves: int
    callers: int  # the address of a table from that tree's leaves to the modes' addresses
    since: float
    busy_time: float


class Mode(Struct):
    """One cause of stops at one machine, or its need for an operator."""

    machine: "Machine"
    kind: int
    number: int  # among its machine's modes
    has_crew: int
    crew: Crew
    leaf: int  # among its crew's calls
    distributions: int  # the address of its up-time distribution, followed by its repair's
    uptime_key: int
    repair_key: int
    count: int  # of failures, or of closings and openings
    down: int
    unattended: int  # no member of its crew has come yet
    life: float  # WEAR: the work left before it fails. TIME: its next up time
    repair: float
    failed_at: float
    place: float  # in its crew's queue: the lowest goes first
    due: float  # when it next fails or recovers; only for a clock
    lost: float  # the down time that it has caused


class MachineKind(Struct):
    """What a station's identical machines share. Each unlike machine has its own."""

    wear_count: int
    clock_count: int
    has_operator: int
    started: int
    given: int
    distribution: int  # this and the next four are addresses
    draws: int
    factors: int  # 0 where all products take as long
    changeovers: int  # 0 where all changeovers take as long
    shift_changes: int  # when it closes and opens, within its period
    shift_change_count: int
    times: int  # the address of its machines' time in each state
    work_key: int
    scrap_key: int
    rework_key: int
    scrap: float
    rework: float
    changeover: float
    manual_time: float
    period: float


class Machine(Struct):
    station: "Station"
    kind: MachineKind
    leaf: int  # in the event list
    number: int  # within its station
    step: int
    behind: "Machine"  # in the queue that it is in
    activity: int
    task: int
    ending: int  # its next event is the end of its task
    stops: int  # how many of its clocks are down
    wear: Mode  # the first of its WEAR modes
    clocks: Mode  # the first of its TIME and HOURS modes, after which comes its OPERATOR
    failing_mode: Mode  # the WEAR mode that fails next, or is under repair
    needs_crew: int  # its task does
    call: Mode  # by which it asks for that crew
    cycle: int
    product: int
    last_product: int
    parts: int  # that it has yet to pass on
    routes: int  # the bits of the routes on which its part waits for room
    missing: int  # the parts that it has yet to load
    wanted: int  # at an assembly: the address of how many of those are from each feeder
    left: float  # the time left in its task
    work: float  # the work left in its cycle after this task
    change: float  # the earliest `due` of its clocks
    entered: float  # when its part entered the line
    finished_at: float  # when its last cycle ended
    since: float  # when its statistics were last updated


class Queue(Struct):
    """A list of waiting machines, linked by `Machine.behind`. The first has waited longest."""

    length: int
    first: Machine
    last: Machine


class Route(Struct):
    """A route and its buffer."""

    is_end: int
    producer: "Station"
    consumer: "Station"
    bit: int  # stands for it among its producer's routes
    alternative: "Route"  # its producer's next route
    sibling: "Route"  # the next route that enters the same station
    place: int  # among those
    level: int
    slots: int
    # Blocking before service reserves room, as tokens: see simpy_reference/buffers.py.
    room: int
    for_room: Queue
    takes: int  # the parts that one cycle of an assembly takes
    is_return: int
    is_conveyor: int
    leaf: int  # a conveyor's, in the event list
    size: int  # of the ring buffer of its parts, or 0 if only their number matters
    parts: int  # the ring's address
    oldest: int
    passed: int
    transfer_time: float
    since: float
    level_time: float
    full_time: float
    empty_time: float


class Station(Struct):
    #: It has one route, and never freezes.
    gives_simply: int
    #: It takes one part from one buffer that is no conveyor, or starts parts without a pallet; and
    #: it never freezes.
    takes_simply: int
    machine_count: int
    is_stuck: int  # for ever, as stuck.py last found
    exits: int
    after: Route  # the first of the routes that leave it
    feeders: int
    before: Route  # the first of those that enter it
    for_part: Queue  # its empty machines
    blocked: Queue  # machines whose part waits for room, by the end of their cycle
    takes_turns: int  # its machines give several parts, and one machine gives all before the next
    unloading: Queue
    copies: int  # a part goes down each route
    assembles: int
    starts_parts: int
    takes: int
    parts_out: int
    on_pallets: int
    open_routes: int  # the address of each product's routes, as bits
    shares: int  # and of their running totals of shares, which are negative if it draws none
    routed: int
    route_key: int
    # At a station that starts parts: its position in the repeating sequence of lots is `place +
    # remainder / denominator`.
    place: int
    remainder: int
    stride: int
    stride_remainder: int
    denominator: int
    product: int
    unattended_time: float


class Line(Struct):
    stations: Station
    routes: Route
    machines: Machine
    crews: Crew
    station_count: int
    buffer_count: int
    machine_count: int
    crew_count: int
    conveyor_count: int
    conveyors: int  # the address of their routes' addresses
    blocking: int
    freezes: int
    details: int
    event_list: int  # the address of a tournament tree: conveyors first, then machines
    event_leaves: int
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
    needs_dispatch: int  # a member of a crew may have to be sent out in this instant
    places: int  # in the crews' queues, that have been given out
    repair_place: int  # that of all repairs called at `last_call`
    last_call: float
    finished: int
    wip: int
    now: float
    since: float
    part_time: float
    lead_time: float


line_at, station_at, route_at = cast_to(Line), cast_to(Station), cast_to(Route)
machine_at, mode_at = cast_to(Machine), cast_to(Mode)
