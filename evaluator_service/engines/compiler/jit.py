"""Compilation with numba, cached on disk between runs."""

import hashlib
import os
import pickle
import secrets
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_F = TypeVar("_F", bound=Callable[..., Any])


def _cache_directory() -> str:
    # numba notices changes to a function's own file only, not to the files that it calls into.
    # A directory for each state of all the sources keeps stale code from ever being loaded.
    sources = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        sources.update(path.read_bytes())
    base = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("bufferplan")
    return os.path.join(base, f"engines-{sources.hexdigest()[:16]}")


_CACHE_DIRECTORY = _cache_directory()
# No fastmath: reordered or fused arithmetic would differ from one processor to the next.
# No reference counting (_nrt): kernels allocate nothing, and it costs an atomic for each array.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}


class _CheckedFiles:
    """A file for each compiled form of a function, which starts with a digest of the rest.

    numba's own files have none, so damaged ones raise errors for ever, or are run as machine code.
    They also share an index, which two processes that compile at once can mix up.
    """

    def __init__(self, directory: str, function: str) -> None:
        self._directory, self._function = Path(directory), function

    def load(self, key: Any) -> Any:
        """None if it is missing or damaged. It is then compiled, and saved over what was there."""
        path = self._path(key)
        try:
            content = path.read_bytes()
        except OSError:
            return None
        digest, rest = content[:32], content[32:]
        if digest != hashlib.sha256(path.name.encode() + rest).digest():
            return None
        saved_key, code = pickle.loads(rest)
        return code if saved_key == key else None

    def save(self, key: Any, code: Any) -> None:
        path, rest = self._path(key), dumps((key, code))
        draft = path.with_name(secrets.token_hex(8))
        try:
            draft.write_bytes(hashlib.sha256(path.name.encode() + rest).digest() + rest)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        form = hashlib.sha256(f"{numba.__version__} {key}".encode()).hexdigest()[:12]
        return self._directory / f"{self._function}.{form}.nbc"


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own first loads all that it could compile, which is a third of a short command.
        return self._load_overload(signature, context)

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(OSError):  # a full disk, say: the next process compiles it again
            self._save_overload(signature, code)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # numba's own has what a closure holds, which differs in each process. The sources' hash is
        # in the directory's name, and the function's in the file's.
        return signature, codegen.magic_tuple()


def _compiled(function: Callable[..., Any], **options: bool) -> Any:
    compiled = numba.njit(**_OPTIONS, **options)(function)
    # Otherwise it is compiled once more for each constant that it is called with.
    template = compiled.get_call_template
    compiled.get_call_template = lambda given, named: template(
        tuple(map(numba.types.unliteral, given)), named
    )
    return compiled


def kernel(function: _F, **options: bool) -> _F:
    """Compile a function that Python calls."""
    compiled = _compiled(function, **options)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_DIRECTORY
    try:
        with suppress(RuntimeError):  # nowhere to write: compile anew in each process
            compiled._cache = _Cache(function)
    finally:
        numba.config.CACHE_DIR = previous
    return cast(_F, compiled)


class Routine:
    """A function of three integers that kernels call by its address.

    Any other function is optimised again as a part of each caller, which takes seconds.
    """

    def __init__(self, function: Callable[[int, int, int], int], name: str = "") -> None:
        """Closures of one function need a `name` each, under which their code is kept."""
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
