"""The sampling error in a VECM's cointegrating vectors β, as independent directions of unit variance.

A direction is a small change of the estimates. The variance of any function of them is the sum of the squares of its
derivatives along all the directions. Responses depend on αβ′, and two normalisations of β give that product the same
error only if α moves with β. So each direction of β carries the response of the other coefficients to it. Together with
`ReducedForm.directions`, they give the inverse of the whole information matrix. The textbook standard errors of β
itself are instead those of its mixed normal limit (Johansen 1995), in which α counts as known. The "levels" are the
series that β combines: y(t−1) and any constant or trend inside the relations. The "terms" are the other deterministic
and exogenous regressors.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...batches import FloatArray, cholesky, inverse, outer_products, solve
from ..least_squares import upper_factor, without_span
from ..var import ReducedChanges, ReducedForm
from ..vecm import VecmColumns, vecm_factor
from ..zeros import CoefficientPattern
from .chart import orthonormal_directions


def beta_directions(reduced: ReducedForm, size: int, holds_alpha: bool = False) -> Iterator[ReducedChanges]:
    """Yield β's sampling error in batches of about `size` directions at most; none in a VAR, or if β is fixed.

    `holds_alpha` asks for the textbook errors, in which only β moves. That request is ignored if β is identified only
    with the help of α's restrictions (`needs_alpha`), since its errors must then take those into account.
    """
    beta_pattern = reduced.beta_pattern
    if beta_pattern is None or not beta_pattern.count:
        return
    holds_alpha = holds_alpha and not beta_pattern.needs_alpha
    is_johansens = beta_pattern.is_usual and reduced.series.volatility.is_constant
    if is_johansens and (holds_alpha or reduced.pattern is None):
        yield from _usual_directions(reduced, size, holds_alpha)
    else:
        yield _general_directions(reduced, beta_pattern.basis, holds_alpha)


def _usual_directions(reduced: ReducedForm, size: int, holds_alpha: bool) -> Iterator[ReducedChanges]:
    """Yield the directions of Johansen's β, with an identity matrix on top and homoskedastic residuals.

    The rows of β below the identity, stacked row by row, have the covariance (X′X)⁻¹ ⊗ (α′Σ⁻¹α)⁻¹. X holds the levels
    of those rows, with the terms, the lags of Δy and the relations partialled out. Each direction dβ is a column of a
    square root of (X′X)⁻¹ times the transpose of a column of a square root of (α′Σ⁻¹α)⁻¹. It moves [α Γ₁ … Γ_(p−1)] by
    −α·dβ′·G′, where G holds the coefficients of the levels on the relations and the lags of Δy.

    With `holds_alpha`, the relations are not partialled out of X, and only β moves. The directions come `size` at a
    time.
    """
    assert reduced.beta is not None
    rank = reduced.beta.shape[1]
    short_run = reduced.n * (reduced.lags - 1)
    alpha = reduced.coefficients[:, :rank]
    R = vecm_factor(reduced.series, reduced.lags)  # R′R is the sample's moments, so regressions can use R's rows
    levels = R[:, short_run : -reduced.n]

    on_regressors: FloatArray
    if holds_alpha:
        on_regressors = np.zeros((reduced.dynamic, levels.shape[1]))
        unexplained = levels[short_run:]  # dropping R's first rows partials out the lags of Δy
    else:
        basis, triangle = np.linalg.qr(np.hstack([levels @ reduced.beta, R[:, :short_run]]))
        on_regressors = solve(triangle, basis.T @ levels)  # G, as (dynamic regressor, level)
        unexplained = without_span(basis, levels)

    moments_root = upper_factor(unexplained[:, rank:])  # a triangular root of X′X
    # A root of (X′X)⁻¹, below zeros for the rows of the identity matrix, which has no error.
    root_by_row = np.vstack([np.zeros((rank, len(moments_root))), inverse(moments_root)])
    root_by_relation = inverse(cholesky(alpha.T @ solve(reduced.sigma, alpha))).T  # of (α′Σ⁻¹α)⁻¹
    for beta_changes in outer_products(root_by_row, root_by_relation, size):
        yield ReducedChanges(reduced, -alpha @ (on_regressors @ beta_changes).mT, beta_changes)


def _general_directions(reduced: ReducedForm, basis: FloatArray, holds_alpha: bool) -> ReducedChanges:
    """Return all the directions of a β that moves in the span of the `basis`, under any restrictions or regimes.

    Moving β by the matrix B_j of the basis adds d_j(t) = α·B_j′·x(t) to the fitted values, where x(t) holds the levels.
    First d_j is regressed by GLS on the model's regressors z(t). The model's coefficients respond by F_j, which is
    minus the coefficients of that regression, and the net effect is e_j(t) = d_j(t) + F_j·z(t). With `holds_alpha`, α
    does not respond. Then, with Σ(t) for the residual covariance in period t, the information matrix is

        H[j, k] = the sum over t of e_j(t)′·Σ(t)⁻¹·e_k(t).

    Last, with H = LL′, direction i moves β by the sum over j of L⁻¹[i, j]·B_j, and the coefficients by the same
    combination of the F_j. The directions thus give β's parameters the covariance H⁻¹.
    """
    assert reduced.beta is not None
    rank = reduced.beta.shape[1]
    dynamic = reduced.dynamic
    levels = VecmColumns.of(reduced.series, reduced.lags).levels
    levels = levels - reduced.regressors[:, dynamic:] @ reduced.on_terms(levels).T  # partials out the terms
    basis = orthonormal_directions(basis, levels, reduced.beta)  # keeps the information well conditioned
    direct_effects = reduced.coefficients[:, :rank] @ (levels @ basis).mT  # d_j: (parameter, equation, row)

    responding = reduced.pattern or CoefficientPattern.unrestricted(reduced.n, dynamic)
    if holds_alpha:
        responding = responding.holding(rank)
    # The terms are partialled out of all else, so they respond only if the rows are weighed unequally.
    terms_respond = not reduced.series.volatility.is_constant
    width = reduced.regressors.shape[1] if terms_respond else dynamic
    regressors = reduced.partialled_regressors[:, :width]
    parts = replace(reduced.parts, moments=reduced.parts.moments[..., :width, :width], pattern=responding)
    # The normal equations of GLS have the right side Σ(t)⁻¹·d_j(t)·z(t)′, summed over t and divided as the moments are.
    right_sides = (_times_precisions(reduced, direct_effects) @ regressors)[None] / reduced.divisor
    responses = -parts.solved(right_sides, reduced.covariances[None])[0]  # F_j; [0] drops the batch of one

    effects = direct_effects + responses @ regressors.T  # e_j
    information = np.tensordot(_times_precisions(reduced, effects), effects, ((1, 2), (1, 2)))
    whitening = inverse(cholesky(information))  # L⁻¹
    # With `holds_alpha` the responses served only to find the information, and β alone moves.
    coefficient_changes = np.tensordot(whitening, 0 * responses if holds_alpha else responses, 1)
    return ReducedChanges(
        reduced,
        coefficients=coefficient_changes[..., :dynamic],
        beta=np.tensordot(whitening, basis, 1),
        own_terms=coefficient_changes[..., dynamic:] if terms_respond else 0.0,
    )


def _times_precisions(reduced: ReducedForm, values: FloatArray) -> FloatArray:
    """Multiply each period's column of `values` (count, n, T) by the inverse of that period's residual covariance.

    This is the weighting of GLS. The covariance is that of the period's volatility regime, if there are regimes.
    """
    by_part = zip(inverse(reduced.covariances), reduced.series.part_rows(reduced.lags))
    return np.concatenate([precision @ values[..., rows] for precision, rows in by_part], axis=2)
