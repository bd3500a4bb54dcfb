"""The sessions that each release's databases hold. It runs on the newest release too."""

import json
from dataclasses import asdict, replace

from bufferplan import Crew, Distribution, FailureMode, Line, Machine, Product, Route, Station

_PLAIN = [
    Station(f"M{n}", Distribution(time, cv=0.3), mtbf=40, mttr=mttr)
    for n, (time, mttr) in enumerate([(1.0, 3), (1.1, 2), (0.9, 5), (1.0, 4), (1.05, 2)], 1)
]
_LINES = {
    "plain": Line(_PLAIN),
    "real": Line(
        [
            replace(_PLAIN[0], failure_clock="time"),
            replace(_PLAIN[1], cycle_time=Distribution(2.1, cv=0.3), machines=2),
            replace(_PLAIN[2], scrap=0.03),
            *_PLAIN[3:],
        ]
    ),
    "shifts": Line(
        [
            replace(_PLAIN[0], changeover=2, transfer_time=0.5, buffer=2),
            replace(_PLAIN[1], failures=[FailureMode("Jam", 25, 0.5)], rework=0.05, buffer=2),
            replace(_PLAIN[2], cycle_times={"A": 0.8, "B": 1.1}, buffer=2),
            replace(_PLAIN[3], hours="06:00-22:00"),
        ],
        time_unit="minute",
        products=[Product("A", 20), Product("B", 30)],
        pallets=12,
    ),
    "assembly": Line(
        [
            replace(_PLAIN[0], next="M3"),
            replace(_PLAIN[1], cycle_time=Distribution(2.1, cv=0.3), parts_out=2),
            *_PLAIN[2:4],
        ],
        repairers=1,
    ),
    "network": Line(
        [
            replace(_PLAIN[0], next=[Route("M2"), Route("M3")], operator="Cell", manual_time=0.2),
            replace(_PLAIN[1], machines=[Machine("Old", 5), Machine("New", 3)], next="M4"),
            replace(_PLAIN[2], cycle_time=Distribution(2, cv=0.3), repair_crew="Cell"),
            replace(_PLAIN[3], next=[Route("M1", share=0.1), Route("end")]),
        ],
        crews=[Crew("Cell", 1)],
    ),
    "priced": Line(
        [
            *(
                replace(station, slot_cost=cost, slot_step=step, buffer=2)
                for station, cost, step in zip(
                    _PLAIN, (100, 250, 60, 400), (1, 1, 2, 1), strict=False
                )
            ),
            _PLAIN[-1],
        ],
        currency="€",
    ),
}
_GOALS = {
    "slots": {"slots": 9},
    "target": {"target": 0.65},
    "frontier": {"max_slots": 3},
    "budget": {"budget": 3_000},
    "profit": {"margin": 40, "holding_cost": 0.05, "payback_hours": 2_000},
    "wip": {"budget": 3_000, "max_wip": 9},
    "cost-frontier": {"max_cost": 700},
    "improve": {"improve": {"top": 3}},
}
#: Each is a goal, a line and an algorithm. A database holds each finished, half-run and queued.
PROBLEMS = [
    "slots plain gradient",
    "slots plain liba",
    "slots real gradient",
    "slots real seva",
    "target plain gradient",
    "target real liba",
    "frontier plain liba",
    "frontier real gradient",
    "slots shifts gradient",
    "slots assembly gradient",
    "slots assembly ssa",
    "slots priced enumerate",
    "target priced gradient",
    "budget priced gradient",
    "profit priced gradient",
    "wip priced gradient",
    "cost-frontier priced gradient",
    "improve priced gradient",
    "improve shifts gradient",
    "slots network gradient",
]


def submit(client, problem, kept):
    goal, line, algorithm = problem.split()
    return client.submit(
        _LINES[line],
        **_GOALS[goal],
        algorithm=algorithm,
        parts=3_000,
        warmup=300,
        replications=4,
        labels={"problem": problem, "kept": kept},
    )


def shown(client, session):
    """All that the SDK shows of a session, as it would come back from a JSON file."""
    steps = [asdict(step) for step in client.steps(session.name)]
    return json.loads(json.dumps(asdict(session) | {"steps": steps}, default=str))
