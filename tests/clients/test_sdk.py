import asyncio
import re
from html.parser import HTMLParser

import pytest

import bufferplan
from bufferplan import AsyncClient, Client, Line, Station
from tests.support.lines import QUICK, case, exponential, fixed
from tests.support.servers import until


def test_the_asyncio_client_has_every_method_and_gives_the_same_answers(client):
    async def main():
        async with bufferplan.connect_async() as other:
            plans = await asyncio.gather(
                *(other.optimize(*case("seong-09"), algorithm=a) for a in ("liba", "seva"))
            )
            states = [session.state async for session in other.watch(plans[0].session)]
            with pytest.raises(bufferplan.NotFound):
                await other.get("absent")
            return plans[0], states

    plan, states = asyncio.run(main())
    assert (plan.throughput, states) == (
        client.optimize(*case("seong-09"), algorithm="liba").throughput,
        ["succeeded"],
    )
    assert [name for name in dir(Client) if name[0] != "_"] == [
        name for name in dir(AsyncClient) if name[0] != "_"
    ]


def test_cancelling_a_task_cancels_its_call(servers):
    server = servers.evaluator()

    async def main():
        async with bufferplan.connect_async(evaluator=server.target) as client:
            task = asyncio.create_task(
                client.evaluate(Line([exponential()] * 9), [1] * 8, parts=10**9)
            )
            await asyncio.to_thread(until, lambda: server.metric("bufferplan_queued_requests"))
            task.cancel()
            await asyncio.to_thread(
                until, lambda: not server.metric("bufferplan_queued_requests"), 10
            )
            return await client.evaluate(fixed(2))

    assert asyncio.run(main()).throughput.mean == 0.5


def test_a_closed_client_says_so():
    client = bufferplan.connect()
    client.close()
    with pytest.raises(bufferplan.BufferplanError, match="closed"):
        client.evaluate(fixed(1))


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.names, self.links = set(), []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.names.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]


LINES = {
    "one station": fixed(1),
    "fixed times": fixed(1, 2, 1).with_buffers([0, 0]),
    "hostile names": Line(
        [
            exponential(1, '"><script>alert(1)</script>', buffer=2),
            exponential(2, "</style><img src=x>", buffer=1),
            Station("\x1b[2J", 0.5),
        ]
    ),
}


@pytest.mark.parametrize("name", LINES)
@pytest.mark.parametrize("kind", ["evaluate", "optimize", "target", "compare", "frontier"])
def test_each_report_is_self_contained_and_gives_its_seed(client, tmp_path, kind, name):
    line = LINES[name]
    result = {
        "evaluate": lambda: client.evaluate_batch(
            line, [line.buffers, [n + 1 for n in line.buffers]], **QUICK
        ),
        "optimize": lambda: client.optimize(line, **QUICK),
        "target": lambda: client.optimize(line, target=0.5, **QUICK),
        "compare": lambda: client.compare(line, **QUICK),
        "frontier": lambda: client.frontier(line, sum(line.buffers), **QUICK),
    }[kind]()
    client.write_report(tmp_path / "report.html", result)
    page = (tmp_path / "report.html").read_text()
    tags = Tags(page)
    assert ({"h1", "svg", "table"} <= tags.names, {"script", "img"} & tags.names, tags.links) == (
        True,
        set(),
        ["data:,"],
    )
    assert not re.search(r"url\(|@import|https?:|\x1b|\bnan\b", page)
    assert re.search(r"--seed \d+", page)
