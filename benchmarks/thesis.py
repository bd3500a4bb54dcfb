"""Reruns the tables of Selvi (2002), and writes them into docs/background/thesis.md."""

import csv
import json
import tempfile
from collections.abc import Iterator, Sequence
from functools import cache

import bufferplan
from benchmarks.tables import Row, publish
from bufferplan import Client, Plan
from bufferplan.formatting import listed
from tests.support.lines import CASES, EXPECTED, case

TABLES = json.loads((CASES / "tables.json").read_text())
SEONG = [name for name in EXPECTED if name.startswith("seong")]
SEARCHED = [name for name in SEONG if "published" in EXPECTED[name]]
POWELL_HARRIS = [name for name in EXPECTED if name.startswith("powell")]
LIBA_1, LIBA_2 = "liba from seong start", "liba"
NAMES = {
    LIBA_1: "LIBA 1",
    LIBA_2: "LIBA 2",
    "seva": "SEVA",
    "non-seva": "Non-SEVA",
    "non-seva-small": "Non-SEVA, small",
}


class Thesis:
    def __init__(self, client: Client) -> None:
        self._client = client
        self.plan, self.rate = cache(self._plan), cache(self._rate)

    def _plan(self, name: str, method: str) -> Plan:
        start = "seong" if method == LIBA_1 else None
        return self._client.optimize(*case(name), algorithm=method.split()[0], start=start)

    def _rate(self, name: str, allocation: Sequence[int]) -> float:
        """On seeds that no search saw, and with enough replications to rank near-ties."""
        return self._client.evaluate(
            case(name)[0], allocation, seed=2_002, replications=160
        ).throughput.mean

    def table_5_8(self) -> Iterator[Row]:
        yield (
            "Case",
            "Start: published",
            "Measured",
            "Off by",
            "Unlimited: published",
            "Exact",
            "Efficiency: published",
            "Measured",
        )
        for name in SEONG:
            plan = self._client.optimize(*case(name), algorithm="liba", max_iterations=0)
            theirs, bound = (
                EXPECTED[name]["published_initial_throughput"],
                TABLES["5.8 unlimited buffers"][name],
            )
            ours, exact = self.rate(name, plan.initial_allocation), plan.unlimited_throughput
            yield (
                *(label(name), f"{theirs:.4f}", f"{ours:.4f}", f"{ours / theirs - 1:+.2%}"),
                *(f"{bound:.4f}", f"{exact:.4f}", f"{theirs / bound:.1%}", f"{ours / exact:.1%}"),
            )

    def increases(self, method: str) -> Iterator[Row]:
        yield "Case", "Published: start", "End", "Increase", "Measured: start", "End", "Increase"
        for name in SEARCHED:
            plan, first = self.plan(name, method), EXPECTED[name]["published_initial_throughput"]
            theirs = (
                TABLES["5.11 start"][name] if method == LIBA_1 else first,
                published(name)[method]["throughput"],
            )
            ours = (self.rate(name, plan.initial_allocation), self.rate(name, plan.allocation))
            cells = [
                (f"{start:.4f}", f"{end:.4f}", f"{end / start - 1:.2%}")
                for start, end in (theirs, ours)
            ]
            yield label(name), *cells[0], *cells[1]

    def table_5_13(self) -> Iterator[Row]:
        yield (
            "Case",
            "Method",
            "Published",
            "Its throughput",
            "Measured for it",
            "Our run ends at",
            "Its throughput",
            "Against the best known",
        )
        for name in POWELL_HARRIS:
            for method, theirs in published(name).items():
                plan, allocation = self.plan(name, method), tuple(theirs["allocation"])
                yield (
                    *(name[-1], method.upper(), listed(allocation), f"{theirs['throughput']:.4f}"),
                    *(f"{self.rate(name, allocation):.4f}", listed(plan.allocation)),
                    *(f"{self.rate(name, plan.allocation):.4f}", self.shortfall(name, plan)),
                )

    def table_a_5(self) -> Iterator[Row]:
        rows = list(csv.reader((CASES / "table-a5.csv").read_text().splitlines()))[1:]
        cells = []
        for *slots, theirs in rows:
            ours = self.rate("seong-09", tuple(map(int, slots)))
            cells.append(
                (
                    ",".join(slots),
                    f"{float(theirs):.4f}",
                    f"{ours:.4f}",
                    f"{ours / float(theirs) - 1:+.2%}",
                )
            )
        yield ("Allocation", "Published", "Measured", "Off by") * 2
        for left, right in zip(cells[:33], cells[33:], strict=True):
            yield *left, *right

    def table_a_7(self) -> Iterator[Row]:
        yield (
            "Case",
            "Method",
            "Published",
            "Throughput",
            "Iterations",
            "Measured",
            "Throughput",
            "Iterations",
            "Against the best known",
        )
        for name in SEARCHED:
            for method, title in NAMES.items():
                plan, theirs = self.plan(name, method), published(name).get(method)
                before = ("not run", "", "")
                if theirs:
                    before = (
                        listed(theirs["allocation"]),
                        f"{theirs['throughput']:.4f}",
                        theirs["iterations"],
                    )
                ours = (
                    listed(plan.allocation),
                    f"{self.rate(name, plan.allocation):.4f}",
                    plan.iterations,
                )
                yield label(name), title, *before, *ours, self.shortfall(name, plan)

    def table_a_8(self) -> Iterator[Row]:
        methods = list(NAMES)[2:]
        yield (
            "Case",
            *(title for method in methods for title in (f"{NAMES[method]}: published", "Measured")),
        )
        for name in SEARCHED:
            first, cells = EXPECTED[name]["published_initial_throughput"], []
            start = self.rate(name, self.plan(name, LIBA_2).initial_allocation)
            for method in methods:
                theirs = published(name).get(method)
                cells.append(f"{first / theirs['throughput']:.2%}" if theirs else "not run")
                cells.append(f"{start / self.rate(name, self.plan(name, method).allocation):.2%}")
            yield label(name), *cells

    def shortfall(self, name: str, plan: Plan) -> str:
        best = tuple(EXPECTED[name].get("best_known_allocation", ()))
        return (
            f"{self.rate(name, plan.allocation) / self.rate(name, best) - 1:+.2%}" if best else ""
        )


def published(name: str) -> dict[str, dict]:
    return {entry["algorithm"]: entry for entry in EXPECTED[name]["published"]}


def label(name: str) -> str:
    return str(int(name[-2:])) + " †" * (not EXPECTED[name]["reproduces"])


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as scratch,
        bufferplan.connect(database=f"sqlite:///{scratch}/s.db") as client,
    ):
        thesis = Thesis(client)
        for name, rows in {
            "5.8": thesis.table_5_8(),
            "5.10": thesis.increases(LIBA_2),
            "5.11": thesis.increases(LIBA_1),
            "5.13": thesis.table_5_13(),
            "A.5": thesis.table_a_5(),
            "A.7": thesis.table_a_7(),
            "A.8": thesis.table_a_8(),
        }.items():
            publish(f"Table {name}", list(rows), "thesis.md")


if __name__ == "__main__":
    main()
