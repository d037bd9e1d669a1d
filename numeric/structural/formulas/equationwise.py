"""Models with a diagonal B that can be solved one equation at a time (Fackler 1988, Appendix B)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...assumptions.cells import Cells
from ...batches import FloatArray, solve
from ..likelihood import Likelihood


@dataclass(frozen=True)
class Equationwise:
    """A quasi-triangular model: its k-th equation, in some order, has at most k − 1 free slopes."""

    cells: Cells
    order: tuple[int, ...]
    leads: FloatArray
    """(n, n): the fixed part of each row of A, or a 1 on the variable that normalises it."""
    regressors: tuple[tuple[int, ...], ...]
    scale_in_A: tuple[bool, ...]
    """Whether an equation's scale is free through A, as in a K-model, and not through B."""
    recursive: bool
    """Whether each equation brings in just one new variable, so that least squares is FIML."""

    @property
    def is_fiml(self) -> bool:
        return self.recursive or self.cells.count == self.cells.n * (self.cells.n + 1) // 2

    @staticmethod
    def detect(cells: Cells) -> Equationwise | None:
        n = cells.n
        free = np.zeros((2, n, n), dtype=bool)
        free[cells.side, cells.row, cells.column] = True
        used = cells.present
        if not cells.is_simple or not np.array_equal(used[1], np.eye(n)):
            return None
        scale_in_A = (~cells.fixed[0].any(axis=1)).tolist()
        if scale_in_A != (~free[1].diagonal()).tolist():
            return None
        slopes = [[j for j, is_free in enumerate(row) if is_free] for row in free[0].tolist()]
        triangle = _triangular_order([{j for j, is_used in enumerate(row) if is_used} for row in used[0].tolist()])
        leads = cells.fixed[0].copy()
        for i in range(n):
            if scale_in_A[i]:
                own = triangle.get(i, i if i in slopes[i] else slopes[i][0])
                leads[i, own] = 1
                slopes[i].remove(own)
        recursive = bool(triangle) and all(own not in slopes[i] for i, own in triangle.items())
        order = list(triangle) if recursive else sorted(range(n), key=lambda i: len(slopes[i]))
        if any(len(slopes[i]) > earlier for earlier, i in enumerate(order)):
            return None
        return Equationwise(cells, tuple(order), leads, tuple(map(tuple, slopes)), tuple(scale_in_A), recursive)

    def solve(self, problem: Likelihood) -> FloatArray:
        """θ (batch, q) by 2SLS, with the shocks of the earlier equations as instruments."""
        cells, sigma = self.cells, problem.sigma
        A = np.repeat(self.leads[None], len(sigma), axis=0)
        for done, i in enumerate(self.order):
            if included := list(self.regressors[i]):
                moments = sigma if self.recursive else _projected(sigma, A[:, list(self.order[:done])])
                rows = moments[:, included]
                A[:, i, included] = -solve(rows[:, :, included], (rows @ self.leads[i])[..., None])[..., 0]
        deviations = np.sqrt(((A @ sigma) * A).sum(axis=-1))
        A *= np.where(self.scale_in_A, cells.fixed[1].diagonal() / deviations, 1)[..., None]
        return np.where(cells.side, deviations[:, cells.row], A[:, cells.row, cells.column])


@dataclass(frozen=True)
class TiedEquationwise:
    """Fackler's general case: A is linear in θ, and the k-th equation brings in at most k − 1 new parameters."""

    cells: Cells
    steps: tuple[tuple[int, list[int]], ...]
    """Each equation in turn, with the parameters that it estimates."""

    @property
    def is_fiml(self) -> bool:
        return self.cells.count == self.cells.n * (self.cells.n + 1) // 2

    @staticmethod
    def detect(cells: Cells) -> TiedEquationwise | None:
        scales = cells.side == 1
        diagonal = scales.sum() == cells.n and (cells.row == cells.column)[scales].all() and not cells.fixed[1].any()
        if not (cells.is_linear and diagonal):
            return None
        used = cells.numerators != 0
        if (used[scales].sum(axis=1) != 1).any() or used[:, used[scales].any(axis=0)].sum() != cells.n:
            return None
        left = {i: set(used[~scales & (cells.row == i), :-1].nonzero()[1].tolist()) for i in range(cells.n)}
        steps: list[tuple[int, list[int]]] = []
        while left:
            i = min(left, key=lambda row: len(left[row]))
            new = left.pop(i)
            if len(new) > len(steps):
                return None
            steps.append((i, sorted(new)))
            left = {row: others - new for row, others in left.items()}
        return TiedEquationwise(cells, tuple(steps))

    def solve(self, problem: Likelihood) -> FloatArray:
        cells, sigma = self.cells, problem.sigma
        theta = np.zeros((len(sigma), cells.count))
        for done, (i, new) in enumerate(self.steps):
            if new:
                own, slopes = (cells.side == 0) & (cells.row == i), np.zeros((cells.n, len(new)))
                slopes[cells.column[own]] = cells.numerators[own][:, new]
                A = cells.matrices(theta)[0]
                weighted = slopes.T @ _projected(sigma, A[:, [row for row, _ in self.steps[:done]]])
                theta[:, new] = -solve(weighted @ slopes, weighted @ A[:, i, :, None])[..., 0]
        A, scales = cells.matrices(theta)[0], cells.numerators[cells.side == 1]
        theta[:, np.abs(scales).argmax(axis=1)] = np.sqrt(((A @ sigma) * A).sum(axis=-1)) / scales.sum(axis=1)
        return theta


def _projected(sigma: FloatArray, earlier: FloatArray) -> FloatArray:
    """The covariance of the residuals' projection on the shocks of the `earlier` equations."""
    covariances = earlier @ sigma
    return covariances.mT @ solve(covariances @ earlier.mT, covariances)


def _triangular_order(rows: list[set[int]]) -> dict[int, int]:
    """Each equation's own variable, in an order that makes A triangular; empty if there is none."""
    own: dict[int, int] = {}
    while len(own) < len(rows):
        ready = next((i for i, row in enumerate(rows) if len(row) == 1), None)
        if ready is None:
            return {}
        own[ready] = rows[ready].pop()
        for row in rows:
            row.discard(own[ready])
    return own
