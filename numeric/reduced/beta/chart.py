"""Coordinates in which to search for the cointegrating vectors β: a "chart".

The parameters of β's stated pattern are poor coordinates. Series in levels are nearly collinear, so the likelihood is a
narrow ridge in them. And where a coefficient that is normalised to 1 is nearly 0, the maximum lies nearly at infinity.
Whether a search succeeds would then depend on the units and the order of the variables.

The likelihood depends on αβ′ alone, which is the same for βQ and αQ⁻ᵀ, with any invertible Q (rank, rank). So the
search drops any normalisation that restricts nothing, and measures a change of β by how far it moves the relations β′y
in the sample. The result is normalised last. β is (size, rank), and `levels` is a root of the moments of the series
that it combines, so that the columns of `levels @ beta` have the relations' sizes and correlations.

The `stated` pattern is β's restrictions as the user wrote them: β is a matrix `fixed` plus a combination of `basis`
matrices. The `freed` pattern drops the normalisation, and its parameters are the coordinates. `mixing` marks the cells
of Q that can then vary with no change in fit. A relation's "size" is the length of its column of `levels @ beta`. α's
`pattern` has zeros outside its `moving` cells, unless they are `fixed` at other values, and its `ties` are further
linear restrictions among the loadings.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...batches import BoolArray, FloatArray, inverse, zero_nonfinite
from ..johansen import BetaPattern
from ..least_squares import upper_factor
from ..zeros import CoefficientPattern

# Patterns are solved in floating point, so what should be zero in them may be as large as these.
_RANK_TOLERANCE = 1e-10
_NEGLIGIBLE_SHARE = 1e-12  # of the largest weight


@dataclass(frozen=True)
class BetaChart:
    """Well-scaled coordinates for the β of a stated pattern, and the maps to and from them."""

    stated: BetaPattern
    """The pattern as the user wrote it, with its normalisation."""
    freed: BetaPattern
    """The pattern without it. Its parameters are the coordinates, orthonormal in the size of the relations."""
    mixing: BoolArray
    """(rank, rank): the cells of Q that are free, if βQ is to meet the restrictions as well as β does."""
    levels: FloatArray
    """A root of the moments of the levels."""
    sizes: FloatArray
    """(rank,): the sizes of the relations at the chart's origin."""

    @staticmethod
    def around(
        origin: FloatArray, stated: BetaPattern, pattern: CoefficientPattern | None, levels: FloatArray
    ) -> BetaChart:
        """Return coordinates for a search, with their zero at `origin`, a β that meets the `stated` pattern.

        `pattern` holds any restrictions on α, which decide how much of β's normalisation can be dropped.
        """
        mixing, directions = _without_normalisation(stated, pattern)
        origin = _standardised(origin, mixing, levels)
        return BetaChart(
            stated=stated,
            freed=BetaPattern(origin, orthonormal_directions(directions, levels, origin)),
            mixing=mixing,
            levels=levels,
            sizes=np.linalg.norm(levels @ origin, axis=0),
        )

    @property
    def flat(self) -> int:
        """In how many of the chart's directions the likelihood is constant: one for each free cell of Q.

        The search must be told, since its information matrix is singular in those directions.
        """
        return int(self.mixing.sum())

    def coordinates(self, beta: FloatArray) -> FloatArray:
        """Return the coordinates (..., coordinate) of any β (..., size, rank) that meet the restrictions.

        This puts starting values into the chart. Each β is first scaled, or mixed, to the standard form that the origin
        has. The axes are orthonormal, so the coordinates are then inner products with them.
        """
        from_origin = _standardised(beta, self.mixing, self.levels) - self.freed.fixed
        moved_relations = self.levels @ from_origin / self.sizes
        axes = self.levels @ self.freed.basis / self.sizes
        return np.tensordot(moved_relations, axes, ((-2, -1), (1, 2)))

    def normalised(self, coordinates: FloatArray) -> FloatArray:
        """Return the β (batch, size, rank) that meet the stated pattern and fit the data as these `coordinates` do.

        This turns the result of a search back into the user's normalisation.
        """
        beta = self.freed.at(coordinates)
        basis = self.stated.basis.reshape(self.stated.count, -1)
        to_parameters = np.linalg.pinv(basis)
        if self.flat:  # some normalisation was dropped, and a Q must restore it
            outside_basis = np.eye(self.stated.fixed.size) - to_parameters @ basis
            beta = self._mixed_to_fit(beta, outside_basis)
        parameters = (beta.reshape(len(beta), -1) - self.stated.fixed.ravel()) @ to_parameters
        return self.stated.at(parameters)

    def _mixed_to_fit(self, beta: FloatArray, outside_basis: FloatArray) -> FloatArray:
        """Return βQ, flattened to (batch, size·rank), with the free cells of Q chosen to meet the stated pattern.

        This restores the user's normalisation after a search. The pattern is met if βQ − fixed has no part outside the
        span of the stated basis, and `outside_basis` projects on that part. βQ is linear in the free cells, so they
        follow by least squares. The other cells are those of the identity.
        """
        count = len(beta)
        unit_cells = np.eye(self.mixing.size)[self.mixing.ravel()].reshape(-1, *self.mixing.shape)
        by_free_cell = (beta[:, None] @ unit_cells).reshape(count, self.flat, -1)
        from_other_cells = (beta * ~self.mixing.diagonal()).reshape(count, -1)

        lengths = np.linalg.norm(by_free_cell @ outside_basis, axis=2, keepdims=True)
        design = zero_nonfinite(by_free_cell @ outside_basis / lengths)
        target = (self.stated.fixed.ravel() - from_other_cells) @ outside_basis
        scaled_cells = target[:, None] @ np.linalg.pinv(design)
        return from_other_cells + (scaled_cells @ (by_free_cell / lengths))[:, 0]


def orthonormal_directions(directions: FloatArray, levels: FloatArray, beta: FloatArray) -> FloatArray:
    """Return another basis of the `directions` (count, size, rank) in which β can move, that is well scaled at `beta`.

    The effects of the new directions on the relations, each divided by that relation's size, are orthonormal. That
    keeps the information matrix well conditioned, in the search and in β's standard errors.
    """
    sizes = np.linalg.norm(levels @ beta, axis=0)
    effects = (levels @ directions / sizes).reshape(len(directions), -1)
    whitening = inverse(upper_factor(effects.T)).T
    return np.tensordot(whitening, directions, 1)


class _Freedom(NamedTuple):
    """How β can move once its normalisation is dropped."""

    mixing: BoolArray
    """(rank, rank): the free cells of Q."""
    directions: FloatArray
    """(count, size, rank): a basis of the moves."""


def _without_normalisation(stated: BetaPattern, pattern: CoefficientPattern | None) -> _Freedom:
    """Drop from the `stated` pattern of β whatever only normalises it, given the `pattern` of α.

    The result has the cells of Q that are then free, and a basis of the directions in which β can move. If the patterns
    say no more than that all relations lie in one space, the relations may be mixed by any Q. Otherwise a relation may
    at most be rescaled, where no restriction fixes its loadings or ties it to another relation.
    """
    rank = stated.rank
    # All the columns of the fixed part and of the basis span the space in which the relations lie.
    spanning = np.concatenate([stated.fixed[None], stated.basis]).mT.reshape(-1, len(stated.fixed))
    spanning = spanning[spanning.any(axis=1)]
    spanning = spanning / np.linalg.norm(spanning, axis=1, keepdims=True)
    dimension = np.linalg.matrix_rank(spanning)
    # So many parameters let the relations span any subspace of that space that has `rank` dimensions.
    is_any_subspace = stated.count == (dimension - rank) * rank
    if is_any_subspace and _treats_relations_alike(pattern, rank):
        space = _independent_rows(spanning, dimension)
        in_each_relation = space[:, None, :, None] * np.eye(rank)[None, :, None, :]
        return _Freedom(np.ones((rank, rank), dtype=bool), in_each_relation.reshape(-1, *stated.fixed.shape))

    can_be_scaled = stated.fixed.any(axis=0) & ~_tied_columns(stated.basis)
    if pattern is not None:
        can_be_scaled &= ~pattern.fixed[:, :rank].any(axis=0)
        if len(pattern.ties):
            can_be_scaled &= ~_tied_columns(pattern.ties)
    scalings = stated.fixed * np.eye(rank)[can_be_scaled][:, None]
    directions = np.concatenate([stated.basis, scalings])
    if np.linalg.matrix_rank(directions.reshape(len(directions), -1)) < len(directions):  # a scale was free already
        return _Freedom(np.zeros((rank, rank), dtype=bool), stated.basis)
    return _Freedom(np.diag(can_be_scaled), directions)


def _independent_rows(rows: FloatArray, count: int) -> FloatArray:
    """Choose `count` of the `rows` that span them all, by QR with pivoting, as a basis of the relations' space.

    An orthonormal basis would not do, since it would mix series of very different sizes.
    """
    from scipy.linalg import qr

    _, pivots = qr(rows.T, mode="r", pivoting=True)
    return rows[pivots[:count]]


def _treats_relations_alike(pattern: CoefficientPattern | None, rank: int) -> bool:
    """Tell whether αQ meets the `pattern` for every Q whenever α does, as it does under weak exogeneity.

    That needs all columns of α to have the same zeros and the same ties, and no fixed values but zero. Only then can
    the search mix the relations freely.
    """
    if pattern is None:
        return True
    moving = pattern.moving[:, :rank]
    has_same_zeros = (moving == moving[:, :1]).all()
    if pattern.fixed[:, :rank].any() or not has_same_zeros:
        return False
    if not len(pattern.ties):
        return True
    ties_by_column = pattern.ties.mT.reshape(-1, len(moving))
    return bool(len(pattern.ties) == rank * np.linalg.matrix_rank(ties_by_column, tol=_RANK_TOLERANCE))


def _tied_columns(matrices: FloatArray) -> BoolArray:
    """Tell for each column whether one of the `matrices` (count, row, column) is non-zero both in it and in another.

    Each matrix is a parameter of β or a restriction on α, with a column for each relation. One that bears on several
    relations ties their scales together, so that none of them can be rescaled alone.
    """
    is_nonzero = np.abs(matrices) > _NEGLIGIBLE_SHARE * np.abs(matrices).max(initial=0)
    touched_columns = is_nonzero.any(axis=1)
    touches_several = touched_columns.sum(axis=1) > 1
    return np.asarray(touched_columns[touches_several].any(axis=0))


def _standardised(beta: FloatArray, mixing: BoolArray, levels: FloatArray) -> FloatArray:
    """Return βQ, with the free cells of Q, which are `mixing`, chosen to put the relations in a standard form.

    Each relation that may be rescaled gets unit size. If they may be mixed freely, they are also made uncorrelated. So
    β that differ only in the relations' scales come out alike, and no relation is much larger than another.
    """
    relations = levels @ beta
    if mixing.all():
        return beta @ inverse(upper_factor(zero_nonfinite(relations)))
    sizes = np.linalg.norm(relations, axis=-2, keepdims=True)
    return beta / np.where(mixing.diagonal(), sizes, 1)
