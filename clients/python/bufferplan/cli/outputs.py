"""The flags for a command's JSON, its report and its copy of the line file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from bufferplan.cli.console import busy
from bufferplan.cli.options import Json, Report, flag
from bufferplan.cli.source import Source
from bufferplan.client import Client
from bufferplan.errors import InvalidInput
from bufferplan.line import Line
from bufferplan.linefiles.writing import own_file, plain
from bufferplan.safe_writing import check_writable


@dataclass
class Outputs:
    json: Json = False
    report: Report = None
    output: Annotated[
        Path | None, flag("output", "Write a copy of the line's file with the new buffers.", "FILE")
    ] = None
    _source: Source | None = field(default=None, init=False)

    def check(self, source: Source | None = None) -> None:
        """Refuse now what could not be written after the search, and note the file to copy."""
        if self.output and source:
            self._source = source
            own_file.check_path(source.reading, self.output)
        elif self.output:
            plain.check_table_path(self.output)
        if self.report:
            check_writable(self.report)
            if self.report.suffix.lower() not in (".html", ".htm"):
                raise InvalidInput((str(self.report), "a report's name must end in .html."))

    def write(self, client: Client, result: Any, line: Line, best: Sequence[int]) -> None:
        if self.output and self._source:
            own_file.write_like(self._source.reading, line.with_buffers(best), self.output)
            self._source.pass_on_settings(line.with_buffers(best), self.output)
        elif self.output:
            plain.write_line(line.with_buffers(best), self.output)
        if self.report:
            with busy("Simulating for the report"):
                client.write_report(self.report, result)
