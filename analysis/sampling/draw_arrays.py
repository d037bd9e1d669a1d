"""The arrays that a user reads from a set of draws, or from one chunk of it, with the draws on the first axis.

Each array is gathered from the chunks of a *source* (sources.py) when it is first read, after a check that it fits in
memory. Adding a *blank*, which is NaN where a value is not identified and zero elsewhere, hides such values. A *view*
is a checked request for responses or variance shares.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...model import limits
from ...model.arguments import public, with_defaults
from ...model.keys import Cumulated, Sizes
from ...numeric.assumptions.signs.parameters import structures_with
from ...numeric.batches import FloatArray
from ...numeric.inference.draws import Draws
from ...numeric.reduced.levels import is_stable
from ...numeric.structural.scheme import Structures
from ..assumptions.cells.arrays import numeric_cells
from ..dynamics.views import View, read_view
from ..estimation.record import Fit
from ..estimation.warnings import warn
from ..outputs.requested import for_shares
from .sources import Source
from .workers import in_pieces

_WORKING_COPIES = 3  # of a draw's responses, while they are scaled, cumulated or turned into shares


def _defaults_of_responses(draws: "DrawArrays") -> Mapping[str, Any]:
    """Return the model's [responses], whose horizon, sizes of shocks and running sums hold here as they do in `irf`."""
    return draws.result.model.responses


def _defaults_of_shares(draws: "DrawArrays") -> Mapping[str, Any]:
    """Return the model's [responses] as `fevd` takes them: cumulative = true concerns the responses alone."""
    return for_shares(draws.result.model.responses)


@dataclass(frozen=True, repr=False, eq=False)
class DrawArrays:
    """Some draws of the estimates, such as one chunk from `DrawnEstimates.chunks`.

    Every array has the draws on its first axis, is read-only, and has NaN for what is not identified.

    Attributes
    ----------
    impact, long_run : ndarray
        Indexed [draw, variable, shock].
    sigma, A, B : ndarray
        Indexed [draw, row, column].
    slopes : ndarray
        Indexed [draw, equation, lagged variable], with the lags side by side.
    parameters, term_coefficients : ndarray
        Indexed [draw, parameter] and [draw, equation, term].
    alpha, beta, regime_impacts : ndarray or None
        Those of a VECM, and of a model with regimes.
    variables, shocks, parameter_names, terms : tuple of str
        The labels of those axes.

    Examples
    --------
    >>> chunks = svarid.fit("examples/demand.toml").draws(300).chunks()
    >>> [chunk.impact.shape for chunk in chunks]
    [(250, 4, 4), (50, 4, 4)]
    """

    result: Fit
    source: Source

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables."""
        return self.result.variables

    @property
    def shocks(self) -> tuple[str, ...]:
        """The names of the shocks."""
        return self.result.shock_names

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The names of the free parameters of A and B, in the order of `parameters`."""
        return tuple(self.result.model.parameters)

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of the deterministic and exogenous regressors, outside any cointegrating relations."""
        return self.result.reduced_form.series.term_names

    @cached_property
    def impact(self) -> FloatArray:
        """The impact matrix P = A⁻¹B of each draw, as [draw, variable, shock]. With regimes it is that of the first."""
        return self._gathered("impact matrices", lambda draws: draws.impact + self.result.blanks.impact)

    @cached_property
    def A(self) -> FloatArray:
        """The matrix A of each draw, in the model A u = B e."""
        return self._gathered("matrices A", lambda draws: self._structures(draws).A + self.result.blanks.A)

    @cached_property
    def B(self) -> FloatArray:
        """The matrix B of each draw, in the model A u = B e."""
        return self._gathered("matrices B", lambda draws: self._structures(draws).B + self.result.blanks.B)

    @cached_property
    def parameters(self) -> FloatArray:
        """The free parameters of A and B in each draw, as [draw, parameter]."""
        return self._gathered("parameters", lambda draws: self._structures(draws).theta + self.result.blanks.theta)

    @cached_property
    def sigma(self) -> FloatArray:
        """The residual covariance Σ of each draw. With regimes it is that of the whole sample."""
        return self._gathered("covariance matrices", lambda draws: draws.forms.sigma)

    @cached_property
    def slopes(self) -> FloatArray:
        """The lag matrices [A₁ … A_p] of each draw, as [draw, n, n·p]. A VECM is written as a VAR in levels."""
        self._require_dynamics()
        return self._gathered("slopes", lambda draws: draws.forms.slopes)

    @cached_property
    def term_coefficients(self) -> FloatArray:
        """The coefficients of the constant and the other `terms` in each draw, as [draw, equation, term]."""
        self._require_dynamics()
        return self._gathered("terms' coefficients", lambda draws: np.asarray(draws.terms))

    @cached_property
    def alpha(self) -> FloatArray | None:
        """The loadings α of a VECM in each draw, as [draw, variable, relation]; None in a VAR."""
        rank = self.result.rank
        if rank is None:
            return None
        return self._gathered("loadings", lambda draws: draws.forms.coefficients[..., :rank])

    @cached_property
    def beta(self) -> FloatArray | None:
        """The cointegrating vectors β of each draw, with any restricted terms in the last rows; None in a VAR."""
        if self.result.rank is None:
            return None
        return self._gathered("cointegrating vectors", lambda draws: np.asarray(draws.forms.beta))

    @cached_property
    def long_run(self) -> FloatArray:
        """The long-run effects of the shocks in each draw, as [draw, variable, shock].

        They are the cumulated responses of a VAR, or the permanent ones of a VECM. An unstable draw has none, and gets
        NaN, unless the model restricts the long run.
        """
        self._require_dynamics()
        return self._gathered("long-run effects", self._long_run_of)

    @cached_property
    def regime_impacts(self) -> FloatArray | None:
        """The impacts of shocks of one standard deviation, as [draw, regime, variable, shock]; None without regimes."""
        count = len(self.result.scheme.solution.roots)
        if count == 1:
            return None

        def impacts_of(draws: Draws) -> FloatArray:
            """Return the impacts of one chunk in every regime."""
            impacts = [draws.structures.impact_in(part) for part in range(count)]
            return np.stack(impacts, axis=1) + self.result.blanks.impact

        return self._gathered("regimes' impacts", impacts_of)

    @with_defaults(_defaults_of_responses)
    @public
    def responses(
        self,
        horizon: int = 20,
        *,
        cumulative: Cumulated = False,
        levels: bool = False,
        scale: Sizes | None = None,
        regime: int | None = None,
    ) -> FloatArray:
        """The responses to the structural shocks in each draw, as [draw, h, variable, shock], from h = 0.

        Parameters
        ----------
        horizon, cumulative, levels, scale, regime
            As in `Result.irf`. Those that are left out come from the model's [responses].

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").draws(100).responses(8, cumulative=True).shape
        (100, 9, 4, 4)
        """
        options = {"cumulative": cumulative, "levels": levels, "scale": scale, "regime": regime}
        return self._viewed("responses", read_view(self.result, horizon, options))

    @with_defaults(_defaults_of_shares)
    @public
    def shares(
        self, horizon: int = 20, *, cumulative: Cumulated = False, levels: bool = False, regime: int | None = None
    ) -> FloatArray:
        """The shocks' shares of the forecast error variance in each draw, as [draw, step, variable, shock].

        Parameters
        ----------
        horizon, cumulative, levels, regime
            As in `Result.fevd`. The first step is one period ahead.

        Examples
        --------
        >>> svarid.fit("examples/demand.toml").draws(100).shares(8).shape
        (100, 8, 4, 4)
        """
        options = {"cumulative": cumulative, "levels": levels, "regime": regime}
        return self._viewed("variance shares", read_view(self.result, horizon, options, shares=True))

    def __len__(self) -> int:
        return self.source.most_draws()

    def __repr__(self) -> str:
        return f"<DrawArrays: {len(self):,} draws of a model with {len(self.variables)} variables>"

    def _viewed(self, name: str, view: View) -> FloatArray:
        """Return each draw's responses or shares, as the view asks for them. Messages call them `name`."""
        self._require_dynamics()
        floats_each = (view.last + 1) * self.result.model.n**2
        self._check_memory(name, floats_each)  # before any is computed, as even one chunk may be too large
        warn(view.warnings)

        def values_of(draws: Draws) -> FloatArray:
            """Return the responses or shares of a few draws, with NaN for the shocks that are not identified."""
            draws_last = np.moveaxis(view.impulses.responses(draws, view.last), 0, -1)
            return np.moveaxis(view.measure.of_draws(draws_last), -1, 0) + self.result.blanks.impact

        return self._gathered(name, lambda draws: in_pieces(values_of, draws, _WORKING_COPIES * floats_each))

    def _structures(self, draws: Draws) -> Structures:
        """Return θ, A and B of one chunk. A posterior draws only the impact matrix, so they are solved from that."""
        if not self.result.is_set_identified:
            return draws.structures
        return structures_with(numeric_cells(self.result.model.structure), draws.impact)

    def _long_run_of(self, draws: Draws) -> FloatArray:
        """Return the long-run effects Ξ·P of one chunk, with NaN where there are none or they are not identified."""
        effects = draws.forms.long_run.xi @ draws.impact + self.result.blanks.impact
        if not self.result.restricts_long_run:
            effects[~is_stable(draws.forms.coefficients, draws.forms.beta)] = np.nan
        return effects

    def _gathered(self, name: str, array_of: Callable[[Draws], FloatArray]) -> FloatArray:
        """Return the arrays (draw, …) that `array_of` gives for all chunks, as one read-only array called `name`.

        Each chunk goes straight into its place, so that the values are never held twice.
        """
        whole = np.empty(0)
        filled = 0
        for draws in self.source.chunks():
            with np.errstate(all="ignore"):  # an explosive draw may overflow
                array = array_of(draws)
            if not filled:
                self._check_memory(name, array[0].size)
                whole = np.empty((self.source.most_draws(), *array.shape[1:]))
            whole[filled : filled + draws.count] = array
            filled += draws.count
        whole.flags.writeable = False
        return whole[:filled]

    def _check_memory(self, name: str, floats_each: int) -> None:
        """Raise ModelError, with the way to work in chunks, if an array with `floats_each` for a draw is too large."""
        count = self.source.most_draws()
        limits.check_array(count * floats_each, f"The {name} of {count:,} draws", self._remedy_for_size())

    def _remedy_for_size(self) -> str:
        """Say what to do about an array that is too large. A chunk can't be divided further."""
        return "Shorten the horizon."

    def _require_dynamics(self) -> None:
        """Raise DataError if the model was fitted to a covariance matrix, and so has no lags and no terms."""
        _ = self.result.reduced_form
