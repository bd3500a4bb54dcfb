"""New failures in the text of a planner's JSON or YAML file. The rest of the text stays."""

import json
import textwrap
from collections.abc import Iterator
from typing import Any

from bufferplan.line import Line
from bufferplan.linefiles.grids import mode_lists
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.headers import heading, spaced
from bufferplan.linefiles.writing import failures, keys
from bufferplan.linefiles.writing.failures import Change
from bufferplan_api.line_fields import FIELDS

_STATIONS = ("stations", "line", "machines", "workstations", "operations")
#: The start and the end of a piece of the text, and what takes its place.
_Edit = tuple[int, int, str]


def edited(text: str, changes: list[Change], line: Line, is_json: bool) -> str:
    if not changes:
        return text
    import yaml

    # JSON is YAML too, except that it may be indented with tabs.
    root = yaml.compose(text.replace("\t", " ") if is_json else text, yaml.BaseLoader)
    stations, edits = _items(_stations(root)), list[_Edit]()
    for change in changes:
        node = stations[change.station.row.number - 1]
        if change.machine:
            [machines] = (value for key, value in node.value if _means(key.value, "machines"))
            node = _items(machines)[change.machine.row.number - 1]
        edits += _edits(text, node, change, _new_keys(change, line), is_json)
    ending = "\r\n" if "\r\n" in text else "\n"
    # Where a station ends with its last machine, the machine's new keys must come first.
    for start, end, new in sorted(edits, key=lambda edit: -edit[0]):
        text = text[:start] + new.replace("\n", ending) + text[end:]
    return text


def _stations(node: Any) -> Any:
    for wanted in _STATIONS if node.id == "mapping" else ():
        for key, value in node.value:
            if folded(spaced(key.value)) == wanted and value.id != "scalar":
                return _stations(value) if wanted == "line" else value
    return node


def _items(node: Any) -> list[Any]:
    """The mappings in a list, in a mapping by name, or in a list of mappings with one name."""
    if node.id == "mapping":
        return [value for _, value in node.value if value.id == "mapping"]
    return [
        each.value[0][1] if len(each.value) == 1 and each.value[0][1].id == "mapping" else each
        for each in node.value
    ]


def _means(key: str, field: str) -> bool:
    found = heading(key[:200])
    return bool(found and found.column.key == field)


def _new_keys(change: Change, line: Line) -> keys.Keys:
    modes = [
        {"name": keys.plain(mode.name)} | _with_units(keys.of_mode(mode), line)
        for mode in change.new.failures
    ]
    own = _with_units(change.own_keys, line)
    return own | {"failures": modes} if modes else own


def _with_units(given: keys.Keys, line: Line) -> keys.Keys:
    """Each time names its unit, since the document may have another."""
    found = {}
    for key, value in given.items():
        unit, seconds = failures.unit_for(key, [value], line)
        if unit and FIELDS[key].kind == "time":
            found[key] = f"{failures.in_unit(value, seconds)} {unit}"
        else:
            found[failures.title_of(key, unit)] = value
    return found


def _edits(text: str, node: Any, change: Change, new: keys.Keys, is_json: bool) -> Iterator[_Edit]:
    titles = [entry.column.title for entry in failures.own_entries(change.record)]
    pairs, is_flow = node.value, bool(node.flow_style)
    is_old = [_is_about_failures(key.value, value, titles) for key, value in pairs]
    ends = [_end(value) if is_flow else _end_of_line(text, _end(value)) for _, value in pairs]
    first_kept = is_old.index(False)
    if new:
        yield ends[-1], ends[-1], _written(text, node, new, is_json)
    yield pairs[0][0].start_mark.index, pairs[first_kept][0].start_mark.index, ""
    for index in range(first_kept + 1, len(pairs)):
        if is_old[index]:
            start = ends[index - 1]
            if not is_flow:  # a comment on a line of its own stays
                start = len(text[: pairs[index][0].start_mark.index].rstrip())
            yield max(start, ends[index - 1]), ends[index], ""


def _is_about_failures(key: str, value: Any, titles: list[str]) -> bool:
    """`titles` are the keys of the old figures, after any key that groups them."""
    if mode_lists.is_key(key) or any(f"{title} ".startswith(f"{key} ") for title in titles):
        return True
    inner = value.value if value.id == "mapping" else []
    inner = [(name.value, each) for name, each in inner if name.value not in ("unit", "units")]
    return bool(inner) and all(_is_about_failures(name, each, titles) for name, each in inner)


def _end(node: Any) -> int:
    """A block's own end would include the comments after it."""
    if node.id == "scalar" or node.flow_style:
        return int(node.end_mark.index)
    return _end(node.value[-1][1] if node.id == "mapping" else node.value[-1])


def _end_of_line(text: str, index: int) -> int:
    return index + len(text[index:].partition("\n")[0].rstrip("\r"))


def _written(text: str, node: Any, new: keys.Keys, is_json: bool) -> str:
    """The new keys, as they follow the mapping's last one, with a line for each mode."""
    first = node.value[0][0].start_mark
    before = text[first.index - first.column : first.index]
    indent = before if before.isspace() else " " * first.column
    pairs = []
    for key, value in new.items():
        if key != "failures":
            pairs.append(_flow({key: value}, is_json)[1:-1])
            continue
        modes = [_flow(mode, is_json) for mode in value]
        if node.flow_style:
            listed = textwrap.indent(",\n".join(modes), f"{indent}  ")
            pairs.append(f"{_flow({key: []}, is_json)[1:-2]}\n{listed}\n{indent}]")
        else:
            pairs.append(f"{key}:" + "".join(f"\n{indent}  - {mode}" for mode in modes))
    separator = f",\n{indent}" if node.flow_style else f"\n{indent}"
    return "".join(separator + pair for pair in pairs)


def _flow(mapping: keys.Keys, is_json: bool) -> str:
    if is_json:
        return json.dumps(mapping, ensure_ascii=False)
    import yaml

    options: Any = {"default_flow_style": True, "sort_keys": False, "allow_unicode": True}
    return str(yaml.safe_dump(mapping, width=2**30, **options)).strip()
