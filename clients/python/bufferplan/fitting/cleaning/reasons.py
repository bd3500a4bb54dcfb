"""Classifies each row by its reason, as a failure, a planned stop, waiting or running."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bufferplan.errors import InvalidInput
from bufferplan.fitting.arrays import Array
from bufferplan.fitting.logs import reason_words
from bufferplan.fitting.logs.log import Fate, Label, Log
from bufferplan.fitting.logs.remarks import LogRemarks
from bufferplan.formatting import printable
from bufferplan.linefiles.remarks import doubt_id
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.headers import spaced

KINDS = {
    "failure": Fate.STOP,
    "planned": Fate.PLANNED,
    "starved": Fate.STARVED,
    "blocked": Fate.BLOCKED,
    "waiting": Fate.WAITING,
    "running": Fate.RUNNING,
    "unlogged": Fate.UNLOGGED,
    "ignore": Fate.IGNORED,
}
NO_REASON = "No reason given"
BY_DEFAULT = "default"
_LASTING = {"holding": "held", "unholding": "held", "aborting": "aborted", "stopping": "stopped"}
_LONGEST_NAME = 150
_NONE = ("", "0", "-")  # in place of a reason


@dataclass
class Reason:
    name: str
    kind: Fate
    basis: str  # what decided its kind: "words", "you", "timing" or BY_DEFAULT
    #: Whether it is a machine's state, and whether its words are those of an ordinary failure.
    is_state: bool = False
    is_fault: bool = False
    #: What makes its kind doubtful, as the rest of a sentence that begins with its name.
    suspicion: str = ""
    warning: str = ""

    @property
    def id(self) -> str:
        """That of the doubt about its kind."""
        return doubt_id("reason", self.name)


@dataclass
class Reasons:
    all: list[Reason]
    of_row: Array
    #: Each label's state in a PackML log. Empty for any other log.
    states: list[str]
    #: Whether each row says that an alarm came or went.
    are_alarms: bool

    @property
    def kinds(self) -> Array:
        """Each row's kind."""
        return np.asarray(np.array([each.kind for each in self.all], np.int8)[self.of_row])


class _Context(NamedTuple):
    """What the log as a whole shows about the meaning of its words."""

    fills_time: bool
    #: Whether a category such as "Production" is a state, and not the department at fault.
    runs_by_category: bool
    false_friends: set[str]

    def fate_of(self, text: str) -> Fate | None:
        text = folded(spaced(text))
        is_foreign = self.false_friends and self.false_friends.intersection(text.split())
        return None if is_foreign and len(text.split()) == 1 else reason_words.fate_of(text)


def classified(log: Log, stated: Mapping[str, str], remarks: LogRemarks) -> Reasons:
    log.labels = [_spelled_out(label, log.titles) for label in log.labels]
    local = {text: own for text in stated if (own := _at_one_station(log, text))}
    overrides = _overrides(log, {t: kind for t, kind in stated.items() if t not in local})
    states = _states(log)
    are_alarms = log.is_states and reason_words.are_alarm_events(set(states) - {""})
    if are_alarms:
        states = ["running" if each in reason_words.CLEARED else "alarm" for each in states]
    are_tickets = not reason_words.OF_TICKETS.isdisjoint(states) or set(states) == {"completed"}
    holds_states = log.is_states or not ("reason" in log.titles or are_tickets)
    holds_states |= any(map(reason_words.is_surely_running, set(states)))
    holds_states |= log.fills_time and len(set(states)) > 1
    context = _context(log, states)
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
        reason = _reason(label, state, [overrides.get(text) for text in texts], context)
        if reason.name == NO_REASON and NO_REASON in overrides:
            reason = Reason(NO_REASON, overrides[NO_REASON], "you")
        if states[index] in reason_words.CANCELLED and reason.basis != "you" and not log.is_states:
            reason = Reason(_name(label.state), Fate.IGNORED, "words")
        texts = [folded(spaced(text)) for text in label]
        reason.is_fault = any(map(reason_words.is_fault, texts))
        reason.is_state = bool(state) and label.reason in _NONE
        is_planned = reason.kind == Fate.PLANNED and reason.basis == "words"
        if is_planned and reason_words.is_broken(texts[0]) and not any(label[1:]):
            reason.suspicion = "has the words both of a planned stop and of a fault"
        of_label[index] = found.setdefault((_key(reason.name), reason.kind), len(reasons))
        if of_label[index] == len(reasons):
            reasons.append(reason)
    _find_unlogged(reasons, context)
    kinds = {each.kind for each in reasons}
    # Where the word for running is not known, those for idling and slow running are not either.
    running = {each.basis for each in reasons if each.kind == Fate.RUNNING}
    for each in reasons if log.fills_time and "words" not in running else ():
        each.is_state = True
    # A plant that logs starving also logs blocking, so read ambiguous words as that.
    if Fate.STARVED in kinds and Fate.BLOCKED not in kinds:
        for each in reasons:
            if each.basis == BY_DEFAULT and folded(each.name) in reason_words.JAM_OR_BLOCKED:
                each.kind, each.basis = Fate.BLOCKED, "words"
    for each in reasons if remarks.answers or remarks.saved_answers else ():
        if (answer := remarks.given(each.id, KINDS)) and each.basis != "you":
            each.kind, each.basis, each.suspicion = KINDS[answer], "you", ""
    of_row = of_label[log.label]
    for text, (rows, name) in local.items():
        kind = _kind(stated[text])
        of_row[rows] = found.setdefault((_key(name), kind), len(reasons))
        if found[_key(name), kind] == len(reasons):
            reasons.append(Reason(name, kind, "you"))
    return Reasons(reasons, of_row, states if is_packml else [], are_alarms)


def _context(log: Log, states: list[str]) -> _Context:
    texts = [*log.titles.values(), *(each.station for each in log.names[:100])]
    texts += [each.reason for each in log.labels[:100]]
    runs_by_category = log.fills_time and not any(
        map(reason_words.is_plainly_running, {*states, *(folded(e.reason) for e in log.labels)})
    )
    friends = reason_words.false_friends(" ".join(folded(spaced(text)) for text in texts))
    return _Context(log.fills_time, runs_by_category, friends)


def _find_unlogged(reasons: list[Reason], context: _Context) -> None:
    """Reasons which say that the logger was not watching. In a list of stops, they may not."""
    silent = reason_words.NO_DATA | reason_words.NO_CONNECTION
    failures = [each for each in reasons if each.kind == Fate.STOP]
    found = [e for e in failures if e.basis == BY_DEFAULT and folded(spaced(e.name)) in silent]
    for each in found if len(found) < len(failures) else ():
        is_state = each.is_state or (context.fills_time and not each.is_fault)
        if is_state or folded(spaced(each.name)) in reason_words.NO_DATA:
            each.kind, each.basis = Fate.UNLOGGED, "words"
        if not is_state:
            each.suspicion = "may mean that the logger was not watching, or be a failure"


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
    """Replace a yes or no under a header such as "Running" with what it means."""
    title, cell = folded(spaced(titles.get("state", ""))), folded(label.state)
    if cell in reason_words.YES | reason_words.NO:
        if reason_words.is_unplanned(title):
            return label._replace(state="Stopped" if cell in reason_words.YES else "Planned")
        if (kind := reason_words.fate_of(title)) in (Fate.PLANNED, Fate.RUNNING):
            meaning = Fate(kind).name.capitalize()
            return label._replace(state=meaning if cell in reason_words.YES else "Stopped")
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


def _reason(label: Label, state: str, stated: list[Fate | None], context: _Context) -> Reason:
    """Classify one label. `stated` has the user's kind for each of its texts."""
    reason = "" if label.reason in _NONE else label.reason
    name = _name(reason or (label.state if state else "") or label.category or label.flag)
    by_reason, by_state, by_category = map(context.fate_of, (reason, state, label.category))
    words, category = folded(spaced(reason)), folded(spaced(label.category))
    is_notice = reason_words.is_no_stop(state)
    if is_notice and by_reason not in (None, Fate.RUNNING):  # as the warning "Outfeed full"
        by_state = None
    # A log often keeps showing the last stop's reason while the machine runs, so the state wins.
    runs = Fate.RUNNING in (by_state, *stated[1:]) and set(stated[1:]) <= {None, Fate.RUNNING}
    if runs and not (is_notice and stated[0] is not None):
        basis = "you" if Fate.RUNNING in stated else "words"
        return Reason(_name(label.state or name), Fate.RUNNING, basis)
    if meaning := [each for each in stated if each is not None]:
        return Reason(name, meaning[0], "you")
    is_unplanned = reason_words.is_unplanned(category) or label.flag == "Unplanned"
    is_unplanned |= reason_words.is_broken(category) and len(words.split()) > 2
    if by_reason == Fate.PLANNED and is_unplanned:
        return Reason(name, Fate.STOP, "words")
    # Short stops are booked as a loss of performance, and "Production" may be who is at fault.
    may_run = context.runs_by_category and not reason_words.is_fault(words)
    if by_category == Fate.RUNNING and not (may_run or reason_words.is_no_stop(category)):
        by_category = None
    if by_category is None or (label.flag == "Unplanned" and by_category == Fate.PLANNED):
        by_category = {"Planned": Fate.PLANNED, "Running": Fate.RUNNING}.get(label.flag)
    # "Processing" may also name the cause of a stop.
    is_sure = reason_words.is_no_stop(words) or (context.fills_time and not by_state)
    is_sure |= not state and reason_words.is_plainly_running(words)
    if by_reason == Fate.RUNNING and not (is_sure and not reason_words.is_fault(state)):
        by_reason = None
    if by_reason is None or (by_reason == Fate.WAITING and by_category != Fate.RUNNING):
        by_reason = by_category or by_reason
    kind = by_reason or by_state
    if not kind and state in reason_words.NO_DATA:
        kind = Fate.UNLOGGED
    return Reason(name, kind, "words") if kind else Reason(name, Fate.STOP, BY_DEFAULT)
