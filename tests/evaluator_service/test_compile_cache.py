"""Whatever becomes of the compiled code on the disk, the next run works."""

import shutil

import pytest

from evaluator_service.engines.compiler import jit


def scaled(number):
    return 1_234_567 * number


def run():
    """As a new process would. Returns whether the code came from the disk."""
    compiled = jit.kernel(scaled)
    assert compiled(2) == 2_469_134
    return bool(compiled.stats.cache_hits)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "_CACHE_DIRECTORY", str(tmp_path / "cache"))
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
