"""Johansen's trace and maximum-eigenvalue tests, with p-values for the deterministic case at hand.

The quantiles are asymptotic, from the simulation in benchmarks/johansen_tables.py. That allows for the
drift that an unrestricted constant or trend gives the levels.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np

from ..batches import FloatArray

LEVELS = (0.1, 0.05, 0.01)


@dataclass(frozen=True)
class RankTest:
    """One row for each null rank 0 … n − 1; nan where there is no table."""

    statistics: FloatArray
    pvalues: FloatArray
    critical_values: FloatArray
    """At 10, 5 and 1 per cent."""


@dataclass(frozen=True)
class RankTests:
    case: str
    eigenvalues: FloatArray
    trace: RankTest
    max_eigen: RankTest

    @property
    def chosen_rank(self) -> int | None:
        """The first rank that the trace test doesn't reject at 5%."""
        if np.isnan(self.trace.pvalues).any():
            return None
        return int(np.argmax(np.append(self.trace.pvalues, 1) >= 0.05))


@cache
def _tables() -> dict[str, Any]:
    return dict(json.loads(Path(__file__).with_name("rank_test_quantiles.json").read_text()))


def table_source() -> str:
    return f"svarid's simulation of the limit distributions ({_tables()['replications']:,} replications)"


def rank_tests(eigenvalues: FloatArray, nobs: int, deterministic: tuple[str, ...]) -> RankTests:
    case = ", ".join(term for term in deterministic if term != "seasonal") or "none"
    largest = -nobs * np.log1p(-eigenvalues)
    trace = _judged(largest[::-1].cumsum()[::-1], f"trace: {case}")
    return RankTests(case, eigenvalues, trace, _judged(largest, f"max_eigen: {case}"))


def _judged(statistics: FloatArray, key: str) -> RankTest:
    normal, n = NormalDist(), len(statistics)
    probabilities, table = _tables()["probabilities"], _tables().get(key, [])
    scores = np.array([normal.inv_cdf(p) for p in probabilities])
    pvalues, critical = np.full(n, np.nan), np.full((n, len(LEVELS)), np.nan)
    for rank in range(max(n - len(table), 0), n):
        quantiles = np.array(table[n - rank - 1])
        critical[rank] = np.interp(1 - np.array(LEVELS), probabilities, quantiles)
        # Cube roots of such statistics are nearly normal, so lines join the quantiles and extend the tails.
        roots, root = np.cbrt(quantiles), np.cbrt(statistics[rank])
        k = int(np.clip(np.searchsorted(roots, root), 1, len(roots) - 1))
        score = scores[k - 1] + (scores[k] - scores[k - 1]) * (root - roots[k - 1]) / (roots[k] - roots[k - 1])
        pvalues[rank] = normal.cdf(-score)
    return RankTest(statistics, pvalues, critical)
