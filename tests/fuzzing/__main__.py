"""python -m tests.fuzzing [TARGET...] [--seed N] [--seconds S | --case N]"""

import argparse
import itertools
import sys
import tempfile
import time
from pathlib import Path

from tests.fuzzing.running import TARGETS, run_cases

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("targets", nargs="*", metavar="|".join(TARGETS))
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--seconds", type=float, default=600, help="for all targets together")
parser.add_argument("--case", type=int, help="run only this one, and keep its files")
arguments = parser.parse_args()
if unknown := set(arguments.targets) - set(TARGETS):
    parser.error(f"no such target: {', '.join(unknown)}")
names, failed = arguments.targets or list(TARGETS), False
for name in names:
    if arguments.case is None:
        end = time.monotonic() + arguments.seconds / len(names)
        numbers = itertools.takewhile(lambda _, end=end: time.monotonic() < end, itertools.count())
        with tempfile.TemporaryDirectory() as scratch:
            outcomes, failures = run_cases(name, arguments.seed, numbers, Path(scratch), True)
    else:
        print(f"Its files are in {(kept := Path(tempfile.mkdtemp()))}.")
        outcomes, failures = run_cases(name, arguments.seed, [arguments.case], kept, True)
    for number, report in failures.items():
        print(f"--- {name} --seed {arguments.seed} --case {number}\n{report}")
    counts = ", ".join(f"{count:,} {outcome}" for outcome, count in sorted(outcomes.items()))
    print(f"{name}: {outcomes.total():,} cases ({counts}), {len(failures)} failed", flush=True)
    failed |= bool(failures)
sys.exit(failed)
