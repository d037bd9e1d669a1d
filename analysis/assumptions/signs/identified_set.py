"""The identified set of the responses, at the estimated reduced form.

Where signs only bound a shock, many impact matrices P = L·Q fit the data equally well: L is the Cholesky factor of Σ̂,
and Q is any rotation that meets the zeros and the signs. A response's identified set runs from its least to its
greatest value over those. It shows what the assumptions leave open, and has no sampling error and no prior in it.
numeric/assumptions/signs finds the bounds; this file labels them for the user.

A *view* is the request: the last horizon, and how the responses are scaled and cumulated. `Extremes` holds the bounds,
with the candidate columns of Q among which they are attained. `scheme.rows.root[0]` is L.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ....model import DataError, ModelError
from ....model.arguments import public
from ....model.limits import check_array, whole_number
from ....model.syntax.values import read_choice
from ....numeric.assumptions.signs.scheme import SignScheme
from ....numeric.assumptions.signs.sets import Extremes
from ....numeric.batches import FloatArray
from ....numeric.inference.measures import Measure
from ....numeric.reduced.dynamics import impulse_responses
from ....report.assumptions.signs.results import set_blocks
from ....report.document import Paragraph, paragraphs
from ....report.formats.terminal import to_text
from ....report.shown import left_out_words, narrowed
from ...dynamics.labels import Labels, known_shocks, position, positions
from ...dynamics.paths import path_labels
from ...dynamics.shown import WAY_TO_ALL, chosen_shocks, shown_shocks, warnings_about
from ...dynamics.views import View
from ...estimation.record import Fit
from ...estimation.warnings import warn
from ...json_values import plain
from .failures import explaining_failures

if TYPE_CHECKING:
    from ....report.plots.canvas import AxesLike, Figure


@dataclass(frozen=True, repr=False, eq=False)
class IdentifiedSet:
    """The least and the greatest of each response over all admissible structures, as `identified_set` returns them.

    Attributes
    ----------
    lower, upper : ndarray
        Indexed [horizon, variable, shock]. A scaled response can be unbounded, and is then ±inf.
    exact : bool
        If false they come from a search, and the true set may be wider.
    warnings : tuple of str
        Reasons to doubt the bounds, such as a `scale` by an impact that may be zero.

    Examples
    --------
    >>> bounds = svarid.fit("examples/signs.toml").identified_set(8)
    >>> bounds.lower.shape, bounds.exact
    ((9, 4, 4), True)
    """

    result: Fit
    view: View
    """Which responses were asked for."""
    extremes: Extremes
    """The bounds, with the columns of Q that attain them."""

    @property
    def lower(self) -> FloatArray:
        """The least value of each response, as [horizon, variable, shock]; NaN for a shock that has no set."""
        return self.extremes.bounds[0]

    @property
    def upper(self) -> FloatArray:
        """The greatest value of each response, as [horizon, variable, shock]; NaN for a shock that has no set."""
        return self.extremes.bounds[1]

    @property
    def exact(self) -> bool:
        """Whether the bounds are exact. If not, they come from a numerical search, and the true set may be wider."""
        return self.extremes.rotations is None  # only a search keeps the rotations that it tried

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the bounds, such as a `scale` by an impact that may be zero."""
        return self.view.warnings

    @public
    def structure(self, horizon: int, variable: str | int, shock: str | int, side: str = "upper") -> FloatArray:
        """An admissible impact matrix P that attains one bound.

        The columns of shocks with no restriction are arbitrary, and chosen only so that PP′ = Σ.

        Parameters
        ----------
        horizon : int
        variable, shock : name or position
        side : {"lower", "upper"}

        Examples
        --------
        >>> bounds = svarid.fit("examples/signs.toml").identified_set(8)
        >>> bool(abs(bounds.structure(0, "realgdp", "policy")[0, 0] - bounds.upper[0, 0, 0]) < 1e-9)
        True
        """
        fit = self.result
        scheme = sign_scheme(fit, "structure")
        h = whole_number(horizon, "horizon", 0, self.view.last)
        i = position(variable, fit.variables, "variable")
        (j,) = known_shocks(position(shock, fit.shock_names, "shock"), fit.shock_names, scheme.solution.lost)
        is_upper = read_choice(side, "side", ("lower", "upper")) == "upper"
        bounds = self.upper if is_upper else self.lower
        bound = bounds[h, i, j]
        if np.isinf(bound):
            raise ModelError(f"That response has no {side} bound, so no structure attains it. Leave out `scale`.")
        candidate_responses = self._candidate_responses(scheme, h, j)[i]
        nearest = int(np.nanargmin(np.abs(candidate_responses - bound)))
        return scheme.rows.root[0] @ self._rotation_with(scheme, j, nearest)

    def to_frame(self) -> pd.DataFrame:
        """One row for each horizon, variable and shock that has a set."""
        fit = self.result
        axes = [range(len(self.lower)), fit.variables, fit.shock_names]
        index = pd.MultiIndex.from_product(axes, names=["horizon", "variable", "shock"])
        every_cell = pd.DataFrame({"lower": self.lower.ravel(), "upper": self.upper.ravel()}, index)
        return every_cell.dropna().reset_index()

    def to_dict(self) -> dict[str, Any]:
        """The bounds as values that JSON can hold. An infinite bound is null, as are those of a shock with no set."""
        # The positions of the shocks that have a set: all but the `lost`, which are neither bounded nor identified.
        shocks = known_shocks(None, self.result.shock_names, self.result.scheme.solution.lost)
        return plain({"lower": self.lower, "upper": self.upper, "exact": self.exact, "columns": shocks})

    @public
    def plot(self, variables: Labels = None, shocks: Labels = None, ax: "AxesLike" = None) -> "Figure":
        """Draw the sets.

        Parameters
        ----------
        variables, shocks, ax
            As in `Paths.plot`.

        Examples
        --------
        >>> figure = svarid.fit("examples/signs.toml").identified_set(8).plot("realgdp")
        """
        from ....report.plots.responses import plot_responses

        fit = self.result
        columns = chosen_shocks(shocks, fit.shock_names, fit.scheme.solution.lost, shown_shocks(fit))
        return plot_responses([self._as_paths()], positions(variables, fit.variables, "variable"), columns, ax)

    def __repr__(self) -> str:
        """Any warnings, and then the bounds of the shocks shown as tables."""
        shown = shown_shocks(self.result)
        paths = self._as_paths()
        warnings = warnings_about(shown, self.warnings)
        blocks = [*paragraphs(warnings, "warning"), *set_blocks(narrowed(paths, shown))]
        left_out_count = len(paths["identified_set"]["columns"]) - len(shown)
        if left_out_count:
            names = [self.result.shock_names[j] for j in shown]
            warning_count = len(self.warnings) - len(warnings)
            blocks.append(Paragraph(left_out_words(names, left_out_count, WAY_TO_ALL, warning_count)))
        return to_text(blocks)

    def _as_paths(self) -> dict[str, Any]:
        """The set as a dict in the layout of ordinary responses, so that their tables and plots can show it.

        The point estimates are NaN, and there are no bands.
        """
        no_point = {"values": np.full_like(self.lower, np.nan), "lower": None, "intervals": None, "level": None}
        return path_labels(self.result, self.view) | no_point | {"identified_set": self.to_dict()}

    @np.errstate(all="ignore")
    def _candidate_responses(self, scheme: SignScheme, horizon: int, shock: int) -> FloatArray:
        """The responses at `horizon` to each stored column of Q for this shock, as (variable, candidate).

        They are scaled and cumulated as the bounds are. `structure` uses them to find the column that attains a bound.
        Each candidate is treated as a draw with this one shock, which so gets the number 0.
        """
        measure = self.view.measure
        scales = tuple(scale._replace(shock=0) for scale in measure.scales if scale.shock == shock)
        impacts = scheme.rows.root[0] @ self.extremes.columns[shock].T
        responses = impulse_responses(self.result.forms.slopes[0], impacts, horizon)
        as_draws = responses[:, :, None]  # (horizon, variable, 1, candidate)
        *_, at_horizon = Measure(measure.cumulated, scales=scales).by_horizon(as_draws)
        return at_horizon[:, 0]

    def _rotation_with(self, scheme: SignScheme, shock: int, candidate: int) -> FloatArray:
        """An admissible rotation Q whose column for this shock is the stored one with the number `candidate`.

        `structure` multiplies it by L, to give the user a whole impact matrix that attains a bound.
        """
        if self.extremes.rotations is not None:
            return self.extremes.rotations[candidate]
        # Exact bounds keep only columns, and have one bounded shock. An identified shock is the same in every
        # admissible rotation, so for such a shock any column of the bounded one will do.
        bounded = scheme.sets.bounded[0]
        number = candidate if shock == bounded else 0
        column = self.extremes.columns[bounded][[number]]
        # `completed` draws the other columns of Q, given this one.
        return scheme.sets.rotator.completed(scheme.rows, bounded, column, np.random.default_rng(0)).Q[0]


def sign_scheme(fit: Fit, what: str) -> SignScheme:
    """Return the fit's `SignScheme`, which holds its posterior sampler and finds its identified sets.

    A point-identified fit has none, and gets a ModelError. `what` names the feature that was asked for, in that
    message.
    """
    if not isinstance(fit.scheme, SignScheme):
        raise ModelError(f"{what} is for shocks that signs only bound, and the equalities identify these. Use irf().")
    return fit.scheme


def identified_set(fit: Fit, view: View) -> IdentifiedSet:
    """The identified set of the responses that `view` asks for."""
    scheme = sign_scheme(fit, "identified_set")
    if view.last > 0 and fit.stage.reduced is None:
        raise DataError(
            "This fit has only a covariance matrix, and so no dynamics. Ask for horizon 0, or give the data."
        )
    working_floats = 12 * (view.last + 1) * fit.model.n**3 * len(scheme.sets.bounded)
    check_array(working_floats, "The identified set", "Shorten the horizon.")
    warn(view.warnings)
    with explaining_failures(fit.model, scheme.sets, scheme.rows), np.errstate(all="ignore"):
        if view.last == 0 and not view.measure.scales:
            extremes = scheme.impact_extremes  # the fit keeps these, as its summary shows them
        else:
            extremes = scheme.extremes(view.measure, view.last)
    return IdentifiedSet(fit, view, extremes)
