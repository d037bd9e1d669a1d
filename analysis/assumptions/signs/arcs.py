"""The picture of the identified sets in a model of two variables, where a rotation is one angle.

With L the Cholesky factor of Σ, a shock's impact is L·q for a unit vector q = (cos φ, sin φ). As φ goes round, the
impact traces an ellipse. The signs admit only some angles, so each shock's identified set is an arc of that ellipse.
"""

from functools import partial
from typing import Any

import numpy as np

from ....numeric.assumptions.signs.scheme import SignScheme
from ....numeric.batches import BoolArray, FloatArray
from ....report.document import Figure
from ...estimation.record import Fit
from .identified_set import sign_scheme

_ANGLES = 3600  # a tenth of a degree apart, so that the ends of an arc look exact
_QUARTER_TURN = np.array([[0, 1], [-1, 0]])


def arc_figures(fit: Fit) -> list[Figure]:
    """The figure of the arcs, for a report or a saved folder; none unless it is set-identified with two variables."""
    if not (fit.is_set_identified and fit.model.n == 2):
        return []
    caption = "Every impact of one standard deviation lies on this ellipse. The signs leave each shock an arc of it."
    return [Figure("arcs", caption, partial(_draw_arcs, fit))]


def _draw_arcs(fit: Fit) -> Any:
    """The matplotlib figure of the ellipse of all impacts, with the admissible arc of each bounded shock."""
    from ....report.assumptions.signs.arcs import plot_arcs
    from ....report.plots.canvas import Detached

    scheme = sign_scheme(fit, "arcs")
    angles = np.linspace(0, 2 * np.pi, _ANGLES, endpoint=False)
    circle = np.array([np.cos(angles), np.sin(angles)])
    arcs = {fit.shock_names[j]: _admissible_angles(scheme, j, circle.T) for j in scheme.sets.bounded}
    ellipse = scheme.rows.root[0] @ circle  # L·q at each angle
    return plot_arcs(ellipse, arcs, fit.variables, Detached)


def _admissible_angles(scheme: SignScheme, shock: int, unit_vectors: FloatArray) -> BoolArray:
    """Which of the `unit_vectors`, (angle, 2), can be that shock's column of a rotation Q that meets every sign.

    The other shock's column is at a right angle, on one side or the other, and either will do.
    """
    restrictions = scheme.sets.rotator.restrictions
    is_admissible = np.zeros(len(unit_vectors), dtype=bool)
    for side in (1, -1):
        Q = np.empty((len(unit_vectors), 2, 2))
        Q[:, :, shock] = unit_vectors
        Q[:, :, 1 - shock] = side * unit_vectors @ _QUARTER_TURN
        is_admissible |= (restrictions.values(scheme.rows, Q) > restrictions.floors).all(axis=1)  # floors are about 0
    return is_admissible
