"""Users' functions of a fit, with the bands that were asked for.

This is where the name of a band is turned into its method. Delta and bootstrap bands serve any function of a point
estimate. Other confidence sets belong to one means of identification, and only some functions have them, so the rest
fall back on the bootstrap. Where signs only bound the shocks, that kind of assumption gives the values too.

A `Request` is a function that has been read and checked. A level is the coverage of a band, such as 0.9.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...model import DataError, ModelError
from ...model.functions.reading import named_functions
from ...model.functions.tree import Cell, Parameter, walk
from ..assumptions.band_registry import FUNCTION_SETS
from ..assumptions.signs.functions import bounded_function
from ..assumptions.signs.identified_set import sign_scheme
from ..dynamics.auto_bands import (
    BOOTSTRAP_FAILURES,
    bootstrap_that_holds,
    fallback_warning,
    may_fall_back,
    resolved_bands,
    wait_for_bands,
)
from ..dynamics.banded import AUTO, BOOTSTRAP_BANDS, POSTERIOR_BANDS, read_bands, read_levels
from ..estimation.record import Fit
from ..estimation.warnings import band_warnings, shock_band_warnings, warn
from ..sampling.options import BootstrapOptions, bootstrap_options
from .bands import FunctionBands, within_limits
from .delta_bands import delta_bands
from .divisors import with_missing_values
from .drawn_bands import drawn_bands
from .record import Evaluation, evaluation_of_arrays
from .request import Request, function_place, ignored_settings, read_evaluator


def evaluations(
    requests: Sequence[Request], bands: str | None, level: Any, options: Mapping[str, Any]
) -> list[Evaluation]:
    """Return some functions of one fit with the user's `bands` at the user's `level` or levels, and issue the warnings.

    `options` holds any of the bootstrap's. All the functions that need draws get them from one set.
    """
    if not requests:
        return []
    fit = requests[0].fit
    asked = read_bands(bands)
    levels = read_levels(level)
    draw_options = bootstrap_options(fit.model, options)  # a wrong option is an error even where it has no effect
    with wait_for_bands(fit, asked):
        if fit.is_set_identified:
            name = resolved_bands(fit, asked, options)
            evaluated = [_bounded(request, name, levels, draw_options) for request in requests]
        else:
            evaluated = list(map(_labelled, requests, _bands_of_estimates(requests, asked, levels, draw_options)))
    warn(dict.fromkeys(text for evaluation in evaluated for text in evaluation.warnings))
    return evaluated


def named_evaluations(
    fit: Fit, horizon: int | None, bands: str | None, level: Any, options: Mapping[str, Any]
) -> tuple[dict[str, Evaluation], list[str]]:
    """Return the functions of the model's table [functions] by name, and a warning for each that had to be left out.

    This serves summaries and reports, which pass the `options` of their responses. Their `scale` says how responses
    are shown, and so doesn't reach the functions. With no `horizon`, the functions of h are left out in silence.
    """
    options = {**options, "scale": None}
    requests = []
    refusals = []
    for function in named_functions(fit.model, fit.variables, fit.rank).values():
        if horizon is None and function.uses_horizon:
            continue
        try:
            requests.append(Request(fit, read_evaluator(fit, function, horizon or 0, options)))
        except (ModelError, DataError) as error:
            refusals.append(f"{error} It is left out.")
    if fit.stage.reduced is None and read_bands(bands) in BOOTSTRAP_BANDS:  # such a run has no responses to draw
        bands = "delta"
    return {evaluation.name: evaluation for evaluation in evaluations(requests, bands, level, options)}, refusals


def _bands_of_estimates(
    requests: Sequence[Request], asked: str, levels: tuple[float, ...], options: BootstrapOptions
) -> list[FunctionBands]:
    """Return the bands of each function of a point estimate. `asked` is the user's name for them, perhaps "auto"."""
    fit = requests[0].fit
    name = resolved_bands(fit, asked, vars(options), requests[0].evaluator.scales)
    if asked == AUTO and fit.stage.reduced is None:  # a covariance matrix has no residuals to resample
        name = "delta"
    if name in POSTERIOR_BANDS:
        sign_scheme(fit, f'bands="{name}"')  # raises, as this fit has no posterior
    if name == "none":
        return [delta_bands(request, levels=()) for request in requests]
    if name == "delta":
        doubts = band_warnings(fit, "delta") if fit.stage.reduced else ()
        all_bands = [_with_warnings(delta_bands(request, levels), after=doubts) for request in requests]
        return [_with_shock_doubts(bands, request) for bands, request in zip(all_bands, requests)]
    if name in BOOTSTRAP_BANDS:
        all_bands = _bootstrap_bands(requests, name, levels, options, is_chosen=asked == AUTO)
        return [_with_shock_doubts(bands, request) for bands, request in zip(all_bands, requests)]

    all_sets = [FUNCTION_SETS[name](request, levels, asked == name) for request in requests]
    without_sets = [request for request, sets in zip(requests, all_sets) if not sets.intervals]
    bootstrap = bootstrap_that_holds(vars(options))
    substitutes = iter(_bootstrap_bands(without_sets, bootstrap, levels, options, is_chosen=True))
    return [sets if sets.intervals else _with_warnings(next(substitutes), before=sets.warnings) for sets in all_sets]


def _bootstrap_bands(
    requests: Sequence[Request], name: str, levels: tuple[float, ...], options: BootstrapOptions, is_chosen: bool
) -> list[FunctionBands]:
    """Return the functions' bands from the bootstrap with this `name`.

    If svarid chose that bootstrap (`is_chosen`) and it can't be run, they get delta bands and a warning.
    """
    if not requests:
        return []
    try:
        return drawn_bands(requests, name, levels, options)
    except BOOTSTRAP_FAILURES as failure:
        if not (is_chosen and may_fall_back(requests[0].fit, vars(options), failure)):
            raise
        warning = fallback_warning("the functions", "delta", failure)
        return [_with_warnings(delta_bands(request, levels), after=(warning,)) for request in requests]


def _with_shock_doubts(bands: FunctionBands, request: Request) -> FunctionBands:
    """Return delta or bootstrap bands with a warning if the function rests on, say, a weak instrument.

    If the function has a confidence set that allows for the cause, the warning names it.
    """
    fit = request.fit
    doubts = shock_band_warnings(fit, _shocks_behind(request))
    if not doubts:
        return bands
    remedy = ""
    name = resolved_bands(fit, AUTO, {}, request.evaluator.scales)
    if name in FUNCTION_SETS and FUNCTION_SETS[name](request, tuple(bands.intervals), False).intervals:
        remedy = f' For this function, bands="{name}" gives a set that holds even so.'
    place = function_place(request.function)
    return _with_warnings(bands, before=[f"{place}: {doubt[0].lower()}{doubt[1:]}{remedy}" for doubt in doubts])


def _shocks_behind(request: Request) -> Sequence[int]:
    """Return the shocks on which a function may depend: those that it names, or all if it holds a parameter or A."""
    for node in walk(request.function.tree):
        if isinstance(node, Parameter) or (isinstance(node, Cell) and node.kind in ("A", "multipliers", "loadings")):
            return range(request.fit.model.n)
    return request.function.shocks


def _with_warnings(bands: FunctionBands, before: Sequence[str] = (), after: Sequence[str] = ()) -> FunctionBands:
    """Return the bands with further warnings, which stand `before` or `after` their own."""
    return replace(bands, warnings=(*before, *bands.warnings, *after))


def _labelled(request: Request, bands: FunctionBands) -> Evaluation:
    """Return a function at the point estimate, with its bands and its labels."""
    bands = with_missing_values(within_limits(bands, request), request)
    return _evaluation(request, values=request.values, **vars(bands))


def _bounded(request: Request, bands: str, levels: tuple[float, ...], options: BootstrapOptions) -> Evaluation:
    """Return the posterior median of a function of shocks that signs only bound, with its bands and its range."""
    bounded = bounded_function(request.fit, request.evaluator, bands, levels, options)
    return _evaluation(request, is_posterior=True, **vars(bounded))


def _evaluation(request: Request, conventions: str, **fields: Any) -> Evaluation:
    """Return the public record of a function, from its `fields` with arrays over the horizons."""
    return evaluation_of_arrays(
        request.evaluator.horizons,
        function=request.function.text,
        name=request.function.name,
        sizes=request.sizes,
        conventions=f"{conventions} {ignored_settings(request)}".strip(),
        **fields,
    )
