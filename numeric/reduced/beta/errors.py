"""The error in a VECM's β, as independent directions of unit variance.

Responses depend on αβ′. Two normalisations of β give that product the same error only if α moves with β, so each
direction carries the answer of the other coefficients: they are those of the whole information matrix. The textbook
errors of α and of β themselves are those of the mixed normal limit, in which α counts as known.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...batches import FloatArray, cholesky, inverse, outer_products, solve
from ..var import ReducedChanges, ReducedForm
from ..vecm import Blocks
from ..zeros import CoefficientPattern
from .chart import orthonormal_directions


def beta_directions(reduced: ReducedForm, size: int, holds_alpha: bool = False) -> Iterator[ReducedChanges]:
    """At most about `size` at a time. `holds_alpha` gives the textbook errors, unless β needs α's pattern."""
    vectors = reduced.beta_pattern
    if vectors is None or not vectors.count:
        return
    holds_alpha = holds_alpha and not vectors.needs_alpha
    if vectors.is_usual and not reduced.series.breaks and (holds_alpha or reduced.pattern is None):
        yield from _usual_directions(reduced, size, holds_alpha)
    else:
        yield _any_directions(reduced, vectors.basis, holds_alpha)


def _usual_directions(reduced: ReducedForm, size: int, holds_alpha: bool) -> Iterator[ReducedChanges]:
    """With an identity on top of β, the rest has the covariance (R₂′R₂)⁻¹ ⊗ (α′Σ⁻¹α)⁻¹.

    R₂ holds the levels whose rows are estimated, less their regression on the coefficients that answer them.
    """
    assert reduced.beta is not None
    n, rank, short = reduced.n, reduced.beta.shape[1], reduced.n * (reduced.lags - 1)
    R = Blocks.of(reduced.series, reduced.lags).factor(reduced.series, reduced.lags)
    levels, alpha = R[:, short:-n], reduced.coefficients[:, :rank]
    regressors = np.hstack([levels @ reduced.beta, R[:, :short]])
    on_regressors: FloatArray = np.zeros((reduced.dynamic, levels.shape[1]))
    left = levels[short:]
    if not holds_alpha:
        basis, triangle = np.linalg.qr(regressors)
        on_regressors, left = solve(triangle, basis.T @ levels), levels - basis @ (basis.T @ levels)
    root = np.asarray(np.linalg.qr(left[:, rank:], mode="r"))
    rows = np.vstack([np.zeros((rank, len(root))), inverse(root)])
    for changes in outer_products(rows, inverse(cholesky(alpha.T @ solve(reduced.sigma, alpha))).T, size):
        yield ReducedChanges(reduced, -alpha @ (on_regressors @ changes).mT, changes)


def _any_directions(reduced: ReducedForm, basis: FloatArray, holds_alpha: bool) -> ReducedChanges:
    """Under any patterns and regimes, where β moves in the span of the `basis`.

    Moving β by B_j adds α·B_j′·y(t−1) to the fitted values. What GLS on the other regressors leaves of that is e_j(t),
    and the information is Σ_t e_j(t)′·Σ_t⁻¹·e_k(t).
    """
    assert reduced.beta is not None
    n, rank, dynamic, series = reduced.n, reduced.beta.shape[1], reduced.dynamic, reduced.series
    levels, terms = Blocks.of(series, reduced.lags).levels, reduced.regressors[:, dynamic:]
    levels = levels - terms @ reduced.on_terms(levels).T
    basis = orthonormal_directions(basis, levels, reduced.beta)  # keeps the information well conditioned
    effects = reduced.coefficients[:, :rank] @ (levels @ basis).mT  # (parameter, equation, row)

    answering = reduced.pattern or CoefficientPattern.of_none(n, dynamic)
    answering = answering.holding(rank) if holds_alpha else answering
    # With one regime the terms are orthogonal to all else, and so don't answer.
    width = reduced.regressors.shape[1] if series.breaks else dynamic
    regressors = reduced.partialled_regressors[:, :width]
    parts = replace(reduced.parts, moments=reduced.parts.moments[..., :width, :width], pattern=answering)

    def weighted(fitted_values: FloatArray) -> FloatArray:
        by_regime = zip(inverse(reduced.covariances), series.regime_rows(reduced.lags))
        return np.concatenate([precision @ fitted_values[..., rows] for precision, rows in by_regime], axis=2)

    answers = -parts.solved((weighted(effects) @ regressors)[None] / reduced.divisor, reduced.covariances[None])[0]
    left = effects + answers @ regressors.T
    weights = inverse(cholesky(np.tensordot(weighted(left), left, ((1, 2), (1, 2)))))
    followed = np.tensordot(weights, 0 * answers if holds_alpha else answers, 1)
    own_terms = followed[..., dynamic:] if series.breaks else 0.0
    return ReducedChanges(reduced, followed[..., :dynamic], np.tensordot(weights, basis, 1), own_terms)
