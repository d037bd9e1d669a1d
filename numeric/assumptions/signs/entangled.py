"""Rotations for *entangled* zeros, which can't be met one shock after another.

With one zero on each of four shocks in four variables, three columns chosen in turn leave the last no freedom to meet
its zero. Yet such rotations exist, and form a surface of two dimensions. Here a uniform rotation Q is moved to that
surface by Gauss-Newton steps of least length, and is kept if it meets the signs. That defines the prior. It favours
no shock and doesn't depend on the units of the data, but it is not exactly uniform on the surface.

The impact matrix is L·Q, for the Cholesky factor L of Σ, so each shock has one column of Q. `rows` holds the zero and
sign restrictions as row vectors that multiply those columns, for each of a batch of reduced forms. A rotation is
*admissible* if it meets them all. A sign *touches* the shocks whose columns it involves.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...batches import BoolArray, FloatArray, solve, zero_nonfinite
from .rotations import DrawnRotations, Rotator, choose_by_weight
from .rows import RestrictionRows, unit_rows
from .turning import turned

_MOST_STEPS = 25
_LONGEST_STEP = 0.7  # radians
_MET = 1e-12  # the value of a unit row that counts as zero
_RIDGE = 1e-13  # keeps a step defined where some zeros follow from others
_DEPENDENT = 1e-8  # a singular value of unit rows below this share of the largest counts as zero


@dataclass(frozen=True)
class EntangledRotator(Rotator):
    """Draws whole rotations, and moves each to the zeros. It has no `orders`."""

    budget = 40  # a reduced form costs far more here than for a plain Rotator

    @property
    def proposals(self) -> int:
        """How many random rotations are tried for one reduced form, of which `draw` keeps one.

        Several are needed, since one may fail to reach the zeros, or break a sign once it is there.
        """
        return 12

    @property
    def working_floats(self) -> int:
        """About how many floats it takes to draw the rotation of one reduced form, which sets the size of a batch."""
        n = self.restrictions.n
        for_the_zeros = 3 * n * n * (self.restrictions.zero_count + 2)
        for_the_signs = 2 * n * len(self.restrictions.stated)
        return self.proposals * (for_the_zeros + for_the_signs)

    def tuned(self, rows: RestrictionRows, generator: Generator) -> Rotator:
        """Return this rotator as it is. The base class tunes its proposals of single columns, but this one has none."""
        return self

    @np.errstate(all="ignore")
    def draw(self, rows: RestrictionRows, generator: Generator) -> DrawnRotations:
        """Return one rotation for each reduced form, and an estimate of the share of rotations that are admissible.

        Several proposals are moved to the zeros, and one is chosen by weight. A proposal's weight is the share of the
        ways to flip its columns that meet the signs, or zero if it missed the zeros. The estimate is the mean weight.
        """
        count, n = rows.root.shape[:2]
        repeated = rows.take(np.arange(count).repeat(self.proposals))
        Q, meets_zeros = _moved_to_the_zeros(repeated, generator)
        shares = meets_zeros * self._orient_columns(repeated, Q, generator)
        chosen, total_shares = choose_by_weight(shares.reshape(count, self.proposals), generator)
        chosen_Q = Q.reshape(count, self.proposals, n, n)[np.arange(count), chosen]
        # The volumes serve only the importance weights of method "arw", which refuses entangled zeros.
        return DrawnRotations(chosen_Q, total_shares / self.proposals, log_zero_volumes=np.zeros(count))

    @np.errstate(all="ignore")
    def admissible(self, rows: RestrictionRows, tries: int, generator: Generator) -> FloatArray:
        """Return the admissible rotations (count, n, n) that so many `tries` find, for a batch of one reduced form.

        The range of a response over them approximates that form's identified set, for robust bands.
        """
        repeated = rows.repeated(tries)
        Q, meets_zeros = _moved_to_the_zeros(repeated, generator)
        meets_signs = self._orient_columns(repeated, Q, generator) > 0
        return Q[meets_zeros & meets_signs]

    @np.errstate(all="ignore")
    def ignoring_signs(self, rows: RestrictionRows, generator: Generator) -> FloatArray:
        """Return a random rotation that meets the zeros, for each of the reduced forms in which one is found.

        If the sampler runs out of draws, such rotations show which signs are hardest to meet, for the error message.
        """
        Q, meets_zeros = _moved_to_the_zeros(rows, generator)
        return Q[meets_zeros]

    def spans(self, rows: RestrictionRows, generator: Generator) -> FloatArray:
        """Return vectors (batch, vector, n, shock) that span all the columns that each shock's own zeros allow.

        They are the projector I − Z⁺Z on the null space of the shock's zeros Z, and serve to prove an identified set
        empty. The base class uses a few random rotations instead, but here those could miss a part of the surface.
        """
        identity = np.eye(self.restrictions.n)
        projectors = []
        for zeros in rows.zeros:
            unit_zeros = zero_nonfinite(unit_rows(zeros))
            projectors.append(identity - np.linalg.pinv(unit_zeros, _DEPENDENT) @ unit_zeros)
        return np.stack(projectors, axis=-1)

    def _orient_columns(self, rows: RestrictionRows, Q: FloatArray, generator: Generator) -> FloatArray:
        """Reverse columns of Q in place so that they meet the signs, and estimate the share of such choices that do.

        The shocks are taken in turn, and each sign is checked at the last shock that it touches. Of the column q_j and
        its negative, none, one or both pass those checks, which gives the column the share 0, ½ or 1. If both pass, one
        is taken at random. The result (batch,) is the product of the columns' shares.
        """
        restrictions = self.restrictions
        shares = np.ones(len(Q))
        sign_values = rows.constants.copy()  # with the parts of the columns so far
        # `places` are the positions of the signs that touch this shock.
        for shock, places in enumerate(restrictions.touching):
            parts = rows.sign_parts(shock, Q)  # what q_j adds to the value of each sign that touches shock j
            is_decided = np.array([max(restrictions.stated[k].shocks) == shock for k in places], dtype=bool)
            # A sign is met if its margin from the earlier columns, plus the part of ±q_j, is positive.
            margins = (sign_values[:, places] - restrictions.floors[places])[:, is_decided]
            passes_as_it_is = (margins + parts[:, is_decided] > 0).all(axis=1)
            passes_reversed = (margins - parts[:, is_decided] > 0).all(axis=1)
            wins_the_toss = generator.random(len(Q)) < 0.5
            is_reversed = passes_reversed & (~passes_as_it_is | wins_the_toss)
            sides = np.where(is_reversed, -1.0, 1.0)[:, None]
            Q[:, :, shock] *= sides
            sign_values[:, places] += sides * parts
            shares *= (passes_as_it_is.astype(float) + passes_reversed) / 2
        return shares


def _moved_to_the_zeros(rows: RestrictionRows, generator: Generator) -> tuple[FloatArray, BoolArray]:
    """Return a random rotation for each reduced form, moved towards the zeros, and whether it came to meet them.

    A zero on shock s reads c·q_s = 0, for a unit row c and column s of Q. A step turns Q to about Q(I + W), for a
    skew-symmetric W, and so adds (c·Q·W)_s to the zero's value. Let r hold the zeros' values, and J their derivatives
    by the cells below the diagonal of W. The Gauss-Newton step −J′(JJ′)⁻¹r is the shortest that removes r to first
    order. Such steps are repeated, at a limited length, until r vanishes or the steps run out.
    """
    count, n = rows.root.shape[:2]
    zeros = zero_nonfinite(unit_rows(np.concatenate(rows.zeros, axis=1)))
    shock_of_zero = np.repeat(range(n), [shock_zeros.shape[1] for shock_zeros in rows.zeros])
    on_shock = np.eye(n)[shock_of_zero]  # (zero, shock), with a 1 at each zero's shock
    i, j = np.tril_indices(n, -1)  # the free cells of W

    Q = np.linalg.qr(generator.standard_normal((count, n, n)))[0]
    moving = np.arange(count)  # the members of the batch that still miss a zero
    for _ in range(_MOST_STEPS):
        rotated_zeros = zeros[moving] @ Q[moving]  # c·Q, as (batch, zero, n)
        values = (rotated_zeros * on_shock).sum(axis=2)  # r
        is_off = ~(np.abs(values) < _MET).all(axis=1)
        moving = moving[is_off]
        if not len(moving):
            break
        rotated_zeros = rotated_zeros[is_off]
        # As W_ji = −W_ij, the derivative by W_ij is (c·Q)_i for a zero on shock j, and −(c·Q)_j for one on shock i.
        J = rotated_zeros[..., i] * on_shock[:, j] - rotated_zeros[..., j] * on_shock[:, i]
        gram = J @ J.mT + _RIDGE * np.eye(len(on_shock))
        steps = zero_nonfinite(-(J.mT @ solve(gram, values[is_off][..., None]))[..., 0])
        steps /= np.maximum(1, np.linalg.norm(steps, axis=1, keepdims=True) / _LONGEST_STEP)
        Q[moving] = turned(Q[moving], steps)
    return Q, ~np.isin(np.arange(count), moving)
