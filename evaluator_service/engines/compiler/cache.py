"""Keeps compiled code on disk between runs, in place of numba's own cache.

numba's cache notices a change to a function's own file, but not to the files that it calls into, so
it can run an earlier release's code. It also loads damaged files unchecked, and two processes that
compile at once can mix up its index.
"""

import hashlib
import os
import pickle
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

_ENGINES = Path(__file__).parents[1]
_DIGEST_BYTES = 32


def _directories() -> list[Path]:
    """Each name holds a hash of the engines' sources, so no other version finds this code."""
    sources = hashlib.sha256()
    for path in sorted(_ENGINES.rglob("*.py")):
        sources.update(path.read_bytes())
    chosen = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("bufferplan")
    name = f"engines-{sources.hexdigest()[:16]}"
    return [Path(chosen, name), _ENGINES / "__pycache__" / name]


#: Code is loaded from any of these, and saved in the first that can be written.
DIRECTORIES = _directories()


class DiskCache(NullCache):  # type: ignore[misc]
    """Stores each compiled signature of a function in a file that starts with its checksum."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Returns None if the file is missing or damaged, and numba then compiles it again."""
        name = self._file_name(signature, context.codegen())
        for directory in DIRECTORIES:
            with suppress(OSError):
                content = (directory / name).read_bytes()
                digest, code = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
                if digest == _digest(name, code):
                    return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """If no directory can be written, the next process compiles it again."""
        if compiled.library.has_dynamic_globals:  # it holds addresses within this process
            return
        name, code = self._file_name(signature, compiled.codegen), dumps(compiled._reduce())
        for directory in DIRECTORIES:
            with suppress(OSError):
                _write_atomically(directory / name, _digest(name, code) + code)
                return

    def _file_name(self, signature: Any, codegen: Any) -> str:
        function = self._function
        compilers = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
        place = function.__module__, function.__qualname__, function.__code__.co_firstlineno
        form = f"{place} {signature} {compilers} {codegen.magic_tuple()}"
        return f"{function.__name__}.{hashlib.sha256(form.encode()).hexdigest()[:24]}.nbc"


def _digest(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def _write_atomically(path: Path, content: bytes) -> None:
    """Write atomically, so that another process sees all of the file or none of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(secrets.token_hex(8))
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
