"""The search for the cointegrating vectors β under linear restrictions on β, on α and on the lags.

The model is Δy(t) = αβ′x(t) + Γ₁Δy(t−1) + … + Γ_(p−1)Δy(t−p+1) + u(t), in n variables. The "levels" x(t) are y(t−1) and
any constant or trend inside the cointegrating "relations" β′x(t). β is (size, rank), with a row for each level. Its
restrictions, the argument `beta`, are solved as β(θ) = `fixed` + θ₁B₁ + θ₂B₂ + …, where θ holds the free parameters and
the known matrices B_j are the `basis`. `pattern` holds any linear restrictions on α and the Γ_i.

Johansen's eigenvalue problem doesn't hold under general restrictions. The usual remedy is to switch between two steps:
α, the Γ_i and Σ given β, by GLS; and β given those. But holding α in the second step can take thousands of rounds. Here
α and the Γ_i are concentrated out, which leaves the loss ½·ln|Σ̂(β)|. It is minimised by the method of scoring, with an
information matrix that allows for how those coefficients respond to a change of β. The loss can have several minima, so
a real sample is searched from many starts.

The data come as the square triangular factor R of the QR decomposition of [the lags of Δy, the levels, Δy(t)]. R′R is
the moment matrix of those columns. So a regression among R's columns has the same coefficients and residual sums of
squares as the regression in the data, with far fewer rows. A leading "batch" axis runs over samples, or over values of
θ.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...batches import FloatArray, IntArray, cholesky, finite, inverse, solve
from ...scoring import Runs, StepRule, minimise
from ..johansen import BetaPattern, canonical_correlations, cointegrating_vectors
from ..zeros import CoefficientPattern, Regression, regression_from_moments
from .chart import BetaChart

_GUIDED_STARTS = 24  # in a real sample: those near Johansen's estimate
_RANDOM_STARTS = 12  # and those drawn with no regard to it
_SAME_LOSS = 1e-6  # a run that stalls no further below the best converged one hasn't found a better minimum

# How strongly a guided start is pulled to a random point, relative to its pull to Johansen's space. The first start has
# only enough to be unique. The others range from the second value to the third.
_FIRST_PULL = 1e-10
_WEAKEST_PULL = 1e-4
_STRONGEST_PULL = 10


@dataclass(frozen=True, kw_only=True)
class BetaProblem:
    """A concentrated likelihood as a function of β's parameters θ, in the form that `scoring.minimise` takes.

    It is for a batch of samples, or for one sample that a batch of θ shares.
    """

    n: int
    beta: BetaPattern
    """Gives β at each θ."""
    pattern: CoefficientPattern | None
    """Any restrictions on α and the lags."""
    flat: int = 0
    """In how many directions of θ the loss is constant."""

    # `binding` counts the equality constraints on θ. The restrictions are solved into `beta`, so none remains.
    binding = 0
    is_affine = True

    def take(self, rows: IntArray) -> Self:
        """Return the problem for the samples whose indices are `rows`. Each subclass must supply this.

        The search uses it to give each start its sample, and to go on with only the runs that have not finished.
        """
        raise NotImplementedError

    def loss(self, theta: FloatArray) -> FloatArray:
        """Return minus the log-likelihood per observation at each θ, but for a constant; infinity if there is none.

        This is what the search minimises, and each subclass must supply it. α and the lags are at their best values for
        that β.
        """
        raise NotImplementedError

    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the gradient of the loss (batch, parameter) and the information (batch, parameter, parameter).

        Each subclass must supply them. A step of scoring is minus the inverse information times the gradient.
        """
        raise NotImplementedError

    def hessian(self, theta: FloatArray) -> None:
        """Return None, as there is no formula for the Hessian. The minimiser then uses differences if it needs one."""
        return None

    def equations(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Raise an error: the minimiser asks for equality constraints on θ only if there are any, and β has none.

        Its restrictions are already solved into the map from θ to β.
        """
        raise NotImplementedError


class _GivenBeta(NamedTuple):
    """The regression of Δy(t) that remains when β is given."""

    regressors: FloatArray
    """(batch, row of R, k): the relations, and then the lags of Δy."""
    regression: Regression
    """Its coefficients [α Γ₁ … Γ_(p−1)] (batch, n, k), and its residual sums of squares U′U (batch, n, n)."""


@dataclass(frozen=True, kw_only=True)
class BetaLikelihood(BetaProblem):
    """The loss ½·ln|Σ̂(β)| of a VECM whose residuals have one covariance."""

    R: FloatArray
    """(batch or 1, ·, ·): the triangular root of the moments of [the lags of Δy, the levels, Δy(t)]."""

    @cached_property
    def short_run(self) -> int:
        """The number of R's first columns that are lags of Δy, which is n·(p − 1).

        The levels' columns start there, and dropping that many rows of R partials the lags out of them.
        """
        return self.R.shape[2] - self.n - len(self.beta.fixed)

    @property
    def levels(self) -> FloatArray:
        """R's columns for the levels, (batch, row of R, size), which stand for the levels' data in any regression."""
        return self.R[:, :, self.short_run : -self.n]  # `short_run` counts the columns for the lags of Δy

    def take(self, rows: IntArray) -> Self:
        """Return the problem for the samples whose indices are `rows`. A single sample serves all, and stays.

        The search uses it to give each start its sample, and to go on with only the runs that have not finished.
        """
        return self if len(self.R) == 1 else replace(self, R=self.R[rows])

    def loss(self, theta: FloatArray) -> FloatArray:
        """Return ½·ln|U′U| for each row of `theta`, or infinity where U′U is singular.

        U holds the residuals of the regression given β(θ). So this is ½·ln|Σ̂(β)| but for a constant.
        """
        sign, log_determinant = np.linalg.slogdet(self._given_beta(theta).regression.squares)
        return np.where(np.isfinite(log_determinant) & (sign > 0), log_determinant / 2, np.inf)

    def derivatives(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the loss's gradient and information matrix at each θ, for a step of scoring.

        Let X be the levels, Z the regressors given β, U the residuals, and S = U′U. A unit of θ_j adds the basis matrix
        B_j to β, and so D_j = α·B_j′·X′ to the fitted values, as (n, row of R). The coefficients of Z respond by F_j =
        −D_j·Z·(Z′Z)⁻¹, projected on any restrictions, which offsets as much of D_j as GLS can. The net effect on the
        fitted values is E_j = D_j + F_j·Z′. Then

            gradient[j] = −tr(S⁻¹·E_j·U),    information[j, k] = tr(S⁻¹·E_j·E_k′).
        """
        Z, regression = self._given_beta(theta)
        alpha = regression.coefficients[:, None, :, : self.beta.rank]
        moments = Z.mT @ Z
        direct_effects = alpha @ (self.levels[:, None] @ self.beta.basis).mT  # D_j: (batch, parameter, n, row)
        responses: FloatArray = -direct_effects @ solve(moments, Z.mT).mT[:, None]  # F_j
        if self.pattern:
            responses = self.pattern.projection(moments)(responses, regression.squares)

        # With S = LL′, each trace is an inner product of flattened matrices: the `effects` L⁻¹E_j and the `residuals`
        # L⁻¹U′.
        whitening = inverse(cholesky(regression.squares))
        effects = (whitening[:, None] @ (direct_effects + responses @ Z.mT[:, None])).reshape(*theta.shape, -1)
        residuals = whitening @ (self.R[:, :, -self.n :].mT - regression.coefficients @ Z.mT)
        gradient = -(effects @ residuals.reshape(len(theta), -1, 1))[..., 0]
        return gradient, effects @ effects.mT

    def _given_beta(self, theta: FloatArray) -> _GivenBeta:
        """Fit the rest of the VECM with β held at β(θ), for each row of `theta` (batch, parameter).

        Given β, the model Δy(t) = C·z(t) + u(t) is linear, with the regressors z(t) = [β′x(t), Δy(t−1) … Δy(t−p+1)] and
        the coefficients C = [α Γ₁ … Γ_(p−1)]. It is fitted by least squares, or by iterated GLS if `self.pattern`
        restricts C. This concentrates C out of the likelihood. The result holds the regressors Z, with R's rows in
        place of the periods, and the fit: C and the residual sums of squares U′U.
        """
        R = np.broadcast_to(self.R, (len(theta), *self.R.shape[1:]))  # one sample may serve every θ
        relations = self.levels @ self.beta.at(theta)  # β′x(t), as (batch, row of R, rank)
        # R's columns are [lags of Δy, levels, Δy(t)]. The regression takes its n targets first: [Δy(t), Z].
        columns = np.concatenate([R[..., -self.n :], relations, R[..., : self.short_run]], axis=2)
        regression = regression_from_moments(columns.mT @ columns, self.n, self.pattern)
        return _GivenBeta(columns[..., self.n :], regression)


@np.errstate(all="ignore")
def estimated_beta(R: FloatArray, n: int, beta: BetaPattern, pattern: CoefficientPattern | None) -> FloatArray:
    """Return the maximum-likelihood β (batch, size, rank) for each root R, or nan where no maximum is found.

    `beta` restricts β, and `pattern` the other coefficients. Johansen's closed form is used if the other coefficients
    are free, and β is either only normalised or known in the rows of all n variables. Otherwise β is searched for. The
    real sample is searched from many starts. An artificial sample, for which `beta.estimate` holds the real sample's θ,
    gets only two: that estimate, and the θ nearest to its own Johansen estimate.
    """
    if pattern is None and (beta.is_usual or beta.known_rows(n) is not None):
        short_run = R.shape[2] - n - len(beta.fixed)
        return cointegrating_vectors(R[:, short_run:, short_run:], n, beta.rank, beta.known_rows(n))
    if not len(beta.basis):  # β has no free parameters
        return np.broadcast_to(beta.fixed, (len(R), *beta.fixed.shape))

    problem = BetaLikelihood(R=R, n=n, beta=beta, pattern=pattern)
    # Dropping R's first rows partials out the lags of Δy. The first sample's root scales the search for all.
    levels_root = np.nan_to_num(problem.levels[0, problem.short_run :])
    if beta.estimate is None:
        starts = _guided_starts(problem, _GUIDED_STARTS)
        return best_beta(problem, beta.at(starts), levels_root, _RANDOM_STARTS, is_refit=False)
    real_estimate = np.tile(beta.estimate, (len(R), 1, 1))
    starts = np.concatenate([real_estimate, _guided_starts(problem, 1)], axis=1)
    return best_beta(problem, beta.at(starts), levels_root, random_starts=0, is_refit=True)


def best_beta(
    problem: BetaProblem, starts: FloatArray, levels_root: FloatArray, random_starts: int, is_refit: bool
) -> FloatArray:
    """Search from several starts, and return each sample's best β (batch, size, rank), or nan if there is none.

    First the starts are put into well-scaled coordinates, then the loss is minimised from each, and last each sample's
    best minimum is given the user's normalisation.

    `starts` (batch, count, size, rank) meet β's restrictions, and `random_starts` is the number of random ones to add.
    `levels_root` is a matrix X with X′X the levels' moments after the lags of Δy are partialled out. It scales the
    coordinates. `is_refit` marks artificial samples, which are searched less precisely and accept any minimum that is
    found.
    """
    sample_count = len(starts)
    # The search runs in a "chart": well-scaled coordinates around one start, with β's normalisation dropped.
    first_finite = starts[finite(starts[:, 0]).argmax(), 0]  # of the first sample whose first start has no nan
    chart = BetaChart.around(first_finite, problem.beta, problem.pattern, levels_root)
    drawn = np.random.default_rng(0).standard_normal((sample_count, random_starts, chart.freed.count))
    coordinates = np.concatenate([chart.coordinates(starts), drawn], axis=1)

    # Each pair of a sample and a start is one run, and all the runs make one batch.
    sample_of_run = np.arange(sample_count).repeat(coordinates.shape[1])
    in_chart = replace(problem, beta=chart.freed, flat=chart.flat).take(sample_of_run)
    runs = minimise(in_chart, coordinates.reshape(len(sample_of_run), -1), StepRule(rough=is_refit))
    if chart.flat and not is_refit:  # the relations can be rescaled or mixed with no change in fit
        # A run may drift to relations that are nearly collinear, where rounding alone can make it look the best.
        # So each is run again, from the same relations in a standard form.
        runs = minimise(in_chart, chart.coordinates(chart.freed.at(runs.theta)))
    return chart.normalised(_best_of_runs(runs, sample_count, is_strict=not is_refit))


def _guided_starts(problem: BetaLikelihood, count: int) -> FloatArray:
    """Return `count` starting values of θ for each sample, as (batch, count, parameter).

    Let X be the levels with the lags of Δy partialled out, and J an orthonormal basis of Johansen's unrestricted
    relations X·β̂. Each start solves the ridge regression

        minimise  ‖(I − JJ′)·X·β(θ)‖² + Σ_j pull_j·(θ_j/unit_j − z_j)²,

    where z is a standard normal point and the units are from `_parameter_units`. The first term measures how far the
    relations lie outside Johansen's space. The first start has almost no pull, and so is as near to that space as the
    restrictions allow. Later starts are pulled ever harder, each towards its own z.
    """
    beta = problem.beta
    size, rank = beta.fixed.shape
    # Dropping the first rows and columns of R partials out the lags of Δy.
    root = problem.R[:, problem.short_run :, problem.short_run :]
    levels = root[:, : -problem.n, : -problem.n]  # X, as (batch, size, size)
    units = _parameter_units(beta, np.nan_to_num(levels[0]), problem.n)
    basis = beta.basis * units[:, None, None]  # so the unknowns are θ_j/unit_j

    johansen_space = levels @ canonical_correlations(root, problem.n).vectors[..., :rank]  # orthonormal columns
    levels_outside = ((np.eye(size) - johansen_space @ johansen_space.mT) @ levels)[:, None]  # (I − JJ′)·X
    # Flattened, (I − JJ′)·X·β(θ) is `fixed_outside` plus the unknowns times the rows of `basis_outside`. Axis 1 is left
    # for the starts.
    basis_outside = (levels_outside @ basis).reshape(len(root), 1, len(basis), -1)
    fixed_outside = (levels_outside @ beta.fixed).reshape(len(root), 1, -1, 1)

    # Each pull is a multiple of ‖X·B_j·unit_j‖², the squared effect of its unknown on the relations.
    scale = ((levels[:, None] @ basis) ** 2).sum(axis=(2, 3))[:, None, :, None]
    pull = np.geomspace(_FIRST_PULL, _STRONGEST_PULL, count)[:, None, None] * scale
    pull[:, 1:] = np.maximum(pull[:, 1:], _WEAKEST_PULL * scale)
    random_points = np.random.default_rng(0).standard_normal((count, len(basis), 1))
    normal_matrix = basis_outside @ basis_outside.mT + pull * np.eye(len(basis))
    return units * solve(normal_matrix, pull * random_points - basis_outside @ fixed_outside)[..., 0]


def _parameter_units(beta: BetaPattern, levels: FloatArray, n: int) -> FloatArray:
    """Return for each parameter of β the amount that moves its relations by about their own size.

    `levels` is a matrix X with X′X the levels' moments. The unit of θ_j is 1/‖X·B_j·diag(1/s)‖, in the Frobenius norm.
    Here s_k, the size of relation k, is the length of column k of X·`fixed`. Where that is zero, it is the mean length
    of the n variables' columns of X. Random starts are drawn in these units, so that they don't depend on the units of
    the series.
    """
    fixed_sizes = np.linalg.norm(levels @ beta.fixed, axis=0)
    sizes = np.where(fixed_sizes > 0, fixed_sizes, np.linalg.norm(levels[:, :n], axis=0).mean())
    return 1 / np.linalg.norm(levels @ beta.basis / sizes, axis=(1, 2))


def _best_of_runs(runs: Runs, sample_count: int, is_strict: bool) -> FloatArray:
    """Return for each sample the θ of its converged run with the least loss, or nan if none converged.

    A run is the search from one start. Each sample has equally many consecutive `runs`. If `is_strict`, the result is
    also nan where a run that did not converge reached a lower loss, as the best minimum is then not the global one.
    """
    theta = runs.theta.reshape(sample_count, -1, runs.theta.shape[1])
    losses = runs.loss.reshape(sample_count, -1)
    minima = np.where(runs.converged.reshape(sample_count, -1), losses, np.inf)
    highest_accepted = losses.min(axis=1) + _SAME_LOSS if is_strict else np.inf
    is_accepted = minima.min(axis=1) < highest_accepted
    best = theta[np.arange(sample_count), minima.argmin(axis=1)]
    return np.where(is_accepted[:, None], best, np.nan)
