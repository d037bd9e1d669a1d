"""Anderson–Rubin sets in place of the delta bands, for the shocks that have instruments of their own.

Delta and bootstrap bands cover too seldom when an instrument is weak. An Anderson–Rubin set holds every value of a
response that a test doesn't reject, and keeps its level however weak the instrument is (Montiel Olea, Stock and Watson
2021). Such a set may be unbounded, and may leave out a stretch between its bounds, which is called its gap.

A *view* is a request for responses or variance shares, with their horizon, scaling and cumulation. `Paths` holds the
answer, with its bands. A shock has instruments *of its own* if they are correlated with no other shock.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....model import Structure
from ....model.assumptions.instruments import relevance_count
from ....numeric.assumptions.instruments.anderson_rubin import anderson_rubin
from ....numeric.batches import IntArray
from ....report.text.results.paths import percentages
from ...dynamics.banded import ANDERSON_RUBIN
from ...dynamics.paths import Paths, point_paths, with_delta_bands, within_stated_signs
from ...dynamics.views import View
from ...estimation.record import Fit
from ...sampling.options import BootstrapOptions
from .scales import exclusive_instruments


def anderson_rubin_paths(
    fit: Fit, views: Sequence[View], bands: str, levels: Sequence[float], options: BootstrapOptions
) -> list[Paths]:
    """Return the responses or shares of each view, with Anderson–Rubin sets at these `levels` where they have any.

    Variance shares have no such sets, and get no bands. Responses to anything but the structural shocks, such as
    generalized responses, don't use an instrument, and get delta-method bands. `bands` and `options` are unused, and
    are there because all makers of bands are called alike.
    """
    banded = []
    for view in views:
        paths = point_paths(fit, view)
        if view.measure.shares:
            paths = replace(paths, conventions="Variance shares have no Anderson–Rubin sets.")
        else:
            paths = with_delta_bands(paths, levels)
            if view.is_structural:
                paths = _with_sets(paths, fit, view)
        banded.append(within_stated_signs(paths, fit, view))
    return banded


def _with_sets(paths: Paths, fit: Fit, view: View) -> Paths:
    """Replace the delta bands in `paths` by Anderson–Rubin sets, for each shock with instruments of its own.

    The sets are computed for a unit impact on the variable that scales the shock, and multiplied by the stated size.
    The other shocks keep their delta bands.
    """
    structure = fit.model.structure
    levels = list(paths.intervals)
    instruments_of_shock = exclusive_instruments(structure)

    bounds = {level: np.array(ends) for level, ends in paths.intervals.items()}  # (2, horizon, variable, shock)
    gaps = {level: np.full_like(ends, np.nan) for level, ends in bounds.items()}
    for shock, variable, size in view.measure.scales:
        if shock not in instruments_of_shock or variable is None:
            continue
        columns = instrument_columns_of(structure, shock, view.impulses.part)
        unit_sets = anderson_rubin(fit.reduced_form, columns, variable, view.measure.cumulated, view.last, levels)
        for level, unit_set in zip(levels, unit_sets):
            # A negative size exchanges the lower and the upper ends.
            bounds[level][..., shock] = np.sort(size * unit_set.bounds, axis=0)
            gaps[level][..., shock] = np.sort(size * unit_set.gaps, axis=0)

    # The `lost` shocks are not identified, and have no bands at all.
    without_sets = [name for j, name in enumerate(paths.shocks) if j not in (*instruments_of_shock, *paths.lost)]
    return replace(
        paths,
        intervals={level: (lower, upper) for level, (lower, upper) in bounds.items()},
        gaps_by_level=gaps,
        bands=ANDERSON_RUBIN,
        conventions=_description(fit, levels, without_sets),
    )


def instrument_columns_of(structure: Structure, shock: int, part: int) -> IntArray:
    """Return the columns of Γ that belong to a shock's own instruments, in the volatility regime `part`.

    If each regime has its own covariances with the instruments, the instruments have one block of columns for each.
    """
    first_column = len(structure.instruments) * part if relevance_count(structure) > 1 else 0
    return first_column + exclusive_instruments(structure)[shock]


def _description(fit: Fit, levels: Sequence[float], shocks_without_sets: Sequence[str]) -> str:
    """Say how the sets were made, for the note under a table or a figure, and which shocks have delta bands instead."""
    words = f"Bands are pointwise Anderson–Rubin sets at {percentages(levels)}, which hold for weak instruments too."
    if fit.verdict.overidentifying:
        words += " They use the instruments alone, and so need not contain the estimates."
    if shocks_without_sets:
        names = ", ".join(shocks_without_sets)
        words += f" Those of {names} are by the delta method, for want of an instrument of their own."
    return words
