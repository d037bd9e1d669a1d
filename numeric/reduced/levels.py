"""The levels form of a VAR or a VECM, and its roots.

Responses and forecasts are computed from y(t) = A₁y(t−1) + … + A_p·y(t−p) + u(t), and the "slopes" are [A₁ … A_p]. A
VAR's dynamic coefficients are its slopes. A VECM's are [α Γ₁ … Γ_(p−1)], and go with its cointegrating vectors β, whose
first n rows are for the variables and whose later rows are for any restricted terms: a constant or trend inside the
cointegrating relations. Throughout, `beta` is None for a VAR, and arrays may have leading batch axes.
"""

import numpy as np

from ..batches import BoolArray, FloatArray
from ..powers import powers_vanish


def level_slopes(dynamic: FloatArray, beta: FloatArray | None) -> FloatArray:
    """Return the slopes [A₁ … A_p], (..., n, n·p), of the VAR or VECM with these `dynamic` coefficients.

    In a VECM, A₁ = I + αβ′ + Γ₁, A_i = Γ_i − Γ_(i−1) and A_p = −Γ_(p−1) (Lütkepohl 2005, section 2.2).
    """
    if beta is None:
        return dynamic
    n = dynamic.shape[-2]
    rank = beta.shape[-1]
    alpha = dynamic[..., :rank]
    short_run = dynamic[..., rank:]
    # Start from [I + αβ′, −Γ₁ … −Γ_(p−1)], and then add Γ_i to block i, for all blocks but the last.
    slopes = np.concatenate([np.eye(n) + alpha @ beta[..., :n, :].mT, -short_run], axis=-1)
    slopes[..., :-n] += short_run
    return slopes


def in_levels(dynamic: FloatArray, beta: FloatArray | None) -> FloatArray:
    """Return the slopes [A₁ … A_p], followed by the coefficients of any terms inside a VECM's relations.

    The latter are α times the transpose of those terms' rows of β. The result is (..., n, n·p + restricted terms).
    Forecasts need all of these to run the model in levels.
    """
    if beta is None:
        return dynamic
    n = dynamic.shape[-2]
    alpha = dynamic[..., : beta.shape[-1]]
    on_restricted_terms = alpha @ beta[..., n:, :].mT
    return np.concatenate([level_slopes(dynamic, beta), on_restricted_terms], axis=-1)


def companion(slopes: FloatArray) -> FloatArray:
    """Return the companion matrix (..., n·p, n·p), the slopes on top of [I 0], of the VAR's first-order form.

    Its eigenvalues are the VAR's roots, which tell whether it is stable.
    """
    n, size = slopes.shape[-2:]
    matrix = np.broadcast_to(np.eye(size, k=-n), (*slopes.shape[:-2], size, size)).copy()
    if size:
        matrix[..., :n, :] = slopes
    return matrix


def free_roots(slopes: FloatArray, beta: FloatArray | None) -> np.ndarray:
    """Return the eigenvalues of the companion matrix, less the n − rank unit roots that a VECM imposes.

    The process is stable if all that are returned lie inside the unit circle. The imposed roots are taken to be those
    nearest to 1.
    """
    roots = np.linalg.eigvals(companion(slopes))
    imposed = 0 if beta is None else slopes.shape[-2] - beta.shape[-1]
    nearest_to_one_first = np.argsort(np.abs(roots - 1))
    return np.take_along_axis(roots, nearest_to_one_first[..., imposed:], axis=-1)


def is_stable(dynamic: FloatArray, beta: FloatArray | None) -> BoolArray:
    """Tell which processes of a batch have all roots inside the unit circle, but for a VECM's imposed unit roots.

    `dynamic` (batch, n, regressor) holds their dynamic coefficients. The responses of a stable VAR die out, and those
    of a stable VECM settle at their long-run values.
    """
    slopes = level_slopes(dynamic, beta)
    # Powers of the companion matrix prove most VARs stable sooner than its eigenvalues would.
    has_small_roots = powers_vanish(companion(slopes)) if beta is None else np.zeros(len(slopes), dtype=bool)
    is_undecided = ~has_small_roots
    roots = free_roots(np.nan_to_num(slopes[is_undecided]), beta)
    has_small_roots[is_undecided] = np.abs(roots).max(axis=1, initial=0) < 1
    return has_small_roots
