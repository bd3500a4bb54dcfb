"""Eight doubles as one value, for compiled code: one lane for each replication.

LLVM lowers the vector type to whatever the processor has. Memory is reached by address, so a
kernel can follow pointers into rings and cached samples; its caller keeps those arrays alive.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

from evaluator_service.engines.compiler.jit import inlined

LANES = 8
BYTES = 8 * LANES

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_SINGLES = ir.VectorType(ir.FloatType(), LANES)
_FLAGS = ir.VectorType(ir.IntType(1), LANES)


def aligned_zeros(rows: int) -> Floats:
    return aligned(np.zeros, rows)


def aligned(allocate: Callable[[int], Floats], rows: int) -> Floats:
    """A (rows, LANES) array in which each row is one cache line."""
    memory = allocate((rows + 1) * LANES)
    skip = -address(memory) % BYTES // 8
    return memory[skip : skip + rows * LANES].reshape(rows, LANES)


def address(array: NDArray[Any]) -> int:
    return int(array.__array_interface__["data"][0])


@inlined
def start_of(array: NDArray[Any]) -> int:
    """`address`, for compiled code."""
    return np.int64(array.ctypes.data)  # type: ignore[return-value]


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES)


register_model(_LanesType)(_LanesModel)
_lanes = _LanesType()


def _instruction(signature: Any, emit: Callable[..., Any]) -> Callable[..., Any]:
    """A function for compiled code, whose body is what `emit(builder, *arguments)` builds."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        value = emit(builder, *arguments)
        return context.get_dummy_value() if signature.return_type == types.void else value

    typers: list[Callable[..., Any]] = [
        lambda _, a: (signature, generate),
        lambda _, a, b: (signature, generate),
        lambda _, a, b, c: (signature, generate),
    ]
    function: Callable[..., Any] = intrinsic(typers[len(signature.args) - 1])
    return function


def _load(builder: Any, at: Any, kind: Any) -> Any:
    return builder.load(builder.inttoptr(at, kind.as_pointer()), align=4)


def _store(builder: Any, at: Any, value: Any) -> None:
    builder.store(value, builder.inttoptr(at, value.type.as_pointer()), align=4)


def _splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_DOUBLES(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _pick(builder: Any, condition: Any, yes: Any, no: Any) -> Any:
    choice = builder.select(condition, yes, no)
    choice.set_metadata("unpredictable", builder.module.add_metadata([]))
    return choice


_binary = _lanes(_lanes, _lanes)
_int, _mask = types.int64, types.uint8

load = _instruction(_lanes(_int), lambda b, at: _load(b, at, _DOUBLES))
store = _instruction(types.void(_int, _lanes), _store)
load_singles = _instruction(_lanes(_int), lambda b, at: b.fpext(_load(b, at, _SINGLES), _DOUBLES))
store_singles = _instruction(
    types.void(_int, _lanes), lambda b, at, x: _store(b, at, b.fptrunc(x, _SINGLES))
)
splat = _instruction(_lanes(types.float64), _splat)
add = _instruction(_binary, lambda b, x, y: b.fadd(x, y))
subtract = _instruction(_binary, lambda b, x, y: b.fsub(x, y))
multiply = _instruction(_binary, lambda b, x, y: b.fmul(x, y))
maximum = _instruction(_binary, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
#: One bit for each lane, set where the first value is the greater.
greater = _instruction(
    _mask(_lanes, _lanes), lambda b, x, y: b.bitcast(b.fcmp_ordered(">", x, y), ir.IntType(8))
)
#: The first value in the lanes whose bit is set, and the second in the rest.
where = _instruction(
    _lanes(_mask, _lanes, _lanes), lambda b, mask, x, y: b.select(b.bitcast(mask, _FLAGS), x, y)
)

# Scalars.
as_bits = _instruction(_int(types.float64), lambda b, x: b.bitcast(x, ir.IntType(64)))
as_float = _instruction(types.float64(_int), lambda b, x: b.bitcast(x, ir.DoubleType()))
shift_right = _instruction(_int(_int, _int), lambda b, x, places: b.lshr(x, places))
wrapping_add = _instruction(_int(_int, _int), lambda b, x, y: b.add(x, y))
wrapping_multiply = _instruction(_int(_int, _int), lambda b, x, y: b.mul(x, y))
lowest_bit = _instruction(_int(_int), lambda b, x: b.cttz(x, ir.IntType(1)(1)))
#: A choice between integers that is never compiled into a branch.
pick = _instruction(_int(types.boolean, _int, _int), _pick)
