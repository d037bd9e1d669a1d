"""A model of equality restrictions in units where the residual variances are 1."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.random import Generator

from ..assumptions.cells import Cells
from ..assumptions.response_restrictions import Constraints, Restrictions
from ..assumptions.signs.conditions import Conditions
from ..batches import BoolArray, FloatArray, inverse
from ..reduced.refitting import ReducedForms
from ..reduced.var import ReducedChanges, ReducedForm
from .added_moments.problems import MomentProblem
from .formulas.rotations import Rotations
from .likelihood import Likelihood, impact_matrices, impacts_of
from .optimisation.starts import starting_values
from .scheme import Addition, Structures
from .sign_rules import Signs

Problem = Likelihood | MomentProblem
_ROUNDING = 1e-9


class Formula(Protocol):
    @property
    def is_fiml(self) -> bool: ...
    def solve(self, problem: Any) -> FloatArray: ...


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

    @property
    def is_likelihood(self) -> bool:
        return True

    @property
    def working_floats(self) -> int:
        """For the derivatives of one problem, beyond its information matrix."""
        return 0

    def problem(self, forms: ReducedForms) -> Problem:
        """For a batch of reduced forms in the data's units."""
        if self.restrictions is None:
            return self.unconstrained(forms)
        constraints = self.constraints(forms)
        return replace(self.unconstrained(forms), constraints=constraints.divided(constraints.sizes()))

    def unconstrained(self, forms: ReducedForms) -> Problem:
        return Likelihood(self.cells, forms.sigma / np.outer(self.deviations, self.deviations))

    def formula(self, problem: Problem) -> Formula | None:
        """Any closed form that isn't one of equation by equation."""
        assert isinstance(problem, Likelihood)
        return Rotations.detect(problem)

    def starts(self, problem: Problem, count: int, generator: Generator) -> FloatArray:
        assert isinstance(problem, Likelihood)
        return starting_values(problem, count, generator)

    def start_at(self, theta: FloatArray, problem: Problem) -> FloatArray:
        """From the user's values."""
        return theta / self.units

    def scores(self, problem: Problem, theta: FloatArray, reduced: ReducedForm, rows: slice) -> FloatArray:
        """(row, parameter): how each row pulls on θ."""
        assert isinstance(problem, Likelihood)
        return problem.scores(theta, reduced.scaled_residuals[rows] / self.deviations)

    def pulls(self, problem: Problem, theta: FloatArray, changes: ReducedChanges) -> FloatArray | None:
        """The same for changes of the coefficients, if they move the moments."""
        return None

    def in_order(self, theta: FloatArray, forms: ReducedForms | None = None) -> FloatArray:
        """A batch of θ, with any shocks that can trade places in their proper ones."""
        return theta

    def matched(self, theta: FloatArray, reference: FloatArray) -> FloatArray:
        """With those in the order of the reference's."""
        return theta

    def orders(self, theta: FloatArray) -> FloatArray:
        """One θ, and then the same with those in other orders."""
        return theta[None]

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

    def signs_met(self, theta: FloatArray, forms: ReducedForms) -> BoolArray:
        """(regime, batch, sign): which of the user's signs hold, in each regime that has cells of its own."""
        assert self.conditions is not None
        return np.array([self.conditions.met(structures, forms) for structures in self.regime_structures(theta)])

    def structures(self, theta: FloatArray) -> Structures:
        """From a batch of rescaled θ."""
        A, B = self.cells.matrices(theta)
        return self.in_data_units(theta, A, B, impacts_of(self.cells, A, B))

    def findings(self, theta: FloatArray, tested: FloatArray | None) -> tuple[Addition, ...]:
        return ()

    @property
    def exchangeable(self) -> tuple[tuple[int, ...], ...]:
        return getattr(self, "groups", ())

    def rescaled_for(self, sigma: FloatArray) -> "Estimator":
        return Estimator.of(self.original, self.signs, self.restrictions, sigma)

    def regime_structures(self, theta: FloatArray) -> list[Structures]:
        """Those of each regime that has its own."""
        return [self.structures(theta)]

    def roots(self, theta: FloatArray) -> FloatArray:
        """(batch, regime, n, n): of the fitted covariances, rescaled."""
        return impact_matrices(self.cells, theta)[:, None]

    def derivatives(self, theta: FloatArray, changes: FloatArray) -> Structures:
        """At one θ along changes (k, q) of it, from dP = A⁻¹(dB − dA·P)."""
        cells, own = self.cells, changes[:, : self.cells.count]
        both = np.zeros((2, len(changes), cells.n, cells.n))
        if own.any():
            jacobian = cells.jacobian(theta[None]).reshape(len(cells.side), -1)
            both[cells.side, :, cells.row, cells.column] = own.T if cells.is_simple else jacobian @ own.T
        A, B = cells.matrices(theta[None])
        A_inverse = inverse(A)
        return self.in_data_units(own, both[0], both[1], A_inverse @ (both[1] - both[0] @ A_inverse @ B))

    def without_rounding(self, impact: FloatArray) -> FloatArray:
        return impact if self.zeros is None else np.where(self.zeros & (np.abs(impact) < _ROUNDING), 0, impact)

    def in_data_units(self, theta: FloatArray, A: FloatArray, B: FloatArray, impact: FloatArray) -> Structures:
        rows, deviations = self.equations[:, None], self.deviations
        impact = self.without_rounding(impact)
        return Structures(
            theta[:, : self.cells.count] * self.units, A / (rows * deviations), B / rows, deviations[:, None] * impact
        )
