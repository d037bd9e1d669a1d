"""Rotations for zeros that can't be met one shock after another.

With one zero on each of four shocks in four variables, three columns chosen in turn leave the last no freedom to meet
its zero. Yet such rotations exist, and form a surface of two dimensions. Here a uniform rotation is moved to that
surface by Gauss-Newton steps of least length, and is kept if it meets the signs. That defines the prior. It favours
no shock and doesn't depend on the units of the data, but it is not exactly uniform on the surface.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...batches import BoolArray, FloatArray, solve, tamed
from .rotations import Drawn, Rotator
from .rows import Rows, unit_rows
from .turning import turned

_STEPS = 25
_LONGEST_STEP = 0.7  # radians
_MET = 1e-12  # the value of a unit row that counts as zero


@dataclass(frozen=True)
class EntangledRotator(Rotator):
    budget = 40  # as a reduced form costs far more here

    @property
    def proposals(self) -> int:
        return 12

    @property
    def working_floats(self) -> int:
        n = self.linear.n
        zeros = sum(len(rows) for rows in self.linear.zeros) + int(self.linear.unrelated.sum())
        return self.proposals * (3 * n * n * (zeros + 2) + 2 * n * len(self.linear.stated))

    def tuned(self, rows: Rows, generator: Generator) -> Rotator:
        return self

    @np.errstate(all="ignore")
    def draw(self, rows: Rows, generator: Generator) -> Drawn:
        count, n = rows.root.shape[:2]
        repeated = rows.take(np.arange(count).repeat(self.proposals))
        Q, meets_zeros = _moved_to_the_zeros(repeated, generator)
        shares = meets_zeros * self._turn_round(repeated, Q, generator)
        totals = shares.reshape(count, self.proposals).cumsum(axis=1)
        chosen = (totals > totals[:, -1:] * generator.random((count, 1))).argmax(axis=1)
        chosen_Q = Q.reshape(count, self.proposals, n, n)[np.arange(count), chosen]
        return Drawn(chosen_Q, totals[:, -1] / self.proposals, np.zeros(count))

    @np.errstate(all="ignore")
    def admissible(self, rows: Rows, tries: int, generator: Generator) -> FloatArray:
        repeated = rows.repeated(tries)
        Q, meets_zeros = _moved_to_the_zeros(repeated, generator)
        meets_signs = self._turn_round(repeated, Q, generator) > 0
        return Q[meets_zeros & meets_signs]

    @np.errstate(all="ignore")
    def ignoring_signs(self, rows: Rows, generator: Generator) -> FloatArray:
        """Only for those of the reduced forms in which one is found."""
        Q, meets_zeros = _moved_to_the_zeros(rows, generator)
        return Q[meets_zeros]

    def spans(self, rows: Rows, generator: Generator) -> FloatArray:
        """All that each shock's own zeros leave. A few rotations could miss a part of what the other shocks allow."""
        eye = np.eye(self.linear.n)
        projectors = []
        for zeros in rows.zeros:
            units = tamed(unit_rows(zeros))
            projectors.append(eye - np.linalg.pinv(units, 1e-8) @ units)
        return np.stack(projectors, axis=-1)

    def _turn_round(self, rows: Rows, Q: FloatArray, generator: Generator) -> FloatArray:
        """Give each column of Q a direction that meets its signs, and return the share of directions that do."""
        linear, shares = self.linear, np.ones(len(Q))
        values = rows.constants.copy()
        for j, places in enumerate(linear.touching):
            parts = (rows.signs[j] @ Q[:, :, j, None])[..., 0]
            is_complete = np.array([max(linear.stated[k].shocks) == j for k in places], dtype=bool)
            margins = (values[:, places] - linear.floors[places])[:, is_complete]
            as_it_is = (margins + parts[:, is_complete] > 0).all(axis=1)
            reversed_ = (margins - parts[:, is_complete] > 0).all(axis=1)
            is_reversed = reversed_ & (~as_it_is | (generator.random(len(Q)) < 0.5))
            sides = np.where(is_reversed, -1.0, 1.0)[:, None]
            Q[:, :, j] *= sides
            values[:, places] += sides * parts
            shares *= (as_it_is.astype(float) + reversed_) / 2
        return shares


def _moved_to_the_zeros(rows: Rows, generator: Generator) -> tuple[FloatArray, BoolArray]:
    """A rotation for each reduced form, and whether it came to meet the zeros.

    A zero c·q_j = 0 changes by (c·Q·W)_j in Q(I + W). With those slopes J and the values r, the step is −J′(JJ′)⁻¹r.
    """
    count, n = rows.root.shape[:2]
    zeros = tamed(unit_rows(np.concatenate(rows.zeros, axis=1)))
    owners = np.eye(n)[np.repeat(range(n), [part.shape[1] for part in rows.zeros])]  # (zero, shock)
    below, above = np.tril_indices(n, -1)
    Q = np.linalg.qr(generator.standard_normal((count, n, n)))[0]
    moving = np.arange(count)
    for _ in range(_STEPS):
        turned_rows = zeros[moving] @ Q[moving]
        values = (turned_rows * owners).sum(axis=2)
        is_off = ~(np.abs(values) < _MET).all(axis=1)
        moving, turned_rows, values = moving[is_off], turned_rows[is_off], values[is_off]
        if not len(moving):
            break
        slopes = turned_rows[..., below] * owners[:, above] - turned_rows[..., above] * owners[:, below]
        gram = slopes @ slopes.mT + 1e-13 * np.eye(len(owners))  # some zeros may follow from others
        steps = tamed(-(slopes.mT @ solve(gram, values[..., None]))[..., 0])
        steps /= np.maximum(1, np.linalg.norm(steps, axis=1, keepdims=True) / _LONGEST_STEP)
        Q[moving] = turned(Q[moving], steps)
    return Q, ~np.isin(np.arange(count), moving)
