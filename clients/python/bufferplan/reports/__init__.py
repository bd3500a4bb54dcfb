"""One self-contained HTML page: no script, and nothing fetched."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from bufferplan import formatting
from bufferplan.errors import InvalidInput
from bufferplan.reports import drawing, pages
from bufferplan.reports.services import Services
from bufferplan.results import Contender, Difference, Evaluation, Plan
from bufferplan.safe_writing import check_writable, write_whole
from bufferplan.summaries import answers, figures, losses
from bufferplan.summaries.assumptions import Inspection
from bufferplan_api import __version__

_LONG_LINE = 20  # beyond so many stations, each is drawn small


def write_report(client: Services, path: Path, result: Plan | Difference | Sequence[Any]) -> None:
    check_writable(path)
    if isinstance(result, Plan):
        page = pages.of_plan(client, result)
    elif isinstance(result, Difference):
        page = pages.of_difference(client, result)
    elif result and all(isinstance(each, Contender) for each in result):
        page = pages.of_comparison(client, result)
    elif result and all(isinstance(each, Evaluation) for each in result):
        page = pages.of_evaluations(client, result)
    else:
        raise InvalidInput(("result", "expected a plan, a list of evaluations, or a comparison."))
    other_doubts = result.against.line.doubts if isinstance(result, Difference) else ()
    inspection = Inspection(page.line)
    is_long = len(page.line.stations) > _LONG_LINE
    widths = {"wide": 10 if is_long else drawing.PAGE_WIDTH}
    if inspection.facts.network.is_series:  # with no script, only a second drawing fits a phone
        widths["narrow"] = 4 if is_long else 3
    html = (
        environment()
        .get_template("report.html")
        .render(
            page=page,
            doubts=list(dict.fromkeys([*page.line.doubts, *other_doubts])),
            long=is_long,
            inspection=inspection,
            facts=inspection.facts,
            drawings={name: drawing.draw(inspection.facts, n) for name, n in widths.items()},
            significant=formatting.significant,
            answers=answers,
            losses=losses,
            figures=figures,
            version=__version__,
        )
    )
    write_whole(path, html.encode())


def environment() -> jinja2.Environment:
    """Jinja, set to escape users' text and to drop its control characters."""
    return jinja2.Environment(
        loader=jinja2.PackageLoader("bufferplan.reports", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: formatting.printable(value) if type(value) is str else value,
    )
