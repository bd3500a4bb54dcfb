"""Asks about the columns that were guessed, and the unread ones that could change the fit."""

from collections.abc import Iterable

from bufferplan.errors import InvalidInput
from bufferplan.fitting.logs.columns import TIMED, LogColumn
from bufferplan.fitting.logs.headers import FLAGS
from bufferplan.fitting.logs.layout import Layout, says_more
from bufferplan.fitting.logs.reason_words import YES
from bufferplan.fitting.logs.remarks import LogRemarks
from bufferplan.formatting import joined
from bufferplan.linefiles.remarks import doubt_id

_MEANINGS = {
    "station": "it names the station that stopped",
    "machine": "it tells a station's parallel machines apart",
    "start": "it is when the stop began",
    "end": "it is when the stop ended",
    "date": "it is the stop's date",
    "duration": "it is how long the stop lasted",
    "reason": "it is the stop's reason",
    "state": "it is the machine's state",
    "category": "it is the stop's category",
    "planned": "the rows that it marks are planned stops",
    "unplanned": "the rows that it marks are unplanned, and the others planned",
    "stopped": "only the rows that it marks are stops",
    "ignore": "it is not read",
}
_FEW_VALUES = 6  # a state or a planned flag has no more
_MOST_ASKED = 8


def check_complete(layout: Layout, place: str, takes_flags: bool, remarks: LogRemarks) -> None:
    """Refuse a table that lacks a column. If one of its columns would do, the error names it."""
    if not (lack := layout.lack):
        return
    cause, role = lack
    for column in layout.unused(*TIMED, "number", "text")[:30]:
        roles = [role] if column.content in TIMED or role == "duration" else []
        if role == "end":
            roles += ["state" if column.is_coded else "duration"]
        if column.content == "text" or column.is_stated:
            roles = [each for each in roles if each == "state" and not column.is_stated]
        if choices := _working(layout, column, roles):
            flag = f'--column "{column.title}={next(iter(choices))}"'
            remedy = f"If {column.title!r} has it, give {flag if takes_flags else 'an answer'}."
            question = f"{cause[0].upper()}{cause[1:]} Is it {_shown(column)}?"
            remarks.require(_id(column), place, question, choices, f"{cause} {remedy}")
    raise InvalidInput((place, f"{cause} It has {layout.titles}. Add the one that it lacks."))


def ask_about_guesses(layout: Layout, place: str, remarks: LogRemarks) -> None:
    for role in dict.fromkeys(layout.guessed):
        column = layout.found[role]
        if column.is_stated or (role == "duration" and column.content == "number"):
            continue  # the doubt about its unit asks this too
        others = ["ignore"]
        if column.content == "clock":
            others = ["end", "duration", "ignore"] if role != "start" else ["duration"]
        elif role == "category":
            others = ["reason", "ignore"]
        choices = {role: _MEANINGS[role]} | _working(layout, column, others)
        effects = {
            "reason": "Without it, every row would count as a failure of one mode.",
            "category": "Without it, the rows that it sets aside would count as failures.",
        }
        remarks.ask(
            _id(column),
            place,
            f"No header names the {role}. Is it {_shown(column)}?",
            choices,
            effect=effects.get(role, "The length of every stop depends on it."),
            warning=f"{column.title!r} was taken for the {role}, going by its cells. If it is "
            "not, use --column.",
        )


def ask_about_unread(layout: Layout, place: str, knows_station: bool, remarks: LogRemarks) -> None:
    """`knows_station` says that the user has named the one station of a log without names."""
    found = layout.found
    unread = [c for c in layout.unused("text", "number") if not (c.is_aside or c.is_stated)]
    lacking = [] if "station" in found or knows_station else ["station"]
    if not layout.labels:
        lacking.append("reason")
    asked = 0
    for column in unread:
        if len(set(column.texts)) < 2 or not (column.is_coded or column.is_flag):
            continue
        if lacking and column.is_unknown and column.content == "text" and not column.is_flag:
            _require_role(layout, column, lacking, place, remarks)
        roles, effect = _possible(layout, column, lacking)
        if asked < _MOST_ASKED and (choices := _working(layout, column, roles)):
            question = f"What is {_shown(column)}?"
            choices = {"ignore": _MEANINGS["ignore"]} | choices
            remarks.ask(_id(column), place, question, choices, effect=effect)
            asked += 1


def _require_role(
    layout: Layout, column: LogColumn, lacking: list[str], place: str, remarks: LogRemarks
) -> None:
    """Refuse, since a column of stations or reasons that is left out would skew the whole fit."""
    title, role = column.title, lacking[0]
    cause = (
        f"no header names the {role}, but {title!r} may hold it. "
        f'Give --column "{title}={role}", or "{title}=ignore".'
    )
    choices = {each: _MEANINGS[each] for each in (*lacking, "ignore")}
    question = f"No header names the {role}. What is {_shown(column)}?"
    remarks.require(_id(column), place, question, choices, cause)


def _possible(layout: Layout, column: LogColumn, lacking: list[str]) -> tuple[list[str], str]:
    """The roles that an unread column could have, and what is lost while it is not read."""
    found = layout.found
    if column.content == "text" and says_more(column, layout):
        return ["category", "reason"], "Rows that it calls no failure now count as failures."
    in_use = [*layout.labels, *(found[r] for r in ("station", "machine", *FLAGS) if r in found)]
    if column.is_flag and not any(column.follows(each) for each in in_use):
        marked = sum(text in YES for text in column.texts) / len(column.texts)
        return list(FLAGS), f"It marks {marked:.0%} of the first rows."
    if not column.is_unknown or column.is_measure or column.is_flag:
        return [], ""
    station = found.get("station")
    is_one_station = station is not None and len(station.values) == 1 and not station.is_stated
    is_free = not any(column.follows(each) for each in layout.labels)
    if is_free and ("station" in lacking or (is_one_station and not layout.stations)):
        return ["station", "reason"], "All rows now count as the stops of one machine."
    if station and column.follows(station):
        return [], ""
    if "reason" not in found and is_free:
        return ["reason"], "As the reason, it would split the stops into modes."
    is_few = column.content == "text" and len(column.values) <= _FEW_VALUES
    if is_few and not any(column.follows(each) for each in in_use):
        value = column.sample[0]
        return ["category", "reason", "machine"], (
            "If some of its values mark rows that are no failures, those now count as failures. "
            f'Then answer category, and name them as in --reason "{value}=planned".'
        )
    return [], ""


def _working(layout: Layout, column: LogColumn, roles: Iterable[str]) -> dict[str, str]:
    """Those of the roles with which the log can be read, and their meanings."""
    choices = {}
    for role in roles:
        other = layout.with_role(column, role)
        is_taken = other.role_of(column) == (None if role == "ignore" else role)
        loses_ends = other.is_states and not (layout.is_states or "state" in other.found)
        if is_taken and not (other.lack or loses_ends):
            choices[role] = _MEANINGS[role]
    return choices


def _id(column: LogColumn) -> str:
    return doubt_id("column", column.title)


def _shown(column: LogColumn) -> str:
    cells = list(dict.fromkeys(repr(str(cell)[:30]) for cell in column.sample))[:3]
    return f"the column {column.title[:60]!r}, with cells such as {joined(cells)}"
