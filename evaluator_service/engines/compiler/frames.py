"""Records in raw memory whose fields can be vectors, for compiled code.

A subclass of `Frame` lists its fields as annotations. A kernel holds a frame by its address and
uses the fields as attributes; Python fills them in through a numpy view of the same memory.

A frame's type also carries a variant, which passes on to every frame reached from it. So one
source compiles into several kernels, and `if frame.taped:` costs nothing in the others.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import imputils
from numba.core.typing import templates
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

from evaluator_service.engines.compiler import lanes
from evaluator_service.engines.compiler.jit import inlined
from evaluator_service.engines.compiler.lanes import BYTES, LANES, Floats, Lanes, Wholes, where

VARIANTS = ("bare", "taped", "counted", "observed")
_INT = ir.IntType(64)


class Time(NamedTuple):
    """A moment, and the entry of the tape that it depends on. Only a taped frame keeps tags."""

    value: Lanes
    tag: Wholes


@inlined
def either(mask: int, first: Time, second: Time) -> Time:
    return Time(where(mask, first.value, second.value), where(mask, first.tag, second.tag))


@inlined
def later(first: Time, second: Time) -> Time:
    """Of equal times, the second."""
    tag = where(first.value > second.value, first.tag, second.tag)
    return Time(lanes.maximum(first.value, second.value), tag)


class Frame:
    """Fields are int, float, Lanes, Wholes, Time, or a frame.

    For a field `x`, `x_at` is its address. A Time's tag is a further field, `x_tag`.
    """

    address: int
    taped: bool
    counted: bool  # an observed frame is too
    observed: bool

    def __getattr__(self, name: str) -> int:
        raise AttributeError(f"{name}: a frame exists only in compiled code")


@cache
def _fields(layout: Any) -> dict[str, Any]:
    hints = get_type_hints(layout, include_extras=True)
    return {name: kind for name, kind in hints.items() if name not in Frame.__annotations__}


@cache
def dtype(layout: Any) -> np.dtype[np.void]:
    """The numbers first, then one row for each vector, and the tags last."""
    fields = _fields(layout)
    vectors = {
        name: "i8" if kind == Wholes else "f8"
        for name, kind in fields.items()
        if kind in (Lanes, Wholes, Time)
    }
    vectors |= {f"{name}_tag": "i8" for name, kind in fields.items() if kind is Time}
    numbers = [
        (n, "f8" if kind is float else "i8") for n, kind in fields.items() if n not in vectors
    ]
    padding = ("_", "i8", (-len(numbers) % LANES,))
    return np.dtype([*numbers, padding, *((n, kind, LANES) for n, kind in vectors.items())])


def size(layout: Any) -> int:
    """In rows."""
    return dtype(layout).itemsize // BYTES


def view(layout: Any, rows: Floats) -> NDArray[Any]:
    """The frames that fill these rows."""
    return rows.reshape(-1).view(dtype(layout))


def addresses(frames: NDArray[Any]) -> lanes.Integers:
    return lanes.address(frames) + frames.itemsize * np.arange(frames.size).reshape(frames.shape)


class _FrameType(types.Type):  # type: ignore[misc]
    def __init__(self, layout: Any, variant: str) -> None:
        self.layout, self.variant = layout, variant
        super().__init__(name=f"{layout.__module__}.{layout.__name__}_{variant}")

    def type_of(self, name: str) -> Any:
        if name in VARIANTS:
            return types.boolean
        fields = _fields(self.layout)
        if name == "address" or (name.endswith("_at") and name[:-3] in fields):
            return types.int64
        if name not in fields:
            return None
        return _TYPES.get(fields[name]) or _FrameType(fields[name], self.variant)

    def place(self, builder: Any, frame: Any, name: str) -> Any:
        return builder.add(frame, _INT(dtype(self.layout).fields[name][1]))  # type: ignore[index]


_TYPES = {
    int: types.int64,
    float: types.float64,
    Lanes: lanes.LANES_TYPE,
    Wholes: lanes.WHOLES_TYPE,
    Time: types.NamedTuple([lanes.LANES_TYPE, lanes.WHOLES_TYPE], Time),
}


class _FrameModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _INT)


class _Attributes(templates.AttributeTemplate):  # type: ignore[misc]
    key = _FrameType

    def generic_resolve(self, frame: _FrameType, name: str) -> Any:
        return frame.type_of(name)


def _get(context: Any, builder: Any, kind: _FrameType, frame: Any, name: str) -> Any:
    if name in VARIANTS:
        return ir.IntType(1)(name == kind.variant or (name, kind.variant) == VARIANTS[-2:])
    if name not in _fields(kind.layout):
        return frame if name == "address" else kind.place(builder, frame, name[:-3])
    at, result = kind.place(builder, frame, name), kind.type_of(name)
    if result != _TYPES[Time]:
        return lanes.emit_load(builder, at, context.get_value_type(result))
    tag = lanes.INTEGERS(None)
    if kind.variant == "taped":
        tag = lanes.emit_load(builder, kind.place(builder, frame, f"{name}_tag"), lanes.INTEGERS)
    return context.make_tuple(builder, result, [lanes.emit_load(builder, at, lanes.DOUBLES), tag])


def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (kind, given), (frame, value) = signature.args, arguments
    value = context.cast(builder, value, given, kind.type_of(name))
    if kind.type_of(name) == _TYPES[Time]:
        if kind.variant == "taped":
            tag = builder.extract_value(value, 1)
            lanes.emit_store(builder, kind.place(builder, frame, f"{name}_tag"), tag)
        value = builder.extract_value(value, 0)
    lanes.emit_store(builder, kind.place(builder, frame, name), value)


register_model(_FrameType)(_FrameModel)
templates.infer_getattr(_Attributes)
imputils.lower_getattr_generic(_FrameType)(_get)
imputils.lower_setattr_generic(_FrameType)(_set)


def opener(layout: type[Frame], variant: str = "bare") -> Callable[[int], Any]:
    """A function for compiled code, from an address to the frame there."""
    signature = _FrameType(layout, variant)(types.int64)
    function: Callable[[int], Any] = intrinsic(
        lambda _, at: (signature, lambda context, builder, chosen, arguments: arguments[0])
    )
    return function


def _neighbour(_: Any, frame: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        step = _INT(dtype(frame.layout).itemsize)
        return builder.add(arguments[0], builder.mul(arguments[1], step))

    return frame(frame, types.int64), generate


#: The frame so many places further on in an array of them.
nth: Callable[[Any, int], Any] = intrinsic(_neighbour)
