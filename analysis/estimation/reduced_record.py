"""The record of the first step of a fit: a VAR or VECM that was fitted to data, or a covariance matrix alone.

reduced_fit.py makes the record. The structure is then estimated from it, and tests and coverage studies ask it for the
same reduced form without its restrictions, or in other data.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ...data.sample import Sample
from ...model import VarSettings
from ...numeric.batches import FloatArray
from ...numeric.reduced.johansen import BetaPattern
from ...numeric.reduced.rank_tests import RankTests
from ...numeric.reduced.reduced_batch import ReducedBatch
from ...numeric.reduced.series import Samples, Series
from ...numeric.reduced.var import ReducedForm, fit_var
from ...numeric.reduced.vecm import fit_vecm
from ...numeric.reduced.zeros import CoefficientPattern


@dataclass(frozen=True)
class ReducedFit:
    """A fitted reduced form and how it came about. For a covariance matrix, only the first four fields are set."""

    variables: tuple[str, ...]
    sigma: FloatArray
    """The residual covariance Σ̂, as (n, n)."""
    nobs: int
    """T, the number of observations behind Σ̂."""
    settings: VarSettings
    """The model's [var] table, with whatever a fitted statsmodels VAR has added to it."""
    reduced: ReducedForm | None = None
    """The VAR or VECM."""
    sample: Sample | None = None
    """The rows of the data that were used, with their dates and transforms."""
    criteria: dict[str, FloatArray] | None = None
    """Each information criterion for the orders 1, 2, …, if one of them chose the lags."""
    sources: tuple[Path, ...] = ()
    """The files that the data were read from."""
    rank_tests: RankTests | None = None
    """Johansen's tests, in a VECM."""

    @cached_property
    def forms(self) -> ReducedBatch:
        """The reduced form as a batch of one, since the numeric routines take batches, as of bootstrap draws.

        A covariance matrix counts as a VAR with no lags.
        """
        reduced = self.reduced
        if reduced is None:
            no_lags = np.zeros((1, len(self.sigma), 0))
            return ReducedBatch(no_lags, self.sigma[None], None, divisor=self.nobs)
        if reduced.pattern or not reduced.series.is_plain:  # restricted coefficients, instruments or regimes
            return ReducedBatch.of(reduced)
        # Plain least squares needs none of the regressors' moments, which `of` would add.
        beta = None if reduced.beta is None else reduced.beta[None]
        # The first `dynamic` columns hold any α and the lag coefficients, without the deterministic terms.
        return ReducedBatch(reduced.coefficients[None, :, : reduced.dynamic], self.sigma[None], beta)

    def refitted(self, sample: Samples) -> "ReducedFit":
        """Fit the same lags, rank and restrictions to one simulated sample, in place of the data.

        A coverage study does so for each of its samples, to count how often their bands hold the truth. `pattern` has
        the restrictions on the lags and on a VECM's α, and `beta_pattern` those on β.
        """
        original = self.reduced
        assert original is not None
        series = original.series.with_sample(sample)
        reduced = fit_var_or_vecm(series, original.lags, self.settings, original.beta_pattern, original.pattern)
        return replace(self, sigma=reduced.sigma, reduced=reduced)

    def unrestricted(self) -> ReducedForm:
        """Fit the reduced form again at the same lags and rank, with no restrictions on the lags, α or β.

        This is the alternative against which likelihood-ratio tests judge those restrictions.
        """
        restricted = self.reduced
        assert restricted is not None
        free_beta = None if restricted.beta is None else BetaPattern.usual(*restricted.beta.shape)
        return fit_var_or_vecm(restricted.series, restricted.lags, self.settings, free_beta)


def fit_var_or_vecm(
    series: Series,
    lags: int,
    settings: VarSettings,
    beta_pattern: BetaPattern | None,
    coefficient_pattern: CoefficientPattern | None = None,
) -> ReducedForm:
    """Fit a VECM if there is a `beta_pattern`, which gives its rank and the restrictions on β; otherwise fit a VAR.

    `coefficient_pattern` holds any restrictions on the lags and on α. The residual covariance is divided by T, or by T
    less the number of regressors if the `settings` say sigma = "dof".
    """
    corrects_divisor = settings.sigma == "dof"
    if beta_pattern is None:
        return fit_var(series, lags, corrects_divisor, coefficient_pattern)
    return fit_vecm(series, lags, corrects_divisor, beta_pattern, coefficient_pattern)
