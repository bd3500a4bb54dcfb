"""Turns the place of an error into the flag that the user typed."""

import re

# The flag behind each field that the SDK or a service may name.
_FLAGS = {
    r"(run|budget|economics|improve)\.(\w+)": r"--\2",
    r"candidates\[\d+\]\.slots|candidates|allocation": "--buffers",
    r"start_rule|start_allocation.*": "--start",
    r"options\.\w+\.(\w+)": r"--option \1",
    r"options": "--option",
    r"labels.*": "--label",
    r"columns": "--column",
    r"answers": "--answer",
    r"run": "--parts",
    r"target_throughput": "--target",
    r"(frontier_)?max_cost": "--budget",
    r"(max_wip|max_lead_time|against)": r"--\1",
    r"frontier_max_slots": "--max-slots",
    r"line\.blocking": "--blocking",
    r"(slots|algorithms?|engine|request_id|state|older_than|decimal|encoding|database)": r"--\1",
}


def flag_of(place: str) -> str:
    for pattern, flag in _FLAGS.items():
        if found := re.fullmatch(pattern, place):
            name, _, value = found.expand(flag).partition(" ")
            return f"{name.replace('_', '-')} {value}".strip()
    return place
