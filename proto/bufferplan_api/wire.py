"""From a request's bytes to its message. What is too large or not known is refused on the way.

Two bytes can stand for an object of hundreds, so a large request is measured before it is parsed.
"""

from functools import cache
from typing import Any, NamedTuple

from google.protobuf import message_factory
from google.protobuf.message import DecodeError

from bufferplan_api import limits
from bufferplan_api.errors import ApiError, invalid

#: A request up to this size is cheap to parse, whatever it holds.
SMALL_BYTES = 2**17
#: How the refusal of an unknown field begins.
NOT_KNOWN = "not known to this server"

_VARINT, _DOUBLE, _DELIMITED, _SINGLE = 0, 1, 2, 5
_CONTINUING = bytes(range(128, 256))  # the bytes of a varint before its last
_LONGEST = {
    "stations": limits.MAX_STATIONS,
    "products": limits.MAX_PRODUCTS,
    "cycle_times": limits.MAX_PRODUCTS,
    "failures": limits.MAX_FAILURE_MODES,
    "labels": limits.MAX_LABELS,
    "doubts": limits.MAX_DOUBTS,
    "routes": limits.MAX_ROUTES,
    "machine_list": limits.MAX_UNLIKE_MACHINES,
    "changeovers": limits.MAX_PRODUCTS**2,
    "crews": limits.MAX_CREWS,
    "slots": limits.MAX_LINE_ROUTES,
    "fractions": limits.MAX_STATIONS - 1,
}


def most_entries(field: Any) -> int:
    """How long a list or a map can be in any valid request."""
    return _LONGEST.get(field.name, limits.MAX_BATCH if field.message_type else limits.MAX_SAMPLES)


def too_long(path: str, field: Any) -> ApiError:
    return invalid(path, f"too many entries: the limit is {most_entries(field):,}.")


def parse(content: bytes, descriptor: Any) -> Any:
    """The message, or INVALID_ARGUMENT."""
    kind = message_factory.GetMessageClass(descriptor)
    try:
        if len(content) > SMALL_BYTES:
            _Scan(content).message(descriptor, 0, len(content), "")
        message = kind.FromString(content)
        if discard_unknown(message):
            _Scan(content).message(descriptor, 0, len(content), "")  # for the place
            raise invalid("request", f"{NOT_KNOWN}: it has a field of another kind or release.")
    except (DecodeError, IndexError):
        raise invalid("request", f"not a valid {descriptor.name}.") from None
    return message


def discard_unknown(message: Any) -> bool:
    """Drop the fields that this release does not know, and say whether there were any."""
    size = message.ByteSize()
    message.DiscardUnknownFields()
    return bool(message.ByteSize() != size)


class _Field(NamedTuple):
    descriptor: Any
    most: int  # entries, or 0 if it is no list
    nested: Any  # the message to look into


@cache
def _fields(message: Any) -> dict[int, _Field]:
    return {
        field.number: _Field(
            field,
            most_entries(field) if field.default_value == [] else 0,
            None if (nested := field.message_type) and nested.GetOptions().map_entry else nested,
        )
        for field in message.fields
    }


class _Scan:
    """Goes through the wire format, building nothing, and stops at the first problem."""

    def __init__(self, content: bytes) -> None:
        self._content, self._fields_left = content, limits.MAX_REQUEST_FIELDS

    def message(self, descriptor: Any, at: int, end: int, path: str) -> None:
        content, known, counts = self._content, _fields(descriptor), dict[int, int]()
        while at < end:
            self._fields_left -= 1
            if self._fields_left < 0:
                raise invalid("request", f"more than {limits.MAX_REQUEST_FIELDS:,} fields.")
            tag, at = (content[at], at + 1) if content[at] < 128 else self._varint(at)
            number, form = tag >> 3, tag & 7
            start, at = self._value(form, at)
            if at > end or not number:
                raise DecodeError
            if number not in known:
                raise invalid(
                    path[:-1] or "request",
                    f"{NOT_KNOWN}: field {number} of {descriptor.name}. If a later release has "
                    "it, upgrade the server.",
                )
            field, most, nested = known[number]
            index = counts.get(number, 0)
            if most:
                counts[number] = index + (
                    self._count(field, start, at) if form == _DELIMITED else 1
                )
                if counts[number] > most:
                    raise too_long(path + field.name, field)
            if nested and form == _DELIMITED and start < at:
                place = f"{path}{field.name}[{index}]." if most else f"{path}{field.name}."
                self.message(nested, start, at, place)

    def _value(self, form: int, at: int) -> tuple[int, int]:
        """The offsets at which a field's value starts and ends."""
        if form in (_DOUBLE, _SINGLE):
            return at, at + (8 if form == _DOUBLE else 4)
        if form not in (_VARINT, _DELIMITED):
            raise DecodeError
        first = self._content[at]
        value, after = (first, at + 1) if first < 128 else self._varint(at)
        return (after, after + value) if form == _DELIMITED else (at, after)

    def _varint(self, at: int) -> tuple[int, int]:
        value = 0
        for offset in range(10):
            byte = self._content[at + offset]
            value |= (byte & 127) << 7 * offset
            if byte < 128:
                return value, at + offset + 1
        raise DecodeError

    def _count(self, field: Any, start: int, end: int) -> int:
        """The entries in one delimited piece of a list."""
        if field.type in (field.TYPE_MESSAGE, field.TYPE_STRING, field.TYPE_BYTES):
            return 1
        if field.type == field.TYPE_DOUBLE:
            return (end - start) // 8
        return len(self._content[start:end].translate(None, _CONTINUING))
