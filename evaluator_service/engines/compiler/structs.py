"""C-like structs for compiled code, whose fields can be vectors.

A subclass of `Struct` lists its fields as annotations. A kernel holds a pointer to one and uses the
fields as attributes. Python reads and writes the same memory as a numpy record array (`view`).

A pointer's type includes one of the `VARIANTS`, and pointers read from its fields inherit it. The
variant is a compile-time constant, so one source compiles into several kernels, and the code under
`if line.with_tape:` is absent from those that have no tape.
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
from evaluator_service.engines.compiler.lanes import BYTES, LANES, Floats, IntLanes, Lanes, where

#: Throughput alone; with a tape for derivatives; with WIP and lead time; with all the details.
VARIANTS = ("bare", "with_tape", "with_flow", "with_details")
_INT = ir.IntType(64)


class Time(NamedTuple):
    """A simulated time, with a tag that names the tape entry on which it depends.

    Only the `with_tape` variant stores tags. In the others the compiler removes them.
    """

    value: Lanes
    tag: IntLanes


@inlined
def either(mask: int, first: Time, second: Time) -> Time:
    return Time(where(mask, first.value, second.value), where(mask, first.tag, second.tag))


@inlined
def later(first: Time, second: Time) -> Time:
    """The later of two times. On a tie, the result has the second one's tag."""
    tag = where(first.value > second.value, first.tag, second.tag)
    return Time(lanes.maximum(first.value, second.value), tag)


class Struct:
    """The base of all structs. A field is an int, float, Lanes, IntLanes, Time, or Struct.

    A field of a Struct type is a pointer. For any field `x`, `x_at` is the field's address. A Time
    is stored as two fields, `x` and `x_tag`.
    """

    address: int
    with_tape: bool
    with_flow: bool  # also true in the `with_details` variant
    with_details: bool

    def __getattr__(self, name: str) -> int:
        raise AttributeError(f"{name}: a struct exists only in compiled code")


@cache
def _fields(layout: Any) -> dict[str, Any]:
    hints = get_type_hints(layout, include_extras=True)
    return {name: kind for name, kind in hints.items() if name not in Struct.__annotations__}


@cache
def dtype(layout: Any) -> np.dtype[np.void]:
    """The struct's layout in memory: the scalars, padding, a row for each vector, then the tags."""
    fields = _fields(layout)
    vectors = {
        name: "i8" if kind == IntLanes else "f8"
        for name, kind in fields.items()
        if kind in (Lanes, IntLanes, Time)
    }
    vectors |= {f"{name}_tag": "i8" for name, kind in fields.items() if kind is Time}
    numbers = [
        (n, "f8" if kind is float else "i8") for n, kind in fields.items() if n not in vectors
    ]
    padding = ("_", "i8", (-len(numbers) % LANES,))
    return np.dtype([*numbers, padding, *((n, kind, LANES) for n, kind in vectors.items())])


def size(layout: Any) -> int:
    """The struct's size in rows. A row is 64 bytes: one vector."""
    return dtype(layout).itemsize // BYTES


def view(layout: Any, rows: Floats) -> NDArray[Any]:
    """View these rows as an array of structs."""
    return rows.reshape(-1).view(dtype(layout))


def addresses(structs: NDArray[Any]) -> lanes.Integers:
    return lanes.address(structs) + structs.itemsize * np.arange(structs.size).reshape(
        structs.shape
    )


class _StructType(types.Type):  # type: ignore[misc]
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
        return _TYPES.get(fields[name]) or _StructType(fields[name], self.variant)

    def place(self, builder: Any, struct: Any, name: str) -> Any:
        return builder.add(struct, _INT(dtype(self.layout).fields[name][1]))  # type: ignore[index]


_TYPES = {
    int: types.int64,
    float: types.float64,
    Lanes: lanes.LANES_TYPE,
    IntLanes: lanes.INT_LANES_TYPE,
    Time: types.NamedTuple([lanes.LANES_TYPE, lanes.INT_LANES_TYPE], Time),
}


class _StructModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _INT)


class _Attributes(templates.AttributeTemplate):  # type: ignore[misc]
    key = _StructType

    def generic_resolve(self, struct: _StructType, name: str) -> Any:
        return struct.type_of(name)


def _get(context: Any, builder: Any, kind: _StructType, struct: Any, name: str) -> Any:
    if name in VARIANTS:
        return ir.IntType(1)(name == kind.variant or (name, kind.variant) == VARIANTS[-2:])
    if name not in _fields(kind.layout):
        return struct if name == "address" else kind.place(builder, struct, name[:-3])
    at, result = kind.place(builder, struct, name), kind.type_of(name)
    if result != _TYPES[Time]:
        return lanes.emit_load(builder, at, context.get_value_type(result))
    tag = lanes.INTEGERS(None)
    if kind.variant == "with_tape":
        tag = lanes.emit_load(builder, kind.place(builder, struct, f"{name}_tag"), lanes.INTEGERS)
    return context.make_tuple(builder, result, [lanes.emit_load(builder, at, lanes.DOUBLES), tag])


def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (kind, given), (struct, value) = signature.args, arguments
    value = context.cast(builder, value, given, kind.type_of(name))
    if kind.type_of(name) == _TYPES[Time]:
        if kind.variant == "with_tape":
            tag = builder.extract_value(value, 1)
            lanes.emit_store(builder, kind.place(builder, struct, f"{name}_tag"), tag)
        value = builder.extract_value(value, 0)
    lanes.emit_store(builder, kind.place(builder, struct, name), value)


register_model(_StructType)(_StructModel)
templates.infer_getattr(_Attributes)
imputils.lower_getattr_generic(_StructType)(_get)
imputils.lower_setattr_generic(_StructType)(_set)


def cast_to(layout: type[Struct], variant: str = "bare") -> Callable[[int], Any]:
    """Make a function for compiled code that casts an address to a pointer to this struct."""
    signature = _StructType(layout, variant)(types.int64)
    function: Callable[[int], Any] = intrinsic(
        lambda _, at: (signature, lambda context, builder, chosen, arguments: arguments[0])
    )
    return function


def _neighbour(_: Any, struct: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        step = _INT(dtype(struct.layout).itemsize)
        return builder.add(arguments[0], builder.mul(arguments[1], step))

    return struct(struct, types.int64), generate


#: nth(pointer, n) is C's `pointer + n`: the struct n places further on in an array.
nth: Callable[[Any, int], Any] = intrinsic(_neighbour)
