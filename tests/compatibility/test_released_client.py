"""Each release's own SDK and CLI, against today's servers."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.compatibility.surface import broken, documents

PROGRAM = """
import asyncio, json, sys
from dataclasses import replace
import bufferplan
from bufferplan import Distribution, Line, Station

line = Line([
    Station("Saw", Distribution(40, cv=0.3), mtbf=900, mttr=60, failure_clock="time", buffer=1),
    Station("Lathe", Distribution(85, cv=0.2), machines=2, scrap=0.02, buffer=1),
    Station("Gauge", 38, mtbf=2_000, mttr=90),
], time_unit="second")
run = {"parts": 2_000, "replications": 4}

async def ask():
    async with bufferplan.connect_async(sys.argv[1]) as client:
        return await client.evaluate(line, **run)

with bufferplan.connect(sys.argv[1]) as client:
    today = client.evaluate(line, details=True, **run)
    plans = [
        client.optimize(line, 6, **run),
        client.optimize(line, target=70, **run),
        client.frontier(line, 3, **run),
        *(each.plan for each in client.compare(line, 4, ["gradient", "liba"], **run)),
    ]
    for number, result in enumerate([[today], plans[0], plans[2]]):
        client.write_report(f"{number}.html", result)
    if hasattr(client, "improve"):  # 733922a knew nothing of money
        priced = Line([replace(s, slot_cost=100) for s in line.stations[:2]] + [line.stations[2]],
                      time_unit="second")
        plans += [
            client.optimize(priced, budget=700, max_wip=9, **run),
            client.optimize(priced, margin=5, payback_hours=2_000, **run),
            client.frontier(priced, max_cost=300, **run),
            client.improve(priced, **run),
        ]
        client.write_report("money.html", plans[-3])
    try:
        client.evaluate(line, [1], **run)
    except bufferplan.InvalidInput as error:
        refusal = error.problems
    print(json.dumps({
        "from": bufferplan.__file__,
        "evaluations": [vars(today.throughput), vars(asyncio.run(ask()).throughput)],
        "details": [vars(today.details.wip), today.details.bottlenecks[0].name],
        "plans": [[p.allocation, p.replications, p.stop_reason, len(p.points)] for p in plans],
        "steps": [step.text for step in client.steps(plans[0].session)],
        "refusal": refusal,
    }))
"""


@pytest.fixture
def released_env(released_client):
    return os.environ | {"PYTHONPATH": str(released_client)}


def test_its_sdk_gets_the_answers_that_todays_does(released_client, released_env, server, tmp_path):
    def answers(env):
        command = [sys.executable, "-c", PROGRAM, server.target]
        done = subprocess.run(
            command, cwd=tmp_path, env=env, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    old, new = answers(released_env), answers(os.environ)
    origins = [Path(each.pop("from")).is_relative_to(released_client) for each in (old, new)]
    assert origins == [True, False]
    assert old == new | {"plans": new["plans"][: len(old["plans"])]}


def test_its_commands_print_all_that_they_did(release, released_env, server, tmp_path):
    recorded = documents.recorded_commands(release)
    printed = list(documents.facts(server, tmp_path, recorded, env=released_env))
    assert broken((release / "json.txt").read_text().splitlines(), printed) == []
