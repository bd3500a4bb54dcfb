"""The benchmark's plain line on Cimba, which compiles a model in Python for an engine in C.

Import this before numba compiles anything in the process, or Cimba's methods fail to compile.
"""

from collections.abc import Callable

import cimba


class _Machine(cimba.Model):
    """Exponential times, with a mean of 1 for a cycle, and failures on the operating clock."""

    mtbf: cimba.Param[float]
    mttr: cimba.Param[float]
    is_first: cimba.Param[bool]
    parts: cimba.Param[int]  # at the last station, where the run ends; otherwise 0
    before: cimba.Ref["_Machine"]
    after: cimba.Store[int]
    throughput: cimba.Output[float]

    @cimba.process
    def run(self) -> None:
        life, finished = cimba.random.exponential(self.mtbf), 0
        while True:
            if not self.is_first:
                self.before.after.get()
            work = cimba.random.exponential(1.0)
            life -= work
            while life < 0:
                work += cimba.random.exponential(self.mttr)
                life += cimba.random.exponential(self.mtbf)
            cimba.hold(work)
            finished += 1
            if not self.parts:
                self.after.put(finished)
            elif finished == self.parts:
                self.throughput = finished / cimba.now()
                cimba.end_trial()


class _Line(cimba.Model):
    machines: list[_Machine]


def compiled_cimba(
    stations: int, slots: int, parts: int, *, mtbf: float, mttr: float
) -> Callable[[], float]:
    """A function that makes one run and returns its throughput. It has been compiled by then."""
    line, machines = _Line(), [_Machine() for _ in range(stations)]
    for index, machine in enumerate(machines):
        machine.mtbf, machine.mttr = float(mtbf), float(mttr)
        machine.is_first, machine.before = index == 0, machines[index - 1]
        machine.parts = parts if index == stations - 1 else 0
        machine.after = cimba.Store(capacity=slots)
    line.machines = machines
    experiment = cimba.Experiment(line, seed=1)

    def run() -> float:
        results = experiment.run(workers=1, on_failure="raise")
        return float(results[machines[-1]].throughput.values.item())

    run()
    return run
