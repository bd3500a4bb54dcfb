"""The descriptions of the fields agree with the proto and the SDK, and all else follows them."""

import dataclasses

import pytest

from bufferplan import Line, Product, Station, read_line, write_line
from bufferplan.linefiles.words.vocabulary import Vocabulary
from bufferplan.rpc import decode, encode
from bufferplan_api import validation
from bufferplan_api.line_fields import (
    FIELDS,
    LINE_FIELDS,
    MODE_FIELDS,
    PLAIN_FIELDS,
    ROUTE_FIELDS,
    STATION_FIELDS,
    TIMES,
    UNLIKE_FIELDS,
)
from bufferplan_api.network_fields import OPEN_TO, SHARE, TO
from bufferplan_api.v1 import line_pb2

LIMITED = [field for field in PLAIN_FIELDS if field.limits]


def paths(message, *omitted):
    for field in (field for field in message.fields if field.name not in omitted):
        is_nested = field.message_type and not field.message_type.GetOptions().map_entry
        inner = paths(field.message_type) if is_nested and field.name != "changeovers" else [""]
        yield from (f"{field.name}.{path}".rstrip(".") for path in inner)


def stored(keys, prefix=""):
    return [prefix + FIELDS[key].path for key in keys if not FIELDS[key].restates]


def test_every_field_of_the_proto_is_described_once():
    modes = stored(MODE_FIELDS, "failures.")
    station = stored(field.name for field in STATION_FIELDS) + modes
    assert sorted(station) == sorted(paths(line_pb2.Station.DESCRIPTOR, "routes", "machine_list"))
    machine = stored({"station", "failure", *UNLIKE_FIELDS}) + modes
    assert sorted(machine) == sorted(paths(line_pb2.Machine.DESCRIPTOR))
    route = [TO.path, SHARE.path, OPEN_TO.path, *ROUTE_FIELDS]
    assert sorted(route) == sorted(paths(line_pb2.Route.DESCRIPTOR))


def test_the_sdk_has_each_field_with_its_default():
    def defaults(kind, *omitted):
        given = {f.name: f.default for f in dataclasses.fields(kind) if f.name not in omitted}
        return {
            name: None if each in ((), dataclasses.MISSING) else each
            for name, each in given.items()
        }

    times = [time.mean for time in TIMES]
    assert defaults(Station, "name", "failures", "changeovers", *times) == {
        f.name: f.default for f in PLAIN_FIELDS
    }
    assert defaults(Line, "stations", "time_unit", "currency", "doubts") == {
        f.name: f.default for f in LINE_FIELDS
    }


def test_every_header_means_its_own_field():
    for field in FIELDS.values():
        headers = f"{field.name},{field.headers},{field.comma_headers},{field.fallback_headers}"
        for header in filter(str.strip, headers.split(",")):
            assert Vocabulary({}).column(header).key == field.name


def line_with(field, value):
    value = {"Big": value} if field.kind == "product times" else value
    stations = [Station("A", 1.0, **{field.name: value}), Station("B", 1.0)]
    return Line(stations, time_unit="second", products=[Product("Big", 5), Product("Small", 9)])


@pytest.mark.parametrize("field", LIMITED, ids=lambda field: field.name)
def test_a_field_survives_the_wire_and_a_file(tmp_path, field):
    line = line_with(field, 0.25 if field.kind == "share" else 7)
    write_line(line, tmp_path / "line.csv")
    assert decode.line(encode.line_message(line)) == read_line(tmp_path / "line.csv") == line


@pytest.mark.parametrize("field", LIMITED, ids=lambda field: field.name)
def test_a_field_is_held_to_its_limits(field):
    for value in (field.limits[0] - 1, field.limits[1] * 2):
        [violation] = validation.line_violations(encode.line_message(line_with(field, value)))
        assert violation.field == f"line.stations[0].{field.name}"
