"""The outcome of a test, and the Wald test."""

import math
from dataclasses import dataclass

import numpy as np

from .batches import FloatArray


@dataclass(frozen=True)
class TestResult:
    """A statistic that is χ²(df), or F(df, denominator_df), under the null hypothesis."""

    __test__ = False  # for users who import it into a pytest module

    name: str
    statistic: float
    df: int
    denominator_df: int | None = None

    @property
    def pvalue(self) -> float:
        from scipy.special import chdtrc, fdtrc

        if self.df == 0:
            return math.nan
        if self.denominator_df is None:
            return float(chdtrc(self.df, max(self.statistic, 0)))
        return float(fdtrc(self.df, self.denominator_df, max(self.statistic, 0)))

    @property
    def distribution(self) -> str:
        return f"chi2({self.df})" if self.denominator_df is None else f"F({self.df}, {self.denominator_df})"

    def to_dict(self) -> dict[str, object]:
        df = self.df if self.denominator_df is None else [self.df, self.denominator_df]
        facts = {"name": self.name, "statistic": self.statistic, "df": df}
        return facts | {"distribution": self.distribution, "pvalue": self.pvalue}

    def __str__(self) -> str:
        return f"{self.name}: {self.distribution} = {self.statistic:.3f}, p = {self.pvalue:.4f}"


def wald(name: str, gaps: FloatArray, covariance: FloatArray) -> TestResult:
    """gaps′·covariance⁺·gaps, with as many degrees of freedom as the covariance has rank."""
    deviations = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / np.outer(deviations, deviations))
    kept = values > 1e-10 * values.max()
    scores = vectors.T @ (gaps / deviations)
    return TestResult(name, float((scores[kept] ** 2 / values[kept]).sum()), int(kept.sum()))
