"""Fitting a VECM (Lütkepohl 2005, 3.1), and the error in its β."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...model import DataError, EstimationError
from ..batches import FloatArray, cholesky, inverse, outer_products, solve
from .johansen import BetaPattern, canonical_vectors
from .least_squares import regress, triangular_factor
from .series import Series, lagged
from .switching import STARTS, BetaLikelihood, estimated_beta
from .var import ReducedChanges, ReducedForm
from .zeros import CoefficientPattern


@dataclass(frozen=True)
class Blocks:
    """The columns of a VECM: Δy(t) on y(t−1) with the restricted terms, and on lags of Δy with the rest."""

    short: FloatArray
    levels: FloatArray
    changes: FloatArray

    @staticmethod
    def of(series: Series, lags: int) -> "Blocks":
        changes = np.diff(series.values, axis=0)
        levels = np.hstack([series.values[lags - 1 : -1], series.restricted[lags:]])
        return Blocks(np.hstack([lagged(changes, lags - 1), series.terms[lags:]]), levels, changes[lags - 1 :])

    def factor(self, series: Series, lags: int) -> FloatArray:
        """R of [lags of the changes, levels, changes], once the terms are partialled out."""
        names = [*series.term_names, *series.lag_names(lags - 1, "d."), *series.lag_names(1)]
        names += [*series.restricted_names, *(f"d.{name}" for name in series.names)]
        terms = len(series.term_names)
        columns = np.hstack([np.roll(self.short, terms, axis=1), self.levels, self.changes])
        return triangular_factor(columns, names)[terms:, terms:]


def eigenvalues(series: Series, lags: int) -> FloatArray:
    series.require_rows(lags)
    n, short = len(series.names), len(series.names) * (lags - 1)
    return canonical_vectors(Blocks.of(series, lags).factor(series, lags)[short:, short:], n)[0]


def fit_vecm(
    series: Series, lags: int, dof: bool, vectors: BetaPattern, pattern: CoefficientPattern | None = None
) -> ReducedForm:
    """`lags` is the order in levels."""
    series.require_rows(lags)
    blocks, n, rank = Blocks.of(series, lags), len(series.names), vectors.rank
    beta = estimated_beta(blocks.factor(series, lags)[None], n, vectors, pattern)[0]
    if not np.isfinite(beta).all():
        if vectors.is_usual and pattern is None:
            raise DataError(f"β can't be normalised on the first {rank} variables. Reorder them, or give `beta`.")
        raise EstimationError(
            f"No maximum of the likelihood over β was found from {STARTS} starts. It may have none for these data: a "
            "coefficient that is normalised to 1 may really be 0, or two relations may be drawn towards each other. "
            "Normalise another coefficient in `beta`, or relax a restriction."
        )
    regressors = np.hstack([blocks.levels @ beta, blocks.short])
    names = (*(f"relation {k + 1}" for k in range(rank)), *series.lag_names(lags - 1, "d."), *series.term_names)
    coefficients, root = regress(regressors, blocks.changes, (*names, *series.names), len(series.term_names))
    residuals = blocks.changes - regressors @ coefficients.T
    divisor = len(residuals) - len(names) if dof else len(residuals)
    free = ReducedForm(series, lags, coefficients, names, root, regressors, residuals, divisor, beta, vectors)
    return free.restricted_to(pattern, dof)


def beta_directions(reduced: ReducedForm, size: int) -> Iterator[ReducedChanges]:
    """β's error as independent directions. It is mixed normal, so α counts as known unless β needs its pattern."""
    vectors, n, short = reduced.beta_pattern, reduced.n, reduced.n * (reduced.lags - 1)
    if vectors is None or reduced.beta is None or not vectors.count:
        return
    R, rank = Blocks.of(reduced.series, reduced.lags).factor(reduced.series, reduced.lags), vectors.rank
    if vectors.is_usual:  # the covariance is (R₂′R₂)⁻¹ ⊗ (α′Σ⁻¹α)⁻¹, for the levels R₂ whose rows are estimated
        root, alpha = np.asarray(np.linalg.qr(R[short:, short + rank : -n], mode="r")), reduced.coefficients[:, :rank]
        rows = np.vstack([np.zeros((rank, len(root))), inverse(root)])
        for changes in outer_products(rows, inverse(cholesky(alpha.T @ solve(reduced.sigma, alpha))).T, size):
            yield ReducedChanges(reduced, np.zeros((len(changes), n, reduced.dynamic)), changes)
        return
    answering = reduced.pattern or CoefficientPattern.of_none(n, reduced.dynamic)
    answering = answering if vectors.needs_alpha else answering.holding(rank)
    problem = BetaLikelihood(R[None], n, vectors, reduced.pattern)
    _, information, answers = problem.linearised(vectors.parameters(reduced.beta)[None], answering)
    weights = inverse(cholesky(reduced.divisor * information[0]))
    followed = np.tensordot(weights, answers[0] if vectors.needs_alpha else 0 * answers[0], 1)
    yield ReducedChanges(reduced, followed, np.tensordot(weights, vectors.basis, 1))
