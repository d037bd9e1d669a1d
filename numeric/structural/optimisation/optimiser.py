"""Runs of scoring, in the coordinates that suit the model best.

Scoring on θ itself always applies, but two changes of coordinates make it surer and faster where a model allows them.
`Unnormalised` frees the coefficients that are normalised to 1, so that a run can pass where one of them is 0. `Blocks`
splits a model whose equations each have one shock into small problems that share nothing. `Optimiser` chooses among
them, and takes and gives θ whichever it uses.

θ holds the q free parameters of A u = B e. A *run* is the path from one start, and a *rough* run stops as soon as its
loss has *settled*, at a low precision.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...batches import FloatArray
from ...scoring import RUNAWAY, Problem, Runs, StepRule, minimise
from ..likelihood import Likelihood
from .blocks import Blocks
from .normalisation import Unnormalised

# Bold first steps find the most local maxima of a plain pattern. Under constraints they all jump to one family of
# solutions.
_BOLD_STEPS = StepRule(max_steps=40, cap=3, rough=True, slack=1)
_MILD_STEPS = StepRule(max_steps=40, rough=True, slack=0.03)
_CONTENDING = 1e-4  # how far the loss of a rough run that has settled may still be above its local minimum


@dataclass(frozen=True)
class Optimiser:
    """A problem, together with the changes of coordinates that apply to it."""

    problem: Problem
    unnormalised: Unnormalised | None = None
    """The problem with its normalised coefficients freed, if it has any that can be."""
    blocks: Blocks | None = None
    """The problem split into blocks of equations, after any such freeing, if it can be split."""

    @staticmethod
    def of(problem: Problem) -> Optimiser:
        """The optimiser for this problem, with whichever changes of coordinates the model allows.

        They apply only to the likelihood of a single Σ. With instruments or volatility regimes, θ is used as it is.
        """
        if not isinstance(problem, Likelihood):
            return Optimiser(problem)
        unnormalised = Unnormalised.of(problem)
        likelihood = unnormalised.likelihood if unnormalised else problem
        return Optimiser(problem, unnormalised, Blocks.of(likelihood))

    def for_problem(self, problem: Problem) -> Optimiser:
        """The optimiser for the same model with other data, which spares analysing the model's pattern again."""
        if not isinstance(problem, Likelihood):
            return Optimiser(problem)
        unnormalised = self.unnormalised and self.unnormalised.for_problem(problem)
        likelihood = unnormalised.likelihood if unnormalised else problem
        blocks = self.blocks and replace(self.blocks, problem=likelihood)
        return Optimiser(problem, unnormalised, blocks)

    @np.errstate(all="ignore")
    def minimise(self, start: FloatArray, rule: StepRule) -> Runs:
        """Find a local minimum of the loss from each θ of `start` (batch, q), as `scoring.minimise` does.

        The starts are taken into the better coordinates, if there are any, and the ends are brought back to θ.
        """
        if not (self.unnormalised or self.blocks):
            return minimise(self.problem, start, rule)
        if self.unnormalised:
            start = self.unnormalised.from_theta(start)
        if self.blocks and not rule.rough:
            ends, converged = self.blocks.minimise(start, rule)
        else:
            ends, _, converged = minimise(self.unnormalised or self.problem, start, rule)
        theta = self.unnormalised.to_theta(ends) if self.unnormalised else ends
        loss = self.problem.loss(theta)
        is_bounded = np.abs(theta).max(axis=1) < RUNAWAY
        return Runs(theta, loss, converged & np.isfinite(loss) & is_bounded)

    def race(self, starts: FloatArray, max_steps: int, favoured: int) -> Runs:
        """Take cheap, rough steps from all the `starts`, and finish only the promising runs by Newton's method.

        This lets a search try many starts. The promising runs are the best quarter, any whose loss is very near the
        best, and the best of those that haven't settled. The first `favoured` starts, such as the user's own, are
        finished in any case, from where they began. No other run counts as converged.
        """
        problem = self.problem
        # A plain pattern has A and B linear in θ, and no constraints beyond them, such as long-run zeros.
        is_plain_pattern = isinstance(problem, Likelihood) and problem.cells.is_linear and not problem.binding
        theta, loss, settled = self.minimise(starts, _BOLD_STEPS if is_plain_pattern else _MILD_STEPS)

        lower_quartile = np.sort(loss)[len(loss) // 4]
        is_finalist = loss <= max(lower_quartile, loss.min() + _CONTENDING)
        # Scoring is slow near a minimum where the information matrix is nearly singular, and that may be the best one.
        unsettled = np.flatnonzero(~settled)
        best_unsettled = unsettled[loss[unsettled].argsort()[: len(loss) // 6]]
        is_finalist[best_unsettled] = True
        is_finalist[:favoured] = True
        theta[:favoured] = starts[:favoured]

        finals = self.minimise(theta[is_finalist], StepRule(max_steps, scoring_steps=0, compete=True))
        converged = np.zeros(len(starts), dtype=bool)
        theta[is_finalist] = finals.theta
        loss[is_finalist] = finals.loss
        converged[is_finalist] = finals.converged
        return Runs(theta, loss, converged)
