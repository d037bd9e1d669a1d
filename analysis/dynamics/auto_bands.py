"""What bands="auto" stands for: the band that holds its level for the fit at hand.

That is the calibrated bootstrap, unless one of the model's assumptions knows that no bootstrap holds, and names bands
of its own. A weak instrument names Anderson–Rubin sets, and signs that only bound the shocks name the posterior. Two
options belong to the plain bootstrap alone, so to give one of them is to ask for that.

`scales` are the sizes of the shocks that the user stated. `options` are the user's keywords, such as `reps`.
"""

from collections.abc import Mapping
from typing import Any

from ...numeric.inference.measures import Scale
from ..assumptions.interface import OwnBands
from ..assumptions.registry import assumptions_of
from ..estimation.record import Fit
from .banded import AUTO, read_bands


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


def _implies_plain_bootstrap(options: Mapping[str, Any]) -> bool:
    """Say whether the options ask for Hall's interval or Kilian's bias correction, which calibrated bands lack."""
    asks_for_hall = str(options.get("interval")).lower() == "hall"
    return asks_for_hall or bool(options.get("bias_correction"))
