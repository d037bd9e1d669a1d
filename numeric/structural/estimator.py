"""A model of equality restrictions in units where the residual variances are 1."""

from dataclasses import dataclass

import numpy as np

from ..batches import FloatArray, inverse
from ..reduced.long_run import LongRun
from .cells import Cells
from .constraints import Constraints, Restrictions
from .likelihood import Likelihood
from .scheme import Structures
from .signs import Signs


@dataclass(frozen=True)
class Estimator:
    original: Cells
    signs: Signs
    restrictions: Restrictions | None
    deviations: FloatArray
    cells: Cells
    """The rescaled model. Each of its `equations` has a factor, and the parameters are its θ times `units`."""
    equations: FloatArray
    units: FloatArray

    @staticmethod
    def of(cells: Cells, signs: Signs, restrictions: Restrictions | None, sigma: FloatArray) -> "Estimator":
        deviations = np.sqrt(sigma.diagonal())
        return Estimator(cells, signs, restrictions, deviations, *cells.rescaled(deviations))

    def problem(self, sigma: FloatArray, long_run: LongRun | None) -> Likelihood:
        """The likelihood for a batch of reduced forms in the data's units."""
        constraints = None
        if self.restrictions and long_run:
            constraints = self.constraints(long_run)
            constraints = constraints.divided(constraints.sizes())
        return Likelihood(self.cells, sigma / np.outer(self.deviations, self.deviations), constraints)

    def constraints(self, long_run: LongRun) -> Constraints:
        assert self.restrictions is not None
        return self.restrictions.given(long_run).rescaled(self.deviations, self.equations, self.units)

    def structures(self, theta: FloatArray) -> Structures:
        """From a batch of rescaled θ."""
        A, B = self.cells.matrices(theta)
        return self.in_data_units(theta, A, B, inverse(A) @ B)

    def in_data_units(self, theta: FloatArray, A: FloatArray, B: FloatArray, impact: FloatArray) -> Structures:
        rows, deviations = self.equations[:, None], self.deviations
        return Structures(theta * self.units, A / (rows * deviations), B / rows, deviations[:, None] * impact)
