"""What a reader must know before trusting a result that rests on signs.

Such a result comes from random draws of admissible structures. Where those are rare, the sampler repeats draws, and
its answers are less precise than their number suggests. And a response that is scaled by an impact means little if the
signs let that impact be zero. Each function gives the texts of its warnings, or none.
"""

import numpy as np

from ....numeric.assumptions.signs.posterior import PosteriorDraws
from ....numeric.assumptions.signs.robust import ENOUGH_ROTATIONS, DrawnSets
from ....numeric.assumptions.signs.scheme import SignScheme
from ...estimation.record import Fit

_RARE = 0.025  # of the draws, as in one tail of a test at 5%
_ROUNDING = 1e-6  # of the width of a set
_MOST_THIN = 0.25  # the share of robust draws whose sets may rest on few rotations


def sign_fit_warnings(fit: Fit) -> list[str]:
    """The warnings of a set-identified fit itself: options that had no effect, and too few distinct draws."""
    if not isinstance(fit.scheme, SignScheme):
        return []
    return [*fit.scheme.warnings, *sampler_warnings(fit.scheme.draws)]


def sampler_warnings(draws: PosteriorDraws) -> tuple[str, ...]:
    """A warning if so many posterior draws are repeats that medians and bands may depend on the seed."""
    if draws.is_adequate:
        return ()
    return (
        f"The {len(draws.impact):,} posterior draws have an effective sample size of only {draws.effective_size:,.0f}: "
        "admissible structures are so rare that the sampler reached its budget, and many draws are repeats. Medians "
        "and bands may change with the seed. Raise `reps`, or relax the tightest signs.",
    )


def robust_warnings(sets: DrawnSets) -> tuple[str, ...]:
    """A warning if robust bands are too narrow, because many of the drawn sets rest on few admissible rotations.

    Robust bands cover the identified sets of posterior draws. A set that is only the range over a few rotations is
    smaller than the true one.
    """
    thin_share = (sets.rotations < ENOUGH_ROTATIONS).mean()  # `rotations` is a count for each drawn set
    if thin_share <= _MOST_THIN:
        return ()
    return (
        f"In {thin_share:.0%} of the draws the identified set rests on an effective sample of fewer than "
        f"{ENOUGH_ROTATIONS} admissible rotations. So the robust bands are too narrow, and the chance that the set is "
        "not empty is too small, perhaps by much. Relax the tightest signs, or bound one shock at a time, which gives "
        "exact sets.",
    )


def divisor_warnings(fit: Fit, variable: int, shock: int) -> list[str]:
    """A warning if the impact of `shock` on `variable`, which its responses are divided by, may be zero.

    It may be if it takes both signs, within the identified set or among the posterior draws.
    """
    scheme = fit.scheme
    assert isinstance(scheme, SignScheme)
    lower, upper = scheme.impact_extremes.bounds[:, 0, variable, shock]  # the identified set at horizon 0
    positive_share = float(np.mean(scheme.draws.impact[:, variable, shock] > 0))
    set_holds_both_signs = min(-lower, upper) > _ROUNDING * (upper - lower)
    if set_holds_both_signs:
        evidence = f"its identified set runs from {lower:.3g} to {upper:.3g}"
    elif _RARE < positive_share < 1 - _RARE:
        evidence = f"it is positive in {positive_share:.0%} of the posterior draws"
    else:
        return []
    return [
        f"The impact of {fit.shock_names[shock]} on {fit.variables[variable]} is not significant, and may be zero "
        f"({evidence}), so responses that are scaled by it, and their bands, are unreliable. Scale by another "
        "variable, whose direction the signs fix."
    ]
