"""What the structural estimator asks of a kind of assumption that adds moments.

The cells and the restrictions on responses only restrict θ, and every estimator takes them as arrays. Other kinds bring
moments beyond Σ, and parameters beyond θ. Each of those has a subclass of `Assumption` in its room, which is listed in
registry.py. The estimator in structural/added_moments/model.py asks each in turn, and by default a method adds nothing.

The vector x holds θ and all added parameters, rescaled: see structural/added_moments/parameter_map.py.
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
        """The map of x, lengthened by the parameters that this kind has in the exact `structure`."""
        return parameters

    @classmethod
    def of(cls, plain_model: ScaledModel, parameters: ParameterMap, testable: int, reduced: ReducedForm) -> Self:
        """The assumption, with whatever it must take from the estimated `reduced` form and keep for every draw."""
        return cls(plain_model, parameters, testable)

    def sign_rule(self, rule: MomentSignRule) -> MomentSignRule:
        """The `rule` for the shocks' directions, extended by any flips that this kind allows beyond the usual ones."""
        return rule

    def problem(self, forms: ReducedBatch) -> MomentProblem | None:
        """The objective for a batch of reduced forms, without constraints; None if this kind offers none.

        That of the last kind in the registry is used, so it must also cover the moments of the kinds before it.
        """
        return None

    def formula(self, problem: MomentProblem) -> Formula | None:
        """A closed form for this problem, which may be another kind's; None if this kind knows of none."""
        return None

    def guided_rotations(
        self, rotations: FloatArray, problem: MomentProblem, root: FloatArray, generator: Generator
    ) -> FloatArray:
        """Rotations Q (start, n, n) such that P = root·Q is a promising start, given this kind's moments.

        The `rotations` that come in are those of the kind before, or standard normal noise. `root` is the Cholesky
        factor of the problem's first covariance.
        """
        return rotations

    def records(self, x: FloatArray) -> tuple[Addition, ...]:
        """What this kind adds to the `Structures` of a batch of x, in the data's units."""
        return ()

    def record_changes(self, x: FloatArray, changes: FloatArray) -> tuple[Addition, ...]:
        """The derivatives of those `records` at one x, along its `changes` (direction, size)."""
        return ()

    def solution_records(self, x: FloatArray) -> tuple[Addition, ...]:
        """What this kind adds to the `Solution` at one x, beyond its `records`. These have no draws and no errors."""
        return ()

    def second_step(self, first: EqualityScheme, reduced: ReducedForm) -> EqualityScheme | None:
        """The final estimate of a model with testable restrictions, if this kind must improve on the `first` one."""
        return None
