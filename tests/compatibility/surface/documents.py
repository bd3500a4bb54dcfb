"""The keys of what each command prints with --json, and the kinds of their values."""

import json
import random
from datetime import datetime, timedelta

from tests.support.doubtful import PRICED
from tests.support.servers import run_json

LINE = """\
station,cycle_time [s],cv,mtbf [min],mttr [min],buffer,max_buffer
Saw,40,0.3,60,4,1,9
Lathe,45,0.2,90,8,1,9
Gauge,38,0.4,120,5,,
"""
PLANT = {
    "time_unit": "second",
    "currency": "€",
    "pallets": 40,
    "repairers": 1,
    "products": [{"name": "A", "lot": 20}, {"name": "B", "lot": 30}],
    "stations": [
        {
            "name": "Saw",
            "cycle_time": 40,
            "cv": 0.3,
            "failures": [{"name": "Jam", "mtbf": 900, "mttr": 60}],
            "changeover": 60,
            "buffer": 1,
            "max_buffer": 6,
            "slot_cost": 100,
        },
        {
            "name": "Lathe",
            "cycle_time": 45,
            "mtbf": 5_400,
            "mttr": 480,
            "transfer_time": 5,
            "buffer": 1,
            "max_buffer": 6,
            "slot_cost": 200,
        },
        {"name": "Gauge", "cycle_time": 38, "cv": 0.4, "hours": "00:00-23:00"},
    ],
}
NETWORK = {
    "time_unit": "second",
    "crews": [{"name": "Cell", "size": 1}],
    "stations": [
        {
            "name": "Turn",
            "machines": [
                {"name": "New", "cycle_time": 55},
                {"name": "Old", "cycle_time": 95, "mtbf": 1_500, "mttr": 300},
            ],
            "repair_crew": "Cell",
            "buffer": 1,
        },
        {
            "name": "Test",
            "cycle_time": 25,
            "next": [{"to": "Repair", "share": 0.2, "buffer": 1}, {"to": "end"}],
        },
        {"name": "Repair", "cycle_time": 120, "operator": "Cell", "next": "Test", "buffer": 1},
    ],
}
_KINDS = {
    bool: "true or false",
    int: "a number",
    float: "a number",
    str: "text",
    list: "a list",
    dict: "an object",
}
_MAY_BE_NULL = (".search_throughput",)  # as a search sees fit


def facts(server, directory, only=None, **options):
    """`only` names the commands that a release recorded. `options` are those of subprocess.run."""
    for name, arguments in _commands(server, directory, options):
        if only is None or name in only:
            document = run_json(*arguments, cwd=directory, **options)
            yield from (f"{name} --json: {fact}" for fact in _keys(document, ""))


def recorded_commands(release):
    return {line.partition(" --json: ")[0] for line in (release / "json.txt").open()}


def _commands(server, directory, options):
    """Each one's name in the record, and its arguments."""
    line, plant, log = directory / "line.csv", directory / "plant.json", directory / "stops.csv"
    line.write_text(LINE)
    plant.write_text(json.dumps(PLANT))
    log.write_text(_stop_log())
    remote = ["--optimizer", server.target]
    run = [line, "--parts", 2_000, "--replications", 4, *remote]
    search = [*run, "--algorithm", "liba", "--label", "plant=a"]

    def session(*arguments):
        return run_json("optimize", *arguments, cwd=directory, **options)["session"]

    yield "check", ["check", line]
    yield "evaluate", ["evaluate", *run, "--details", "--buffers", "1,1", "--buffers", "2,0"]
    yield "optimize", ["optimize", *search, "--slots", 8, "--trace"]
    yield "optimize --target", ["optimize", *search, "--target", 63]
    yield "frontier", ["frontier", *search, "--max-slots", 2]
    yield "compare", ["compare", *run, "--algorithms", "gradient,liba"]
    yield "sessions list", ["sessions", "list", "--label", "plant=a", *remote]
    finished = session(*search, "--slots", 8)
    for command in ("show", "watch"):
        yield f"sessions {command}", ["sessions", command, finished, "--trace", *remote]
    endless = [line, "--parts", 10**8, "--detach", "--request-id", directory.name, *remote]
    yield "optimize --detach", ["optimize", *endless]
    running = session(*endless)
    for command in ("cancel", "delete"):
        yield f"sessions {command}", ["sessions", command, running, *remote]

    on_plant = [plant, *run[1:]]
    money = ["--margin", 50, "--holding-cost", 0.01, "--payback-hours", 2_000]
    yield "check of a plant", ["check", plant]
    yield "evaluate of a plant", ["evaluate", *on_plant, "--details"]
    yield "evaluate --against", ["evaluate", *run, "--against", line]
    yield "optimize --margin", ["optimize", *on_plant, *money, "--max-wip", 30]
    yield "optimize --budget", ["optimize", *on_plant, "--budget", 250]
    yield "frontier --budget", ["frontier", *on_plant, *money, "--budget", 500]
    yield "improve", ["improve", *on_plant, "--margin", 50]
    yield "fit", ["fit", log, "--line", line, "--resamples", 40, *run[1:]]
    (network := directory / "network.json").write_text(json.dumps(NETWORK))
    yield "check of a network", ["check", network]
    yield "evaluate of a network", ["evaluate", network, *run[1:], "--details"]
    (doubtful := directory / "doubtful.csv").write_text(PRICED)
    yield "check with a doubt", ["check", doubtful]
    yield "sessions prune", ["sessions", "prune", "--older-than", "9d", "--dry-run", *remote]


def _stop_log():
    rng, rows = random.Random(1), ["Machine,Start,End,Reason"]
    for station in ("Saw", "Lathe", "Gauge"):
        end = datetime(2026, 3, 2)
        for _ in range(60):
            start = end + timedelta(seconds=round(rng.expovariate(1 / 3_600)) + 1)
            end = start + timedelta(seconds=round(rng.expovariate(1 / 240)) + 1)
            rows.append(f"{station},{start},{end},Jam")
    return "\n".join(rows)


def _keys(value, path):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"has {(place := f'{path}.{key}')}"
            if item is not None and not place.endswith(_MAY_BE_NULL):
                yield f"{place} is {_KINDS[type(item)]}"
            yield from _keys(item, place)
