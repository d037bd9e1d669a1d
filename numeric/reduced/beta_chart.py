"""Coordinates in which to search for the cointegrating vectors β.

The pattern's own parameters are poor coordinates. Series in levels are nearly collinear, so the likelihood is a narrow
ridge in them. And where a coefficient that is normalised to 1 is nearly 0, the maximum lies nearly at infinity. Whether
a search succeeds would then depend on the units and the order of the variables.

The likelihood depends on αβ′ alone. So the search drops any normalisation that restricts
nothing, and measures a change of β by how far it moves the relations β′y in the sample. The result is normalised last.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..batches import BoolArray, FloatArray, inverse, tamed
from .johansen import BetaPattern
from .zeros import CoefficientPattern


@dataclass(frozen=True)
class BetaChart:
    stated: BetaPattern
    freed: BetaPattern
    """β in the chart's coordinates, which are orthonormal in the size of the relations."""
    mixing: BoolArray
    """(rank, rank): the cells of Q that are free where βQ, with α changed to match, is as admissible as β."""
    levels: FloatArray
    """A root of the moments of the levels, so that `levels @ beta` has the relations' sizes and correlations."""
    sizes: FloatArray
    """Of the relations at the chart's origin."""

    @staticmethod
    def around(
        origin: FloatArray, stated: BetaPattern, pattern: CoefficientPattern | None, levels: FloatArray
    ) -> BetaChart:
        """The chart whose zero is `origin`, a β that meets the `stated` pattern. `pattern` holds that of α."""
        mixing, directions = _without_normalisation(stated, pattern)
        origin = _standardised(origin, mixing, levels)
        sizes = np.linalg.norm(levels @ origin, axis=0)
        freed = BetaPattern(origin, orthonormal_directions(directions, levels, origin))
        return BetaChart(stated, freed, mixing, levels, sizes)

    @property
    def flat(self) -> int:
        """In how many of its directions the likelihood is constant."""
        return int(self.mixing.sum())

    def coordinates(self, beta: FloatArray) -> FloatArray:
        """(..., coordinate), for any β (..., size, rank) that meet the stated pattern."""
        gaps = self.levels @ (_standardised(beta, self.mixing, self.levels) - self.freed.fixed) / self.sizes
        axes = self.levels @ self.freed.basis / self.sizes
        return np.tensordot(gaps, axes, ((-2, -1), (1, 2)))

    def normalised(self, coordinates: FloatArray) -> FloatArray:
        """(batch, size, rank): the β that meets the stated pattern and fits as these coordinates do."""
        beta = self.freed.at(coordinates)
        basis = self.stated.basis.reshape(self.stated.count, -1)
        to_parameters = np.linalg.pinv(basis)
        fixed = self.stated.fixed.ravel()
        if self.flat:
            # Choose the free cells of Q so that βQ − fixed has no part outside the span of the basis.
            outside = np.eye(len(fixed)) - to_parameters @ basis
            steps = np.eye(self.mixing.size)[self.mixing.ravel()].reshape(-1, *self.mixing.shape)
            moves = (beta[:, None] @ steps).reshape(len(beta), self.flat, -1)
            held = (beta * ~self.mixing.diagonal()).reshape(len(beta), -1)
            lengths = np.linalg.norm(moves @ outside, axis=2, keepdims=True)
            weights = ((fixed - held) @ outside)[:, None] @ np.linalg.pinv(tamed(moves @ outside / lengths))
            beta = held + (weights @ (moves / lengths))[:, 0]
        return self.stated.at((beta.reshape(len(beta), -1) - fixed) @ to_parameters)


def orthonormal_directions(directions: FloatArray, levels: FloatArray, beta: FloatArray) -> FloatArray:
    """A basis of the `directions` whose effects on the relations, each over its size at β, are orthonormal."""
    sizes = np.linalg.norm(levels @ beta, axis=0)
    effects = (levels @ directions / sizes).reshape(len(directions), -1)
    whitening = inverse(np.asarray(np.linalg.qr(effects.T, mode="r"))).T
    return np.tensordot(whitening, directions, 1)


def _without_normalisation(stated: BetaPattern, pattern: CoefficientPattern | None) -> tuple[BoolArray, FloatArray]:
    """The free cells of Q, and the directions (count, size, rank) in which an unnormalised β can move."""
    rank = stated.rank
    # These span the space in which all the relations lie.
    columns = np.concatenate([stated.fixed[None], stated.basis]).mT.reshape(-1, len(stated.fixed))
    columns = columns[columns.any(axis=1)]
    columns = columns / np.linalg.norm(columns, axis=1, keepdims=True)
    dimension = np.linalg.matrix_rank(columns)
    if stated.count == (dimension - rank) * rank and _treats_relations_alike(pattern, rank):
        space = _independent(columns, dimension)
        directions = space[:, None, :, None] * np.eye(rank)[None, :, None, :]
        return np.ones((rank, rank), dtype=bool), directions.reshape(-1, *stated.fixed.shape)

    can_be_scaled = stated.fixed.any(axis=0) & ~_tied_columns(stated.basis)
    if pattern is not None:
        can_be_scaled &= ~pattern.fixed[:, :rank].any(axis=0)
        can_be_scaled &= ~_tied_columns(pattern.ties) if len(pattern.ties) else True
    scalings = stated.fixed * np.eye(rank)[can_be_scaled][:, None]
    directions = np.concatenate([stated.basis, scalings])
    if np.linalg.matrix_rank(directions.reshape(len(directions), -1)) < len(directions):  # the scale was free already
        return np.zeros((rank, rank), dtype=bool), stated.basis
    return np.diag(can_be_scaled), directions


def _independent(rows: FloatArray, count: int) -> FloatArray:
    """So many of these rows that span them all. Unlike a rotated basis, they don't mix series of different sizes."""
    from scipy.linalg import qr

    return rows[qr(rows.T, mode="r", pivoting=True)[1][:count]]


def _treats_relations_alike(pattern: CoefficientPattern | None, rank: int) -> bool:
    """Whether any mixture of admissible columns of α is admissible, as under weak exogeneity."""
    if pattern is None:
        return True
    moving = pattern.moving[:, :rank]
    if pattern.fixed[:, :rank].any() or not (moving == moving[:, :1]).all():
        return False
    if not len(pattern.ties):
        return True
    tied_rows = pattern.ties.mT.reshape(-1, len(moving))
    return bool(len(pattern.ties) == rank * np.linalg.matrix_rank(tied_rows, tol=1e-10))


def _tied_columns(directions: FloatArray) -> BoolArray:
    """The columns that one of these matrices (count, size, rank) joins to another column."""
    touched = (np.abs(directions) > 1e-12 * np.abs(directions).max(initial=0)).any(axis=1)
    return np.asarray(touched[touched.sum(axis=1) > 1].any(axis=0))


def _standardised(beta: FloatArray, mixing: BoolArray, levels: FloatArray) -> FloatArray:
    """βQ with relations of unit size; and with uncorrelated ones, if they may be mixed freely."""
    relations = levels @ beta
    if mixing.all():
        return beta @ inverse(np.asarray(np.linalg.qr(tamed(relations), mode="r")))
    return beta / np.where(mixing.diagonal(), np.linalg.norm(relations, axis=-2, keepdims=True), 1)
