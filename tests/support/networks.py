"""Random networks that mix splits, merges, loops and crews with all that a plant can have."""

from bufferplan import Distribution, Line, Route, Station
from bufferplan_api.machines import machines_of
from bufferplan_api.v1 import line_pb2
from bufferplan_theory.admission import line_violations
from bufferplan_theory.facts import LineFacts
from tests.support.plants import HOURS, copy_of, random_failure, random_mix, random_plant_time

_SHAPES = ("lanes", "bypass", "fork", "repair bay", "again", "ends", "feeder")
_FEATURES = (
    *("failures", "modes", "machines", "unlike", "scrap", "rework", "hours", "conveyors", "packs"),
    *("products", "matrix", "pallets", "frozen", "operators", "repair crews", "repairers"),
)


def random_network(rng, *, continuous=True, shapes=_SHAPES, features=_FEATURES):
    """A valid line that needs the event loop. Unless `continuous`, events often coincide."""
    richness = rng.choice([0.25, 0.5, 0.8])
    chosen = {feature for feature in features if rng.random() < richness}
    while True:
        line = _Builder(rng, chosen, continuous).build(shapes)
        if not line_violations(line) and LineFacts.of(line).is_network:
            return line


class _Builder:
    def __init__(self, rng, features, continuous):
        self.rng, self.features, self.continuous = rng, features, continuous
        self.line = line_pb2.Line(time_unit=line_pb2.TIME_UNIT_HOUR)
        self.exact = set()  # the stations between a fork and its assembly, which may lose no part

    def has(self, feature, share=0.5):
        return feature in self.features and self.rng.random() < share

    def build(self, shapes):
        rng, line = self.rng, self.line
        if "products" in self.features:
            line.products.extend(
                line_pb2.Product(name=name, lot=rng.choice([1, 2, 5, 20])) for name in "ABC"
            )
        last = self.station()
        for _ in range(rng.randint(1, 3)):
            last = self.extend(last, rng.choice(shapes))
        self.route(last, None)
        if self.has("pallets", 0.7):
            line.pallets = rng.choice([2, 3, 5, 9])
        if "frozen" in self.features:
            line.when_down = line_pb2.WHEN_DOWN_FROZEN
        if "repairers" in self.features:
            line.repairers = rng.choice([1, 2])
        if self.features & {"operators", "repair crews"}:
            line.crews.extend(line_pb2.Crew(name=n, size=rng.randint(1, 3)) for n in ("X", "Y"))
        for station in line.stations:
            self.equip(station)
        if not line_violations(copy_of(line)):
            self.balance()
        return copy_of(line)

    def station(self, *feeders):
        station = self.line.stations.add(name=f"S{len(self.line.stations) + 1}")
        station.processing.mean = 1
        for feeder in feeders:
            self.route(feeder, station)
        return station

    def route(self, source, target, **settings):
        route = source.routes.add(to=target.name if target else "end", **settings)
        if target and self.has("conveyors", 0.3):
            fixed, per_slot = self.rng.choice([(0.5, 0), (2.25, 0), (0, 0.25), (1, 0.5)])
            route.transfer_time, route.transfer_time_per_slot = fixed, per_slot

    def extend(self, last, shape):
        """Add a piece of this shape after `last`, and return the station at its end."""
        rng, earlier = self.rng, list(self.line.stations)
        if shape == "feeder":
            joining = self.station(last, self.station())
            joining.join = rng.choice([line_pb2.JOIN_ALL, line_pb2.JOIN_ANY])
            return joining
        if shape in ("repair bay", "again"):
            bay = self.station() if shape == "repair bay" else None
            back = rng.choice(earlier[-3:])
            self.route(last, bay or back, share=rng.choice([0.1, 0.3]))
            if bay:
                self.route(bay, back)
            return self.station(last)
        lanes = [self.station(last) for _ in range(rng.randint(2, 3) if shape == "lanes" else 1)]
        if shape == "ends":
            self.route(lanes.pop(), None)
        following = self.station(*lanes, *([] if shape == "lanes" else [last]))
        if shape == "fork":
            last.split = line_pb2.SPLIT_ALL
            self.exact.add(lanes[0].name)
        elif self.has("products", 0.4):
            last.routes[0].products.extend(rng.sample("ABC", rng.randint(1, 2)))
        elif rng.random() < 0.4:
            for route in last.routes[1:]:
                route.share = rng.choice([0.2, 0.4])
        return following

    def equip(self, station):
        rng = self.rng
        if self.has("unlike", 0.3):
            for name in ("Old", "New"):
                self.vary(station.machine_list.add(name=name), station.name)
        elif self.has("machines"):
            station.machines = rng.randint(2, 3)
        self.vary(station, station.name)
        if not self.line.pallets and self.has("packs", 0.25):
            kinds = ["batch"] if station.name in self.exact else ["parts_in", "parts_out", "batch"]
            setattr(station, rng.choice(kinds), rng.randint(2, 3))
        if self.has("operators"):
            station.operator = rng.choice("XY")
        if self.has("repair crews"):
            station.repair_crew = rng.choice("XY")

    def vary(self, machine, station):
        rng = self.rng
        if self.has("failures", 0.7):
            machine.MergeFrom(type(machine)(**random_failure(rng, self.continuous)))
        if self.has("modes", 0.3):
            machine.failures.add(name="Jam", **random_failure(rng, self.continuous))
        if self.has("scrap") and station not in self.exact:
            machine.scrap = rng.choice([0.02, 0.2])
        if self.has("rework"):
            machine.rework = rng.choice([0.1, 0.4])
        if self.has("hours", 0.4):
            machine.hours = rng.choice(HOURS)
        if self.has("operators", 0.4):
            machine.manual_time = rng.choice([0.25, 0.5])
        if self.line.products and self.has("matrix"):
            for before, after in rng.sample(["AB", "BA", "BC", "CA"], 2):
                machine.changeovers.add(before=before, after=after, time=rng.choice([0, 0.5, 3]))

    def balance(self):
        """Times that keep the stations roughly in balance, so that each is starved and blocked."""
        rng, line = self.rng, self.line
        facts = LineFacts.of(copy_of(line))
        for station, share in zip(line.stations, facts.yields, strict=True):
            count = station.machines or len(machines_of(station))
            for machine in (station, *station.machine_list[:1]):
                mean = max(round(4 * rng.choice([0.75, 1, 1.25]) * count * min(share, 8)), 1) / 4
                machine.processing.CopyFrom(random_plant_time(rng, mean, self.continuous))
        if line.products:
            random_mix(rng, line)


def _exponential(name, **settings):
    return Station(name, Distribution(1, "exponential"), **settings)


#: Parts go back from Test to Make, and from Audit to Test. With few slots, it locks.
OVERLAPPING_LOOPS = Line(
    [
        _exponential("Make"),
        _exponential("Test", next=[Route("Audit"), Route("Make", share=0.2)]),
        _exponential("Audit", next=[Route("Test", share=0.2), Route("end")]),
    ]
)
