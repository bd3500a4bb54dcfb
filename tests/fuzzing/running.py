"""Runs cases, and keeps those that fail."""

import random
import signal
import traceback
from collections import Counter

from tests.fuzzing import line_files, routes, stop_logs

TARGETS = {"lines": line_files.target, "logs": stop_logs.target, "http": routes.target}
HANG_SECONDS = 90


class Hang(BaseException):
    """Not an Exception, which a reader might take for a damaged file."""


def run_cases(name, seed, numbers, directory, watched=False):
    """How many cases ended in each way, and a report of each that failed."""

    def give_up(*_):
        raise Hang

    outcomes, failures = Counter(), {}
    if watched:
        signal.signal(signal.SIGALRM, give_up)
    with TARGETS[name](directory) as case:
        for number in numbers:
            try:
                signal.alarm(HANG_SECONDS) if watched else None
                outcomes[case(random.Random(f"{name} {seed} {number}"))] += 1
            except (Exception, Hang):
                outcomes["FAILED"] += 1
                failures[number] = traceback.format_exc()
            finally:
                signal.alarm(0) if watched else None
    return outcomes, failures
