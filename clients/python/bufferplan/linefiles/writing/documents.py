"""A line as JSON or YAML, and a planner's own document with new buffers."""

import json
import re
from typing import Any

from bufferplan.line import Line, Machine, Station, machines_in, routes_in
from bufferplan.linefiles.reading import Reading
from bufferplan.linefiles.writing import keys

ENDINGS = (".json", ".yaml", ".yml")


def content(line: Line, ending: str) -> bytes:
    top = {"time_unit": keys.UNITS.get(line.time_unit or ""), "currency": line.currency}
    top = {key: value for key, value in top.items() if value} | keys.of_line(line)
    document: dict[str, Any] = dict(top)
    for key, count in (("products", "lot"), ("crews", "size")):
        if key in document:  # as a list, whose order no program changes
            document[key] = [{"name": name, count: each} for name, each in document[key].items()]
    stations = [_station(station, line) for station in line.stations]
    if ending != ".json":
        import yaml

        document["stations"] = stations
        return yaml.safe_dump(document, sort_keys=False, allow_unicode=True).encode()
    settings = "".join(f"  {_json(key)}: {_json(value)},\n" for key, value in document.items())
    rows = ",\n".join(f"    {_json(station)}" for station in stations)
    return f'{{\n{settings}  "stations": [\n{rows}\n  ]\n}}\n'.encode()


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _station(station: Station, line: Line) -> keys.Keys:
    found = keys.of_station(station, line) | _failures(station)
    if machines := machines_in(station):
        found["machines"] = [
            {"name": keys.plain(each.name)} | keys.of_machine(each) | _failures(each)
            for each in machines
        ]
    if routes := routes_in(station):
        found["next"] = [keys.of_route(route, line) for route in routes]
    return found


def _failures(owner: Station | Machine) -> keys.Keys:
    modes = [{"name": keys.plain(mode.name)} | keys.of_mode(mode) for mode in owner.failures]
    return {"failures": modes} if modes else {}


def edited(reading: Reading, slots: tuple[int, ...]) -> str | None:
    """The document's own text with these buffers, if it has a key and a number for each."""
    owners = [owner for _, owner in reading.table.buffers]
    titles = {each.entries["buffer"].column.title for each in owners if each.has("buffer")}
    key = "|".join(map(re.escape, sorted(titles)))
    text = reading.book.text
    # A comment is matched too, so that the keys within it are passed over.
    pattern = rf"""(?<!\S)#.*|(?:^|(?<=[{{,\s]))["']?(?:{key})["']?\s*:\s*["']?(\d+)"""
    spans = [match.span(1) for match in re.finditer(pattern, text) if match[1]]
    if not spans and (listed := re.search(r"""buffers["']?\s*:\s*\[([\d\s,]*)\]""", text)):
        spans = [match.span() for match in re.compile(r"\d+").finditer(text, *listed.span(1))]
    if len(spans) != len(slots):
        return None
    for (start, end), size in reversed(list(zip(spans, slots, strict=True))):
        text = f"{text[:start]}{size}{text[end:]}"
    return text
