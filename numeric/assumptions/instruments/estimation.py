"""The external instruments' share in the structural estimator.

They add the moments Γ = PΦ, where P is the impact matrix, Γ holds the covariances of the residuals with the
instruments, and Φ those of the shocks (parameters.py). The model is fitted by minimum distance (distance.py): exactly
if there is nothing to test, often in closed form (closed_form.py), and otherwise in two steps (two_step.py). The vector
x holds θ, the free parameters of A and B, and all added parameters, such as the free cells of Φ. It is "rescaled": it
is for variables divided by their residuals' standard `deviations`, and for instruments of unit variance. The "metric"
is the weighting of the moments, and a "part" of the sample is a volatility regime, or else the whole sample.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.random import Generator

from ....model import Structure
from ...batches import FloatArray, inverse
from ...reduced.reduced_batch import ReducedBatch
from ...reduced.var import ReducedForm
from ...structural.added_moments.model import AddedMomentsModel
from ...structural.added_moments.parameter_map import ParameterMap
from ...structural.added_moments.problem import MomentProblem
from ...structural.equalities import EqualityScheme
from ...structural.optimisation.starts import nearest_orthogonal
from ...structural.scaled_model import Formula, ScaledModel
from ..interface import Assumption
from .closed_form import InstrumentedRotations
from .distance import Distance, Metric
from .fitted import InstrumentFit
from .parameters import ShockCovariances, with_instruments
from .series import gamma_of
from .two_step import efficient_weights, minimise_again

_GUIDANCE = 20  # beside noise of size 1, so that a start's instrumented shocks lie close to their instruments


@dataclass(frozen=True)
class InstrumentsInEstimator(Assumption):
    """The assumption that each instrument is correlated with its own shocks, and with no others."""

    metric: Metric
    tested: FloatArray | None = None
    """After the second step: T times what each row adds to the tested part of the misfit, as in `InstrumentFit`."""

    has_likelihood: ClassVar[bool] = False

    @staticmethod
    def with_added_parameters(parameters: ParameterMap, structure: Structure) -> ParameterMap:
        """The map of x, lengthened by the free cells of Φ: each instrument's covariances with its own shocks."""
        shocks = range(structure.n)
        is_relevant = [[shock in instrument.shocks for instrument in structure.instruments] for shock in shocks]
        return with_instruments(parameters, np.array(is_relevant, dtype=bool))

    @classmethod
    def of(cls, plain_model: ScaledModel, parameters: ParameterMap, testable: int, reduced: ReducedForm) -> Self:
        """Build the assumption, with the moments' first-step weights taken from `reduced` and kept for every draw."""
        return cls(plain_model, parameters, testable, Metric.of(reduced, plain_model.deviations))

    def problem(self, forms: ReducedBatch) -> Distance:
        """The minimum-distance objective, which fits each part's covariance and Γ̂, for a batch of reduced forms."""
        deviations = self.plain_model.deviations  # `plain_model` is the model of A and B alone
        gamma = gamma_of(forms)
        assert gamma is not None
        return Distance(
            parameters=self.parameters,
            weights=forms.weights,
            covariances=forms.covariances / np.outer(deviations, deviations),
            deviations=deviations,
            testable=self.testable,
            gamma=self.metric.rescaled(gamma, deviations),
            metric=self.metric,
        )

    def formula(self, problem: MomentProblem) -> Formula | None:
        """The closed form that treats the zeros of Φ as restrictions on P⁻¹; None if the model needs a search.

        As Φ = P⁻¹Γ, a zero in Φ makes a row of P⁻¹ orthogonal to a column of Γ. The estimator can then skip its search.
        """
        assert isinstance(problem, Distance)
        return InstrumentedRotations.detect(problem)

    def guided_rotations(
        self, rotations: FloatArray, problem: MomentProblem, root: FloatArray, generator: Generator
    ) -> FloatArray:
        """Starts for a search: the `rotations` (start, n, n), with shocks turned towards their instruments.

        A start is P = LQ, for the Cholesky factor L = `root` and a rotation Q. As Γ = PΦ, L⁻¹Γ = QΦ: each instrument's
        column of L⁻¹Γ̂ is a combination of the columns of Q for that instrument's shocks. So Q is replaced by the
        orthogonal matrix nearest to Q + g·D·M. D (n, column) is L⁻¹Γ̂ with columns of unit length, and g is a large
        constant. M (column, shock) is standard normal where the instrument belongs to the shock, and zero elsewhere.

        With volatility regimes, their covariances have guided the `rotations` already, and every other start is kept as
        it is.
        """
        assert isinstance(problem, Distance)
        count = len(rotations)
        whitened_gamma = inverse(root) @ problem.gamma[0]
        directions = whitened_gamma / np.linalg.norm(whitened_gamma, axis=0)  # D
        is_relevant = problem.phi.is_free.T  # (column, shock)
        multiples = is_relevant * generator.standard_normal((count, *is_relevant.shape))  # M for each start
        is_guided = np.arange(count) % 2 if self.parameters.part_count > 1 else np.ones(count)
        return nearest_orthogonal(rotations + _GUIDANCE * is_guided[:, None, None] * (directions @ multiples))

    def solution_records(self, x: FloatArray) -> tuple[InstrumentFit]:
        """What instruments add to the point estimate x: the fitted Γ = PΦ in the data's units.

        The record also has `tested`, each row's share of the misfit of the over-identifying restrictions, for the J
        test.
        """
        rescaled_gamma = self.parameters.block(ShockCovariances).gamma(x[None], self.parameters.impacts(x[None]))[0]
        gamma = self.plain_model.deviations[:, None] * rescaled_gamma * self.metric.instrument_units
        return (InstrumentFit(gamma + 0.0, self.tested),)  # adding 0.0 turns −0.0 into 0.0

    def second_step(self, first: EqualityScheme, reduced: ReducedForm) -> EqualityScheme:
        """The efficient minimum-distance estimate of an over-identified model, with weights from the `first` one.

        The first step weighs the moments by a fixed metric, and this one by their estimated covariance. The search is
        run afresh, so `in_order` then orders and signs the shocks again, as any sign restrictions ask.
        """
        model = first.scaled_model
        assert isinstance(model, AddedMomentsModel)
        mixing, tested = efficient_weights(first, reduced)
        reweighted = replace(self, metric=replace(self.metric, efficient_mixing=mixing), tested=tested)
        form = ReducedBatch.of(reduced)
        return minimise_again(first, model.with_assumption(reweighted), form).in_order(form)
