import asyncio

import pytest

from bufferplan_api.errors import ApiError, invalid
from service_runtime.calls import status_of
from service_runtime.memory import MIB, Intake, MemoryBudget, container_memory


def test_large_calls_take_turns_and_small_ones_pass():
    async def scenario():
        budget, running, ends = MemoryBudget(400 * MIB), set(), {}

        async def call(name, mib):
            async with budget.reserved(mib * MIB):
                running.add(name)
                await ends[name].wait()
                running.remove(name)

        async def settled():
            for _ in range(10):
                await asyncio.sleep(0)
            return running

        tasks = {}
        for name, mib in {"a": 200, "huge": 900, "gone": 50, "b": 50, "small": 1}.items():
            ends[name], tasks[name] = asyncio.Event(), asyncio.create_task(call(name, mib))
        assert await settled() == {"a", "small"}
        tasks["gone"].cancel()
        ends["a"].set()
        assert await settled() == {"huge", "small"}
        ends["huge"].set()
        assert await settled() == {"b", "small"}

    asyncio.run(scenario())


def test_a_second_large_request_is_turned_away_until_the_first_has_ended():
    intake = Intake()
    with intake.holding() as first:
        first(30 * MIB)
        with intake.holding() as second:
            second(1_000)
            with pytest.raises(ApiError, match="busy"):
                second(30 * MIB)
    with intake.holding() as third:
        third(32 * MIB)


@pytest.mark.parametrize(
    ("file", "content", "limit"),
    [
        ("memory.max", "2147483648", 2**31),
        ("memory.max", "max", None),
        ("memory/memory.limit_in_bytes", "1073741824", 2**30),
        ("memory/memory.limit_in_bytes", "9223372036854771712", None),
    ],
)
def test_the_containers_limit_is_read(tmp_path, file, content, limit):
    (tmp_path / "memory").mkdir()
    (tmp_path / file).write_text(content + "\n")
    assert container_memory(tmp_path) == limit


def test_one_long_fault_keeps_its_place_and_its_cause():
    status = status_of(invalid("line.stations[3]", "ж" * 50_000 + "\ud800 is not a station."))
    assert status.message.startswith("line.stations[3]: ж")
    assert status.message.endswith("? is not a station.")
    assert 3 * len(status.message.encode()) + status.ByteSize() < 8 * 1024
