"""The public attributes that volatility regimes add to a result. Each is None for a model with no regimes."""

import copy

from ....numeric.batches import FloatArray
from ....numeric.hypotheses import TestResult
from ...estimation.record import Fit
from .estimates import variance_errors, variances
from .variance_tests import Pair, variance_tests


class RegimeAttributes(Fit):
    """The shocks' variances in each regime, and their tests. All are None for a model with no regimes."""

    @property
    def variances(self) -> FloatArray | None:
        """The variances of the shocks, as (regime, shock). They are 1 in the first regime."""
        return variances(self)

    @property
    def variances_se(self) -> FloatArray | None:
        """The asymptotic standard errors of `variances`."""
        return variance_errors(self)

    @property
    def variance_tests(self) -> dict[Pair, TestResult] | None:
        """For each pair of shocks' names, the test that their variances change in the same proportion.

        If they do, the regimes can't tell the two shocks apart. So a small p-value supports identification.
        """
        return copy.deepcopy(variance_tests(self)) if self.model.structure.regimes else None
