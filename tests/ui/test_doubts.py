"""Doubts and their answers over HTTP."""

from tests.support.doubtful import AS_DECIMALS, POINT, PRICED
from tests.ui.test_file_routes import answer, content, upload


def test_a_files_doubt_is_returned_and_can_be_answered(http):
    def read(text=PRICED, **choices):
        return answer(http, "/v1/files:read", upload(text, **choices))

    [doubt] = read()["doubts"]
    assert (doubt["id"], doubt["taken"], doubt["choices"]) == (POINT, "thousands", ["decimals"])
    refused = read(strict=True)
    assert ("line" in refused, len(refused["problems"]), refused["doubts"]) == (False, 1, [doubt])

    answers = {POINT: "decimals"}
    settled = read(answers=answers, strict=True)
    assert (settled["line"], settled["doubts"]) == (read(AS_DECIMALS)["line"], [])
    assert read(answers={"column:none": "ignore"})["problems"]
    assert not read(savedAnswers={"column:none": "ignore"})["problems"]

    settled["line"]["stations"][0]["buffer"] = 9
    request = {"line": settled["line"], "like": upload(PRICED, answers=answers)}
    assert content(answer(http, "/v1/files:write", request)).decode() == PRICED.replace(
        ",2,", ",9,"
    )


def test_answers_and_doubts_beyond_the_limits_are_refused(http):
    line = answer(http, "/v1/files:read", upload(PRICED))["line"]
    long = [{"id": "a", "taken": "b", "question": "?" * 2_001}]
    for path, body, field in (
        ("files:read", upload(PRICED, answers={str(n): "a" for n in range(1_001)}), "answers"),
        ("files:read", upload(PRICED, savedAnswers={POINT: "a" * 2_001}), "saved_answers"),
        ("sessions", {"session": {"problem": {"line": line, "doubts": long}}}, "doubts[0]"),
        ("reports", {"line": line, "doubts": [{}]}, "doubts[0].id"),
    ):
        response = http.post(f"/v1/{path}", json=body)
        assert (response.status_code, field in response.text) == (400, True), response.text
