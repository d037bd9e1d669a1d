"""A structural VAR that is identified by equality restrictions: its estimate, its errors and its refits to other data.

The model is A u = B e, with the impact matrix P = A⁻¹B and free parameters θ. `EqualityScheme` holds the estimate, and
leaves open only how a *problem*, the fitting of θ to a batch of reduced forms, is solved. `ClosedForm` does that by a
formula, and `Search` by scoring. A problem's *loss* is the log-likelihood per observation that the restrictions cost,
or half a squared distance with external instruments. Every θ here is *rescaled*: it is that of variables whose
residuals have variance 1.

The estimate is usually *two-stage*: the reduced form is fitted first, and θ to its moments. It is *joint* if the lag
coefficients were then moved together with θ, to the maximum of the likelihood over both. A model that is only locally
identified can have several structures that fit equally well, and the others are the estimate's *rivals*. A fit is
*inexact* if a just-identified model can't reproduce Σ̂.

The data leave open whether a shock is e or −e. Any sign restrictions that the user stated decide that, and otherwise
some cells, the *anchors*, are made positive. For the delta method, the sampling error is written as a sum of
independent *directions*, each a change of one standard deviation. H is the information matrix of one observation, and
V/T is the covariance of θ in T observations. V = H⁻¹ if θ is identified and has no *constraints*, which are
restrictions that can't be written into A and B, such as long-run zeros.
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
        """The best θ for each member of the problem's batch, with its shocks in any order and of either sign.

        It is nan where none is found. The number beside it counts the members for which a just-identified model has no
        exact fit.
        """

    @property
    def working_floats(self) -> int:
        """About how many floats `solve` takes for each reduced form, which limits how many are solved at a time.

        This allows for a few copies of any constraints' weights on P. For a joint fit it adds a few copies of the lag
        coefficients, and of each constraint's derivative by them.
        """
        floats = 0
        if self.problem.constraints:
            floats += 4 * self.problem.constraints.on_impact.size
        if self.coefficients is not None:  # the estimate is joint
            floats += 8 * (1 + self.problem.binding) * self.coefficients.size
        return floats

    @property
    def is_fiml(self) -> bool:
        """Whether the estimate is full-information maximum likelihood, and not, say, minimum distance.

        An LR test needs that, since it compares maxima of the likelihood.
        """
        return self.scaled_model.is_likelihood

    @cached_property
    def loss(self) -> float:
        """The problem's loss at the estimate. Rounding is not allowed to make it negative."""
        return max(float(self.problem.loss(self.theta[None])[0]), 0)

    @cached_property
    def solution(self) -> Solution:
        """The point estimate of θ, A, B and P in the data's units, as the rest of the library reads it."""
        model = self.scaled_model
        batch_of_one = model.structures(self.theta[None])
        structure = map_arrays(lambda array: array[0] + 0.0, batch_of_one)  # adding 0.0 turns −0.0 into 0.0
        # Rescaling there and back must not turn a fixed 1 into 0.9999999999999999.
        fixed = model.original.fixed  # (2, n, n): the constants in A and B as the user gave them, and otherwise 0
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
            lost=model.original.lost,  # the shocks that are not identified
            coefficients=self.coefficients,
            beta=self.beta,
            added=structure.added + model.solution_records(self.theta),
        )

    def moved_to(self, thetas: FloatArray, k: int) -> Self:
        """The estimate at the k-th of several `thetas` that fit equally well, with the others as its rivals.

        This is how one of the equivalent structures becomes the reported one. Each θ is first given the usual signs,
        with its anchors positive.
        """
        model = self.scaled_model
        normalised = [model.sign_rule.normalise(model.cells, theta) for theta in thetas]
        theta, anchors = normalised.pop(k)
        return replace(self, theta=theta, anchors=anchors, rivals=tuple(rival for rival, _ in normalised))

    def in_order(self, form: ReducedBatch) -> Self:
        """The estimate with its shocks reordered and negated, where the model allows, to meet the user's signs.

        `form` is the reduced form that it was fitted to, as a batch of one.
        """
        ordered = self.scaled_model.in_order(self.theta[None], form)
        if np.array_equal(ordered[0], self.theta):
            return self.directed(form)
        return self.moved_to(np.vstack([ordered, *self.rivals]), 0).directed(form)

    def directed(self, form: ReducedBatch) -> Self:
        """The estimate with shocks negated where that meets more of the user's sign restrictions.

        The signs of responses are judged in `form`, a reduced form as a batch of one. An anchor that such a negation
        could make negative is dropped.
        """
        model = self.scaled_model
        if model.conditions is None:  # the user stated no signs
            return self
        signed_shocks = {shock for sign in model.conditions.signs for shock in sign.shocks}
        theta, _ = model.directed(self.theta[None], form)
        anchors = model.sign_rule.anchors_untouched_by(self.anchors, signed_shocks)
        return replace(self, theta=theta[0], anchors=anchors)

    def solve(self, forms: ReducedBatch, generator: Generator) -> tuple[Structures, int]:
        """The structures of other reduced forms, with the shocks ordered and signed as here; and how many are inexact.

        This is the structural step of each bootstrap replication. If the estimate is joint, so are these, and they
        carry their own lag coefficients.
        """
        if self.coefficients is not None:  # the estimate is joint
            theta, moved = self._same_shocks_jointly(forms, generator, rough=True)
            return replace(self.scaled_model.structures(theta), coefficients=moved.coefficients), 0
        theta, inexact = self._same_shocks(forms, generator)
        return self.scaled_model.structures(theta), inexact

    def refitted(self, reduced: ReducedForm, generator: Generator) -> Self | None:
        """The scheme fitted to another sample, with the shocks ordered and signed as here; None if that fails.

        A simulation of the bands' coverage uses it to treat an artificial sample as the data.
        """
        form = ReducedBatch.of(reduced)
        if self.coefficients is None:  # the estimate is two-stage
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
        """(batch, n): how nearly each shock of each θ of a batch is the same shock as in the one `reference` θ.

        A cosine is 1 for the same shock, and −1 for its negative. It serves to match a draw's shocks to the estimate's.
        """
        cells = self.scaled_model.cells
        return shock_cosines(impact_matrices(cells, theta), impact_matrices(cells, reference[None]))

    def errors(self, nobs: int, size: int) -> Iterator[Structures]:
        """The directions of the sampling error of θ, A, B and P for given lag coefficients, `size` at a time.

        They are the derivatives along the columns of a square root of θ's covariance in `nobs` observations. The delta
        method sums their squares to get variances.
        """
        for parameters, root in self.root_blocks():
            for first in range(0, root.shape[1], size):
                directions = self._padded(parameters, root[:, first : first + size]).T / np.sqrt(nobs)
                yield self.scaled_model.derivatives(self.theta, directions)

    def influence(self, reduced: ReducedForm, rows: slice) -> Structures:
        """The influence function of θ, A, B and P at these `rows` of the sample, for sandwich standard errors.

        It is T times what each observation adds to the error. For θ that is V·s_t, where s_t is the observation's
        score, and A, B and P follow by their derivatives.
        """
        theta_changes = self.row_weights(reduced, rows) @ self.covariance_root().T
        return self.scaled_model.derivatives(self.theta, theta_changes)

    def row_weights(self, reduced: ReducedForm, rows: slice) -> FloatArray:
        """(row, direction): s_t′R for each of these `rows`, where s_t is the row's score and RR′ = V.

        Times R′ this is s_t′V, the row's influence on θ, from which sandwich errors are built.
        """
        return self.scaled_model.scores(self.problem, self.theta, reduced, rows) @ self.covariance_root()

    def follow(self, changes: ReducedChanges) -> Structures:
        """The derivatives of θ, A, B and P along these `changes` of the lag coefficients and of a VECM's β.

        The delta method needs them to carry the reduced form's error into the structure. θ moves to keep any
        restrictions that involve those coefficients, such as long-run zeros, and to fit any moments that they shift.
        """
        theta_changes = self.forced_changes(changes)
        score_changes = self.scaled_model.score_changes(self.problem, self.theta, changes)
        if score_changes is not None:
            # A change ds of the mean score moves θ by V·ds, where V = RR′.
            theta_changes = theta_changes + score_changes @ self.covariance_root() @ self.covariance_root().T
        return self.scaled_model.derivatives(self.theta, theta_changes)

    def forced_changes(self, changes: ReducedChanges) -> FloatArray:
        """(direction, parameter): the changes of θ that keep the restrictions true as the reduced form `changes`.

        A restriction c = 0 that involves the lag coefficients, such as a long-run zero, is broken when they move. First
        its change dc is found with θ held fixed. Then θ takes the step dθ that undoes dc and has the least dθ′·H·dθ,
        and so costs the least likelihood. Without such a restriction dθ = 0. The delta method needs these changes for
        the error of θ.
        """
        model = self.scaled_model
        if model.restrictions is None or not model.restrictions.uses_lags:
            return np.zeros((len(changes.coefficients), len(self.theta)))
        # The problem holds each constraint divided by the norm of its weights, so dc is divided likewise.
        norms = model.constraints(ReducedBatch.of(changes.reduced)).norms()
        violations = [
            model.restrictions.violations(changes, structure.A[0], structure.impact[0]) / norms
            for structure in model.structures_by_version(self.theta[None])  # one, unless θ changes over the sample
        ]
        return np.hstack(violations) @ self._cheapest_repairs.T

    def covariance_root(self) -> FloatArray:
        """(parameter, direction): a matrix R such that RR′/T is the asymptotic covariance of θ in T observations.

        Its columns, over √T, are the directions of θ's sampling error. It is nan if the information matrix is singular.
        """
        return np.hstack([self._padded(parameters, root) for parameters, root in self.root_blocks()])

    def root_blocks(self) -> list[RootBlock]:
        """The diagonal blocks of a square root of θ's covariance, which save memory in a large recursive model."""
        return self._information.root_blocks()

    def maximum(self, form: ReducedBatch) -> Maximum | None:
        """The maximum of the likelihood over θ and the lag coefficients together, for an LR test; None if not found."""
        point = self.joint_point(form)
        loss = float(joint_loss(self.scaled_model, form, point)[0])
        if not np.isfinite(loss):
            return None
        return Maximum(max(loss, 0), replace(self, theta=point.theta[0]), point.forms.coefficients[0])

    def joint_point(self, form: ReducedBatch) -> JointPoint:
        """θ and the reduced form at the maximum of the likelihood over both, for a `form` that is a batch of one.

        The search starts from this estimate, and also from the next best local maxima (`runners_up`) where moving the
        coefficients could lift one of them above it.
        """
        if self.scaled_model.uses_lags:  # a restriction involves the lag coefficients
            return joint_maximum(self.scaled_model, form, np.vstack([self.theta, *self.rivals, *self.runners_up]))
        starts = [self]
        if form.weighs_equations:  # under GLS the best coefficients depend on θ
            starts += [replace(self, theta=theta, rivals=()) for theta in self.runners_up]
        ends = [start._same_shocks_jointly(form, np.random.default_rng(0), rough=False) for start in starts]
        losses = np.array([joint_loss(self.scaled_model, form, end)[0] for end in ends])
        losses[~np.isfinite(losses)] = np.inf
        first_of_the_best = int(np.argmax(losses <= losses.min() + _SAME_FIT))
        return ends[first_of_the_best]

    def losses(self, forms: ReducedBatch, generator: Generator) -> FloatArray:
        """The loss at the joint maximum of each reduced form, to the low precision that a simulated LR test needs."""
        model = self.scaled_model

        def solve_in_any_order(moved: ReducedBatch) -> FloatArray:
            """The best θ for these reduced forms. The order and the signs of the shocks don't affect the loss."""
            return self.optimum(model.problem(moved), generator)[0]

        if model.uses_lags:
            points = rough_joint_maxima(model, forms, self.theta, for_a_test=True)
        else:
            points = alternate_with_gls(model, forms, solve_in_any_order, self.is_iterative, rough=True)
        return joint_loss(model, forms, points)

    @cached_property
    def _information(self) -> Information:
        """The information matrix at the estimate, from which θ's covariance comes. It is decomposed only once."""
        return Information(self.problem, self.theta)

    @cached_property
    def _cheapest_repairs(self) -> FloatArray:
        """(parameter, constraint): the change of θ that undoes a unit violation of each constraint most cheaply.

        With J (constraint, parameter) for the constraints' Jacobian, column k is the dθ that minimises dθ′·H·dθ,
        subject to J·dθ being minus the k-th unit vector. The matrix is −(I − VH)·J⁺, where J⁺ is the pseudo-inverse.
        −J⁺ holds the shortest steps that undo the violations. VH projects on the directions that keep the constraints,
        orthogonally in the metric H. So taking off that projection leaves J·dθ as it is, and lowers the cost as far as
        possible.
        """
        jacobian = self.problem.equations(self.theta[None])[1]
        shortest = -constraint_directions(jacobian, self.problem.binding).pseudo_inverse[0]
        root = self.covariance_root()  # V = root·root′
        return shortest - root @ (root.T @ self._information.matrix @ shortest)

    def _padded(self, parameters: IntArray, block: FloatArray) -> FloatArray:
        """A matrix with a row for every entry of θ: the rows of `block` for these `parameters`, and zeros elsewhere.

        This puts one diagonal block of the root of θ's covariance in its place.
        """
        padded = np.zeros((len(self.theta), block.shape[1]))
        padded[parameters] = block
        return padded

    def _same_shocks(self, forms: ReducedBatch, generator: Generator) -> tuple[FloatArray, int]:
        """The two-stage θ of each reduced form, with shocks that match the estimate's; and how many fits are inexact.

        A band makes sense only if shock j is the same shock in every draw. So the shocks are ordered and signed as the
        estimate's, and then negated where that meets the user's sign restrictions. Where that structure still breaks a
        sign, one near a rival is taken if it meets more signs and fits as well.
        """
        model = self.scaled_model
        problem = model.problem(forms)
        theta, inexact = self._matched_optimum(problem, generator)
        if model.conditions is None:  # the user stated no signs
            return theta, inexact
        theta, scores = model.directed(theta, forms)  # a score counts the signs that are met
        if model.signs_met(theta, forms).all():
            return theta, inexact
        for rival in self.rivals[:MOST_RIVALS]:
            near_rival, _ = replace(self, theta=rival, rivals=())._matched_optimum(problem, generator)
            near_rival, rival_scores = model.directed(near_rival, forms)
            meets_more = rival_scores > scores + 0.5  # a stated sign counts 1, and one that only breaks ties less
            is_better = meets_more & (problem.loss(near_rival) < problem.loss(theta) + _SAME_FIT)
            theta[is_better] = near_rival[is_better]
            scores[is_better] = rival_scores[is_better]
        return theta, inexact

    def _same_shocks_jointly(self, forms: ReducedBatch, generator: Generator, rough: bool) -> JointPoint:
        """θ and the reduced form at the joint maximum of each of the `forms`, with shocks that match the estimate's.

        A `rough` maximum is precise enough for a draw, though not for an estimate.
        """
        model = self.scaled_model

        def solve_with_same_shocks(moved: ReducedBatch) -> FloatArray:
            """The best θ for these reduced forms, with the shocks ordered and signed as in the estimate."""
            return self._same_shocks(moved, generator)[0]

        if not model.uses_lags:
            return alternate_with_gls(model, forms, solve_with_same_shocks, self.is_iterative, rough)
        theta, moved = rough_joint_maxima(model, forms, self.theta, for_a_test=False)
        theta = self._matched(theta)
        if model.conditions:
            theta, _ = model.directed(theta, moved)
        return JointPoint(theta, moved)

    def _matched_optimum(self, problem: Problem, generator: Generator) -> tuple[FloatArray, int]:
        """Each member's best θ, with shocks ordered and signed as in the estimate; and the count of inexact fits."""
        theta, inexact = self.optimum(problem, generator)
        return self._matched(theta), inexact

    def _matched(self, theta: FloatArray) -> FloatArray:
        """A batch of θ, with the shocks ordered and signed as the estimate's, so that draws can be compared with it."""
        model = self.scaled_model
        theta = model.ordered_like(theta, self.theta)
        return model.sign_rule.align(model.cells, theta, self.cosines(theta, self.theta), self.theta)
