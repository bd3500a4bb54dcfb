"""A SIMD vector type for compiled code. Each of its eight lanes holds one replication.

`Lanes` holds doubles, and `IntLanes` holds 64-bit integers that wrap on overflow. Both take the
usual operators. A comparison gives a mask: an integer with one bit for each lane. LLVM translates
the operations into whatever vector instructions the processor has.

Memory is read and written by integer address, with no bounds checks. That lets a kernel follow
pointers into ring buffers and cached samples. The Python caller must keep those arrays alive.
"""

import operator
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from evaluator_service.engines.compiler.jit import inlined

LANES = 8
BYTES = 8 * LANES
ALL = 2**LANES - 1

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Lanes = Annotated[Any, "doubles"]
IntLanes = Annotated[Any, "integers"]

_INT = ir.IntType(64)
DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
INTEGERS = ir.VectorType(_INT, LANES)
_FLOAT32S = ir.VectorType(ir.FloatType(), LANES)
_INT32S = ir.VectorType(ir.IntType(32), LANES)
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


class _VectorType(types.Type):  # type: ignore[misc]
    pass


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, DOUBLES if numba_type.name == "Lanes" else INTEGERS)


register_model(_VectorType)(_VectorModel)
LANES_TYPE, INT_LANES_TYPE = _lanes, _int_lanes = _VectorType("Lanes"), _VectorType("IntLanes")
_int, _float = types.int64, types.float64


def _instruction(signature: Any, emit: Callable[..., Any]) -> Callable[..., Any]:
    """Define a function for compiled code, whose LLVM IR comes from `emit(builder, *arguments)`.

    Its signature may be a function of the arguments' types.
    """

    def generate(context: Any, builder: Any, chosen: Any, arguments: Any) -> Any:
        value = emit(builder, *arguments)
        return context.get_dummy_value() if chosen.return_type == types.void else value

    def typed(*arguments: Any) -> Any:
        return signature(*arguments) if callable(signature) else signature, generate

    typers: list[Callable[..., Any]] = [
        lambda _, a: typed(a),
        lambda _, a, b: typed(a, b),
        lambda _, a, b, c: typed(a, b, c),
        lambda _, a, b, c, d: typed(a, b, c, d),
    ]
    count = signature.__code__.co_argcount if callable(signature) else len(signature.args)
    function: Callable[..., Any] = intrinsic(typers[count - 1])
    return function


def _pointer(builder: Any, at: Any, kind: Any) -> Any:
    """Convert an integer address to a pointer, and stop LLVM from reasoning about null here.

    An address is a sum of integers. When LLVM makes a helper's machine code, it may take any term
    of the sum as the pointer, even an offset that can be 0. numba then inlines that form of the
    helper and optimises it again. Without this attribute, LLVM would see a load from a null
    pointer, and delete the branch that leads to it.
    """
    set.add(builder.function.attributes, "null_pointer_is_valid")  # llvmlite's own list lacks it
    return builder.inttoptr(at, kind.as_pointer())


def emit_load(builder: Any, at: Any, kind: Any) -> Any:
    return builder.load(_pointer(builder, at, kind), align=4)


def emit_store(builder: Any, at: Any, value: Any) -> None:
    builder.store(value, _pointer(builder, at, value.type), align=4)


def _splat(builder: Any, value: Any) -> Any:
    empty = ir.VectorType(value.type, LANES)(ir.Undefined)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INT32S(None))


def _flags(builder: Any, mask: Any) -> Any:
    return builder.bitcast(builder.trunc(mask, ir.IntType(LANES)), _FLAGS)


def _select(builder: Any, condition: Any, yes: Any, no: Any) -> Any:
    choice = builder.select(condition, yes, no)
    choice.set_metadata("unpredictable", builder.module.add_metadata([]))
    return choice


def _places(builder: Any, addresses: Any, offset: Any) -> list[Any]:
    places = (builder.add(addresses, _INT(8 * lane)) for lane in range(LANES))
    return [builder.add(emit_load(builder, at, _INT), offset) for at in places]


def _gather(builder: Any, addresses: Any, offset: Any, kind: Any) -> Any:
    # Loads one by one: on AMD's Zen 4 they take about half the time of a gather instruction.
    result = kind(ir.Undefined)
    for lane, at in enumerate(_places(builder, addresses, offset)):
        result = builder.insert_element(result, emit_load(builder, at, kind.element), _INT(lane))
    return result


def _scatter(builder: Any, addresses: Any, offset: Any, values: Any) -> None:
    for lane, at in enumerate(_places(builder, addresses, offset)):
        emit_store(builder, at, builder.extract_element(values, _INT(lane)))


def _on_bits(name: str) -> Callable[..., Any]:
    """Define an integer operation that wraps on overflow, for an int or for IntLanes."""

    def signature(x: Any, y: Any) -> Any:
        return x(x, y if y == x else _int) if x == _int_lanes else _int(_int, _int)

    def emit(builder: Any, x: Any, y: Any) -> Any:
        return getattr(builder, name)(x, y if x.type == y.type else _splat(builder, y))

    return _instruction(signature, emit)


def _operator(names: str, on_doubles: str | None, on_integers: str | None) -> None:
    """Define a Python operator for two vectors of one type, or for a vector and a number."""
    compares = on_integers in ("<", ">", "==", "<=")

    def typer(x: Any, y: Any) -> Any:
        if isinstance(x, _VectorType) and (y == x or isinstance(y, types.Number)):
            return _int if compares else x
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (kind, other), (x, y) = signature.args, arguments
        if other != kind:
            y = _splat(builder, context.cast(builder, y, other, _float if kind == _lanes else _int))
        name = on_doubles if kind == _lanes else on_integers
        if not compares:
            return getattr(builder, name or "")(x, y)
        flags = (builder.fcmp_ordered if kind == _lanes else builder.icmp_signed)(name, x, y)
        return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), _INT)

    for name in names.split():
        function = getattr(operator, name)
        type_callable(function)(lambda _: typer)
        lower_builtin(function, _VectorType, _VectorType)(generate)
        lower_builtin(function, _VectorType, types.Number)(generate)


_operator("add iadd", "fadd", "add")
_operator("sub isub", "fsub", "sub")
_operator("mul", "fmul", "mul")
_operator("truediv", "fdiv", None)
_operator("and_", None, "and_")
_operator("or_", None, "or_")
_operator("xor", None, "xor")
for _name, _sign in (("lt", "<"), ("gt", ">"), ("eq", "=="), ("le", "<=")):
    _operator(_name, _sign, _sign)


def _extreme(sign: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any, y: Any) -> Any:
        compare = builder.fcmp_ordered if x.type == DOUBLES else builder.icmp_signed
        return builder.select(compare(sign, x, y), x, y)

    return _instruction(lambda x, y: x(x, x), emit)


def _reduction(name: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        kind, symbol = ir.FunctionType(_INT, [INTEGERS]), f"llvm.vector.reduce.{name}.v{LANES}i64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), [x])

    return _instruction(_int(_int_lanes), emit)


def _element(vector: Any) -> Any:
    return _float if vector == _lanes else _int


load = _instruction(_lanes(_int), lambda b, at: emit_load(b, at, DOUBLES))
load_ints = _instruction(_int_lanes(_int), lambda b, at: emit_load(b, at, INTEGERS))
store = _instruction(lambda at, x: types.void(_int, x), emit_store)
load_float32 = _instruction(
    _lanes(_int), lambda b, at: b.fpext(emit_load(b, at, _FLOAT32S), DOUBLES)
)
store_float32 = _instruction(
    types.void(_int, _lanes), lambda b, at, x: emit_store(b, at, b.fptrunc(x, _FLOAT32S))
)
store_int32 = _instruction(
    types.void(_int, _int_lanes), lambda b, at, x: emit_store(b, at, b.trunc(x, _INT32S))
)
#: gather(at, offset) loads each lane from its own address. `at` points to the eight addresses, and
#: `offset` is added to each. `scatter` stores in the same way.
gather = _instruction(_lanes(_int, _int), lambda b, at, by: _gather(b, at, by, DOUBLES))
gather_ints = _instruction(_int_lanes(_int, _int), lambda b, at, by: _gather(b, at, by, INTEGERS))
scatter = _instruction(lambda at, by, x: types.void(_int, _int, x), _scatter)
#: One number in every lane.
splat = _instruction(_lanes(_float), _splat)
splat_int = _instruction(_int_lanes(_int), _splat)
maximum, minimum = _extreme(">"), _extreme("<")
reduce_max, reduce_min = _reduction("smax"), _reduction("smin")
#: where(mask, x, y) is x in the lanes whose bit is set in the mask, and y in the others.
where = _instruction(
    lambda mask, x, y: x(_int, x, x), lambda b, mask, x, y: b.select(_flags(b, mask), x, y)
)
lane_of = _instruction(lambda x, lane: _element(x)(x, _int), ir.IRBuilder.extract_element)
with_lane = _instruction(
    lambda x, lane, value: x(x, _int, _element(x)),
    lambda b, x, lane, value: b.insert_element(x, value, lane),
)

# These take a scalar or a vector. `as_float` and `as_bits` reinterpret the bits, and do not
# convert.
as_float = _instruction(
    lambda x: _lanes(x) if x == _int_lanes else _float(_int),
    lambda b, x: b.bitcast(x, DOUBLES if x.type == INTEGERS else ir.DoubleType()),
)
shift_right, wrapping_add, wrapping_multiply = map(_on_bits, ("lshr", "add", "mul"))

# These take scalars. `peek` and `poke` read and write one 64-bit integer at an address.
as_bits = _instruction(_int(_float), lambda b, x: b.bitcast(x, _INT))
peek = _instruction(_int(_int), lambda b, at: emit_load(b, at, _INT))
poke = _instruction(types.void(_int, _int), emit_store)
#: Run a jit.Routine, given its address.
call = _instruction(
    _int(_int, _int, _int, _int),
    lambda b, at, *given: b.call(
        b.inttoptr(at, ir.FunctionType(_INT, [_INT] * 3).as_pointer()), given
    ),
)
lowest_bit = _instruction(_int(_int), lambda b, x: b.cttz(x, ir.IntType(1)(1)))
highest_bit = _instruction(_int(_int), lambda b, x: b.sub(_INT(63), b.ctlz(x, ir.IntType(1)(1))))
#: select(condition, x, y) for integers. It never compiles to a branch, which could be mispredicted.
select = _instruction(_int(types.boolean, _int, _int), _select)


def _array(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.return_type)(context, builder)
    data = _pointer(builder, arguments[0], ir.DoubleType())
    context.populate_array(
        array, data=data, shape=[arguments[1]], strides=[_INT(8)], itemsize=_INT(8), meminfo=None
    )
    return array._getvalue()


#: floats_at(address, count) views `count` doubles in memory as an array.
floats_at: Callable[[int, int], Floats] = intrinsic(
    lambda _, at, count: (_float[::1](_int, _int), _array)
)
