"""Restrictions on the cells of A and B in a fit.

Such restrictions identify a shock only up to its sign, or *direction*. Unless the user chooses that, the estimator
makes one cell of A, B or the impact matrix P positive, which is called the shock's anchor. If the anchor is not
significant, the direction that it gives is a matter of chance, and the user is warned.
"""

from typing import NamedTuple

import numpy as np

from ....numeric.batches import inverse
from ...dynamics.shown import AboutShocks
from ...estimation.record import Fit
from ...estimation.standard_errors import matrix_errors
from ..interface import Assumption, FitWarnings, VariableOfShock

_SIGNIFICANT = 1.96  # the t-ratio of a two-sided test at 5%
_ROUNDING = 1e-9  # in the product of a cell and its partner in the inverse matrix


class CellsInFit(Assumption):
    """The patterns of A and B, which every model has."""

    def warnings(self, fit: Fit, scaled_by: VariableOfShock) -> FitWarnings:
        """Warn of shocks whose direction is set by a cell that is not significant."""
        return FitWarnings(estimates=_direction_warnings(fit))


class _WeakAnchor(NamedTuple):
    """A cell that gives a shock its direction, although it is not significant."""

    cell: str
    """Its name, in the user's own terms."""
    t_ratio: float
    shock: int


def _direction_warnings(fit: Fit) -> list[str]:
    """Return one warning that names every insignificant anchor, with an example of a better sign; or no warning."""
    anchors = _weak_anchors(fit)
    if not anchors:
        return []
    cells = ", ".join(f"{anchor.cell} (t = {anchor.t_ratio:.1f})" for anchor in anchors)
    example = _example_of_a_sign(fit, anchors[0].shock)
    text = (
        f"A shock's direction is set by a cell that is not significant, and may be the opposite of what you mean: "
        f"{cells}. Choose it with `signs`, by an effect that is clear, in the form signs = ['{example}']."
    )
    return [AboutShocks(text, [anchor.shock for anchor in anchors])]


def _weak_anchors(fit: Fit) -> list[_WeakAnchor]:
    """Find the cells that were made positive to give a shock its direction, and whose t-ratio is below 1.96.

    Let M be the anchor's matrix. If M[i,j]·M⁻¹[j,i] = 1, the cell is a factor of det M, as on the diagonal of a
    triangular matrix. It can't be zero while M is invertible, so it is not tested. Most fits then need no standard
    errors here, which saves time.
    """
    solution = fit.scheme.solution
    anchored_matrices = {name for name, _, _ in solution.anchors}
    with np.errstate(all="ignore"):
        inverses = {name: inverse(getattr(solution, name)) for name in anchored_matrices}
    letters = dict(zip("AB", fit.model.structure.letters))

    weak = []
    for name, i, j in solution.anchors:
        value = getattr(solution, name)[i, j]
        may_be_zero = abs(value * inverses[name][j, i] - 1) > _ROUNDING
        if not may_be_zero:
            continue
        t_ratio = value / matrix_errors(fit, name)[i, j]
        if t_ratio < _SIGNIFICANT:
            cell = fit.model.in_own_terms(f"{letters.get(name) or name}[{i + 1},{j + 1}]")
            # A shock belongs to a row of A, and to a column of B or P.
            weak.append(_WeakAnchor(cell, t_ratio, shock=i if name == "A" else j))
    return weak


def _example_of_a_sign(fit: Fit, shock: int) -> str:
    """Write a line for `signs` that would give this shock a clear direction, as the remedy in the warning.

    It is on the shock's own long-run effect if the model restricts the long run, and otherwise on the impact with the
    largest t-ratio.
    """
    if fit.restricts_long_run:
        return fit.model.names.named(f"long_run[{shock + 1},{shock + 1}] > 0")
    errors = matrix_errors(fit, "impact")[:, shock]
    t_ratios = np.abs(fit.impact[:, shock]) / np.where(errors > 0, errors, np.inf)
    clearest = np.nan_to_num(t_ratios).argmax()
    return fit.model.names.named(f"impact[{clearest + 1},{shock + 1}] > 0")
