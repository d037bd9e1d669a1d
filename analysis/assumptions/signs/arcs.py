"""The sets of a model of two variables, where a rotation is one angle."""

from functools import partial
from typing import Any

import numpy as np

from ....report.document import Figure
from ...estimation.record import Fit
from .identified_set import sign_scheme

_ANGLES = 3600


def arc_figures(fit: Fit) -> list[Figure]:
    if not (fit.is_set_identified and fit.model.n == 2):
        return []
    caption = "Every impact of one standard deviation lies on this ellipse. The signs leave each shock an arc of it."
    return [Figure("arcs", caption, partial(_drawn, fit))]


def _drawn(fit: Fit) -> Any:
    from ....report.assumptions.signs.arcs import plot_arcs
    from ....report.plots.canvas import Detached

    scheme, angles = sign_scheme(fit, "arcs"), np.linspace(0, 2 * np.pi, _ANGLES, endpoint=False)
    circle, linear, arcs = np.array([np.cos(angles), np.sin(angles)]), scheme.sets.rotator.linear, {}
    for j in scheme.sets.bounded:
        both = (np.stack([circle.T, side * circle.T @ [[0, 1], [-1, 0]]][:: 1 - 2 * j], axis=2) for side in (1, -1))
        arcs[fit.shock_names[j]] = np.any(
            [(linear.values(scheme.rows, Q) > linear.floors).all(axis=1) for Q in both], axis=0
        )
    return plot_arcs(scheme.rows.root[0] @ circle, arcs, fit.variables, Detached)
