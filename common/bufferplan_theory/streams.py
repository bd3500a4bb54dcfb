"""The version of the random streams, on which evaluators and optimizers must agree."""

from bufferplan_theory.facts import LineFacts


def stream_version(facts: LineFacts) -> str:
    """Identifies the random numbers that a seed gives on this line. Pass the whole line.

    Whenever a change would give a request other numbers, raise the number at the end, for the lines
    that it concerns.
    """
    return "splitmix64-1" if facts.is_plain and not facts.has_plant_fields else "splitmix64-2"


def generation(version: str) -> int:
    """A number that orders a line's stream versions: a later version has a higher one."""
    number = version.rpartition("-")[2]
    return int(number) if number.isdecimal() else 0
