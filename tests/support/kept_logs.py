"""Two machines' true histories, from which tests write logs in many layouts."""

import random
from datetime import datetime, timedelta
from typing import NamedTuple

MONDAY = datetime(2026, 4, 13)  # no date from here on can be read with day and month swapped
MACHINES = ("Saw", "Mill")


class Spell(NamedTuple):
    machine: str
    start: datetime
    end: datetime
    kind: str  # run, or one of those asked for

    @property
    def seconds(self):
        return (self.end - self.start).seconds + 86_400 * (self.end - self.start).days


def history(seed, days=4, step=1, **means):
    """Running, with stops in between. `means` has each other kind's mean length, in seconds."""
    rng, means, found = random.Random(seed), {"jam": 200, "belt": 400} | means, []
    last = MONDAY + timedelta(days)
    for machine in MACHINES:
        now, kind = MONDAY, "run"
        while now < last:
            mean = 4_000 if kind == "run" else means[kind]
            end = now + timedelta(0, step * (1 + round(rng.expovariate(1 / mean) / step)))
            if kind == "run":
                end += timedelta(0, 120)
            if end >= last:
                end, kind = last, "run"
            found.append(Spell(machine, now, end, kind))
            now, kind = end, rng.choice(list(means)) if kind == "run" else "run"
    return sorted(found, key=lambda each: each.start)


def period(days=4):
    return {"since": MONDAY, "until": MONDAY + timedelta(days), "hours": "always"}


def truth(spells, up=("run",)):
    """Each machine's failures, MTTR and MTBF."""
    found = {}
    for machine in MACHINES:
        own = [each for each in spells if each.machine == machine]
        down = [each.seconds for each in own if each.kind in ("jam", "belt")]
        running = sum(each.seconds for each in own if each.kind in up)
        found[machine] = len(down), sum(down) / len(down), running / len(down)
    return found


def figures(fit):
    return {s.name: (s.stops, s.mttr.mean, s.mtbf.mean) for s in fit.stations if s.stops}
