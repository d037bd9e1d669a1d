"""Anderson–Rubin sets in place of the delta bands, for the shocks that have instruments of their own."""

from dataclasses import replace

import numpy as np

from ....numeric.assumptions.instruments.anderson_rubin import anderson_rubin
from ....report.text.results.paths import percentages
from ...dynamics.paths import Paths
from ...dynamics.views import View, own_instruments
from ...estimation.record import Fit


def with_anderson_rubin_sets(paths: Paths, fit: Fit, view: View) -> Paths:
    """`paths` has delta bands, which any other shocks keep."""
    levels, own, structure = list(paths.intervals), own_instruments(fit), fit.model.structure
    bounds = {level: np.array(pair) for level, pair in paths.intervals.items()}
    gaps = {level: np.full_like(pair, np.nan) for level, pair in bounds.items()}
    first = len(structure.instruments) * view.impulses.regime if structure.relevance_count > 1 else 0
    for j, i, size in view.measure.scales:
        if j in own and i is not None:
            sets = anderson_rubin(fit.reduced_form, first + own[j], i, view.measure.cumulated, view.last, levels)
            for level, found in zip(levels, sets):
                bounds[level][..., j], gaps[level][..., j] = (np.sort(size * ends, axis=0) for ends in found)
    words = f"Bands are pointwise Anderson–Rubin sets at {percentages(levels)}, which hold for weak instruments too."
    if fit.lr_df:
        words += " They use the instruments alone, and so need not contain the estimates."
    if others := [name for j, name in enumerate(paths.shocks) if j not in own and j not in paths.lost]:
        words += f" Those of {', '.join(others)} are by the delta method, for want of an instrument of their own."
    intervals = {level: (pair[0], pair[1]) for level, pair in bounds.items()}
    return replace(paths, intervals=intervals, gaps_by_level=gaps, bands="anderson-rubin", conventions=words)
