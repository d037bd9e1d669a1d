"""The volatility regimes' share in the structural estimator: their objective, closed form and starting values.

Regime r has the residual covariance Σ_r, P is the impact matrix, and the diagonal Λ_r holds the shocks' variances
relative to the first regime. L is the Cholesky factor of Σ₁. With Σ₁ = PP′ = LL′ and Σ_r = P·Λ_r·P′, the rotation
Q = L⁻¹P holds the eigenvectors of L⁻¹·Σ_r·L⁻ᵀ, and Λ_r its eigenvalues (Lanne and Lütkepohl 2008). For two regimes and
no other restriction, that solves the model. In any other model it guides the starts of a search. The vector x holds θ,
the free parameters of A and B; the later values of any of them that change between regimes; and the logarithms of the
free variances. If some of θ change, each regime has its own "version" of θ. All is "rescaled": it is for variables
divided by their residuals' standard `deviations`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ....model import Structure
from ....model.assumptions.regimes import changing_parameters, regime_count, volatile_shocks
from ...batches import FloatArray, cholesky, inverse, zero_nonfinite
from ...reduced.reduced_batch import ReducedBatch
from ...reduced.var import ReducedForm
from ...structural.added_moments.parameter_map import ParameterMap
from ...structural.added_moments.problem import MomentProblem
from ...structural.added_moments.sign_rule import MomentSignRule
from ...structural.equalities import EqualityScheme
from ...structural.optimisation.starts import nearest_parameters
from ...structural.scaled_model import Formula
from ..cells import Cells
from ..interface import Assumption
from .joint_beta import fit_jointly_with_beta
from .likelihood import RegimeLikelihood
from .parameters import LogVariances, with_regimes
from .sign_rule import RegimeSignRule
from .structures import RegimeStructures

_ORDER_NOISE = 0.1  # on costs between 0 and 1, so that starts try the orders that are nearly as good as the best


@dataclass(frozen=True)
class RegimesInEstimator(Assumption):
    """The assumption that the shocks' variances, and perhaps some parameters, change at known dates."""

    @staticmethod
    def with_added_parameters(parameters: ParameterMap, structure: Structure) -> ParameterMap:
        """The map of x, lengthened by the later values of any parameters that change, and by the log variances."""
        changing = [structure.parameters.index(name) for name in changing_parameters(structure)]
        return with_regimes(parameters, regime_count(structure), changing, volatile_shocks(structure))

    def sign_rule(self, rule: MomentSignRule) -> MomentSignRule:
        """The `rule` that normalises the shocks' signs, extended if some parameters change between regimes.

        A shock may then be negated in one regime alone with no change in fit, so each regime needs normalising.
        """
        if self.parameters.version_count == 1:
            return rule
        return RegimeSignRule(rule.flips, rule.n, rule.marked_cells, parameters=self.parameters)

    def problem(self, forms: ReducedBatch) -> RegimeLikelihood:
        """The objective to minimise for a batch of reduced forms: the log-likelihood that x loses against free Σ_r.

        Each regime counts by its share of the rows, in `weights`. `testable` counts the over-identifying restrictions.
        """
        deviations = self.plain_model.deviations  # `plain_model` is the model of A and B alone
        return RegimeLikelihood(
            parameters=self.parameters,
            weights=forms.weights,
            covariances=forms.covariances / np.outer(deviations, deviations),
            deviations=deviations,
            testable=self.testable,
        )

    def formula(self, problem: MomentProblem) -> Formula | None:
        """The closed form by eigenvectors, if two regimes alone identify the model; or else None, for a search.

        That is so if there is nothing to test (`is_saturated`), no parameter changes, and no restriction tells one
        shock from another, so that all are `exchangeable`.
        """
        if not (isinstance(problem, RegimeLikelihood) and problem.is_saturated):
            return None
        has_two_regimes_and_one_P = self.parameters.part_count == 2 and self.parameters.version_count == 1
        all_shocks = tuple(range(problem.cells.n))
        if has_two_regimes_and_one_P and self.plain_model.exchangeable == (all_shocks,):
            return Eigenvectors()
        return None

    def guided_rotations(
        self, rotations: FloatArray, problem: MomentProblem, root: FloatArray, generator: Generator
    ) -> FloatArray:
        """Rotations (start, n, n) that make a random mixture of the later regimes' whitened covariances diagonal.

        They give a search its starts P = L·Q, where L = `root`. At the true Q, any weights c_r on the later regimes
        give L⁻¹(c₂·Σ₂ + c₃·Σ₃ + …)L⁻ᵀ = Q(c₂·Λ₂ + c₃·Λ₃ + …)Q′. So each start draws its own c_r, and takes the
        eigenvectors of the left side as Q. The random `rotations` supply only the signs of the columns. The columns are
        then put in a random order, or, in every other start, in about the order that suits the model's zeros.
        """
        count, n, _ = rotations.shape
        whitening = inverse(root)
        mixing_weights = generator.random((count, self.parameters.part_count - 1))
        later_covariances = problem.covariances[0, 1:]  # the problem is a batch of one
        mixtures = np.tensordot(mixing_weights, later_covariances, 1)
        eigenvectors = np.linalg.eigh(whitening @ mixtures @ whitening.T)[1] * np.sign(rotations[:, :1])

        orders = generator.permuted(np.tile(np.arange(n), (count, 1)), axis=1)
        guided = np.take_along_axis(eigenvectors, orders[:, None], axis=2)
        guided[::2] = [_ordered_for_zeros(problem.cells, root, rotation, generator) for rotation in guided[::2]]
        return guided

    def records(self, x: FloatArray) -> tuple[RegimeStructures]:
        """Each regime's impacts, variances and θ in the data's units, to add to the estimates at a batch of x.

        The rest of an estimate describes only the first regime, so responses in a later one are computed from these.
        """
        variances = self.parameters.block(LogVariances).variances(x)
        return (self._in_data_units(self.parameters.roots(x), variances, x),)

    def record_changes(self, x: FloatArray, changes: FloatArray) -> tuple[RegimeStructures]:
        """The derivatives of each regime's impacts, variances and θ at one x, along its `changes` (direction, size).

        The delta method gets their standard errors from these.
        """
        root_changes = np.tensordot(changes, self.parameters.root_derivatives(x[None])[0], 1)
        variance_changes = self.parameters.block(LogVariances).variance_changes(x[None], changes)
        return (self._in_data_units(root_changes, variance_changes, changes),)

    def second_step(self, first: EqualityScheme, reduced: ReducedForm) -> EqualityScheme | None:
        """Re-estimate an over-identified structure together with a VECM's β, by maximum likelihood.

        The structure restricts the regimes' covariances, and those weigh the estimate of β. The result is None if there
        is no β to estimate, or if the `first` estimate is not by maximum likelihood (`is_fiml`). It is also None if a
        restriction involves the lags, as β is then held at its estimate.
        """
        is_beta_estimated = bool(reduced.beta_pattern and reduced.beta_pattern.count)
        if first.is_fiml and is_beta_estimated and not first.scaled_model.uses_lags:
            return fit_jointly_with_beta(first, reduced)
        return None

    def _in_data_units(self, roots: FloatArray, variances: FloatArray, x: FloatArray) -> RegimeStructures:
        """Each regime's impacts, variances and θ in the data's units, from a batch of rescaled values.

        `roots` are the impacts P·Λ_r^½. `positions` picks each version's θ out of x, and `units` holds the factor that
        undoes each parameter's rescaling. The conversion is linear, so it serves for derivatives too.
        """
        return RegimeStructures(
            impacts=self.plain_model.impacts_in_data_units(roots),
            variances=variances,
            thetas=x[:, self.parameters.positions] * self.plain_model.units,
        )


@dataclass(frozen=True)
class Eigenvectors:
    """The closed form for two regimes with nothing to test: the P that makes both covariances diagonal."""

    is_fiml = True

    def solve(self, problem: MomentProblem) -> FloatArray:
        """x (batch, size) with P = LQ, where Σ̂₁ = LL′ and Q holds the eigenvectors of L⁻¹·Σ̂₂·L⁻ᵀ.

        Both covariances are then fitted exactly. θ is read off P, and the variances follow from it.
        """
        cells = problem.cells
        root = cholesky(problem.sigma)
        whitening = inverse(root)
        Q = np.linalg.eigh(zero_nonfinite(whitening @ problem.covariances[:, 1] @ whitening.mT))[1]
        impact = root @ Q
        theta = nearest_parameters(cells, impact, np.zeros((len(root), cells.count)))  # solves A(θ)·P = B(θ)
        theta = nearest_parameters(cells, impact, theta)  # removes the bias of that solve's small ridge
        return problem.completed(theta)


def _ordered_for_zeros(cells: Cells, root: FloatArray, rotation: FloatArray, generator: Generator) -> FloatArray:
    """The `rotation` (n, n), with its columns in about the order in which P = root·rotation best suits the zeros.

    Eigenvectors come in no meaningful order, and a search does better from a start that nearly meets the model's zero
    restrictions. If A is fixed, each shock's column of P is compared with the zeros in column i of B. Otherwise its row
    of P⁻¹ is compared with the zeros in row i of A. The cost of putting the shock in place i is the share of that
    vector's sum of squares that falls on those zeros. The order of least total cost solves a linear assignment problem.
    A little noise on the costs lets starts try orders that are nearly as good.
    """
    from scipy.optimize import linear_sum_assignment

    zeros_in_A, zeros_in_B = ~cells.present
    impact = root @ rotation
    if cells.is_A_fixed:
        squares: FloatArray = impact**2
        zeros_by_place = zeros_in_B.T
    else:
        squares = inverse(impact).T ** 2
        zeros_by_place = zeros_in_A
    costs = zeros_by_place @ (squares / squares.sum(axis=0))  # (place, shock)
    _, order = linear_sum_assignment(np.nan_to_num(costs) + _ORDER_NOISE * generator.random(costs.shape))
    return rotation[:, order]
