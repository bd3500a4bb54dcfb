# ruff: noqa: RUF001
"""Every field of a station and of a line, each described once.

From here come the range checks, the SDK's messages, the columns and keys of line files, the
template, the table of `check`, and the manual's table (scripts/column_table.py writes it).
"""

from collections.abc import Iterator
from dataclasses import replace

from bufferplan_api import limits
from bufferplan_api.fields import Field, RandomTime
from bufferplan_api.network_fields import NETWORK_FIELDS, NETWORK_LINE_FIELDS
from bufferplan_api.plant_fields import FAILURE, PLANT_FIELDS, PLANT_LINE_FIELDS


def _time(proto: str, mean: str, rate: str, prefix: str, suffix: str) -> RandomTime:
    spread = (prefix + name for name in ("distribution", "cv", "standard_deviation"))
    points = (f"{point}_{suffix}" for point in ("min", "mode", "max"))
    return RandomTime._make([proto, mean, rate, *spread, *points, f"{prefix}samples"])


PROCESSING = _time("processing", "cycle_time", "rate", "", "time")
UPTIME = _time("uptime", "mtbf", "failure_rate", "uptime_", "uptime")
REPAIR = _time("repair", "mttr", "repair_rate", "repair_", "repair")
TIMES = (PROCESSING, UPTIME, REPAIR)
FAILURE_TIMES = (UPTIME, REPAIR)

_SPREAD = (
    Field(
        "distribution",
        "word",
        "The distribution of the {}.",
        proto="kind",
        headers="dist, cycle time distribution, processing distribution, 分布",
        comma_headers="Verteilung, Loi, Distribución, distribuzione, distribuição, распределение",
    ),
    Field(
        "cv",
        "share",
        "The standard deviation of the {}, divided by its mean.",
        example=(None, 0.2, 0.3),
        headers="c v, coefficient of variation, cycle time cv, 变异系数, 変動係数",
        comma_headers="Variationskoeffizient, vk, coefficient de variation, "
        "coeficiente de variación, коэффициент вариации",
    ),
    Field(
        "standard_deviation",
        "time",
        "The standard deviation of the {}, in place of its cv.",
        proto="cv",
        restates=True,
        limits=(0, limits.MAX_TIME),
        headers="SD, std, Std dev, stdev, sigma, std deviation, cycle time sd, cycle time std dev, "
        "ct sd, 标准差, 標準偏差",
        comma_headers="Standardabweichung, stdabw, Écart-type, desviación estándar, "
        "desviación típica, deviazione standard, desvio padrão, стандартное отклонение",
    ),
    Field(
        "min_time",
        "time",
        "The shortest {}, if uniform or triangular.",
        proto="minimum",
        limits=(0, limits.MAX_TIME),
        headers="Min cycle time, minimum cycle time",
    ),
    Field(
        "mode_time",
        "time",
        "The likeliest {}, if triangular, in place of its mean.",
        proto="mean",
        restates=True,
    ),
    Field(
        "max_time",
        "time",
        "The longest {}, if uniform or triangular.",
        proto="maximum",
        headers="Max cycle time, maximum cycle time",
    ),
    Field(
        "samples",
        "times",
        "Observed {}s, with spaces or `;` between them.",
        headers="cycle time samples, Observed times",
        comma_headers="Messwerte, échantillons, muestras",
    ),
)


def _spread(time: RandomTime, noun: str) -> Iterator[Field]:
    for field, name in zip(_SPREAD, time.names[2:], strict=True):
        if time is not PROCESSING:
            field = replace(field, example=(), headers="", comma_headers="")
        yield replace(
            field, name=name, help=field.help.format(noun), proto=f"{time.proto}.{field.path}"
        )


STATION_FIELDS = (
    Field(
        "station",
        "text",
        "Its name. One row for each station, in line order.",
        proto="name",
        title="Station",
        example=("Cut", "Weld", "Inspect"),
        headers="Name, Machine, Operation, op, workstation, work center, work centre, process, "
        "step, stage, equipment, resource, station name, machine name, operation name, "
        "process step, 工位, 工序, 工站, 设备, 設備, 名称, 工程, 工程名, 공정, 공정명, 설비",
        comma_headers="Maschine, anlage, arbeitsgang, arbeitsplatz, bezeichnung, vorgang, Poste, "
        "nom, poste de travail, Estación, máquina, operación, nombre, puesto, stazione, macchina, "
        "postazione, estação, stanowisko, maszyna, stanice, stroj, istasyon, makine, станция, "
        "станок, операция, оборудование, название, наименование",
    ),
    Field(
        "cycle_time",
        "time",
        "Required: the mean time that one machine works on one part, pack or batch.",
        proto="processing.mean",
        title="Cycle time",
        unit="s",
        example=(40, 85, 35),
        headers="CT, c/t, cycle, Processing time, process time, service time, operation time, "
        "mean cycle time, average cycle time, avg cycle time, takt time, takt, time per part, "
        "节拍, 節拍, 节拍时间, 周期时间, 週期時間, 循环时间, 加工时间, 加工時間, サイクルタイム, "
        "タクトタイム, 사이클타임, 가공시간",
        comma_headers="Taktzeit, zykluszeit, bearbeitungszeit, prozesszeit, Temps de cycle, "
        "temps cycle, tc, durée de cycle, Tiempo de ciclo, tiempo ciclo, tiempo de proceso, "
        "tempo ciclo, tempo di ciclo, tempo de ciclo, cyclustijd, cykeltid, czas cyklu, čas cyklu, "
        "doba cyklu, ciklusidő, çevrim süresi, время цикла, время обработки, такт",
        fallback_headers="proc time, machine time, machining time, stückzeit, cyc time, mach time",
    ),
    Field(
        "rate",
        "rate",
        "In place of `cycle_time`: the parts that come out of one machine in a unit of time.",
        proto="processing.mean",
        restates=True,
        headers="production rate, processing rate, service rate, Speed, 速度",
        comma_headers="Leistung, ausbringung, produktionsrate, Cadence, cadencia, "
        "tasa de producción, velocidad, velocità, velocidade, wydajność, производительность",
        fallback_headers="machine speed, machine rate, run rate, geschwindigkeit, nennleistung, "
        "stroke rate, cycle rate, hubzahl, taktzahl, "
        "vitesse, скорость",
    ),
    *_spread(PROCESSING, "cycle time"),
    FAILURE,
    Field(
        "mtbf",
        "time",
        "The mean up time between failures. Empty or 0 if it never fails.",
        proto="uptime.mean",
        title="MTBF",
        unit="min",
        example=(120, 90, None),
        headers="MTTF, mean time between failures, mean time to failure, mean uptime, "
        "平均故障间隔, 平均故障间隔时间, 平均无故障时间, 平均故障間隔, 평균고장간격",
        comma_headers="mittlere laufzeit, Störabstand, ausfallabstand, temps moyen entre pannes, "
        "tmbf, tiempo medio entre fallos, tiempo medio entre fallas, tmef, tempo medio tra guasti, "
        "tempo médio entre falhas, наработка на отказ",
        fallback_headers="time between failures, time to failure, tbf, ttf",
    ),
    Field(
        "failure_rate",
        "rate",
        "In place of `mtbf`: 1 / mtbf, or 0 if it never fails.",
        proto="uptime.mean",
        restates=True,
        comma_headers="Ausfallrate, taux de panne, taux de défaillance, tasa de fallos",
    ),
    Field(
        "availability",
        "share",
        "In place of `mtbf` or `mttr`: mtbf / (mtbf + mttr).",
        proto="uptime.mean",
        restates=True,
        headers="avail, technical availability, 可用率, 可動率",
        comma_headers="Verfügbarkeit, verfuegbarkeit, technische verfügbarkeit, Disponibilité, "
        "disponibilidad, disponibilità, disponibilidade, dostępność, коэффициент готовности",
    ),
    *_spread(UPTIME, "up time"),
    Field(
        "mttr",
        "time",
        "The mean time that a repair takes.",
        proto="repair.mean",
        title="MTTR",
        unit="min",
        example=(8, 10, None),
        headers="mean time to repair, Repair time, mean repair time, mean downtime, mdt, "
        "平均修复时间, 平均维修时间, 维修时间, 平均修理時間, 平均修復時間, 修理時間, 평균수리시간",
        comma_headers="Reparaturzeit, reparaturdauer, stördauer, ausfalldauer, "
        "temps de réparation, temps moyen de réparation, tiempo de reparación, "
        "tiempo medio de reparación, tmpr, tempo di riparazione, tempo de reparo, czas naprawy, "
        "tamir süresi, время ремонта, время восстановления",
        fallback_headers="time to repair, ttr, repair duration",
    ),
    Field(
        "repair_rate",
        "rate",
        "In place of `mttr`: 1 / mttr.",
        proto="repair.mean",
        restates=True,
        comma_headers="Reparaturrate, taux de réparation, tasa de reparación",
    ),
    *_spread(REPAIR, "repair time"),
    Field(
        "failure_clock",
        "word",
        "What counts as up time: `operating` time only, or all `time`.",
        default="operating",
        title="Clock",
        headers="Clock",
    ),
    Field(
        "machines",
        "count",
        "The number of identical machines in parallel. Machines that differ take a row each.",
        default=1,
        limits=(1, limits.MAX_MACHINES),
        title="Machines",
        example=(1, 2, 1),
        headers="parallel machines, Number of machines, no of machines, # machines, "
        "# of machines, machine count, servers, 设备数量, 台数",
        comma_headers="maschinen, Anzahl Maschinen, maschinenanzahl, nombre de machines, "
        "nb machines, máquinas, número de máquinas, numero macchine, liczba maszyn, "
        "makine sayısı, количество станков",
        fallback_headers="num machines, n machines, machine qty, # mach, no mach, no of mach, "
        "no of m/c's, m/cs, mach count, "
        "mach qty, # m/c, no of m/c, m/c qty, qty machines, anz maschinen, anz masch, nb mach",
    ),
    Field(
        "scrap",
        "share",
        "The share of parts discarded after this station.",
        default=0.0,
        limits=(0, 1),
        title="Scrap",
        unit="%",
        example=(None, None, 2),
        headers="scrap rate, Reject rate, rejects, defect rate, 废品率, 不良率, 불량률",
        comma_headers="Ausschuss, ausschussquote, ausschussrate, Rebut, rebuts, taux de rebut, "
        "desecho, merma, rechazo, chatarra, scarto, refugo, hurda, брак",
    ),
    Field(
        "buffer",
        "count",
        "Today's waiting slots after this station, not counting machines.",
        of_buffer=True,
        limits=(0, limits.MAX_SLOTS),
        title="Buffer",
        example=(4, 4, None),
        headers="buffers, Buffer after, buffer size, buffer slots, slots, buffer capacity, "
        "current buffer, 缓冲, 缓存, 缓冲区, 缓冲区容量, 緩衝區, バッファ, バッファー, 버퍼",
        comma_headers="Puffer, puffergröße, puffergroesse, pufferplätze, puffer danach, Tampon, "
        "stock tampon, pulmón, almacén intermedio, búfer, polmone, pulmão, bufor, zásobník, "
        "буфер, накопитель",
        fallback_headers="pufferkapazität, buffer places, buf, buff, buf size, buf cap, "
        "buff cap, buffer cap",
    ),
    Field(
        "min_buffer",
        "count",
        "The fewest slots that a search may leave after this station.",
        of_buffer=True,
        limits=(0, limits.MAX_SLOTS),
        title="Min buffer",
        example=(None, None, None),
        headers="Buffer min, minimum buffer, min slots",
        comma_headers="min puffer, puffer min, Mindestpuffer, tampon min",
    ),
    Field(
        "max_buffer",
        "count",
        "The most slots that fit after this station. Empty or `unlimited` for any number.",
        of_buffer=True,
        limits=(0, limits.MAX_SLOTS),
        title="Max buffer",
        example=(None, None, None),
        headers="Buffer max, maximum buffer, max slots",
        comma_headers="max puffer, puffer max, Maximalpuffer, tampon max",
        fallback_headers="buffer limit",
    ),
    Field(
        "slot_cost",
        "money",
        "What one slot after this station costs to build, or the floor space that it takes.",
        of_buffer=True,
        limits=(0, limits.MAX_MONEY),
        title="Slot cost",
        example=(None, None, None),
        headers="Cost per slot, cost / slot, price per slot, slot price, cost per place, "
        "cost per buffer slot, buffer slot cost, buffer cost per slot",
        comma_headers="Kosten pro Platz, kosten je platz, kosten pro pufferplatz, "
        "kosten je pufferplatz, platzkosten, Coût par place, coste por plaza, costo per posto",
    ),
    Field(
        "slot_step",
        "count",
        "Slots after this station come in multiples of this, as racks or conveyor sections do.",
        of_buffer=True,
        limits=(1, limits.MAX_SLOTS),
        title="Slot step",
        example=(None, None, None),
        headers="Rack size, slots per rack, buffer step, slot multiple, slot increment",
        comma_headers="Plätze pro Regal, pufferraster",
    ),
    *PLANT_FIELDS,
    *NETWORK_FIELDS,
)

#: In a table, each of these is a column that any one row fills.
LINE_FIELDS = (
    Field(
        "blocking",
        "word",
        "For the whole line: `bas`, `bbs-po` or `bbs-pno`. `--blocking` overrides it.",
        default="bas",
    ),
    *PLANT_LINE_FIELDS,
    *NETWORK_LINE_FIELDS,
)

FIELDS = {field.name: field for field in (*STATION_FIELDS, *LINE_FIELDS)}
#: Those that are one value under one name, in the message and in the SDK alike.
PLAIN_FIELDS = tuple(field for field in STATION_FIELDS if not field.proto)
BUFFER_FIELDS = tuple(field.name for field in STATION_FIELDS if field.of_buffer)
#: What a route has for itself, besides `to`, `share` and `products`.
ROUTE_FIELDS = (*BUFFER_FIELDS, "quantity")
#: The plain fields that one of a station's unlike machines can override.
MACHINE_FIELDS = (
    "failure_clock", "scrap", "rework", "cycle_times", "changeover", "manual_time", "hours",
)  # fmt: skip
#: What a failure mode has for itself, as a station has for its own failures.
MODE_FIELDS = (*UPTIME.names, *REPAIR.names, "availability", "failure_clock")
#: All that one of a station's unlike machines can have for itself.
UNLIKE_FIELDS = (*PROCESSING.names, *MODE_FIELDS, *MACHINE_FIELDS, "changeovers")
