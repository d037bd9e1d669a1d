"""Responses and variance shares with the bands that were asked for."""

from collections.abc import Mapping
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np

from ...model import limits
from ...model.settings import read_choice
from ...numeric.inference import delta
from ..estimation.record import Fit
from ..estimation.warnings import band_warnings, warn
from .bootstrap import run_bootstrap
from .bootstrap_record import BootstrapOptions
from .paths import Paths, checked_level, point_paths

BANDS = ("delta", "calibrated", "bootstrap", "none")
_COPIES = 24  # of each response: with its error and bounds, and all once more as the lists of a record


@np.errstate(all="ignore")  # an explosive VAR overflows at long horizons
def banded_paths(
    fit: Fit, horizons: dict[str, int], bands: str | None, level: float, options: Mapping[str, Any]
) -> list[Paths]:
    """One Paths for each kind in `horizons`. A bootstrap is run once for all of them."""
    bands, level = read_bands(bands), checked_level(level)
    firsts = {"irf": 0, "cumulative": 0, "fevd": 1}
    lasts = {k: limits.whole_number(h, "horizon", firsts[k], limits.HORIZON) - firsts[k] for k, h in horizons.items()}
    limits.check_array(_COPIES * sum(lasts.values()) * fit.model.n**2, "The responses", "Shorten the horizon.")
    checked = BootstrapOptions.read(options)  # a wrong option is an error even where it has no effect
    if bands in ("bootstrap", "calibrated"):
        draws = run_bootstrap(fit, max(lasts.values()), level, checked, bands == "calibrated")
        return [draws.paths(kind, last) for kind, last in lasts.items()]
    points = [point_paths(fit, kind, last) for kind, last in lasts.items()]
    if bands == "delta":
        points = [replace(paths, warnings=band_warnings(fit, bands)) for paths in points]
        warn(points[0].warnings)
    return points if bands == "none" else [_with_delta_bands(paths, level) for paths in points]


def read_bands(bands: str | None) -> str:
    return read_choice("none" if bands is None or bands is False else bands, "bands", BANDS)


def _with_delta_bands(paths: Paths, level: float) -> Paths:
    se = delta.standard_errors(paths.uncertainty, len(paths.values) - 1, paths.kind)
    se[..., list(paths.lost)] = np.nan
    width = NormalDist().inv_cdf((1 + level) / 2) * se
    lower, upper = paths.values - width, paths.values + width
    if paths.kind == "fevd":
        lower, upper = lower.clip(0, 1), upper.clip(0, 1)
    words = f"Bands are pointwise, at {100 * level:g}%, by the delta method."
    return replace(paths, se=se, lower=lower, upper=upper, level=level, bands="delta", conventions=words)
