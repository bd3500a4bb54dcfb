"""FileService: the SDK's reader, writer, reports, drawings and summaries, for callers over HTTP."""

import asyncio
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from bufferplan.async_client import AsyncClient
from bufferplan.client import Client
from bufferplan.errors import AccessDenied, BufferplanError, InvalidInput, NotFound, Unavailable
from bufferplan.line import Line
from bufferplan.linefiles.writing.template import example_path
from bufferplan.reports import drawing
from bufferplan.results import Plan
from bufferplan.rpc import decode
from bufferplan.ui import summarizing, uploads
from bufferplan_api.errors import ApiError, Violation, invalid, refuse
from bufferplan_api.v1 import files_pb2 as pb
from bufferplan_api.v1 import line_pb2
from bufferplan_api.validation import doubts_violations
from bufferplan_theory.admission import line_violations
from bufferplan_theory.facts import LineFacts

_T = TypeVar("_T")
# These limits are for the whole process, which has one FileService for each kind of token.
_CALLS = threading.BoundedSemaphore(16)
_THREAD = ThreadPoolExecutor(1, "files")  # a workbook takes far more memory than its size
_WIDTHS = range(2, 41)
EXAMPLES = {
    "gearbox": "Seven machines in a row, most of which break down. Start here.",
    "gearbox-costs": "The same line, with what a slot costs in each place.",
    "assembly": "Ten stations with parallel machines and scrap.",
    "pumps": "Two branches that join, with an oven, a conveyor, pallets and two products.",
    "seong-09": "Four stations from the literature, with no units and no buffers yet.",
}


class FileService:
    def __init__(self, client: Client, given: pb.ReadLineFileRequest | None = None) -> None:
        self._client, self._given = AsyncClient(client), given

    async def ReadLineFile(self, request: pb.ReadLineFileRequest) -> pb.ReadLineFileResponse:
        return await self._one_at_a_time(uploads.read, request)

    async def WriteLineFile(self, request: pb.WriteLineFileRequest) -> pb.WriteLineFileResponse:
        return await self._one_at_a_time(uploads.write, request)

    async def WriteReport(self, request: pb.WriteReportRequest) -> pb.WriteReportResponse:
        with self._admitted(), tempfile.TemporaryDirectory(prefix="bufferplan-") as directory:
            path = Path(directory, "report.html")
            await self._client.write_report(path, await self._subject(request))
            return pb.WriteReportResponse(file=pb.File(name=path.name, content=path.read_bytes()))

    async def Summarize(self, request: pb.SummarizeRequest) -> pb.SummarizeResponse:
        if not request.session:
            return await asyncio.to_thread(summarizing.of_evaluations, request)
        if len(request.ListFields()) > 1:
            raise invalid("session", "give either a session or evaluations, not both.")
        with self._admitted():
            return await asyncio.to_thread(summarizing.of_plan, await self._plan(request.session))

    async def DrawLine(self, request: pb.DrawLineRequest) -> pb.Drawing:
        width = request.width if request.HasField("width") else drawing.PAGE_WIDTH
        if width not in _WIDTHS:
            raise invalid("width", f"must be {_WIDTHS[0]} to {_WIDTHS[-1]}, not {width}.")
        with self._admitted():
            await asyncio.to_thread(_valid, request.line, "line")
            return await asyncio.to_thread(lambda: drawing.draw(LineFacts.of(request.line), width))

    async def ListExamples(self, request: pb.ListExamplesRequest) -> pb.ListExamplesResponse:
        response = pb.ListExamplesResponse()
        if self._given:
            response.given.CopyFrom(self._given.file)
            response.given_choices.CopyFrom(self._given.choices)
        for name, description in EXAMPLES.items():
            path = example_path(name)
            file = pb.File(name=path.name, content=path.read_bytes())
            response.examples.add(file=file, description=description)
        return response

    async def _subject(self, request: pb.WriteReportRequest) -> Any:
        refuse(doubts_violations(request.doubts, "doubts"))
        doubts = decode.doubts(request.doubts)
        if request.session:
            if any(field.name not in ("session", "doubts") for field, _ in request.ListFields()):
                raise invalid("session", "give either a session or a line, not both.")
            plan = await self._plan(request.session)
            return replace(plan, line=replace(plan.line, doubts=doubts)) if doubts else plan
        line = replace(await asyncio.to_thread(_valid, request.line, "line"), doubts=doubts)
        slots = request.allocation.slots if request.HasField("allocation") else None
        if not request.HasField("against"):
            return [await self._client.evaluate(line, slots)]
        other = await asyncio.to_thread(_valid, request.against, "against")
        return await self._client.evaluate_against(line, other, slots)

    async def _plan(self, name: str) -> Plan:
        session = await self._client.get(name)
        if session.plan is None:
            cause = f"{session.name} has no result to report: its state is {session.state}."
            raise ApiError("FAILED_PRECONDITION", cause)
        return session.plan

    async def _one_at_a_time(self, function: Callable[[Any], _T], request: Any) -> _T:
        with self._admitted():
            return await asyncio.wrap_future(_THREAD.submit(function, request))

    @contextmanager
    def _admitted(self) -> Iterator[None]:
        """Counts a call, and turns the SDK's errors into the API's."""
        if not _CALLS.acquire(blocking=False):
            raise ApiError("RESOURCE_EXHAUSTED", "Too many files are under way. Try again.")
        try:
            yield
        except InvalidInput as error:
            violations = [Violation(*problem) for problem in error.problems]
            raise ApiError("INVALID_ARGUMENT", str(error), violations) from None
        except BufferplanError as error:
            codes = {NotFound: "NOT_FOUND", AccessDenied: "PERMISSION_DENIED"}
            code = "UNAVAILABLE" if isinstance(error, Unavailable) else "FAILED_PRECONDITION"
            raise ApiError(codes.get(type(error), code), str(error)) from None
        finally:
            _CALLS.release()


def _valid(line: line_pb2.Line, field: str) -> Line:
    found = line_violations(line)
    refuse(Violation(field + each.field.removeprefix("line"), each.description) for each in found)
    return decode.line(line)
