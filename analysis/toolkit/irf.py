"""Responses and variance shares with the bands that were asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...model import limits
from ...model.settings import read_choice
from ...numeric.inference.intervals import normal_bounds
from ...report.text.results.paths import percentages
from ..estimation.record import Fit
from ..estimation.warnings import band_warnings, warn
from .bootstrap import run_bootstrap
from .bootstrap_record import BootstrapOptions
from .paths import Paths, point_paths
from .views import View, read_levels

BANDS = ("delta", "calibrated", "bootstrap", "none")
_COPIES = 12  # of each response and level: with its error and bounds, and all once more as the lists of a record


@np.errstate(all="ignore")  # an explosive VAR overflows at long horizons
def banded_paths(
    fit: Fit, views: Sequence[View], bands: str | None, level: Any, options: Mapping[str, Any]
) -> list[Paths]:
    """One Paths for each view. They have the same impulses, so a bootstrap is run once for all."""
    bands, levels = read_bands(bands), read_levels(level)
    floats = _COPIES * (1 + len(levels)) * sum(view.last for view in views) * fit.model.n**2
    limits.check_array(floats, "The responses", "Shorten the horizon.")
    checked = BootstrapOptions.read(options)  # a wrong option is an error even where it has no effect
    warn(views[0].warnings)
    if bands in ("bootstrap", "calibrated"):
        longest = replace(views[0], last=max(view.last for view in views))
        draws = run_bootstrap(fit, longest, levels, checked, bands == "calibrated")
        return [draws.viewed(view) for view in views]
    points = [point_paths(fit, view) for view in views]
    if bands == "none":
        return points
    warn(doubts := band_warnings(fit, bands))
    return [_with_delta_bands(replace(paths, warnings=paths.warnings + doubts), levels) for paths in points]


def read_bands(bands: str | None) -> str:
    return read_choice("none" if bands is None or bands is False else bands, "bands", BANDS)


def _with_delta_bands(paths: Paths, levels: Sequence[float]) -> Paths:
    assert paths.estimated is not None
    se = paths.estimated.standard_errors()
    se[..., list(paths.lost)] = np.nan
    intervals = {level: normal_bounds(paths.values, se, level, paths.kind == "fevd") for level in levels}
    words = f"Bands are pointwise, at {percentages(levels)}, by the delta method."
    return replace(paths, se=se, intervals=intervals, bands="delta", conventions=words)
