"""Compiles every engine ahead of the first request. An image's build runs this module."""

import numpy as np

from bufferplan_api.v1 import line_pb2
from bufferplan_theory.run_length import Run
from evaluator_service.engines.events import loop, simpy_reference
from evaluator_service.engines.recursion import plain, plain_gradient
from evaluator_service.engines.sampling.cache import SampleCache
from evaluator_service.engines.sampling.laws import Model


def warm_up() -> None:
    """Run each engine once, which compiles it or loads it from the disk."""
    station = line_pb2.Station(processing=line_pb2.Distribution(mean=1))
    model = Model.of(line_pb2.Line(stations=[station, station]))
    run, slots = Run(replications=2, parts=2, warmup=1, seed=0), np.zeros((1, 1), np.int64)
    list(plain.measure(model, run, 0, slots, SampleCache(0)))
    list(plain_gradient.differentiate(model, run, 0, slots[0], np.zeros(1)))
    for engine in (loop, simpy_reference):
        simulation = engine.Simulation(model, [0], 0, 0)
        simulation.advance(1)
        simulation.totals()


if __name__ == "__main__":
    warm_up()
