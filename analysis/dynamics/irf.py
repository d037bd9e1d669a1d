"""Responses and variance shares, with the bands that were asked for.

This is where the name of a band is turned into its method. Any point estimate can have delta or bootstrap bands. Other
bands belong to one means of identification, and are looked up in `BAND_MAKERS`: Anderson–Rubin sets for instruments,
and posterior and robust bands for sign restrictions.

A view is a checked request for responses or shares. It says what they respond to (the impulses, usually the structural
shocks), up to which horizon (`last`), and how they are scaled or cumulated. `Paths` holds the answer. A level is the
coverage of a band, such as 0.9.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...model import limits
from ..assumptions.band_registry import BAND_MAKERS
from ..estimation.record import Fit
from ..estimation.warnings import band_warnings, warn
from ..sampling.options import BootstrapOptions, bootstrap_options
from .auto_bands import (
    BOOTSTRAP_FAILURES,
    bands_of_assumptions,
    bootstrap_that_holds,
    fallback_warning,
    may_fall_back,
    resolved_bands,
    wait_for_bands,
)
from .banded import AUTO, BOOTSTRAP_BANDS, POSTERIOR_BANDS, read_bands, read_levels
from .bootstrap import run_bootstrap
from .paths import Paths, point_paths, with_delta_bands, within_stated_signs
from .views import View, usual_bands

_COPIES = 12  # of each response and level: with its error and bounds, and all once more as the lists of a record


@np.errstate(all="ignore")  # an explosive VAR overflows at long horizons
def banded_paths(
    fit: Fit, views: Sequence[View], bands: str | None, level: Any, options: Mapping[str, Any]
) -> list[Paths]:
    """Return the responses or shares of each view, with the user's `bands` at the user's `level` or levels.

    `options` holds any of the bootstrap's. All the views must have the same impulses, so that one set of draws serves.
    """
    bands = read_bands(bands)
    levels = read_levels(level)
    floats = _COPIES * (1 + len(levels)) * sum(view.last for view in views) * fit.model.n**2
    limits.check_array(floats, "The responses", "Shorten the horizon.")
    draw_options = bootstrap_options(fit.model, options)  # a wrong option is an error even where it has no effect
    warn(views[0].warnings)
    if bands == AUTO:
        return _auto_paths(fit, views, levels, draw_options)
    return _paths_with(fit, views, bands, levels, draw_options)


def _paths_with(
    fit: Fit, views: Sequence[View], bands: str, levels: tuple[float, ...], draw_options: BootstrapOptions
) -> list[Paths]:
    """Return each view's paths with the `bands` of this name, which is not "auto"."""
    if fit.is_set_identified:
        if views[0].is_structural:  # even without bands, the values are medians of the posterior
            return BAND_MAKERS[usual_bands(fit)](fit, views, bands, levels, draw_options)
        if bands in POSTERIOR_BANDS:  # other impulses don't depend on the rotation, and have a point estimate
            bands = "delta"

    if bands in BAND_MAKERS:
        return BAND_MAKERS[bands](fit, views, bands, levels, draw_options)
    if bands in BOOTSTRAP_BANDS:
        return _bootstrap_paths(fit, views, bands, levels, draw_options)
    if bands == "delta":
        return _delta_paths(fit, views, levels, band_warnings(fit, "delta"))
    return [point_paths(fit, view) for view in views]


def _auto_paths(
    fit: Fit, views: Sequence[View], levels: tuple[float, ...], draw_options: BootstrapOptions
) -> list[Paths]:
    """Return each view's paths with the bands that hold for this fit, and with a note on any unusual choice.

    If a bootstrap was chosen and can't be run, the paths get delta bands and a warning.
    """
    options = vars(draw_options)
    scales = views[0].measure.scales if views[0].is_structural else None
    bands = resolved_bands(fit, AUTO, options, scales)
    if bands in POSTERIOR_BANDS and not views[0].is_structural:  # these have a point estimate, and so a bootstrap
        bands = bootstrap_that_holds(options)
    try:
        with wait_for_bands(fit, AUTO):
            all_paths = _paths_with(fit, views, bands, levels, draw_options)
    except BOOTSTRAP_FAILURES as failure:
        if not may_fall_back(fit, options, failure):
            raise
        return _delta_paths(fit, views, levels, (fallback_warning("the responses", "delta", failure),))

    chosen = bands_of_assumptions(fit, options, scales)
    if chosen is not None and chosen.reason and not views[0].measure.shares:
        all_paths[0] = replace(all_paths[0], conventions=f"{all_paths[0].conventions} {chosen.reason}")
    return all_paths


def _bootstrap_paths(
    fit: Fit, views: Sequence[View], bands: str, levels: tuple[float, ...], options: BootstrapOptions
) -> list[Paths]:
    """Run one plain or calibrated bootstrap up to the longest horizon, and read each view's bands from its draws."""
    longest = replace(views[0], last=max(view.last for view in views))
    bootstrap = run_bootstrap(fit, longest, levels, options, calibrated=bands == "calibrated")
    return [bootstrap.viewed(view) for view in views]


def _delta_paths(fit: Fit, views: Sequence[View], levels: Sequence[float], doubts: tuple[str, ...]) -> list[Paths]:
    """Return each view's paths with delta-method bands, and warn once of any `doubts` about such bands for this fit.

    The bands are cut off where they would break a sign restriction that the model states.
    """
    estimates = [point_paths(fit, view) for view in views]
    warn(doubts)
    banded = []
    for paths, view in zip(estimates, views):
        paths = with_delta_bands(replace(paths, warnings=paths.warnings + doubts), levels)
        banded.append(within_stated_signs(paths, fit, view))
    return banded
