"""What each other choice of a doubt would change, found by reading the file again with it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from bufferplan.doubts import Doubt
from bufferplan.formatting import counted, money, significant
from bufferplan.line import Line
from bufferplan.linefiles.remarks import Remarks
from bufferplan.rpc.encode import line_message
from bufferplan_theory.facts import LineFacts

#: Rereading stops after so many rows in all, so that a long file with many doubts opens at once.
_MOST_ROWS = 3_000
_ROWS_OF_OVERHEAD = 15  # what a reading costs besides its rows
_FEWEST_READINGS = 2
_NOTICEABLE = 0.005  # a relative change in the bound
_NO_HELP = "No answer alone makes the file readable."
_NEEDED = "The file cannot be read without an answer."
_WOULD_DO = "Answer this only if the doubts above do not apply."
_TOO_MANY = "Its choices are worked out once the other doubts are answered."
_UNKNOWN = "Its effect is not known. If this reading is wrong, change the file."


@dataclass(frozen=True)
class Outcome:
    """One reading of a file: its line, or else its problems."""

    line: Line | None
    problems: frozenset[tuple[str, str]]
    remarks: Remarks

    @cached_property
    def facts(self) -> LineFacts:
        assert self.line
        return LineFacts.of(line_message(self.line))

    def is_like(self, other: "Outcome") -> bool:
        """Whether the other has the same line, and no doubt in place of one of these."""
        return self.line == other.line and other.remarks.doubts.keys() <= self.remarks.doubts.keys()

    @property
    def bound(self) -> str:
        return f"{significant(self.facts.upper_bound)} {self.facts.throughput_unit}"

    @property
    def slots(self) -> int:
        return sum(each.today or 0 for each in self.facts.buffers)

    @property
    def cost(self) -> float:
        return sum((each.today or 1) * (each.slot_cost or 0) for each in self.facts.buffers)


def work_out(taken: Outcome, read_with: Callable[[str, str], Outcome]) -> None:
    """Give each doubt its effect, keep only the choices that work, and put the weightiest first."""
    remarks, doubts = taken.remarks, list(taken.remarks.doubts.values())
    left = max(_MOST_ROWS // (remarks.rows + _ROWS_OF_OVERHEAD), _FEWEST_READINGS)
    tried: dict[str, dict[str, Outcome]] = {}
    for doubt in sorted(doubts, key=lambda doubt: len(doubt.choices)):
        # A refused file may only wait for its best reading to be confirmed.
        choices = doubt.choices if taken.line else (doubt.taken, *doubt.choices)
        tried[doubt.id] = {choice: read_with(doubt.id, choice) for choice in choices[:left]}
        left -= len(tried[doubt.id])
    if taken.line:
        weighed = [
            _weighed(doubt, taken, tried[doubt.id])
            for doubt in doubts
            if not (tried[doubt.id] and all(map(taken.is_like, tried[doubt.id].values())))
        ]
        doubts = [doubt for _, doubt in sorted(weighed, key=lambda each: -each[0])]
    else:
        doubts = _of_refusal(doubts, taken, tried)
    remarks.doubts = {doubt.id: _with_meanings(doubt) for doubt in doubts}
    remarks.warned = {id: text for id, text in remarks.warned.items() if id in remarks.doubts}


def _with_meanings(doubt: Doubt) -> Doubt:
    return replace(doubt, meanings={c: doubt.meanings[c] for c in (doubt.taken, *doubt.choices)})


def _of_refusal(
    doubts: list[Doubt], taken: Outcome, tried: Mapping[str, Mapping[str, Outcome]]
) -> list[Doubt]:
    """The doubts whose answers would help. The others come back once the file can be read."""
    helping = {doubt.id: list(_working(taken, tried[doubt.id])) for doubt in doubts}
    if not any(helping.values()):  # it takes several answers, so offer those that get further
        for id, others in tried.items():
            helping[id] = [c for c, each in others.items() if not each.problems >= taken.problems]
    if not (found := [doubt for doubt in doubts if helping[doubt.id]]):
        return [replace(doubt, choices=(), effect=_NO_HELP) for doubt in doubts]
    places = {place for place, _ in taken.problems}
    found.sort(key=lambda d: min(tried[d.id][c].remarks.implausible for c in helping[d.id]))
    for index, doubt in enumerate(found):
        # Where any of several columns would do, the best reading takes only the likeliest.
        is_needed = index == 0 or doubt.place in places
        best = helping[doubt.id][0] if is_needed else doubt.taken
        best = doubt.taken if doubt.taken in helping[doubt.id] else best
        choices = tuple(choice for choice in helping[doubt.id] if choice != best)
        effect = _NEEDED if is_needed else _WOULD_DO
        found[index] = replace(doubt, taken=best, choices=choices, effect=effect)
    return found


def _working(taken: Outcome, others: Mapping[str, Outcome]) -> dict[str, Outcome]:
    """The choices that give another line, without those that give a less plausible one."""
    found = {c: each for c, each in others.items() if each.line and each.line != taken.line}
    fewest = min((each.remarks.implausible for each in found.values()), default=0)
    most = max(fewest, taken.remarks.implausible)
    kept = [(c, each) for c, each in found.items() if each.remarks.implausible <= most]
    return dict(sorted(kept, key=lambda pair: pair[1].remarks.implausible))


def _weighed(doubt: Doubt, taken: Outcome, tried: Mapping[str, Outcome]) -> tuple[float, Doubt]:
    if others := _working(taken, tried):
        weight, effect = _effect(doubt, taken, others)
        # One that would explain several other doubts goes before them.
        fewest = min(each.remarks.implausible for each in others.values())
        weight += max(taken.remarks.implausible - fewest - 1, 0)
    else:
        weight, effect = 2 * _NOTICEABLE, _TOO_MANY if doubt.choices and not tried else _UNKNOWN
    return weight, replace(doubt, choices=(*others,), effect=doubt.effect or effect)


def _effect(doubt: Doubt, taken: Outcome, others: Mapping[str, Outcome]) -> tuple[float, str]:
    """How much the doubt weighs, and that in words: for the likeliest choice that shows."""
    for choice, other in others.items():
        then = f"if {doubt.meanings[choice]}"
        if change := _of_bound(taken, then, other) or _of_slots(taken, then, other):
            return change
    text = f"The line makes at most {taken.bound} either way, but the best buffers may differ."
    return _NOTICEABLE, text


def _of_bound(taken: Outcome, then: str, other: Outcome) -> tuple[float, str] | None:
    before, after = taken.facts, other.facts
    start = f"The line makes at most {taken.bound} as read, and"
    if after.throughput_unit != before.throughput_unit:
        return 1.0, f"{start} {other.bound} {then}."
    move = abs(math.log(after.upper_bound / before.upper_bound))
    if move <= _NOTICEABLE:
        return None
    text = f"{start} {significant(after.upper_bound)} {then}."
    old, new = before.bottleneck.name, after.bottleneck.name
    if new != old and any(station.name == new for station in before.stations):
        text += f" Its bottleneck is then {new} and not {old}."
    return move, text


def _of_slots(taken: Outcome, then: str, other: Outcome) -> tuple[float, str] | None:
    if other.slots != taken.slots:
        slots = counted(taken.slots, "slot")
        return 0.1, f"The line has {slots} as read, and {other.slots:,} {then}."
    if other.cost != taken.cost and taken.line and other.line:
        cost, new = money(taken.cost, taken.line.currency), money(other.cost, other.line.currency)
        return 0.05, f"Its slots cost {cost} as read, and {new} {then}."
    return None
