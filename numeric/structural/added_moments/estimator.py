"""The Estimator of a model with instruments or regimes. Its θ is followed by the parameters that they add."""

from dataclasses import dataclass, fields, replace
from itertools import islice, permutations, product
from typing import Any

import numpy as np
from numpy.random import Generator

from ...assumptions.instruments.covariances import Covariances, weights_of
from ...assumptions.instruments.fitted import InstrumentFit
from ...assumptions.regimes.structures import RegimeStructures
from ...assumptions.signs.conditions import Conditions
from ...batches import FloatArray, IntArray, cholesky, inverse
from ...reduced.refitting import ReducedForms
from ...reduced.var import ReducedChanges, ReducedForm
from ..estimator import Estimator, Formula, Problem
from ..likelihood import impact_matrices
from ..scheme import Addition, Structures
from .parameter_map import ParameterMap
from .problems import Distance, Metric, MomentProblem, RegimeLikelihood
from .sign_rules import MomentSigns
from .starts import Eigenvectors, Instrumented, moment_starts

MOST_ORDERS = 120  # that are listed
_SIGN_WEIGHT = 1000  # a sign that is met outweighs any share of variance


@dataclass(frozen=True, kw_only=True)
class MomentEstimator(Estimator):
    signs: MomentSigns
    layout: ParameterMap
    spare: int
    groups: tuple[tuple[int, ...], ...]
    """Of shocks that can trade places."""
    instrument_units: FloatArray
    metric: Metric | None

    @staticmethod
    def around(
        plain: Estimator, layout: ParameterMap, spare: int, groups: tuple[tuple[int, ...], ...], reduced: ReducedForm
    ) -> "MomentEstimator":
        instruments, units, metric = reduced.series.instrument_columns(reduced.lags), np.zeros(0), None
        if instruments is not None:
            whitening = inverse(cholesky(np.concatenate([reduced.covariances, reduced.sigma[None]]))) * plain.deviations
            units = np.nanstd(instruments, axis=0)
            # Γ̂ = U′w, so with independent residuals its columns have the covariance w′w ⊗ Σ.
            weights = weights_of(instruments / units)
            metric = Metric(whitening[:-1], whitening[-1], inverse(cholesky(reduced.nobs * weights.T @ weights)).T)
        signs = MomentSigns(plain.signs.flips, plain.signs.n, plain.signs.places, layout=layout)
        shared: dict[str, Any] = vars(plain) | {"signs": signs}
        return MomentEstimator(
            **shared, layout=layout, spare=spare, groups=groups, instrument_units=units, metric=metric
        )

    @property
    def is_likelihood(self) -> bool:
        return self.metric is None

    @property
    def working_floats(self) -> int:
        return 8 * self.layout.size * self.layout.volatile.size * self.cells.n

    def unconstrained(self, forms: ReducedForms) -> MomentProblem:
        covariances, gamma = self._rescaled(forms.covariances, forms.gamma, len(forms.sigma))
        if self.metric is None:
            return RegimeLikelihood(self.layout, forms.weights, covariances, gamma, self.spare)
        return Distance(self.layout, forms.weights, covariances, gamma, self.spare, metric=self.metric)

    def formula(self, problem: Problem) -> Formula | None:
        assert isinstance(problem, MomentProblem)
        if self.metric:
            return Instrumented.detect(problem)
        is_free = problem.is_saturated and len(problem.weights) == 2 and len(self.layout.places) == 1
        return Eigenvectors() if is_free and self.groups == (tuple(range(self.cells.n)),) else None

    def starts(self, problem: Problem, count: int, generator: Generator) -> FloatArray:
        assert isinstance(problem, MomentProblem)
        return moment_starts(problem, count, generator)

    def start_at(self, theta: FloatArray, problem: Problem) -> FloatArray:
        assert isinstance(problem, MomentProblem)
        return self.layout.completed(super().start_at(theta, problem)[None], problem.covariances, problem.gamma)[0]

    def structures(self, theta: FloatArray) -> Structures:
        found, layout = super().structures(theta), self.layout
        if len(layout.volatile) == 1:
            return found
        return self._by_regime(found, layout.roots(theta), layout.variances(theta), theta)

    def findings(self, theta: FloatArray, tested: FloatArray | None) -> tuple[Addition, ...]:
        if not self.metric:
            return ()
        gamma = self.deviations[:, None] * self.layout.gamma(theta[None]) * self.instrument_units
        return (InstrumentFit(gamma[0] + 0.0, tested),)

    def derivatives(self, theta: FloatArray, changes: FloatArray) -> Structures:
        found, layout = super().derivatives(theta, changes), self.layout
        if len(layout.volatile) == 1:
            return found
        roots = np.tensordot(changes, layout.derivatives(theta[None])[0][0], 1)
        return self._by_regime(found, roots, layout.variance_changes(theta[None], changes), changes)

    def directed(self, theta: FloatArray, forms: ReducedForms) -> tuple[FloatArray, FloatArray]:
        """The first regime is turned first, and then any that can be turned alone. A sign counts if it holds in all."""
        assert self.conditions is not None
        theta, scores = super().directed(theta, forms)
        if len(self.layout.places) == 1:
            return theta, scores
        for regime in self.signs.free_regimes:
            shared = {field.name: getattr(self, field.name) for field in fields(Estimator)}
            by_itself = replace(Estimator(**shared), signs=self.signs.within_a_regime)
            in_regime = by_itself.directed(theta[:, self.layout.places[regime]], forms)[0]
            theta = self.signs.with_regime(theta, regime, in_regime)
        return theta, self.signs_met(theta, forms).all(axis=0) @ self.conditions.weights

    def regime_structures(self, theta: FloatArray) -> list[Structures]:
        return [Estimator.structures(self, theta[:, own]) for own in self.layout.places]

    def roots(self, theta: FloatArray) -> FloatArray:
        return self.layout.roots(theta)

    def scores(self, problem: Problem, theta: FloatArray, reduced: ReducedForm, rows: slice) -> FloatArray:
        assert isinstance(problem, MomentProblem)
        return self.moment_errors(problem, theta, reduced, rows) @ problem.slopes(theta[None])[0].T

    def moment_errors(self, problem: MomentProblem, theta: FloatArray, reduced: ReducedForm, rows: slice) -> FloatArray:
        """T times what each row adds to the standardised moments, for given coefficients."""
        residuals, regimes = reduced.scaled_residuals[rows, :, None], reduced.regime_of_rows[rows]
        covariances = np.zeros((len(regimes), *reduced.covariances.shape))
        squares = residuals @ residuals.mT - reduced.covariances[regimes]
        covariances[np.arange(len(regimes)), regimes] = squares / problem.weights[regimes, None, None]
        gamma = reduced.nobs * Covariances.of(reduced).own_errors(rows) if self.metric else None
        return problem.standardised(
            theta[None], *(own[None] for own in self._rescaled(covariances, gamma, len(regimes)))
        )[0]

    def moment_changes(self, problem: MomentProblem, theta: FloatArray, changes: ReducedChanges) -> FloatArray:
        """Of the standardised moments, as the coefficients move the residuals' covariances with the instruments."""
        count = len(changes.coefficients)
        still = np.zeros((count, *problem.covariances.shape[1:]))
        moved = self._rescaled(still, Covariances.of(changes.reduced).follow(changes), count)
        return problem.standardised(theta[None], *(own[None] for own in moved))[0]

    def pulls(self, problem: Problem, theta: FloatArray, changes: ReducedChanges) -> FloatArray | None:
        assert isinstance(problem, MomentProblem)
        return self.moment_changes(problem, theta, changes) @ problem.slopes(theta[None])[0].T if self.metric else None

    def in_order(self, theta: FloatArray, forms: ReducedForms | None = None) -> FloatArray:
        """Each name goes to the column with the largest share of its own variable. With `forms`, signs lead."""
        if not self.groups:
            return theta
        squares = impact_matrices(self.cells, theta) ** 2
        merits = squares / squares.sum(axis=2, keepdims=True)
        if forms is not None and self.conditions:
            merits = merits + _SIGN_WEIGHT * self._signs_by_place(theta, forms, self.conditions)
        return self._assigned(theta, merits)

    def matched(self, theta: FloatArray, reference: FloatArray) -> FloatArray:
        if not self.groups:
            return theta
        turn = inverse(impact_matrices(self.cells, reference[None])) @ impact_matrices(self.cells, theta)
        return self._assigned(theta, turn**2 / (turn**2).sum(axis=1, keepdims=True))

    def orders(self, theta: FloatArray) -> FloatArray:
        every = product(*(islice(permutations(group), MOST_ORDERS) for group in self.groups))
        orders = np.tile(np.arange(self.cells.n), (MOST_ORDERS, 1))
        count = 0
        for count, choice in enumerate(islice(every, MOST_ORDERS), 1):
            orders[count - 1, [j for group in self.groups for j in group]] = [j for group in choice for j in group]
        return self._permuted(np.tile(theta, (count, 1)), orders[:count])

    def _signs_by_place(self, theta: FloatArray, forms: ReducedForms, conditions: Conditions) -> FloatArray:
        """[·, j, k]: how many of shock j's signs column k would meet in its place."""
        met = np.zeros((len(theta), self.cells.n, self.cells.n))
        for j, k in (pair for group in self.groups for pair in product(group, repeat=2)):
            if signs := tuple(sign for sign in conditions.signs if sign.line and sign.shocks == {j}):
                order = np.tile([{j: k, k: j}.get(own, own) for own in range(self.cells.n)], (len(theta), 1))
                own = replace(self, conditions=replace(conditions, signs=signs))
                met[:, j, k] = own.directed(self._permuted(theta, order), forms)[1]
        return met

    def _assigned(self, theta: FloatArray, merits: FloatArray) -> FloatArray:
        """`merits[·, j, k]` is for column k in place j."""
        from scipy.optimize import linear_sum_assignment

        orders = np.tile(np.arange(self.cells.n), (len(theta), 1))
        for group in map(np.array, self.groups):
            for order, own in zip(orders, np.nan_to_num(merits[:, group[:, None], group])):
                order[group] = group[linear_sum_assignment(own, maximize=True)[1]]
        return self._permuted(theta, orders)

    def _permuted(self, theta: FloatArray, orders: IntArray) -> FloatArray:
        found, moved = theta.copy(), (orders != np.arange(self.cells.n)).any(axis=1)
        if moved.any():
            found[moved] = self.layout.permuted(theta[moved], orders[moved])
        return found

    def _by_regime(self, found: Structures, roots: FloatArray, variances: FloatArray, theta: FloatArray) -> Structures:
        roots, thetas = self.without_rounding(roots), theta[:, self.layout.places] * self.units
        return replace(found, added=(RegimeStructures(self.deviations[:, None] * roots, variances, thetas),))

    def _rescaled(self, covariances: FloatArray, gamma: FloatArray | None, count: int) -> tuple[FloatArray, FloatArray]:
        gamma = np.zeros((count, self.cells.n, 0)) if gamma is None or not self.metric else gamma
        return covariances / np.outer(self.deviations, self.deviations), gamma / np.outer(
            self.deviations, self.instrument_units
        )
