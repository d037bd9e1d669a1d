"""Responses and variance shares with the bands that were asked for."""

from __future__ import annotations

from dataclasses import replace
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from .bootstrapping import BootstrapOptions, run_bootstrap
from .numeric import delta
from .paths import Paths, checked_level
from .spec import limits
from .spec.settings import read_choice

if TYPE_CHECKING:
    from .result import Result


def banded_paths(
    result: Result, horizons: dict[str, Any], bands: str | None, level: float, options: dict[str, Any]
) -> list[Paths]:
    """One Paths for each kind in `horizons`. A bootstrap is run once for all of them."""
    bands, level = read_choice(bands or "none", "bands", ("delta", "bootstrap", "none")), checked_level(level)
    lasts = {
        kind: limits.whole_number(horizon, "horizon", int(kind == "fevd"), limits.HORIZON) - (kind == "fevd")
        for kind, horizon in horizons.items()
    }
    # With their errors and bounds, and once more as the lists of a record.
    limits.check_array(24 * sum(lasts.values()) * result.model.n**2, "The responses", "Shorten the horizon.")
    if bands == "bootstrap":
        draws = run_bootstrap(result, max(lasts.values()), level, options)
        with np.errstate(all="ignore"):
            return [draws.paths(kind, last) for kind, last in lasts.items()]
    BootstrapOptions.read(options)  # a misspelt option is an error even where it has no effect
    points = [result.point_paths(kind, last) for kind, last in lasts.items()]
    return points if bands == "none" else [_with_delta_bands(paths, level) for paths in points]


@np.errstate(all="ignore")
def _with_delta_bands(paths: Paths, level: float) -> Paths:
    se = delta.standard_errors(paths.uncertainty, len(paths.values) - 1, paths.kind)
    width = NormalDist().inv_cdf((1 + level) / 2) * se
    lower, upper = paths.values - width, paths.values + width
    if paths.kind == "fevd":
        lower, upper = lower.clip(0, 1), upper.clip(0, 1)
    words = f"Bands are pointwise, at {100 * level:g}%, by the delta method."
    return replace(paths, se=se, lower=lower, upper=upper, level=level, bands="delta", conventions=words)
