"""The closed form of a model with external instruments and nothing to test.

P is the impact matrix, and Γ = PΦ holds the residuals' covariances with the instruments, where Φ holds the shocks'. A
just-identified model fits the estimate Γ̂ exactly, so that Φ = P⁻¹Γ̂. That instrument c is uncorrelated with shock j
then says that row j of P⁻¹ is orthogonal to column c of Γ̂. This is one more homogeneous restriction on one shock, and
so the model is solved like one with zeros on responses: by rotating the Cholesky factor of the residual covariance Σ̂,
one shock at a time. θ holds the free parameters of A and B.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...batches import FloatArray
from ...structural.formulas.rotations import RotationFormula
from ...structural.likelihood import Likelihood
from ..response_restrictions import Constraints
from .distance import Distance


@dataclass(frozen=True)
class InstrumentedRotations:
    """The formula that treats the zeros of Φ as restrictions on P⁻¹."""

    rotations: RotationFormula
    is_fiml = False

    @staticmethod
    def detect(problem: Distance) -> InstrumentedRotations | None:
        """The closed form for this problem, or None if it needs a search.

        It applies if the model is just-identified, has no volatility regimes, and has restrictions that rotations can
        meet one shock at a time.
        """
        # `is_saturated` means just-identified, and `part_count` is the number of volatility regimes.
        if not problem.is_saturated or problem.parameters.part_count > 1:
            return None
        rotations = RotationFormula.detect(_as_restrictions(problem))
        return InstrumentedRotations(rotations) if rotations else None

    def solve(self, problem: Distance) -> FloatArray:
        """θ followed by the free cells of Φ, as (batch, size), which reproduce each Σ̂ and Γ̂ of the problem exactly.

        `self.rotations`, the closed form by rotations, gives θ, and `completed` appends the free cells of Φ = P⁻¹Γ̂.
        """
        return problem.completed(self.rotations.solve(_as_restrictions(problem)))


def _as_restrictions(problem: Distance) -> Likelihood:
    """The problem of fitting Σ̂ alone, under the model's constraints and one more on P⁻¹ for each zero of Φ.

    The instruments then look like ordinary restrictions, which the closed form by rotations can solve. As Φ = P⁻¹Γ̂, a
    zero in the cell (j, c) of Φ is the equation (row j of P⁻¹)·(column c of Γ̂) = 0. `Constraints` holds an equation as
    weights on the cells of P, of A and of P⁻¹, and on θ. So this equation has column c of Γ̂, at unit length, as its
    weights on row j of P⁻¹, and all its other weights are zero.
    """
    shocks, columns = np.nonzero(~problem.phi.is_free)  # j and c of each zero
    zero_count = len(shocks)
    batch, n, _ = problem.gamma.shape
    unit_gamma = problem.gamma / np.linalg.norm(problem.gamma, axis=1)[:, None]
    on_inverse = np.zeros((batch, zero_count, n, n))
    on_inverse[:, np.arange(zero_count), shocks] = unit_gamma.mT[:, columns]
    constraints = Constraints(
        on_impact=0 * on_inverse,
        on_A=0 * on_inverse,
        on_inverse=on_inverse,
        affine=np.zeros((batch, zero_count, problem.cells.count + 1)),
        rank=zero_count,
    )
    if problem.constraints:
        constraints = problem.constraints.joined(constraints)
    return Likelihood(problem.cells, problem.sigma, constraints if constraints.rank else None)
