"""Checks of the reduced form, in the user's names and dates."""

from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...model import DataError, ModelError, limits
from ...model.arguments import public
from ...numeric.diagnostics import breaks, causality, residual_tests
from ...numeric.diagnostics.lag_order import lag_criteria
from ...numeric.diagnostics.simulated_tests import LARGEST_WEIGHTED, granger_pvalue, portmanteau_pvalue
from ...numeric.hypotheses import TestResult
from ...numeric.reduced.var import ReducedForm
from ...report.formats.terminal import to_text
from ...report.text.results.diagnostics import diagnostic_blocks
from ..dynamics.labels import Labels, positions
from ..estimation.reduced_fit import ReducedFit, default_max_lags
from ..json_values import plain

_LARGEST_SIMULATED = 90  # regressors; beyond that the break test and the causality tests take seconds each


@dataclass(frozen=True)
class BreakTest:
    name: str
    statistic: float
    pvalue: float
    date: str
    """The first period of the second regime."""
    searched: bool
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
        lags = max(16, self.reduced.lags + 8) if lags is None else _lags(lags)
        remedy = "Give more lags than the VAR has, and fewer than its rows."
        test = _found(residual_tests.portmanteau(self.reduced, lags, adjusted), remedy)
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
        return _found(residual_tests.serial_lm(self.reduced, _lags(lags), small_sample))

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
        return residual_tests.normality(self.reduced.even_residuals[:, self._places(variable)])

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
        return _found(residual_tests.arch(self.reduced.even_residuals[:, self._places(variable)], _lags(lags)))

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
        return self._granger(causality.levels_for_granger(self.reduced), self._groups(cause, effect), True)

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
        return causality.instantaneous(self.reduced, *self._groups(cause, effect))

    @public
    def break_test(self, date: str | int | pd.Period | None = None, reps: int = 199, seed: int = 0) -> list[BreakTest]:
        """Chow tests of a break: in all parameters, and in the coefficients alone.

        Parameters
        ----------
        date : period, optional
            The first of the second regime. By default the worst date is searched for.
        reps, seed : int
            Of the bootstrap that gives the p-values.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").diagnostics.break_test("1984Q1")[0].date
        '1984Q1'
        """
        reps = limits.whole_number(reps, "reps", 1, limits.REPLICATIONS)
        sample, reduced, admissible = self.stage.sample, self.reduced, breaks.admissible_breaks(self.reduced)
        assert sample is not None
        dates = breaks.searched_breaks(reduced)
        if not (dates if date is None else admissible):
            raise DataError("Too few observations for a break test: each regime must support the whole VAR.")
        if date is not None:
            dates = [int(k) - reduced.lags for k in np.flatnonzero(sample.positions(str(date), "date"))[:1]]
            if not dates or dates[0] not in admissible:
                first, last = (sample.table.when(admissible[k] + reduced.lags) for k in (0, -1))
                raise DataError(
                    f"date: a break at {date} leaves a regime too short. Choose one from {first} to {last}."
                )
        found = breaks.break_tests(reduced, dates, reps, limits.whole_number(seed, "seed", 0, limits.SEED))
        return [
            BreakTest(name, statistic, pvalue, sample.table.when(position + reduced.lags), date is None, reps)
            for name, (statistic, pvalue, position) in zip(("All parameters", "Coefficients only"), found)
        ]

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
        table = pd.DataFrame(self._criteria(max_lags)).rename(index=lambda k: k + 1).rename_axis("lags")
        with np.errstate(all="ignore"):
            return table.assign(fpe=np.exp(table["fpe"]))

    def to_dict(self) -> dict[str, Any]:
        """Each check at its defaults, less any that the sample is too short for."""
        record: dict[str, Any] = {"residuals": [], "causality": [], "breaks": [], "lag_order": None}
        is_small = self.reduced.coefficients.shape[1] <= _LARGEST_SIMULATED
        for test in (self.portmanteau, lambda: self.serial_lm(small_sample=True), self.normality, self.arch):
            with suppress(DataError):
                found = test()
                record["residuals"] += [part.to_dict() for part in (found if isinstance(found, list) else [found])]
        with suppress(DataError, ModelError):
            levels = causality.levels_for_granger(self.reduced)
            is_quick = is_small and not (levels.series.breaks and levels.coefficients.size > LARGEST_WEIGHTED)
            for name in self.stage.variables if self.reduced.lags else ():
                granger = self._granger(levels, self._groups(name, None), is_quick).to_dict()
                at_once = self.instantaneous(name).to_dict()
                record["causality"].append({"cause": name, "granger": granger, "instantaneous": at_once})
        with suppress(DataError):
            if is_small:
                record["breaks"] = [asdict(test) for test in self.break_test()]
        with suppress(DataError, ModelError), np.errstate(all="ignore"):
            criteria = self._criteria(None)
            choice = {name: 1 + int(values.argmin()) for name, values in criteria.items()}
            record["lag_order"] = {"criteria": criteria | {"fpe": np.exp(criteria["fpe"])}, "choice": choice}
        return plain(record)

    def __repr__(self) -> str:
        return to_text(diagnostic_blocks(self.to_dict()))

    def _granger(self, levels: ReducedForm, groups: tuple[list[int], list[int]], simulated: bool) -> TestResult:
        test = causality.granger(levels, self.reduced.lags, *groups)
        pvalue = granger_pvalue(levels, test.statistic, self.reduced.lags, *groups) if simulated else None
        return replace(test, pvalue_adjusted=pvalue)

    def _criteria(self, max_lags: int | None) -> dict[str, Any]:
        usual = self.stage.settings.max_lags or max(default_max_lags(self.reduced.series), self.reduced.lags)
        return lag_criteria(self.reduced.series, usual if max_lags is None else _lags(max_lags))

    def _places(self, items: Any) -> list[int]:
        return positions(items, self.stage.variables, "variable")

    def _groups(self, cause: Any, effect: Any) -> tuple[list[int], list[int]]:
        causes = sorted(set(self._places(cause)))
        effects = sorted(set(self._places(effect)) - set(causes))
        if not effects:
            raise ModelError("No variable is left for the causes to act on. Name fewer causes, or another effect.")
        return causes, effects


def _lags(lags: Any) -> int:
    return limits.whole_number(lags, "lags", 1, limits.HORIZON)


def _found(test: TestResult | None, remedy: str = "Use fewer lags.") -> TestResult:
    if test is None:
        raise DataError(f"The sample can't support this test with that many lags. {remedy}")
    return test
