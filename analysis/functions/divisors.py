"""What happens to a function's band where one of its divisors may be zero.

A ratio whose divisor may be zero may have any size and either sign. Its estimate has no mean, and a band from a
standard error or from two quantiles would look tidy and be wrong. So the user is warned, and at those horizons the band
gives way to a set that holds. If the function is a plain ratio with one doubtful divisor, that is Fieller's set
(numeric/functions/fieller.py). Otherwise it is the whole line.

A divisor is *in doubt* if a test at 5% doesn't reject that it is zero, or a test at the level of the widest band if
that is stricter. A divisor's *cells* are its members at each of the function's horizons, and a *place* is the position
of one of those horizons.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.functions.tree import Cell, Parameter, walk
from ...numeric.batches import BoolArray, FloatArray, IntArray
from ...numeric.functions.fieller import RatioSets
from ...report.text.results.functions import horizon_words
from .bands import FunctionBands
from .request import Divisor, Request, function_place

_LEAST_CONFIDENCE = 0.95

RatioSet = Callable[[int, int, float], RatioSets]
"""From the number of a divisor among the function's, a place and a level, it gives Fieller's set there."""


class Doubt(NamedTuple):
    """Where one divisor may be zero, and why."""

    is_doubtful: BoolArray
    """(cell,)."""
    evidence: str = ""
    """Words such as "its t-ratio is as low as 0.4"."""


def confidence_for_divisors(levels: Sequence[float]) -> float:
    """Return the confidence with which a divisor must differ from zero, if the bands have these `levels`."""
    return max([_LEAST_CONFIDENCE, *levels])


def t_ratio_doubt(divisor: Divisor, se: FloatArray, critical_value: float) -> Doubt:
    """Return where a divisor is within `critical_value` standard errors of zero, without being exactly zero."""
    t_ratios = np.abs(divisor.estimates) / se
    is_doubtful = (t_ratios < critical_value) & (divisor.estimates != 0)
    if not is_doubtful.any():
        return Doubt(is_doubtful)
    verb = "is" if is_doubtful.sum() == 1 else "is as low as"
    return Doubt(is_doubtful, f"its t-ratio {verb} {t_ratios[is_doubtful].min():.1f}")


def doubts_by_horizon(request: Request, doubts: Sequence[Doubt]) -> BoolArray:
    """Return whether each divisor is in doubt at each horizon at which the function has a value: (divisor, horizon)."""
    is_doubtful = np.zeros((len(doubts), len(request.values)), dtype=bool)
    for row, divisor, doubt in zip(is_doubtful, request.divisors, doubts):
        row[divisor.places[doubt.is_doubtful]] = True
    return is_doubtful & ~np.isnan(request.values)


def with_open_bands(
    bands: FunctionBands, request: Request, doubts: Sequence[Doubt], ratio_set: RatioSet | None
) -> FunctionBands:
    """Return the bands with Fieller's set or the whole line wherever a divisor is in doubt, and with the warnings.

    `doubts` has an entry for each of the function's divisors. `ratio_set` is None if the method has no Fieller's set.
    """
    is_doubtful = doubts_by_horizon(request, doubts)
    if not is_doubtful.any():
        return bands
    is_simple = np.array([divisor.is_simple and ratio_set is not None for divisor in request.divisors])
    has_set = is_doubtful & is_simple[:, None] & (is_doubtful.sum(axis=0) == 1)

    bands = unbounded_at(bands, np.asarray(is_doubtful.any(axis=0)))
    gaps_by_level = {level: np.full((2, len(request.values)), np.nan) for level in bands.intervals}
    for number, place in np.argwhere(has_set).tolist():
        assert ratio_set is not None
        for level, (lower, upper) in bands.intervals.items():
            (lower[place], upper[place]), gaps_by_level[level][:, place] = ratio_set(number, place, level)

    warnings = []
    for divisor, doubt, places, places_with_set in zip(request.divisors, doubts, is_doubtful, has_set):
        if places.any():
            consequence = _consequence(bands, places, places_with_set)
            warnings.append(
                f"{function_place(request.function)}: the divisor {divisor.text} may be zero"
                f"{at_horizons(request, places)} ({doubt.evidence}). {consequence} Divide by something that is clearly "
                "not zero, or report the two parts of the ratio by themselves."
            )
    return replace(bands, gaps_by_level=gaps_by_level, warnings=(*warnings, *bands.warnings))


def with_missing_values(bands: FunctionBands, request: Request) -> FunctionBands:
    """Return the bands with the whole line, and with a warning, wherever the function has no value at the estimate."""
    is_missing = np.isnan(request.values)
    if not is_missing.any():
        return bands
    place = function_place(request.function)
    warnings = []
    for divisor in request.divisors:
        zero_places = divisor.places[divisor.estimates == 0]
        if len(zero_places):
            cause = ", by the restrictions" if _is_estimated(divisor) else ""
            warnings.append(
                f"{place}: the divisor {divisor.text} is zero{at_horizons(request, zero_places)}{cause}. The function "
                "has no value there, and no band can bound it. Read it at other horizons, or change the divisor."
            )
    is_unexplained = is_missing & ~request.divides_by_zero
    if is_unexplained.any():
        warnings.append(
            f"{place}: it has no value{at_horizons(request, is_unexplained)}, as it overflows or takes a root of a "
            "negative number. Shorten the horizon, or put abs under the root."
        )
    se = None if bands.se is None else np.where(is_missing, np.nan, bands.se)
    return replace(unbounded_at(bands, is_missing), se=se, warnings=(*warnings, *bands.warnings))


def unbounded_at(bands: FunctionBands, is_open: BoolArray) -> FunctionBands:
    """Return the bands with new arrays, which hold the whole line at the horizons that `is_open` marks."""
    intervals = {
        level: (np.where(is_open, -np.inf, lower), np.where(is_open, np.inf, upper))
        for level, (lower, upper) in bands.intervals.items()
    }
    return replace(bands, intervals=intervals)


def at_horizons(request: Request, places: BoolArray | IntArray) -> str:
    """Return words such as " at h = 0 to 3" for some of a function's horizons; nothing for a function with no h."""
    horizons = request.evaluator.horizons
    if horizons is None:
        return ""
    return " at " + horizon_words(np.array(horizons)[places].tolist())


def _is_estimated(divisor: Divisor) -> bool:
    """Say whether a divisor holds a parameter or a cell, and not only numbers and h."""
    return any(isinstance(node, Cell | Parameter) for node in walk(divisor.node))


def _consequence(bands: FunctionBands, is_doubtful: BoolArray, has_set: BoolArray) -> str:
    """Return a sentence on what a doubtful divisor does to the bands, given the horizons that have Fieller's set."""
    if not bands.intervals:
        return "The function may then have any size, whatever its estimate."
    if not has_set.any():
        return "The function may then have any size, so its band is unbounded."
    if np.array_equal(has_set, is_doubtful):
        return "The band is then Fieller's set, which can be very wide or unbounded."
    return "The band is then Fieller's set, which can be very wide, or else is unbounded."
