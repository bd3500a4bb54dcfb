"""The line reader: a file is read, shown and written back, or it is bad input."""

import csv
import io
import json
import warnings
from contextlib import contextmanager, suppress
from functools import cache

import yaml

import bufferplan
from bufferplan.line import buffer_places
from bufferplan.summaries.assumptions import Inspection
from tests.fuzzing import mutations
from tests.support.lines import EXAMPLES, ROOT
from tests.support.spreadsheets import workbook

TABLES = sorted([*EXAMPLES.glob("*.csv"), *ROOT.glob("examples/lines/[bt]*.csv")])
TABLES += sorted(ROOT.glob("tests/data/planner-files/*.csv"))
TABLES += sorted(ROOT.glob("examples/networks/*.csv"))
DOCUMENTS = [*ROOT.glob("examples/plants/*.json"), *ROOT.glob("examples/networks/*.json")]
DOCUMENTS = sorted(path for path in DOCUMENTS if path.stem != "expected")


@cache
def rows_of(path):
    text = path.read_text("utf-8-sig", errors="replace")
    return list(csv.reader(io.StringIO(text), delimiter=max(",;\t", key=text.count)))


def as_file(rng, rows):
    """A table's ending and bytes, in some format, and perhaps damaged."""
    form = rng.choice(["csv"] * 6 + ["xlsx", "xlsx", "ods", "xls"])
    if form == "csv":
        csv.writer(text := io.StringIO(), delimiter=rng.choice(",,;\t|")).writerows(rows)
        encoding = rng.choice(["utf-8"] * 4 + ["utf-8-sig", "utf-16", "cp1252", "gbk"])
        content = text.getvalue().encode(encoding, errors="replace")
    else:
        content = workbook([[_typed(cell) for cell in row] for row in rows], form=form)
        if form != "xls" and rng.random() < 0.5:
            content = mutations.spoiled_archive(rng, content)
    return form, mutations.spoiled_bytes(rng, content) if rng.random() < 0.15 else content


def _typed(cell):
    with suppress(ValueError):
        if abs(number := float(cell)) < float("inf"):
            return number
    return str(cell).replace("\0", "") or None


def line_file(rng):
    if rng.random() < 0.3:
        document = mutations.spoiled_document(rng, json.loads(rng.choice(DOCUMENTS).read_bytes()))
        form, dump = rng.choice([("json", json.dumps), ("yaml", yaml.safe_dump)])
        content = dump(document).encode()
        return form, mutations.spoiled_bytes(rng, content) if rng.random() < 0.2 else content
    headers = [cell for path in TABLES for cell in rows_of(path)[0]]
    headers += [field.name for field in bufferplan.Station.__dataclass_fields__.values()]
    return as_file(rng, mutations.spoiled_rows(rng, rows_of(rng.choice(TABLES)), headers))


@contextmanager
def target(directory):
    def case(rng):
        form, content = line_file(rng)
        (path := directory / f"line.{form}").write_bytes(content)
        choices = {}
        if rng.random() < 0.1:
            choices[rng.choice(["sheet", "encoding", "decimal"])] = rng.choice(
                [",", ".", "utf-16", "idna", "hex", "S1", *mutations.WORDS[:30]]
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bufferplan.LineWarning)
            try:
                line = bufferplan.read_line(path, **choices)
            except bufferplan.InvalidInput:
                return "refused"
            list(Inspection(line).tables())
            line = line.with_buffers([3] * len(buffer_places(line)))
            for like in (None, path):
                with suppress(bufferplan.InvalidInput):
                    ending = form if like else rng.choice(["csv", "xlsx", "json", "yaml"])
                    bufferplan.write_line(line, directory / f"out.{ending}", like=like, **choices)
        return "read"

    yield case
