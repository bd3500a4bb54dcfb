"""check and template."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from bufferplan.cli import documents
from bufferplan.cli.console import say, show, show_json, show_table, warn
from bufferplan.cli.options import Json, flag
from bufferplan.cli.source import Ask, Source
from bufferplan.linefiles.writing.template import example_names, write_template
from bufferplan.summaries import crews
from bufferplan.summaries.assumptions import Inspection
from bufferplan_api.v1.line_pb2 import RunSettings
from bufferplan_theory.precision import reporting_aim


def check(source: Source, ask: Ask = False, json: Json = False) -> None:
    """Show how a line file is read, and what it leaves in doubt."""
    if ask:
        source.ask(source.line, source.open_doubts)
    inspection = Inspection(source.read())
    source.tell(on_stdout=not json)
    line, facts, reading = inspection.line, inspection.facts, source.reading
    if json:
        show_json(
            {
                "stations": inspection.stations(),
                "routes": inspection.routes(),
                "blocking": line.blocking,
                "time_unit": line.time_unit,
                "products": list(map(asdict, line.products)),
                "pallets": line.pallets,
                "repairers": line.repairers,
                "crews": crews.duties(line),
                "when_down": line.when_down or "passes",
                "throughput_unit": facts.throughput_unit,
                "bottleneck": facts.bottleneck.name,
                "unlimited_throughput": facts.upper_bound,
                "reaches_bound": facts.reaches_bound,
                "fewest_slots": facts.fewest_slots,
                "warnings": list(reading.implausible),
                "doubts": documents.doubts(line),
            }
        )
    else:
        machines, *further = inspection.tables()
        show_table(machines[0], machines[1:], left=len(machines[0]) - 1)
        for header, *rows in further:
            show_table(header, rows, left=len(header))
        for sentence in (*inspection.structure(), inspection.blocking(), inspection.upper_bound()):
            show(sentence)
        show(inspection.table_note(), "dim")
        run = reporting_aim(facts, [line.buffers or facts.fewest_slots], RunSettings()).run
        length = f"{run.parts:,} parts, {run.warmup:,} of them warm-up"
        show(f"By default, a replication simulates {length}.", "dim")
    asked = tuple(f"{doubt.place}: " for doubt in line.doubts if not json)
    mild = (text for text, is_said in reading.implausible.items() if not is_said)
    warn(text for text in mild if not text.startswith(asked))


def template(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new .csv or .xlsx file.")],
    example: Annotated[
        str | None,
        flag("example", "Write this example instead of a blank.", "|".join(example_names())),
    ] = None,
) -> None:
    """Write a line file to fill in."""
    write_template(file, example)
    say(f"Wrote {file}. Next: bufferplan check {file}")
