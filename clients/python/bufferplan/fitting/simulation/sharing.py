"""Finds how the parts were shared among lanes, and among a station's unlike machines.

The shares set the operating times, and so the MTBFs. The MTBFs in turn set the shares, but less
than in proportion. So a few rounds make the two agree.
"""

from collections.abc import Callable, Mapping
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.fitting.simulation.fitted_line import FittedLine, Services
from bufferplan.line import Line
from bufferplan.linefiles.remarks import Remarks
from bufferplan.rpc.encode import line_message
from bufferplan_theory.admission import line_violations
from bufferplan_theory.facts import LineFacts

_ROUNDS = 6
_CLOSE = 0.005
_REPLICATIONS = 4
#: An owner with stops has worked. It is given at least this much of its share by capacity.
_LEAST_SHARE = 0.02
_UNUSED = (
    "has stops in the log, but gets almost no parts in the simulation, so its MTBF is far too "
    "short. Check the cycle times and the buffers, or give each route the share that it really has."
)


def share_by_capacity(model: FittedLine, produced: float) -> None:
    """Set `model.work` as `check` would, which needs no buffers."""
    _settle(model, produced, lambda line: model.work_in(LineFacts.of(line_message(line))))


def share_by_simulation(
    client: Services, model: FittedLine, produced: float, run: Mapping[str, Any], remarks: Remarks
) -> None:
    """Set `model.work` to what the fitted line does with today's buffers."""
    least = [_LEAST_SHARE * work for work in model.work]

    def simulated(line: Line) -> list[float]:
        return list(map(max, least, _simulated_work(client, model, line, run)))

    _settle(model, produced, simulated)
    for owner in sorted({mode.sample.owner for mode in model.modes}):
        if model.work[owner] <= least[owner]:
            name = model.owners[owner].name
            if line_violations(line_message(model.line(produced))):
                raise InvalidInput((name, _UNUSED))
            remarks.warn(name, _UNUSED)


def _settle(model: FittedLine, produced: float, work_in: Callable[[Line], list[float]]) -> None:
    for _ in range(_ROUNDS):
        line = model.with_planned_stops(produced)
        if line_violations(line_message(line)):  # the count is absurd, as check_produced will say
            return
        before, model.work = model.work, work_in(line)
        if all(abs(new / old - 1) < _CLOSE for old, new in zip(before, model.work, strict=True)):
            return


def _simulated_work(
    client: Services, model: FittedLine, line: Line, run: Mapping[str, Any]
) -> list[float]:
    settings = {**run, "replications": _REPLICATIONS, "precision": None, "control_variates": False}
    [result] = client.evaluate_batch(
        line, [line.buffers], details=True, bottlenecks=False, **settings
    )
    assert result.details
    found = []
    for owner in model.owners:
        own, time = owner.facts(model.facts), result.details.stations[owner.station]
        working = time.working if owner.machine is None else time.machines[owner.machine].working
        share = working * own.work / (own.work + own.manual_time)
        found.append(share * own.machines * 3600 / result.throughput.mean)
    return found
