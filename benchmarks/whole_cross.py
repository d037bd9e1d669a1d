"""Does every way of identifying shocks work with every kind of reduced form?

A crossing is a model that combines some schemes of identification with one kind of reduced form. tests/crossing lists
the crossings and the properties that each must have, but the tests run only a sample. This runs them all.

    python benchmarks/whole_cross.py [--seed N] [--jobs N] [--every K] [WORD ...]

With words, only the crossings whose names hold them all are run; with --every, only each K-th. It prints a line for
each crossing with its faults under it, and ends with exit code 1 if there was any.
"""

import argparse
import sys
import time
import traceback
import warnings
from pathlib import Path
from typing import NamedTuple

from joblib import Parallel, delayed

import svarid

TESTS = Path(__file__).resolve().parents[1] / "tests"


class Outcome(NamedTuple):
    """What the checks of one crossing showed, and how long they took."""

    name: str
    faults: list[str]
    seconds: float


def crossing_name(schemes: tuple[str, ...], form: str) -> str:
    return f"{' + '.join(schemes)} in {form}"


def described(error: Exception) -> str:
    """Return an error's type and message, with the function and the line that raised it."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__} in {place.name}, line {place.lineno}: {error}"


def check_crossing(schemes: tuple[str, ...], form: str, seed: int) -> Outcome:
    """Check the verdict of one crossing and, if it is identified, every property of its fit to a simulated sample."""
    sys.path.insert(0, str(TESTS))  # this runs in a worker process, which has its own path
    from crossing.case import Case
    from crossing.features import NOT_IDENTIFIED
    from crossing.properties import PROPERTIES

    warnings.simplefilter("ignore", svarid.SvaridWarning)
    case = Case.of(schemes, form, seed)
    faults = []
    started = time.perf_counter()
    verdict = svarid.check(case.model)
    should_be_identified = schemes not in NOT_IDENTIFIED
    if bool(verdict) != should_be_identified:
        faults.append(f"the verdict is {verdict.status}")
    if verdict:
        if case.sample_breaks_a_sign:  # that is bad luck and no fault, so another sample is taken
            case = case.but(seed=seed + 10**6)
        for check_property in PROPERTIES:
            try:
                check_property(case)
            except Exception as error:
                faults.append(f"{check_property.__name__}: {described(error)}")
    return Outcome(crossing_name(schemes, form), faults, time.perf_counter() - started)


def read_options() -> argparse.Namespace:
    """Return the options on the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--every", type=int, default=1)
    return parser.parse_args()


def main() -> None:
    sys.path.insert(0, str(TESTS))
    from crossing.features import every_crossing

    options = read_options()
    tasks = []
    for number, (schemes, form) in enumerate(every_crossing()):
        if all(word in crossing_name(schemes, form) for word in options.words):
            tasks.append(delayed(check_crossing)(schemes, form, seed=1000 * options.seed + number))
    tasks = tasks[:: options.every]

    failed = 0
    for outcome in Parallel(options.jobs, return_as="generator_unordered")(tasks):
        status = "FAILED" if outcome.faults else "passed"
        print(f"{status} in {outcome.seconds:.1f} s: {outcome.name}", *outcome.faults, sep="\n    ", flush=True)
        if outcome.faults:
            failed += 1
    print(f"{len(tasks) - failed} of {len(tasks)} crossings passed.")
    sys.exit(1 if failed else 0)


if __name__ == "__main__":
    main()
