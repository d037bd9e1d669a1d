"""Delta-method bands for a function, with warnings where it is far from linear near the estimate.

The band is the estimate ± z standard errors. It fails where a divisor may be zero, which divisors.py deals with. It is
doubtful near a *kink*, where abs has the argument zero or two members of a min or a max are equal. A kink's *distance*
is the part of the function that is zero there. Divisors and distances are both judged by their t-ratios.
"""

from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ...model.functions.tree import written
from ...numeric.batches import FloatArray
from ...numeric.functions.delta import Kink, Probe, kinks_of, probe_changes
from ...numeric.functions.fieller import RatioMoments, RatioSets
from ...numeric.inference.intervals import normal_bounds
from ...report.text.results.paths import percentages
from .bands import FunctionBands
from .divisors import at_horizons, confidence_for_divisors, t_ratio_doubt, with_open_bands
from .request import Request, function_place

_MOST_FOR_A_CHECK = 2500  # lag coefficients
_NEAR_KINK = 1.96  # standard errors
_NEGLIGIBLE = 0.1  # a distance that errs by this share of the call's standard error can't bend the function much


class _Errors(NamedTuple):
    """The sampling errors of some probes, of which the first is the function itself."""

    se: list[FloatArray]
    """Each probe's standard errors, as (cell,)."""
    covariances: list[FloatArray]
    """The covariance of each of a probe's cells with the function at the same horizon."""


@np.errstate(all="ignore")
def delta_bands(request: Request, levels: Sequence[float]) -> FunctionBands:
    """Return a function's standard errors, and its normal bands at these `levels`.

    With no levels there are no bands, and the result holds only the warnings about divisors. A large model doesn't
    get those, as they would take as long as the bands that the user did without.
    """
    divisors = request.divisors
    is_quick = request.fit.forms.coefficients.size <= _MOST_FOR_A_CHECK
    if not levels and not (divisors and is_quick):
        return FunctionBands()
    evaluator = request.evaluator
    kinks = kinks_of(request.function.tree) if levels else []
    probes = [Probe(evaluator, request.function.tree)]
    probes += [Probe(divisor.evaluator, divisor.node) for divisor in divisors]
    probes += [Probe(evaluator, node) for kink in kinks for node in kink]
    errors = _sampling_errors(request, probes)
    se = errors.se[0]
    divisor_errors = errors.se[1 : 1 + len(divisors)]
    kink_errors = errors.se[1 + len(divisors) :]

    bands = FunctionBands()
    if levels:
        bands = FunctionBands(
            bands="delta",
            se=se,
            intervals={level: normal_bounds(request.values, se, level) for level in levels},
            conventions=f"Bands are pointwise, at {percentages(levels)}, by the delta method.",
        )
        bands = replace(bands, warnings=_kink_warnings(request, kinks, kink_errors))

    def ratio_set(number: int, place: int, level: float) -> RatioSets:
        """Return Fieller's set at one horizon, for the divisor with this `number`."""
        moments = _ratio_moments(
            ratio=request.values[place],
            divisor=divisors[number].estimates[place],
            ratio_variance=se[place] ** 2,
            covariance=errors.covariances[1 + number][place],
            divisor_variance=divisor_errors[number][place] ** 2,
        )
        return moments.sets(level)

    critical_value = NormalDist().inv_cdf((1 + confidence_for_divisors(levels)) / 2)
    doubts = [t_ratio_doubt(divisor, error, critical_value) for divisor, error in zip(divisors, divisor_errors)]
    return with_open_bands(bands, request, doubts, ratio_set)


def _sampling_errors(request: Request, probes: Sequence[Probe]) -> _Errors:
    """Return the probes' errors, as sums over the directions of the products of their derivatives."""
    places = [evaluator.places(node, evaluator.matrices(request.estimate)) for evaluator, node in probes]
    variances = [np.zeros(len(cells)) for cells in places]
    covariances: list[FloatArray] = [np.zeros(len(cells)) for cells in places]
    fit = request.fit
    # A function of the reduced form's coefficients must agree with their reported errors.
    uncertainty = fit.coefficient_uncertainty if request.evaluator.is_of_coefficients else fit.uncertainty
    for all_changes in probe_changes(probes, request.estimate, uncertainty):
        function_changes = all_changes[0]
        for k, changes in enumerate(all_changes):
            variances[k] += (changes**2).sum(axis=0)
            covariances[k] += (changes * function_changes[:, places[k]]).sum(axis=0)
    return _Errors([np.sqrt(variance) for variance in variances], covariances)


def _ratio_moments(
    ratio: float, divisor: float, ratio_variance: float, covariance: float, divisor_variance: float
) -> RatioMoments:
    """Return the moments of a and b, from those of the ratio f = a/b and its divisor b.

    As a = f·b, its change is da = b·df + f·db. So var(a) = b²·var(f) + 2·f·b·cov(f, b) + f²·var(b), and
    cov(a, b) = b·cov(f, b) + f·var(b).
    """
    V_ab = divisor * covariance + ratio * divisor_variance
    V_aa = divisor**2 * ratio_variance + ratio * divisor * covariance + ratio * V_ab
    return RatioMoments(*np.reshape([ratio * divisor, divisor, V_aa, V_ab, divisor_variance], (5, 1, 1)))


def _kink_warnings(request: Request, kinks: Sequence[Kink], errors: Sequence[FloatArray]) -> tuple[str, ...]:
    """Return a warning if the estimate is at or near a kink of the function.

    `errors` holds the standard errors of each kink's call and of its distance, in turn.
    """
    evaluator = request.evaluator
    matrices = evaluator.matrices(request.estimate)
    is_near = np.zeros(len(request.values), dtype=bool)
    calls = []
    for (call, distance), call_se, distance_se in zip(kinks, errors[::2], errors[1::2]):
        (distances,) = evaluator.cells(distance, matrices)
        places = evaluator.places(distance, matrices)
        is_close = np.abs(distances) < _NEAR_KINK * distance_se
        if call.name != "abs":  # neighbouring horizons at a smooth peak err together, so it matters little which wins
            is_close &= distance_se > _NEGLIGIBLE * call_se[places]
        if is_close.any():
            is_near[places[is_close]] = True
            calls.append(call)
    if not calls:
        return ()
    causes = [
        f"the sign inside {written(call)}" if call.name == "abs" else f"which member gives {written(call)}"
        for call in dict.fromkeys(calls)
    ]
    return (
        f"{function_place(request.function)}: it is at or near a kink{at_horizons(request, is_near)}, as the data "
        f"leave open {', and '.join(causes)}. The delta method doesn't allow for that, so its band can cover too "
        "seldom. Use calibrated bands.",
    )
