"""A model of equality restrictions together with external instruments or volatility regimes, in rescaled units.

Such *assumptions* add moments beyond Σ: the instruments' covariances with the residuals, or a covariance matrix for
each regime, here called a *part* of the sample. They also add parameters, such as the shocks' variances. The vector x
holds the free parameters θ of A u = B e, followed by those added ones. If A or B changes between regimes, x holds a
*version* of θ for each. The objective over all moments replaces the likelihood of Σ̂. The usual estimators then solve
it, so an argument called `theta` here is the whole of x.

`AddedMomentsModel` has no code for any one kind of assumption, but asks each of its `assumptions` in turn. A *record*
holds one assumption's further estimates, which are reported beside A, B and P = A⁻¹B. *Exchangeable* shocks can trade
places at no cost in fit. The user's *signs* are sign restrictions on identified shocks.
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
        """Build the model from the `plain` one, which fits Σ alone, and the `kinds` of assumption that add moments.

        `structure` holds the restrictions as the user stated them, `testable` is the number of over-identifying
        restrictions, and `reduced` is the estimated reduced form. Each kind adds its parameters to x, and may extend
        the rule that normalises the shocks' signs.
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
        """The model with `updated` in place of its assumption of the same kind.

        The second step of minimum distance uses this to put in its efficient weights.
        """
        assumptions = [updated if type(present) is type(updated) else present for present in self.assumptions]
        return replace(self, assumptions=tuple(assumptions))

    @property
    def is_likelihood(self) -> bool:
        """Whether x is fitted by maximum likelihood. With external instruments it is by minimum distance instead."""
        return all(assumption.has_likelihood for assumption in self.assumptions)

    @property
    def working_floats(self) -> int:
        """About how many floats the derivatives of one problem take: a few n × n matrices by parameter and part.

        This limits how many draws are solved at a time.
        """
        return 8 * self.parameters.size * self.parameters.part_count * self.cells.n**2

    def unconstrained_problem(self, forms: ReducedBatch) -> MomentProblem:
        """The objective over all moments for each reduced form, without restrictions beyond the entries of A and B.

        It is that of the last assumption that offers one, because each covers the moments of those before it: the
        instruments' distance includes the regimes' covariances.
        """
        for assumption in reversed(self.assumptions):
            problem = assumption.problem(forms)
            if problem is not None:
                return problem
        raise NotImplementedError("a kind of assumption that adds moments must offer an objective")

    def formula(self, problem: Problem) -> Formula | None:
        """The first closed form that an assumption offers for this problem; None if x must be searched for."""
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

        is_guided = np.arange(count) % 3 > 0  # two starts in three
        rotations: FloatArray = generator.standard_normal((is_guided.sum(), cells.n, cells.n))
        for assumption in self.assumptions:
            rotations = assumption.guided_rotations(rotations, problem, root, generator)
        theta[is_guided] = nearest_parameters(cells, root @ rotations, theta[is_guided])

        # Parameters that change between parts get noise on their later values, so that the versions can start apart.
        drift = generator.standard_normal((count, self.parameters.theta_size - cells.count))
        drift *= generator.choice(_DRIFT_SIZES, (count, 1))
        return problem.completed(theta, drift)

    def start_at(self, theta: FloatArray, problem: Problem) -> FloatArray:
        """The x from which to search, given the user's θ (q,). The added parameters get their best values for it."""
        assert isinstance(problem, MomentProblem)
        return problem.completed(super().start_at(theta, problem)[None])[0]

    def scores(self, problem: Problem, theta: FloatArray, reduced: ReducedForm, rows: slice) -> FloatArray:
        """(row, parameter): the score of each of these observations at one x, for sandwich standard errors.

        The score of observation t is G·e_t. G (parameter, moment) is the Jacobian of the standardised fitted moments,
        and e_t is T times what the observation adds to the error of the standardised sample moments.
        """
        assert isinstance(problem, MomentProblem)
        return problem.row_errors(theta, reduced, rows) @ problem.slopes(theta[None])[0].T

    def score_changes(self, problem: Problem, theta: FloatArray, changes: ReducedChanges) -> FloatArray | None:
        """(direction, parameter): how the mean score at one x moves along these changes of the lag coefficients.

        The delta method uses it to carry their error into x. It is G·de, where G (parameter, moment) is the Jacobian of
        the standardised fitted moments, and de is the change of the standardised sample moments. It is None if no
        moment moves.
        """
        assert isinstance(problem, MomentProblem)
        moment_changes = problem.moment_changes(changes)
        if moment_changes is None:
            return None
        return moment_changes @ problem.slopes(theta[None])[0].T

    def in_order(self, theta: FloatArray, forms: ReducedBatch | None = None) -> FloatArray:
        """A batch of x with the exchangeable shocks in a standard order, since the data don't say which is which.

        Place j goes to the column with the largest share in the variance of variable j, as far as those choices don't
        clash. Given the reduced `forms`, the user's signs are evaluated too, and meeting them comes first.
        """
        if not self.exchangeable:
            return theta
        merits = self._ordering.variance_shares(theta)  # (batch, place, column): how well each column suits each place
        if forms is not None and self.conditions:
            merits = merits + _SIGN_WEIGHT * self._signs_met_by_place(theta, forms, self.conditions)
        return self._ordering.with_greatest_merit(theta, merits)

    def ordered_like(self, theta: FloatArray, reference: FloatArray) -> FloatArray:
        """A batch of x, with each exchangeable shock in the place of the one most like it in the `reference` x.

        This makes a draw's shocks comparable with the estimate's.
        """
        if not self.exchangeable:
            return theta
        return self._ordering.with_greatest_merit(theta, self._ordering.likeness(theta, reference))

    def orders(self, theta: FloatArray) -> FloatArray:
        """A batch that holds one x, followed by the same structure with its exchangeable shocks in other orders.

        These are listed among the structures that fit equally well.
        """
        return self._ordering.all_orders(theta)

    def directed(self, theta: FloatArray, forms: ReducedBatch) -> tuple[FloatArray, FloatArray]:
        """A batch of x, with shocks negated to meet as many of the user's signs as can be; and how many each meets.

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
        """θ, A, B and P of a batch of x in the data's units, once for each version of θ, and without records.

        Callers use the list to check a restriction in every regime. `positions` says where a version stands in x.
        """
        return [self.plain_structures(theta[:, positions]) for positions in self.parameters.positions]

    def solution_records(self, theta: FloatArray) -> tuple[Addition, ...]:
        """The records that the point estimate x has and draws don't, such as the instruments' fitted covariances."""
        return tuple(record for assumption in self.assumptions for record in assumption.solution_records(theta))

    def roots(self, theta: FloatArray) -> FloatArray:
        """(batch, part, n, n): square roots of the rescaled covariances that a batch of x fits to each part.

        GLS weighs by those covariances when it re-estimates the lag coefficients.
        """
        return self.parameters.roots(theta)

    def derivatives(self, theta: FloatArray, changes: FloatArray) -> Structures:
        """The derivatives of θ, A, B, P and the records at one x, for the delta method.

        Each row of `changes` (direction, parameter) is a change of x along which they are taken.
        """
        added = [record for assumption in self.assumptions for record in assumption.record_changes(theta, changes)]
        return replace(super().derivatives(theta, changes), added=tuple(added))

    @property
    def _ordering(self) -> Ordering:
        """The helper that ranks and applies the possible orders of the exchangeable shocks."""
        return Ordering(self.parameters, self.exchangeable)

    def _signs_met_by_place(self, x: FloatArray, forms: ReducedBatch, conditions: Conditions) -> FloatArray:
        """(batch, place j, column k): how many of the user's signs on shock j would hold if column k of P were shock j.

        `in_order` uses these counts to give each exchangeable shock the place whose signs it meets. The column may be
        negated to meet them. Signs that involve several shocks are left out.
        """
        met = np.zeros((len(x), self.cells.n, self.cells.n))
        for group in self.exchangeable:
            for j, k in product(group, repeat=2):
                # A sign has a `line` if the user stated it.
                signs = tuple(sign for sign in conditions.signs if sign.line and sign.shocks == {j})
                if signs:
                    with_only_these_signs = replace(self, conditions=replace(conditions, signs=signs))
                    _, met[:, j, k] = with_only_these_signs.directed(self._ordering.swapped(x, j, k), forms)
        return met
