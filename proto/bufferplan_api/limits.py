"""The most that a request may ask for. docs/reference/limits.md lists these for users."""

MAX_STATIONS = 2_000
MAX_MACHINES = 1_000  # at one station
MAX_LINE_MACHINES = 20_000
MAX_NAME_LENGTH = 200
MAX_SAMPLES = 100_000  # in one line
MAX_FAILURE_MODES = 32  # at one station
MAX_LINE_CLOCKS = 100_000  # machines times failure modes
MAX_PRODUCTS = 200
MAX_LOT = 1_000_000_000
MAX_PACK = 10_000  # parts_in, parts_out, batch and quantity
MAX_CYCLE_RATIO = 1_000_000  # a station's cycles for each finished part, either way round
MAX_REWORK = 0.99
MAX_HOURS_LENGTH = 1_000
MAX_PALLETS = 100_000
MAX_ROUTES = 32  # from one station
MAX_LINE_ROUTES = 4_000
MAX_PRODUCT_ROUTES = 20_000  # routes and unlike machines, times products, in a network
MAX_UNLIKE_MACHINES = 100  # at one station
MAX_LINE_UNLIKE_MACHINES = 2_000
MAX_CHANGEOVERS = 100_000  # pairs of products, in one line
MAX_CREWS = 100
MAX_CREW_SIZE = 100_000

MIN_TIME = 1e-12
MAX_TIME = 1e15
MAX_CV = 10.0
MAX_FAILURES_PER_PART = 1_000
MIN_AVAILABILITY = 0.02  # of each station, in a line where a machine stops more than once a part
MIN_YIELD = 1e-4

MAX_MONEY = 1e15
MAX_CURRENCY_LENGTH = 8

MAX_SLOTS = 1_000_000  # for a session to allocate
MAX_ALLOCATION_SLOTS = 4_000_000  # higher, because searches probe beyond their total

MAX_BATCH = 10_000
MAX_REPLICATIONS = 10_000
MAX_BATCH_REPLICATIONS = 2_000_000  # candidates times replications
MAX_BATCH_DETAILS = 200_000  # candidates times stations, with details or a gradient
MAX_PARTS = 1_000_000_000
MAX_LUMP = 10_000
MIN_PRECISION = 1e-6
MAX_WORK = 1e12  # in vector-engine cycles: see work.py
MAX_REQUEST_BYTES = 32 * 2**20  # a full batch of the longest line takes 20 MB over gRPC
MAX_REQUEST_FIELDS = 1_000_000  # over gRPC, where a list of numbers is one
MAX_JSON_VALUES = 4_000_000  # where a string, a key, an object or a list counts as five
MAX_RESPONSE_BYTES = 64 * 2**20

DEFAULT_CACHE_MIB = 512  # of sampled times, in each evaluator
LEAST_MEMORY_MIB = 640  # for an evaluator

MAX_IMPROVEMENTS = 200  # listed
MAX_ENUMERATION = 200_000
MAX_LABELS = 64
MAX_LABEL_LENGTH = 255
MAX_DOUBTS = 100
MAX_DOUBT_LENGTH = 2_000  # of each text in a doubt or an answer
MAX_DOUBTS_BYTES = 100_000  # which a session may have beyond MAX_SESSION_BYTES
MAX_ANSWERS = 1_000
MAX_SESSION_BYTES = 1_900_000  # with a page of steps, within the 4 MiB that gRPC clients accept
MAX_AGE_DAYS = 36_500  # of the sessions to prune
