"""Checks of the reduced form, in the user's names and dates.

Identification takes the VAR as given, so these tests ask whether it is adequate: are its residuals free of
autocorrelation and ARCH, and normal; which variables help to predict which; did its parameters change; and how many
lags do the information criteria choose? numeric/diagnostics computes the statistics. This file reads the arguments,
adds simulated p-values where the asymptotic ones mislead, and gathers all checks for a summary.

The simulated p-value is a test's `pvalue_adjusted`. A "record" is a test as a dict, for the summary and the JSON.
"""

from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...model import DataError, ModelError, limits
from ...model.arguments import public
from ...numeric.assumptions.diagnostics_registry import allowance_for
from ...numeric.batches import FloatArray
from ...numeric.diagnostics import breaks, causality, residual_tests
from ...numeric.diagnostics.lag_order import lag_criteria
from ...numeric.diagnostics.simulated_tests import granger_pvalue, portmanteau_pvalue
from ...numeric.hypotheses import TestResult
from ...numeric.reduced.var import ReducedForm
from ...report.formats.terminal import to_text
from ...report.text.results.diagnostics import diagnostic_blocks
from ..dynamics.labels import Labels, positions
from ..estimation.reduced_fit import default_max_lags
from ..estimation.reduced_record import ReducedFit
from ..json_values import plain

_LARGEST_SIMULATED = 90  # regressors; beyond that the break test and the causality tests take seconds each


@dataclass(frozen=True)
class BreakTest:
    """One Chow test of a break in the reduced form, with a p-value from `reps` bootstrap samples."""

    name: str
    statistic: float
    pvalue: float
    date: str
    """The first period after the break."""
    searched: bool
    """Whether the date is the worst of all that were tried. The p-value then allows for that search."""
    reps: int


@dataclass(frozen=True, repr=False, eq=False)
class Diagnostics:
    """Tests of the residuals, of causality and of stability, and the lag-order table. It prints them all.

    A test has `statistic`, `df`, `pvalue`, and `pvalue_adjusted`, which holds its level in a short sample.

    Examples
    --------
    >>> checks = svarid.fit("examples/demand.toml").diagnostics
    >>> checks.portmanteau().df
    192
    """

    stage: ReducedFit
    reduced: ReducedForm

    @public
    def portmanteau(self, lags: int | None = None, adjusted: bool = True) -> TestResult:
        """Test that the residuals have no autocorrelation.

        Parameters
        ----------
        lags : int, optional
            By default 16, or the VAR's order plus 8.
        adjusted : bool
            Whether to use the small-sample weights.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").diagnostics.portmanteau(12).df
        128
        """
        lags = max(16, self.reduced.lags + 8) if lags is None else _read_lags(lags)
        remedy = "Give more lags than the VAR has, and fewer than its rows."
        test = _require_test(residual_tests.portmanteau(self.reduced, lags, adjusted), remedy)
        return replace(test, pvalue_adjusted=portmanteau_pvalue(self.reduced, test.statistic, lags, adjusted))

    @public
    def serial_lm(self, lags: int = 5, small_sample: bool = False) -> TestResult:
        """Breusch and Godfrey's test that the residuals have no autocorrelation.

        Parameters
        ----------
        lags : int
        small_sample : bool
            Whether to give its F form.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").diagnostics.serial_lm(2).df
        32
        """
        return _require_test(residual_tests.serial_lm(self.reduced, _read_lags(lags), small_sample))

    @public
    def normality(self, variable: Labels = None) -> list[TestResult]:
        """Jarque and Bera's test, then its skewness and kurtosis parts.

        Parameters
        ----------
        variable : name, position or list of those, optional
            By default, all.

        Examples
        --------
        >>> [test.df for test in svarid.fit("examples/demand.toml").diagnostics.normality("realgdp")]
        [2, 1, 1]
        """
        return residual_tests.normality(self._residuals_of(variable))

    @public
    def arch(self, lags: int = 5, variable: Labels = None) -> TestResult:
        """Test that the residuals have no conditional heteroskedasticity.

        Parameters
        ----------
        lags : int
        variable : name, position or list of those, optional
            By default, all.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").diagnostics.arch(4, "realgdp").df
        4
        """
        return _require_test(residual_tests.arch(self._residuals_of(variable), _read_lags(lags)))

    @public
    def granger(self, cause: Labels, effect: Labels = None) -> TestResult:
        """Test that the lags of some variables don't help to predict others.

        Parameters
        ----------
        cause, effect : name, position or list of those
            By default the effects are all other variables.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").diagnostics.granger("realcons", "realgdp").df
        4
        """
        if not self.reduced.lags:
            raise ModelError("A VAR with no lags has no Granger causality to test.")
        var_in_levels = causality.levels_for_granger(self.reduced)  # a VECM is tested in a VAR in levels
        causes, effects = self._causes_and_effects(cause, effect)
        return self._granger(var_in_levels, causes, effects, simulate=True)

    @public
    def instantaneous(self, cause: Labels, effect: Labels = None) -> TestResult:
        """Test that two groups of residuals are uncorrelated.

        Parameters
        ----------
        cause, effect
            As in `granger`.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").diagnostics.instantaneous("realgovt").df
        3
        """
        causes, effects = self._causes_and_effects(cause, effect)
        return causality.instantaneous(self.reduced, causes, effects)

    @public
    def break_test(self, date: str | int | pd.Period | None = None, reps: int = 199, seed: int = 0) -> list[BreakTest]:
        """Chow tests of a break: in all parameters, and in the coefficients alone.

        Parameters
        ----------
        date : period, optional
            The first period after the break. By default the worst date is searched for.
        reps, seed : int
            The replications and the seed of the bootstrap that gives the p-values.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").diagnostics.break_test("1984Q1")[0].date
        '1984Q1'
        """
        reps = limits.whole_number(reps, "reps", 1, limits.REPLICATIONS)
        sample = self.stage.sample
        assert sample is not None
        rows = self._rows_of_breaks(date)
        seed = limits.whole_number(seed, "seed", 0, limits.SEED)
        outcomes = breaks.break_tests(self.reduced, rows, reps, seed)
        tests = []
        for name, (statistic, pvalue, row) in zip(("All parameters", "Coefficients only"), outcomes):
            worst_date = sample.table.when(row + self.reduced.lags)  # the residuals start `lags` rows into the sample
            tests.append(BreakTest(name, statistic, pvalue, worst_date, searched=date is None, reps=reps))
        return tests

    @public
    def lag_order(self, max_lags: int | None = None) -> pd.DataFrame:
        """AIC, BIC, HQ and FPE by lag order, on a common sample; `.idxmin()` gives the choices.

        Parameters
        ----------
        max_lags : int, optional
            By default the model's own, or 8.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").diagnostics.lag_order(6).shape
        (6, 4)
        """
        table = pd.DataFrame(_with_fpe_in_levels(self._lag_criteria(max_lags)))
        return table.rename(index=lambda row: row + 1).rename_axis("lags")

    def to_dict(self) -> dict[str, Any]:
        """Run every check with its default settings, for a summary or JSON.

        Any that the sample is too short for is left out.
        """
        return plain(
            {
                "residuals": self._residual_records(),
                "causality": self._causality_records(),
                "breaks": self._break_records(),
                "lag_order": self._lag_order_record(),
            }
        )

    def __repr__(self) -> str:
        return to_text(diagnostic_blocks(self.to_dict()))

    @property
    def _has_few_regressors(self) -> bool:
        """Whether each equation has so few regressors that a summary can afford the simulated tests.

        Those are the break tests and Granger's p-values, which fit the VAR again in each simulated sample.
        """
        return self.reduced.coefficients.shape[1] <= _LARGEST_SIMULATED

    def _residual_records(self) -> list[dict[str, Any]]:
        """The tests for autocorrelation, normality and ARCH. One that the sample is too short for is left out."""
        tests = []
        with suppress(DataError):
            tests.append(self.portmanteau())
        with suppress(DataError):
            tests.append(self.serial_lm(small_sample=True))
        with suppress(DataError):
            tests += self.normality()
        with suppress(DataError):
            tests.append(self.arch())
        return [test.to_dict() for test in tests]

    def _causality_records(self) -> list[dict[str, Any]]:
        """For each variable, the Granger and the instantaneous test of its effect on all the others, for a summary.

        Granger's p-value is simulated only where that is quick. The list ends early if a test can't be made.
        """
        records = []
        with suppress(DataError, ModelError):
            var_in_levels = causality.levels_for_granger(self.reduced)
            if not self.reduced.lags:
                return []
            # Volatility regimes need GLS in each simulated sample, which is quick only in a smaller model.
            is_quick = self._has_few_regressors and allowance_for(var_in_levels.series).is_quick_to_simulate(
                var_in_levels
            )
            for name in self.stage.variables:
                causes, effects = self._causes_and_effects(name, None)
                granger = self._granger(var_in_levels, causes, effects, simulate=is_quick)
                instantaneous = self.instantaneous(name)
                records.append({"cause": name, "granger": granger.to_dict(), "instantaneous": instantaneous.to_dict()})
        return records

    def _break_records(self) -> list[dict[str, Any]]:
        """The Chow tests at the likeliest date of a break; none if the VAR is large, or the sample too short."""
        if not self._has_few_regressors:
            return []
        try:
            return [asdict(test) for test in self.break_test()]
        except DataError:
            return []

    def _lag_order_record(self) -> dict[str, Any] | None:
        """The criteria by lag order, and the order that each one chooses; None if the sample is too short."""
        try:
            with np.errstate(all="ignore"):
                criteria = self._lag_criteria(None)
        except (DataError, ModelError):
            return None
        choice = {name: 1 + int(values.argmin()) for name, values in criteria.items()}
        return {"criteria": _with_fpe_in_levels(criteria), "choice": choice}

    def _granger(self, var_in_levels: ReducedForm, causes: list[int], effects: list[int], simulate: bool) -> TestResult:
        """The test that the lags of the `causes` don't help to predict the `effects`, both given by position.

        With `simulate` it also gets a p-value for short samples, from samples that are drawn under the null.
        """
        lags = self.reduced.lags
        test = causality.granger(var_in_levels, lags, causes, effects)
        pvalue = granger_pvalue(var_in_levels, test.statistic, lags, causes, effects) if simulate else None
        return replace(test, pvalue_adjusted=pvalue)

    def _rows_of_breaks(self, date: str | int | pd.Period | None) -> list[int]:
        """The rows of the residuals at which a Chow test puts the break: that of `date`, or all that are searched.

        A row is admissible if the VAR can be fitted on each side of it. Any other `date` raises a DataError.
        """
        admissible = breaks.admissible_breaks(self.reduced)
        searched = breaks.searched_breaks(self.reduced)
        possible = searched if date is None else admissible
        if not possible:
            raise DataError("Too few observations for a break test: each regime must support the whole VAR.")
        if date is None:
            return searched
        sample = self.stage.sample
        assert sample is not None
        lags = self.reduced.lags
        rows_in_period = np.flatnonzero(sample.rows_in(str(date), "date")) - lags
        if not len(rows_in_period) or int(rows_in_period[0]) not in admissible:
            first = sample.table.when(admissible[0] + lags)
            last = sample.table.when(admissible[-1] + lags)
            raise DataError(f"date: a break at {date} leaves a regime too short. Choose one from {first} to {last}.")
        return [int(rows_in_period[0])]

    def _lag_criteria(self, max_lags: int | None) -> dict[str, FloatArray]:
        """Each information criterion for the lag orders from 1 to `max_lags`, with FPE as its logarithm.

        The default is the model's `max_lags`, or else the usual one, raised if need be to include the fitted order.
        """
        series = self.reduced.series
        if max_lags is not None:
            return lag_criteria(series, _read_lags(max_lags))
        usual = self.stage.settings.max_lags or max(default_max_lags(series), self.reduced.lags)
        return lag_criteria(series, usual)

    def _positions(self, variables: Labels) -> list[int]:
        """The positions of the variables that the user chose by name or number; of all variables, for None."""
        return positions(variables, self.stage.variables, "variable")

    def _residuals_of(self, variables: Labels) -> FloatArray:
        """The residuals of the chosen variables, as (row, variable), for the tests of normality and ARCH.

        With volatility regimes they are transformed to one covariance (`even_residuals`), so that a change which the
        model allows for doesn't make a test reject.
        """
        return self.reduced.even_residuals[:, self._positions(variables)]

    def _causes_and_effects(self, cause: Labels, effect: Labels) -> tuple[list[int], list[int]]:
        """The positions of the two groups of a causality test. A variable that is a cause is not an effect too."""
        causes = sorted(set(self._positions(cause)))
        effects = sorted(set(self._positions(effect)) - set(causes))
        if not effects:
            raise ModelError("No variable is left for the causes to act on. Name fewer causes, or another effect.")
        return causes, effects


def _read_lags(lags: Any) -> int:
    """The user's number of lags for a test, or a ModelError unless it is a whole number from 1 to the limit."""
    return limits.whole_number(lags, "lags", 1, limits.HORIZON)


@np.errstate(all="ignore")
def _with_fpe_in_levels(criteria: dict[str, FloatArray]) -> dict[str, FloatArray]:
    """The criteria as they are reported, with the final prediction error (FPE) itself in place of its logarithm.

    FPE is computed and compared as a logarithm, since it can overflow in a large VAR.
    """
    return criteria | {"fpe": np.exp(criteria["fpe"])}


def _require_test(test: TestResult | None, remedy: str = "Use fewer lags.") -> TestResult:
    """Return the `test`. If it is None, as it is when the sample is too short, raise a DataError with the `remedy`."""
    if test is None:
        raise DataError(f"The sample can't support this test with that many lags. {remedy}")
    return test
