"""Where a production line's buffer slots should go.

    line = bufferplan.read_line("line.csv")
    with bufferplan.connect() as client:
        plan = client.optimize(line, slots=10)

The names listed here are the SDK. The modules behind them are not, and may change.
"""

from bufferplan.async_client import AsyncClient, connect_async
from bufferplan.client import Client, connect
from bufferplan.doubts import Doubt
from bufferplan.errors import (
    AccessDenied,
    BufferplanError,
    InvalidInput,
    LineWarning,
    NotFound,
    Unavailable,
)
from bufferplan.fitting.results import (
    Fit,
    FittedMode,
    FittedStation,
    LoggedReason,
    LoggedStop,
    Range,
    Trust,
)
from bufferplan.line import Crew, Distribution, FailureMode, Line, Machine, Product, Route, Station
from bufferplan.linefiles import read_line, write_line
from bufferplan.results import (
    Baseline,
    Bottleneck,
    BufferUse,
    Contender,
    CrewLoad,
    Details,
    Difference,
    Estimate,
    Evaluation,
    FailureTime,
    FrontierPoint,
    Improvement,
    MachineTime,
    Payback,
    Plan,
    RouteFlow,
    RunSettings,
    Session,
    SessionEnded,
    StationTime,
    Step,
)
from bufferplan_api import __version__
from bufferplan_channels import Credentials

__all__ = [
    "AccessDenied",
    "AsyncClient",
    "Baseline",
    "Bottleneck",
    "BufferUse",
    "BufferplanError",
    "Client",
    "Contender",
    "Credentials",
    "Crew",
    "CrewLoad",
    "Details",
    "Difference",
    "Distribution",
    "Doubt",
    "Estimate",
    "Evaluation",
    "FailureMode",
    "FailureTime",
    "Fit",
    "FittedMode",
    "FittedStation",
    "FrontierPoint",
    "Improvement",
    "InvalidInput",
    "Line",
    "LineWarning",
    "LoggedReason",
    "LoggedStop",
    "Machine",
    "MachineTime",
    "NotFound",
    "Payback",
    "Plan",
    "Product",
    "Range",
    "Route",
    "RouteFlow",
    "RunSettings",
    "Session",
    "SessionEnded",
    "Station",
    "StationTime",
    "Step",
    "Trust",
    "Unavailable",
    "__version__",
    "connect",
    "connect_async",
    "read_line",
    "write_line",
]
