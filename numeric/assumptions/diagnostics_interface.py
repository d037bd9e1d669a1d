"""How the tests of a reduced form allow for its volatility, the way in which its residual covariance varies.

The textbook tests assume homoskedastic residuals. Each method of `Allowance` is a step at which a test relies on that,
and by default it takes the textbook step. An assumption that lets the covariance change, as volatility regimes do,
overrides them in a subclass that is listed in `diagnostics_registry.py`. A "part" is a run of rows with one covariance:
a regime, or else the whole sample.
"""

from collections.abc import Sequence

from ..batches import FloatArray
from ..hypotheses import TestResult, rao_test
from ..reduced.least_squares import residuals_on
from ..reduced.rank_tests import RankTests
from ..reduced.reduced_batch import ReducedBatch
from ..reduced.series import Series
from ..reduced.var import ReducedForm


class Allowance:
    """The steps of the tests that depend on the volatility. This base class is for a constant covariance."""

    def is_quick_to_simulate(self, reduced: ReducedForm) -> bool:
        """Tell whether the model can be refitted quickly to hundreds of artificial samples; by default it can.

        If it can't, as with regimes in a large model, the portmanteau test is simulated with a constant covariance.
        """
        return True

    def rank_tests(self, tests: RankTests, series: Series, lags: int) -> RankTests:
        """Return Johansen's `tests` of these series with p-values that are valid under their volatility.

        By default the tabulated p-values that they come with are. Regimes replace them by simulated ones.
        """
        return tests

    def lag_order_weights(self, series: Series, max_lags: int) -> FloatArray | float:
        """Return the weights (row, 1) by which the lag-order criteria multiply the rows that `max_lags` lags leave.

        By default all are 1. Regimes give less weight to the volatile rows.
        """
        return 1

    def unexplained_residuals(self, reduced: ReducedForm, regressors: FloatArray) -> FloatArray:
        """Regress the reduced form's residuals on the `regressors` (T, count), and return what is left, as (T, n).

        This is the auxiliary regression of the LM test for autocorrelation. By default it is least squares. Regimes use
        GLS, and make the result homoskedastic.
        """
        return residuals_on(regressors, reduced.residuals)

    def evened_residuals(self, residuals: FloatArray, batch: ReducedBatch, part_rows: Sequence[slice]) -> FloatArray:
        """Return the `residuals` (batch, T, n) of a refitted `batch`, made homoskedastic for the portmanteau test.

        By default they are so already. Regimes transform those in each of the `part_rows` to the pooled covariance.
        """
        return residuals

    def evened_regression(self, columns: FloatArray, reduced: ReducedForm) -> FloatArray:
        """Return a batch of regressions in a form whose residuals are homoskedastic, for a test of a break.

        `columns` (batch, T, k + n) are the regressors and then the targets of `reduced`, each of unit length. By
        default they need no change. Regimes weigh the rows.
        """
        return columns

    def granger_statistics(
        self, levels: ReducedForm, values: FloatArray, columns: Sequence[int], effects: Sequence[int]
    ) -> FloatArray | None:
        """Return Granger's F in each of the samples `values` (batch, p + T, n), if least squares can't give it.

        The hypothesis is that these `columns` of the VAR `levels` have no coefficients in the equations of the
        `effects`. The default is None, and the caller then uses least squares. Regimes give the statistic of GLS.
        """
        return None

    def independence_test(
        self, reduced: ReducedForm, log_ratios: FloatArray, cause_count: int, effect_count: int
    ) -> TestResult:
        """Return a small-sample test that two groups of residuals, of these sizes, are uncorrelated in every part.

        `log_ratios` has each part's ln(|Σ_both| / (|Σ_causes|·|Σ_effects|)). The test gives instantaneous causality its
        small-sample p-value. This default, for one part, is Rao's F for the regression of the effects' residuals on the
        causes'.
        """
        return rao_test("F", log_ratios[0], effect_count, cause_count, reduced.spare - cause_count)
