"""The posterior under sign restrictions: reduced forms and rotations, drawn together (Uhlig 2005).

The impact matrix is P = L·Q, for the Cholesky factor L of Σ and a rotation Q. A rotation is *admissible* if it meets
the zeros and the signs. Each reduced form that is tried gets one admissible rotation and a weight. The weight is the
share of its rotations that are admissible, times any importance weight. The form is then kept weight / `unit` times,
rounded at random, so that all the draws that are kept count equally.

A heavy form is kept several times, and such repeats tell nothing new. So the sampler counts them, and starts again
with a larger unit, and more reduced forms, until its effective size is adequate or its budget is reached.

The `rate` is the expected number of draws for each form that is tried. A *chunk* is a batch of draws with its own
random stream, so that the result doesn't depend on how chunks are shared among workers.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...batches import FloatArray, chunks_of, inverse
from ...inference.draws import Draws
from ...parallel.runner import Runner
from ...reduced.reduced_batch import ReducedBatch
from ...structural.scheme import Structures
from ..response_restrictions import Restrictions
from .reduced_draws import FlatPosterior
from .rotations import DrawnRotations, Rotator

BUDGET = 400  # reduced forms for each draw, after which the search for admissible ones is given up
ADEQUATE = 0.5  # the least effective size that is accepted, as a share of the draws
_WORKING_FLOATS = 3_000_000  # about the size of the arrays for one batch of reduced forms
_PILOT = 40  # reduced forms with a weight, from which the unit is chosen
_LONGEST_PILOT = 8000  # reduced forms that are tried in all to find those
_UNREPEATED_SHARE = 0.8  # of the pilot's weight lies on forms that are never kept twice
_UNIT_GROWTH = 3  # the factor by which the unit grows after draws that are not adequate
_LEAST_GROWTH = 1.3  # if the budget allows less, starting again makes no difference
_EXTRA_FORMS = 16  # beyond those that a chunk is expected to need, so that one batch is mostly enough


class OutOfDraws(Exception):
    """The budget of reduced forms ran out before enough admissible structures were found."""


class WeightSums(NamedTuple):
    """Sums over all the reduced forms that were tried.

    For each form, w is the share of its rotations that meet the signs, and a is its importance weight.
    """

    tried: float
    """Σ 1."""
    shares: float
    """Σ w."""
    importance: float
    """Σ w·a."""
    squared_importance: float
    """Σ w·a²."""


@dataclass(frozen=True, kw_only=True)
class PosteriorDraws(Draws):
    """Admissible structures from the posterior. The copies of a repeated one stand side by side.

    The sampler finds only the impact matrix P. The θ, A and B of the `structures` are not solved for, and are NaN.
    """

    sums: WeightSums

    @staticmethod
    def of(forms: ReducedBatch, impact: FloatArray, sums: WeightSums) -> PosteriorDraws:
        """Return equally weighted draws with these reduced forms and impact matrices (draw, variable, shock).

        They count equally, since a heavier one has been repeated instead. `sums` holds the totals of the weights of all
        the forms that were tried, from which the acceptance rate is estimated.
        """
        unknown = np.broadcast_to(np.nan, impact.shape)  # the sampler doesn't solve for θ, A and B
        structures = Structures(theta=unknown[:, 0, :0], A=unknown, B=unknown, impact=impact)
        return PosteriorDraws(forms=forms, structures=structures, weights=np.ones(len(impact)), sums=sums)

    @staticmethod
    def joined(chunks: list[PosteriorDraws]) -> PosteriorDraws:
        """Return the draws of all these chunks as one, in their order."""
        forms = _joined_forms([chunk.forms for chunk in chunks])
        impact = np.concatenate([chunk.impact for chunk in chunks])
        sums = np.sum([chunk.sums for chunk in chunks], axis=0)
        return PosteriorDraws.of(forms, impact, WeightSums(*sums))

    @property
    def acceptance(self) -> float:
        """The acceptance rate: of the rotations that meet the zeros, the posterior share that also meet the signs.

        It is the mean admissible share over all the reduced forms that were tried, and tells the user how much the
        signs rule out.
        """
        return float(self.sums.shares / self.sums.tried)

    @property
    def effective_size(self) -> float:
        """Kish's effective sample size (Σc)²/Σc², where c is the weight of all copies of one distinct structure.

        It says how many independent draws these are worth: 1,000 draws that hold 500 structures twice each give 500.
        """
        # The copies of a structure stand side by side.
        differs_from_the_last = (self.impact[1:] != self.impact[:-1]).any(axis=(1, 2))
        first_copies = np.flatnonzero(np.append(True, differs_from_the_last))
        weights = np.add.reduceat(self.weights, first_copies)
        return float(weights.sum() ** 2 / (weights**2).sum())

    @property
    def effective_share(self) -> float:
        """The effective sample size as a share of the draws, which tells the user how efficient the sampler was.

        It is the smaller of two of Kish's measures. One counts the repeats. The other is (Σwa)²/(Σw·Σwa²), for the
        admissible shares w and the importance weights a of all the forms that were tried.
        """
        sums = self.sums
        importance_share = float(sums.importance**2 / (sums.shares * sums.squared_importance))
        return min(self.effective_size / self.count, importance_share)

    @property
    def is_adequate(self) -> bool:
        """Whether the effective sample size is at least the share `ADEQUATE` of the draws, so that few are repeats.

        If not, the sampler starts again with a larger unit, and the user is warned if the budget stops that.
        """
        return self.effective_size >= ADEQUATE * self.count


class Candidates(NamedTuple):
    """A batch of reduced forms with one impact matrix each, before they are resampled by their weights."""

    forms: ReducedBatch
    impact: FloatArray
    admissible_shares: FloatArray
    """For each form, an unbiased estimate of the share of its rotations that meet the signs. It may be zero."""
    importance_weights: FloatArray

    @property
    def weights(self) -> FloatArray:
        """Each reduced form's posterior weight, in proportion to which it is kept or repeated among the draws.

        It is the share of the form's rotations that meet the signs, times its importance weight. The latter is 1 unless
        the prior of Arias, Rubio-Ramírez and Waggoner (2018) was asked for.
        """
        return self.admissible_shares * self.importance_weights

    @property
    def sums(self) -> WeightSums:
        """The count of these forms, and Σw, Σwa and Σwa² for their admissible shares w and importance weights a.

        These are added up over all batches, so that the acceptance rate and the efficiency that the user is told of
        also cover the forms that were not kept.
        """
        return WeightSums(
            tried=len(self.impact),
            shares=self.admissible_shares.sum(),
            importance=self.weights.sum(),
            squared_importance=(self.admissible_shares * self.importance_weights**2).sum(),
        )


@dataclass(frozen=True)
class Posterior:
    """The sampler, with all that a worker needs. A chunk depends only on the seed and on its number."""

    rotator: Rotator
    reduced_posterior: FlatPosterior
    at_estimate: bool = False
    """Whether the reduced form is held at its estimate, so that only the rotations vary."""
    weighted_zeros: Restrictions | None = None
    """The zeros of a model that is to have the importance weights of Arias, Rubio-Ramírez and Waggoner (2018)."""
    unit: float = 1.0
    """The weight that is worth one draw."""
    rate: float = 1.0
    """The expected number of draws for each reduced form that is tried."""

    def piloted(self) -> Posterior:
        """Return this sampler with a `unit` and a `rate` that suit the weights of a short trial run.

        The unit is the least weight such that the forms up to that weight carry 80% of the trial's total. It is lowered
        if a draw would then cost more reduced forms than the rotator's budget. The rate is the mean weight divided by
        the unit. Raises OutOfDraws if almost no reduced form of the trial has any weight.
        """
        generator = np.random.default_rng([0, 3])  # fixed, so that the unit doesn't depend on the user's seed
        weights = np.zeros(0)
        while np.count_nonzero(weights) < _PILOT and len(weights) < _LONGEST_PILOT:
            doubling = max(4 * _PILOT, len(weights))
            weights = np.append(weights, self.candidates(min(doubling, self._largest_batch), generator).weights)
        ordered = np.sort(weights)
        # Forms no heavier than the unit are never kept twice. Choose it so that they carry most of the weight.
        unit = ordered[np.searchsorted(ordered.cumsum(), _UNREPEATED_SHARE * ordered.sum())]
        if not (BUDGET * np.count_nonzero(weights) > len(weights) and 0 < weights.mean() < np.inf):
            raise OutOfDraws
        unit = min(unit, self.rotator.budget * weights.mean())  # a draw costs unit / mean weight reduced forms
        return replace(self, unit=unit, rate=weights.mean() / unit)

    def draws(self, reps: int, seed: int, run: Runner) -> PosteriorDraws:
        """Return `reps` draws, with an adequate effective size unless the budget doesn't allow it.

        While too many are repeats, all are drawn again with a larger unit, which tries more reduced forms for each.
        """
        sampler = self
        draws = sampler._draws_at_this_unit(reps, seed, run)
        while not draws.is_adequate:
            observed_rate = reps / draws.sums.tried
            # The rate must not fall below one draw for each `budget` of reduced forms.
            growth = min(_UNIT_GROWTH, self.rotator.budget * observed_rate, self.rotator.budget * sampler.rate)
            if growth < _LEAST_GROWTH:
                break
            sampler = replace(sampler, unit=sampler.unit * growth, rate=sampler.rate / growth)
            try:
                draws = sampler._draws_at_this_unit(reps, seed, run)
            except OutOfDraws:
                break
        return draws

    def chunk(self, seed: int, number: int, count: int) -> PosteriorDraws:
        """Return the chunk with this `number`, of `count` draws. Raises OutOfDraws if the budget runs out first."""
        generator = np.random.default_rng([seed, 0, number])
        parts = []
        lacking = count
        tried = 0
        while lacking:
            if tried > BUDGET * (count + _PILOT):
                raise OutOfDraws
            batch_size = min(int(lacking / self.rate) + _EXTRA_FORMS, self._largest_batch)
            tried += batch_size
            candidates = self.candidates(batch_size, generator)
            # Adding a uniform number before rounding down keeps each form's expected number of copies.
            copies = (candidates.weights / self.unit + generator.random(batch_size)).clip(0, count).astype(int)
            kept = np.arange(batch_size).repeat(copies)[:lacking]
            forms = candidates.forms.take(np.zeros_like(kept) if self.at_estimate else kept)
            parts.append(PosteriorDraws.of(forms, candidates.impact[kept], candidates.sums))
            lacking -= len(kept)
        return PosteriorDraws.joined(parts)

    def with_terms(self, draws: PosteriorDraws, generator: Generator) -> PosteriorDraws:
        """Return the draws with a draw of the deterministic and exogenous terms' coefficients added to each.

        Forecasts need those coefficients. Responses don't, so the sampler leaves them out.
        """
        return replace(draws, terms=self.reduced_posterior.draw_terms(draws.forms, generator))

    @np.errstate(all="ignore")
    def candidates(self, count: int, generator: Generator) -> Candidates:
        """Draw `count` reduced forms, and give each a rotation and its weights.

        A sampler that is `at_estimate` returns the estimate as its only reduced form, with `count` rotations.
        """
        if self.at_estimate:
            estimate = self.reduced_posterior.estimate
            forms = ReducedBatch(estimate.coefficients, estimate.sigma, estimate.beta, externals=estimate.externals)
        else:
            forms = self.reduced_posterior.draw(count, generator)
        rows = self.rotator.restrictions.at(forms)
        rotations = self.rotator.draw(rows.repeated(count) if self.at_estimate else rows, generator)
        impact = rows.root @ rotations.Q
        if self.weighted_zeros:
            importance_weights = _volume_elements(self.weighted_zeros, forms, impact, rotations)
        else:
            importance_weights = np.ones(count)
        return Candidates(forms, impact, rotations.weights, importance_weights)

    def _draws_at_this_unit(self, reps: int, seed: int, run: Runner) -> PosteriorDraws:
        """Return `reps` draws, however many of them are repeats.

        `draws` calls this again with a larger unit while too many are. `run` shares the chunks among the workers.
        """
        chunks = chunks_of(reps, self.reduced_posterior.working_floats)
        return PosteriorDraws.joined(list(run(partial(self.chunk, seed), chunks)))

    @property
    def _largest_batch(self) -> int:
        """How many reduced forms can be tried at once in the working memory."""
        floats_each = self.rotator.working_floats + self.reduced_posterior.working_floats
        return max(_WORKING_FLOATS // floats_each, 1)


def _volume_elements(
    zeros: Restrictions, forms: ReducedBatch, impact: FloatArray, rotations: DrawnRotations
) -> FloatArray:
    """Return the importance weight of Arias, Rubio-Ramírez and Waggoner (2018) for each structure of a batch.

    Their prior lies on the surface where the zeros hold, in the structural parameters K = P⁻¹ and F = K·C, where
    C = [A₁ … A_p] holds the lag coefficients. Let each row of G be the gradient of one zero by (K, F). By the co-area
    formula, the prior's density relative to the sampler's is √det(GG′), divided by the like volume of the zeros'
    gradients by the rotation, which `rotations` holds as a logarithm.

    A zero f is stated in P, K and C, with the partial derivatives f_P, f_K and f_C. As P = K⁻¹ and C = P·F, the chain
    rule gives its row of G:

        ∂f/∂F = P′·f_C,    ∂f/∂K = f_K − P′·f_P·P′ − P′·f_C·C′.
    """
    K = inverse(impact)
    P = impact[:, None]  # the new axis runs over the zeros
    linearised = zeros.given(forms)
    by_lags = P.mT @ zeros.by_coefficients(forms, K, impact)  # ∂f/∂F
    through_lags = by_lags @ forms.coefficients.mT[:, None]  # P′·f_C·C′: at a fixed F, K moves C too
    # The structural matrix A is K here, so f_K has the weights on both A and P⁻¹. f_P is `on_impact`.
    by_K = linearised.on_A + linearised.on_inverse - P.mT @ linearised.on_impact @ P.mT - through_lags
    gradients = np.concatenate([by_K, by_lags], axis=3).reshape(*by_K.shape[:2], -1)
    log_volumes = np.linalg.slogdet(gradients @ gradients.mT)[1] / 2  # log √det(GG′)
    return np.nan_to_num(np.exp(log_volumes - rotations.log_zero_volumes))


def _joined_forms(batches: list[ReducedBatch]) -> ReducedBatch:
    """Return several batches of the posterior's reduced forms as one."""
    coefficients = np.concatenate([batch.coefficients for batch in batches])
    sigma = np.concatenate([batch.sigma for batch in batches])
    betas = [batch.beta for batch in batches if batch.beta is not None]
    externals = []
    for k, moments in enumerate(batches[0].externals):  # such as the covariances with instruments
        products = np.concatenate([batch.externals[k].products for batch in batches])
        externals.append(replace(moments, products=products))
    return ReducedBatch(coefficients, sigma, np.concatenate(betas) if betas else None, externals=tuple(externals))
