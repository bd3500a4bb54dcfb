"""Whatever becomes of the compiled code on the disk, the next run works."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from evaluator_service.engines import precompile
from evaluator_service.engines.compiler import cache, jit, lanes


def scaled(number):
    return 1_234_567 * number


def run():
    """As a new process would. Returns whether the code came from the disk."""
    compiled = jit.kernel(scaled)
    assert compiled(2) == 2_469_134
    return bool(compiled.stats.cache_hits)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "DIRECTORIES", [tmp_path / "cache"])
    assert (run(), run()) == (False, True)
    return [path for path in tmp_path.rglob("*") if path.is_file()]


DAMAGE = {
    "emptied": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "a constant of the machine code": lambda content: content.replace(
        (1_234_567).to_bytes(4, "little"), (1_234_566).to_bytes(4, "little")
    ),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_code_is_compiled_again_and_replaced(files, damage):
    for path in files:
        path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert (run(), run()) == (False, True)


def test_a_cache_that_cannot_be_read_or_written_is_done_without(files):
    for path in files:
        path.unlink()
        path.mkdir()
    assert (run(), run()) == (False, False)


def test_a_cache_that_is_removed_while_a_process_runs_is_made_again(files, tmp_path):
    compiled = jit.kernel(scaled)
    shutil.rmtree(tmp_path / "cache")
    assert compiled(1) == 1_234_567
    assert run()


KERNEL = """
from evaluator_service.engines.compiler.jit import kernel
from evaluator_service.engines.helper import release

@kernel
def answer():
    return release()
"""
HELPER = """
from evaluator_service.engines.compiler.jit import inlined

@inlined
def release():
    return {}
"""


def python(program, directory=None, **variables):
    command, env = [sys.executable, "-B", "-c", program], os.environ | variables
    return subprocess.run(command, cwd=directory, env=env, capture_output=True, text=True)


@pytest.mark.slow
def test_an_upgrade_runs_its_own_code_where_the_cache_directory_cannot_be_written(tmp_path):
    engines = tmp_path / "evaluator_service/engines"
    leave_out = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(jit.__file__).parent, engines / "compiler", ignore=leave_out)
    for package in (engines, engines.parent):
        (package / "__init__.py").touch()
    (engines / "caller.py").write_text(KERNEL)
    (tmp_path / "a file").touch()  # not even root can make a directory in it

    def run_release(number):
        (engines / "helper.py").write_text(HELPER.format(number))
        program = "from evaluator_service.engines.caller import answer\n"
        program += "print(answer(), bool(answer.stats.cache_hits))"
        return python(program, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "a file/cache")).stdout

    assert [run_release(n) for n in (1, 2, 2)] == ["1 False\n", "2 False\n", "2 True\n"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("owner", "name"),
    [("caching.NullCache", "load_overload"), ("compiler.CompileResult", "_reduce")],
)
def test_a_numba_without_a_part_that_we_replace_is_refused_by_name(owner, name):
    done = python(
        "from numba.core import caching, compiler\n"
        f"for each in {owner}.__mro__:\n"
        f"    if {name!r} in vars(each): delattr(each, {name!r})\n"
        "import evaluator_service.engines.compiler.jit"
    )
    assert f"no longer has {name}, which bufferplan's engines need" in done.stderr


def word_at(address, is_null):
    return lanes.peek(0 if is_null else address)


def test_llvm_deletes_no_branch_for_leading_to_a_null_pointer(monkeypatch):
    """It makes such pointers itself, out of offsets: see `lanes._pointer`."""
    monkeypatch.setattr(cache, "DIRECTORIES", [])
    compiled, words = jit.kernel(word_at), np.array([7])
    assert compiled(lanes.address(words), False) == 7
    [code] = compiled.inspect_llvm().values()
    body = code.partition("\ndefine ")[2].partition("\n}")[0]
    assert re.search(r"select i1|br i1", body), body


def test_the_command_in_a_released_dockerfile_still_compiles_the_engines(monkeypatch):
    calls = []
    monkeypatch.setattr(precompile, "precompile", lambda: calls.append("compiled"))
    runpy.run_module("evaluator_service.engines.warm_up", run_name="__main__")
    assert calls == ["compiled"]


def test_a_disabled_compiler_is_named_and_not_taken_for_a_wrong_version():
    command = [sys.executable, "-c", "import evaluator_service.engines.compiler.jit"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    ended = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert "NUMBA_DISABLE_JIT is set" in ended.stderr.splitlines()[-1]
