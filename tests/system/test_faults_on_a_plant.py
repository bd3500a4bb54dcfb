"""Every question about money, on a plant, through each fault in turn. The answers stay."""

import signal
import threading
from collections import Counter
from dataclasses import replace

import bufferplan
from tests.support.front import InFront
from tests.support.lines import EXAMPLES
from tests.support.servers import target_of, until

MONEY = {"margin": 4, "holding_cost": 0.05, "payback_hours": 2_000}
RUN = {"parts": 1_500, "warmup": 300, "replications": 4}
SEARCH = {"max_iterations": 60, **RUN}


def questions(client):
    """On two branches that join, with an oven, a conveyor, pallets and two products."""
    line = bufferplan.read_line(EXAMPLES / "pumps.csv")
    *priced, last = line.stations
    priced = [replace(s, slot_cost=100 + 40 * (n % 3)) for n, s in enumerate(priced)]
    priced[0] = replace(priced[0], slot_step=2)
    line = replace(line, stations=[*priced, last])
    cost = sum(s.slot_cost * s.buffer for s in priced)
    today = client.evaluate(line, details=True, **RUN)
    asked = {
        "budget": {"budget": cost},
        "target": {"target": 0.9 * today.throughput.mean},
        "profit": MONEY,
        "wip": {"budget": cost, "max_wip": 0.97 * today.details.wip.mean},
        "frontier": {"max_cost": cost},
        "improve": {"improve": {"top": 2}},
    }
    # The last station's name tells the gate whose call it is.
    return {
        name: (replace(line, stations=[*priced, replace(last, name=name)]), question)
        for name, question in asked.items()
    }


class Gate(InFront):
    """Holds a session's calls once it has had its share, so that each fault finds all mid-way."""

    def __init__(self, evaluator):
        super().__init__(evaluator, threads=32)
        self._changed = threading.Condition()
        self.answered, self.held, self._shares = Counter(), set(), None

    def __exit__(self, *exception):
        self.allow(None)
        super().__exit__(*exception)

    def allow(self, shares):
        with self._changed:
            self._shares, self.held = shares, set()
            self._changed.notify_all()

    def Evaluate(self, request, context):
        name = request.line.stations[-1].name
        with self._changed:
            while self._shares and self.answered[name] >= self._shares[name]:
                self.held.add(name)
                self._changed.wait()
        response = self.evaluator.Evaluate(request)
        with self._changed:
            self.answered[name] += 1
        return response


def test_kills_a_pause_and_a_restart_of_the_database(servers, postgres):
    evaluator, url = servers.evaluator(), postgres.new_database()
    with Gate(evaluator.target) as gate:
        first = servers.optimizer([gate], "--lease-seconds", 2, database=url)
        second = servers.optimizer([gate], "--lease-seconds", 2, database=url)

        def submit():
            return [
                client.submit(line, **question, **SEARCH).name for line, question in asked.values()
            ]

        def answers(names):
            return [
                (replace(client.wait(name), session="", seconds=0), list(client.steps(name)))
                for name in names
            ]

        def let_go_on(fifths):
            gate.allow({name: max(count * fifths // 5, 1) for name, count in calls.items()})

        def all_are_mid_way():
            until(lambda: gate.held == set(asked))

        with bufferplan.connect(target_of([first, second])) as client:
            asked = questions(client)
            undisturbed = answers(submit())
            calls, gate.answered = gate.answered, Counter()
            assert second.stop(signal.SIGTERM) == 0

            let_go_on(1)
            names = submit()
            all_are_mid_way()
            evaluator.stop()
            let_go_on(2)
            second.start(wait=False), evaluator.start(), second.wait()

            all_are_mid_way()
            first.process.send_signal(signal.SIGSTOP)
            until(lambda: second.metric("bufferplan_sessions_resumed_total") >= len(asked))
            first.process.send_signal(signal.SIGCONT)
            until(lambda: first.log.read_text().count("session let go") >= len(asked))

            postgres.crash()
            try:
                let_go_on(3)
                until(lambda: second.metric("bufferplan_sessions_waiting"))
            finally:
                postgres.start()

            all_are_mid_way()
            second.stop()
            gate.allow(None)
            assert answers(names) == undisturbed
