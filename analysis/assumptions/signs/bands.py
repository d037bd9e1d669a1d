"""Responses and variance shares from the posterior, and their robust bands."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ....model import ModelError, limits
from ....numeric.assumptions.signs.posterior import Admissible
from ....numeric.assumptions.signs.robust import ROTATIONS, SetDraws, credible_region
from ....numeric.assumptions.signs.scheme import no_point
from ....numeric.inference.intervals import quantiles
from ....numeric.inference.measures import Measure
from ....numeric.parallel.runner import runner
from ....numeric.reduced.dynamics import impulse_responses
from ....report.text.results.paths import percentages
from ...dynamics.bootstrap_record import BootstrapOptions
from ...dynamics.paths import Paths, point_paths
from ...dynamics.views import View
from ...estimation.record import Fit
from ...estimation.warnings import warn
from .estimation import DRAWS, explaining_failures
from .identified_set import identified_set, sign_scheme
from .warnings import robust_warnings, sampler_warnings

_NO_ROBUST_SHARES = (
    'bands="robust" has no effect on variance shares, which have no robust bands: these are posterior medians, and '
    'rest on the prior for the rotations. Use bands="posterior" for their quantiles.'
)


def posterior_draws(fit: Fit, bands: str, options: BootstrapOptions) -> Admissible:
    scheme = sign_scheme(fit, f'bands="{bands}"')
    if bands not in ("posterior", "robust", "none"):
        raise no_point(f'bands="{bands}"')
    if options.interval != "percentile" or options.bias_correction:
        raise ModelError("Posterior bands are percentiles of draws. Leave out `interval` and `bias_correction`.")
    if (options.reps, options.seed) == (DRAWS, 0):
        return scheme.draws
    limits.check_array(options.reps * scheme.posterior.source.working_floats, "The draws", "Lower reps.")
    with (
        runner(options.jobs, options.scheduler, options.progress, "Posterior", "draws") as run,
        explaining_failures(fit.model, scheme.sets, scheme.rows),
    ):
        return scheme.posterior.draws(options.reps, options.seed, run)


def posterior_paths(
    fit: Fit, views: Sequence[View], bands: str, levels: Sequence[float], options: BootstrapOptions
) -> list[Paths]:
    limits.check_array(
        2 * options.reps * (views[0].last + 1) * fit.model.n**2, "The draws", "Lower reps or the horizon."
    )
    points = [point_paths(fit, view) for view in views]
    draws, has_band = posterior_draws(fit, bands, options), bands == "posterior"
    doubts = sampler_warnings(draws)
    if bands == "robust" and all(view.measure.shares for view in views):
        doubts += (_NO_ROBUST_SHARES,)
    warn(doubts)
    words = f"Responses and shares are pointwise medians of {options.reps:,} posterior draws (seed {options.seed})"
    words += f", with quantile bands at {percentages(levels)}." if has_band else "."
    words += f" {effective_size_words(draws)}"
    every_paths = []
    for point, view in zip(points, views):
        paths = replace(
            _summarised(point, view, draws, levels if has_band else ()),
            bands="posterior" if has_band else "none",
            conventions=words,
            effective_draws=draws.effective_size,
            warnings=point.warnings + doubts,
        )
        if not view.measure.shares:
            paths = replace(paths, set_source=partial(_set_record, fit, view))
            paths = _with_robust_bands(paths, fit, view, levels, options) if bands == "robust" else paths
        every_paths.append(paths)
    return every_paths


def effective_size_words(draws: Admissible) -> str:
    return f"With repeats counted, the draws have an effective sample size of {draws.effective_size:,.0f}."


def _set_record(fit: Fit, view: View) -> dict[str, object]:
    """The view's warnings have been given with the responses."""
    return identified_set(fit, replace(view, warnings=())).to_dict()


def _summarised(point: Paths, view: View, draws: Admissible, levels: Sequence[float]) -> Paths:
    """Only shares need the other shocks."""
    measure, known = view.measure, [j for j in range(len(point.shocks)) if j not in point.lost]
    scales = tuple(own._replace(shock=known.index(own.shock)) for own in measure.scales)
    responses = impulse_responses(
        draws.forms.slopes, draws.impact if measure.shares else draws.impact[..., known], view.last
    )
    slabs = np.stack(list(Measure(measure.cumulated, measure.shares, scales).slabs(np.moveaxis(responses, 0, -1))))
    slabs = slabs[:, :, known] if measure.shares else slabs
    chances = [0.5, *((1 + side * level) / 2 for level in levels for side in (-1, 1))]
    found = np.full((1 + len(chances), *point.values.shape), np.nan)
    found[..., known] = [slabs.std(axis=-1), *quantiles(slabs, chances)]
    found[np.abs(found) < 1e-12 * np.nanmax(np.abs(found[1]), axis=(0, 2), keepdims=True)] = 0
    intervals = dict(zip(levels, zip(found[2::2], found[3::2])))
    return replace(point, values=found[1], se=found[0] if levels else None, intervals=intervals, is_posterior=True)


def _with_robust_bands(paths: Paths, fit: Fit, view: View, levels: Sequence[float], options: BootstrapOptions) -> Paths:
    scheme = sign_scheme(fit, "robust")
    source = SetDraws(scheme.sets, scheme.posterior.source, scheme.is_exact, view.measure, view.last)
    with (
        runner(options.jobs, options.scheduler, options.progress, "Identified sets", "draws") as run,
        explaining_failures(fit.model, scheme.sets, scheme.rows),
    ):
        drawn = source.draws(options.reps, options.seed, run)
    bounds, nonempty, doubts = drawn.bounds, drawn.nonempty, robust_warnings(drawn)
    warn(doubts)
    regions = np.full((len(levels), 2, *paths.values.shape), np.nan)
    regions[..., ~np.isin(range(len(paths.shocks)), paths.lost)] = [credible_region(bounds, level) for level in levels]
    words = (
        f" Bands are Giacomini and Kitagawa's robust credible regions at {percentages(levels)}, which hold whatever "
        f"the prior on the rotations. The posterior chance that the set is not empty is {nonempty:.1%}."
    )
    if len(searched := drawn.rotations[np.isfinite(drawn.rotations)]):
        typical = np.median(searched)
        words += f" A draw's set is the range of typically {typical:.0f} admissible rotations, so the regions are "
        words += "a little too narrow." if typical > ROTATIONS / 2 else "too narrow."
    intervals = {level: (own[0], own[1]) for level, own in zip(levels, regions)}
    paths = replace(paths, warnings=paths.warnings + doubts)
    return replace(paths, intervals=intervals, bands="robust", nonempty=nonempty, conventions=paths.conventions + words)
