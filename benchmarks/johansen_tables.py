"""Simulates the limit distributions of Johansen's rank tests, and writes numeric/reduced/rank_test_quantiles.json.

python benchmarks/johansen_tables.py [replications]    (about six minutes for the default 100,000)

The statistics tend to the trace and the largest eigenvalue of ∫dW F′(∫FF′)⁻¹∫F dW′ (Johansen 1995). The
error of a walk of T steps is of order 1/T, so quantiles at 1,000 and 2,000 steps are extrapolated.
"""

import json
import sys
from pathlib import Path

import numpy as np

TRENDS, STEPS, BATCH = 20, 2000, 50
PROBABILITIES = [0.005, 0.025, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999]
# The powers of time that are partialled out, the power that joins F, and whether it replaces a random walk.
CASES = {
    "none": ([], [], 0),
    "restricted constant": ([], [0], 0),
    "constant": ([0], [1], 1),
    "constant, restricted trend": ([0], [1], 0),
    "constant, trend": ([0, 1], [2], 1),
}


def statistics(shocks: np.ndarray) -> np.ndarray:
    """(batch, case, test, trends), from shocks (batch, steps, TRENDS)."""
    batch, steps, _ = shocks.shape
    powers = np.broadcast_to(np.linspace(-1, 1, steps)[:, None] ** np.arange(3), (batch, steps, 3))
    columns = np.concatenate([powers, shocks.cumsum(axis=1) - shocks], axis=2)
    moments, crossed = columns.mT @ columns, columns.mT @ shocks
    found = np.empty((batch, len(CASES), 2, TRENDS), dtype=np.float32)
    for case, (removed, joined, replaced) in enumerate(CASES.values()):
        order = [*removed, *joined, *range(3, 3 + TRENDS)]
        scores = np.linalg.solve(np.linalg.cholesky(moments[:, order][:, :, order]), crossed[:, order])
        for m in range(1, TRENDS + 1):
            block = scores[:, len(removed) : len(removed) + len(joined) + m - replaced, :m]
            values = np.linalg.eigvalsh(block.mT @ block)
            found[:, case, :, m - 1] = np.column_stack([values.sum(axis=1), values[:, -1]])
    return found


def main(replications: int = 100_000) -> None:
    generator, fine, coarse = np.random.default_rng(0), [], []
    for _ in range(replications // BATCH):
        shocks = generator.standard_normal((BATCH, STEPS, TRENDS))
        fine.append(statistics(shocks))
        coarse.append(statistics((shocks[:, ::2] + shocks[:, 1::2]) / np.sqrt(2)))
    at_fine, at_coarse = (np.quantile(np.concatenate(draws), PROBABILITIES, axis=0) for draws in (fine, coarse))
    quantiles = np.moveaxis(at_fine**2 / at_coarse, 0, -1)
    lines = [f'"replications": {replications}', f'"probabilities": {PROBABILITIES}']
    for case, name in enumerate(CASES):
        for test, label in enumerate(("trace", "max_eigen")):
            rows = ",\n  ".join(json.dumps([float(f"{q:.4g}") for q in row]) for row in quantiles[case, test])
            lines.append(f'"{label}: {name}": [\n  {rows}]')
    target = Path(__file__).resolve().parents[1] / "numeric" / "reduced" / "rank_test_quantiles.json"
    target.write_text("{" + ",\n".join(lines) + "}\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
