"""Asks about the columns that were guessed, and the unread ones that could change the fit."""

import re
from collections.abc import Iterable
from dataclasses import replace
from statistics import median

from bufferplan.errors import InvalidInput
from bufferplan.fitting.logs.columns import TIMED, LogColumn
from bufferplan.fitting.logs.headers import COUNTS, FLAGS
from bufferplan.fitting.logs.layout import Layout, says_more
from bufferplan.fitting.logs.log import Fate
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
    "added": "it is added to the duration",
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
            roles += ["state"] if len(column.values) > 1 and not column.is_measure else []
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
        if role == "end_date":
            question = f"Is {_shown(column)} the date of {layout.found['end'].title!r}?"
            choices = {"end": "it is the date on which the stop ended"}
            choices |= _working(layout, column, others)
            effect = "Without it, no stop lasts longer than a day."
            remarks.ask(_id(column), place, question, choices, effect=effect)
            continue
        if column.content == "clock" and role == "start":
            others = ["duration"] if column.has_short_times else []
        elif role == "category":
            others = ["reason", "ignore"]
        choices = {role: _MEANINGS[role]} | _working(layout, column, others)
        effects = {
            "reason": "Without it, every row would count as a failure of one mode.",
            "category": "Without it, the rows that it sets aside would count as failures.",
        }
        question = f"No header names the {role}. Is it {_shown(column)}?"
        warning = f"{column.title!r} was taken for the {role}, going by its cells. If it is not, "
        warning += "use --column."
        if role == "station":
            machines = layout.found["machine"].title
            question = f"Each {machines!r} has several of {_shown(column)}. Is that the station?"
            effects[role], warning = f"If it is not read, each {machines!r} is a station.", ""
        if role == "reason" and column.is_free_text:
            question = f"Is the reason in {_shown(column)}, though it is free text?"
            effects[role] = (
                "Its words set rows aside that their code alone would leave as failures."
            )
        remarks.ask(
            _id(column),
            place,
            question,
            choices,
            effect=effects.get(role, "The length of every stop depends on it."),
            warning=warning,
        )


def keep_only_label(layout: Layout, remarks: LogRemarks) -> None:
    """Where rows fill all the time, the one column that tells them apart cannot be ignored."""
    if len(layout.labels) == 1 and (doubt := remarks.doubts.get(_id(layout.labels[0]))):
        choices = tuple(each for each in doubt.choices if each != "ignore")
        meanings = {each: doubt.meanings[each] for each in (doubt.taken, *choices)}
        remarks.doubts[doubt.id] = replace(doubt, choices=choices, meanings=meanings)


def ask_about_unread(layout: Layout, place: str, knows_station: bool, remarks: LogRemarks) -> None:
    """`knows_station` says that the user has named the one station of a log without names."""
    found = layout.found
    unread = [c for c in layout.unused("text", "number") if not (c.is_aside or c.is_stated)]
    lacking = [] if "station" in found or knows_station else ["station"]
    if not layout.labels:
        lacking.append("reason")
    if "duration" in found and not {"start", "end"} <= set(found):
        _ask_about_amounts(layout, place, remarks)
    if {"start", "end"} <= set(found):
        _ask_about_times(layout, place, remarks)
    if layout.is_states and "station" in lacking:
        _check_one_machine(layout, unread, place, remarks)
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


def _check_one_machine(
    layout: Layout, unread: list[LogColumn], place: str, remarks: LogRemarks
) -> None:
    """Refuse a table that has a column of states for each machine."""
    others = [each.title for each in unread if each.is_unknown and Fate.RUNNING in each.kinds]
    if others and layout.labels[0].is_unknown:
        remarks.doubts.clear()  # no one answer would do
        first, *more = (each.title for each in layout.labels)
        flags = [f'--column "{first}=state"', *(f'--column "{t}=ignore"' for t in more + others)]
        cause = "it seems to have a column of states for each machine. Fit each by itself, as with"
        raise InvalidInput((place, f"{cause} {' '.join(flags)}."))


def _ask_about_times(layout: Layout, place: str, remarks: LogRemarks) -> None:
    """Another column of times may be the true start, or the true end."""
    found = layout.found
    for column in layout.unused("full", "clock", "unrelated")[:_MOST_ASKED]:
        steps = [b[1] - a[1] for a, b in found["start"].times_beside(column) if a[0] == b[0]]
        if column.is_stated or column.is_coded or not steps or column.heading.role == "duration":
            continue
        is_earlier = median(steps) < 0
        role = "start" if is_earlier or column.heading.role == "start" else "end"
        after = [b[1] - a[1] for a, b in found["end"].times_beside(column) if a[0] == b[0]]
        is_confirmed = "duration" in found and median(after or [0]) <= 0
        is_open = is_earlier or not (column.is_aside or is_confirmed)
        if (
            not is_open
            or found[role].is_stated
            or (column.content == "clock" != found[role].content)
        ):
            continue
        is_twin = _is_same_time(found["start"], column) or _is_same_time(found["end"], column)
        if not is_twin and (choices := _working(layout, column, [role])):
            remarks.ask(
                _id(column),
                place,
                f"{found[role].title!r} is taken for each stop's {role}. What is {_shown(column)}?",
                {"ignore": _MEANINGS["ignore"]} | choices,
                effect="The length of every stop depends on it.",
            )


def _is_same_time(used: LogColumn, other: LogColumn) -> bool:
    """To within a minute. The same time in another zone differs by whole quarters of an hour."""
    apart = [abs((b[1] - a[1] + 450) % 900 - 450) for a, b in used.times_beside(other)]
    return median(apart or [0]) < 60


def _ask_about_amounts(layout: Layout, place: str, remarks: LogRemarks) -> None:
    """Where no end confirms the durations, another column may be a part of them, or count stops."""
    duration = layout.found["duration"]
    for column in layout.unused("number", "clock")[:30]:
        if column.is_stated or (column.follows(duration) and duration.follows(column)):
            continue
        ignored = {"ignore": _MEANINGS["ignore"]}
        if column.heading.role == "duration" and not (column.is_aside or duration.is_stated):
            is_alike = column.content == duration.content
            is_alike &= column.heading.unit.seconds == duration.heading.unit.seconds
            remarks.ask(
                _id(column),
                place,
                f"{duration.title!r} is taken for each stop's length. What is {_shown(column)}?",
                ignored
                | _working(layout, column, ["added", "duration"] if is_alike else ["duration"]),
                effect="If it is a further part of each stop, every MTTR is now too short.",
            )
        elif _may_count(column, bool({"start", "end"} & set(layout.found))):
            remarks.ask(
                _id(column),
                place,
                f"Does {_shown(column)} count several stops in one row?",
                {"ignore": "it is not read, and each row is one stop"},
                effect="If it does, every MTBF and MTTR is too long. Export the single stops.",
            )


def _may_count(column: LogColumn, has_times: bool) -> bool:
    is_small = all(re.fullmatch("[1-9][0-9]?", text) for text in column.values)
    is_named = (column.is_unknown and not has_times) or bool(COUNTS.search(column.words))
    return is_named and is_small and set(column.values) != {"1"} and column.is_coded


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
    if column.heading.role == "state" and "station" in lacking and Fate.RUNNING in column.kinds:
        return ["state"], "If it is another machine's state, fit each of them by itself."
    if column.is_flag and _splits_failures(column, layout):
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


def _splits_failures(flag: LogColumn, layout: Layout) -> bool:
    """Whether it marks some of the rows that count as failures, and not others."""
    used = [*layout.labels, *(layout.found[role] for role in FLAGS if role in layout.found)]
    station = layout.found.get("station")
    if any(flag.follows(each) for each in (*used[len(layout.labels) :], station) if each):
        return False
    rows = (n for n in range(len(flag.texts)) if not any(each.kinds[n] for each in used))
    return len({flag.texts[row] in YES for row in rows}) > 1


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
