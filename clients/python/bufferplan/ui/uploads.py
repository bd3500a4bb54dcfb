"""Reads and writes line files that are sent as messages. None of them touches the disk."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from bufferplan.errors import InvalidInput
from bufferplan.formatting import printable
from bufferplan.line import Line, buffer_places
from bufferplan.linefiles.grids import within_limit
from bufferplan.linefiles.grids.grid import MAX_COLUMNS
from bufferplan.linefiles.reading import Choices, Reading, read_content
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.writing import own_file, plain
from bufferplan.linefiles.writing.failures import failing_like
from bufferplan.rpc import decode
from bufferplan.rpc.encode import doubt_messages, line_message
from bufferplan.summaries.assumptions import Inspection
from bufferplan_api import limits
from bufferplan_api.errors import invalid, refuse
from bufferplan_api.line_fields import FIELDS
from bufferplan_api.v1 import files_pb2 as pb
from bufferplan_theory.admission import line_violations

_LONGEST_NAME = 255
_TIMES = ["s", "min", "h"]
_UNITS = {
    "time": _TIMES,
    "times": _TIMES,
    "product times": _TIMES,
    "pair times": _TIMES,
    "rate": [f"1/{unit}" for unit in _TIMES],
    "share": ["%"],
}
_KNOWN_COLUMNS = [
    pb.KnownColumn(name=f.name, description=f.help.replace("`", ""), units=_UNITS.get(f.kind))
    for f in FIELDS.values()
]


def read(request: pb.ReadLineFileRequest) -> pb.ReadLineFileResponse:
    response, remarks = pb.ReadLineFileResponse(known_columns=_KNOWN_COLUMNS), Remarks()
    units, implausible = {}, []
    try:
        reading, line = _reading(request, "", remarks)
    except InvalidInput as error:
        response.problems.extend(printable(str(InvalidInput(each))) for each in error.problems)
        doubts = error.doubts
    else:
        units, implausible = reading.units, list(reading.implausible)
        doubts = tuple(line.doubts)
        response.line.CopyFrom(line_message(line))
        response.remarks.extend(map(printable, _remarks(reading, line)))
    response.warnings.extend(map(printable, dict.fromkeys([*remarks.warnings, *implausible])))
    response.doubts.extend(doubt_messages(doubts))
    for doubt in response.doubts:
        if doubt.id in remarks.warned:
            response.doubt_warnings[doubt.id] = printable(remarks.warned[doubt.id])
    response.sheets.extend(map(printable, remarks.sheets))
    response.sheet = printable(remarks.sheet)
    for header, key, unit, cells in remarks.columns:
        response.columns.add(
            header=printable(header),
            read_as=printable(key),
            unit=units.get(key) or unit,
            cells=cells,
        )
    return response


def write(request: pb.WriteLineFileRequest) -> pb.WriteLineFileResponse:
    refuse(line_violations(request.line))
    line, losses = decode.line(request.line), list[str]()
    path = _path(request.name, "name") if request.name else None
    if request.HasField("like"):
        reading, original = _reading(request.like, "like.", Remarks())
        path = path or _name_of_copy(reading)
        content, losses = own_file.content_like(reading, _as_read(line, original), path)
    else:
        path = path or Path("line.xlsx")
        content = plain.line_content(line, path)
    return pb.WriteLineFileResponse(file=pb.File(name=path.name, content=content), warnings=losses)


def _reading(
    request: pb.ReadLineFileRequest, prefix: str, remarks: Remarks
) -> tuple[Reading, Line]:
    path, given = _path(request.file.name, f"{prefix}file.name"), request.choices
    if len(given.columns) > MAX_COLUMNS:
        raise invalid(f"{prefix}choices.columns", f"more than the limit of {MAX_COLUMNS}.")
    choices = Choices(
        given.sheet or None,
        dict(given.columns),
        given.encoding or None,
        given.decimal or None,
        answers=_answers(given.answers, f"{prefix}choices.answers"),
        saved_answers=_answers(given.saved_answers, f"{prefix}choices.saved_answers"),
        strict=given.strict,
    )
    reading = read_content(within_limit(request.file.content, path), path, choices, remarks)
    return reading, reading.changed(blocking=given.blocking) if given.blocking else reading.line


def _answers(given: Mapping[str, str], field: str) -> dict[str, str]:
    if len(given) > limits.MAX_ANSWERS:
        raise invalid(field, f"more than the limit of {limits.MAX_ANSWERS:,}.")
    if any(len(text) > limits.MAX_DOUBT_LENGTH for pair in given.items() for text in pair):
        cause = f"an id or a choice is longer than {limits.MAX_DOUBT_LENGTH:,} characters."
        raise invalid(field, cause)
    return dict(sorted(given.items()))


def _path(name: str, field: str) -> Path:
    if not 0 < len(name) <= _LONGEST_NAME or name in (".", "..") or {"/", "\\"} & set(name):
        cause = f"must be a file's name of 1 to {_LONGEST_NAME} characters, with no directory."
        raise invalid(field, cause)
    return Path(printable(name))


def _name_of_copy(reading: Reading) -> Path:
    source = Path(reading.book.source)
    ending = source.suffix if own_file.has_same_form(reading, source) else ".xlsx"
    return Path(f"{source.stem}-plan{ending}")


def _as_read(line: Line, own: Line) -> Line:
    """The line as it was read, with this one's buffers and failures, if nothing else differs.

    A line that has been through a message is not equal to the reader's in every detail.
    """
    if len(line.stations) != len(own.stations) or buffer_places(line) != buffer_places(own):
        return line
    sent = decode.line(line_message(own)).stations
    stations = [
        read if failing_like(old, new) == old else failing_like(read, new)
        for read, old, new in zip(own.stations, sent, line.stations, strict=True)
    ]
    own = replace(own, stations=stations)
    own = own if line.buffers is None else own.with_buffers(line.buffers)
    return own if decode.line(line_message(own)) == line else line


def _remarks(reading: Reading, line: Line) -> list[str]:
    inspection = Inspection(line)
    return [f"Read {reading.summary}.", *inspection.structure(), inspection.upper_bound()]
