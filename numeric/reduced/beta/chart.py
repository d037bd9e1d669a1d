"""Coordinates in which to search for the cointegrating vectors β: a "chart".

β is (size, rank). The user's restrictions, the `stated` pattern, are solved as β = `fixed` + θ₁B₁ + θ₂B₂ + …, where the
known matrices B_j are the `basis`. The parameters θ are poor coordinates. Series in levels are nearly collinear, so the
likelihood is a narrow ridge in θ. And where a coefficient that is normalised to 1 is nearly 0, the maximum lies nearly
at infinity. Whether a search succeeds would then depend on the units and the order of the variables.

The likelihood depends on αβ′ alone, which is the same for βQ and αQ⁻ᵀ, with any invertible Q (rank, rank). So the
search drops any normalisation that restricts nothing: β = (1, θ)′ becomes (b₁, b₂)′, for example, and is divided by b₁
at the end. The pattern without its normalisation is called `freed`, and its parameters are the coordinates. `mixing`
marks the cells of Q that can then vary with no change in fit.

A change of β is measured by how far it moves the cointegrating relations in the sample. `levels` is a matrix X such
that X′X holds the moments of the series that β combines. So column k of X·β stands for relation k, and its length s_k
is that relation's "size". A change dβ has the length ‖X·dβ·diag(1/s)‖, in the Frobenius norm.

The argument `pattern` holds any restrictions on the loadings α. The cells outside its `moving` ones are held at their
`fixed` values, mostly zeros, and its `ties` are further linear restrictions, such as that two loadings are equal.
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

        This puts starting values into the chart. First β is replaced by the βQ that has the same standard form as the
        origin (see `_standardised`). Then coordinate j is the inner product of X·(βQ − origin)·diag(1/s) with
        X·B_j·diag(1/s), where B_j is in the basis of `freed`. That is enough, since the latter matrices are
        orthonormal.
        """
        from_origin = _standardised(beta, self.mixing, self.levels) - self.freed.fixed
        moved_relations = self.levels @ from_origin / self.sizes
        axes = self.levels @ self.freed.basis / self.sizes
        return np.tensordot(moved_relations, axes, ((-2, -1), (1, 2)))

    def normalised(self, coordinates: FloatArray) -> FloatArray:
        """Return the β (batch, size, rank) that meet the stated pattern and fit the data as these `coordinates` do.

        This turns the result of a search back into the user's normalisation. First β is replaced by the βQ that meets
        the stated pattern. Then its parameters θ are found by least squares and β is rebuilt from them, so that the
        fixed cells hold exactly.
        """
        beta = self.freed.at(coordinates)
        basis = self.stated.basis.reshape(self.stated.count, -1)  # row j is B_j, flattened
        to_parameters = np.linalg.pinv(basis)  # θ = (β − fixed, flattened) @ to_parameters
        if self.flat:  # some normalisation was dropped, and a Q must restore it
            outside_basis = np.eye(self.stated.fixed.size) - to_parameters @ basis
            beta = self._mixed_to_fit(beta, outside_basis)
        parameters = (beta.reshape(len(beta), -1) - self.stated.fixed.ravel()) @ to_parameters
        return self.stated.at(parameters)

    def _mixed_to_fit(self, beta: FloatArray, outside_basis: FloatArray) -> FloatArray:
        """Return βQ, flattened to (batch, size·rank), with the free cells of Q chosen to meet the stated pattern.

        This restores the user's normalisation after a search. Write Q = Q₀ + Σ_c q_c·E_c, where c runs over the free
        cells, E_c has a single 1 in cell c, and Q₀ is the identity with zeros in the free cells. The pattern is met if
        βQ − fixed lies in the span of the stated basis. With M = `outside_basis`, the projection on the orthogonal
        complement of that span, and with each matrix flattened to a row, this says

            Σ_c q_c·(β·E_c)·M = (fixed − β·Q₀)·M.

        These linear equations are solved for the q_c by least squares.
        """
        count = len(beta)
        unit_cells = np.eye(self.mixing.size)[self.mixing.ravel()].reshape(-1, *self.mixing.shape)  # the E_c
        by_free_cell = (beta[:, None] @ unit_cells).reshape(count, self.flat, -1)  # β·E_c
        from_other_cells = (beta * ~self.mixing.diagonal()).reshape(count, -1)  # β·Q₀

        # Each row of the design is scaled to unit length, so that the pseudo-inverse drops none for being small.
        lengths = np.linalg.norm(by_free_cell @ outside_basis, axis=2, keepdims=True)
        design = zero_nonfinite(by_free_cell @ outside_basis / lengths)
        target = (self.stated.fixed.ravel() - from_other_cells) @ outside_basis
        scaled_cells = target[:, None] @ np.linalg.pinv(design)  # each q_c times its length
        return from_other_cells + (scaled_cells @ (by_free_cell / lengths))[:, 0]


def orthonormal_directions(directions: FloatArray, levels: FloatArray, beta: FloatArray) -> FloatArray:
    """Return another basis of the `directions` (count, size, rank) in which β can move, that is well scaled at `beta`.

    A direction B changes the relations by X·B·diag(1/s), relative to their sizes s at `beta`. The new directions span
    the same space as the old, and make these effects orthonormal. This is Gram–Schmidt, done by QR. It keeps the
    information matrix well conditioned, in the search and in β's standard errors.
    """
    sizes = np.linalg.norm(levels @ beta, axis=0)
    effects = (levels @ directions / sizes).reshape(len(directions), -1)
    whitening = inverse(upper_factor(effects.T)).T  # R⁻ᵀ, where R′R = effects·effects′
    return np.tensordot(whitening, directions, 1)


class _Freedom(NamedTuple):
    """How β can move once its normalisation is dropped."""

    mixing: BoolArray
    """(rank, rank): the free cells of Q."""
    directions: FloatArray
    """(count, size, rank): a basis of the moves."""


def _without_normalisation(stated: BetaPattern, pattern: CoefficientPattern | None) -> _Freedom:
    """Drop from the `stated` pattern of β whatever only normalises it, given the `pattern` of α.

    The result has the cells of Q that are then free, and a basis of the directions in which β can move. There are two
    cases.

    If the restrictions only say that all relations lie in one space, β = Hφ, and α's restrictions survive any Q, then
    all of Q is free. β moves by any vector of that space in any one of its columns.

    Otherwise Q is at most diagonal. Relation k can be rescaled if its column of `fixed` is not zero, none of its
    loadings is fixed at a value other than zero, and no parameter of β or restriction on α ties it to another relation.
    That column of `fixed` then joins the basis as one more direction.
    """
    rank = stated.rank
    # All the columns of the fixed part and of the basis span the space in which the relations lie.
    spanning = np.concatenate([stated.fixed[None], stated.basis]).mT.reshape(-1, len(stated.fixed))
    spanning = spanning[spanning.any(axis=1)]
    spanning = spanning / np.linalg.norm(spanning, axis=1, keepdims=True)
    dimension = np.linalg.matrix_rank(spanning)
    # It takes (d − r)·r parameters to choose freely a subspace of r dimensions within a space of d.
    is_any_subspace = stated.count == (dimension - rank) * rank
    if is_any_subspace and _treats_relations_alike(pattern, rank):
        space = _independent_rows(spanning, dimension)
        # For each vector of the space and each relation k, the matrix with that vector in column k and zeros elsewhere.
        in_each_relation = space[:, None, :, None] * np.eye(rank)[None, :, None, :]
        return _Freedom(np.ones((rank, rank), dtype=bool), in_each_relation.reshape(-1, *stated.fixed.shape))

    can_be_scaled = stated.fixed.any(axis=0) & ~_tied_columns(stated.basis)
    if pattern is not None:
        can_be_scaled &= ~pattern.fixed[:, :rank].any(axis=0)
        if len(pattern.ties):
            can_be_scaled &= ~_tied_columns(pattern.ties)
    # Each scaling is `fixed` with all but one of its columns set to zero.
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
    # The ties' columns span a space of some dimension m. The ties survive every Q only if they say w′α = 0 for each w
    # in that space, which takes rank·m of them.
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

    If all of Q is free, the relations X·βQ are made orthonormal: Q = R⁻¹, with R the triangular QR factor of X·β.
    Otherwise Q is diagonal, and divides each relation that may be rescaled by its size. So two β that differ only in
    the relations' sizes come out alike, and no relation is much larger than another.
    """
    relations = levels @ beta
    if mixing.all():
        return beta @ inverse(upper_factor(zero_nonfinite(relations)))
    sizes = np.linalg.norm(relations, axis=-2, keepdims=True)
    return beta / np.where(mixing.diagonal(), sizes, 1)
