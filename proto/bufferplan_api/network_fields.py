"""The fields for splits, merges and crews. line_fields.py has the others."""

from functools import partial

from bufferplan_api import limits
from bufferplan_api.fields import Field

_field = partial(Field, ambiguous=True, example=(None, None, None))

NETWORK_FIELDS = (
    _field(
        "split",
        "word",
        "`all` sends one part down each of the station's routes. Otherwise a part takes `one`.",
        title="Split",
    ),
    _field(
        "join",
        "word",
        "Whether a cycle takes parts from `all` the routes that enter, or from `any`.",
        title="Join",
    ),
    _field(
        "manual_time",
        "time",
        "A fixed time at the start of each cycle, in which the machine does not age.",
        default=0.0,
        limits=(0, limits.MAX_TIME),
        title="Manual time",
        unit="s",
    ),
    _field(
        "operator",
        "text",
        "The crew that does the changeover, and the manual time or else the processing.",
        title="Operator",
    ),
    _field(
        "repair_crew",
        "text",
        "The crew that repairs the station, in place of the line's `repairers`.",
        title="Repaired by",
    ),
)

NETWORK_LINE_FIELDS = (
    _field(
        "when_down",
        "word",
        "For the whole line: a stopped machine still `passes` parts, or is `frozen`.",
    ),
)
