"""The user's signs in the bands of a point-identified model.

There a sign only chooses a shock's direction, so nothing keeps a band on its side of zero. But the user has ruled the
other side out. Cutting that side off can't lower the coverage if the sign is true. It does show that the data leave
the sign in doubt, and so it comes with a warning.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ....model.quantities import quantity_of
from ....model.syntax.pattern import cell_place
from ....numeric.batches import FloatArray
from ....numeric.inference.intervals import FIXED
from ....numeric.inference.measures import Measure
from ...estimation.record import Fit

Band = tuple[FloatArray, FloatArray]
_MOST_NAMED = 3


class Limit(NamedTuple):
    """A sign on a single cell: direction · (cell − bound) is not negative."""

    line: str
    kind: str
    """A quantity's, such as "impact" or "cumulative"; or "A" or "B"."""
    row: int
    column: int
    horizon: int
    direction: float
    bound: float


def cut_responses(
    fit: Fit, measure: Measure, regime: int, values: FloatArray, bands: Mapping[float, Band]
) -> tuple[dict[float, Band], tuple[str, ...]]:
    """The bands of the structural responses `values`, by level, within the stated signs; and any warning."""
    floors, ceilings = np.full(values.shape, -np.inf), np.full(values.shape, np.inf)
    cut = []
    for limit in _limits(fit):
        is_cumulated = limit.row in measure.cumulated
        if limit.kind not in ("impact", "cumulative" if is_cumulated else "response") or limit.horizon >= len(values):
            continue
        factor = _size_of_shock(fit, measure, regime, limit)
        if factor is None:
            continue
        place, bound = (limit.horizon, limit.row, limit.column), factor * limit.bound
        rounding = FIXED * np.nanmax(np.abs(values[:, limit.row]))
        if np.sign(factor * limit.direction) * (values[place] - bound) < -rounding:
            continue  # this is an equivalent structure that the signs rule out
        if factor * limit.direction > 0:
            floors[place] = max(floors[place], bound)
            overshoot = max(bound - lower[place] for lower, _ in bands.values())
        else:
            ceilings[place] = min(ceilings[place], bound)
            overshoot = max(upper[place] - bound for _, upper in bands.values())
        if np.inf > overshoot > rounding:
            cut.append(limit.line)

    def inside(end: FloatArray) -> FloatArray:
        """An unbounded set stays so. It says that the instrument may be irrelevant, and the sign then means nothing."""
        return np.where(np.isinf(end), end, end.clip(floors, ceilings))

    return {level: (inside(lower), inside(upper)) for level, (lower, upper) in bands.items()}, _warning(cut)


def cut_matrix(fit: Fit, name: str, band: Band) -> Band:
    """The band of "A", "B" or "impact", within the stated signs."""
    lower, upper = (end.copy() for end in band)
    kind = "impact" if name == "B" and fit.model.kind == "C" else name
    for limit in _limits(fit):
        if limit.kind == kind and limit.direction * (getattr(fit, name)[limit.row, limit.column] - limit.bound) >= 0:
            keep = np.maximum if limit.direction > 0 else np.minimum
            for end in (lower, upper):
                end[limit.row, limit.column] = keep(end[limit.row, limit.column], limit.bound)
    return lower, upper


def _limits(fit: Fit) -> Iterator[Limit]:
    structure = fit.model.structure
    for sign in structure.signs:
        if not sign.line or len(sign.expression.names) != 1:
            continue
        (name,) = sign.expression.names
        slope, constant = (float(sign.expression.numerator.get(term, 0)) for term in ((name,), ()))
        cells = []
        if quantity := quantity_of(name):
            cells = [(quantity.kind, quantity.row, quantity.column, quantity.horizon, 1.0)]
        elif name[:2] in ("A[", "B["):
            cells = [(name[0], *cell_place(name), 0, 1.0)]
        else:  # a parameter limits the cells that are multiples of it
            multiples = (entry for entry in structure.cells() if list(entry[3].numerator) == [(name,)])
            cells = [
                ("AB"[side], i, j, 0, float(cell.numerator[name,])) for side, i, j, cell in multiples if cell.is_linear
            ]
        for kind, row, column, horizon, multiple in cells:
            kind = "impact" if kind == "B" and structure.kind == "C" else kind
            yield Limit(sign.line, kind, row, column, horizon, slope * multiple, -constant / slope * multiple + 0.0)


def _size_of_shock(fit: Fit, measure: Measure, regime: int, limit: Limit) -> float | None:
    """What the limit must be multiplied by for the shock as it is shown; None if the limit doesn't carry over."""
    scale = next((scale for scale in measure.scales if scale.shock == limit.column), None)
    is_estimated_size = regime > 0 or (scale is not None and scale.variable is not None)
    if limit.column in fit.scheme.solution.lost or (limit.bound and is_estimated_size):
        return None
    if scale is None or scale.variable is None:
        return 1.0 if scale is None else scale.size
    return scale.size * float(np.sign(fit.scheme.solution.roots[regime][scale.variable, limit.column]))


def _warning(lines: list[str]) -> tuple[str, ...]:
    lines = list(dict.fromkeys(lines))
    if not lines:
        return ()
    more = f"; and {len(lines) - _MOST_NAMED} more" if len(lines) > _MOST_NAMED else ""
    return (
        f"The data leave a stated sign in doubt: {'; '.join(lines[:_MOST_NAMED])}{more}. The band would reach the "
        "other side, and is cut off at the sign. Choose a shock's direction by an effect that is clear.",
    )
