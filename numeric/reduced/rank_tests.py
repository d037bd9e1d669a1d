"""Johansen's trace and maximum-eigenvalue tests of the cointegrating rank (Johansen 1995).

With T observations and the squared canonical correlations λ₁ ≥ … ≥ λ_n, the null hypothesis of rank r has the
maximum-eigenvalue statistic −T·ln(1 − λ_(r+1)), and the trace statistic is the sum of those from r to n − 1. Their
limit distributions depend on the number n − r of common trends, and on the deterministic terms, which are called the
"case". The quantiles in rank_test_quantiles.json come from the simulation in benchmarks/johansen_tables.py. That allows
for the drift that an unrestricted constant or trend gives the levels.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np

from ..batches import FloatArray

LEVELS = (0.1, 0.05, 0.01)  # of the critical values
_CHOICE_LEVEL = 0.05  # at which the trace test chooses the rank


@dataclass(frozen=True)
class RankTest:
    """One test, with a row for each null rank 0 … n − 1. Where there is no table, p-values are nan."""

    statistics: FloatArray
    pvalues: FloatArray
    critical_values: FloatArray
    """(n, 3): at 10, 5 and 1 per cent."""


@dataclass(frozen=True)
class RankTests:
    """Johansen's two tests of the cointegrating rank."""

    case: str
    """The deterministic terms that the distributions are for, or "none"."""
    eigenvalues: FloatArray
    """The squared canonical correlations, the largest first."""
    trace: RankTest
    max_eigen: RankTest

    @property
    def chosen_rank(self) -> int | None:
        """The first rank that the trace test doesn't reject at 5%: n if it rejects all; None if it lacks a table.

        This is Johansen's sequence of tests, from rank 0 upwards. A fit's report mentions it where it differs from the
        fitted rank. A p-value is nan where the stored quantiles don't cover the case or so many common trends.
        """
        if np.isnan(self.trace.pvalues).any():
            return None
        with_full_rank = np.append(self.trace.pvalues, 1)  # rank n is never rejected
        return int(np.argmax(with_full_rank >= _CHOICE_LEVEL))


@cache
def _tables() -> dict[str, Any]:
    """Read the stored quantiles. A key such as "trace: constant" has a row for each number of common trends."""
    return dict(json.loads(Path(__file__).with_name("rank_test_quantiles.json").read_text()))


def table_source() -> str:
    """Say where the quantiles come from, in words for a report."""
    return f"svarid's simulation of the limit distributions ({_tables()['replications']:,} replications)"


def rank_tests(eigenvalues: FloatArray, nobs: int, deterministic: tuple[str, ...]) -> RankTests:
    """Return both tests for every null rank, from Johansen's `eigenvalues` in a sample of `nobs` observations.

    `deterministic` names the model's deterministic terms. Seasonal dummies are centred, and so don't change the case.
    """
    case = ", ".join(term for term in deterministic if term != "seasonal") or "none"
    max_eigen = -nobs * np.log1p(-eigenvalues)
    trace = max_eigen[::-1].cumsum()[::-1]
    return RankTests(
        case=case,
        eigenvalues=eigenvalues,
        trace=_tabulated_test(trace, f"trace: {case}"),
        max_eigen=_tabulated_test(max_eigen, f"max_eigen: {case}"),
    )


def _tabulated_test(statistics: FloatArray, key: str) -> RankTest:
    """Give the `statistics` of the null ranks 0 … n − 1 p-values and critical values, from the table `key`.

    The table has a row of quantiles for 1, 2, … common trends. Ranks that it doesn't cover get nan.
    """
    n = len(statistics)
    probabilities = _tables()["probabilities"]
    table = _tables().get(key, [])
    pvalues = np.full(n, np.nan)
    critical_values = np.full((n, len(LEVELS)), np.nan)
    for rank in range(max(n - len(table), 0), n):
        common_trends = n - rank
        quantiles = np.array(table[common_trends - 1])
        critical_values[rank] = np.interp(1 - np.array(LEVELS), probabilities, quantiles)
        pvalues[rank] = _interpolated_pvalue(statistics[rank], quantiles, probabilities)
    return RankTest(statistics, pvalues, critical_values)


def _interpolated_pvalue(statistic: float, quantiles: FloatArray, probabilities: list[float]) -> float:
    """Return the upper tail at `statistic` of a distribution that has these `quantiles` at these `probabilities`.

    The cube root of such a statistic is nearly normal. So the score z = Φ⁻¹(probability), with Φ the normal
    distribution function, is nearly linear in the cube root of the quantile. z is interpolated on the line through the
    two neighbouring quantiles, or beyond the table through the two nearest. The p-value is Φ(−z).
    """
    normal = NormalDist()
    roots = np.cbrt(quantiles)
    root = np.cbrt(statistic)
    upper = int(np.clip(np.searchsorted(roots, root), 1, len(roots) - 1))
    lower = upper - 1
    lower_score = normal.inv_cdf(probabilities[lower])
    upper_score = normal.inv_cdf(probabilities[upper])
    score = lower_score + (upper_score - lower_score) * (root - roots[lower]) / (roots[upper] - roots[lower])
    return normal.cdf(-score)
