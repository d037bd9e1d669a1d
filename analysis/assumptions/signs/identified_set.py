"""The identified set of the responses, at the estimated reduced form."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ....model import DataError, ModelError
from ....model.arguments import public
from ....model.limits import check_array, whole_number
from ....model.settings import read_choice
from ....numeric.assumptions.signs.scheme import SignScheme
from ....numeric.assumptions.signs.sets import Extremes
from ....numeric.batches import FloatArray
from ....numeric.inference.measures import Measure
from ....numeric.reduced.dynamics import impulse_responses
from ....report.assumptions.signs.results import set_blocks
from ....report.document import Paragraph
from ....report.formats.terminal import to_text
from ...dynamics.labels import Labels, known_shocks, position, positions
from ...dynamics.paths import path_labels
from ...dynamics.views import View
from ...estimation.record import Fit
from ...estimation.warnings import warn
from ...json_values import plain
from .estimation import explaining_failures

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
    >>> found = svarid.fit("examples/signs.toml").identified_set(8)
    >>> found.lower.shape, found.exact
    ((9, 4, 4), True)
    """

    result: Fit
    view: View
    extremes: Extremes

    @property
    def lower(self) -> FloatArray:
        return self.extremes.bounds[0]

    @property
    def upper(self) -> FloatArray:
        return self.extremes.bounds[1]

    @property
    def exact(self) -> bool:
        return self.extremes.rotations is None

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.view.warnings

    @public
    def structure(self, horizon: int, variable: str | int, shock: str | int, side: str = "upper") -> FloatArray:
        """An admissible impact matrix that attains one bound. Columns with no restriction only complete Σ.

        Parameters
        ----------
        horizon : int
        variable, shock : name or position
        side : {"lower", "upper"}

        Examples
        --------
        >>> found = svarid.fit("examples/signs.toml").identified_set(8)
        >>> bool(abs(found.structure(0, "realgdp", "policy")[0, 0] - found.upper[0, 0, 0]) < 1e-9)
        True
        """
        fit, scheme = self.result, sign_scheme(self.result, "structure")
        h, i = whole_number(horizon, "horizon", 0, self.view.last), position(variable, fit.variables, "variable")
        (j,) = known_shocks(position(shock, fit.shock_names, "shock"), fit.shock_names, scheme.solution.lost)
        bound = self.extremes.bounds[int(read_choice(side, "side", ("lower", "upper")) == "upper"), h, i, j]
        if np.isinf(bound):
            raise ModelError(f"That response has no {side} bound, so no structure attains it. Leave out `scale`.")
        columns, root, measure = self.extremes.columns[j], scheme.rows.root[0], self.view.measure
        own = Measure(
            measure.cumulated, scales=tuple(own._replace(shock=0) for own in measure.scales if own.shock == j)
        )
        with np.errstate(all="ignore"):
            *_, values = own.slabs(impulse_responses(fit.forms.slopes[0], root @ columns.T, h)[:, :, None])
        best = int(np.nanargmin(np.abs(values[i, 0] - bound)))
        if self.extremes.rotations is not None:
            return root @ self.extremes.rotations[best]
        bounded = scheme.sets.bounded[0]
        column = self.extremes.columns[bounded][[best if j == bounded else 0]]
        return root @ scheme.sets.rotator.completed(scheme.rows, bounded, column, np.random.default_rng(0)).Q[0]

    def to_frame(self) -> pd.DataFrame:
        """One row for each horizon, variable and shock that has a set."""
        fit = self.result
        axes = [range(len(self.lower)), fit.variables, fit.shock_names]
        index = pd.MultiIndex.from_product(axes, names=["horizon", "variable", "shock"])
        return pd.DataFrame({"lower": self.lower.ravel(), "upper": self.upper.ravel()}, index).dropna().reset_index()

    def to_dict(self) -> dict[str, Any]:
        """As values that JSON can hold. An infinite bound is null there, as are those of the shocks with no set."""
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
        columns = known_shocks(shocks, fit.shock_names, fit.scheme.solution.lost)
        return plot_responses([self._as_paths()], positions(variables, fit.variables, "variable"), columns, ax)

    def __repr__(self) -> str:
        warnings = [Paragraph(text, "warning") for text in self.warnings]
        return to_text([*warnings, *set_blocks(self._as_paths())])

    def _as_paths(self) -> dict[str, Any]:
        blank = {"values": np.full_like(self.lower, np.nan), "lower": None, "intervals": None, "level": None}
        return path_labels(self.result, self.view) | blank | {"identified_set": self.to_dict()}


def sign_scheme(fit: Fit, what: str) -> SignScheme:
    if not isinstance(fit.scheme, SignScheme):
        raise ModelError(f"{what} is for shocks that signs only bound, and the equalities identify these. Use irf().")
    return fit.scheme


def identified_set(fit: Fit, view: View) -> IdentifiedSet:
    scheme = sign_scheme(fit, "identified_set")
    if view.last and fit.stage.reduced is None:
        raise DataError(
            "This fit has only a covariance matrix, and so no dynamics. Ask for horizon 0, or give the data."
        )
    check_array(
        12 * (view.last + 1) * fit.model.n**3 * len(scheme.sets.bounded), "The identified set", "Shorten the horizon."
    )
    warn(view.warnings)
    with explaining_failures(fit.model, scheme.sets, scheme.rows), np.errstate(all="ignore"):
        is_of_impacts = not view.last and not view.measure.scales
        extremes = scheme.impact_extremes if is_of_impacts else scheme.extremes(view.measure, view.last)
    return IdentifiedSet(fit, view, extremes)
