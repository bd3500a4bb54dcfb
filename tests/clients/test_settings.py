"""Settings files, as the SDK reads and writes them."""

import re
import warnings

import pytest

import bufferplan
from bufferplan import InvalidInput, LineWarning
from bufferplan.cli import settings as saved_flags
from bufferplan.linefiles.saved_answers import save_answer
from bufferplan.linefiles.settings import Settings
from tests.support.doubtful import AS_DECIMALS, AS_THOUSANDS, POINT, PRICED


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        (tmp_path / name).write_bytes(text.encode())
        return tmp_path / name

    return write


def test_the_file_beside_a_line_settles_it_and_arguments_override_that(file):
    path = file("line.csv", PRICED.replace("cycle_time [s]", "Zork").replace("mttr [min]", "Blip"))
    file(
        "line.bufferplan.yaml",
        f"answers:\n  {POINT}: decimals\ncolumns:\n  Zork: cycle_time [s]\n  Blip: mttr [min]\n"
        "strict: yes\nmax-seconds: 5\n",
    )
    assert bufferplan.read_line(path) == bufferplan.read_line(file("a.csv", AS_DECIMALS))

    line = bufferplan.read_line(
        path, answers={POINT: "thousands"}, columns={"Blip": "ignore", "mtbf": "ignore"}
    )
    twin = file("b.csv", AS_THOUSANDS)
    never_fail = bufferplan.read_line(twin, columns={"mtbf": "ignore", "mttr": "ignore"})
    assert (line, line.doubts) == (never_fail, ())


def test_strict_refuses_an_open_doubt_unless_an_argument_turns_it_off(file):
    path, settings = file("line.csv", PRICED), file("other.yaml", "strict: true\nblocking: bbs-po")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LineWarning)
        with pytest.raises(InvalidInput) as refused:
            bufferplan.read_line(path, settings=settings)
        line = bufferplan.read_line(path, settings=settings, strict=False)
    assert (
        [each.id for each in refused.value.doubts] == [each.id for each in line.doubts] == [POINT]
    )
    assert line.blocking == "bbs-po"


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("anwsers: {a: b}", ", anwsers: not known. Did you mean answers?"),
        ("answers: yes", ", answers: 'yes' is not `NAME: VALUE`"),
        ("answers: {a: {b: c}}", ", answers: expected a text"),
        ("decimal: x", ", decimal: must be . or ,"),
        ("strict: maybe", ", strict: must be true or false"),
        ("blocking: never", ", blocking: 'never' is not known"),
        ("column: {a: b}\ncolumns: {c: d}", ", columns: means the same as column."),
        ("optimizer: plant:50052", ", optimizer: not allowed"),
        ("token-file: x", ", token-file: not allowed"),
        ("output: x.csv", ", output: not allowed"),
        ("ask: true", ", ask: not allowed"),
        ("- a", ": expected keys with values"),
        ("a: [", ", line "),
    ],
)
def test_a_bad_settings_file_is_refused_by_its_name_and_key(file, text, error):
    file("line.bufferplan.yaml", text)
    with pytest.raises(InvalidInput, match=re.escape(f"line.bufferplan.yaml{error}")):
        bufferplan.read_line(file("line.csv", AS_THOUSANDS))


@pytest.mark.parametrize(("key", "value"), [("sheet", "Plan"), ("columns", "{Gone: mttr}")])
def test_a_setting_that_the_line_file_lacks_is_named(file, key, value):
    with pytest.raises(InvalidInput, match=rf"See `{key}` in .*s\.yaml"):
        bufferplan.read_line(
            file("a.csv", AS_THOUSANDS), settings=file("s.yaml", f"{key}: {value}")
        )


def test_the_sdk_takes_no_flag_for_a_misspelling_or_forbids_it(file):
    """Every key that a command takes, apart from those that no settings file may have."""
    path, refused = file("line.csv", AS_THOUSANDS), set()
    for key in saved_flags._KEYS:
        try:
            bufferplan.read_line(path, settings=file("s.yaml", f"{key}:"))
        except InvalidInput:
            refused.add(key)
    assert refused == {
        *("optimizer", "evaluator", "database", "listen", "token", "token_file"),
        *("tls", "tls_ca", "tls_cert", "tls_key"),
        *("output", "report", "rows", "settings", "ask", "request_id"),
    }


@pytest.mark.parametrize(
    "before",
    [
        "",
        "{}",
        '{"slots": 12, "answers": {"old": "no"}}',
        "# Line 2\nslots: 12  # agreed",
        "# Line 2\nanswers:\nslots: 12  # agreed\n",
        "# Line 2\nanswers: {old: no}  # agreed\nslots: 12\n",
        "# Line 2\nanswers:\n- old=no\nslots: 12  # agreed\n",
        "# Line 2\r\nanswers:\r\n    old: no  # agreed\r\n# Größe\r\nslots: 12\r\n",
        "answers:\n  column:größe: outdated\n  old: no\n",
    ],
)
def test_saving_keeps_the_other_keys_and_comments(file, before):
    path = file("s.yaml", before)
    earlier = Settings.of(None, path)
    save_answer(path, "column:größe", "no", "What is 'Größe'?\nslots: 1")
    save_answer(path, "station:saw", "2", "How many machines?")
    saved, text = Settings.of(None, path), path.read_bytes().decode()
    assert saved.answers == earlier.answers | {"column:größe": "no", "station:saw": "2"}
    assert saved.values.get("slots") == earlier.values.get("slots")
    assert all(comment in text for comment in re.findall("#.*", before))
    assert re.search(r"# How many machines\?\s+station:saw:", text)
    assert re.search(r"# What is 'Größe'\? slots: 1\s+column:größe:", text)


def test_a_copy_gets_the_answers_and_no_settings_file_is_replaced(file, tmp_path):
    path, answers = file("line.csv", PRICED), {POINT: "decimals"}
    line = bufferplan.read_line(path, answers=answers).with_buffers([7])
    for _ in range(2):  # the second time, the settings file is there and agrees
        bufferplan.write_line(line, "copy.csv", like=path, answers=answers)
        assert bufferplan.read_line("copy.csv", strict=True) == line

    theirs = file("other.bufferplan.yaml", "slots: 3\n")
    with pytest.warns(LineWarning, match="other.bufferplan.yaml: was kept"):
        bufferplan.write_line(line, "other.csv", like=path, answers=answers)
    assert theirs.read_text() == "slots: 3\n"

    bufferplan.write_line(line, "plain.json", like=path, answers=answers)
    assert bufferplan.read_line("plain.json", strict=True) == line
    assert not (tmp_path / "plain.bufferplan.yaml").exists()


def test_a_copy_in_another_layout_does_not_get_the_originals_decimal_mark(file):
    path = file("line.csv", "station;cycle_time [s];buffer\nSaw;30,125;2\nDrill;32,5;\n")
    file("line.bufferplan.yaml", "decimal: ','")
    line = bufferplan.read_line(path)
    for name in ("copy.csv", "book.xlsx", "document.yaml"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LineWarning)
            bufferplan.write_line(line, name, like=path)
            assert bufferplan.read_line(name).stations[0].cycle_time == 30.125


def test_a_fit_takes_its_options_from_the_logs_settings_file(file, client):
    rows = [
        f"{name},2026-03-{day:02} {day:02}:00,2026-03-{day:02} {day:02}:{2 * day:02},Jam"
        for day in range(2, 14)
        for name in "AB"
    ]
    log = file("log.csv", "\n".join(["station,start,end,reason", *rows]))
    file("log.bufferplan.yaml", "only: {station: B}\nhours: always\nresamples: 0\nslots: 3\n")
    assert [each.name for each in client.fit(log).stations] == ["B"]
    assert [each.name for each in client.fit(log, only={"station": "A"}).stations] == ["A"]
    with pytest.raises(InvalidInput, match=r"bad\.yaml, min-stops: must be 1 or more"):
        client.fit(log, settings=file("bad.yaml", "min-stops: 0"))
