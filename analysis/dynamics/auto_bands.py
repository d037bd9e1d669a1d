"""What bands="auto" stands for: the band that holds its level for the fit at hand.

That is the calibrated bootstrap, unless one of the model's assumptions knows that no bootstrap holds, and names bands
of its own. A weak instrument names Anderson–Rubin sets, and signs that only bound the shocks name the posterior. Two
options belong to the plain bootstrap alone, so to give one of them is to ask for that.

The user didn't choose these bands, and they may be slow or fail. So a long wait is announced, and a bootstrap that
can't be run gives way to quick bands, with a warning.

`scales` are the sizes of the shocks that the user stated. `options` are the user's keywords, such as `reps`.
"""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any, TypeVar, cast

from ...model.errors import TooLarge
from ...numeric.inference.bootstrap import NoBands
from ...numeric.inference.measures import Scale
from ...numeric.parallel.progress import waiting
from ..assumptions.interface import OwnBands
from ..assumptions.registry import assumptions_of
from ..estimation.record import Fit
from ..estimation.warnings import warn
from ..sampling.options import BootstrapOptions
from .banded import AUTO, read_bands

Output = TypeVar("Output")

BOOTSTRAP_FAILURES = (TooLarge, NoBands)
"""The errors after which bands="auto" does without a bootstrap: its draws don't fit in memory, or most of them fail."""

_QUICK_BANDS = (
    "The bands that hold their level take a while for this model. For a quick look, use --bands delta "
    '(bands="delta" in Python), whose bands may cover too seldom.'
)
_FEWER_DRAWS = "These draws take a while for this model. For a quick look, use --reps 200 (reps=200 in Python)."


def resolved_bands(
    fit: Fit, bands: str | None, options: Mapping[str, Any], scales: tuple[Scale, ...] | None = None
) -> str:
    """Return the name of the method that a user's `bands` stands for. It is never "auto".

    Some bands exist only for the responses to shocks of a stated size. An output that can have those passes the
    `scales` of its shocks, which may be empty. Any other output, such as a forecast, leaves them out.
    """
    name = read_bands(bands)
    if name != AUTO:
        return name
    chosen = bands_of_assumptions(fit, options, scales)
    if chosen is not None:
        return chosen.name
    return bootstrap_that_holds(options)


def bootstrap_that_holds(options: Mapping[str, Any]) -> str:
    """Return "calibrated", or "bootstrap" if the options ask for something that only the plain bootstrap has."""
    return "bootstrap" if _implies_plain_bootstrap(options) else "calibrated"


def bands_of_assumptions(fit: Fit, options: Mapping[str, Any], scales: tuple[Scale, ...] | None) -> OwnBands | None:
    """Return the bands that an assumption puts in place of a bootstrap under bands="auto", or None if none does.

    A user who gave an option of the plain bootstrap gets that bootstrap, wherever there is an estimate to resample.
    """
    if _implies_plain_bootstrap(options) and not fit.is_set_identified:
        return None
    for assumption in assumptions_of(fit.model):
        chosen = assumption.bands_that_hold(fit, scales)
        if chosen is not None:
            return chosen
    return None


def wait_for_bands(fit: Fit, bands: str | None) -> AbstractContextManager[None]:
    """Return a context in which slow draws for bands="auto" show their progress, and say how to get quick bands."""
    if read_bands(bands) != AUTO:
        return nullcontext()
    return waiting(_FEWER_DRAWS if fit.is_set_identified else _QUICK_BANDS)


def with_fallback(
    fit: Fit,
    bands: str | None,
    options: Mapping[str, Any],
    compute: Callable[..., Output],
    name: str,
    substitute: str = "delta",
) -> Output:
    """Return `compute(bands=bands)`. If those are "auto" and their bootstrap can't be run, use the `substitute` bands.

    The output is a record with `warnings`, which then say what happened. They call it by its `name`, as "the forecast".
    """
    try:
        return compute(bands=bands)
    except BOOTSTRAP_FAILURES as failure:
        if read_bands(bands) != AUTO or not may_fall_back(fit, options, failure):
            raise
        warning = fallback_warning(name, substitute, failure)
    output: Any = compute(bands=substitute)
    warn([warning])
    return cast(Output, replace(output, warnings=(warning, *output.warnings)))


def may_fall_back(fit: Fit, options: Mapping[str, Any], failure: Exception) -> bool:
    """Say whether bands="auto" may do without its draws after this `failure`, or must pass the error on.

    A posterior has no substitute. Nor is it svarid's choice that failed, if the user asked for more draws than usual
    and they don't fit in memory.
    """
    asked_for_more = (options.get("reps") or 0) > BootstrapOptions.reps
    return not fit.is_set_identified and not (asked_for_more and isinstance(failure, TooLarge))


def fallback_warning(output: str, bands: str, failure: Exception) -> str:
    """Say that an `output`, such as "the forecast", got these `bands` because of this `failure` of its bootstrap."""
    instead = "there are none" if bands == "none" else f"these are {bands} bands, which can cover far too seldom"
    return f"The bootstrap could not give bands for {output}, so {instead}. {failure}"


def _implies_plain_bootstrap(options: Mapping[str, Any]) -> bool:
    """Say whether the options ask for Hall's interval or Kilian's bias correction, which calibrated bands lack."""
    asks_for_hall = str(options.get("interval")).lower() == "hall"
    return asks_for_hall or bool(options.get("bias_correction"))
