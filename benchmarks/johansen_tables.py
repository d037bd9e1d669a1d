"""What are the quantiles of the limit distributions of Johansen's rank tests?

With m common trends, the two statistics tend to the trace and the largest eigenvalue of ∫dW F′(∫FF′)⁻¹∫F dW′ (Johansen
1995). W is an m-dimensional Brownian motion, and F is made of W and of the powers of time that the deterministic terms
call for. Here W is a random walk. The error of a walk of T steps is of order 1/T, so the quantiles at 1,000 and 2,000
steps are extrapolated.

    python benchmarks/johansen_tables.py [replications]

It prints nothing, and writes numeric/reduced/rank_test_quantiles.json. The default 100,000 replications take about six
minutes.
"""

import json
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

TARGET = Path(__file__).resolve().parents[1] / "numeric" / "reduced" / "rank_test_quantiles.json"
MOST_TRENDS = 20
STEPS = 2000
BATCH = 50  # replications that are held in memory together
POWERS = 3  # of time: 1, t and t²
TESTS = ("trace", "max_eigen")
PROBABILITIES = [0.005, 0.025, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999]


class Case(NamedTuple):
    """How one choice of deterministic terms makes F out of the random walks and the powers of time."""

    removed: list[int]
    """The powers of time that are partialled out of F."""
    joined: list[int]
    """The power of time that joins F, if any."""
    replaced_walks: int
    """1 if that power takes the place of a random walk, as a drift makes it do, and otherwise 0."""


CASES = {
    "none": Case(removed=[], joined=[], replaced_walks=0),
    "restricted constant": Case(removed=[], joined=[0], replaced_walks=0),
    "constant": Case(removed=[0], joined=[1], replaced_walks=1),
    "constant, restricted trend": Case(removed=[0], joined=[1], replaced_walks=0),
    "constant, trend": Case(removed=[0, 1], joined=[2], replaced_walks=1),
}


def statistics(shocks: np.ndarray) -> np.ndarray:
    """Return the statistics (batch, case, test, number of trends) of walks with these shocks (batch, step, walk).

    With LL′ = ΣFF′ and S = L⁻¹ΣF·dW′, the matrix of the statistics is S′S. L is triangular, so each row of S has the
    earlier regressors partialled out. One factorisation therefore serves every number of trends, as a block of S.
    """
    batch, steps, _ = shocks.shape
    powers = np.linspace(-1, 1, steps)[:, None] ** np.arange(POWERS)
    lagged_walks = shocks.cumsum(axis=1) - shocks
    regressors = np.concatenate([np.broadcast_to(powers, (batch, steps, POWERS)), lagged_walks], axis=2)
    moments = regressors.mT @ regressors
    cross_moments = regressors.mT @ shocks

    values = np.empty((batch, len(CASES), len(TESTS), MOST_TRENDS), dtype=np.float32)
    for number, case in enumerate(CASES.values()):
        order = [*case.removed, *case.joined, *range(POWERS, POWERS + MOST_TRENDS)]
        root = np.linalg.cholesky(moments[:, order][:, :, order])
        scores = np.linalg.solve(root, cross_moments[:, order])
        first_row = len(case.removed)
        for trends in range(1, MOST_TRENDS + 1):
            size_of_F = len(case.joined) + trends - case.replaced_walks
            block = scores[:, first_row : first_row + size_of_F, :trends]
            eigenvalues = np.linalg.eigvalsh(block.mT @ block)
            values[:, number, :, trends - 1] = np.column_stack([eigenvalues.sum(axis=1), eigenvalues[:, -1]])
    return values


def limit_quantiles(replications: int) -> np.ndarray:
    """Return the quantiles (case, test, number of trends, probability) of the limit distributions.

    Each walk is used at T steps and, with its shocks summed in pairs, at T/2. The error in the logarithm of a quantile
    q halves from the second to the first, so q(T)² / q(T/2) is free of it.
    """
    generator = np.random.default_rng(0)
    fine = []
    coarse = []
    for _ in range(replications // BATCH):
        shocks = generator.standard_normal((BATCH, STEPS, MOST_TRENDS))
        paired_shocks = (shocks[:, ::2] + shocks[:, 1::2]) / np.sqrt(2)
        fine.append(statistics(shocks))
        coarse.append(statistics(paired_shocks))
    fine_quantiles = np.quantile(np.concatenate(fine), PROBABILITIES, axis=0)
    coarse_quantiles = np.quantile(np.concatenate(coarse), PROBABILITIES, axis=0)
    return np.moveaxis(fine_quantiles**2 / coarse_quantiles, 0, -1)


def table_text(quantiles: np.ndarray, replications: int) -> str:
    """Return the quantiles as JSON, to four significant digits and with a line for each number of trends."""
    entries = [f'"replications": {replications}', f'"probabilities": {PROBABILITIES}']
    for case, quantiles_of_case in zip(CASES, quantiles):
        for test, rows in zip(TESTS, quantiles_of_case):
            rounded_rows = [[float(f"{quantile:.4g}") for quantile in row] for row in rows]
            lines = ",\n  ".join(map(json.dumps, rounded_rows))
            entries.append(f'"{test}: {case}": [\n  {lines}]')
    return "{" + ",\n".join(entries) + "}\n"


def main(replications: int = 100_000) -> None:
    TARGET.write_text(table_text(limit_quantiles(replications), replications))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
