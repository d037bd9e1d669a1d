"""Are the global verdict and the list of equivalent structures right, in random identified models?

Each model is fitted to a Σ that is made from known parameters, in units from 1e-3 to 1e3. Its list of equivalent
structures must hold the true one. If the list claims to be complete, it must also hold every structure that 300 random
starts of the likelihood search find. The models have 2 to 6 variables, with half as many of the two largest sizes.

    python benchmarks/uniqueness.py [models of each size]

It prints each model that shows a fault. For each size it prints the counts of the verdicts, of the complete lists and
of the faults, and the time of a verdict.
"""

import sys
import time
import warnings
from collections import Counter

import numpy as np

import svarid
from random_models import identified_models, true_matrices
from svarid.numeric.scoring import StepRule, minimise
from svarid.numeric.structural.likelihood import impact_matrices

FAULTS = ("truth missing", "complete, yet one missing", "unique, yet several found")
EXACT_FIT = 1e-13  # a run whose loss is below this gives Σ exactly


def is_listed(impact: np.ndarray, listed: list[svarid.Result]) -> bool:
    """Return whether an impact matrix P is that of a listed result, up to the signs of the shocks.

    It is if P⁻¹ times that result's impact matrix is diagonal, with cells of ±1.
    """
    rotations = np.linalg.solve(impact, np.array([result.impact for result in listed]))
    distances = np.abs(np.abs(rotations) - np.eye(len(impact))).max(axis=(1, 2))
    return bool((distances < 1e-3).any())


def searched_impacts(result: svarid.Result, generator: np.random.Generator, starts: int) -> np.ndarray:
    """Return the impact matrices (run, n, n) that give the fit's Σ exactly, as runs from random starts find them."""
    estimate = result.estimate
    start_values = generator.standard_normal((starts, len(estimate.theta)))
    runs = minimise(estimate.problem, start_values, StepRule(max_steps=60))
    is_exact = runs.converged & (runs.loss < EXACT_FIT)
    scaled_model = estimate.scaled_model
    scaled_impacts = impact_matrices(scaled_model.cells, runs.theta[is_exact])
    return scaled_model.deviations[:, None] * scaled_impacts


def examine(model: svarid.Model, generator: np.random.Generator, starts: int = 300) -> dict[str, bool]:
    """Fit a model to the Σ of random parameters, and return the facts that the study counts.

    Those are the global verdict, whether it is decided, whether the list of structures is complete, and the `FAULTS`.
    """
    units = 10 ** generator.uniform(-3, 3, (model.n, 1))
    true_impact = units * np.linalg.solve(*true_matrices(generator, model))
    result = svarid.fit(model, covariance=true_impact @ true_impact.T, nobs=100)
    listed = result.equivalent()
    searched = searched_impacts(result, generator, starts)
    verdict = result.verdict.global_["verdict"]
    return {
        verdict: True,
        "decided": verdict != "undecided",
        "complete": listed.complete,
        "truth missing": not is_listed(true_impact, listed),
        "complete, yet one missing": listed.complete and not all(is_listed(impact, listed) for impact in searched),
        "unique, yet several found": verdict == "unique" and bool(result.estimate.rivals),
    }


def study(n: int, count: int) -> None:
    """Examine `count` models of n variables, and print any that show a fault, and then the totals."""
    generator = np.random.default_rng(n)
    totals = Counter[str]()
    seconds = []
    for model in identified_models(generator, range(n, n + 1), count):
        started = time.process_time()
        assert svarid.check(model).global_  # the global verdict is only worked out when it is asked for
        seconds.append(time.process_time() - started)
        facts = examine(model, generator)
        totals.update({fact: int(holds) for fact, holds in facts.items()})
        if any(facts[fault] for fault in FAULTS):
            print("   ", model, facts)
    times = f"median {np.median(seconds):.2f} s, worst {max(seconds):.1f} s"
    print(f"n = {n}, {len(seconds)} models: {dict(totals)}; the verdict took {times}", flush=True)


def main(count: int = 200) -> None:
    warnings.simplefilter("ignore")
    for n in range(2, 7):
        study(n, count if n < 5 else count // 2)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
