"""The routes for files, as any caller over HTTP sees them."""

import base64
import io

import openpyxl
import pytest

import bufferplan
from bufferplan.linefiles.writing.template import example_names
from tests.support.servers import until
from tests.support.spreadsheets import Sheet, cells, workbook

LINE = "station,cycle_time [s],mtbf [min],mttr [min],buffer\nSaw,30,60,5,2\nDrill,32,90,4,\n"


def upload(content, name="line.csv", **choices):
    content = content.encode() if isinstance(content, str) else content
    return {
        "file": {"name": name, "content": base64.b64encode(content).decode()},
        "choices": choices,
    }


def answer(http, path, body):
    response = http.post(path, json=body)
    assert response.status_code == 200, response.text
    return response.json()


def content(reply):
    return base64.b64decode(reply["file"]["content"])


def test_a_file_is_read_as_the_sdk_reads_it(http, client, tmp_path):
    read = answer(http, "/v1/files:read", upload(LINE))
    assert [(c["header"], c["readAs"], c["unit"]) for c in read["columns"]][1:3] == [
        ("cycle_time [s]", "cycle_time", "s"),
        ("mtbf [min]", "mtbf", "min"),
    ]
    assert read["columns"][0]["cells"] == ["Saw", "Drill"]
    reply = answer(http, "/v1/evaluate", {"line": read["line"], "candidates": [{"slots": [2]}]})
    (tmp_path / "line.csv").write_text(LINE)
    expected = client.evaluate(bufferplan.read_line(tmp_path / "line.csv"))
    assert reply["evaluations"][0]["throughput"]["mean"] == expected.throughput.mean


def test_a_file_that_is_unclear_comes_back_with_what_there_is_to_choose(http):
    book = workbook(
        Sheet(cells(LINE), "Old"), Sheet(cells(LINE.replace("mttr [min]", "Fix")), "New")
    )
    read = answer(http, "/v1/files:read", upload(book, "plant.xlsx"))
    assert ("line" in read, read["sheets"]) == (False, ["Old", "New"])
    read = answer(http, "/v1/files:read", upload(book, "plant.xlsx", sheet="New"))
    assert "mttr: missing" in read["problems"][0]
    assert [c["header"] for c in read["columns"] if not c["readAs"]] == ["Fix"]
    chosen = upload(book, "plant.xlsx", sheet="New", columns={"Fix": "mttr [h]"})
    assert answer(http, "/v1/files:read", chosen)["line"]["stations"][0]["repair"]["mean"] == 18_000


def test_a_column_that_only_shapes_the_table_is_not_called_unread(http):
    read = answer(http, "/v1/files:read", upload("station,cycle_time,unit,colour\nSaw,2,min,red"))
    assert [(each["readAs"], each["unit"]) for each in read["columns"]] == [
        *[("station", ""), ("cycle_time", "min")],
        *[("layout", ""), ("", "")],
    ]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (upload(b"PK\x03\x04 cut short", "plant.xlsx"), "plant.xlsx: not a readable workbook"),
        (upload(b""), "is empty"),
        (upload(b" " * (8 * 2**20 + 1)), "larger than the limit of 8 MiB"),
        (upload(LINE, encoding="klingon"), "klingon"),
        (upload(LINE, columns={"Paint": "colour"}), "'colour' is not a known column"),
    ],
    ids=range(5),
)
def test_a_bad_file_has_its_cause(http, body, words):
    assert words in " ".join(answer(http, "/v1/files:read", body)["problems"])


def test_a_name_is_not_a_path(http):
    for name in ("", "..", "../line.csv", "C:\\line.csv", "x" * 256):
        response = http.post("/v1/files:read", json=upload(LINE, name))
        assert (response.status_code, response.json()["message"][:10]) == (400, "file.name:")


def test_a_copy_of_the_workbook_differs_only_in_its_buffers(http):
    like = upload(workbook(cells(LINE), Sheet([["Keep me"]], "Notes")), "Werk 2.xlsx")
    line = answer(http, "/v1/files:read", like)["line"]
    line["stations"][0]["buffer"] = 9
    reply = answer(http, "/v1/files:write", {"line": line, "like": like})
    book = openpyxl.load_workbook(io.BytesIO(content(reply)))
    assert (reply["file"]["name"], reply["warnings"]) == ("Werk 2-plan.xlsx", [])
    assert (book["S1"]["E2"].value, book["Notes"]["A1"].value) == (9, "Keep me")

    line["stations"][0]["machines"] = 2
    refusal = http.post("/v1/files:write", json={"line": line, "like": like})
    assert (refusal.status_code, "only in those" in refusal.text) == (400, True)
    table = content(answer(http, "/v1/files:write", {"line": line, "name": "new.csv"}))
    assert answer(http, "/v1/files:read", upload(table))["line"] == line


def test_every_example_is_listed_and_reads_without_a_warning(http):
    examples = http.get("/v1/examples").json()["examples"]
    assert {e["file"]["name"] for e in examples} == {f"{n}.csv" for n in example_names()}
    for example in examples:
        read = answer(http, "/v1/files:read", {"file": example["file"]})
        assert (read["problems"], read["warnings"]) == ([], [])


def test_reports_of_a_line_and_of_a_session(http):
    line = answer(http, "/v1/files:read", upload(LINE))["line"]
    page = content(answer(http, "/v1/reports", {"line": line, "allocation": {"slots": [7]}}))
    assert b"7 slots" in page
    name = answer(http, "/v1/sessions", {"session": {"problem": {"line": line, "slots": 5}}})[
        "name"
    ]
    until(lambda: "result" in http.get(f"/v1/{name}").json())
    assert name.encode() in content(answer(http, "/v1/reports", {"session": name}))

    for body, status in [
        ({}, 400),
        ({"session": name, "line": line}, 400),
        ({"line": line, "allocation": {"slots": [1, 2]}}, 400),
        ({"line": line, "against": {}}, 400),
        ({"session": "sessions/none"}, 404),
    ]:
        assert http.post("/v1/reports", json=body).status_code == status, body


def evaluation(*replications, half_width=5.0):
    throughput = {"mean": sum(replications) / len(replications), "halfWidth": half_width}
    return {"throughput": throughput | {"unit": "parts/h"}, "replications": replications}


def test_two_evaluations_are_summarized_with_a_paired_interval(http):
    # The differences are 1, 2 and 3. Their standard error is 0.577, and Student's t is 4.303.
    body = {"evaluation": evaluation(91, 102, 113), "against": evaluation(90, 100, 110)}
    [figure] = answer(http, "/v1/summaries", body)["figures"]
    assert (figure["value"], figure["base"]) == ("102 ± 5 parts/h", "100 ± 5 parts/h")
    assert (figure["change"], figure["sign"]) == ("+2 ± 2% (within noise)", 0)

    body["preciseAgainst"] = evaluation(50, 50, half_width=0.4)
    [figure] = answer(http, "/v1/summaries", body)["figures"]
    assert (figure["value"], figure["base"]) == ("52 ± 3 parts/h", "50.0 ± 0.4 parts/h")


def test_a_summary_of_what_is_no_result_is_refused(http):
    sound = evaluation(1, 2)
    for body, status in [
        ({}, 400),
        ({"evaluation": sound}, 400),
        ({"evaluation": sound, "against": evaluation(1)}, 400),
        ({"evaluation": sound, "against": evaluation(1e300, 1)}, 400),
        ({"evaluation": sound, "against": evaluation(1, 2, half_width="NaN")}, 400),
        ({"evaluation": sound, "against": evaluation(1, 2, half_width=-1)}, 400),
        ({"session": "sessions/none", "evaluation": sound}, 400),
        ({"session": "sessions/none"}, 404),
    ]:
        assert http.post("/v1/summaries", json=body).status_code == status, body


def test_a_line_is_drawn_at_the_width_that_is_asked_for(http):
    line = {"stations": [{"processing": {"mean": 1}}] * 6}
    assert len(answer(http, "/v1/drawings", {"line": line})["bands"]) == 1
    assert len(answer(http, "/v1/drawings", {"line": line, "width": 2})["bands"]) == 3
    lost = {"stations": [{"processing": {"mean": 1}, "next": "nowhere"}]}
    for body in ({}, {"line": lost}, {"line": line, "width": 0}, {"line": line, "width": 41}):
        assert http.post("/v1/drawings", json=body).status_code == 400, body


def test_a_copy_of_the_workbook_takes_new_failure_modes(http):
    like = upload(workbook(cells(LINE), Sheet([["Keep me"]], "Notes")), "Werk 2.xlsx")
    line = answer(http, "/v1/files:read", like)["line"]
    modes = b"station,ct [s],failure,mtbf [min],mttr [min]\nA,1,Jam,25,2\nA,,Oil,600,30"
    [other] = answer(http, "/v1/files:read", upload(modes))["line"]["stations"]
    line["stations"][0] = {
        key: value for key, value in line["stations"][0].items() if key not in ("uptime", "repair")
    } | {"failures": other["failures"]}
    copy = content(answer(http, "/v1/files:write", {"line": line, "like": like}))
    assert openpyxl.load_workbook(io.BytesIO(copy)).sheetnames == ["S1", "Notes", "Failures"]
    assert answer(http, "/v1/files:read", upload(copy, "copy.xlsx"))["line"] == line
