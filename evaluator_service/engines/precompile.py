"""Compiles every engine before the first request. Building the container image runs this."""

import numpy as np

from bufferplan_api.v1 import line_pb2
from bufferplan_theory.run_length import Run
from evaluator_service.engines.compiler.lanes import LANES
from evaluator_service.engines.events import loop, simpy_reference
from evaluator_service.engines.recursion import extended, plain
from evaluator_service.engines.recursion.extended import gradient as extended_gradient
from evaluator_service.engines.recursion.extended import nonserial, serial, stops
from evaluator_service.engines.recursion.plain import gradient as plain_gradient
from evaluator_service.engines.sampling import control_variates
from evaluator_service.engines.sampling.cache import SampleCache
from evaluator_service.engines.sampling.model import Model


def precompile() -> None:
    """Run each engine once, which compiles it or loads it from the disk."""
    time = line_pb2.Distribution(mean=1)
    station = line_pb2.Station(processing=time, uptime=time, repair=time)
    model = Model.of(line_pb2.Line(stations=[station, station]))
    run, slots = Run(replications=2, parts=2, warmup=1, seed=0), np.zeros((1, 1), np.int64)
    list(plain.snapshots(model, 0, 0, slots, [1], SampleCache(0)))
    for recursion in (plain_gradient, extended_gradient):
        list(recursion.differentiate(model, run, 0, slots[0], np.zeros(1)))
    for routine in (
        *serial.SWEEPS.values(),
        *nonserial.SWEEPS.values(),
        stops.after_idling,
        stops.interrupted,
        stops.drawn,
    ):
        assert routine.address
    list(extended.observe(model, 0, 0, slots[0], [0, 1], np.ones((2, LANES))))
    control_variates.corrections(model, run, 0, np.ones((1, 1, LANES)))
    for engine in (loop, simpy_reference):
        simulation = engine.Simulation(model, [0], 0, 0)
        simulation.advance(1)
        simulation.totals()


if __name__ == "__main__":
    precompile()
