import csv

import pytest

from bufferplan import Line, Station
from optimizer_service.algorithms.liba import main_buffers
from tests.support.lines import CASES, case, fixed
from tests.support.objectives import Formula


@pytest.mark.parametrize(("start", "iterations"), [("seong", 7), ("criticality", 4)])
def test_case_1_from_table_a4_alone(start, iterations):
    table = {}
    for row in csv.DictReader((CASES / "table-a4.csv").read_text().splitlines()):
        b1, b2 = int(row["b1"]), int(row["b2"])
        columns = {
            ((), 0): "m1",
            ((b2,), 1): "m2_m3",
            ((b1,), 0): "m1_m2",
            ((), 2): "m3",
            ((b1, b2), 0): "throughput",
        }
        table |= {key: float(row[column]) for key, column in columns.items()}
    table[(0, 0), 0] = 0.4  # the final check's lower bound, which the table lacks
    session = Formula(lambda slots, first, _: table[slots, first])
    result = session.solve(fixed(1, 1, 1), {"slots": 15}, algorithm="liba", start=start)
    assert (result.allocation.slots, session.progress.iterations) == ([7, 8], iterations)


@pytest.mark.parametrize(
    ("name", "start", "allocation", "iterations"),
    [
        ("seong-09", "seong", (0, 7, 3), 8),
        ("seong-09", None, (0, 7, 3), 5),
        ("seong-12", "seong", (4, 7, 4, 0), 8),
        ("seong-12", None, (4, 7, 3, 1), 14),
    ],
)
def test_published_counts(client, name, start, allocation, iterations):
    plan = client.optimize(*case(name), algorithm="liba", start=start)
    assert (plan.allocation, plan.iterations) == (allocation, iterations)


def test_the_trace_names_main_buffer_giver_and_receiver(client):
    plan = client.optimize(*case("seong-09"), algorithm="liba")
    [moved] = [step for step in client.steps(plan.session) if step.moved]
    assert (moved.main_buffer, moved.giver, moved.receiver, moved.moved) == (2, 1, 2, 2)
    assert (plan.initial_allocation, moved.allocation) == ((2, 5, 3), (0, 7, 3))


def test_main_buffers_go_outwards_from_the_centre():
    assert [buffer + 1 for buffer in main_buffers(6)] == [3, 2, 4, 1, 5]
    assert [buffer + 1 for buffer in main_buffers(5)] == [3, 2, 4, 1]


def test_the_step_size_is_an_option(client):
    plan = client.optimize(
        *case("seong-09"), algorithm="liba", options={"step": 2}, start=[2, 5, 3]
    )
    # The first pair now fails twice, at 0,5,5 and 1,5,4. The second goes straight to 0,7,3.
    trace = [(step.iterations, step.allocation) for step in client.steps(plan.session)]
    assert trace[1:3] == [(2, (2, 5, 3)), (3, (0, 7, 3))]


def test_sides_are_compared_in_good_finished_parts(client):
    # The first station makes twice as many parts as leave the last, but half of them are scrapped.
    line = Line([Station("A", 1), Station("B", 1), Station("C", 0.9, scrap=0.5)])
    plan = client.optimize(line, 4, algorithm="liba", parts=9_000)
    first = list(client.steps(plan.session))[1]
    assert (first.main_buffer, first.giver, first.receiver) == (2, 2, 1)
