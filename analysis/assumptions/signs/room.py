"""The hooks by which sign restrictions take part in a fit. They override the defaults of `Assumption`.

Signs do one of two jobs. Where the equality restrictions don't identify a shock, signs bound it, and the fit is a
posterior over the admissible structures. Where the equalities identify it, they only choose its direction, and limit
its bands.
"""

from ....numeric.batches import FloatArray
from ....numeric.inference.impulses import Impulses
from ....numeric.inference.measures import Measure, Scale
from ...dynamics.banded import Intervals
from ...estimation.record import Fit
from ..interface import Assumption, FitWarnings, OwnBands, VariableOfShock
from .stated_signs import cut_responses
from .warnings import divisor_warnings, sign_fit_warnings


class SignsInFit(Assumption):
    """Inequalities on the structure and its responses."""

    def bands_that_hold(self, fit: Fit, scales: tuple[Scale, ...] | None) -> OwnBands | None:
        """Choose the posterior if signs only bound the shocks, since there is then no estimate to bootstrap."""
        return OwnBands("posterior") if fit.is_set_identified else None

    def scale_warnings(self, fit: Fit, variable: int, shock: int) -> list[str]:
        """Warn if a bounded shock's responses are divided by its impact on this variable, and that may be zero."""
        return divisor_warnings(fit, variable, shock)

    def cut_bands(
        self, fit: Fit, measure: Measure, impulses: Impulses, responses: FloatArray, intervals: Intervals
    ) -> tuple[Intervals, tuple[str, ...]]:
        """Cut each band off where it would break a stated sign, and warn if any was cut."""
        return cut_responses(fit, measure, impulses, responses, intervals)

    def warnings(self, fit: Fit, scaled_by: VariableOfShock) -> FitWarnings:
        """Warn of too few distinct posterior draws, and of options that a posterior leaves unused."""
        return FitWarnings(sampler=sign_fit_warnings(fit))
