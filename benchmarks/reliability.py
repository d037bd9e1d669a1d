"""How often the default search reaches the global maximum: python benchmarks/reliability.py [models]

A third of the models get the covariance of known parameters, where the maximum is known exactly. The
rest get that of a sample of 200, where the yardstick is the best of 400 more random starts and of
scipy's BFGS on a likelihood written here. Every variable is rescaled by a factor from 1e-4 to 1e4.
"""

import sys
import time
import warnings
from collections import Counter

import numpy as np
from scipy.optimize import minimize

import svarid
from random_models import identified_models, true_matrices
from svarid.numeric.scoring import climb


def bfgs_loss(model: svarid.Model, sigma: np.ndarray, start: np.ndarray) -> float:
    def loss(theta: np.ndarray) -> float:
        values = dict(zip(model.parameters, theta))
        A, B = (
            np.array([[cell.evaluate(values, float) for cell in row] for row in grid])
            for grid in (model.structure.A, model.structure.B)
        )
        K = np.linalg.pinv(B) @ A
        fitted = K @ sigma @ K.T
        return float(np.trace(fitted) - model.n - np.linalg.slogdet(fitted)[1]) / 2

    return float(minimize(loss, start).fun)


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
        truth = {cell: matrices[side][i, j] for side, i, j, value in model.structure.cells() for cell in value.names}
        starts = generator.standard_normal((400, len(model.parameters)))
        best = min(
            climb(result.estimate.problem, starts).loss.min(),
            bfgs_loss(model, sigma, np.array([truth[name] for name in model.parameters])),
        )
    return loss < best + 1e-7, seconds


def main(count: int = 1000) -> None:
    warnings.simplefilter("ignore")
    generator = np.random.default_rng(0)
    tried, reached, seconds = Counter[int](), Counter[int](), []
    for k, model in enumerate(identified_models(generator, range(2, 7), count)):
        success, spent = reaches_maximum(model, generator, sampled=k % 3 > 0)
        tried[model.n] += 1
        reached[model.n] += success
        seconds.append(spent)
        if not success:
            print("missed:", model)
    for n in sorted(tried):
        print(f"n = {n}: {reached[n]} of {tried[n]}")
    print(f"all: {reached.total() / count:.1%}; median fit {1000 * np.median(seconds):.0f} ms")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
