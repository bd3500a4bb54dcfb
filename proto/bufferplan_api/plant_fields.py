"""The fields for what a plant has beyond machines in a row. line_fields.py lists them with the rest."""

from bufferplan_api import limits
from bufferplan_api.fields import Field

_TIME = (0, limits.MAX_TIME)
_PACK = (1, limits.MAX_PACK)
_UNFILLED = (None, None, None)

PLANT_FIELDS = (
    Field(
        "rework",
        "share",
        "The share of tries that the machine does again at once.",
        default=0.0,
        limits=(0, limits.MAX_REWORK),
        title="Rework",
        unit="%",
        example=_UNFILLED,
    ),
    Field(
        "transfer_time",
        "time",
        "Makes the buffer after the station a conveyor, on which a part needs this long.",
        of_buffer=True,
        default=0.0,
        limits=_TIME,
        title="Transfer time",
        unit="s",
        example=_UNFILLED,
    ),
    Field(
        "transfer_time_per_slot",
        "time",
        "What each slot of the conveyor adds to that.",
        of_buffer=True,
        default=0.0,
        limits=_TIME,
        title="Transfer per slot",
        unit="s",
        example=_UNFILLED,
    ),
    Field(
        "parts_in",
        "count",
        "The parts that one cycle takes, if not 1.",
        limits=_PACK,
        title="Parts in",
        example=_UNFILLED,
    ),
    Field(
        "parts_out",
        "count",
        "The parts that one cycle gives, if not 1.",
        limits=_PACK,
        title="Parts out",
        example=_UNFILLED,
    ),
    Field(
        "batch",
        "count",
        "In place of `parts_in` and `parts_out`: both, as in an oven.",
        limits=_PACK,
        title="Batch",
        example=_UNFILLED,
    ),
    Field(
        "next",
        "text",
        "The station that this one feeds, if not the one in the next row.",
        title="Next",
        example=_UNFILLED,
    ),
    Field(
        "quantity",
        "count",
        "How many of this station's parts go into one at the station that it feeds, if not 1.",
        of_buffer=True,
        limits=_PACK,
        title="Quantity",
        example=_UNFILLED,
    ),
    Field(
        "hours",
        "hours",
        "When it works, if not always: `Mon-Fri 06:00-10:00; 10:30-22:00`.",
        title="Hours",
        example=_UNFILLED,
    ),
    Field(
        "cycle_times",
        "product times",
        "Mean cycle times by product, where they differ from `cycle_time`: `Long: 44; Wide: 47`.",
        limits=(limits.MIN_TIME, limits.MAX_TIME),
        title="Cycle times",
        unit="s",
        example=_UNFILLED,
    ),
    Field(
        "changeover",
        "time",
        "The time that a machine needs whenever the product changes.",
        default=0.0,
        limits=_TIME,
        title="Changeover",
        unit="min",
        example=_UNFILLED,
    ),
)

PLANT_LINE_FIELDS = (
    Field(
        "products",
        "lots",
        "For the whole line: each product and its lot, in order, as `Short: 200; Long: 80`.",
        title="Products",
        example=_UNFILLED,
    ),
    Field(
        "pallets",
        "count",
        "For the whole line: the pallets in its loop, or a cap on the parts in it.",
        limits=(1, limits.MAX_PALLETS),
        title="Pallets",
        example=_UNFILLED,
    ),
    Field(
        "repairers",
        "count",
        "For the whole line: how many repairs can run at once.",
        limits=(1, limits.MAX_LINE_CLOCKS),
        title="Repairers",
        example=_UNFILLED,
    ),
)
