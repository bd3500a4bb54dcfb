"""Random lines that mix all that a plant can have."""

from functools import partial

from bufferplan_api.routes import buffers_of
from bufferplan_api.v1 import line_pb2
from bufferplan_theory.facts import LineFacts
from tests.support.lines import random_time

BLOCKINGS = {
    "bas": line_pb2.BLOCKING_BAS,
    "bbs-po": line_pb2.BLOCKING_BBS_PO,
    "bbs-pno": line_pb2.BLOCKING_BBS_PNO,
}
# In hours, and a part takes about one: a few hundred parts span more than a week.
HOURS = (
    "06:00-22:00",
    "06:00-10:00; 10:30-22:00",
    "22:00-14:00",
    "00:00-11:00; 11:20-24:00",
    "Mon-Fri 06:00-22:00",
    "Mon-Fri 18:00-10:00; Sun 08:00-12:00",
)
_STATION_FEATURES = ("failures", "modes", "machines", "scrap", "rework", "hours")
_AFTER_SERVICE_FEATURES = ("conveyors", "packs", "tree", "pallets")


def random_plant(rng, *, repairers=False, continuous=True, blockings=("bas",)):
    """A valid line. Unless `continuous`, its times are often round, so that events coincide."""
    blocking = rng.choice(blockings)
    allowed = (*_STATION_FEATURES, "products", *_AFTER_SERVICE_FEATURES * (blocking == "bas"))
    richness = rng.choice([0.2, 0.45, 0.8])
    features = {feature for feature in allowed if rng.random() < richness}
    if repairers:
        features |= {"failures", "modes"}

    def has(feature, share=0.5):
        return feature in features and rng.random() < share

    time = partial(random_plant_time, rng, continuous=continuous)
    failure = partial(random_failure, rng, continuous)
    line = line_pb2.Line(blocking=BLOCKINGS[blocking], time_unit=line_pb2.TIME_UNIT_HOUR)
    for number in range(1, rng.randint(3 if "tree" in features else 1, 6) + 1):
        station = line.stations.add(name=f"S{number}", **failure() if has("failures", 0.7) else {})
        station.processing.mean = 1
        for mode in range(rng.randint(1, 2) if has("modes") else 0):
            station.failures.add(name=f"Mode {mode + 1}", **failure())
        if has("machines"):
            station.machines = rng.randint(2, 3)
        if has("scrap"):
            station.scrap = rng.choice([0.02, 0.2])
        if has("rework"):
            station.rework = rng.choice([0.1, 0.4])
        if has("hours"):
            station.hours = rng.choice(HOURS)
    if "tree" in features:
        _branch(rng, line, keep_first_unfed="pallets" in features)
    if "pallets" in features:
        line.pallets = rng.choice([1, 2, 3, 5, 9])
    pallet_path = LineFacts.of(copy_of(line)).on_pallets
    for index, station in enumerate(line.stations):
        feeds = index < len(line.stations) - 1
        if feeds and has("conveyors"):
            fixed, per_slot = rng.choice([(0.5, 0), (2.25, 0), (0, 0.25), (0, 0.75), (1, 0.5)])
            station.transfer_time, station.transfer_time_per_slot = fixed, per_slot
        if index not in pallet_path and has("packs", 0.4):
            for name in rng.choice(
                ["parts_in", "parts_out", "batch", "parts_in parts_out"]
            ).split():
                setattr(station, name, rng.randint(2, 3))
        if index not in pallet_path and feeds and (has("tree", 0.25) or has("packs", 0.1)):
            station.quantity = 2

    # Times that keep the stations roughly in balance, so that each is starved and blocked.
    for station, facts in zip(line.stations, LineFacts.of(copy_of(line)).stations, strict=True):
        mean = rng.choice([0.75, 1, 1.25]) * facts.machines / facts.cycles
        station.processing.CopyFrom(time(mean))
    if "products" in features:
        for name in "ABC"[: rng.randint(2, 3)]:
            line.products.add(name=name, lot=rng.choice([1, 2, 5, 20]))
        random_mix(rng, line)
    if repairers:
        line.repairers = rng.choice([1, 1, 2])
        while not LineFacts.of(copy_of(line)).repairers:
            station = rng.choice(line.stations)
            station.failures.add(name=f"Mode {len(station.failures) + 1}", **failure())
    return line


def random_plant_time(rng, mean, continuous):
    if not continuous and rng.random() < 0.5:
        return line_pb2.Distribution(mean=mean, kind=line_pb2.DISTRIBUTION_KIND_DETERMINISTIC)
    if rng.random() < 0.4:
        return line_pb2.Distribution(mean=mean, kind=line_pb2.DISTRIBUTION_KIND_EXPONENTIAL)
    drawn = random_time(rng, mean, continuous)
    kind = f"DISTRIBUTION_KIND_{drawn.kind.upper()}"
    return line_pb2.Distribution(mean=mean, kind=kind, cv=drawn.cv, samples=drawn.samples)


def random_failure(rng, continuous):
    clocks = [line_pb2.FAILURE_CLOCK_OPERATING] * 2 + [line_pb2.FAILURE_CLOCK_TIME]
    return {
        "uptime": random_plant_time(rng, rng.choice([1.5, 6, 30]), continuous),
        "repair": random_plant_time(rng, rng.choice([0.25, 1, 3]), continuous),
        "failure_clock": rng.choice(clocks),
    }


def random_plant_slots(rng, line):
    return [max(rng.choice([0, 0, 1, 2, 5]), each.fewest_slots) for each in buffers_of(line)]


def copy_of(line):
    """Facts are remembered for a line, so one that is still being built must not be asked."""
    return line_pb2.Line.FromString(line.SerializeToString())


def _branch(rng, line, keep_first_unfed):
    """Each station feeds one that comes later in an order which need not be that of the rows."""
    *order, last = range(len(line.stations))
    if rng.random() < 0.5:
        fixed = int(keep_first_unfed)
        order[fixed:] = rng.sample(order[fixed:], len(order) - fixed)
    for place, index in enumerate(order):
        fed = rng.choice([*order[place + 1 :], last][:3])
        if fed != index + 1:
            line.stations[index].next = line.stations[fed].name


def random_mix(rng, line):
    for station in line.stations:
        if rng.random() < 0.5:
            station.changeover = rng.choice([0.25, 2])
        for product in line.products:
            if rng.random() < 0.3:
                station.cycle_times[product.name] = station.processing.mean * rng.choice([0.5, 1.5])
