"""check and template."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from bufferplan.cli.console import say, show, show_json, show_table, warn
from bufferplan.cli.options import Json, Source, flag
from bufferplan.formatting import counted, number
from bufferplan.linefiles.writing.template import example_names, write_template
from bufferplan.summaries.assumptions import Inspection
from bufferplan_api.v1.line_pb2 import RunSettings
from bufferplan_theory.precision import reporting_aim


def check(source: Source, json: Json = False) -> None:
    """Show a line as it was understood, and warn of likely slips."""
    inspection = Inspection(source.read())
    line, facts, reading = inspection.line, inspection.facts, source.reading
    if json:
        show_json(
            {
                "stations": inspection.stations(),
                "blocking": line.blocking,
                "time_unit": line.time_unit,
                "products": list(map(asdict, line.products)),
                "pallets": line.pallets,
                "repairers": line.repairers,
                "throughput_unit": facts.throughput_unit,
                "bottleneck": facts.bottleneck.name,
                "unlimited_throughput": facts.upper_bound,
                "reaches_bound": facts.reaches_bound,
                "fewest_slots": facts.fewest_slots,
                "warnings": list(reading.doubts),
            }
        )
    else:
        for position, (header, *rows) in enumerate(inspection.tables()):
            show_table(header, rows, left=len(header) - (position == 0))
        run = reporting_aim(facts, [line.buffers or facts.fewest_slots], RunSettings()).run
        show(
            f"{counted(len(line.stations), 'station')}, blocking {line.blocking}. Rates are in "
            f"good {facts.throughput_unit}."
        )
        for sentence in inspection.structure():
            show(sentence)
        show(
            f"The bottleneck is {facts.bottleneck.name}: no buffers can give more than "
            f"{number(facts.upper_bound)}."
        )
        show("Unless shown: one machine, no scrap, and failures on the operating clock.", "dim")
        show(f"A run defaults to {run.parts:,} parts, {run.warmup:,} of them warm-up.", "dim")
    warn(text for text, is_said in reading.doubts.items() if not is_said)


def template(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new .csv or .xlsx file.")],
    example: Annotated[
        str | None, flag("example", "Write an example line.", "|".join(example_names()))
    ] = None,
) -> None:
    """Write a line file to fill in."""
    write_template(file, example)
    say(f"Wrote {file}. Next: bufferplan check {file}")
