"""Rotations that meet the zeros and the signs, a column at a time from the most restricted shock to the least.

Each column is one of many proposals in the subspace that is left. The product of their admissible shares weighs
the draw, which makes the columns uniform together.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, groupby, permutations, product
from math import factorial, prod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.random import Generator

from ...batches import BoolArray, FloatArray, tamed
from .proposals import fitted_sites, proposed, typical_sites
from .rows import ROUNDING, Linear, Rows, unit_rows

_DEPENDENT = 1e-8  # a singular value of unit rows
_NARROW = 0.005  # a cone with a smaller share of the sphere is sampled from inside
_MOST_ORDERS = 24


class NoRoom(Exception):
    """A shock's zeros leave it no direction."""


class Drawn(NamedTuple):
    Q: FloatArray
    weights: FloatArray
    """Unbiased for the share of the rotations with these zeros that meet the signs."""
    crowding: FloatArray
    """The logarithm of the volume that each shock's zeros span where it was drawn, summed."""


@dataclass(frozen=True)
class Rotator:
    linear: Linear
    orders: tuple[tuple[int, ...], ...]
    """Where the order of equally restricted shocks matters, they take turns, so that it doesn't."""
    sites: Mapping[int, FloatArray] = field(default_factory=dict)
    """For each shock with a narrow cone, where the search for its proposals starts."""
    budget: ClassVar[int] = 200
    """The most reduced forms that a sampler should plan to try for each draw."""

    @staticmethod
    def of(linear: Linear, counts: Sequence[int]) -> Rotator:
        """From the number of independent zeros on each shock."""

        def zeros(j: int) -> tuple[int, bytes, bytes]:
            return -counts[j], linear.zeros[j].tobytes(), linear.unrelated[j].tobytes()

        shocks = sorted(range(linear.n), key=lambda j: (zeros(j), -len(linear.touching[j])))
        alike = [tuple(own) for _, own in groupby(shocks, zeros)]
        tiers = [list(own) for _, own in groupby(alike, lambda group: counts[group[0]])]
        if prod(factorial(len(tier)) for tier in tiers) > _MOST_ORDERS:
            shuffle = random.Random(0).sample
            every: Iterable[Any] = ([shuffle(tier, len(tier)) for tier in tiers] for _ in range(_MOST_ORDERS))
        else:
            every = product(*map(permutations, tiers))
        return Rotator(linear, tuple(tuple(chain(*chain(*choice))) for choice in every))

    @property
    def proposals(self) -> int:
        return 8 * max(self.linear.n, 4)

    @property
    def working_floats(self) -> int:
        n, m = self.linear.n, len(self.linear.stated)
        return 3 * self.proposals * (m + 2 * n) + 3 * n * (m + self.linear.signs[0].shape[1])

    def ignoring_signs(self, rows: Rows, generator: Generator) -> FloatArray:
        """For each reduced form, a random rotation that meets the zeros."""
        unsigned, order = Rotator(self.linear.without_signs(), self.orders), self.orders[0]
        unsigned_rows = Rows(rows.root, rows.zeros, [signs[:, :0] for signs in rows.signs], rows.constants[:, :0])
        Q = unsigned.in_order(unsigned_rows, order, generator).Q
        if last := [j for j in order if not rows.zeros[j].size]:  # those were left as they fell
            Q[:, :, last] = Q[:, :, last] @ np.linalg.qr(generator.standard_normal((len(Q), len(last), len(last))))[0]
        return Q

    def spans(self, rows: Rows, generator: Generator) -> FloatArray:
        """(batch, vector, n, shock): for each shock, vectors that span all the columns that the zeros allow it."""
        count, n = rows.root.shape[:2]
        Q = self.ignoring_signs(rows.take(np.arange(count).repeat(n + 2)), generator)
        return Q.reshape(count, n + 2, n, n)

    def tuned(self, rows: Rows, generator: Generator) -> Rotator:
        """For reduced forms like these."""
        sites: dict[int, FloatArray] = {}
        replace(self, sites=sites).in_order(rows, self.orders[0], generator, learnt=sites)
        return replace(self, sites=sites)

    def draw(self, rows: Rows, generator: Generator) -> Drawn:
        if not self.orders[1:]:
            return self.in_order(rows, self.orders[0], generator)
        count, n = rows.root.shape[:2]
        found, turns = (
            Drawn(np.empty((count, n, n)), *np.empty((2, count))),
            generator.integers(len(self.orders), size=count),
        )
        for turn in np.unique(turns):
            members = np.flatnonzero(turns == turn)
            for whole, part in zip(found, self.in_order(rows.take(members), self.orders[turn], generator)):
                whole[members] = part
        return found

    def admissible(self, rows: Rows, tries: int, generator: Generator) -> FloatArray:
        """The admissible rotations that so many tries find, for a batch of one reduced form."""
        Q, weights, _ = self.draw(rows.repeated(tries), generator)
        return Q[weights > 0]

    def completed(self, rows: Rows, shock: int, columns: FloatArray, generator: Generator) -> Drawn:
        """With these as that shock's, whatever its own signs. Raises NoRoom."""
        order = (shock, *(j for j in self.orders[0] if j != shock))
        return self.in_order(rows, order, generator, first=columns)

    @np.errstate(all="ignore")
    def in_order(
        self,
        rows: Rows,
        order: Sequence[int],
        generator: Generator,
        first: FloatArray | None = None,
        learnt: dict[int, FloatArray] | None = None,
    ) -> Drawn:
        linear, (count, n, _) = self.linear, rows.root.shape
        Q, weights, crowding = np.zeros((count, n, n)), np.ones(count), np.zeros(count)
        basis: FloatArray = np.broadcast_to(np.eye(n), Q.shape)
        values = rows.constants.copy()
        for place, j in enumerate(order):
            later = list(order[place:])
            if not any(rows.zeros[k].size or len(linear.touching[k]) for k in later) and (place or first is None):
                Q[:, :, later] = basis  # nothing depends on these
                break
            if first is not None and not place:
                Q[:, :, j] = first
            else:
                free, volume = _free_directions(rows.zeros[j], basis)
                ending = np.array(
                    [linear.stated[k].shocks.isdisjoint(later[1:]) for k in linear.touching[j]], dtype=bool
                )
                signs, places = rows.signs[j][:, ending] @ free, linear.touching[j][ending]
                cone, lowest = signs[:, linear.is_conic[places]], linear.floors[places] - values[:, places]
                x, share = self._column(j, signs, lowest, cone, weights > 0, generator)
                if learnt is not None and cone.shape[1] > 1 and np.average(share, weights=weights + 1e-300) < _NARROW:
                    learnt[j] = typical_sites(_unit(cone), weights > 0)
                    x, share = self._column(j, signs, lowest, cone, weights > 0, generator)
                Q[:, :, j], weights, crowding = (free @ x[..., None])[..., 0], weights * share, crowding + volume
            values[:, linear.touching[j]] += (rows.signs[j] @ Q[:, :, j, None])[..., 0]
            basis = _complement(basis, Q[:, :, j])
        return Drawn(Q, np.nan_to_num(weights), crowding)

    def _column(
        self,
        shock: int,
        signs: FloatArray,
        lowest: FloatArray,
        cone: FloatArray,
        is_alive: BoolArray,
        generator: Generator,
    ) -> tuple[FloatArray, FloatArray]:
        """A unit vector x with signs·x above `lowest` for each member of the batch, and the share of those.

        A member is alive if its earlier columns meet their signs. No effort is spent on the others.
        """
        count, m, d = signs.shape
        tries = self.proposals if m and d > 1 else 1
        if is_narrow := shock in self.sites and d > 1:
            cone = _unit(cone)
            sites = fitted_sites(cone, self.sites[shock], is_alive)
            x, weights = proposed(cone, sites, 2 * tries, generator)
        else:
            x = generator.standard_normal((count, d, tries))
        x /= np.sqrt(np.einsum("bdk,bdk->bk", x, x))[:, None]
        values = signs @ x
        if is_narrow:
            weights = weights * (values > lowest[..., None]).all(axis=1)
        else:  # each serves with its negative too
            weights = np.hstack([(values > lowest[..., None]).all(axis=1), (values < -lowest[..., None]).all(axis=1)])
        totals = weights.cumsum(axis=1, dtype=float)
        chosen = (totals > totals[:, -1:] * generator.random((count, 1))).argmax(axis=1)
        sides = np.where(chosen < x.shape[2], 1.0, -1.0)[:, None]
        return sides * x[np.arange(count), :, chosen % x.shape[2]], totals[:, -1] / weights.shape[1]


def _unit(cone: FloatArray) -> FloatArray:
    """Without the rows that the zeros have taken up."""
    return unit_rows(cone) * (np.abs(cone).max(axis=2, keepdims=True) > ROUNDING)


def _free_directions(zeros: FloatArray, basis: FloatArray) -> tuple[FloatArray, FloatArray | float]:
    if not zeros.size:
        return basis, 0.0
    _, values, right = np.linalg.svd(tamed(unit_rows(zeros) @ basis))
    if (rank := int((values > _DEPENDENT).sum(axis=1).max())) >= basis.shape[2]:
        raise NoRoom
    return basis @ right[:, rank:].mT, np.log(values[:, :rank]).sum(axis=1) + np.log(np.linalg.norm(zeros, axis=2)).sum(
        axis=1
    )


def _complement(basis: FloatArray, column: FloatArray) -> FloatArray:
    """The part of its span that is orthogonal to the column, by a Householder reflection."""
    v = (column[:, None] @ basis)[:, 0]
    v[:, 0] += np.where(v[:, 0] < 0, -1, 1)
    return basis[..., 1:] - (basis @ v[..., None]) * (v[:, None, 1:] / np.abs(v[:, None, :1]))
