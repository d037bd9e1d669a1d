"""Tests of Granger and of instantaneous causality."""

from collections.abc import Sequence

import numpy as np

from ..hypotheses import TestResult, rao_test
from ..reduced.var import ReducedForm, fit_var


def levels_for_granger(reduced: ReducedForm) -> ReducedForm:
    """A VECM is tested on a VAR in levels with one spare lag, which keeps the test standard (Toda and Yamamoto)."""
    if reduced.beta is None:
        is_plain = not (reduced.pattern or reduced.series.breaks) and reduced.series.instruments is None
        return reduced if is_plain else fit_var(reduced.series.plain(), reduced.lags, dof=True)
    return fit_var(reduced.series.with_restricted_terms_freed(), reduced.lags + 1, dof=True)


def granger_columns(n: int, lags: int, causes: Sequence[int]) -> list[int]:
    return [lag * n + j for lag in range(lags) for j in causes]


def granger(levels: ReducedForm, lags: int, causes: Sequence[int], effects: Sequence[int]) -> TestResult:
    """The Wald test that the first `lags` lags of the causes are absent from the effects' equations, as an F."""
    n, columns = levels.n, granger_columns(levels.n, lags, causes)
    tested, root = levels.coefficients[np.ix_(effects, columns)], levels.root[columns]
    sigma = levels.unbiased_sigma[np.ix_(effects, effects)]
    wald = (np.linalg.solve(sigma, tested) * np.linalg.solve(root @ root.T, tested.T).T).sum()
    return TestResult("Granger causality", float(wald) / tested.size, tested.size, n * levels.spare)


def instantaneous(reduced: ReducedForm, causes: Sequence[int], effects: Sequence[int]) -> TestResult:
    """The Wald test that the two groups' residuals are uncorrelated, and its F form."""
    sigma, nobs = reduced.sigma, reduced.nobs
    both, *apart = (np.linalg.slogdet(sigma[np.ix_(own, own)])[1] for own in ([*causes, *effects], causes, effects))
    exact = rao_test("F", both - sum(apart), len(effects), len(causes), reduced.spare - len(causes))
    i, j = np.array([(cause, effect) for cause in causes for effect in effects]).T
    sigma = sigma / np.sqrt(np.outer(sigma.diagonal(), sigma.diagonal()))
    covariance = sigma[np.ix_(i, i)] * sigma[np.ix_(j, j)] + sigma[np.ix_(i, j)] * sigma[np.ix_(j, i)]
    statistic = nobs * sigma[i, j] @ np.linalg.solve(covariance, sigma[i, j])
    return TestResult("Instantaneous causality", float(statistic), len(i), pvalue_adjusted=exact.pvalue)
