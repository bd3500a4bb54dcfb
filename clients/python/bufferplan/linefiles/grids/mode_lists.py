"""A station's `failures` in a document: a list of named modes, or a mapping by name."""

from collections.abc import Iterator, Mapping
from typing import Any

from bufferplan.linefiles.grids.grid import is_blank
from bufferplan.linefiles.remarks import Remarks
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.headers import heading, spaced
from bufferplan_api import limits
from bufferplan_api.line_fields import MODE_FIELDS


def is_key(key: Any) -> bool:
    return folded(spaced(str(key))) in ("failures", "failure modes")


def is_by_name(given: Mapping[Any, Any]) -> bool:
    """Whether the keys are names of modes, and not fields as in {mtbf: {mean: 90}}."""
    return all(
        isinstance(mode, Mapping) and any(map(_is_field, mode)) and not _is_field(name)
        for name, mode in given.items()
    )


def _is_field(key: Any) -> bool:
    found = heading(str(key)[:200])
    return bool(found and found.column.key in MODE_FIELDS)


def items(given: Any, place: str, remarks: Remarks) -> Iterator[dict[Any, Any]]:
    """Each mode's keys, with its name under `failure`."""
    if isinstance(given, Mapping):
        given = [
            {"name": name, **mode} if isinstance(mode, Mapping) else mode
            for name, mode in given.items()
        ]
    if not isinstance(given, list | tuple | None):
        remarks.refuse(place, "expected a list of failure modes, each with a name, mtbf and mttr.")
    elif len(given or ()) > limits.MAX_FAILURE_MODES:
        remarks.refuse(place, f"more than the limit of {limits.MAX_FAILURE_MODES} failure modes.")
    else:
        for number, mode in enumerate(given or (), 1):
            keys = dict(mode) if isinstance(mode, Mapping) else {}
            names = [keys.pop(key) for key in list(keys) if folded(key) in ("name", "failure")]
            if len(names) == 1 and not is_blank(names[0]):
                yield {"failure": names[0], **keys}
            else:
                cause = f"mode {number} has no name. Give each one, with its mtbf and mttr."
                remarks.refuse(place, cause)
