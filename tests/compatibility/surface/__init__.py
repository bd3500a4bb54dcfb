"""What the installed bufferplan offers, as lines of the form "subject: fact".

A release's lines are kept, and all must stay true. This package also runs on the releases
themselves, so it uses only what they offer in public.
"""


def broken(released, current):
    """The facts that are gone, and what is newly required of those who use a released subject."""
    subjects = {line.partition(": ")[0] for line in released}
    gone = [line for line in set(released) - set(current) if ": requires " not in line]
    demanded = [
        line
        for line in set(current) - set(released)
        if ": requires " in line and line.partition(": ")[0] in subjects
    ]
    return sorted([f"gone: {line}" for line in gone] + [f"new: {line}" for line in demanded])


def as_far_as(old, new):
    """`new`, without the keys that `old` does not have."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: as_far_as(old[key], value) for key, value in new.items() if key in old}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(as_far_as, old, new))
    return new
