"""The zeros and the signs as rows, which each shock's column of Q must be orthogonal to, or meet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....model import Expression
from ....model.quantities import quantities_in
from ....model.rotation_form import shock_of, shocks_in
from ....model.structure import Instrument, Sign
from ...batches import BoolArray, FloatArray, IntArray, cholesky, inverse
from ...reduced.dynamics import impulse_responses
from ...reduced.refitting import ReducedForms

ROUNDING = 1e-10  # of a unit row


@dataclass(frozen=True)
class Rows:
    """For a batch of reduced forms, with an array (batch, row, n) for each shock."""

    root: FloatArray
    zeros: list[FloatArray]
    signs: list[FloatArray]
    """Those that touch the shock. All of one sign's parts have unit length together."""
    constants: FloatArray

    def take(self, rows: IntArray | slice) -> Rows:
        zeros, signs = ([own[rows] for own in part] for part in (self.zeros, self.signs))
        return Rows(self.root[rows], zeros, signs, self.constants[rows])

    def repeated(self, count: int) -> Rows:
        return self.take(np.zeros(count, dtype=int))


@dataclass(frozen=True, eq=False)
class Linear:
    """Weights on a stack of matrices, each a factor times L or L⁻ᵀ."""

    n: int
    horizon: int
    kinds: tuple[str, ...]
    """Of the blocks after the responses."""
    zeros: tuple[FloatArray, ...]
    signs: tuple[FloatArray, ...]
    touching: tuple[IntArray, ...]
    """Which signs those are."""
    stated: tuple[Sign, ...]
    unrelated: BoolArray
    """(shock, instrument)."""

    @staticmethod
    def of(n: int, zeros: Sequence[Expression], signs: Sequence[Sign], instruments: Sequence[Instrument]) -> Linear:
        quantities = quantities_in([*zeros, *(sign.expression for sign in signs)])
        horizon = max((own.horizon for own in quantities), default=0)
        kinds = tuple(sorted({own.kind for own in quantities} - {"impact", "response", "cumulative"}))

        def weights(expressions: list[Expression], shock: int) -> FloatArray:
            found = np.zeros((len(expressions), horizon + 1 + len(kinds), n))
            for row, expression in zip(found, expressions):
                for own in (own for own in quantities_in([expression]) if shock_of(own) == shock):
                    last = horizon + 1 + kinds.index(own.kind) if own.kind in kinds else own.horizon
                    blocks = slice(0 if own.kind == "cumulative" else last, last + 1)
                    row[blocks, own.row if own.side == "P" else own.column] += float(expression.numerator[(own.name,)])
            return found.reshape(len(expressions), (horizon + 1 + len(kinds)) * n)

        touching = tuple(np.flatnonzero([j in sign.shocks for sign in signs]) for j in range(n))
        on_zeros = tuple(weights([zero for zero in zeros if j in shocks_in(zero)], j) for j in range(n))
        on_signs = tuple(weights([signs[k].expression for k in own.tolist()], j) for j, own in enumerate(touching))
        unrelated = np.array([[j not in own.shocks for own in instruments] for j in range(n)], dtype=bool)
        return Linear(n, horizon, kinds, on_zeros, on_signs, touching, tuple(signs), unrelated)

    @cached_property
    def floors(self) -> FloatArray:
        """What each sign's value must exceed: a weak one is met by a zero."""
        return np.array([ROUNDING if sign.is_strict else -ROUNDING for sign in self.stated])

    @cached_property
    def is_conic(self) -> BoolArray:
        """Which signs are homogeneous and on one shock."""
        return np.array([len(sign.shocks) == 1 and not sign.expression.constant for sign in self.stated], dtype=bool)

    def without_signs(self) -> Linear:
        touching = tuple(own[:0] for own in self.touching)
        return replace(self, signs=tuple(own[:0] for own in self.signs), touching=touching, stated=())

    @np.errstate(all="ignore")
    def at(self, forms: ReducedForms) -> Rows:
        root = cholesky(forms.sigma)
        stack = self._stack(forms, root)
        sizes = _lengths(stack)

        def applied(weights: FloatArray) -> FloatArray:
            """What the reduced form makes zero stays so, as rounding error would grow to unit length."""
            rows = weights @ stack
            return rows * (_lengths(rows) > ROUNDING * sizes @ np.abs(weights.T))[..., None]

        zeros, signs = list(map(applied, self.zeros)), list(map(applied, self.signs))
        if forms.gamma is not None:
            white = (inverse(root) @ forms.gamma).mT
            zeros = [np.concatenate([own, white[:, apart]], axis=1) for own, apart in zip(zeros, self.unrelated)]
        squares = np.zeros((len(root), len(self.stated)))
        for own, places in zip(signs, self.touching):
            squares[:, places] += _lengths(own) ** 2
        lengths = np.where(squares > 0, np.sqrt(squares), 1)
        signs = [own / lengths[:, places, None] for own, places in zip(signs, self.touching)]
        return Rows(root, zeros, signs, [float(sign.expression.constant) for sign in self.stated] / lengths)

    def values(self, rows: Rows, Q: FloatArray) -> FloatArray:
        """(batch, sign)."""
        found = rows.constants + np.zeros((len(Q), 1))
        for j, places in enumerate(self.touching):
            found[:, places] += (rows.signs[j] @ Q[:, :, j, None])[..., 0]
        return found

    def _stack(self, forms: ReducedForms, root: FloatArray) -> FloatArray:
        count, n = root.shape[:2]
        blocks = [impulse_responses(forms.slopes, root, self.horizon).reshape(count, -1, n)]
        own: FloatArray
        for kind in self.kinds:
            if kind == "long_run":
                own = forms.long_run.xi @ root
                blocks.append(own * (_lengths(own) > ROUNDING * _lengths(root))[..., None])
                continue
            own = inverse(root).mT if kind == "inverse" else (inverse(root) @ getattr(forms.long_run, kind)).mT
            blocks.append(np.pad(own, [(0, 0), (0, n - own.shape[1]), (0, 0)]))
        return np.concatenate(blocks, axis=1) if self.kinds else blocks[0]


def unit_rows(rows: FloatArray) -> FloatArray:
    """One of zeros stays so."""
    return rows / _lengths(rows).clip(1e-300)[..., None]


def _lengths(rows: FloatArray) -> FloatArray:
    return np.sqrt(np.einsum("...i,...i->...", rows, rows))
