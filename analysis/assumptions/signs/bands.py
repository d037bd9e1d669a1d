"""Responses and variance shares of shocks that signs only bound: posterior medians, with posterior or robust bands.

The values are pointwise medians over admissible structures that are drawn from the posterior. *Posterior* bands are
quantiles of the same draws, and rest on the uniform prior for the rotations. *Robust* bands (Giacomini and Kitagawa
2021) hold whatever that prior is, and come from draws of whole identified sets. A *view* says which variables are
cumulated, how the shocks are scaled, and whether shares are wanted. `Paths` holds the resulting values and bands. Its
`lost` shocks are neither identified nor bounded, and have NaN.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ....model import ModelError, limits
from ....numeric.assumptions.signs.posterior import PosteriorDraws
from ....numeric.assumptions.signs.robust import ROTATIONS, AnySetSampler, DrawnSets, SetSampler, credible_region
from ....numeric.assumptions.signs.scheme import needs_point_error
from ....numeric.batches import FloatArray
from ....numeric.inference.bootstrap import check_enough_draws
from ....numeric.inference.draws import Draws
from ....numeric.inference.intervals import quantiles, tail_probabilities
from ....numeric.parallel.runner import runner
from ....report.text.results.paths import percentages
from ...dynamics.paths import Paths, point_paths
from ...dynamics.views import View
from ...estimation.record import Fit
from ...estimation.warnings import warn
from ...sampling.options import BootstrapOptions
from ...sampling.wording import DrawCounts, stability_warnings, stability_words
from .estimation import DEFAULT_DRAWS
from .failures import explaining_failures
from .identified_set import identified_set, sign_scheme
from .warnings import robust_warnings, sampler_warnings

_RESTRICTED_ZERO = 1e-12  # a number this small, beside its variable's largest median, is the rounding of a zero
_NO_ROBUST_SHARES = (
    'bands="robust" has no effect on variance shares, which have no robust bands: these are posterior medians, and '
    'rest on the prior for the rotations. Use bands="posterior" for their quantiles.'
)


def posterior_draws(fit: Fit, bands: str, options: BootstrapOptions) -> PosteriorDraws:
    """Return the posterior draws that the options ask for. With the default count and seed they are the fit's own.

    With `stable`, the unstable ones are dropped, and so there may be fewer than `reps`. Raises ModelError if the fit
    has no posterior, or if the `bands` or the options belong to a point estimate.
    """
    draws = _all_posterior_draws(fit, bands, options)
    if not options.stable:
        return draws
    stable = np.flatnonzero(~draws.are_unstable())
    check_enough_draws(options.reps, failed=0, unstable=draws.count - len(stable))
    return PosteriorDraws.of(draws.forms.take(stable), draws.impact[stable], draws.sums)


def _all_posterior_draws(fit: Fit, bands: str, options: BootstrapOptions) -> PosteriorDraws:
    """Return `reps` posterior draws with the seed of the options, whether their VARs are stable or not."""
    scheme = sign_scheme(fit, f'bands="{bands}"')
    if bands not in ("posterior", "robust", "none"):
        raise needs_point_error(f'bands="{bands}"')
    if options.interval != "percentile" or options.bias_correction:
        raise ModelError("Posterior bands are percentiles of draws. Leave out `interval` and `bias_correction`.")
    if options.reps == DEFAULT_DRAWS and options.seed == 0:
        return scheme.draws
    limits.check_array(options.reps * scheme.posterior.reduced_posterior.working_floats, "The draws", "Lower reps.")
    with (
        runner(options.jobs, options.scheduler, options.progress, "Posterior", "draws") as run,
        explaining_failures(fit.model, scheme.sets, scheme.rows),
    ):
        return scheme.posterior.draws(options.reps, options.seed, run)


def posterior_paths(
    fit: Fit, views: Sequence[View], bands: str, levels: Sequence[float], options: BootstrapOptions
) -> list[Paths]:
    """Return the posterior medians for each view, with `bands` that are "posterior", "robust" or "none".

    All views share one set of draws. Responses also get their identified set, which is computed only if it is read.
    """
    floats = 2 * options.reps * (views[0].last + 1) * fit.model.n**2
    limits.check_array(floats, "The draws", "Lower reps or the horizon.")
    points = [point_paths(fit, view) for view in views]
    draws = posterior_draws(fit, bands, options)
    doubts = posterior_warnings(draws, options)
    if bands == "robust" and all(view.measure.shares for view in views):
        doubts += (_NO_ROBUST_SHARES,)
    warn(doubts)

    quantile_levels = levels if bands == "posterior" else ()
    words = f"Responses and shares are pointwise medians of {options.reps:,} posterior draws (seed {options.seed})"
    words += f", with quantile bands at {percentages(levels)}." if bands == "posterior" else "."
    words += f" {posterior_words(draws, options)}"

    paths_by_view = []
    for point, view in zip(points, views):
        paths = replace(
            _with_posterior_quantiles(point, view, draws, quantile_levels),
            bands="posterior" if bands == "posterior" else "none",
            conventions=words,
            effective_draws=draws.effective_size,
            unstable_share=_counts(draws, options).unstable_share if options.stable else None,
            warnings=point.warnings + doubts,
        )
        if not view.measure.shares:
            paths = replace(paths, set_source=partial(_set_record, fit, view))
            if bands == "robust":
                paths = _with_robust_bands(paths, fit, view, levels, options)
        paths_by_view.append(paths)
    return paths_by_view


def posterior_words(draws: PosteriorDraws, options: BootstrapOptions) -> str:
    """Return the sentences that say how many independent draws these are worth, and how many `stable` dropped."""
    return effective_size_words(draws) + stability_words(options, _counts(draws, options))


def posterior_warnings(draws: PosteriorDraws, options: BootstrapOptions) -> tuple[str, ...]:
    """Return the reasons to doubt these draws: an inefficient sampler, or a large share dropped by `stable`."""
    return sampler_warnings(draws) + stability_warnings(_counts(draws, options))


def _counts(draws: PosteriorDraws, options: BootstrapOptions) -> DrawCounts:
    """Return what became of the draws that the options ask for. Any that are missing were dropped as unstable."""
    return DrawCounts(options.reps, unstable=options.reps - draws.count)


def effective_size_words(draws: PosteriorDraws) -> str:
    """Return the sentence that says how many independent draws these are worth, for the note under a result."""
    return f"With repeats counted, the draws have an effective sample size of {draws.effective_size:,.0f}."


def _set_record(fit: Fit, view: View) -> dict[str, object]:
    """Return the identified set of the view's responses as a dict, which `Paths` asks for when it is first read.

    The view's warnings are dropped, as the user has had them with the responses.
    """
    return identified_set(fit, replace(view, warnings=())).to_dict()


def _with_posterior_quantiles(point: Paths, view: View, draws: Draws, levels: Sequence[float]) -> Paths:
    """Return `point` with posterior medians for its values, and with standard deviations and bands at any `levels`.

    `point` holds the responses or shares of the fit's one structure, and supplies the labels and the shape.
    """
    shocks = [j for j in range(len(point.shocks)) if j not in point.lost]
    forecast_se = None
    if view.measure.shares:  # these need the responses to all shocks
        responses = np.moveaxis(view.impulses.responses(draws, view.last), 0, -1)
        values = view.measure.of_draws(responses)[:, :, shocks]
        forecast_se = np.median(view.measure.forecast_errors(responses), axis=-1)
    else:
        values = _responses_by_draw(draws, view, shocks)
    probabilities = [0.5, *tail_probabilities(levels)]
    statistics = np.full((1 + len(probabilities), *point.values.shape), np.nan)
    statistics[..., shocks] = [values.std(axis=-1), *quantiles(values, probabilities)]
    se, medians, *ends = statistics  # these share its memory, and so get the zeros of the next step
    largest_medians = np.nanmax(np.abs(medians), axis=(0, 2), keepdims=True)
    statistics[np.abs(statistics) < _RESTRICTED_ZERO * largest_medians] = 0
    intervals = dict(zip(levels, zip(ends[::2], ends[1::2])))
    errors = se if levels else None
    return replace(point, values=medians, se=errors, intervals=intervals, forecast_se=forecast_se, is_posterior=True)


def _responses_by_draw(draws: Draws, view: View, shocks: list[int]) -> FloatArray:
    """Return each draw's responses to these `shocks`, as (horizon, variable, shock, draw).

    Only these shocks are computed, so the scales are renumbered to match.
    """
    measure = view.measure
    responses = view.impulses.responses(draws, view.last, shocks)
    renumbered_scales = tuple(scale._replace(shock=shocks.index(scale.shock)) for scale in measure.scales)
    return replace(measure, scales=renumbered_scales).of_draws(np.moveaxis(responses, 0, -1))


def _with_robust_bands(paths: Paths, fit: Fit, view: View, levels: Sequence[float], options: BootstrapOptions) -> Paths:
    """Return `paths` with robust credible regions for its bands, from new draws of the identified set."""
    scheme = sign_scheme(fit, "robust")
    reduced_posterior = scheme.posterior.reduced_posterior
    is_stable_only = bool(options.stable)
    sampler = SetSampler(
        scheme.sets, reduced_posterior, scheme.is_exact, view.measure, view.last, stable=is_stable_only
    )
    sets = drawn_sets(fit, sampler, options)
    doubts = robust_warnings(sets)
    warn(doubts)

    has_set = ~np.isin(range(len(paths.shocks)), paths.lost)
    regions = np.full((len(levels), 2, *paths.values.shape), np.nan)
    regions[..., has_set] = [credible_region(sets.bounds, level) for level in levels]
    return replace(
        paths,
        intervals={level: (lower, upper) for level, (lower, upper) in zip(levels, regions)},
        bands="robust",
        nonempty=sets.nonempty,
        conventions=paths.conventions + robust_words(sets, levels),
        warnings=paths.warnings + doubts,
    )


def drawn_sets(fit: Fit, sampler: AnySetSampler, options: BootstrapOptions) -> DrawnSets:
    """Return the identified set in each posterior draw of the reduced form, from which robust bands are made.

    The `sampler` says what the sets are of: responses, or a user's function.
    """
    scheme = sign_scheme(fit, "robust")
    with (
        runner(options.jobs, options.scheduler, options.progress, "Identified sets", "draws") as run,
        explaining_failures(fit.model, scheme.sets, scheme.rows),
    ):
        return sampler.draws(options.reps, options.seed, run)


def robust_words(sets: DrawnSets, levels: Sequence[float]) -> str:
    """Return sentences that say what robust bands are, and that they are too narrow if the sets are not exact."""
    words = (
        f" Bands are Giacomini and Kitagawa's robust credible regions at {percentages(levels)}, which hold whatever "
        f"the prior on the rotations. The posterior chance that the set is not empty is {sets.nonempty:.1%}."
    )
    rotation_counts = sets.rotations[np.isfinite(sets.rotations)]  # the count is infinite for an exact set
    if len(rotation_counts):
        typical = np.median(rotation_counts)
        words += f" A draw's set is the range of typically {typical:.0f} admissible rotations, so the regions are "
        words += "a little too narrow." if typical > ROTATIONS / 2 else "too narrow."
    return words
