"""What each other choice of a doubt would change, found by reading the file again with it."""

from collections.abc import Callable
from dataclasses import replace

from bufferplan.errors import InvalidInput
from bufferplan.formatting import significant
from bufferplan.line import Line
from bufferplan.linefiles.remarks import Remarks
from bufferplan.rpc.encode import line_message
from bufferplan_theory.facts import LineFacts


def work_out(remarks: Remarks, line: Line | None, read_with: Callable[[str, str], Line]) -> None:
    """Give each doubt its effect, and keep only the choices that give another line."""
    for id, doubt in list(remarks.doubts.items()):
        others = {}
        for choice in doubt.choices:
            try:
                other = read_with(id, choice)
            except InvalidInput:
                continue
            if other != line:
                others[choice] = LineFacts.of(line_message(other)).upper_bound
        meanings = {choice: doubt.meanings[choice] for choice in (doubt.taken, *others)}
        bounds = ", ".join(f"{significant(b)} with {choice}" for choice, b in others.items())
        effect = doubt.effect or (f"The most that the line can make is {bounds}." if others else "")
        remarks.doubts[id] = replace(doubt, choices=(*others,), meanings=meanings, effect=effect)
