"""The global verdict and the list of structures, on random identified models: python benchmarks/uniqueness.py [models]

Σ is made from known parameters, in units from 1e-3 to 1e3. The list must hold the true structure, and if
it claims to be complete, all that 300 random starts of the likelihood search find.
"""

import sys
import time
import warnings
from collections import Counter

import numpy as np

import svarid
from random_models import identified_models, true_matrices
from svarid.numeric.scoring import Steps, climb
from svarid.numeric.structural.likelihood import impact_matrices


def is_listed(impact: np.ndarray, found: list[svarid.Result]) -> bool:
    turns = np.linalg.solve(impact, np.array([result.impact for result in found]))
    return bool((np.abs(np.abs(turns) - np.eye(len(impact))).max(axis=(1, 2)) < 1e-3).any())


def examine(model: svarid.Model, generator: np.random.Generator, starts: int = 300) -> dict[str, bool]:
    impact = 10 ** generator.uniform(-3, 3, (model.n, 1)) * np.linalg.solve(*true_matrices(generator, model))
    result = svarid.fit(model, covariance=impact @ impact.T, nobs=100)
    found, estimate = result.equivalent(), result.estimate
    run = climb(estimate.problem, generator.standard_normal((starts, len(estimate.theta))), Steps(60))
    met = estimate.estimator.deviations[:, None] * impact_matrices(
        estimate.estimator.cells, run.theta[run.converged & (run.loss < 1e-13)]
    )
    verdict = result.verdict.global_["verdict"]
    return {
        verdict: True,
        "decided": verdict != "undecided",
        "complete": found.complete,
        "truth missing": not is_listed(impact, found),
        "complete, yet one missing": found.complete and not all(is_listed(other, found) for other in met),
        "unique, yet several found": verdict == "unique" and bool(estimate.rivals),
    }


def main(count: int = 200) -> None:
    warnings.simplefilter("ignore")
    for n in range(2, 7):
        generator, totals, seconds = np.random.default_rng(n), Counter[str](), []
        for model in identified_models(generator, range(n, n + 1), count if n < 5 else count // 2):
            started = time.process_time()
            assert svarid.check(model).global_
            seconds.append(time.process_time() - started)
            facts = examine(model, generator)
            totals.update({key: int(value) for key, value in facts.items()})
            if any(facts[key] for key in facts if "missing" in key or "yet" in key):
                print("   ", model, facts)
        times = f"median {np.median(seconds):.2f} s, worst {max(seconds):.1f} s"
        print(f"n = {n}, {len(seconds)} models: {dict(totals)}; the verdict took {times}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
