"""A model of equality restrictions in units where the residual variances are 1."""

from dataclasses import dataclass, replace

import numpy as np

from ..batches import BoolArray, FloatArray, inverse
from ..reduced.refitting import ReducedForms
from .cells import Cells
from .conditions import Conditions
from .constraints import Constraints, Restrictions
from .likelihood import Likelihood
from .scheme import Structures
from .signs import Signs

_ROUNDING = 1e-9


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
    conditions: Conditions | None = None
    zeros: BoolArray | None = None
    """Cells of P to be kept free of rounding error, as zeros on the lags carry them to every horizon."""

    @staticmethod
    def of(cells: Cells, signs: Signs, restrictions: Restrictions | None, sigma: FloatArray) -> "Estimator":
        deviations = np.sqrt(sigma.diagonal())
        return Estimator(cells, signs, restrictions, deviations, *cells.rescaled(deviations))

    @property
    def uses_lags(self) -> bool:
        return self.restrictions is not None and self.restrictions.uses_lags

    def problem(self, forms: ReducedForms) -> Likelihood:
        """The likelihood for a batch of reduced forms in the data's units."""
        constraints = None
        if self.restrictions:
            constraints = self.constraints(forms)
            constraints = constraints.divided(constraints.sizes())
        return Likelihood(self.cells, forms.sigma / np.outer(self.deviations, self.deviations), constraints)

    def constraints(self, forms: ReducedForms) -> Constraints:
        assert self.restrictions is not None
        if len(forms.coefficients) < len(forms.sigma):
            forms = replace(forms, coefficients=forms.coefficients.repeat(len(forms.sigma), axis=0))
        return self.restrictions.given(forms).rescaled(self.deviations, self.equations, self.units)

    def directed(self, theta: FloatArray, forms: ReducedForms) -> tuple[FloatArray, FloatArray]:
        """A batch of θ, each flipped to meet as many of the user's signs as it can; and their scores."""
        assert self.conditions is not None
        best = self.conditions.scores(self.structures(theta), forms)
        for shocks in dict.fromkeys(sign.shocks for sign in self.conditions.signs):
            for trial in [self.signs.flipped(self.cells, theta, marks) for marks in self.signs.touching(shocks)]:
                scores = self.conditions.scores(self.structures(trial), forms)
                theta, best = np.where((scores > best)[:, None], trial, theta), np.maximum(scores, best)
        return theta, best

    def structures(self, theta: FloatArray) -> Structures:
        """From a batch of rescaled θ."""
        A, B = self.cells.matrices(theta)
        return self.in_data_units(theta, A, B, inverse(A) @ B)

    def in_data_units(self, theta: FloatArray, A: FloatArray, B: FloatArray, impact: FloatArray) -> Structures:
        rows, deviations = self.equations[:, None], self.deviations
        if self.zeros is not None:
            impact = np.where(self.zeros & (np.abs(impact) < _ROUNDING), 0, impact)
        return Structures(theta * self.units, A / (rows * deviations), B / rows, deviations[:, None] * impact)
