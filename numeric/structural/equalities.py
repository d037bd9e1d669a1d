"""The scheme of equality restrictions: an estimate of θ, and all that `Scheme` asks of it.

`EqualityScheme` leaves open only how a problem is solved. `ClosedForm` (formulas/closed_form.py) does that by a
formula, and `Search` (search.py) by scoring. Every θ here is a rescaled one, as in scaled_model.py.

The estimate is usually *two-stage*: the reduced form is fitted first, and θ to its moments. It is *joint* if the lag
coefficients were then moved together with θ, to the maximum of the likelihood over both (see joint.py). A model that is
only locally identified can have several structures that fit equally well, and the others are the estimate's *rivals*.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from numpy.random import Generator

from ..batches import FloatArray, IntArray
from ..reduced.reduced_batch import ReducedBatch
from ..reduced.var import ReducedChanges, ReducedForm
from ..scoring import constraint_directions
from .information import Information, RootBlock
from .joint import JointPoint, alternate_with_gls, joint_loss, joint_maximum, rough_joint_maxima
from .likelihood import impact_matrices, shock_cosines
from .scaled_model import Problem, ScaledModel
from .scheme import Anchor, Maximum, Solution, Structures, map_arrays

MOST_RIVALS = 8  # that are tried for each draw, as each costs another solution of the batch

_SAME_FIT = 1e-8  # two losses that differ by less are equal


@dataclass(frozen=True)
class EqualityScheme(ABC):
    """A model of equality restrictions, fitted to one reduced form."""

    scaled_model: ScaledModel
    problem: Problem
    """The problem that was solved, with a batch of one."""
    theta: FloatArray
    """The estimate, rescaled, and signed so that the cells in `anchors` are positive."""
    anchors: tuple[Anchor, ...]
    rivals: tuple[FloatArray, ...]
    """The θ of other structures that are known to fit equally well."""
    method: str
    """The name under which the estimate is reported."""
    coefficients: FloatArray | None = field(default=None, kw_only=True)
    """The reduced form's dynamic coefficients, if the estimate is joint. The `problem` is then posed at them."""
    beta: FloatArray | None = field(default=None, kw_only=True)
    """The β of a VECM, if that too was estimated together with θ."""
    runners_up: tuple[FloatArray, ...] = field(default=(), kw_only=True)
    """The θ of the next best local optima that a search met. A second step may rank one of them first."""

    is_iterative: ClassVar[bool] = False
    """Whether `optimum` searches, and has no formula."""

    @abstractmethod
    def optimum(self, problem: Problem, generator: Generator) -> tuple[FloatArray, int]:
        """The best θ for each member of the problem's batch, with its shocks in any order and direction.

        It is nan where none is found. The number beside it counts the members for which a just-identified model has no
        exact fit.
        """

    @property
    def working_floats(self) -> int:
        """About how many floats `solve` takes for each reduced form: for its constraints, and for a joint fit."""
        floats = 0
        if self.problem.constraints:
            floats += 4 * self.problem.constraints.on_impact.size
        if self.coefficients is not None:
            floats += 8 * (1 + self.problem.binding) * self.coefficients.size
        return floats

    @property
    def is_fiml(self) -> bool:
        """Whether the estimate maximises a likelihood."""
        return self.scaled_model.is_likelihood

    @cached_property
    def loss(self) -> float:
        """The problem's loss at the estimate. Rounding is not allowed to make it negative."""
        return max(float(self.problem.loss(self.theta[None])[0]), 0)

    @cached_property
    def solution(self) -> Solution:
        """The estimate in the data's units."""
        model = self.scaled_model
        batch_of_one = model.structures(self.theta[None])
        structure = map_arrays(lambda array: array[0] + 0.0, batch_of_one)  # adding 0.0 turns −0.0 into 0.0
        # Rescaling there and back must not turn a fixed 1 into 0.9999999999999999.
        fixed = model.original.fixed
        A, B = np.where(fixed != 0, fixed, [structure.A, structure.B])
        return Solution(
            theta=batch_of_one.theta[0],
            A=A,
            B=B,
            impact=structure.impact,
            loss=self.loss,
            method=self.method,
            is_fiml=self.is_fiml,
            uses_lags=model.uses_lags,
            conditioning=self._information.conditioning,
            anchors=self.anchors,
            lost=model.original.lost,
            coefficients=self.coefficients,
            beta=self.beta,
            added=structure.added + model.solution_records(self.theta),
        )

    def moved_to(self, thetas: FloatArray, k: int) -> Self:
        """The estimate at the k-th of several `thetas` that fit equally well, with the others as its rivals."""
        model = self.scaled_model
        normalised = [model.sign_rule.normalise(model.cells, theta) for theta in thetas]
        theta, anchors = normalised.pop(k)
        return replace(self, theta=theta, anchors=anchors, rivals=tuple(rival for rival, _ in normalised))

    def in_order(self, form: ReducedBatch) -> Self:
        """The estimate with the order and the directions of the shocks that the user's signs ask for.

        `form` is the reduced form that it was fitted to, as a batch of one.
        """
        ordered = self.scaled_model.in_order(self.theta[None], form)
        if np.array_equal(ordered[0], self.theta):
            return self.directed(form)
        return self.moved_to(np.vstack([ordered, *self.rivals]), 0).directed(form)

    def directed(self, form: ReducedBatch) -> Self:
        """The estimate with the directions that the user's signs ask for in this reduced form, as far as it can be."""
        model = self.scaled_model
        if model.conditions is None:
            return self
        signed_shocks = {shock for sign in model.conditions.signs for shock in sign.shocks}
        theta, _ = model.directed(self.theta[None], form)
        anchors = model.sign_rule.anchors_untouched_by(self.anchors, signed_shocks)
        return replace(self, theta=theta[0], anchors=anchors)

    def solve(self, forms: ReducedBatch, generator: Generator) -> tuple[Structures, int]:
        """The structures of other reduced forms, with the shocks ordered and signed as here; and how many are inexact.

        If the estimate is joint, so are these, and they carry their own lag coefficients.
        """
        if self.coefficients is not None:
            theta, moved = self._same_shocks_jointly(forms, generator, rough=True)
            return replace(self.scaled_model.structures(theta), coefficients=moved.coefficients), 0
        theta, inexact = self._same_shocks(forms, generator)
        return self.scaled_model.structures(theta), inexact

    def refitted(self, reduced: ReducedForm, generator: Generator) -> Self | None:
        """The scheme fitted to another sample, with the shocks ordered and signed as here; None if that fails."""
        form = ReducedBatch.of(reduced)
        if self.coefficients is None:
            theta, _ = self._same_shocks(form, generator)
            coefficients = None
        else:
            theta, form = self._same_shocks_jointly(form, generator, rough=True)
            coefficients = form.coefficients[0]
        if not np.isfinite(theta).all():
            return None
        problem = self.scaled_model.problem(form)
        return replace(self, problem=problem, theta=theta[0], coefficients=coefficients, beta=None)

    def cosines(self, theta: FloatArray, reference: FloatArray) -> FloatArray:
        """(batch, n): how nearly each shock of each θ of a batch is the same shock as in the one `reference` θ."""
        cells = self.scaled_model.cells
        return shock_cosines(impact_matrices(cells, theta), impact_matrices(cells, reference[None]))

    def errors(self, nobs: int, size: int) -> Iterator[Structures]:
        """The structure's sampling error for given lag coefficients, as independent directions, `size` at a time.

        They are its derivatives along the columns of a square root of θ's covariance in `nobs` observations.
        """
        for parameters, root in self.root_blocks():
            for first in range(0, root.shape[1], size):
                directions = self._padded(parameters, root[:, first : first + size]).T / np.sqrt(nobs)
                yield self.scaled_model.derivatives(self.theta, directions)

    def influence(self, reduced: ReducedForm, rows: slice) -> Structures:
        """T times what each of these rows adds to the structure's error: θ moves by its covariance times the score."""
        theta_changes = self.row_weights(reduced, rows) @ self.covariance_root().T
        return self.scaled_model.derivatives(self.theta, theta_changes)

    def row_weights(self, reduced: ReducedForm, rows: slice) -> FloatArray:
        """(row, direction): how far each of these rows moves θ along each column of `covariance_root`."""
        return self.scaled_model.scores(self.problem, self.theta, reduced, rows) @ self.covariance_root()

    def follow(self, changes: ReducedChanges) -> Structures:
        """The derivatives of the structure along changes of the lag coefficients and of β.

        θ moves to keep any restrictions that involve them, and to fit any moments that they shift.
        """
        theta_changes = self.forced_changes(changes)
        score_changes = self.scaled_model.score_changes(self.problem, self.theta, changes)
        if score_changes is not None:
            theta_changes = theta_changes + score_changes @ self.covariance_root() @ self.covariance_root().T
        return self.scaled_model.derivatives(self.theta, theta_changes)

    def forced_changes(self, changes: ReducedChanges) -> FloatArray:
        """(direction, parameter): the changes of θ that keep the restrictions true as the reduced form `changes`.

        They are zero unless a restriction involves the lag coefficients.
        """
        model = self.scaled_model
        if model.restrictions is None or not model.restrictions.uses_lags:
            return np.zeros((len(changes.coefficients), len(self.theta)))
        norms = model.constraints(ReducedBatch.of(changes.reduced)).norms()
        violations = [
            model.restrictions.violations(changes, structure.A[0], structure.impact[0]) / norms
            for structure in model.structures_by_version(self.theta[None])
        ]
        return np.hstack(violations) @ self._cheapest_repairs.T

    def covariance_root(self) -> FloatArray:
        """(parameter, direction): a square root of the covariance of θ in one observation; nan if it has none."""
        return np.hstack([self._padded(parameters, root) for parameters, root in self.root_blocks()])

    def root_blocks(self) -> list[RootBlock]:
        """The diagonal blocks of `covariance_root`, which take far less memory in a large recursive model."""
        return self._information.root_blocks()

    def maximum(self, form: ReducedBatch) -> Maximum | None:
        """The maximum of the likelihood over θ and the lag coefficients together; None if it isn't found."""
        point = self.joint_point(form)
        loss = float(joint_loss(self.scaled_model, form, point)[0])
        if not np.isfinite(loss):
            return None
        return Maximum(max(loss, 0), replace(self, theta=point.theta[0]), point.forms.coefficients[0])

    def joint_point(self, form: ReducedBatch) -> JointPoint:
        """θ and the reduced form at the maximum of the likelihood over both, for a `form` that is a batch of one.

        The search starts from this estimate, and also from the runners-up where they could overtake it.
        """
        if self.scaled_model.uses_lags:
            return joint_maximum(self.scaled_model, form, np.vstack([self.theta, *self.rivals, *self.runners_up]))
        starts = [self]
        if form.weighs_equations:  # moving the coefficients may lift another local maximum above this one
            starts += [replace(self, theta=theta, rivals=()) for theta in self.runners_up]
        ends = [start._same_shocks_jointly(form, np.random.default_rng(0), rough=False) for start in starts]
        losses = np.array([joint_loss(self.scaled_model, form, end)[0] for end in ends])
        losses[~np.isfinite(losses)] = np.inf
        first_of_the_best = int(np.argmax(losses <= losses.min() + _SAME_FIT))
        return ends[first_of_the_best]

    def losses(self, forms: ReducedBatch, generator: Generator) -> FloatArray:
        """Roughly the loss at the joint maximum of each reduced form, which is all that a simulated LR test needs."""
        model = self.scaled_model

        def solve_in_any_order(moved: ReducedBatch) -> FloatArray:
            return self.optimum(model.problem(moved), generator)[0]

        if model.uses_lags:
            points = rough_joint_maxima(model, forms, self.theta, for_a_test=True)
        else:
            points = alternate_with_gls(model, forms, solve_in_any_order, self.is_iterative, rough=True)
        return joint_loss(model, forms, points)

    @cached_property
    def _information(self) -> Information:
        """The information matrix at the estimate, which remembers its decomposition."""
        return Information(self.problem, self.theta)

    @cached_property
    def _cheapest_repairs(self) -> FloatArray:
        """(parameter, constraint): the change of θ that undoes a unit violation of each constraint most cheaply.

        With J for the constraints' derivatives, −J⁺ undoes it. With H for the information matrix and V for θ's
        covariance, VH projects on the directions that keep the constraints. So −(I − VH)J⁺ undoes the violation too, at
        the least cost in likelihood.
        """
        jacobian = self.problem.equations(self.theta[None])[1]
        shortest = -constraint_directions(jacobian, self.problem.binding).pseudo_inverse[0]
        root = self.covariance_root()
        return shortest - root @ (root.T @ self._information.matrix @ shortest)

    def _padded(self, parameters: IntArray, block: FloatArray) -> FloatArray:
        """A matrix with a row for every entry of θ: the rows of `block` for these `parameters`, and zeros elsewhere."""
        padded = np.zeros((len(self.theta), block.shape[1]))
        padded[parameters] = block
        return padded

    def _same_shocks(self, forms: ReducedBatch, generator: Generator) -> tuple[FloatArray, int]:
        """The two-stage θ of each reduced form, with the estimate's shocks; and how many fits are inexact.

        The shocks are matched to the estimate's, and then flipped to meet the user's signs. Where that structure still
        breaks a sign, one near a rival is taken if it meets more signs and fits as well.
        """
        model = self.scaled_model
        problem = model.problem(forms)
        theta, inexact = self._matched_optimum(problem, generator)
        if model.conditions is None:
            return theta, inexact
        theta, scores = model.directed(theta, forms)
        if model.signs_met(theta, forms).all():
            return theta, inexact
        for rival in self.rivals[:MOST_RIVALS]:
            near_rival, _ = replace(self, theta=rival, rivals=())._matched_optimum(problem, generator)
            near_rival, rival_scores = model.directed(near_rival, forms)
            meets_more = rival_scores > scores + 0.5  # by a stated sign, and not by one that only breaks ties
            is_better = meets_more & (problem.loss(near_rival) < problem.loss(theta) + _SAME_FIT)
            theta[is_better] = near_rival[is_better]
            scores[is_better] = rival_scores[is_better]
        return theta, inexact

    def _same_shocks_jointly(self, forms: ReducedBatch, generator: Generator, rough: bool) -> JointPoint:
        """θ and the reduced form at the joint maximum of each of the `forms`, with the estimate's shocks.

        A `rough` maximum is precise enough for a draw, though not for an estimate.
        """
        model = self.scaled_model

        def solve_with_same_shocks(moved: ReducedBatch) -> FloatArray:
            return self._same_shocks(moved, generator)[0]

        if not model.uses_lags:
            return alternate_with_gls(model, forms, solve_with_same_shocks, self.is_iterative, rough)
        theta, moved = rough_joint_maxima(model, forms, self.theta, for_a_test=False)
        theta = self._matched(theta)
        if model.conditions:
            theta, _ = model.directed(theta, moved)
        return JointPoint(theta, moved)

    def _matched_optimum(self, problem: Problem, generator: Generator) -> tuple[FloatArray, int]:
        """What `optimum` gives, but with the shocks ordered and signed as in the estimate."""
        theta, inexact = self.optimum(problem, generator)
        return self._matched(theta), inexact

    def _matched(self, theta: FloatArray) -> FloatArray:
        """A batch of θ, with the shocks put in the order and the directions of the estimate's."""
        model = self.scaled_model
        theta = model.ordered_like(theta, self.theta)
        return model.sign_rule.align(model.cells, theta, self.cosines(theta, self.theta), self.theta)
