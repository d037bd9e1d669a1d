"""Anderson–Rubin sets for scaled responses, as in Montiel Olea, Stock and Watson (2021).

These are confidence sets for impulse responses that stay valid when the instruments are weak. Take a shock with k
instruments of its own, scaled to move variable i by 1 on impact. Let Γ (n, k) hold the covariances of the residuals
with those instruments, and let Ψ_h (n, n) be the responses to the residuals at horizon h. For one variable and horizon,
let the k-vector a be that variable's row of Ψ_h·Γ, and let b be row i of Γ. Every column of Γ is a multiple of the
shock's impacts, so the true response λ makes g = a − λ·b zero, however weak the instruments are.

The set holds each λ at which that is not rejected, so it is Fieller's set for the ratio of a to b
(numeric/functions/fieller.py).
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...batches import FloatArray, IntArray
from ...complex_step import STEP, derivative
from ...functions.fieller import RatioMoments, RatioSets
from ...functions.matrices import ModelArrays, SteppedForms
from ...inference.delta import response_changes
from ...inference.measures import Measure
from ...reduced.beta.errors import beta_directions
from ...reduced.dynamics import impulse_responses
from ...reduced.var import ReducedChanges, ReducedForm
from .covariances import InstrumentCovariances

_DIRECTIONS_AT_A_TIME = 256


def anderson_rubin(
    reduced: ReducedForm,
    columns: IntArray,
    variable: int,
    cumulated: tuple[int, ...],
    horizon: int,
    levels: Sequence[float],
) -> list[RatioSets]:
    """Return the sets at each of the `levels`, for a shock that moves the `variable` by 1 on impact.

    `columns` says which instruments are the shock's, and `cumulated` which variables' responses are running sums. The
    delta method gives V_aa = var(a), V_ab = cov(a, b) and V_bb = var(b). The sets' arrays are (lower or upper end,
    horizon + 1, variable).
    """
    covariances = InstrumentCovariances.of(reduced)
    measure = Measure(cumulated)
    # Instruments of unit variance give the same sets, and matrices that are better conditioned.
    units = np.nanstd(covariances.instruments, axis=0)[columns]
    responses = impulse_responses(reduced.slopes, covariances.gamma[:, columns] / units, horizon)  # Ψ_h·Γ
    a = measure.of(responses)[..., None]  # (horizon + 1, variable, k, 1)
    b = responses[0, variable, :, None]  # (k, 1)
    k = len(b)

    V_aa, V_ab = np.zeros((2, *a.shape[:3], k))
    V_bb = np.zeros((k, k))
    # With da and db for the changes along one independent component ("direction") of the sampling error, V_ab is the
    # sum of da·db′ over all directions, and likewise V_aa and V_bb.
    for gamma_changes, reduced_changes in _error_directions(covariances):
        gamma_changes = gamma_changes[..., columns] / units
        b_changes = gamma_changes[:, variable]  # (direction, k)
        changes = response_changes(reduced.slopes, responses, gamma_changes[:, None], reduced_changes.slopes)
        for h, a_changes in enumerate(measure.changes(responses, changes)):  # each (variable, direction, k)
            V_aa[h] += a_changes.mT @ a_changes
            V_ab[h] += a_changes.mT @ b_changes
        V_bb += b_changes.T @ b_changes

    sets_by_level = []
    for level in levels:
        sets = RatioMoments(a, b, V_aa, V_ab, V_bb).sets(level)
        # The impact that sets the scale is 1 by definition.
        sets.bounds[:, 0, variable] = 1
        sets.gaps[:, 0, variable] = np.nan
        sets_by_level.append(sets)
    return sets_by_level


def ratio_moments(
    reduced: ReducedForm,
    columns: IntArray,
    estimate: ModelArrays,
    linear_forms: Callable[[ModelArrays], np.ndarray],
) -> RatioMoments:
    """Return the moments from which follows the set of any ratio of two linear forms in one shock's responses.

    `columns` says which instruments are the shock's. `linear_forms` gives the two forms for a batch of estimates, as
    (dividend or divisor, batch, horizon). With each column of Γ in place of the shock's impacts they are the k-vectors
    a and b, whose ratio is the same as for the shock itself. Their errors come from a complex step.
    """
    covariances = InstrumentCovariances.of(reduced)
    units = np.nanstd(covariances.instruments, axis=0)[columns]  # as in `anderson_rubin`
    gamma = covariances.gamma[None, :, columns] / units

    def forms_of(gamma: np.ndarray, arrays: ModelArrays) -> np.ndarray:
        """Return a and b for a batch of Γ (batch, n, k), as (dividend or divisor, horizon, k, batch)."""
        # Only one shock is read, so every column of the impact matrix may hold the instrument's covariances.
        impacts = [np.repeat(column[..., None], reduced.n, axis=-1) for column in np.moveaxis(gamma, -1, 0)]
        by_instrument = np.array([linear_forms(arrays._replace(impact=impact)) for impact in impacts])
        return by_instrument.transpose(1, 3, 0, 2)

    a, b = forms_of(gamma, estimate)
    V_aa, V_ab, V_bb = np.zeros((3, len(a), len(columns), len(columns)))
    for gamma_changes, reduced_changes in _error_directions(covariances):
        stepped_gamma = gamma + STEP * gamma_changes[..., columns] / units
        stepped = estimate._replace(forms=SteppedForms(reduced_changes))
        a_changes, b_changes = derivative(forms_of(stepped_gamma, stepped))
        V_aa += a_changes @ a_changes.mT
        V_ab += a_changes @ b_changes.mT
        V_bb += b_changes @ b_changes.mT
    return RatioMoments(a, b, V_aa, V_ab, V_bb)


def _error_directions(covariances: InstrumentCovariances) -> Iterator[tuple[FloatArray, ReducedChanges]]:
    """Yield the joint error of Γ and of the reduced form, as batches of independent directions of unit variance.

    A direction is a small change of Γ and of the coefficients, and a variance is the sum of the squared changes along
    all directions. There is one for each observation, as in sandwich standard errors. A VECM adds those of its β.
    """
    reduced = covariances.reduced
    for first in range(0, reduced.nobs, _DIRECTIONS_AT_A_TIME):
        yield covariances.errors(slice(first, first + _DIRECTIONS_AT_A_TIME))
    for changes in beta_directions(reduced, _DIRECTIONS_AT_A_TIME):
        yield covariances.follow(changes), changes
