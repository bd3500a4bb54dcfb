"""python -m benchmarks [PART]... [--write]

Run nothing else meanwhile.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks import effort, engine, fit, limits, money, networks, real_lines, search, service, ui
from benchmarks.tables import publish
from tests.support.servers import Servers

PARTS = {
    "engine": engine,
    "real": real_lines,
    "networks": networks,
    "money": money,
    "search": search,
    "effort": effort,
    "service": service,
    "limits": limits,
    "fit": fit,
    "ui": ui,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", metavar="|".join(PARTS))
parser.add_argument("--write", action="store_true", help="also put the tables into the docs")
arguments = parser.parse_args()
if unknown := set(arguments.parts) - set(PARTS):
    parser.error(f"no such part: {', '.join(unknown)}")
for part in arguments.parts or PARTS:
    for name, measure in PARTS[part].TABLES.items():
        with tempfile.TemporaryDirectory() as directory, Servers(Path(directory)) as servers:
            rows = list(measure(servers))
        publish(name, rows, "performance.md" if arguments.write else None)
