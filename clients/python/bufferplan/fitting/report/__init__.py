"""A fit as one self-contained HTML page, in the style of the other reports."""

import re
from importlib.resources import files
from pathlib import Path

from bufferplan import reports
from bufferplan.fitting import summary
from bufferplan.fitting.report import charts
from bufferplan.fitting.results import Fit
from bufferplan.formatting import counted
from bufferplan.safe_writing import write_whole
from bufferplan_api import __version__


def write_report(path: Path, fit: Fit) -> None:
    plans = files(reports).joinpath("report.html").read_text("utf-8")
    [style] = re.findall(r"<style>(.*?)</style>", plans, re.DOTALL)
    template = files(__name__).joinpath("fit.html").read_text("utf-8")
    html = reports.environment().from_string(template)
    page = html.render(
        fit=fit,
        headline=_headline(fit),
        style=style,
        summary=summary,
        charts=charts,
        version=__version__,
    )
    write_whole(path, page.encode())


def _headline(fit: Fit) -> str:
    worst = charts.pareto(fit)[0]
    if fit.trust and (difference := fit.trust.difference) is not None:
        if abs(difference) <= 0.01:
            return "The fitted line makes what was observed, to within 1%."
        side = "more" if difference > 0 else "less"
        return f"The fitted line makes {abs(difference):.1%} {side} than was observed."
    stops = counted(sum(station.stops for station in fit.stations), "stop")
    if len(charts.ranked(fit)) == 1:
        name = next(station.name for station in fit.stations if station.modes)
        return f"{name} lost {worst.lost} in {stops}."
    return f"Of the time lost in {stops}, {worst.so_far:.0%} went to {worst.name}."
