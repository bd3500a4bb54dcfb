"""Decorators that compile a function with numba: `kernel`, `inlined` and `Routine`."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from evaluator_service.engines.compiler.cache import DiskCache

_F = TypeVar("_F", bound=Callable[..., Any])

# No fastmath: reordered or fused arithmetic would differ from one processor to the next.
# No reference counting (_nrt): kernels allocate nothing, and it costs an atomic operation each time
# that an array is passed.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}


def _check_numba() -> None:
    """We replace parts of numba that it does not promise to keep, so pyproject.toml caps it.

    If one of them were renamed, our replacement would never be called, and nothing would say so.
    """
    if numba.config.DISABLE_JIT:
        raise ImportError(
            "NUMBA_DISABLE_JIT is set, but bufferplan's engines only run compiled. Unset it."
        )
    needed = [
        (numba.njit(lambda: 0), ("_cache", "get_call_template")),
        (NullCache, ("load_overload", "save_overload")),
        (CompileResult, ("_reduce", "_rebuild")),
    ]
    if gone := [name for owner, names in needed for name in names if not hasattr(owner, name)]:
        raise ImportError(
            f"numba {numba.__version__} no longer has {', '.join(gone)}, which bufferplan's "
            "engines need. Install bufferplan again with pip, to get a numba that it supports."
        )


_check_numba()


def _compiled(function: Callable[..., Any], **options: bool) -> Any:
    compiled = numba.njit(**_OPTIONS, **options)(function)
    # Treat constants as ordinary values, or numba compiles a copy for each one that is passed.
    template = compiled.get_call_template
    compiled.get_call_template = lambda given, named: template(
        tuple(map(numba.types.unliteral, given)), named
    )
    return compiled


def kernel(function: _F, **options: bool) -> _F:
    """Compile a function that Python calls, and keep its code on disk."""
    compiled = _compiled(function, **options)
    compiled._cache = DiskCache(function)
    return cast(_F, compiled)


class Routine:
    """A compiled function of three integers that kernels call through a function pointer.

    numba inlines any other function into each caller and optimises it again there, which takes
    seconds. A routine is compiled once, and only if some line needs it.
    """

    def __init__(self, function: Callable[[int, int, int], int], name: str = "") -> None:
        """Closures of one function each need their own `name`, which is their key in the cache."""
        function.__qualname__ = name or function.__qualname__
        self._compiled: Any = kernel(function, no_cfunc_wrapper=False)

    @cached_property
    def address(self) -> int:
        integers = (numba.int64,) * 3
        self._compiled.compile(integers)
        result = self._compiled.overloads[integers]
        return int(result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name))


def inlined(function: _F) -> _F:
    """Compile a helper into each kernel that calls it."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_F, _compiled(function, **options))
