"""What the structural estimator asks of a kind of assumption that adds moments.

Restrictions on A, B and the responses only restrict θ, the free parameters of A and B. Other kinds of assumption bring
moments beyond the residual covariance Σ, and parameters beyond θ. External instruments add their covariances with the
residuals, and volatility regimes add a covariance for each regime. Each such kind has a subclass of `Assumption`, which
is listed in registry.py. The estimator in structural/added_moments/model.py asks each in turn, and by default a method
adds nothing.

The vector x holds θ and all added parameters, and a `ParameterMap` says where each stands in it. Both are "rescaled":
they are for variables that have been divided by their residuals' standard deviations. A "record" is what a kind adds to
an estimate, such as the shocks' variances in each regime.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

from numpy.random import Generator

from ...model import Structure
from ..batches import FloatArray
from ..reduced.reduced_batch import ReducedBatch
from ..reduced.var import ReducedForm
from ..structural.added_moments.parameter_map import ParameterMap
from ..structural.added_moments.problem import MomentProblem
from ..structural.added_moments.sign_rule import MomentSignRule
from ..structural.equalities import EqualityScheme
from ..structural.scaled_model import Formula, ScaledModel
from ..structural.scheme import Addition


@dataclass(frozen=True)
class Assumption:
    """One kind's share in estimating one model on one sample."""

    plain_model: ScaledModel
    """The model's cells and restrictions without any added moments, which fix the rescaling."""
    parameters: ParameterMap
    """The map of the whole x, with the parameters of every kind."""
    testable: int
    """The number of testable restrictions of the whole model."""

    has_likelihood: ClassVar[bool] = True
    """Whether the Gaussian likelihood of the residuals covers this kind's moments."""

    @staticmethod
    def with_added_parameters(parameters: ParameterMap, structure: Structure) -> ParameterMap:
        """The map of x, lengthened by the parameters that this kind has in the model's `structure`; by default none.

        Regimes add the shocks' variances, and instruments their covariances with the shocks.
        """
        return parameters

    @classmethod
    def of(cls, plain_model: ScaledModel, parameters: ParameterMap, testable: int, reduced: ReducedForm) -> Self:
        """Build the assumption for one fit, from the estimated `reduced` form.

        An override takes from that form whatever must stay the same in every draw, as instruments do with the weights
        of their moments. The default takes nothing.
        """
        return cls(plain_model, parameters, testable)

    def sign_rule(self, rule: MomentSignRule) -> MomentSignRule:
        """The `rule` that normalises the signs of the shocks; by default unchanged.

        A kind extends it if it lets shocks be negated in further ways, as regimes may within one regime alone.
        """
        return rule

    def problem(self, forms: ReducedBatch) -> MomentProblem | None:
        """The objective that the estimator minimises for a batch of reduced forms; by default None, for no offer.

        Regimes give a likelihood, and instruments a distance. The caller adds any restrictions on responses. The
        objective of the model's last kind in the registry is used, so it must also cover the moments of the kinds
        before it.
        """
        return None

    def formula(self, problem: MomentProblem) -> Formula | None:
        """A closed form that solves this `problem` with no search; by default None, for none known.

        The problem may have been posed by another kind, so an override must check that it applies.
        """
        return None

    def guided_rotations(
        self, rotations: FloatArray, problem: MomentProblem, root: FloatArray, generator: Generator
    ) -> FloatArray:
        """Rotations Q (start, n, n) such that P = root·Q is a promising impact matrix to start a search from.

        The `rotations` that come in are those of the kind before, or standard normal noise. `root` is the Cholesky
        factor of Σ, or of the first regime's Σ. An override turns the rotations towards what its moments suggest, and
        the default leaves them as they are.
        """
        return rotations

    def records(self, x: FloatArray) -> tuple[Addition, ...]:
        """What this kind adds to the estimates at a batch of x, in the data's units; by default nothing.

        Regimes add each regime's impacts and variances. Every draw has these records, so they get bands.
        """
        return ()

    def record_changes(self, x: FloatArray, changes: FloatArray) -> tuple[Addition, ...]:
        """The derivatives of this kind's `records` at one x, along its `changes` (direction, size).

        The delta method gets their standard errors from these. By default there are no records, and so none.
        """
        return ()

    def solution_records(self, x: FloatArray) -> tuple[Addition, ...]:
        """What this kind adds to the point estimate alone, at its x; by default nothing.

        Instruments add their fitted covariances with the residuals. Unlike `records`, these get no draws and no
        standard errors.
        """
        return ()

    def second_step(self, first: EqualityScheme, reduced: ReducedForm) -> EqualityScheme | None:
        """The final estimate of an over-identified model, if this kind must improve on the `first` one.

        Instruments re-estimate with efficient weights, for example. The default is None, for no such step.
        """
        return None
