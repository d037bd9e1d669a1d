"""Artificial samples from a fitted reduced form, for the bootstrap and for simulated tests.

A sample starts from the p first rows of the real data, and follows y(t) = A₁y(t−1) + … + A_p·y(t−p) + drift(t) + u(t)
for T periods, where the drift is what the deterministic and exogenous terms add. The u(t) are made from the real
residuals in one of these ways:

- "residual" draws their rows independently.
- "wild" leaves each row in its place, and multiplies it by a random weight.
- "block" and "unwrapped" draw runs of consecutive rows, which keeps clusters of volatility.
- "gaussian" draws normal numbers with their covariance.

A "part" of the sample is a run of rows with its own residual covariance: a volatility regime, or else the whole sample.
Each part is drawn from its own rows. External series, such as instruments, are drawn together with the residuals. With
k regressors in each equation, T − k is the residual degrees of freedom.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from ..assumptions.external_interface import ExternalColumns, ExternalMoments
from ..batches import FloatArray, IntArray
from .dynamics import Recursion
from .series import Samples
from .var import ReducedForm

RESAMPLING = ("residual", "wild", "block")  # the ways that a user can ask for
UNWRAPPED = "unwrapped"  # blocks as applied work draws them with external series: see `_unwrapped_blocks`
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True)
class DataGeneratingProcess:
    """The process that artificial samples are drawn from. It makes data less a centre, as a `Refitter` takes them."""

    slopes: FloatArray
    """(n, n·p): [A₁ … A_p]."""
    first_rows: FloatArray
    """(p, n): the rows from which every sample starts."""
    drift: FloatArray
    """(T, n): what the deterministic and exogenous terms add in each period."""
    residuals: FloatArray
    """(T, n): the rows to draw from, with a mean of zero in each part."""
    resampling: str
    """One of the ways that this module's docstring lists."""
    block_length: int
    part_rows: list[slice]
    """The rows of the residuals in each part of the sample that has its own covariance."""
    externals: tuple[ExternalColumns, ...] = ()
    """The centred columns of each external series."""

    @staticmethod
    def of(
        reduced: ReducedForm, centre: FloatArray, resampling: str, block_length: int, dynamic: FloatArray | None = None
    ) -> DataGeneratingProcess:
        """Return the process that `reduced` estimates, for the data less their `centre` (n,).

        If `dynamic` coefficients are given, as under a null hypothesis, the process has those instead, and its terms
        are refitted to them. The residuals are those of `reduced` in either case.
        """
        series = reduced.series
        part_rows = series.part_rows(reduced.lags)
        truth = reduced if dynamic is None else reduced.with_coefficients(dynamic)
        # y − centre follows the same VAR, with (A₁ + … + A_p − I)·centre added to the drift.
        drift_from_centring = truth.slopes @ np.tile(centre, reduced.lags) - centre

        by_part = [reduced.residuals[rows] for rows in part_rows]
        centred = np.concatenate([residuals - residuals.mean(axis=0) for residuals in by_part])
        # Least squares leaves residuals too small by (T − k)/T, and each refit would shrink them by that again.
        inflated = centred * np.sqrt(reduced.nobs / reduced.spare)
        dgp = DataGeneratingProcess(
            slopes=truth.slopes,
            first_rows=series.values[: reduced.lags] - centre,
            drift=truth.drift + drift_from_centring,
            residuals=inflated,
            resampling=resampling,
            block_length=block_length,
            part_rows=part_rows,
            externals=tuple(columns.centred() for columns in series.external_columns(reduced.lags)),
        )
        if series.volatility.is_constant:
            return dgp
        # Taking off a regime's mean has shrunk its covariance. Restore its mean u·u′, inflated by T/(T − k).
        return dgp.with_moments(reduced.roots_of_parts * np.sqrt(reduced.divisor / reduced.spare))

    def with_moments(self, roots: FloatArray, externals: Sequence[ExternalMoments] = ()) -> DataGeneratingProcess:
        """Return a copy of the process whose residuals have the covariance L_r·L_r′ in each volatility regime r.

        Samples can then be drawn from the covariances that a structure implies, and not from the estimated ones.
        `roots` (regime, n, n) holds the L_r, such as impact matrices. Without regimes it may be one (n, n) matrix. In
        each regime the residuals u(t) are replaced by the rows v(t) that have exactly that covariance and are nearest
        in Mahalanobis distance: they minimise the sum of (v − u)′·(L_r·L_r′)⁻¹·(v − u).

        `externals` may give a target for each external series: its (n, column) moments with the residuals, such as the
        covariances with instruments. Each series is then changed to have those moments with the new residuals.
        """
        roots = roots.reshape(-1, *roots.shape[-2:])  # (n, n) becomes (1, n, n)
        by_part = [_with_covariance(self.residuals[rows], root) for rows, root in zip(self.part_rows, roots)]
        residuals = np.concatenate(by_part)
        if not externals:
            return replace(self, residuals=residuals)
        pairs = zip(self.externals, externals)
        # Each target comes with a leading batch axis of length 1, which [0] drops.
        matched = tuple(columns.with_moments(residuals, moments.products[0]) for columns, moments in pairs)
        return replace(self, residuals=residuals, externals=matched)

    def simulate(self, count: int, generator: Generator) -> Samples:
        """Draw `count` artificial samples, each with its own columns of any external series."""
        residuals, *external_values = self._draw_with_externals(count, generator)
        externals = tuple(
            replace(columns, values=np.ascontiguousarray(values.swapaxes(0, 1)))
            for columns, values in zip(self.externals, external_values)
        )
        nobs, n = self.residuals.shape
        lags = len(self.first_rows)
        values = np.empty((count, lags + nobs, n))
        values[:, :lags] = self.first_rows
        np.add(residuals.swapaxes(0, 1), self.drift, out=values[:, lags:])
        return Samples(self._recursion.filled(values), externals)

    def resampled_residuals(self, count: int, generator: Generator) -> FloatArray:
        """Draw the residuals of `count` samples, as (T, count, n), without running the VAR on them.

        The bootstrap also regresses such residuals on the deterministic and exogenous terms, to draw the errors of
        their coefficients.
        """
        return self._resampled(self.residuals, count, generator)

    @cached_property
    def _recursion(self) -> Recursion:
        """The matrix that runs the VAR forward several periods at a time. It is built once for all samples."""
        return Recursion.of(self.slopes)

    def _draw_with_externals(self, count: int, generator: Generator) -> list[FloatArray]:
        """Draw the residuals (T, count, n), followed by the columns (T, count, k) of each external series.

        Where real rows are resampled, an external row travels with its residual. Gaussian residuals are new numbers, so
        each external series draws its own to go with them.
        """
        if self.externals and self.resampling != "gaussian":
            blocks = [self.residuals, *(columns.values for columns in self.externals)]
            together = self._resampled(np.hstack(blocks), count, generator)
            ends = np.cumsum([block.shape[1] for block in blocks])
            return list(np.split(together, ends[:-1], axis=2))
        drawn = self.resampled_residuals(count, generator)
        gaussian = [columns.gaussian(self.residuals, self.part_rows, drawn, generator) for columns in self.externals]
        return [drawn, *gaussian]

    def _resampled(self, columns: FloatArray, count: int, generator: Generator) -> FloatArray:
        """Draw `count` samples of the centred `columns` (T, width), each part from itself, as (T, count, width).

        The columns are the residuals and any external series. Drawing within parts keeps each regime's own volatility.
        `self.resampling` names the way of drawing, such as "wild".
        """
        by_part = []
        for rows in self.part_rows:
            half_the_part = (rows.stop - rows.start + 1) // 2
            block_length = min(self.block_length, half_the_part)  # so that a short part still takes two blocks
            by_part.append(draw_residuals(columns[rows], count, self.resampling, block_length, generator))
        if len(by_part) == 1:
            return by_part[0]  # saves a copy
        return np.concatenate(by_part)


def _with_covariance(residuals: FloatArray, root: FloatArray) -> FloatArray:
    """Return the V (T, n) with V′V/T = L·L′ that is nearest to the `residuals` U, where L is `root`.

    V minimises ‖(V − U)·L⁻ᵀ‖ in the Frobenius norm, which is an orthogonal Procrustes problem. If the standardised
    residuals U·L⁻ᵀ have the singular value decomposition W·S·Q′, the nearest matrix with orthonormal columns is W·Q′.
    So V = √T·W·Q′·L′.
    """
    standardised = np.linalg.solve(root, residuals.T).T
    left, _, right = np.linalg.svd(standardised, full_matrices=False)
    return np.sqrt(len(left)) * left @ right @ root.T


def default_block_length(nobs: int) -> int:
    """Return the block length for T = `nobs` rows: 5·T^(1/4), which is 19 for 200, but at most a quarter of them.

    The theory of the block bootstrap asks for a length of the order T^(1/4).
    """
    return max(1, min(round(5 * nobs**0.25), nobs // 4))


def draw_residuals(residuals: FloatArray, count: int, how: str, block: int, generator: Generator) -> FloatArray:
    """Draw `count` samples with mean zero from the centred `residuals` (T, n), as (T, count, n).

    `how` is one of the ways that this module's docstring lists, and `block` is the length of any blocks.
    """
    T = len(residuals)
    if how == "residual":
        return _take_rows(residuals, generator.integers(T, size=(T, count)))
    if how == "wild":
        return _wild_weights(T, count, generator) * residuals[:, None]
    if how == "gaussian":
        root = np.linalg.cholesky(residuals.T @ residuals / T)
        return generator.standard_normal((T, count, len(root))) @ root.T
    if how == UNWRAPPED:
        return _unwrapped_blocks(residuals, count, block, generator)
    return _circular_blocks(residuals, count, block, generator)


def _wild_weights(nobs: int, count: int, generator: Generator) -> FloatArray:
    """Draw the weights (T, count, 1) of the wild bootstrap, from the two points of Mammen (1993).

    With φ the golden ratio, a weight is 1 − φ with the probability φ/√5, and otherwise φ. Its mean is 0 and its
    variance 1. Random signs have those moments too, but would leave every u·u′ as it is, and so give the impact matrix
    no band.
    """
    is_negative = generator.random((nobs, count, 1)) < _GOLDEN_RATIO / 5**0.5
    return np.where(is_negative, 1 - _GOLDEN_RATIO, _GOLDEN_RATIO)


def _circular_blocks(residuals: FloatArray, count: int, block: int, generator: Generator) -> FloatArray:
    """Draw samples (T, count, n) in runs of `block` consecutive rows of the `residuals`, and sign each row at random.

    Blocks wrap round the end, so that every row is as likely as any other. Blocks keep the clusters of volatility, but
    would also keep any chance autocorrelation of the residuals, which the signs remove.
    """
    T = len(residuals)
    rows = _block_rows(T, count, block, start_count=T, generator=generator) % T
    is_negated = generator.choice([1, 0], (T, count))
    return _take_rows(np.vstack([residuals, -residuals]), rows + T * is_negated)  # row T + t is minus row t


def _unwrapped_blocks(residuals: FloatArray, count: int, block: int, generator: Generator) -> FloatArray:
    """Draw samples (T, count, n) by the moving block bootstrap, with no wrapping round the end and no random signs.

    The first and last rows of the `residuals` are then drawn less often than the others. So each drawn row is centred
    by the mean of all rows that can stand at its place in a block. Missing values are left out of that mean. The
    bootstrap draws these blocks for a model with instruments, as applied work does, unless the bands are calibrated.
    """
    T = len(residuals)
    start_count = T - block + 1
    rows = _block_rows(T, count, block, start_count, generator)
    # Place i of a block can hold the rows i … i + start_count − 1.
    candidates = np.lib.stride_tricks.sliding_window_view(residuals, start_count, axis=0)  # (place, n, start)
    means = np.nansum(candidates, axis=2) / (~np.isnan(candidates)).sum(axis=2).clip(1)
    by_sample = _take_rows(residuals, rows).swapaxes(0, 1)
    return (by_sample - means[np.arange(T) % block]).swapaxes(0, 1)


def _block_rows(nobs: int, count: int, block: int, start_count: int, generator: Generator) -> IntArray:
    """Draw row numbers (T, count) in runs of `block` consecutive ones, each of which starts below `start_count`.

    These are the rows that a block bootstrap takes. The last run is cut off at T = `nobs`.
    """
    block_count = -(-nobs // block)  # rounded up
    starts = generator.integers(start_count, size=(block_count, count))
    places_in_block = np.arange(nobs)[:, None] % block
    return starts.repeat(block, axis=0)[:nobs] + places_in_block


def _take_rows(residuals: FloatArray, rows: IntArray) -> FloatArray:
    """Return residuals[rows], as (T, count, n), for row numbers `rows` (T, count).

    The values are those of plain indexing. But each sample lies together in memory, which is how it will be read.
    """
    return residuals.take(rows.T, axis=0).swapaxes(0, 1)
