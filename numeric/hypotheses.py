"""The outcome of a test, and the Wald test."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .batches import FloatArray
from .tails import f_tail, gamma_tail


@dataclass(frozen=True)
class TestResult:
    """A statistic that is χ²(df), or F(df, denominator_df), under the null hypothesis."""

    __test__ = False  # for users who import it into a pytest module

    name: str
    statistic: float
    df: int
    denominator_df: int | None = None
    pvalue_adjusted: float | None = None
    """A p-value that holds its level at this sample size, where one is known."""

    def needing_no_adjustment(self) -> "TestResult":
        return replace(self, pvalue_adjusted=self.pvalue)

    @property
    def pvalue(self) -> float:
        if self.df == 0:
            return math.nan
        if self.denominator_df is None:
            return gamma_tail(self.df / 2, self.statistic / 2)
        return f_tail(self.df, self.denominator_df, self.statistic)

    @property
    def distribution(self) -> str:
        return f"chi2({self.df})" if self.denominator_df is None else f"F({self.df}, {self.denominator_df})"

    def to_dict(self) -> dict[str, object]:
        df = self.df if self.denominator_df is None else [self.df, self.denominator_df]
        facts = {"name": self.name, "statistic": self.statistic, "df": df}
        return facts | {
            "distribution": self.distribution,
            "pvalue": self.pvalue,
            "pvalue_adjusted": self.pvalue_adjusted,
        }

    def __str__(self) -> str:
        text = f"{self.name}: {self.distribution} = {self.statistic:.3f}, p = {self.pvalue:.4f}"
        if self.pvalue_adjusted not in (None, self.pvalue):
            text += f"; adjusted for the sample size, p = {self.pvalue_adjusted:.4f}"
        return text


def rao_test(name: str, log_ratio: float, n: int, m: int, spare: int) -> TestResult:
    """Rao's F for m more regressors in n equations, which leave `spare` rows and scale |Σ| by exp(log_ratio)."""
    power = math.sqrt((n * n * m * m - 4) / (n * n + m * m - 5)) if n * m > 2 else 1.0
    denominator = (spare - (n - m + 1) / 2) * power - (n * m / 2 - 1)
    return TestResult(name, math.expm1(-log_ratio / power) * denominator / (n * m), n * m, int(denominator))


def wald(name: str, gaps: FloatArray, covariance: FloatArray) -> TestResult:
    """gaps′·covariance⁺·gaps, with as many degrees of freedom as the covariance has rank."""
    deviations = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / np.outer(deviations, deviations))
    kept = values > 1e-10 * values.max()
    scores = vectors.T @ (gaps / deviations)
    return TestResult(name, float((scores[kept] ** 2 / values[kept]).sum()), int(kept.sum()))
