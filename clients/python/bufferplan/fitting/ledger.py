"""Writes a CSV file that says what became of each row of a log."""

import csv
import io
from pathlib import Path

from bufferplan.fitting.results import Fit
from bufferplan.linefiles.writing.new_files import as_text, utf8
from bufferplan.safe_writing import write_whole


def write_rows(fit: Fit, path: Path) -> None:
    numbers, fates, reasons, causes = fit._ledger
    words, names = list(fit.rows), [*(as_text(each.name) for each in fit.reasons), ""]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["row", "fate", "reason", "cause"])
    writer.writerows(
        (number, words[fate], names[reason], as_text(causes.get(number, "")))
        for number, fate, reason in zip(numbers, fates, reasons, strict=True)
    )
    write_whole(path, utf8(text.getvalue()))
