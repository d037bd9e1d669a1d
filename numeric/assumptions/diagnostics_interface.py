"""How the tests of a reduced form allow for its volatility, the way in which its residual covariance varies.

The textbook tests assume one covariance in all rows. Each method of `Allowance` is a step at which a test relies on
that, and by default it takes the textbook step. An assumption that has its own `Volatility` overrides them in its room,
and is listed in `diagnostics_registry.py`. A "part" is a run of rows with one covariance.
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
        """Tell whether this volatility leaves the model quick enough to be fitted to hundreds of artificial samples."""
        return True

    def rank_tests(self, tests: RankTests, series: Series, lags: int) -> RankTests:
        """Return Johansen's `tests` of these series, whose p-values are from the tables, with ones that hold here."""
        return tests

    def lag_order_weights(self, series: Series, max_lags: int) -> FloatArray | float:
        """Return the weights (row, 1) of the rows that `max_lags` lags leave, for the information criteria."""
        return 1

    def unexplained_residuals(self, reduced: ReducedForm, regressors: FloatArray) -> FloatArray:
        """Return what the `regressors` (T, count) leave of the residuals (T, n), brought to one covariance."""
        return residuals_on(regressors, reduced.residuals)

    def evened_residuals(self, residuals: FloatArray, batch: ReducedBatch, part_rows: Sequence[slice]) -> FloatArray:
        """Return the `residuals` (batch, T, n) of a refitted `batch`, with one covariance in all the `part_rows`."""
        return residuals

    def evened_regression(self, columns: FloatArray, reduced: ReducedForm) -> FloatArray:
        """Return a batch of regressions in a form whose residuals have one covariance, for a test of a break.

        `columns` (batch, T, k + n) are the regressors and then the targets of `reduced`, each of unit length.
        """
        return columns

    def granger_statistics(
        self, levels: ReducedForm, values: FloatArray, columns: Sequence[int], effects: Sequence[int]
    ) -> FloatArray | None:
        """Return Granger's F in each of the samples `values` (batch, p + T, n), or None if that of least squares holds.

        The hypothesis is that these `columns` of the VAR `levels` have no coefficients in the equations of the
        `effects`.
        """
        return None

    def independence_test(
        self, reduced: ReducedForm, log_ratios: FloatArray, cause_count: int, effect_count: int
    ) -> TestResult:
        """Return a small-sample test that two groups of residuals, of these sizes, are uncorrelated in every part.

        `log_ratios` has each part's ln(|Σ_both| / (|Σ_causes|·|Σ_effects|)). With one part the test is Rao's F for the
        regression of the effects' residuals on the causes'.
        """
        return rao_test("F", log_ratios[0], effect_count, cause_count, reduced.spare - cause_count)
