"""The zeros and the signs as rows, which each shock's column of the rotation must be orthogonal to, or meet.

Write the impact matrix as P = L·Q, where L is the Cholesky root of Σ and Q is orthogonal. A response to shock j is then
a row vector, which depends only on the reduced form, times column q_j of Q. So is a long-run effect, and so is a cell
of row j of P⁻¹. A zero restriction reads z·q_j = 0 (Rubio-Ramírez, Waggoner and Zha 2010). A sign restriction reads
constant + Σ_j s_j·q_j > 0, and is said to *touch* the shocks j in that sum.

`LinearRestrictions` holds what the model states. At a batch of reduced forms it gives the `RestrictionRows` z and s.
It computes them as fixed weights on the rows of a *stack*: the responses to L at each horizon, one n × n block below
another, and then a block for each other *kind* of quantity that is restricted, such as long-run effects. *Additions*
are other assumptions that put zeros on Q, such as external instruments.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....model import Expression
from ....model.assumptions.signs import Sign
from ....model.quantities import quantities_in
from ....model.rotation_form import shock_of, shocks_in
from ...batches import BoolArray, FloatArray, IntArray, cholesky, inverse
from ...reduced.dynamics import impulse_responses
from ...reduced.reduced_batch import ReducedBatch
from ..posterior_interface import PosteriorAddition

ROUNDING = 1e-10  # a value this small, of a row of unit length, counts as zero
_RESPONSE_KINDS = {"impact", "response", "cumulative"}


@dataclass(frozen=True)
class RestrictionRows:
    """The restrictions on Q in each of a batch of reduced forms."""

    root: FloatArray
    """(batch, n, n): the Cholesky root L of Σ."""
    zeros: list[FloatArray]
    """For each shock, the rows (batch, zero, n) to which its column of Q must be orthogonal."""
    signs: list[FloatArray]
    """For each shock, its rows (batch, sign, n) in the signs that touch it. One sign's rows have length 1 together."""
    constants: FloatArray
    """(batch, sign): the constant of every sign, scaled as its rows are."""

    def take(self, members: IntArray | slice) -> RestrictionRows:
        """Return the rows of the reduced forms at these positions in the batch."""
        return RestrictionRows(
            root=self.root[members],
            zeros=[rows[members] for rows in self.zeros],
            signs=[rows[members] for rows in self.signs],
            constants=self.constants[members],
        )

    def repeated(self, count: int) -> RestrictionRows:
        """Return a batch of `count` copies of the first reduced form's rows, to draw many rotations for that form."""
        return self.take(np.zeros(count, dtype=int))

    def without_signs(self) -> RestrictionRows:
        """Return the rows of the zeros alone, for drawing rotations that need not meet the signs."""
        return replace(self, signs=[rows[:, :0] for rows in self.signs], constants=self.constants[:, :0])

    def sign_parts(self, shock: int, Q: FloatArray) -> FloatArray:
        """Return s_j·q_j, which is what the shock adds to each sign that touches it, as (batch, sign).

        A sign's value is its constant plus these parts, so a sampler can add them up as it draws one column after
        another.
        """
        return (self.signs[shock] @ Q[:, :, shock, None])[..., 0]


@dataclass(frozen=True, eq=False)
class LinearRestrictions:
    """The model's zeros and signs, as fixed weights on the rows of a *stack* that each reduced form gives.

    The stack has n × n blocks. First come the responses to L at horizons 0 … `horizon`, and then a block for each of
    the `kinds`. Any quantity of shock j is a row of the stack, or a sum of rows, times q_j.
    """

    n: int
    horizon: int
    kinds: tuple[str, ...]
    """The kinds of quantity, other than responses, that the restrictions use, such as "long_run" and "inverse"."""
    zeros: tuple[FloatArray, ...]
    """For each shock, the weights (zero, row of the stack) of its zeros."""
    signs: tuple[FloatArray, ...]
    """For each shock, the weights (sign, row of the stack) of the signs that touch it."""
    touching: tuple[IntArray, ...]
    """For each shock, the places in `stated` of the signs that touch it."""
    stated: tuple[Sign, ...]
    additions: tuple[PosteriorAddition, ...] = ()
    """The model's other assumptions, which add zeros that don't come from the stack."""

    @staticmethod
    def of(
        n: int, zeros: Sequence[Expression], signs: Sequence[Sign], additions: tuple[PosteriorAddition, ...]
    ) -> LinearRestrictions:
        """Turn the zeros and the signs, which are linear in responses and the like, into weights on the stack."""
        quantities = quantities_in([*zeros, *(sign.expression for sign in signs)])
        horizon = max((quantity.horizon for quantity in quantities), default=0)
        kinds = tuple(sorted({quantity.kind for quantity in quantities} - _RESPONSE_KINDS))
        zero_weights = []
        sign_weights = []
        touching = []
        for shock in range(n):
            shock_zeros = [zero for zero in zeros if shock in shocks_in(zero)]
            shock_signs = [sign.expression for sign in signs if shock in sign.shocks]
            zero_weights.append(_stack_weights(shock_zeros, shock, n, horizon, kinds))
            sign_weights.append(_stack_weights(shock_signs, shock, n, horizon, kinds))
            touching.append(np.flatnonzero([shock in sign.shocks for sign in signs]))
        return LinearRestrictions(
            n=n,
            horizon=horizon,
            kinds=kinds,
            zeros=tuple(zero_weights),
            signs=tuple(sign_weights),
            touching=tuple(touching),
            stated=tuple(signs),
            additions=additions,
        )

    @cached_property
    def floors(self) -> FloatArray:
        """(sign,): what each sign's value must exceed, which is zero up to rounding.

        It is slightly positive for a strict sign (> 0), and slightly negative for a weak one (≥ 0). So a value that is
        zero but for rounding breaks the first and meets the second.
        """
        return np.array([ROUNDING if sign.is_strict else -ROUNDING for sign in self.stated])

    @cached_property
    def is_conic(self) -> BoolArray:
        """Which signs are on one shock and have no constant, so that they confine its column to a cone.

        For example, impact[1,1] > 0 is such a sign, but impact[1,1] > 0.5 and impact[1,1] > impact[1,2] are not. Exact
        bounds, and the proposals from inside a narrow cone, can use only such signs.
        """
        return np.array([len(sign.shocks) == 1 and not sign.expression.constant for sign in self.stated], dtype=bool)

    @property
    def zero_count(self) -> int:
        """The number of zeros on all shocks together, whether or not some follow from others.

        It includes those of the additions, and serves to estimate a sampler's memory.
        """
        added = sum(int(addition.restricted_shocks.sum()) for addition in self.additions)
        return sum(len(weights) for weights in self.zeros) + added

    def zeros_key(self, shock: int) -> tuple[bytes, ...]:
        """Return a key that can be sorted, and is equal for two shocks just where they have the same zeros.

        The sampler groups such shocks, since the order in which it draws them doesn't matter.
        """
        added = [addition.restricted_shocks[shock].tobytes() for addition in self.additions]
        return (self.zeros[shock].tobytes(), *added)

    def without_signs(self) -> LinearRestrictions:
        """Return the zeros alone, for drawing rotations that need not meet the signs."""
        return replace(
            self,
            signs=tuple(weights[:0] for weights in self.signs),
            touching=tuple(places[:0] for places in self.touching),
            stated=(),
        )

    @np.errstate(all="ignore")
    def at(self, forms: ReducedBatch) -> RestrictionRows:
        """Return the rows of the zeros and the signs in each of a batch of reduced forms.

        Each sign is divided by the length of its rows, so that its value doesn't depend on the units of the data.
        """
        root = cholesky(forms.sigma)
        stack = self._stack(forms, root)
        stack_lengths = _lengths(stack)
        zeros = [_weighted_rows(weights, stack, stack_lengths) for weights in self.zeros]
        signs = [_weighted_rows(weights, stack, stack_lengths) for weights in self.signs]
        for addition in self.additions:
            vectors = addition.zero_vectors(forms, root)  # (batch, vector, n)
            for shock, applies in enumerate(addition.restricted_shocks):  # `applies` marks this shock's vectors
                zeros[shock] = np.concatenate([zeros[shock], vectors[:, applies]], axis=1)

        # A sign's length is √(Σ_j |s_j|²), over the shocks j that it touches.
        squared_lengths = np.zeros((len(root), len(self.stated)))
        for rows, places in zip(signs, self.touching):
            squared_lengths[:, places] += _lengths(rows) ** 2
        lengths = np.where(squared_lengths > 0, np.sqrt(squared_lengths), 1)
        signs = [rows / lengths[:, places, None] for rows, places in zip(signs, self.touching)]
        constants = [float(sign.expression.constant) for sign in self.stated]
        return RestrictionRows(root, zeros, signs, constants / lengths)

    def values(self, rows: RestrictionRows, Q: FloatArray) -> FloatArray:
        """Return constant + Σ_j s_j·q_j for each sign at each rotation in Q, as (batch, sign).

        A sign is met where its value exceeds its entry in `floors`, which is zero up to rounding.
        """
        values = rows.constants + np.zeros((len(Q), 1))
        for shock, places in enumerate(self.touching):
            values[:, places] += rows.sign_parts(shock, Q)
        return values

    def _stack(self, forms: ReducedBatch, root: FloatArray) -> FloatArray:
        """Return the responses to the roots L, with a block below them for each of the `kinds`: (batch, row, n)."""
        count, n = root.shape[:2]
        responses = impulse_responses(forms.slopes, root, self.horizon).reshape(count, -1, n)
        if not self.kinds:
            return responses
        return np.concatenate([responses, *(_block(kind, forms, root) for kind in self.kinds)], axis=1)


def _stack_weights(
    expressions: Sequence[Expression], shock: int, n: int, horizon: int, kinds: tuple[str, ...]
) -> FloatArray:
    """Return the weights (expression, row of the stack) that give this shock's part of each linear expression.

    The stack has a block of n rows for each horizon up to `horizon`, and then one for each of the other `kinds`. A
    quantity's coefficient in the expression becomes the weight of its row in its block. For example, twice the response
    of variable i at horizon h puts the weight 2 on row i of block h. A cumulative response puts it on row i of all
    blocks 0 … h.
    """
    block_count = horizon + 1 + len(kinds)
    weights = np.zeros((len(expressions), block_count, n))
    for k, expression in enumerate(expressions):
        for quantity in quantities_in([expression]):
            if shock_of(quantity) != shock:
                continue
            last_block = horizon + 1 + kinds.index(quantity.kind) if quantity.kind in kinds else quantity.horizon
            first_block = 0 if quantity.kind == "cumulative" else last_block
            # In a response the shock is the column. In a cell of P⁻¹ or the like it is the row.
            row = quantity.row if quantity.side == "P" else quantity.column
            # `numerator` maps each product of names to its coefficient, and a linear term has a single name.
            weights[k, first_block : last_block + 1, row] += float(expression.numerator[(quantity.name,)])
    return weights.reshape(len(expressions), block_count * n)


def _block(kind: str, forms: ReducedBatch, root: FloatArray) -> FloatArray:
    """Return the matrices (batch, n, n) whose rows, times q_j, are shock j's quantities of this kind.

    For long-run effects they are Ξ·L, where Ξ holds the long-run effects of the residuals. The other kinds are cells of
    P⁻¹·M, where M is I for "inverse", I − A₁ − … − A_p for "multipliers", and a VECM's α for "loadings". Row j of P⁻¹·M
    is q_j′·L⁻¹·M, so the block is (L⁻¹·M)′. Rows of zeros fill up the block if M has fewer than n columns.
    """
    if kind == "long_run":
        effects = forms.long_run.xi @ root
        # A row that is only rounding error, as for a variable with no long-run effects, is made exactly zero.
        return effects * (_lengths(effects) > ROUNDING * _lengths(root))[..., None]
    rows = inverse(root).mT if kind == "inverse" else (inverse(root) @ getattr(forms.long_run, kind)).mT
    return np.pad(rows, [(0, 0), (0, root.shape[1] - rows.shape[1]), (0, 0)])


def _weighted_rows(weights: FloatArray, stack: FloatArray, stack_lengths: FloatArray) -> FloatArray:
    """Return `weights` (restriction, row) times each `stack` (batch, row, n), with exact zeros where the rows cancel.

    What the reduced form makes zero must stay so, or its rounding error would later be scaled up to unit length.
    """
    rows = weights @ stack
    # Each sum is compared with Σ |weight|·|row of the stack|, the length that it would have if nothing cancelled.
    is_above_rounding = _lengths(rows) > ROUNDING * stack_lengths @ np.abs(weights.T)
    return rows * is_above_rounding[..., None]


def unit_rows(rows: FloatArray) -> FloatArray:
    """Return the rows (last axis) scaled to unit length. A row of zeros stays as it is."""
    return rows / _lengths(rows).clip(1e-300)[..., None]


def _lengths(rows: FloatArray) -> FloatArray:
    """Return the Euclidean lengths along the last axis."""
    return np.sqrt(np.einsum("...i,...i->...", rows, rows))
