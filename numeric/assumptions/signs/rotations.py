"""Rotations Q that meet the zeros and the signs, drawn a column at a time from the most restricted shock to the least.

The impact matrix is L·Q, for the Cholesky factor L of Σ, so each shock has one column of Q. `rows` holds the zero and
sign restrictions as row vectors that multiply those columns, for each of a batch of reduced forms. A rotation is
*admissible* if it meets them all. A sign *touches* the shocks whose columns it involves.

A column must be orthogonal to the rows of its own zeros and to the columns before it, which leaves it a subspace (as in
Arias, Rubio-Ramírez and Waggoner 2018). Many directions in that subspace are proposed, and one of those that meet the
signs is chosen. The product of the columns' admissible shares is the draw's weight, and with it the columns are jointly
uniform on the admissible set. Where signs leave a column only a narrow cone, the proposals come from inside that cone,
by importance sampling from a normal approximation to it, whose parameters are called *sites* (proposals.py).
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, groupby, permutations, product
from math import factorial, prod
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.random import Generator

from ...batches import BoolArray, FloatArray, IntArray, zero_nonfinite
from .proposals import fitted_sites, proposed, typical_sites
from .rows import ROUNDING, LinearRestrictions, RestrictionRows, unit_rows

_DEPENDENT = 1e-8  # a singular value of unit rows below this means that one zero follows from the others
_NARROW = 0.005  # a cone with a smaller share of the sphere is sampled from inside
_MOST_ORDERS = 24  # of the shocks, that take turns

Order = tuple[int, ...]


class NoRoom(Exception):
    """A shock's zeros and the columns before it leave it no direction."""


class DrawnRotations(NamedTuple):
    """One rotation for each of a batch of reduced forms."""

    Q: FloatArray
    """(batch, n, n). A rotation whose weight is zero doesn't meet the signs."""
    weights: FloatArray
    """(batch,): an unbiased estimate of the share of the rotations with these zeros that meet the signs."""
    log_zero_volumes: FloatArray
    """(batch,): the logarithm of the volume that a shock's zeros span where it was drawn, summed over the shocks."""


class ColumnSigns(NamedTuple):
    """The signs that one column decides, in the d coordinates x of the subspace that is left to it."""

    rows: FloatArray
    """(batch, sign, d)."""
    thresholds: FloatArray
    """(batch, sign): what rows·x must exceed, given the constants and the columns before."""
    cone: FloatArray
    """Those of the `rows` whose signs are on this shock alone and have no constant."""


@dataclass(frozen=True)
class Rotator:
    """Draws admissible rotations for zeros that can be met one shock after another."""

    restrictions: LinearRestrictions
    orders: tuple[Order, ...]
    """The orders in which the shocks are drawn. Where equally restricted shocks allow several, those take turns."""
    sites: Mapping[int, FloatArray] = field(default_factory=dict)
    """For each shock with a narrow cone, where the search for its proposals starts."""
    budget: ClassVar[int] = 200
    """The most reduced forms that a sampler should plan to try for each draw."""

    @staticmethod
    def of(restrictions: LinearRestrictions, zero_counts: Sequence[int]) -> Rotator:
        """Return a rotator that draws the shocks with the most independent zeros, by `zero_counts`, first.

        Among shocks with equally many but different zeros, the order would shape the prior. So each draw takes one of
        their orders at random. If there are too many orders, a fixed random sample of them is used.
        """
        # A tier holds the shocks with equally many zeros, in groups with the very same zeros. An arrangement permutes
        # the groups within each tier, and is then flattened to an order of the shocks.
        tiers = _tiers(restrictions, zero_counts)
        arrangements: Iterable[Sequence[Sequence[Order]]]
        if prod(factorial(len(tier)) for tier in tiers) > _MOST_ORDERS:
            shuffler = random.Random(0)
            arrangements = [[shuffler.sample(tier, len(tier)) for tier in tiers] for _ in range(_MOST_ORDERS)]
        else:
            arrangements = product(*map(permutations, tiers))
        orders = []
        for arranged_tiers in arrangements:
            groups = chain.from_iterable(arranged_tiers)
            orders.append(tuple(chain.from_iterable(groups)))
        return Rotator(restrictions, tuple(orders))

    @property
    def proposals(self) -> int:
        """How many random unit vectors are proposed for one column of Q, of which one that meets the signs is kept.

        The share of them that meet the signs estimates the column's admissible share, and so enters the draw's weight.
        """
        return 8 * max(self.restrictions.n, 4)

    @property
    def working_floats(self) -> int:
        """About how many floats it takes to draw the rotation of one reduced form, which sets the size of a batch."""
        n = self.restrictions.n
        sign_count = len(self.restrictions.stated)
        # The number of responses and other quantities that a restriction can weigh.
        stack_height = self.restrictions.signs[0].shape[1]
        return 3 * self.proposals * (sign_count + 2 * n) + 3 * n * (sign_count + stack_height)

    def tuned(self, rows: RestrictionRows, generator: Generator) -> Rotator:
        """Return this rotator with `sites` for each shock whose cone is narrow in a trial on these reduced forms.

        Later draws then propose those shocks' columns from inside their cones, where uniform proposals would seldom
        land.
        """
        sites: dict[int, FloatArray] = {}
        # The trial fills the dictionary, and at once draws with what it has put there.
        replace(self, sites=sites).draw_in_order(rows, self.orders[0], generator, learnt_sites=sites)
        return replace(self, sites=sites)

    def draw(self, rows: RestrictionRows, generator: Generator) -> DrawnRotations:
        """Return a rotation and its weight for each reduced form, each in one of the `orders` taken at random.

        There are several orders if shocks have equally many but different zeros, since a fixed one would shape the
        prior.
        """
        if len(self.orders) == 1:
            return self.draw_in_order(rows, self.orders[0], generator)
        count, n = rows.root.shape[:2]
        drawn = DrawnRotations(np.empty((count, n, n)), np.empty(count), np.empty(count))
        turns = generator.integers(len(self.orders), size=count)
        for turn in np.unique(turns):
            members = np.flatnonzero(turns == turn)
            drawn_in_turn = self.draw_in_order(rows.take(members), self.orders[turn], generator)
            for whole, part in zip(drawn, drawn_in_turn):
                whole[members] = part
        return drawn

    def admissible(self, rows: RestrictionRows, tries: int, generator: Generator) -> FloatArray:
        """Return the admissible rotations (count, n, n) that so many `tries` find, for a batch of one reduced form.

        The range of a response over them approximates that form's identified set, for robust bands.
        """
        drawn = self.draw(rows.repeated(tries), generator)
        return drawn.Q[drawn.weights > 0]

    def completed(self, rows: RestrictionRows, shock: int, columns: FloatArray, generator: Generator) -> DrawnRotations:
        """Return rotations in which the shock has these `columns` (batch, n), whether or not they meet its signs.

        One use is to complete a column that attains a bound of the identified set. Raises NoRoom if another shock's
        zeros can then not be met.
        """
        order = (shock, *(j for j in self.orders[0] if j != shock))
        return self.draw_in_order(rows, order, generator, first_columns=columns)

    def ignoring_signs(self, rows: RestrictionRows, generator: Generator) -> FloatArray:
        """Return for each reduced form a random rotation that meets the zeros, as (batch, n, n).

        Such rotations show which columns the zeros allow, and which signs are hardest to meet.
        """
        order = self.orders[0]
        unsigned = Rotator(self.restrictions.without_signs(), self.orders)
        Q = unsigned.draw_in_order(rows.without_signs(), order, generator).Q
        unrestricted = [j for j in order if not rows.zeros[j].size]
        if unrestricted:  # their columns are a fixed basis of what the others leave, so rotate it at random
            size = len(unrestricted)
            mixing = np.linalg.qr(generator.standard_normal((len(Q), size, size)))[0]
            Q[:, :, unrestricted] = Q[:, :, unrestricted] @ mixing
        return Q

    def spans(self, rows: RestrictionRows, generator: Generator) -> FloatArray:
        """Return vectors (batch, vector, n, shock) that span all the columns that the zeros allow each shock.

        They are the columns of n + 2 random rotations, so they also reflect what the other shocks' zeros imply. Exact
        bounds and proofs that a set is empty work within that span.
        """
        count, n = rows.root.shape[:2]
        Q = self.ignoring_signs(rows.take(np.arange(count).repeat(n + 2)), generator)
        return Q.reshape(count, n + 2, n, n)

    @np.errstate(all="ignore")
    def draw_in_order(
        self,
        rows: RestrictionRows,
        order: Sequence[int],
        generator: Generator,
        first_columns: FloatArray | None = None,
        learnt_sites: dict[int, FloatArray] | None = None,
    ) -> DrawnRotations:
        """Return a rotation and its weight for each reduced form, with the shocks' columns drawn in this `order`.

        Each shock takes three steps. First, find an orthonormal basis N (n, d) of the vectors that are orthogonal to
        its zeros and to the earlier columns. Then draw a unit vector x in d dimensions such that the column N·x meets
        the signs that touch no later shock. Last, multiply the weight by the estimated share of unit vectors that meet
        those signs.

        Any `first_columns` (batch, n) are taken as the first shock's. If `learnt_sites` is given, each shock whose cone
        turns out to be narrow gets an entry there, with the parameters of a normal approximation to that cone. Raises
        NoRoom if some shock is left no direction.
        """
        touching = self.restrictions.touching
        count, n, _ = rows.root.shape
        Q = np.zeros((count, n, n))
        weights = np.ones(count)
        log_zero_volumes = np.zeros(count)
        unused: FloatArray = np.broadcast_to(np.eye(n), Q.shape)  # a basis of what is orthogonal to the columns so far
        sign_values = rows.constants.copy()  # with the parts of the columns so far
        for place, shock in enumerate(order):
            remaining = list(order[place:])
            if place == 0 and first_columns is not None:
                Q[:, :, shock] = first_columns
            elif not any(rows.zeros[j].size or len(touching[j]) for j in remaining):
                Q[:, :, remaining] = unused  # no restriction depends on these
                break
            else:
                subspace, log_volumes = _subspace_of_zeros(rows.zeros[shock], unused)
                signs = self._column_signs(rows, shock, remaining[1:], subspace, sign_values)
                x, shares = self._draw_column(shock, signs, weights > 0, generator)
                if learnt_sites is not None and _is_narrow(signs, shares, weights):
                    # `learnt_sites` is `self.sites` (see `tuned`), so the second draw comes from inside the cone.
                    learnt_sites[shock] = typical_sites(_unit_cone(signs.cone), weights > 0)
                    x, shares = self._draw_column(shock, signs, weights > 0, generator)
                Q[:, :, shock] = (subspace @ x[..., None])[..., 0]  # N·x
                weights = weights * shares
                log_zero_volumes = log_zero_volumes + log_volumes
            sign_values[:, touching[shock]] += rows.sign_parts(shock, Q)
            unused = _complement(unused, Q[:, :, shock])
        return DrawnRotations(Q, np.nan_to_num(weights), log_zero_volumes)

    def _column_signs(
        self, rows: RestrictionRows, shock: int, later_shocks: list[int], subspace: FloatArray, sign_values: FloatArray
    ) -> ColumnSigns:
        """Return the signs that can be checked once this shock's column is drawn: they touch it, and no later shock.

        `subspace` (batch, n, d) is a basis N of the directions that are left to the column, which is N·x. `sign_values`
        (batch, sign) holds each sign's value so far, v: its constant, plus what the earlier columns add. With s for the
        sign's row for this shock, v + s·N·x > 0 is returned as the row s·N and the threshold −v.
        """
        restrictions = self.restrictions
        touching = restrictions.touching[shock]
        is_decided = np.array([restrictions.stated[k].shocks.isdisjoint(later_shocks) for k in touching], dtype=bool)
        places = touching[is_decided]
        sign_rows = rows.signs[shock][:, is_decided] @ subspace
        thresholds = restrictions.floors[places] - sign_values[:, places]  # the floors are zero, up to rounding
        return ColumnSigns(sign_rows, thresholds, cone=sign_rows[:, restrictions.is_conic[places]])

    def _draw_column(
        self, shock: int, signs: ColumnSigns, is_alive: BoolArray, generator: Generator
    ) -> tuple[FloatArray, FloatArray]:
        """Return a unit vector x (batch, d) that meets the `signs`, and the estimated share of the sphere that does.

        First many unit vectors are proposed: uniformly, or from inside the cone if that is narrow. A proposal that
        breaks a sign gets the weight 0. Any other gets 1 if it was uniform, and otherwise its importance weight. Then
        one proposal is chosen in proportion to the weights. The share is the mean weight, and so is zero if all
        proposals fail.

        `is_alive` (batch,) marks the reduced forms whose earlier columns met their signs. Only their cones are fitted.
        """
        count, sign_count, d = signs.rows.shape
        tries = self.proposals if sign_count and d > 1 else 1
        is_narrow = shock in self.sites and d > 1
        if is_narrow:
            cone = _unit_cone(signs.cone)
            sites = fitted_sites(cone, self.sites[shock], is_alive)
            x, importance_weights = proposed(cone, sites, 2 * tries, generator)
        else:
            x = generator.standard_normal((count, d, tries))
        x /= np.sqrt(np.einsum("bdk,bdk->bk", x, x))[:, None]  # (batch, d, proposal), at unit length

        values = signs.rows @ x
        thresholds = signs.thresholds[..., None]
        meets_signs = (values > thresholds).all(axis=1)
        if is_narrow:
            weights = importance_weights * meets_signs
        else:  # each proposal serves with its negative too
            weights = np.hstack([meets_signs, (values < -thresholds).all(axis=1)])

        chosen, total_weights = choose_by_weight(weights, generator)
        proposal_count = x.shape[2]
        sides = np.where(chosen < proposal_count, 1.0, -1.0)[:, None]  # the later weights are the negatives'
        return sides * x[np.arange(count), :, chosen % proposal_count], total_weights / weights.shape[1]


def choose_by_weight(weights: np.ndarray, generator: Generator) -> tuple[IntArray, FloatArray]:
    """Choose one column in each row of `weights`, with chances in proportion to them. Return those and the row sums.

    The samplers keep one of their proposals in this way, and estimate the admissible share from the sum.
    """
    running_sums = weights.cumsum(axis=1, dtype=float)
    targets = running_sums[:, -1:] * generator.random((len(weights), 1))
    return (running_sums > targets).argmax(axis=1), running_sums[:, -1]


def _tiers(restrictions: LinearRestrictions, zero_counts: Sequence[int]) -> list[list[Order]]:
    """Sort the shocks into tiers with equally many independent zeros, most first, which is the order of drawing.

    A tier is a list of groups, and the shocks of one group have the very same zeros. Their order has no effect on the
    distribution, so within a group the shock with the most signs comes first.
    """

    def zeros_of(shock: int) -> tuple[int, tuple[bytes, ...]]:
        """Return a key that is equal for shocks with the same zeros, and sorts those with the most first."""
        return -zero_counts[shock], restrictions.zeros_key(shock)

    shocks = sorted(range(restrictions.n), key=lambda j: (zeros_of(j), -len(restrictions.touching[j])))
    groups = [tuple(group) for _, group in groupby(shocks, zeros_of)]
    return [list(tier) for _, tier in groupby(groups, lambda group: zero_counts[group[0]])]


def _is_narrow(signs: ColumnSigns, shares: FloatArray, weights: FloatArray) -> bool:
    """Tell whether uniform proposals seldom meet a column's signs, so that it should be sampled inside its cone.

    `shares` are the admissible shares of its proposals. They are averaged by the `weights` of the earlier columns,
    which may all be zero: hence the 1e-300. The cone of a single sign is half of the sphere, and is never narrow.
    """
    return signs.cone.shape[1] > 1 and bool(np.average(shares, weights=weights + 1e-300) < _NARROW)


def _unit_cone(cone: FloatArray) -> FloatArray:
    """Return a cone's rows (batch, row, d) at unit length, with zeros for those that vanish in the subspace.

    The normal approximation to the cone is fitted to these rows.
    """
    return unit_rows(cone) * (np.abs(cone).max(axis=2, keepdims=True) > ROUNDING)


def _subspace_of_zeros(zeros: FloatArray, basis: FloatArray) -> tuple[FloatArray, FloatArray | float]:
    """Return the part of the span of `basis` (batch, n, m) that is orthogonal to the `zeros` (batch, zero, n).

    In the coordinates of `basis` the zeros are the rows of M = zeros·basis, so that part is the null space of M, which
    a singular value decomposition gives. The first result is an orthonormal basis (batch, n, d) of it. The second is
    the logarithm of the volume that the rows of M span, which is √det(MM′) for independent zeros. Importance weights
    need that. Raises NoRoom if no direction is left.
    """
    if not zeros.size:
        return basis, 0.0
    _, singular_values, right = np.linalg.svd(zero_nonfinite(unit_rows(zeros) @ basis))
    rank = int((singular_values > _DEPENDENT).sum(axis=1).max())
    if rank >= basis.shape[2]:
        raise NoRoom
    # The volume is the product of the singular values, times the lengths that `unit_rows` took out of the zeros.
    log_unit_volumes = np.log(singular_values[:, :rank]).sum(axis=1)
    log_lengths = np.log(np.linalg.norm(zeros, axis=2)).sum(axis=1)
    return basis @ right[:, rank:].mT, log_unit_volumes + log_lengths


def _complement(basis: FloatArray, column: FloatArray) -> FloatArray:
    """Take the direction of `column` out of an orthonormal `basis`, and return a basis (batch, n, m − 1) of the rest.

    `basis` is (batch, n, m), and `column` (batch, n) is a unit vector in its span. Let c hold the column's m
    coordinates in the basis, let e₁ = (1, 0, …, 0), and let v = c ± e₁, with the sign of c₁. Then v′v = 2·|v₁|, so
    Householder's reflection is H = I − vv′/|v₁|, and it maps e₁ to ∓c. The first column of basis·H is therefore
    ∓`column`, and its other columns are the result. The next column of Q is drawn within their span.
    """
    v = (column[:, None] @ basis)[:, 0]  # c
    v[:, 0] += np.where(v[:, 0] < 0, -1, 1)
    return basis[..., 1:] - (basis @ v[..., None]) * (v[:, None, 1:] / np.abs(v[:, None, :1]))  # basis·H, less column 1
