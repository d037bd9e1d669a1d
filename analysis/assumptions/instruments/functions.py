"""Anderson–Rubin sets for a user's function, such as a multiplier.

An instrument gives the direction of its shock's impacts, however weak it is, but not their length. So a set that holds
for a weak instrument exists for a ratio of two linear forms in that shock's responses, in which the length cancels. It
is Fieller's set for that ratio. A single linear form is such a ratio too, once `scale` divides it by an impact.

A shock has instruments *of its own* if they are correlated with no other shock. A function's *powers* in a shock say
how it changes with that shock's size (numeric/functions/powers.py).
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ....model.functions.tree import Cell, Parameter, walk
from ....numeric.assumptions.instruments.anderson_rubin import ratio_moments
from ....numeric.batches import BoolArray
from ....numeric.functions.delta import Probe, probe_cells
from ....numeric.functions.fieller import RatioMoments
from ....numeric.functions.matrices import OF_REDUCED_FORM, PROPORTIONAL_TO_SHOCK, ModelArrays
from ....numeric.functions.powers import powers_in_shock
from ....report.text.results.paths import percentages
from ...dynamics.banded import ANDERSON_RUBIN
from ...functions.bands import FunctionBands
from ...functions.delta_bands import delta_bands
from ...functions.divisors import at_horizons
from ...functions.request import Divisor, Request, function_place
from .anderson_rubin import instrument_columns_of
from .scales import anderson_rubin_scales, exclusive_instruments

_FIXED = 1e-10  # a function whose standard error is this share of its value is the same in every sample


@np.errstate(all="ignore")
def anderson_rubin_of_function(request: Request, levels: Sequence[float], is_asked_for: bool) -> FunctionBands:
    """Return a function's Anderson–Rubin sets at these `levels`, with its delta-method standard errors.

    A function with no such set gets no intervals. It gets a warning if the sets were asked for by name, or if it
    depends on a shock with an instrument. A model with no such sets at all is refused.
    """
    fit = request.fit
    anderson_rubin_scales(fit, ())  # raises if no shock has instruments of its own
    divisor = _linear_divisor(request)
    if divisor is None:
        return FunctionBands(warnings=_no_set_warnings(request, is_asked_for))

    (shock,) = request.function.shocks
    columns = instrument_columns_of(fit.model.structure, shock, request.evaluator.part)
    moments = ratio_moments(fit.reduced_form, columns, request.estimate, partial(_linear_forms, request, divisor))
    se = delta_bands(request, levels).se
    assert se is not None
    # A function that the model fixes, as `scale` fixes one impact, has that value for its set.
    varies = se > _FIXED * np.abs(request.values)
    varies &= np.isfinite(moments.a).all(axis=(1, 2))

    intervals = {}
    gaps_by_level = {}
    for level in levels:
        bounds = np.array([request.values, request.values])
        gaps_by_level[level] = np.full_like(bounds, np.nan)
        sets = RatioMoments(*(array[varies] for array in moments)).sets(level)
        bounds[:, varies], gaps_by_level[level][:, varies] = sets
        intervals[level] = (bounds[0], bounds[1])

    words = f"Bands are pointwise Anderson–Rubin sets at {percentages(levels)}, which hold for weak instruments too."
    if fit.verdict.overidentifying:
        words += " They use the instruments alone, and so need not contain the estimates."
    _, widest_upper = intervals[max(levels)]
    warnings = _unbounded_warnings(request, divisor, np.isinf(widest_upper), max(levels))
    return FunctionBands(ANDERSON_RUBIN, se, intervals, gaps_by_level, words, warnings)


def _linear_divisor(request: Request) -> Divisor | None:
    """Return the divisor of a function that is a ratio of two linear forms in one instrumented shock; otherwise None.

    The forms' weights may hold numbers, h and the reduced form's coefficients. A constant may be added to the ratio.
    """
    function = request.function
    kinds = (*PROPORTIONAL_TO_SHOCK, *OF_REDUCED_FORM)
    has_parameters = any(isinstance(node, Parameter) for node in walk(function.tree))
    if has_parameters or any(cell.kind not in kinds for cell in function.cells) or len(function.shocks) != 1:
        return None
    (shock,) = function.shocks
    divisors = [divisor for divisor in request.divisors if _holds_responses(divisor)]
    if shock not in exclusive_instruments(request.fit.model.structure) or len(divisors) != 1:
        return None

    (divisor,) = divisors
    is_from_scale = divisor.evaluator is not request.evaluator
    is_free_of_size = is_from_scale or powers_in_shock(function.tree, shock) == {0}
    dividend_powers = powers_in_shock(function.tree, shock, held=None if is_from_scale else divisor.node)
    is_dividend_linear = dividend_powers is not None and dividend_powers <= {0, 1}
    is_divisor_linear = powers_in_shock(divisor.node, shock) == {1}
    return divisor if divisor.is_simple and is_free_of_size and is_dividend_linear and is_divisor_linear else None


def _holds_responses(divisor: Divisor) -> bool:
    """Say whether a divisor holds a response to a shock, and not only numbers and coefficients."""
    return any(isinstance(node, Cell) and node.shocks for node in walk(divisor.node))


def _linear_forms(request: Request, divisor: Divisor, arrays: ModelArrays) -> np.ndarray:
    """Return the function's dividend and its divisor for a batch of estimates, as (2, batch, horizon).

    The dividend is the function times its divisor. No cell is set to zero by the model's other restrictions, since the
    sets use the instruments alone.
    """
    probes = [
        Probe(replace(request.evaluator, zeros=()), request.function.tree),
        Probe(replace(divisor.evaluator, zeros=()), divisor.node),
    ]
    ratios, divisors = probe_cells(probes, arrays)
    return np.array([ratios * divisors, divisors])


def _no_set_warnings(request: Request, is_asked_for: bool) -> tuple[str, ...]:
    """Return the warning that a function has no Anderson–Rubin set, with what it gets instead, if that needs saying."""
    fit = request.fit
    function = request.function
    instrumented = {shock for instrument in fit.model.structure.instruments for shock in instrument.shocks}
    if request.evaluator.is_of_coefficients:
        if not is_asked_for:
            return ()
        return (
            f"{function_place(function)}: it doesn't depend on an instrument, and so needs no Anderson–Rubin set. Its "
            "band is from the bootstrap.",
        )
    remedy = "Write it as such a ratio."
    if len(function.shocks) == 1 and function.shocks[0] in instrumented and not request.evaluator.scales:
        (shock,) = function.shocks
        if powers_in_shock(function.tree, shock) == {1}:
            variable = fit.variables[shock]
            remedy = f"To get one, divide it by an impact, such as impact[{variable}, {fit.shock_names[shock]}]."
    return (
        f"{function_place(function)}: it has no Anderson–Rubin set, as it is not a ratio of two linear forms in the "
        "responses to one shock with instruments of its own. Its band is from the bootstrap, and can cover too seldom "
        f"if an instrument is weak. {remedy}",
    )


def _unbounded_warnings(request: Request, divisor: Divisor, is_unbounded: BoolArray, level: float) -> tuple[str, ...]:
    """Return a warning that names the divisor and the horizons, if the sets at this `level` are unbounded anywhere."""
    if not is_unbounded.any():
        return ()
    return (
        f"{function_place(request.function)}: the divisor {divisor.text} may be zero"
        f"{at_horizons(request, is_unbounded)}, so the {percentages([level])} set is unbounded. Divide by a response "
        "that the instrument clearly moves, or find a stronger instrument.",
    )
