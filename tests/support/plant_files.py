"""A plant that has every feature, and random ones that mix them."""

import random
from dataclasses import replace

from bufferplan import Crew, Distribution, FailureMode, Line, Machine, Product, Route, Station
from bufferplan.rpc.encode import line_message
from bufferplan_theory.admission import line_violations

DESKS = Line(
    [
        Station(
            "Saw",
            30,
            failures=[
                FailureMode("Blade", 3_000, 240),
                FailureMode("Dust", 9_000, 600, failure_clock="time"),
            ],
            transfer_time=20,
            transfer_time_per_slot=4,
            cycle_times={"Oak": 36},
            changeover=120,
            buffer=4,
        ),
        Station("Edge", 31, mtbf=2_400, mttr=180, rework=0.1, next="Join", buffer=3),
        Station("Unbox", 60, parts_out=10, buffer=12),
        Station("Dip", 56, batch=8, quantity=4, buffer=9),
        Station("Join", 29, hours="Mon-Fri 06:00-22:00; Sat 06:00-14:00", buffer=2),
        Station("Wrap", 27),
    ],
    time_unit="second",
    products=[Product("Pine", 90), Product("Oak", 30)],
    pallets=14,
    repairers=1,
)

_NAMES = ["Plain", "S", "L", "1:2", "a; b", 'the "big" one', "Größe 3", "unit", "=x", "7", "x, y"]
_MORE_NAMES = [*_NAMES, "a > b", "Old (1998)", "12%"]


def with_station(line, index, **fields):
    stations = list(line.stations)
    stations[index] = replace(stations[index], **fields)
    return replace(line, stations=stations)


def random_plant(seed):
    """Valid, but with no care for being plausible."""
    rng = random.Random(seed)
    count = rng.randint(2, 7)
    products = [
        Product(name, rng.randint(1, 500)) for name in rng.sample(_NAMES, rng.choice([0, 2, 3]))
    ]
    pallets = rng.choice([None, None, rng.randint(1, 40)])

    def some(make, otherwise=None):
        return make() if rng.random() < 0.3 else otherwise

    def time(low, high):
        mean = round(rng.uniform(low, high), 3)
        return some(lambda: Distribution(mean, "gamma", cv=round(rng.uniform(0.1, 0.9), 2)), mean)

    def mode(name):
        clock = rng.choice(["operating", "time"])
        return FailureMode(name, time(2_000, 9_000), time(60, 600), failure_clock=clock)

    def station(index):
        fields = {
            "failures": [mode(name) for name in rng.sample(_NAMES, rng.choice([0, 0, 1, 3]))],
            "rework": some(lambda: rng.randint(1, 30) / 100, 0.0),
            "hours": some(lambda: rng.choice(["22:00-06:00", "Mon-Fri 06:00-10:00; 10:30-22:00"])),
            "machines": rng.randint(1, 3),
        }
        fields |= some(lambda: {"mtbf": time(2_000, 9_000), "mttr": time(60, 600)}, {})
        if not pallets:
            fields |= some(
                lambda: {rng.choice(["batch", "parts_in", "parts_out"]): rng.randint(2, 4)}, {}
            )
        if index < count - 1:
            fields["buffer"] = rng.randint(1, 9)
            fields["next"] = some(lambda: f"Op {rng.randint(index + 1, count - 1)}")
            fields["quantity"] = None if pallets else some(lambda: 2)
            fields["transfer_time"] = some(lambda: rng.uniform(1, 50), 0.0)
            fields["transfer_time_per_slot"] = some(lambda: rng.uniform(1, 5), 0.0)
        cycle_time = time(20, 90)
        if products:
            named = rng.sample(products, rng.randint(0, len(products)))
            fields["cycle_times"] = {product.name: rng.uniform(20, 90) for product in named}
            fields["changeover"] = some(lambda: rng.randint(60, 900), 0.0)
            if len(named) == len(products):
                cycle_time = rng.choice([None, Distribution(cv=0.2), cycle_time])
        return Station(f"Op {index}", cycle_time, **fields)

    stations = list(map(station, range(count)))
    repairers = some(lambda: rng.randint(1, 3))
    return Line(
        stations, time_unit="second", products=products, pallets=pallets, repairers=repairers
    )


def random_network(seed):
    """A random plant, with each of some random changes that leaves it valid."""
    rng, line = random.Random(seed), random_plant(seed)
    names, products = [s.name for s in line.stations], [p.name for p in line.products]
    crews = [Crew(name, rng.randint(1, 3)) for name in rng.sample(_MORE_NAMES, 2)]
    line = replace(line, crews=crews, when_down=rng.choice([None, "frozen", "passes"]))

    def some(**fields):
        return {key: value for key, value in fields.items() if rng.random() < 0.4}

    def changeovers():
        pairs = [(a, b) for a in products for b in products if a != b and rng.random() < 0.5]
        return {a: {b: rng.randint(0, 900) for c, b in pairs if c == a} for a, _ in pairs}

    def route(to, **fields):
        if to != "end":
            fields |= some(
                buffer=rng.randint(1, 9), max_buffer=20, slot_cost=1.5, transfer_time=7.5
            )
        return Route(to, **fields)

    def routes(index):
        onward = line.stations[index].next or [*names, "end"][index + 1]
        other = rng.choice([name for name in (*names, "end") if name != onward])
        fields = rng.choice([{}, {"share": 0.125}, {"products": products[:2]}])
        listed = [route(onward), route(other, **fields)][: rng.choice([1, 2, 2, 2])]
        has_buffer = any(each.to != "end" for each in listed)
        return {"next": listed, "buffer": 3 if has_buffer else None, **some(split="all")}

    def machine(name):
        fields = some(
            cycle_time=rng.choice([rng.uniform(20, 90), Distribution(50, "weibull", cv=0.4)]),
            scrap=rng.choice([0.0, 0.02]),
            failures=[FailureMode("Jam", rng.randint(900, 9_000), 45)],
            hours="06:00-22:00",
            manual_time=rng.randint(0, 9),
            changeovers=changeovers(),
            cycle_times=dict.fromkeys(products, 33.5),
        )
        return Machine(name, **fields, **rng.choice([{}, {"mtbf": 0}, {"mtbf": 5e3, "mttr": 99}]))

    for index in range(len(names)):
        machines = list(map(machine, rng.sample(_MORE_NAMES, rng.randint(1, 3))))
        people = some(operator=crews[0].name, repair_crew=crews[1].name, manual_time=4.5)
        for fields in (
            routes(index),
            some(machines=machines, changeovers=changeovers(), join="any") | people,
        ):
            changed = with_station(line, index, **fields)
            line = line if line_violations(line_message(changed)) else changed
    return line
