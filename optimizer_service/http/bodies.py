"""From a JSON body to its message. Its size is judged before anything is built from it."""

import json
import threading
from contextlib import nullcontext
from functools import cache
from typing import Any

from google.protobuf import json_format, message_factory

from bufferplan_api import limits, wire
from bufferplan_api.errors import ApiError, invalid, quoted

_ONE_AT_A_TIME = threading.Lock()  # a large body takes many times its size while it is parsed
_LONGEST_VALUE = 2**16  # characters; only a field of bytes has more
_MOST_UNICODE = 2**24  # bytes: one character beyond ASCII can make Python keep four for each


def parse(body: bytearray, descriptor: Any) -> Any:
    """The message, or INVALID_ARGUMENT. It empties the body."""
    is_large = len(body) > wire.SMALL_BYTES
    if is_large:
        _check_size(body)
    message = message_factory.GetMessageClass(descriptor)()
    with _ONE_AT_A_TIME if is_large else nullcontext():
        try:
            fields = json.loads(body, object_pairs_hook=_without_repeats)
            body.clear()
            _check_shape(fields, descriptor, "", is_large)
            return json_format.ParseDict(fields, message)
        except ApiError as error:
            refusal = ApiError(error.code, error.message, error.violations)
        except Exception as error:  # both parsers raise errors of many kinds on malformed input
            cause = " ".join(str(error)[:2_000].split())[:500]
            refusal = invalid("request", f"not a valid {descriptor.name}: {cause}")
        fields = None  # or the traceback would keep them while the next body is parsed
    raise refusal


def _check_size(body: bytearray) -> None:
    values = body.count(b",") + 4 * (body.count(b"{") + body.count(b"[")) + 2 * body.count(b'"')
    if values > limits.MAX_JSON_VALUES:
        raise invalid(
            "body",
            f"more than {limits.MAX_JSON_VALUES:,} values, where a string, a key, an object or a "
            "list counts as five. Send fewer allocations at a time.",
        )
    if len(body) > _MOST_UNICODE and not body.isascii():
        raise invalid("body", "larger than 16 MiB, and not ASCII. Write other characters as \\u.")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise ValueError("an object gives one key twice.")
    return fields


def _check_shape(value: Any, message: Any, path: str, is_large: bool) -> None:
    """Refuse what protobuf's parser would quietly misread: [] for a message, true for 1.0.

    In a large body, also refuse what it would take long to parse.
    """
    if not isinstance(value, dict):
        raise invalid(path or "request", "must be a JSON object.")
    known, seen = _fields_by_key(message), set()
    for key, given in value.items():
        if key not in known:
            names = ", ".join(field.json_name for field in message.fields)
            cause = f"not a valid {message.name}: it has no field {quoted(key)}, only {names}."
            raise invalid(path or "request", cause)
        field = known[key]
        place = f"{path}.{field.name}".lstrip(".")
        if field.name in seen:
            raise invalid(place, "given twice.")
        seen.add(field.name)
        if given is not None:
            _check_field(given, field, place, is_large)


def _check_field(given: Any, field: Any, place: str, is_large: bool) -> None:
    nested, is_list = field.message_type, field.default_value == []
    is_map = nested and nested.GetOptions().map_entry
    items: Any = [given]
    if is_list and isinstance(given, dict if is_map else list):
        if is_large and len(given) > wire.most_entries(field):
            raise wire.too_long(place, field)
        items = list(given.values()) if isinstance(given, dict) else given
    if nested and nested.file.package == field.file.package and not is_map:
        for index, item in enumerate(items):
            _check_shape(item, nested, f"{place}[{index}]" if items is given else place, is_large)
        return
    kinds = set(map(type, items))
    if bool in kinds and field.type != field.TYPE_BOOL:
        raise invalid(place, "cannot be true or false.")
    if float in kinds and field.enum_type:
        raise invalid(place, "must be the name of one of its values.")
    if is_large and kinds & {list, dict}:
        raise invalid(place, "cannot be an object or a list.")
    is_text = is_large and str in kinds and field.type != field.TYPE_BYTES
    if is_text and any(isinstance(item, str) and len(item) > _LONGEST_VALUE for item in items):
        raise invalid(place, "far too long.")


@cache
def _fields_by_key(message: Any) -> dict[str, Any]:
    return {key: field for field in message.fields for key in (field.name, field.json_name)}
