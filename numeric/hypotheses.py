"""The outcome of a hypothesis test, and two tests that many others are made of: Rao's F and the Wald test."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .batches import FloatArray
from .tails import f_tail, gamma_tail

_NEGLIGIBLE_EIGENVALUE = 1e-10  # of a correlation matrix, as a share of its largest: what rounding leaves of a zero


@dataclass(frozen=True)
class TestResult:
    """A statistic that is χ²(df), or F(df, denominator_df), under the null hypothesis."""

    __test__ = False  # for users who import it into a pytest module

    name: str
    statistic: float
    df: int
    denominator_df: int | None = None
    """That of an F statistic, and None for a χ² statistic."""
    pvalue_adjusted: float | None = None
    """A p-value that holds its level at this sample size, where one is known."""

    def needing_no_adjustment(self) -> TestResult:
        """Return a copy in which `pvalue_adjusted`, the p-value for small samples, is the ordinary `pvalue`.

        This is for a test that already rejects at its nominal rate in small samples, such as Rao's F.
        """
        return replace(self, pvalue_adjusted=self.pvalue)

    @property
    def pvalue(self) -> float:
        """The upper tail of the `distribution` at the statistic, or nan if there are no degrees of freedom."""
        if self.df == 0:
            return math.nan
        if self.denominator_df is None:
            return gamma_tail(self.df / 2, self.statistic / 2)  # half a χ²(df) is a gamma variable of shape df/2
        return f_tail(self.df, self.denominator_df, self.statistic)

    @property
    def distribution(self) -> str:
        """The statistic's distribution under the null hypothesis, such as "chi2(4)" or "F(4, 180)"."""
        if self.denominator_df is None:
            return f"chi2({self.df})"
        return f"F({self.df}, {self.denominator_df})"

    def to_dict(self) -> dict[str, object]:
        """Return the test as plain values. For an F statistic, `df` lists both degrees of freedom."""
        return {
            "name": self.name,
            "statistic": self.statistic,
            "df": self.df if self.denominator_df is None else [self.df, self.denominator_df],
            "distribution": self.distribution,
            "pvalue": self.pvalue,
            "pvalue_adjusted": self.pvalue_adjusted,
        }

    def __str__(self) -> str:
        """Return the test on one line, with the small-sample p-value too if that differs from the ordinary one."""
        text = f"{self.name}: {self.distribution} = {self.statistic:.3f}, p = {self.pvalue:.4f}"
        if self.pvalue_adjusted not in (None, self.pvalue):
            text += f"; adjusted for the sample size, p = {self.pvalue_adjusted:.4f}"
        return text


def rao_test(name: str, log_ratio: float, n: int, m: int, residual_df: int) -> TestResult:
    """Return Rao's F approximation to the LR test that m further regressors are absent from all of n equations.

    `log_ratio` is ln Λ, for Wilks's Λ = |U₁′U₁| / |U₀′U₀|. U₁ holds the residuals with those regressors, and U₀ those
    without them. `residual_df` is the number of rows less all regressors. With s = √((n²m² − 4)/(n² + m² − 5)), the
    statistic (Λ^(−1/s) − 1)·d/(nm) is about F(nm, d), where d = (residual_df − (n − m + 1)/2)·s − nm/2 + 1. In small
    samples this is nearer its nominal level than χ², so the tests of autocorrelation and of Granger causality use it.
    """
    s = math.sqrt((n * n * m * m - 4) / (n * n + m * m - 5)) if n * m > 2 else 1.0
    denominator_df = (residual_df - (n - m + 1) / 2) * s - (n * m / 2 - 1)
    statistic = math.expm1(-log_ratio / s) * denominator_df / (n * m)
    return TestResult(name, statistic, n * m, int(denominator_df))


def wald(name: str, discrepancies: FloatArray, covariance: FloatArray) -> TestResult:
    """Return the Wald test that some estimates, the `discrepancies` d with this `covariance` V, are all truly zero.

    The statistic is d′V⁺d, and has as many degrees of freedom as V has rank, so a redundant restriction does no harm.
    The pseudo-inverse is taken of the correlations, which makes that rank independent of the units.
    """
    standard_errors = np.sqrt(covariance.diagonal())
    variances, axes = np.linalg.eigh(covariance / np.outer(standard_errors, standard_errors))
    is_kept = variances > _NEGLIGIBLE_EIGENVALUE * variances.max()
    # Along the eigenvectors of the correlation matrix, the t ratios become uncorrelated, with the eigenvalues as their
    # variances.
    components = axes.T @ (discrepancies / standard_errors)
    statistic = (components[is_kept] ** 2 / variances[is_kept]).sum()
    return TestResult(name, float(statistic), df=int(is_kept.sum()))
