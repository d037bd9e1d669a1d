"""How often the default search reaches the global maximum: python benchmarks/reliability.py [models] [processes]

A third of the models get the covariance of known parameters, where the maximum is known exactly. The rest get that
of a sample of 200, where the yardstick is the best of 200 more random starts and of scipy's BFGS, from the true
parameters, on a likelihood written here. Every variable is rescaled by a factor from 1e-4 to 1e4.
"""

import sys
import time
import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import minimize

import svarid
from random_models import identified_models, true_matrices
from svarid.numeric.structural.optimisation.ascent import Ascent

SIZES = range(2, 11)


def bfgs_loss(model: svarid.Model, sigma: np.ndarray, truth: np.ndarray) -> float:
    """For a model whose free cells are its parameters. `truth` stacks A and B."""
    free = np.array(
        [[[bool(cell.names) for cell in row] for row in grid] for grid in (model.structure.A, model.structure.B)]
    )

    def loss(theta: np.ndarray) -> tuple[float, np.ndarray]:
        both = truth.copy()
        both[free] = theta
        B_inverse = np.linalg.pinv(both[1])
        K = B_inverse @ both[0]
        fitted, by_A = K @ sigma @ K.T, B_inverse.T @ (K @ sigma - np.linalg.pinv(K).T)
        return float(np.trace(fitted) - model.n - np.linalg.slogdet(fitted)[1]) / 2, np.stack([by_A, -by_A @ K.T])[free]

    return float(minimize(loss, truth[free], jac=True, options={"maxiter": 300}).fun)


def reaches_maximum(model: svarid.Model, generator: np.random.Generator, sampled: bool) -> tuple[bool, float]:
    matrices = true_matrices(generator, model)
    impact = np.linalg.solve(*matrices)
    draws = generator.standard_normal((200, model.n)) @ impact.T
    sigma = draws.T @ draws / 200 if sampled else impact @ impact.T
    scales = 10 ** generator.uniform(-4, 4, model.n)
    started = time.process_time()
    try:
        result = svarid.fit(model, covariance=sigma * np.outer(scales, scales), nobs=200)
    except svarid.EstimationError:
        return False, time.process_time() - started
    seconds, loss, best = time.process_time() - started, result.estimate.loss, 0.0
    if sampled and loss > 1e-9:
        ascent, starts = Ascent.of(result.estimate.problem), generator.standard_normal((200, len(model.parameters)))
        best = min(ascent.race(starts, 150, 0).loss.min(), bfgs_loss(model, sigma, np.array(matrices)))
    return loss < best + 1e-7, seconds


def trial(number: int, model: svarid.Model) -> tuple[int, bool, float]:
    warnings.simplefilter("ignore")
    generator = np.random.default_rng([1, number])
    success, seconds = reaches_maximum(model, generator, sampled=generator.random() < 2 / 3)
    if not success:
        print(f"missed {number}: {model}", flush=True)
    return model.n, success, seconds


def main(count: int = 5000, processes: int = 1) -> None:
    models = enumerate(identified_models(np.random.default_rng(0), SIZES, count))
    sizes, reached, seconds = np.array(Parallel(processes, verbose=5)(delayed(trial)(*own) for own in models)).T
    for n in SIZES:
        own, times = reached[sizes == n], seconds[sizes == n]
        print(f"n = {n}: {own.sum():.0f} of {len(own)}; median fit {np.median(times):.3f} s, worst {times.max():.1f} s")
    print(f"all: {reached.sum():.0f} of {count}, {reached.mean():.2%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
