"""The fields for routes, changeovers by pair and crews. line_fields.py has the others."""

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
        "changeovers",
        "pair times",
        "Changeovers that differ from `changeover`: `Black > White: 20; Red > Black: 5`.",
        proto="changeovers",
        limits=(0, limits.MAX_TIME),
        title="Changeovers",
        headers="Changeover matrix, setup matrix",
        comma_headers="Rüstmatrix",
        unit="min",
    ),
    _field(
        "manual_time",
        "time",
        "A fixed time at the start of each cycle, in which the machine does not age.",
        default=0.0,
        limits=(0, limits.MAX_TIME),
        title="Manual time",
        comma_headers="Handzeit, manuelle zeit, temps manuel",
        unit="s",
    ),
    _field(
        "operator",
        "text",
        "The crew that does the changeover, and the manual time or else the processing.",
        title="Operator",
        headers="Operated by, operator crew, crew",
        comma_headers="Bediener, werker, opérateur, operario",
    ),
    _field(
        "repair_crew",
        "text",
        "The crew that repairs the station, in place of the line's `repairers`.",
        title="Repaired by",
        headers="Repaired by, maintenance crew",
    ),
)

NETWORK_LINE_FIELDS = (
    _field(
        "when_down",
        "word",
        "For the whole line: a stopped machine still `passes` parts, or is `frozen`.",
    ),
    _field(
        "crews",
        "sizes",
        "For the whole line: each crew and its size, as `Operators: 2; Mechanics: 1`.",
        title="Crews",
    ),
)

#: What only a route has. They are no columns of the stations' table.
TO = Field("to", "text", "The station that the route leads to, or `end`.")
SHARE = Field("share", "share", "The chance that a part takes the route.")
OPEN_TO = Field("open_to", "names", "The products that may take the route.", proto="products")
#: A station's fields that name a crew.
CREW_FIELDS = ("operator", "repair_crew")
