"""What do a symbolic derivation and the repairs of an unidentified model cost?

Costs are CPU times, in units of one `import sympy`, so that they can be compared between machines. The derivations are
of 100 random six-variable C-models. The repairs are of four models of 20 variables that are not identified.

    python benchmarks/derivation.py

It prints the unit in seconds, then the median, the 90th percentile and the worst cost of a derivation, then the cost of
explaining and repairing each large model. Each cost has its target beside it.
"""

import subprocess
import sys
import time

import numpy as np

import svarid
from random_models import pattern, random_model

TIMED_IMPORT = "import time; t = time.process_time(); import sympy; print(time.process_time() - t)"


def sympy_import_seconds() -> float:
    """Return the median CPU time of importing sympy, in five new processes."""
    seconds = [float(subprocess.check_output([sys.executable, "-c", TIMED_IMPORT])) for _ in range(5)]
    return np.median(seconds)


def derive(model: svarid.Model) -> object:
    """Work out every step of a model's derivation. A step is only computed when it is asked for."""
    steps = svarid.derive(model)
    return steps.R, steps.S, steps.matrix, steps.determinant, steps.singular_locus, steps.null_vector, steps.V, steps.M


def explain(model: svarid.Model) -> None:
    """Check a model that is not identified, and work out the text of its verdict and its repairs."""
    verdict = svarid.check(model)
    assert "Not identified" in str(verdict)
    assert verdict.repairs


def unidentified_patterns() -> dict[str, dict[str, str]]:
    """Return the patterns of four unidentified models of 20 variables, by the names that are printed."""
    diagonal = np.eye(20, dtype=bool)
    # A lower triangle, with a zero moved from above the diagonal to below it.
    misplaced = np.tri(20, dtype=bool)
    misplaced[0, 1] = True
    misplaced[19, 5] = False
    rows, columns = np.indices((4, 4))
    tridiagonal_blocks = np.kron(np.eye(5), np.abs(rows - columns) < 2) > 0
    return {
        "C, one zero misplaced": {"C": pattern(misplaced)},
        "AB, one zero misplaced": {"A": pattern(misplaced & ~diagonal, diagonal.astype(int)), "B": pattern(diagonal)},
        "C, tridiagonal blocks": {"C": pattern(tridiagonal_blocks)},
        "C, unrestricted": {"C": pattern(np.ones((20, 20), dtype=bool))},
    }


def main() -> None:
    unit = sympy_import_seconds()
    print(f"import sympy: {unit:.3f} s")
    # The first calls import what they need, which is no part of the costs.
    derive(svarid.Model(C="* 0; * *"))
    explain(svarid.Model(C="* *; * *"))

    generator = np.random.default_rng(0)
    costs = []
    for _ in range(100):
        started = time.process_time()
        derive(random_model(generator, 6, "C"))
        costs.append((time.process_time() - started) / unit)
    print(
        f"derivation of 100 random six-variable C-models: median {np.median(costs):.2f}, "
        f"90th percentile {np.quantile(costs, 0.9):.2f}, worst {max(costs):.2f} (target 1)"
    )

    for name, patterns in unidentified_patterns().items():
        started = time.process_time()
        explain(svarid.Model(**patterns))
        cost = (time.process_time() - started) / unit
        print(f"20 variables, {name}: {cost:.1f} (target 10)")


if __name__ == "__main__":
    main()
