"""Impulse responses of a chunk of draws, to a structural shock, a residual or an exogenous series.

An impulse adds an *input* to the VAR's equations, and the lags A₁ … A_p carry it on. For a structural shock the input
is a column of the impact matrix P, in period 0 alone (Lütkepohl 2005, 2.2). An exogenous series that enters with lags
gives an input in each of several periods.

A *chunk* is a batch of draws of the estimates. *Terms* are the deterministic and exogenous regressors.
"""

from dataclasses import dataclass

import numpy as np

from ..batches import FloatArray, IntArray
from ..reduced.dynamics import impulse_responses, paths_from_inputs
from ..structural.scheme import Structures
from .draws import Draws


@dataclass(frozen=True, eq=False)
class Impulses:
    """What sets the responses off."""

    kind: str = "structural"
    """One of "structural", "generalized", "reduced" (a unit residual) and "exogenous"."""
    columns: IntArray | None = None
    """(lag, series): where the exogenous series stand among the terms. It is None for the other kinds."""
    part: int = 0
    """The part of the sample, counted from 0, in which the shocks have one standard deviation."""

    @property
    def needs_terms(self) -> bool:
        """Whether the impulses are exogenous series, whose responses need draws of the terms' coefficients."""
        return self.columns is not None

    def responses(self, draws: Draws, horizon: int, shocks: list[int] | None = None) -> FloatArray:
        """Return each draw's responses Θ_0 … Θ_horizon, as (draw, horizon + 1, variable, impulse).

        They follow Θ_h = A₁·Θ_(h−1) + … + A_p·Θ_(h−p) + the input of period h. A list of `shocks` keeps only those
        impulses, which saves work where the others are not identified.
        """
        inputs = self.inputs(self.impact_of(draws.structures), draws.terms)
        if shocks is not None:
            inputs = inputs[..., shocks]
        if inputs.shape[1] == 1:  # there is an input in period 0 alone
            return impulse_responses(draws.forms.slopes, inputs[:, 0], horizon)
        padded_inputs = np.pad(inputs, [(0, 0), (0, horizon), (0, 0), (0, 0)])
        return paths_from_inputs(draws.forms.slopes, padded_inputs[:, : horizon + 1])

    def impact_of(self, structures: Structures) -> FloatArray:
        """Return the impact matrices (batch, variable, shock) of these `structures`, in the chosen volatility regime.

        `part` numbers that regime, and is 0 if there are none. If `structures` holds derivatives, so does the result.
        """
        return structures.impact_in(self.part)

    def inputs(self, impact: FloatArray, terms: FloatArray | None) -> FloatArray:
        """Return what each impulse adds to the equations, as (batch, period, variable, impulse).

        `impact` is a batch of P. `terms` is a batch of the terms' coefficients, which only exogenous impulses need.
        Either may be complex, so that the inputs can be differentiated by the complex step.
        """
        if self.columns is not None:  # exogenous series: the input in period l is the coefficient of lag l
            assert terms is not None
            return terms[:, :, self.columns].swapaxes(1, 2)
        if self.kind == "structural":
            on_impact = impact
        elif self.kind == "generalized":
            # A residual of one standard deviation, with the others at what it leads one to expect (Pesaran and Shin
            # 1998): column j of Σ, over √σ_jj.
            sigma = impact @ impact.mT
            on_impact = sigma / np.sqrt(np.diagonal(sigma, axis1=1, axis2=2))[:, None]
        else:  # a unit change of one residual
            on_impact = 0 * impact + np.eye(impact.shape[1])  # the product keeps the NaN of a draw that failed
        return on_impact[:, None]
