"""The fields for features beyond machines in series. line_fields.py has the others."""

from functools import partial

from bufferplan_api import limits
from bufferplan_api.fields import Field

_TIME = (0, limits.MAX_TIME)
_PACK = (1, limits.MAX_PACK)
_field = partial(Field, ambiguous=True, example=(None, None, None))

FAILURE = _field(
    "failure",
    "text",
    "Names a failure mode. Each further mode takes a row of its own, under its station's.",
    proto="failures.name",
    title="Failure",
    headers="Failure mode, failure name, failure type, failure cause",
    comma_headers="Störungsart, störung, fehlerart, mode de défaillance, modo de fallo",
    fallback_headers="mode, cause, fault",
)

PLANT_FIELDS = (
    _field(
        "rework",
        "share",
        "The probability that the machine has to repeat its work on a part.",
        default=0.0,
        limits=(0, limits.MAX_REWORK),
        title="Rework",
        headers="Rework rate, retry rate",
        comma_headers="Nacharbeit, nacharbeitsquote, retouche, retrabajo",
        unit="%",
    ),
    _field(
        "transfer_time",
        "time",
        "Makes the buffer after the station a conveyor, on which a part needs this long.",
        of_buffer=True,
        default=0.0,
        limits=_TIME,
        title="Transfer time",
        headers="Conveyor time, transport time, travel time",
        comma_headers="Transportzeit, förderzeit, temps de transfert",
        unit="s",
    ),
    _field(
        "transfer_time_per_slot",
        "time",
        "The travel time that each slot of the conveyor adds.",
        of_buffer=True,
        default=0.0,
        limits=_TIME,
        title="Transfer per slot",
        unit="s",
    ),
    _field(
        "parts_in",
        "count",
        "The parts that one cycle takes, if not 1.",
        limits=_PACK,
        title="Parts in",
        headers="Pack size, case size, case pack, pack count, units per case, units per pack, "
        "bottles per case, bottles per pack, cans per case, pcs per box, parts per box, 入数",
        comma_headers="Packungsgröße, gebindegröße, stück pro karton, colisage, unidades por caja, "
        "pezzi per cartone",
    ),
    _field(
        "parts_out",
        "count",
        "The parts that one cycle gives, if not 1.",
        limits=_PACK,
        title="Parts out",
    ),
    _field(
        "batch",
        "count",
        "In place of `parts_in` and `parts_out`: both, as in an oven.",
        limits=_PACK,
        title="Batch",
        headers="Batch size, parts per cycle",
        comma_headers="Chargengröße, teile pro hub, teile pro takt, teile pro zyklus, kavitäten",
        fallback_headers="cavities, parts per stroke, parts per shot, pcs per cycle, parts/cycle, "
        "pcs/cycle, parts/stroke",
    ),
    _field(
        "next",
        "text",
        "The station that it feeds, if not the next row. Or `end`, or routes: `Repair 12%; Pack`.",
        title="Next",
        headers="Next station, feeds, successor, next op, next operation, next step",
        comma_headers="Nachfolger",
    ),
    _field(
        "quantity",
        "count",
        "How many of this station's parts go into one at the station that it feeds, if not 1.",
        limits=_PACK,
        title="Quantity",
        headers="Quantity per assembly, qty per assembly",
    ),
    _field(
        "hours",
        "hours",
        "When it works, if not always: `Mon-Fri 06:00-10:00; 10:30-22:00`.",
        title="Hours",
        headers="Working hours, operating hours, shifts, shift times, shift pattern, work hours, "
        "shift hours, 工作时间, 稼働時間, 勤務時間, 근무시간",
        comma_headers="Arbeitszeit, schichtzeiten, horaires, horario, arbeitszeiten, "
        "betriebszeit, schichtmodell, orario, orario di lavoro, werktijden, godziny pracy, "
        "pracovní doba, arbetstid, çalişma saatleri, режим работы",
    ),
    _field(
        "cycle_times",
        "product times",
        "Mean cycle times by product, where they differ from `cycle_time`: `Long: 44; Wide: 47`.",
        limits=(limits.MIN_TIME, limits.MAX_TIME),
        title="Cycle times",
        unit="s",
    ),
    _field(
        "changeover",
        "time",
        "The time that a machine needs whenever the product changes.",
        default=0.0,
        limits=_TIME,
        title="Changeover",
        headers="Changeover time, Setup time, setup",
        comma_headers="Rüstzeit, temps de changement",
        unit="min",
    ),
)

PLANT_LINE_FIELDS = (
    _field(
        "products",
        "lots",
        "For the whole line: each product and its lot, in order, as `Short: 200; Long: 80`.",
        title="Products",
        headers="Product mix",
        comma_headers="Produkte, produits, productos",
    ),
    _field(
        "pallets",
        "count",
        "For the whole line: the pallets in its loop, or a cap on the parts in it.",
        limits=(1, limits.MAX_PALLETS),
        title="Pallets",
        headers="Number of pallets, carriers, wip cap",
        comma_headers="Paletten, werkstückträger",
    ),
    _field(
        "repairers",
        "count",
        "For the whole line: how many repairs can run at once.",
        limits=(1, limits.MAX_LINE_CLOCKS),
        title="Repairers",
        headers="Number of repairers",
        comma_headers="Instandhalter",
        fallback_headers="repair crew size",
    ),
)
