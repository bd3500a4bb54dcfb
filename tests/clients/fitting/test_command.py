import asyncio
import csv
import json
from html import escape

import pytest

import bufferplan
from tests.support import stop_logs
from tests.support.servers import run

HOSTILE = {"Op 10": "<b>x</b>", "Jam": "=1+1", "Tool": "[red]<script>", "Drive": "{{ 7 * 7 }}"}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    directory = tmp_path_factory.mktemp("fit")
    line, rows, produced = stop_logs.random_log(0, weeks=1, stations=3)
    table = [[HOSTILE.get(c, c) for c in each.values()] for each in stop_logs.records(rows)]
    bad = ["Op 20", "soon", "later", "Jam"]
    stop_logs.write_csv(directory / "log.csv", [["machine", "start", "end", "reason"], bad, *table])
    bufferplan.write_line(stop_logs.bare(line), directory / "line.csv")
    text = (directory / "line.csv").read_text()
    (directory / "line.csv").write_text(text.replace("Op 10", HOSTILE["Op 10"]))
    return directory, len(rows) + 1, produced


@pytest.mark.slow
def test_a_log_becomes_a_line_a_report_and_an_account_of_its_rows(files):
    directory, count, produced = files
    done = run(
        *("fit", "log.csv", "--line", "line.csv", "--produced", produced, "--resamples", 40),
        *("--output", "fitted.csv", "--report", "fit.html", "--rows", "rows.csv", "--json"),
        cwd=directory,
    )
    assert done.returncode == 0, done.stderr
    assert "warning: log.csv, row 2: start: 'soon' is not a date" in done.stderr
    result = json.loads(done.stdout)
    assert [each["row"] for each in result["unreadable"]] == [2]
    assert abs(result["trust"]["difference"]) < 0.01

    fitted = bufferplan.read_line(directory / "fitted.csv")
    for station, found in zip(fitted.stations, result["stations"], strict=True):
        assert [(m.name, m.mtbf.mean) for m in station.failures] == [
            (m["name"], pytest.approx(m["mtbf"]["mean"], rel=1e-4)) for m in found["modes"]
        ]

    rows = list(csv.DictReader((directory / "rows.csv").read_text().splitlines()))
    assert [int(each["row"]) for each in rows] == list(range(2, count + 2))
    assert {f: sum(each["fate"] == f for each in rows) for f in result["rows"]} == result["rows"]
    assert not any(each["reason"].startswith("=") for each in rows)

    page = (directory / "fit.html").read_text()
    modes = [mode["name"] for station in result["stations"] for mode in station["modes"]]
    assert page.count("<figure>") == len(modes)
    assert all(escape(name) in page for name in [*modes, HOSTILE["Op 10"]])
    assert not any(text in page for text in ("<b>x</b>", "<script", "{%", "://"))
    assert all(
        text in page for text in ("Where the time was lost", "Observed", "true long-run throughput")
    )


@pytest.mark.slow
def test_without_a_line_it_prints_each_stations_figures(files):
    done = run("fit", "log.csv", cwd=files[0])
    assert done.returncode == 0, done.stderr
    assert all(text in done.stdout for text in ("<b>x</b>", "Op 30", "MTBF", "Cannot be read"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--output", "x.xlsx"], "--output: there is no line to write"),
        (["--line", "line.csv", "--output", "log.csv"], "log.csv: is another of this command's"),
        (["--line", "line.csv", "--produced", "1e9"], "--produced: "),
        (["--log-timezone", "Mars"], "--log-timezone: 'Mars' is not a time zone"),
    ],
)
def test_bad_input_is_exit_code_2(files, flags, message):
    done = run("fit", "log.csv", *flags, cwd=files[0])
    assert (done.returncode, done.stdout) == (2, "")
    assert f"error: {message}" in done.stderr


def test_the_async_client_fits_too(files, client):
    async def fitted():
        async with bufferplan.connect_async() as other:
            return await other.fit(files[0] / "log.csv")

    assert asyncio.run(fitted()) == client.fit(files[0] / "log.csv")
