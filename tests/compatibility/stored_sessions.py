"""The sessions that each release's databases hold. It runs on the releases too."""

import json
from dataclasses import asdict, replace

from bufferplan import Distribution, Line, Station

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
}
_GOALS = {"slots": {"slots": 9}, "target": {"target": 0.65}, "frontier": {"max_slots": 3}}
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
