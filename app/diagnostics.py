"""Checks of the reduced form, in the user's names and dates."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from .first_stage import FirstStage, default_max_lags
from .numeric import breaks, causality, residual_tests
from .numeric.hypotheses import TestResult
from .numeric.reduced_form import ReducedForm, lag_criteria
from .paths import positions
from .records import plain
from .report.diagnostics_text import diagnostic_blocks
from .report.terminal import to_text
from .spec import DataError, ModelError, limits

_LARGEST_DEFAULT_BREAK_TEST = 90  # regressors; beyond that it takes seconds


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
    """Tests of the residuals, of causality and of stability, and the lag-order table."""

    stage: FirstStage
    reduced: ReducedForm

    def portmanteau(self, lags: int | None = None, adjusted: bool = True) -> TestResult:
        """By default over 16 lags, or the VAR's order plus 8."""
        lags = max(16, self.reduced.lags + 8) if lags is None else _lags(lags)
        return _found(
            residual_tests.portmanteau(self.reduced, lags, adjusted),
            "Give more lags than the VAR has, and fewer than its rows.",
        )

    def serial_lm(self, lags: int = 5, small_sample: bool = False) -> TestResult:
        return _found(residual_tests.serial_lm(self.reduced, _lags(lags), small_sample))

    def normality(self, variable: Any = None) -> list[TestResult]:
        """Jarque–Bera, then its skewness and kurtosis parts; of all residuals, or of one variable's."""
        return residual_tests.normality(self.reduced.residuals[:, self._places(variable)])

    def arch(self, lags: int = 5, variable: Any = None) -> TestResult:
        return _found(residual_tests.arch(self.reduced.residuals[:, self._places(variable)], _lags(lags)))

    def granger(self, cause: Any, effect: Any = None) -> TestResult:
        """That the lags of `cause` don't help to predict `effect`, by default all other variables."""
        if not self.reduced.lags:
            raise ModelError("A VAR with no lags has no Granger causality to test.")
        return causality.granger(
            causality.levels_for_granger(self.reduced), self.reduced.lags, *self._groups(cause, effect)
        )

    def instantaneous(self, cause: Any, effect: Any = None) -> TestResult:
        return causality.instantaneous(self.reduced.sigma, self.reduced.nobs, *self._groups(cause, effect))

    def break_test(self, date: Any = None, reps: int = 199, seed: int = 0) -> list[BreakTest]:
        """Chow tests of all parameters and of the coefficients alone: from `date` on, or at the worst date."""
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
        found = breaks.break_tests(reduced, dates, reps, limits.whole_number(seed, "seed", 0, 2**63))
        return [
            BreakTest(
                name, test.statistic, test.pvalue, sample.table.when(test.position + reduced.lags), date is None, reps
            )
            for name, test in zip(("All parameters", "Coefficients only"), found)
        ]

    def lag_order(self, max_lags: int | None = None) -> pd.DataFrame:
        """AIC, BIC, HQ and FPE by lag order, on a common sample; `.idxmin()` gives the choices."""
        table = pd.DataFrame(self._criteria(max_lags)).rename(index=lambda k: k + 1).rename_axis("lags")
        with np.errstate(all="ignore"):
            return table.assign(fpe=np.exp(table["fpe"]))

    def to_dict(self) -> dict[str, Any]:
        """Each check at its defaults, less any that the sample is too short for."""
        record: dict[str, Any] = {"residuals": [], "causality": [], "breaks": [], "lag_order": None}
        for tests in (
            lambda: [self.portmanteau()],
            lambda: [self.serial_lm(small_sample=True)],
            self.normality,
            lambda: [self.arch()],
        ):
            with suppress(DataError):
                record["residuals"] += [test.to_dict() for test in tests()]
        with suppress(DataError, ModelError):
            levels = causality.levels_for_granger(self.reduced)
            for name in self.stage.variables if self.reduced.lags else ():
                tests_of = {
                    "granger": causality.granger(levels, self.reduced.lags, *self._groups(name, None)),
                    "instantaneous": self.instantaneous(name),
                }
                record["causality"].append({"cause": name} | {key: test.to_dict() for key, test in tests_of.items()})
        with suppress(DataError):
            if self.reduced.coefficients.shape[1] <= _LARGEST_DEFAULT_BREAK_TEST:
                record["breaks"] = [asdict(test) for test in self.break_test()]
        with suppress(DataError, ModelError), np.errstate(all="ignore"):
            criteria = self._criteria(None)
            choice = {name: 1 + int(values.argmin()) for name, values in criteria.items()}
            record["lag_order"] = {"criteria": criteria | {"fpe": np.exp(criteria["fpe"])}, "choice": choice}
        return plain(record)

    def __repr__(self) -> str:
        return to_text(diagnostic_blocks(self.to_dict()))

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
