"""Every crossing of tests/crossing, against every property. The tests run only a sample.

python benchmarks/whole_cross.py [--seed N] [--jobs N] [--every K] [WORD ...]

With words, only the crossings whose names hold them all are run; with --every, only each K-th. It prints each fault,
and ends with exit code 1 if there was any.
"""

import argparse
import sys
import time
import traceback
import warnings
from pathlib import Path

from joblib import Parallel, delayed

import svarid

TESTS = Path(__file__).resolve().parents[1] / "tests"


def faults_of(schemes, form, seed):
    sys.path.insert(0, str(TESTS))
    from crossing.case import Case
    from crossing.features import NOT_IDENTIFIED
    from crossing.properties import PROPERTIES

    warnings.simplefilter("ignore", svarid.SvaridWarning)
    case, faults, start = Case.of(schemes, form, seed), [], time.perf_counter()
    is_identified = bool(svarid.check(case.model))
    if is_identified == (schemes in NOT_IDENTIFIED):
        faults.append(f"the verdict is {svarid.check(case.model).status}")
    if is_identified and case.sample_breaks_a_sign:
        case = case.but(seed=seed + 10**6)
    for check in PROPERTIES if is_identified else ():
        try:
            check(case)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            faults.append(f"{check.__name__}: {type(error).__name__} in {place.name}, line {place.lineno}: {error}")
    return f"{' + '.join(schemes)} in {form}", faults, time.perf_counter() - start


def main():
    sys.path.insert(0, str(TESTS))
    from crossing.features import every_crossing

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--every", type=int, default=1)
    options = parser.parse_args()

    tasks = [
        delayed(faults_of)(schemes, form, 1000 * options.seed + number)
        for number, (schemes, form) in enumerate(every_crossing())
        if all(word in f"{' + '.join(schemes)} in {form}" for word in options.words)
    ][:: options.every]
    failed = 0
    for name, faults, seconds in Parallel(options.jobs, return_as="generator_unordered")(tasks):
        failed += bool(faults)
        print(f"{'FAILED' if faults else 'passed'} in {seconds:.1f} s: {name}", *faults, sep="\n    ", flush=True)
    print(f"{len(tasks) - failed} of {len(tasks)} crossings passed.")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
