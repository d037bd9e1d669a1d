"""The rescaled model of equality restrictions together with assumptions that add moments.

Such assumptions are no scheme apart. They lengthen θ to the vector x of parameter_map.py, and they replace the
likelihood of Σ̂ by an objective over more moments. The same `ClosedForm` and `Search` then solve it, and wherever those
speak of θ they hold the whole of x. `AddedMomentsModel` knows no kind of assumption. It asks each of the model's
`assumptions` for its share, through numeric/assumptions/interface.py.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import product

import numpy as np
from numpy.random import Generator

from ....model import Structure
from ...assumptions.interface import Assumption
from ...assumptions.signs.conditions import Conditions
from ...batches import FloatArray, cholesky
from ...reduced.reduced_batch import ReducedBatch
from ...reduced.var import ReducedChanges, ReducedForm
from ..likelihood import Likelihood
from ..optimisation.starts import nearest_parameters, starting_values
from ..scaled_model import Formula, Problem, ScaledModel
from ..scheme import Addition, Structures
from .ordering import Ordering
from .parameter_map import ParameterMap
from .problem import MomentProblem
from .sign_rule import MomentSignRule

_SIGN_WEIGHT = 1000  # in ordering the shocks, a sign that is met outweighs any share of variance
_DRIFT_SIZES = (0, 0.5, 1.5)  # of the noise on a start's parameters that change: none, moderate or large


@dataclass(frozen=True, kw_only=True)
class AddedMomentsModel(ScaledModel):
    """A `ScaledModel` whose parameters are x, and whose problems are `MomentProblem`s."""

    parameters: ParameterMap
    assumptions: tuple[Assumption, ...]
    """Those that add moments, in the order of the registry."""

    @staticmethod
    def around(
        plain: ScaledModel, structure: Structure, kinds: Sequence[type[Assumption]], testable: int, reduced: ReducedForm
    ) -> AddedMomentsModel:
        """The `plain` model with these `kinds` of assumption added, as the exact `structure` states them.

        `testable` is the number of testable restrictions of the whole, and `reduced` is the estimated reduced form.
        """
        parameters = ParameterMap.of(plain.cells)
        for kind in kinds:
            parameters = kind.with_added_parameters(parameters, structure)
        assumptions = tuple(kind.of(plain, parameters, testable, reduced) for kind in kinds)

        plain_rule = plain.sign_rule
        sign_rule = MomentSignRule(plain_rule.flips, plain_rule.n, plain_rule.marked_cells, parameters=parameters)
        for assumption in assumptions:
            sign_rule = assumption.sign_rule(sign_rule)

        shared_fields = {field.name: getattr(plain, field.name) for field in fields(plain)}
        shared_fields["sign_rule"] = sign_rule
        return AddedMomentsModel(**shared_fields, parameters=parameters, assumptions=assumptions)

    def with_assumption(self, updated: Assumption) -> AddedMomentsModel:
        """The model with `updated` in place of its assumption of the same kind."""
        assumptions = [updated if type(present) is type(updated) else present for present in self.assumptions]
        return replace(self, assumptions=tuple(assumptions))

    @property
    def is_likelihood(self) -> bool:
        """Whether the loss is a likelihood's. That needs every kind of assumption to have one."""
        return all(assumption.has_likelihood for assumption in self.assumptions)

    @property
    def working_floats(self) -> int:
        """About how many floats the derivatives of one problem take: a few n × n matrices by parameter and part."""
        return 8 * self.parameters.size * self.parameters.part_count * self.cells.n**2

    def unconstrained_problem(self, forms: ReducedBatch) -> MomentProblem:
        """The objective for each of a batch of reduced forms, from the last kind of assumption that offers one."""
        for assumption in reversed(self.assumptions):
            problem = assumption.problem(forms)
            if problem is not None:
                return problem
        raise NotImplementedError("a kind of assumption that adds moments must offer an objective")

    def formula(self, problem: Problem) -> Formula | None:
        """A closed form for this problem, if any kind of assumption knows one."""
        assert isinstance(problem, MomentProblem)
        for assumption in self.assumptions:
            formula = assumption.formula(problem)
            if formula is not None:
                return formula
        return None

    @np.errstate(all="ignore")
    def starts(self, problem: Problem, count: int, generator: Generator) -> FloatArray:
        """`count` random starting values of x, for a problem with a batch of one.

        A third are those of the restrictions alone. The others are near P = LQ, for Σ̂ = LL′ and a rotation Q that each
        kind of assumption turns towards what its moments suggest. The added parameters then get their best values.
        """
        assert isinstance(problem, MomentProblem)
        cells = self.cells
        root = cholesky(problem.sigma[0])
        theta = starting_values(Likelihood(cells, problem.sigma), count, generator)

        is_guided = np.arange(count) % 3 > 0
        rotations: FloatArray = generator.standard_normal((is_guided.sum(), cells.n, cells.n))
        for assumption in self.assumptions:
            rotations = assumption.guided_rotations(rotations, problem, root, generator)
        theta[is_guided] = nearest_parameters(cells, root @ rotations, theta[is_guided])

        drift = generator.standard_normal((count, self.parameters.theta_size - cells.count))
        drift *= generator.choice(_DRIFT_SIZES, (count, 1))
        return problem.completed(theta, drift)

    def start_at(self, theta: FloatArray, problem: Problem) -> FloatArray:
        """The starting x for parameters (q,) that the user gave, with the added parameters at their best values."""
        assert isinstance(problem, MomentProblem)
        return problem.completed(super().start_at(theta, problem)[None])[0]

    def scores(self, problem: Problem, theta: FloatArray, reduced: ReducedForm, rows: slice) -> FloatArray:
        """(row, parameter): the score of each of these rows at one x, the slopes G times its moments' errors."""
        assert isinstance(problem, MomentProblem)
        return problem.row_errors(theta, reduced, rows) @ problem.slopes(theta[None])[0].T

    def score_changes(self, problem: Problem, theta: FloatArray, changes: ReducedChanges) -> FloatArray | None:
        """(direction, parameter): how the mean score at one x moves along these changes; None if no moment moves."""
        assert isinstance(problem, MomentProblem)
        moment_changes = problem.moment_changes(changes)
        if moment_changes is None:
            return None
        return moment_changes @ problem.slopes(theta[None])[0].T

    def in_order(self, theta: FloatArray, forms: ReducedBatch | None = None) -> FloatArray:
        """A batch of x, with the exchangeable shocks in their proper places.

        Place j goes to the column with the largest share in the variance of variable j, as far as those choices don't
        clash. Given the reduced `forms`, the user's signs are evaluated too, and meeting them comes first.
        """
        if not self.exchangeable:
            return theta
        merits = self._ordering.variance_shares(theta)
        if forms is not None and self.conditions:
            merits = merits + _SIGN_WEIGHT * self._signs_met_by_place(theta, forms, self.conditions)
        return self._ordering.with_greatest_merit(theta, merits)

    def ordered_like(self, theta: FloatArray, reference: FloatArray) -> FloatArray:
        """A batch of x, with each exchangeable shock in the place of the one most like it in the `reference` x."""
        if not self.exchangeable:
            return theta
        return self._ordering.with_greatest_merit(theta, self._ordering.likeness(theta, reference))

    def orders(self, theta: FloatArray) -> FloatArray:
        """A batch that holds one x, followed by the same structure with its exchangeable shocks in other orders."""
        return self._ordering.all_orders(theta)

    def directed(self, theta: FloatArray, forms: ReducedBatch) -> tuple[FloatArray, FloatArray]:
        """A batch of x, each flipped to meet as many of the user's signs as it can; and how many each then meets.

        A sign counts only if it holds in every version of θ.
        """
        assert self.conditions is not None
        theta, scores = super().directed(theta, forms)
        if self.parameters.version_count > 1:
            scores = self.signs_met(theta, forms).all(axis=0) @ self.conditions.weights
        return theta, scores

    def structures(self, theta: FloatArray) -> Structures:
        """The structures of a batch of x in the data's units, with the records that each kind of assumption adds."""
        added = [record for assumption in self.assumptions for record in assumption.records(theta)]
        return replace(self.plain_structures(theta), added=tuple(added))

    def structures_by_version(self, theta: FloatArray) -> list[Structures]:
        """The plain structures of a batch of x, once for each version of θ."""
        return [self.plain_structures(theta[:, positions]) for positions in self.parameters.positions]

    def solution_records(self, theta: FloatArray) -> tuple[Addition, ...]:
        """The records that the kinds of assumption add only to the point estimate, at its x."""
        return tuple(record for assumption in self.assumptions for record in assumption.solution_records(theta))

    def roots(self, theta: FloatArray) -> FloatArray:
        """(batch, part, n, n): square roots of the rescaled covariances that a batch of x fits to each part."""
        return self.parameters.roots(theta)

    def derivatives(self, theta: FloatArray, changes: FloatArray) -> Structures:
        """The derivatives of the structure and of its added records, at one x along its `changes` (direction, size)."""
        added = [record for assumption in self.assumptions for record in assumption.record_changes(theta, changes)]
        return replace(super().derivatives(theta, changes), added=tuple(added))

    @property
    def _ordering(self) -> Ordering:
        """The ways of reordering the exchangeable shocks."""
        return Ordering(self.parameters, self.exchangeable)

    def _signs_met_by_place(self, x: FloatArray, forms: ReducedBatch, conditions: Conditions) -> FloatArray:
        """(batch, place j, column k): how many of the signs on shock j alone column k would meet in that place."""
        met = np.zeros((len(x), self.cells.n, self.cells.n))
        for group in self.exchangeable:
            for j, k in product(group, repeat=2):
                signs = tuple(sign for sign in conditions.signs if sign.line and sign.shocks == {j})
                if signs:
                    with_only_these_signs = replace(self, conditions=replace(conditions, signs=signs))
                    _, met[:, j, k] = with_only_these_signs.directed(self._ordering.swapped(x, j, k), forms)
        return met
