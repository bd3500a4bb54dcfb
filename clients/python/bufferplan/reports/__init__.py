"""One self-contained HTML page: no script, and nothing fetched."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from bufferplan import findings, wording
from bufferplan.errors import InvalidInput
from bufferplan.files import check_writable, write_whole
from bufferplan.inspection import Inspection
from bufferplan.reports import pages
from bufferplan.results import Contender, Evaluation, Plan
from bufferplan_api import __version__

if TYPE_CHECKING:
    from bufferplan.client import Client


def write_report(client: "Client", path: Path, result: Plan | Sequence[Any]) -> None:
    check_writable(path)
    if isinstance(result, Plan):
        page = pages.of_plan(client, result)
    elif result and all(isinstance(each, Contender) for each in result):
        page = pages.of_comparison(client, result)
    elif result and all(isinstance(each, Evaluation) for each in result):
        page = pages.of_evaluations(client, result)
    else:
        raise InvalidInput(("result", "expected a plan, a list of evaluations, or a comparison."))
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bufferplan.reports", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: wording.printable(value) if type(value) is str else value,
    )
    html = environment.get_template("report.html").render(
        page=page,
        assumptions=Inspection(page.line).table(),
        findings=findings,
        version=__version__,
    )
    write_whole(path, html.encode())
