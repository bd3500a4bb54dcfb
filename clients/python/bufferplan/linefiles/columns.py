"""The columns, and the headers that mean them."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

from bufferplan.errors import InvalidInput
from bufferplan.linefiles.units import folded, rate_unit, time_unit

IGNORE = "ignore"

# Each column's kind of value, its other English headers, and its German, French and Spanish ones.
_COLUMNS: dict[str, tuple[str, str, str]] = {
    "station": (
        "text",
        "name, machine, operation, op, workstation, work center, work centre, process, step, "
        "stage, equipment, resource, station name, machine name, operation name, process step",
        "maschine, anlage, arbeitsgang, arbeitsplatz, bezeichnung, vorgang, poste, nom, "
        "poste de travail, estacion, maquina, operacion, nombre, puesto",
    ),
    "cycle_time": (
        "time",
        "ct, c/t, cycle, processing time, process time, service time, operation time, "
        "mean cycle time, average cycle time, avg cycle time, takt time, takt, time per part",
        "taktzeit, zykluszeit, bearbeitungszeit, prozesszeit, temps de cycle, temps cycle, tc, "
        "duree de cycle, tiempo de ciclo, tiempo ciclo, tiempo de proceso",
    ),
    "rate": (
        "rate",
        "production rate, processing rate, service rate, speed",
        "leistung, ausbringung, produktionsrate, cadence, cadencia, tasa de produccion, velocidad",
    ),
    "distribution": (
        "word",
        "dist, cycle time distribution, processing distribution",
        "verteilung, loi, distribucion",
    ),
    "cv": (
        "share",
        "c v, coefficient of variation, cycle time cv",
        "variationskoeffizient, vk, coefficient de variation, coeficiente de variacion",
    ),
    "standard_deviation": (
        "time",
        "sd, std, std dev, stdev, sigma, std deviation, cycle time sd, cycle time std dev, ct sd",
        "standardabweichung, stdabw, ecart type, desviacion estandar, desviacion tipica",
    ),
    "min_time": ("time", "min cycle time, minimum cycle time", ""),
    "max_time": ("time", "max cycle time, maximum cycle time", ""),
    "samples": ("times", "cycle time samples, observed times", "messwerte, echantillons, muestras"),
    "mtbf": (
        "time",
        "mttf, mean time between failures, mean time to failure, mean uptime",
        "mittlere laufzeit, storabstand, ausfallabstand, temps moyen entre pannes, tmbf, "
        "tiempo medio entre fallos, tiempo medio entre fallas, tmef",
    ),
    "mttr": (
        "time",
        "mean time to repair, repair time, mean repair time, mean downtime, mdt",
        "reparaturzeit, reparaturdauer, stordauer, ausfalldauer, temps de reparation, "
        "temps moyen de reparation, tiempo de reparacion, tiempo medio de reparacion, tmpr",
    ),
    "failure_rate": ("rate", "", "ausfallrate, taux de panne, taux de defaillance, tasa de fallos"),
    "repair_rate": ("rate", "", "reparaturrate, taux de reparation, tasa de reparacion"),
    "availability": (
        "share",
        "avail, technical availability",
        "verfugbarkeit, verfuegbarkeit, technische verfugbarkeit, disponibilite, disponibilidad",
    ),
    **{
        f"{time}_{name}": (kind, f"{alias} {name}", "")
        for time, alias in (("uptime", "mtbf"), ("repair", "mttr"))
        for name, kind in (("distribution", "word"), ("cv", "share"), ("samples", "times"))
    },
    **{
        f"{end}_{time}": ("time", "", "") for time in ("uptime", "repair") for end in ("min", "max")
    },
    "failure_clock": ("word", "clock", ""),
    "machines": (
        "count",
        "parallel machines, number of machines, no of machines, # machines, # of machines, "
        "machine count, servers",
        "maschinen, anzahl maschinen, maschinenanzahl, nombre de machines, nb machines, maquinas, "
        "numero de maquinas",
    ),
    "scrap": (
        "share",
        "scrap rate, reject rate, rejects, defect rate",
        "ausschuss, ausschussquote, ausschussrate, rebut, rebuts, taux de rebut, desecho, merma, "
        "rechazo, chatarra",
    ),
    "buffer": (
        "count",
        "buffers, buffer after, buffer size, buffer slots, slots, buffer capacity, current buffer",
        "puffer, puffergrosse, puffergroesse, pufferplatze, puffer danach, tampon, stock tampon, "
        "pulmon, almacen intermedio, bufer",
    ),
    "min_buffer": (
        "count",
        "buffer min, minimum buffer, min slots",
        "min puffer, puffer min, mindestpuffer, tampon min",
    ),
    "max_buffer": (
        "count",
        "buffer max, maximum buffer, max slots",
        "max puffer, puffer max, maximalpuffer, tampon max",
    ),
    "blocking": ("word", "", ""),
}
KINDS = {key: kind for key, (kind, _, _) in _COLUMNS.items()}
#: By header without its spaces: the key, and whether the header is in a language of decimal commas.
_HEADERS = {
    folded(header).replace(" ", ""): (key, foreign)
    for key, (_, english, others) in _COLUMNS.items()
    for headers, foreign in ((f"{key}, {english}", False), (others, True))
    for header in headers.split(",")
    if header.strip()
}
_CLOCK = re.compile(r"h+:m+(:s+)?|m+:s+")
_COUNTED = "slots parts pcs pieces units stuck stk teile platze places piezas uds # no n count qty"


@dataclass(frozen=True)
class Column:
    key: str
    foreign: bool = False
    seconds: Fraction | None = None  # in its unit of time
    percent: bool = False
    clock: str | None = None  # how its times are written, such as "mm:ss"
    fault: str | None = None  # what is wrong with its unit


class Vocabulary:
    """The known headers, and those that a user has mapped."""

    def __init__(self, mapped: Mapping[str, str]) -> None:
        self.mapped: dict[str, Column] = {}
        for header, meaning in mapped.items():
            theirs, ours = header, _known(meaning)
            if folded(meaning) == IGNORE:
                ours = Column(IGNORE)
            elif ours is None and (ours := _known(header)):  # given the other way round
                theirs = meaning
            if ours is None:
                cause = f"{meaning!r} is not a known column. The nearest is {nearest(meaning)}."
                raise InvalidInput(("columns", cause))
            self.mapped[folded(theirs)] = ours
        self.used: set[str] = set()

    def column(self, header: Any) -> Column | None:
        if not isinstance(header, str) or len(header) > 200:
            return None
        name, unit = _split(header)
        for text in (folded(header), name):
            if column := self.mapped.get(text):
                self.used.add(text)
                stated = column.seconds or column.percent or column.clock or column.key == IGNORE
                return column if stated else _with_unit(column, unit)
        return _known(header)


def nearest(header: str) -> str:
    """The known column whose headers look most like this one."""
    text = _split(header[:200])[0].replace(" ", "")
    return _HEADERS[difflib.get_close_matches(text, _HEADERS, n=1, cutoff=0)[0]][0]


def _split(header: str) -> tuple[str, str]:
    """A header's name, and what it has in brackets."""
    brackets = r"[(\[{]+([^()\[\]{}]*)[)\]}]+"
    return folded(re.sub(brackets, " ", header)), folded(" ".join(re.findall(brackets, header)))


@lru_cache(maxsize=4096)
def _known(header: str) -> Column | None:
    name, unit = _split(header)
    if unit in ("max", "after") and (found := _HEADERS.get(f"{name}{unit}".replace(" ", ""))):
        return Column(*found)
    if found := _HEADERS.get(name.replace(" ", "")):
        return _with_unit(Column(*found), unit)
    if seconds := rate_unit(name):  # "parts per hour", with no other name
        key = (
            "failure_rate"
            if re.match("fa|aus|pan", name)
            else "repair_rate"
            if name[:3] == "rep"
            else "rate"
        )
        column = _with_unit(Column(key, seconds=seconds), unit)
        return column if column.seconds == seconds else replace(column, fault="names two units.")
    if name.startswith("% "):
        name = f"{name[2:]} %"
    words = re.sub("([/%])", r" \1 ", name).split()
    for count in range(len(words) - 1, 0, -1):  # a unit after the name: cycle_time_s
        if found := _HEADERS.get("".join(words[:count])):
            rest = " ".join(words[count:])
            column = _with_unit(Column(*found), rest)
            column = _with_unit(Column(*found), rest.lstrip("/ ")) if column.fault else column
            if not (column.fault or unit) and KINDS[column.key] not in ("text", "word"):
                return column
    return None


def _with_unit(column: Column, unit: str) -> Column:
    kind = KINDS[column.key]
    if not unit or kind in ("text", "word"):
        return column
    if kind in ("time", "times") and _CLOCK.fullmatch(clock := unit.replace(" ", "")):
        return replace(column, clock=clock)
    if kind in ("time", "times", "rate"):
        if seconds := time_unit(unit) or (rate_unit(unit) if kind == "rate" else None):
            return replace(column, seconds=seconds)
        example = "parts/h" if kind == "rate" else "s, min or h"
    elif kind == "share":
        if unit.removeprefix("in ").removeprefix("en ") in ("%", "percent", "pct", "prozent"):
            return replace(column, percent=True)
        if unit in ("0 1", "share", "fraction"):
            return column
        example = "%"
    elif unit in _COUNTED.split() or unit in ("today", "current", "heute"):
        return column
    else:
        example = "a plain count"
    return replace(column, fault=f"the unit {unit!r} is not known for {column.key}. Use {example}.")
