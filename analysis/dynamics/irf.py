"""Responses and variance shares with the bands that were asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...model import limits
from ...numeric.inference.intervals import normal_bounds
from ...report.text.results.paths import percentages
from ..assumptions.instruments.anderson_rubin import with_anderson_rubin_sets
from ..assumptions.signs.bands import posterior_paths
from ..estimation.record import Fit
from ..estimation.warnings import band_warnings, warn
from .bootstrap import run_bootstrap
from .bootstrap_record import BootstrapOptions
from .paths import Paths, point_paths, within_stated_signs
from .views import ANDERSON_RUBIN, View, read_bands, read_levels

_COPIES = 12  # of each response and level: with its error and bounds, and all once more as the lists of a record


@np.errstate(all="ignore")  # an explosive VAR overflows at long horizons
def banded_paths(
    fit: Fit, views: Sequence[View], bands: str | None, level: Any, options: Mapping[str, Any]
) -> list[Paths]:
    """One Paths for each view. They have the same impulses, so a bootstrap is run once for all."""
    bands, levels = read_bands(bands), read_levels(level)
    floats = _COPIES * (1 + len(levels)) * sum(view.last for view in views) * fit.model.n**2
    limits.check_array(floats, "The responses", "Shorten the horizon.")
    checked = BootstrapOptions.read(
        options, bool(fit.model.instruments)
    )  # a wrong option is an error even where it has no effect
    warn(views[0].warnings)
    if bands in ("posterior", "robust") and fit.is_set_identified and not views[0].is_structural:
        bands = "delta"  # these don't depend on the rotation
    if bands in ("posterior", "robust") or (fit.is_set_identified and views[0].is_structural):
        return posterior_paths(fit, views, bands, levels, checked)
    if bands in ("bootstrap", "calibrated"):
        longest = replace(views[0], last=max(view.last for view in views))
        draws = run_bootstrap(fit, longest, levels, checked, bands == "calibrated")
        return [draws.viewed(view) for view in views]
    points = [point_paths(fit, view) for view in views]
    if bands == "none":
        return points
    if bands == ANDERSON_RUBIN:
        banded = [_for_weak_instruments(fit, paths, view, levels) for paths, view in zip(points, views)]
    else:
        warn(doubts := band_warnings(fit, bands))
        banded = [_with_delta_bands(replace(paths, warnings=paths.warnings + doubts), levels) for paths in points]
    return [within_stated_signs(paths, fit, view) for paths, view in zip(banded, views)]


def _for_weak_instruments(fit: Fit, paths: Paths, view: View, levels: Sequence[float]) -> Paths:
    """Variance shares have no such sets. Other impulses than the shocks don't rest on an instrument."""
    if view.measure.shares:
        return replace(paths, conventions="Variance shares have no Anderson–Rubin sets.")
    paths = _with_delta_bands(paths, levels)
    return with_anderson_rubin_sets(paths, fit, view) if view.is_structural else paths


def _with_delta_bands(paths: Paths, levels: Sequence[float]) -> Paths:
    assert paths.estimated is not None
    se = paths.estimated.standard_errors()
    se[..., list(paths.lost)] = np.nan
    intervals = {level: normal_bounds(paths.values, se, level, paths.kind == "fevd") for level in levels}
    words = f"Bands are pointwise, at {percentages(levels)}, by the delta method."
    return replace(paths, se=se, intervals=intervals, bands="delta", conventions=words)
