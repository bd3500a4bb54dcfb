"""Classifies each row by its reason, as a failure, a planned stop, waiting or running."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.arrays import Array
from bufferplan.fitting.cleaning import reason_words
from bufferplan.fitting.logs.log import Fate, Label, Log
from bufferplan.formatting import printable
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.headers import spaced

KINDS = {
    "failure": Fate.STOP,
    "planned": Fate.PLANNED,
    "starved": Fate.STARVED,
    "blocked": Fate.BLOCKED,
    "waiting": Fate.WAITING,
    "running": Fate.RUNNING,
    "ignore": Fate.IGNORED,
}
NO_REASON = "No reason given"
BY_DEFAULT = "default"
_LASTING = {"holding": "held", "unholding": "held", "aborting": "aborted", "stopping": "stopped"}
_LONGEST_NAME = 150


@dataclass
class Reason:
    name: str
    kind: Fate
    basis: str  # what decided its kind: "words", "you", "timing" or BY_DEFAULT


@dataclass
class Reasons:
    all: list[Reason]
    of_row: Array
    #: Each label's state in a PackML log. Empty for any other log.
    states: list[str]

    @property
    def kinds(self) -> Array:
        """Each row's kind."""
        return np.asarray(np.array([each.kind for each in self.all], np.int8)[self.of_row])


def classified(log: Log, stated: Mapping[str, str]) -> Reasons:
    log.labels = [_spelled_out(label, log.titles) for label in log.labels]
    local = {text: own for text in stated if (own := _at_one_station(log, text))}
    overrides = _overrides(log, {t: kind for t, kind in stated.items() if t not in local})
    states = _states(log)
    holds_states = log.is_states or "reason" not in log.titles
    holds_states |= not reason_words.SURELY_RUNNING.isdisjoint(states)
    is_packml = "execute" in states
    found: dict[tuple[str, Fate], int] = {}
    reasons: list[Reason] = []
    of_label = np.zeros(len(log.labels), np.intc)
    # The commonest spelling comes first, and names the reason.
    for index in np.argsort(
        -np.bincount(log.label[log.remaining], minlength=len(of_label))
    ).tolist():
        label, state = log.labels[index], states[index] if holds_states else ""
        if is_packml and state in reason_words.PACKML:
            label = label._replace(state=_LASTING.get(state, state).capitalize())
        texts = [*map(folded, log.labels[index]), state, folded(label.state)]
        reason = _reason(label, state, [overrides.get(text) for text in texts], log.is_states)
        if reason.name == NO_REASON and NO_REASON in overrides:
            reason = Reason(NO_REASON, overrides[NO_REASON], "you")
        of_label[index] = found.setdefault((_key(reason.name), reason.kind), len(reasons))
        if of_label[index] == len(reasons):
            reasons.append(reason)
    if log.is_states and all(each.kind != Fate.RUNNING for each in reasons):
        listed = ", ".join(repr(each.name[:30]) for each in reasons[:12])
        raise InvalidInput(
            (
                log.source,
                "has no end or duration, so each row was read as a change of state. But none of "
                f'{listed} is known to mean running. Give --reason "STATE=running", or name the '
                'column of ends with --column "HEADER=end".',
            )
        )
    kinds = {each.kind for each in reasons}
    # A plant that logs starving also logs blocking, so read ambiguous words as that.
    if Fate.STARVED in kinds and Fate.BLOCKED not in kinds:
        for each in reasons:
            if each.basis == BY_DEFAULT and folded(each.name) in reason_words.JAM_OR_BLOCKED:
                each.kind, each.basis = Fate.BLOCKED, "words"
    of_row = of_label[log.label]
    for text, (rows, name) in local.items():
        kind = _kind(stated[text])
        of_row[rows] = found.setdefault((_key(name), kind), len(reasons))
        if found[_key(name), kind] == len(reasons):
            reasons.append(Reason(name, kind, "you"))
    return Reasons(reasons, of_row, states if is_packml else [])


def _at_one_station(log: Log, text: str) -> tuple[Array, str] | None:
    """The rows that "Press: Starved" stands for, and their reason."""
    station, _, reason = map(folded, text.partition(":"))
    labels = [n for n, each in enumerate(log.labels) if reason in map(folded, each)]
    names = [n for n, each in enumerate(log.names) if station in map(folded, each)]
    if not (station and reason and labels and names):
        return None
    spelled = next(each for each in log.labels[labels[0]] if folded(each) == reason)
    return np.isin(log.label, labels) & np.isin(log.name, names), _name(spelled)


def _kind(word: str) -> Fate:
    if folded(word) not in KINDS:
        cause = f"{word[:40]!r} is not a kind of row. Choose from {', '.join(KINDS)}."
        raise InvalidInput(("reasons", cause))
    return KINDS[folded(word)]


def _name(text: str) -> str:
    return printable(text[:_LONGEST_NAME]).strip() or NO_REASON


def _spelled_out(label: Label, titles: Mapping[str, str]) -> Label:
    """Replace a yes or no under a header such as "Planned" or "Running" with what it means."""
    for role, opposite in (("category", "Unplanned"), ("state", "Stopped")):
        title, cell = folded(spaced(titles.get(role, ""))), folded(getattr(label, role))
        if cell in reason_words.YES | reason_words.NO:
            if reason_words.is_unplanned(title):
                label = label._replace(
                    **{role: opposite if cell in reason_words.YES else "Planned"}
                )
            elif (kind := reason_words.fate_of(title)) in (Fate.PLANNED, Fate.RUNNING):
                meaning = Fate(kind).name.capitalize()
                label = label._replace(**{role: meaning if cell in reason_words.YES else opposite})
    return label


def _key(name: str) -> str:
    return folded(name) or name


def _overrides(log: Log, stated: Mapping[str, str]) -> dict[str, Fate]:
    known = {folded(text): text for label in log.labels for text in label}
    known |= {state: state for state in _states(log)}
    found = {}
    for text, kind in stated.items():
        if folded(text) not in known and text != NO_REASON:
            near = difflib.get_close_matches(folded(text), known, n=1, cutoff=0)
            cause = f"the log has no reason {text[:60]!r}. The nearest is {known[near[0]]!r}."
            raise InvalidInput(("reasons", cause))
        found[NO_REASON if text in ("", NO_REASON) else folded(text)] = _kind(kind)
    return found


def _states(log: Log) -> list[str]:
    """Each label's state, folded, with PackML's numbers replaced by their names."""
    states = [folded(spaced(label.state)) for label in log.labels]
    numbers = {state for state in states if re.fullmatch(r"\d{1,9}", state)}
    named = {str(number): name for number, name in enumerate(reason_words.PACKML, 1)}
    if "6" in numbers and numbers - {"0"} <= set(named) and numbers & {"5", "9", "11"}:
        return [named.get(state, state) for state in states]
    plain = [re.sub(r"^(state |packml )|^\d+\W* | \d+$", "", state) for state in states]  # 11 Held
    return plain if "execute" in plain else states


def _reason(label: Label, state: str, stated: list[Fate | None], is_states: bool) -> Reason:
    """Classify one label. `stated` has the user's kind for its reason, state and category."""
    reason = "" if label.reason in ("0", "-") else label.reason
    name = _name(reason or (label.state if state else "") or label.category)
    by_reason, by_state, by_category = (
        reason_words.fate_of(folded(spaced(text))) for text in (reason, state, label.category)
    )
    # A log often keeps showing the last stop's reason while the machine runs, so the state wins.
    if Fate.RUNNING in (by_state, *stated[1:]) and set(stated[1:]) <= {None, Fate.RUNNING}:
        basis = "you" if Fate.RUNNING in stated else "words"
        return Reason(_name(label.state or name), Fate.RUNNING, basis)
    if meaning := [each for each in stated if each is not None]:
        return Reason(name, meaning[0], "you")
    if by_reason == Fate.PLANNED and reason_words.is_unplanned(folded(label.category)):
        return Reason(name, Fate.STOP, "words")
    if by_reason in (None, Fate.WAITING) and by_category not in (None, Fate.RUNNING):
        by_reason = by_category
    is_sure = is_states or folded(reason) in reason_words.SURELY_RUNNING
    # "Processing" may also name the cause of a stop.
    if by_reason == Fate.RUNNING and (state or not is_sure):
        by_reason = None
    kind = by_reason or by_state
    return Reason(name, kind, "words") if kind else Reason(name, Fate.STOP, BY_DEFAULT)
