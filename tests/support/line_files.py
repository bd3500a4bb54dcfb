"""One line, for tests to write in many ways."""

from dataclasses import replace

import pytest

from bufferplan import Line, Station

LINE = Line(
    [
        Station("Cut", 30, mtbf=7_200, mttr=420, buffer=5),
        Station("Drill", 36, mtbf=5_400, mttr=240, buffer=0),
        Station("Rinse", 24, buffer=3),
        Station("Polish", 40, mtbf=10_800, mttr=720),
    ],
    time_unit="second",
)
HEADER = "Station,CT (s),MTBF (min),MTTR (min),Buffer"
BODY = "Cut,30,120,7,5 / Drill,36,90,4,0 / Rinse,24,,,3 / Polish,40,180,12,"
TABLE = f"{HEADER} / {BODY}"
NO_BUFFERS = " / ".join(row.rpartition(",")[0] for row in TABLE.split(" / "))

lenient = pytest.mark.filterwarnings("ignore::bufferplan.LineWarning")


def text(table):
    return table.replace(" / ", "\n") + "\n"


def changed(index, **fields):
    stations = list(LINE.stations)
    stations[index] = replace(stations[index], **fields)
    return replace(LINE, stations=stations)
