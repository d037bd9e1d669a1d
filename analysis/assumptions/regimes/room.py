"""The hooks by which volatility regimes take part in a fit. They override the defaults of `Assumption`.

Breaks divide the sample into regimes, each with its own residual covariance Σ_r = P·Λ_r·P′. If the shocks' variances
Λ_r change in different proportions, these covariances identify the impact matrix P up to the order of its columns
(Rigobon 2003; Lanne and Lütkepohl 2008). A shock of one standard deviation then has a different size in each regime, so
a user chooses the regime of the responses.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ....data.sample import Sample
from ....model import Model, ModelError, limits
from ....model.assumptions.regimes import regime_count
from ....model.errors import shortened
from ....numeric.assumptions.regimes.rank_tests import SIMULATED_SAMPLES
from ....numeric.assumptions.regimes.volatility import breaks_of
from ....numeric.inference.impulses import Impulses
from ....numeric.reduced.series import Series
from ...estimation.record import Fit
from ..interface import Assumption, FitWarnings, Unused, VariableOfShock
from .breaks import with_checked_breaks, with_usable_breaks
from .estimates import regime_records, variance_errors, variances
from .variance_tests import proportionality_warnings, variance_tests


class RegimesInFit(Assumption):
    """Periods in which the shocks have different variances, and in which some parameters may differ too."""

    changes_covariance = True
    settles_order = True
    response_options = ("regime",)
    resampling_words = " within regimes"
    record_keys = ("regimes", "variances", "variances_se", "variance_tests")

    def divide_for_lag_choice(self, model: Model, series: Series, sample: Sample) -> Series:
        """Mark the breaks in the series, so that the criterion for the lag order allows for the regimes.

        Breaks outside the sample are skipped here, and are refused once the lags are known.
        """
        return with_usable_breaks(_break_dates(model), series, sample)

    def divide_sample(self, model: Model, series: Series, sample: Sample, lags: int) -> Series:
        """Divide the series at the breaks, or raise if one is misplaced or leaves a regime too short."""
        return with_checked_breaks(_break_dates(model), series, sample, lags)

    def part_words(self, part: int) -> str:
        """Return the words by which a message names the regime `part`. The code counts from 0, and the user from 1."""
        return f" in regime {part + 1}"

    def why_not_comparable(self, first: Series, second: Series) -> str:
        """Say why an LR test can't compare two fits whose breaks differ, with the remedy; empty if they agree."""
        first_breaks = breaks_of(first)
        second_breaks = breaks_of(second)
        if first_breaks == second_breaks:
            return ""
        if first_breaks and second_breaks:
            return "their regimes have different breaks. Give both the same."
        return (
            "one has regimes, and the other has none. To test that no variance changes, give both the same breaks, "
            "and list every shock under `constant` in one of them."
        )

    def rank_test_words(self) -> str:
        """Return the note for Johansen's rank tests, whose critical values are simulated if there are regimes."""
        return f"The values allow for the regimes, by {SIMULATED_SAMPLES} samples that were simulated at each rank."

    def choose_impulses(self, model: Model, impulses: Impulses, options: Mapping[str, Any]) -> Impulses:
        """Give the impulses the sizes that they have in the `regime` of the options, which a user counts from 1."""
        number = options.get("regime")
        if number is None:
            return impulses
        if number != 1 and not model.structure.regimes:
            raise ModelError(f"regime is {shortened(number)}, but the model has no `regimes`. Leave it out.")
        number = limits.whole_number(number, "regime", 1, regime_count(model.structure))
        return replace(impulses, part=number - 1)  # `part` is the regime, counted from 0

    def impulse_labels(self, impulses: Impulses) -> dict[str, Any]:
        """Return the label that tells the user which regime's standard deviations the responses are to, from 1."""
        return {"regime": impulses.part + 1}

    def unused_by_unit_impulses(self, model: Model, options: Mapping[str, Any]) -> list[Unused]:
        """Report the option `regime` as unused, for a warning, where the responses are to an impulse of one unit.

        Those depend only on the lag coefficients, which all regimes share. The option is not reported if it is 1 or the
        model file's own value, as those are its defaults.
        """
        if options.get("regime") in (None, 1, model.responses.get("regime")):
            return []
        return [Unused(["regime"], "the responses to one unit are the same in every regime")]

    def record(self, fit: Fit, scaled_by: VariableOfShock) -> dict[str, Any]:
        """Return for the JSON each regime's dates and estimates, the shocks' variances, and tests that they differ."""
        tests = [{"shocks": pair} | test.to_dict() for pair, test in variance_tests(fit).items()]
        return {
            "regimes": regime_records(fit),
            "variances": variances(fit),
            "variances_se": variance_errors(fit),
            "variance_tests": tests,
        }

    def warnings(self, fit: Fit, scaled_by: VariableOfShock) -> FitWarnings:
        """Warn where identification rests on the regimes, and the data don't show the differences that it needs."""
        return FitWarnings(strength=proportionality_warnings(fit))


def _break_dates(model: Model) -> tuple[str, ...]:
    """Return the first period of each later regime, as the user wrote it."""
    assert model.structure.regimes is not None
    return model.structure.regimes.breaks
