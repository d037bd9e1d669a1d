"""How often does the default search reach the global maximum of the likelihood?

The models are random identified K-, C- and AB-models of 2 to 10 variables. A third of them get the covariance of known
parameters, where the maximum is known exactly. The rest get that of a sample of 200. There the yardstick is the best of
200 more random starts, and of scipy's BFGS from the true parameters on a likelihood that is written here. Every
variable is rescaled by a factor from 1e-4 to 1e4.

    python benchmarks/reliability.py [models] [processes]

It prints each model whose maximum was missed. Then, for each number of variables, it prints how many fits reached the
maximum and how long they took.
"""

import sys
import time
import warnings
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import minimize

import svarid
from random_models import identified_models, true_matrices
from svarid.numeric.structural.optimisation.optimiser import Optimiser

SIZES = range(2, 11)
ROWS = 200
MORE_STARTS = 200
EXACT_FIT = 1e-9  # a loss below this gives Σ exactly, and can't be beaten
SAME_LOSS = 1e-7  # losses that differ by less belong to one maximum


class Outcome(NamedTuple):
    """Whether a fit reached the best maximum that is known, and its CPU time."""

    reached: bool
    seconds: float


def free_cells(grid: tuple) -> list[list[bool]]:
    """Return which cells of a model's A or B hold a parameter."""
    return [[bool(cell.names) for cell in row] for row in grid]


def bfgs_loss(model: svarid.Model, sigma: np.ndarray, truth: np.ndarray) -> float:
    """Return the loss at which scipy's BFGS ends, when it starts from the true A and B, stacked in `truth` (2, n, n).

    With K = B⁻¹A, the loss is (tr KΣK′ − n − log det KΣK′)/2: the log-likelihood that the restrictions cost, for one
    observation. Each free cell of the model must be a parameter of its own.
    """
    is_free = np.array([free_cells(model.structure.A), free_cells(model.structure.B)])

    def loss_and_gradient(theta: np.ndarray) -> tuple[float, np.ndarray]:
        matrices = truth.copy()
        matrices[is_free] = theta
        A, B = matrices
        B_inverse = np.linalg.pinv(B)
        K = B_inverse @ A
        shock_covariance = K @ sigma @ K.T
        loss = float(np.trace(shock_covariance) - model.n - np.linalg.slogdet(shock_covariance).logabsdet) / 2
        gradient_in_A = B_inverse.T @ (K @ sigma - np.linalg.pinv(K).T)
        gradient_in_B = -gradient_in_A @ K.T
        return loss, np.stack([gradient_in_A, gradient_in_B])[is_free]

    return float(minimize(loss_and_gradient, truth[is_free], jac=True, options={"maxiter": 300}).fun)


def reaches_maximum(model: svarid.Model, generator: np.random.Generator, sampled: bool) -> Outcome:
    """Fit a model to the Σ of random parameters, or of a sample from them, and return how the search did."""
    matrices = true_matrices(generator, model)
    impact = np.linalg.solve(*matrices)
    residuals = generator.standard_normal((ROWS, model.n)) @ impact.T
    sigma = residuals.T @ residuals / ROWS if sampled else impact @ impact.T
    scales = 10 ** generator.uniform(-4, 4, model.n)

    started = time.process_time()
    try:
        result = svarid.fit(model, covariance=sigma * np.outer(scales, scales), nobs=ROWS)
    except svarid.EstimationError:
        return Outcome(reached=False, seconds=time.process_time() - started)
    seconds = time.process_time() - started

    loss = result.estimate.loss
    lowest_known = 0.0
    if sampled and loss > EXACT_FIT:
        starts = generator.standard_normal((MORE_STARTS, len(model.parameters)))
        runs = Optimiser.of(result.estimate.problem).race(starts, max_steps=150, favoured=0)
        lowest_known = min(runs.loss.min(), bfgs_loss(model, sigma, np.array(matrices)))
    return Outcome(reached=loss < lowest_known + SAME_LOSS, seconds=seconds)


def trial(number: int, model: svarid.Model) -> tuple[int, bool, float]:
    """Try the model of this number, print it if its maximum is missed, and return its size and its outcome."""
    warnings.simplefilter("ignore")
    generator = np.random.default_rng([1, number])
    outcome = reaches_maximum(model, generator, sampled=generator.random() < 2 / 3)
    if not outcome.reached:
        print(f"missed {number}: {model}", flush=True)
    return model.n, outcome.reached, outcome.seconds


def main(count: int = 5000, processes: int = 1) -> None:
    models = identified_models(np.random.default_rng(0), SIZES, count)
    trials = Parallel(processes, verbose=5)(delayed(trial)(number, model) for number, model in enumerate(models))
    sizes, reached, seconds = np.array(trials).T
    for n in SIZES:
        has_size = sizes == n
        times = f"median fit {np.median(seconds[has_size]):.3f} s, worst {seconds[has_size].max():.1f} s"
        print(f"n = {n}: {reached[has_size].sum():.0f} of {has_size.sum()}; {times}")
    print(f"all: {reached.sum():.0f} of {count}, {reached.mean():.2%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
