"""The CPU cost of derivations and repairs, against that of importing sympy: python benchmarks/derivation.py"""

import subprocess
import sys
import time
from collections.abc import Callable

import numpy as np

import svarid
from random_models import pattern, random_model


def cpu(job: Callable[[], object]) -> float:
    started = time.process_time()
    job()
    return time.process_time() - started


def derive(model: svarid.Model) -> object:
    steps = svarid.derive(model)
    return steps.R, steps.S, steps.matrix, steps.determinant, steps.singular_locus, steps.null_vector, steps.V, steps.M


def explain(model: svarid.Model) -> None:
    verdict = svarid.check(model)
    assert "Not identified" in str(verdict) and verdict.repairs


def main() -> None:
    script = "import time; t = time.process_time(); import sympy; print(time.process_time() - t)"
    unit = np.median([float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(5)])
    print(f"import sympy: {unit:.3f} s")
    derive(svarid.Model(C="* 0; * *"))
    explain(svarid.Model(C="* *; * *"))

    generator = np.random.default_rng(0)
    costs = np.array([cpu(lambda: derive(random_model(generator, 6, "C"))) for _ in range(100)]) / unit
    print(f"derivation of 100 random six-variable C-models: median {np.median(costs):.2f}, 90th percentile "
          f"{np.quantile(costs, 0.9):.2f}, worst {costs.max():.2f} (target 1)")  # fmt: skip

    eye, lower = np.eye(20, dtype=bool), np.tri(20, dtype=bool)
    looped = lower.copy()
    looped[0, 1], looped[19, 5] = True, False
    for name, keys in {
        "C, one zero misplaced": {"C": pattern(looped)},
        "AB, one zero misplaced": {"A": pattern(looped & ~eye, eye.astype(int)), "B": pattern(eye)},
        "C, tridiagonal blocks": {"C": pattern(np.kron(np.eye(5), np.abs(np.subtract(*np.indices((4, 4)))) < 2) > 0)},
        "C, unrestricted": {"C": pattern(eye | ~eye)},
    }.items():
        print(f"20 variables, {name}: {cpu(lambda keys=keys: explain(svarid.Model(**keys))) / unit:.1f} (target 10)")


if __name__ == "__main__":
    main()
