"""The one kind of draw: a reduced form with the structure that belongs to it.

The bootstrap, the calibrated bootstrap and the posterior differ in how they vary the estimates, but each yields chunks
of the record `Draws`, and the point estimate is a chunk of one. Whatever is computed from a fitted model is therefore
written once, as a function of that record:

- responses by `Impulses.responses` (impulses.py), and variance shares from those by `Measure` (measures.py);
- shocks, historical decompositions and counterfactuals in histories.py;
- forecasts by `Scenario.paths` (forecasts.py).

"Terms" are the deterministic and exogenous regressors, and P is the impact matrix.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..batches import BoolArray, FloatArray, IntArray, finite
from ..reduced.levels import is_stable
from ..reduced.reduced_batch import ReducedBatch
from ..reduced.var import ReducedForm
from ..structural.scheme import Solution, Structures, map_arrays


@dataclass(frozen=True, kw_only=True)
class Draws:
    """A chunk of draws. Each array has the draws on its first axis, and a draw that failed holds NaN."""

    forms: ReducedBatch
    """Each draw's dynamic coefficients and Σ. Where a scheme estimates the coefficients too, they are the scheme's."""
    structures: Structures
    """Each draw's θ, A, B and P."""
    weights: FloatArray
    """(draw,): how much each draw counts. Bands are plain quantiles, so a sampler resamples until these are all 1."""
    terms: FloatArray | None = None
    """(draw, variable, term): the terms' coefficients. They cost time and random numbers, so are None unless asked."""
    centre: FloatArray | float = 0.0
    """(variable,): the coefficients are those of the data less this. The bootstrap centres the data to keep digits."""

    @staticmethod
    def at_estimate(reduced: ReducedForm, solution: Solution) -> Draws:
        """Return the point estimate as a chunk of one draw, so that code written for draws serves it too."""
        return Draws(
            forms=ReducedBatch.of(reduced),
            structures=solution.as_batch(),
            weights=np.ones(1),
            terms=reduced.terms[None],
        )

    @property
    def count(self) -> int:
        """The number of draws in the chunk, including any that failed. `weights` has one entry for each."""
        return len(self.weights)

    @property
    def impact(self) -> FloatArray:
        """The impact matrices P, as (draw, variable, shock).

        Column j is the effect of shock j on impact, from which its responses start. `structures` holds each draw's P
        beside its A and B.
        """
        return self.structures.impact

    def are_unstable(self) -> BoolArray:
        """Tell which draws have a root on or outside the unit circle, beyond the unit roots that a VECM imposes.

        A draw that failed doesn't count as unstable, so that none is counted under both heads.
        """
        has_succeeded = finite(self.impact) & finite(self.forms.coefficients)
        return has_succeeded & ~is_stable(self.forms.coefficients, self.forms.beta)

    def take(self, members: IntArray) -> Draws:
        """Return the draws with these indices, so that a large chunk can be worked through in pieces."""
        return Draws(
            forms=self.forms.take(members),
            structures=map_arrays(lambda array: array[members], self.structures),
            weights=self.weights[members],
            terms=None if self.terms is None else self.terms[members],
            centre=self.centre,
        )
