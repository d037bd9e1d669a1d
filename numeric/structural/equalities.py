"""The scheme of equality restrictions, less the way to solve them, which formulas/ and search.py add."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import ClassVar, Self

import numpy as np
from numpy.random import Generator

from ..batches import FloatArray, IntArray, inverse
from ..reduced.refitting import ReducedForms
from ..reduced.var import ReducedChanges, ReducedForm
from ..scoring import split_directions, without_flat
from .estimator import Estimator, Problem
from .joint import alternated, joint_loss, joint_maxima, joint_maximum
from .likelihood import Likelihood, impact_matrices
from .scheme import SINGULAR, Anchor, Maximum, Solution, Structures, map_arrays
from .triangular import independent_groups

_SAME_FIT = 1e-8  # of two losses
_MANY = 150  # parameters, from which it pays to take the information matrix apart


@dataclass(frozen=True)
class Estimate(ABC):
    estimator: Estimator
    problem: Problem
    theta: FloatArray
    """Rescaled, and signed so that the cells in `anchors` are positive."""
    anchors: tuple[Anchor, ...]
    rivals: tuple[FloatArray, ...]
    """Other structures that are known to have the same likelihood."""
    method: str
    coefficients: FloatArray | None = field(default=None, kw_only=True)
    """The reduced form's, if they were estimated with θ. The `problem` is then posed at them."""
    beta: FloatArray | None = field(default=None, kw_only=True)
    tested: FloatArray | None = field(default=None, kw_only=True)
    lower_peaks: tuple[FloatArray, ...] = field(default=(), kw_only=True)
    """The next best local maxima that a search met. A second step may rank one of them first."""

    climbs: ClassVar[bool] = False
    """Whether `maximise` searches, and has no formula."""

    @property
    def scaled_model(self) -> Estimator:
        return self.estimator

    @abstractmethod
    def maximise(self, problem: Problem, generator: np.random.Generator) -> tuple[FloatArray, int]:
        """Rescaled θ for each member of the batch, nan where there is none; and how many are inexact."""

    @property
    def working_floats(self) -> int:
        own = 4 * self.problem.constraints.on_impact.size if self.problem.constraints else 0
        return own if self.coefficients is None else own + 8 * (1 + self.problem.binding) * self.coefficients.size

    @property
    def is_fiml(self) -> bool:
        return self.estimator.is_likelihood

    @cached_property
    def loss(self) -> float:
        return max(float(self.problem.loss(self.theta[None])[0]), 0)

    @cached_property
    def solution(self) -> Solution:
        found, original = self.estimator.structures(self.theta[None]), self.estimator.original
        # Rescaling there and back must not turn a fixed 1 into 0.9999999999999999.
        A, B = np.where(original.fixed != 0, original.fixed, [found.A[0], found.B[0]]) + 0.0
        conditioning = min(float(values.min(initial=1)) for _, values, _ in self._spectra)
        facts = (self.method, self.is_fiml, self.estimator.uses_lags, conditioning)
        added = map_arrays(lambda array: array[0] + 0.0, found).added + self.estimator.findings(self.theta, self.tested)
        rest = (self.anchors, original.lost, self.coefficients, self.beta)
        return Solution(found.theta[0], A, B, found.impact[0] + 0.0, self.loss, *facts, *rest, added=added)

    def moved_to(self, thetas: FloatArray, k: int) -> Self:
        """The estimate at the k-th of several structures that fit equally well."""
        signed = [self.estimator.signs.normalise(self.estimator.cells, theta) for theta in thetas]
        theta, anchors = signed.pop(k)
        return replace(self, theta=theta, anchors=anchors, rivals=tuple(other for other, _ in signed))

    def in_order(self, form: ReducedForms) -> Self:
        """The estimate with the order and the directions that the user's signs ask for."""
        theta = self.estimator.in_order(self.theta[None], form)
        found = self if np.array_equal(theta[0], self.theta) else self.moved_to(np.vstack([theta, *self.rivals]), 0)
        return found.directed(form)

    def directed(self, form: ReducedForms) -> Self:
        """The estimate with the directions that the user's signs ask for, as far as it can have them."""
        if self.estimator.conditions is None:
            return self
        signed = {shock for sign in self.estimator.conditions.signs for shock in sign.shocks}
        theta = self.estimator.directed(self.theta[None], form)[0][0]
        return replace(self, theta=theta, anchors=self.estimator.signs.untouched(self.anchors, signed))

    def solve(self, forms: ReducedForms, generator: np.random.Generator) -> tuple[Structures, int]:
        if self.coefficients is not None:
            theta, moved = self._jointly(forms, generator, rough=True)
            return replace(self.estimator.structures(theta), coefficients=moved.coefficients), 0
        _, theta, inexact = self._same_shocks(forms, generator)
        return self.estimator.structures(theta), inexact

    def cosines(self, theta: FloatArray, reference: FloatArray) -> FloatArray:
        """(batch, n): how nearly each shock of each θ is the same shock as in `reference`."""
        cells = self.estimator.cells
        turn = inverse(impact_matrices(cells, reference[None])) @ impact_matrices(cells, theta)
        return np.diagonal(turn, axis1=1, axis2=2) / np.linalg.norm(turn, axis=1)

    def errors(self, nobs: int, size: int) -> Iterator[Structures]:
        for places, root in self.roots():
            for first in range(0, root.shape[1], size):
                yield self._derivatives(self._whole(places, root[:, first : first + size]).T / np.sqrt(nobs))

    def influence(self, reduced: ReducedForm, rows: slice) -> Structures:
        return self._derivatives(self.weights(reduced, rows) @ self.covariance_root().T)

    def weights(self, reduced: ReducedForm, rows: slice) -> FloatArray:
        """How far each row pulls θ along each column of `covariance_root`."""
        return self.estimator.scores(self.problem, self.theta, reduced, rows) @ self.covariance_root()

    def follow(self, changes: ReducedChanges) -> Structures:
        steps = self.forced(changes)
        if (pulls := self.estimator.pulls(self.problem, self.theta, changes)) is not None:
            steps = steps + pulls @ self.covariance_root() @ self.covariance_root().T
        return self._derivatives(steps)

    def forced(self, changes: ReducedChanges) -> FloatArray:
        """The changes of θ that keep any restrictions on the lags."""
        restrictions = self.estimator.restrictions
        if restrictions is None or not restrictions.uses_lags:
            return np.zeros((len(changes.coefficients), len(self.theta)))
        sizes, every = (
            self.estimator.constraints(ReducedForms.of(changes.reduced)).sizes(),
            self.estimator.regime_structures(self.theta[None]),
        )
        return (
            np.hstack([restrictions.changes(changes, own.A[0], own.impact[0]) / sizes for own in every])
            @ self._way_back.T
        )

    def maximum(self, form: ReducedForms) -> Maximum | None:
        theta, moved = self.peak(form)
        loss = float(joint_loss(self.estimator, form, moved, theta)[0])
        return (
            Maximum(max(loss, 0), replace(self, theta=theta[0]), moved.coefficients[0]) if np.isfinite(loss) else None
        )

    def peak(self, form: ReducedForms) -> tuple[FloatArray, ReducedForms]:
        """θ and the reduced form at the highest point of the likelihood over both, as batches of one."""
        if self.estimator.uses_lags:
            return joint_maximum(self.estimator, form, np.vstack([self.theta, *self.rivals, *self.lower_peaks]))
        starts = [self]
        if form.weighs_equations:  # moving the coefficients may lift another peak above this one
            starts += [replace(self, theta=peak, rivals=()) for peak in self.lower_peaks]
        ends = [start._jointly(form, np.random.default_rng(0), rough=False) for start in starts]
        losses = np.array([joint_loss(self.estimator, form, moved, theta)[0] for theta, moved in ends])
        losses[~np.isfinite(losses)] = np.inf
        return ends[int(np.argmax(losses <= losses.min() + _SAME_FIT))]

    def losses(self, forms: ReducedForms, generator: np.random.Generator) -> FloatArray:
        if self.estimator.uses_lags:
            theta, moved = joint_maxima(self.estimator, forms, self.theta, for_a_test=True)
        else:
            solve = partial(self._roughly, generator=generator)
            theta, moved = alternated(self.estimator, forms, solve, self.climbs, rough=True)
        return joint_loss(self.estimator, forms, moved, theta)

    def refitted(self, reduced: ReducedForm, generator: np.random.Generator) -> Self | None:
        forms, coefficients = ReducedForms.of(reduced), None
        if self.coefficients is None:
            theta = self._same_shocks(forms, generator)[1]
        else:
            theta, forms = self._jointly(forms, generator, rough=True)
            coefficients = forms.coefficients[0]
        found = replace(
            self, problem=self.estimator.problem(forms), theta=theta[0], coefficients=coefficients, beta=None
        )
        return found if np.isfinite(theta).all() else None

    def covariance_root(self) -> FloatArray:
        """A root of the covariance of rescaled θ in one observation; nan if it has none."""
        return np.hstack([self._whole(*own) for own in self.roots()])

    def roots(self) -> list[tuple[IntArray, FloatArray]]:
        """Its diagonal blocks, each with its parameters. They keep a large recursive model small."""
        blank = np.nan if self.solution.conditioning < SINGULAR else 0
        return [(places, vectors / np.sqrt(values + blank)) for places, values, vectors in self._spectra]

    def _whole(self, places: IntArray, rows: FloatArray) -> FloatArray:
        whole = np.zeros((len(self.theta), rows.shape[1]))
        whole[places] = rows
        return whole

    @cached_property
    def _information(self) -> FloatArray:
        return self.problem.derivatives(self.theta[None])[1][0]

    @cached_property
    def _spectra(self) -> list[tuple[IntArray, FloatArray, FloatArray]]:
        """For each independent group of parameters, the scaled eigenvalues and eigenvectors of its information."""
        problem, every = self.problem, np.arange(len(self.theta))
        if isinstance(problem, Likelihood) and len(every) > _MANY and not (problem.binding or problem.flat):
            groups = [own for own in independent_groups(problem.cells) if len(own)]
            if groups[1:]:
                return [(own, *_spectrum(part)) for own, part in zip(groups, problem.informations(self.theta, groups))]
        information, tangent = self._information, None
        if problem.binding:
            tangent = split_directions(problem.equations(self.theta[None])[1], problem.binding)[0][0]
        if problem.flat:
            tangent = without_flat(information, tangent, problem.flat)
            return [(every, np.diagonal(tangent.T @ information @ tangent), tangent)]  # they are eigenvectors already
        if tangent is None:
            return [(every, *_spectrum(information))]
        values, vectors = _spectrum(tangent.T @ information @ tangent)
        return [(every, values, tangent @ vectors)]

    @cached_property
    def _way_back(self) -> FloatArray:
        """The change of θ that undoes a violation of each restriction at the least cost in likelihood."""
        back = -split_directions(self.problem.equations(self.theta[None])[1], self.problem.binding)[1][0]
        root = self.covariance_root()
        return back - root @ (root.T @ self._information @ back)

    def _jointly(self, forms: ReducedForms, generator: Generator, rough: bool) -> tuple[FloatArray, ReducedForms]:
        """The same shocks at the joint maximum of each reduced form, with that form as it stands there."""
        estimator = self.estimator
        if not estimator.uses_lags:
            return alternated(estimator, forms, lambda own: self._same_shocks(own, generator)[1], self.climbs, rough)
        theta, moved = joint_maxima(estimator, forms, self.theta, for_a_test=False)
        theta = self._matched(theta)
        return estimator.directed(theta, moved)[0] if estimator.conditions else theta, moved

    def _roughly(self, forms: ReducedForms, generator: Generator) -> FloatArray:
        return self.maximise(self.estimator.problem(forms), generator)[0]

    def _same_shocks(self, forms: ReducedForms, generator: np.random.Generator) -> tuple[Problem, FloatArray, int]:
        estimator, problem = self.estimator, self.estimator.problem(forms)
        theta, inexact = self._aligned(problem, generator)
        if estimator.conditions is None:
            return problem, theta, inexact
        theta, scores = estimator.directed(theta, forms)
        # Where the nearest structure breaks a sign, another that fits as well may meet it.
        for rival in self.rivals[:8] if not estimator.signs_met(theta, forms).all() else ():
            other = replace(self, theta=rival, rivals=())._aligned(problem, generator)[0]
            other, own = estimator.directed(other, forms)
            better = (own > scores + 0.5) & (problem.loss(other) < problem.loss(theta) + _SAME_FIT)
            theta[better], scores[better] = other[better], own[better]
        return problem, theta, inexact

    def _aligned(self, problem: Problem, generator: np.random.Generator) -> tuple[FloatArray, int]:
        theta, inexact = self.maximise(problem, generator)
        return self._matched(theta), inexact

    def _matched(self, theta: FloatArray) -> FloatArray:
        """With the shocks in the order and the directions of the estimate's."""
        theta = self.estimator.matched(theta, self.theta)
        return self.estimator.signs.align(self.estimator.cells, theta, self.cosines(theta, self.theta), self.theta)

    def _derivatives(self, changes: FloatArray) -> Structures:
        return self.estimator.derivatives(self.theta, changes)


EqualityScheme = Estimate


def _spectrum(information: FloatArray) -> tuple[FloatArray, FloatArray]:
    units = 1 / np.sqrt(np.maximum(information.diagonal(), 1e-200))
    values, vectors = np.linalg.eigh(information * np.outer(units, units))
    return values, units[:, None] * vectors
