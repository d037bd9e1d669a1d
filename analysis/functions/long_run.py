"""The draws of a function that holds a long-run effect.

The long run is where the cumulated responses of a VAR, or the responses of a VECM, settle. A draw is *unstable* if it
has a root on or outside the unit circle, beyond the unit roots that a VECM imposes. Its responses never settle, and the
formula Ξ·P then gives a number with no meaning, often of the wrong sign. So such a function gets only the stable draws,
as if `stable=True` had been given for it alone.

That holds where the model restricts the long run too, with one exception. Such a model may be unstable at the estimate
itself. Its long run is then only the formula, in the estimate and the draws alike, and all the draws are kept.
"""

from collections.abc import Sequence
from dataclasses import replace

from ...model.functions.tree import Function
from ...numeric.inference.bootstrap import NoBands
from ..estimation.record import Fit
from ..sampling.drawn_values import DrawnValues
from ..sampling.engine import drawn_values
from ..sampling.options import BootstrapOptions
from ..sampling.wording import stability_warnings
from ..sampling.workers import Statistic
from .request import function_place

_HARMLESS_SHARE = 0.05  # of the draws; the conventions count even fewer
_REMEDY = "Use `cumulative` at a late horizon, or fit the trending variables in differences or as a VECM."


def needs_stable_draws(fit: Fit, function: Function) -> bool:
    """Say whether a function has no value in this fit's unstable draws."""
    has_long_run = any(cell.kind == "long_run" for cell in function.cells)
    return has_long_run and bool(fit.reduced_form.root_moduli.max(initial=0) < 1)


def function_draws(
    fit: Fit,
    functions: Sequence[Function],
    statistic: Statistic,
    bands: str,
    options: BootstrapOptions,
    working_floats: int,
) -> DrawnValues:
    """Return a statistic of some `functions` in the draws in which all of them exist, as `drawn_values` does.

    If one holds a long-run effect, the unstable draws are left out, and a warning gives their share if it is large.
    """
    of_long_run = [function for function in functions if needs_stable_draws(fit, function)]
    if options.stable or not of_long_run:
        return drawn_values(fit, statistic, bands, options, working_floats=working_floats, must_be_finite=False)

    place = ", ".join(dict.fromkeys(map(function_place, of_long_run)))
    only_stable = replace(options, stable=True)
    try:
        drawn = drawn_values(fit, statistic, bands, only_stable, working_floats=working_floats, must_be_finite=False)
    except NoBands as failure:
        if "stable=True" not in str(failure):  # the draws failed for another cause
            raise
        raise NoBands(f"{place}: too few draws are stable, and the others have no long run. {_REMEDY}") from None

    counts = drawn.counts
    warnings = tuple(warning for warning in drawn.warnings if warning not in stability_warnings(counts))
    if counts.unstable_share > _HARMLESS_SHARE:
        left_out = (
            f"{place}: {counts.unstable:,} of {counts.reps:,} draws ({counts.unstable_share:.0%}) are unstable and "
            "have no long run, so they are left out. The result holds only if the process is stable, which the data "
            f"leave open. {_REMEDY}"
        )
        warnings = (left_out, *warnings)
    return replace(drawn, warnings=warnings)
