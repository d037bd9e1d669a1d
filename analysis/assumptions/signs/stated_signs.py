"""The user's signs in the bands of a point-identified model.

There a sign only chooses a shock's direction, so nothing keeps a band on its side of zero. But the user has ruled the
other side out. Cutting that side off can't lower the coverage if the sign is true. It does show that the data leave
the sign in doubt, and so it comes with a warning. Only a sign on a single cell or response, here called a limit, can
be applied in this way. A limit says that direction·(cell − bound) ≥ 0, and its `kind` names the cell's matrix: "A",
"B", "impact", "response" and so on.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ....model import Structure
from ....model.quantities import quantity_of
from ....model.syntax.pattern import cell_place
from ....numeric.batches import FloatArray
from ....numeric.inference.impulses import Impulses
from ....numeric.inference.intervals import FIXED
from ....numeric.inference.measures import Measure
from ...estimation.record import Fit

Band = tuple[FloatArray, FloatArray]
"""The lower and the upper bounds."""

_MOST_NAMED = 3  # signs in one warning


class Limit(NamedTuple):
    """A sign on a single cell: direction · (cell − bound) is not negative."""

    line: str
    """The sign as the user wrote it."""
    kind: str
    """What the cell is part of: "A", "B", or a kind of quantity such as "impact" or "cumulative"."""
    row: int
    column: int
    horizon: int
    direction: float
    """Positive if the bound is a floor, and negative if it is a ceiling."""
    bound: float


class _Cell(NamedTuple):
    """A cell, placed as in `Limit`, whose value is a `multiple` of the name that a sign restricts."""

    kind: str
    row: int
    column: int
    horizon: int = 0
    multiple: float = 1.0


def cut_responses(
    fit: Fit, measure: Measure, impulses: Impulses, responses: FloatArray, bands: Mapping[float, Band]
) -> tuple[dict[float, Band], tuple[str, ...]]:
    """Return the bands of structural responses, cut off at the stated signs; and a warning if any was cut.

    `responses` are the estimates, as (horizon, variable, shock), and `bands` has their bounds for each level. The
    `measure` and the `impulses` say how they are cumulated and scaled, which decides the signs that apply to them.
    """
    floors = np.full(responses.shape, -np.inf)
    ceilings = np.full(responses.shape, np.inf)
    lines_in_doubt = []
    for limit in _limits(fit.model.structure):
        shown_kind = "cumulative" if limit.row in measure.cumulated else "response"
        if limit.kind not in ("impact", shown_kind) or limit.horizon >= len(responses):
            continue
        factor = _factor_of_shown_shock(fit, measure, impulses, limit)
        if factor is None:
            continue

        place = (limit.horizon, limit.row, limit.column)
        bound = factor * limit.bound
        direction = factor * limit.direction
        rounding = FIXED * np.nanmax(np.abs(responses[:, limit.row]))
        if np.sign(direction) * (responses[place] - bound) < -rounding:
            continue  # the estimate itself breaks the sign, as an equivalent structure that the signs rule out may

        if direction > 0:
            floors[place] = max(floors[place], bound)
            overshoot = max(bound - lower[place] for lower, _ in bands.values())
        else:
            ceilings[place] = min(ceilings[place], bound)
            overshoot = max(upper[place] - bound for _, upper in bands.values())
        if rounding < overshoot < np.inf:
            lines_in_doubt.append(limit.line)

    cut_bands = {
        level: (_clip_finite(lower, floors, ceilings), _clip_finite(upper, floors, ceilings))
        for level, (lower, upper) in bands.items()
    }
    return cut_bands, _doubt_warnings(lines_in_doubt)


def _clip_finite(bounds: FloatArray, floors: FloatArray, ceilings: FloatArray) -> FloatArray:
    """Move the finite ends of bands to between the floors and the ceilings.

    An unbounded band stays so. It says that the shock may not be identified at all, and its sign then means nothing.
    """
    return np.where(np.isinf(bounds), bounds, bounds.clip(floors, ceilings))


def cut_matrix(fit: Fit, name: str, band: Band) -> Band:
    """Return the band of the matrix "A", "B" or "impact", cut off at each stated sign that the estimate meets.

    A sign that the estimate itself breaks is skipped, as the cut would leave the estimate outside its band.
    """
    lower = band[0].copy()
    upper = band[1].copy()
    kind = _kind_of_matrix(name, fit.model.structure)
    for limit in _limits(fit.model.structure):
        if limit.kind != kind:
            continue
        place = (limit.row, limit.column)
        estimate = getattr(fit, name)[place]
        if limit.direction * (estimate - limit.bound) >= 0:
            keep_inside = np.maximum if limit.direction > 0 else np.minimum
            lower[place] = keep_inside(lower[place], limit.bound)
            upper[place] = keep_inside(upper[place], limit.bound)
    return lower, upper


def _kind_of_matrix(name: str, structure: Structure) -> str:
    """Return the `kind` that limits on this matrix have. In a C-model A = I, so B and "impact" are the same."""
    return "impact" if name == "B" and structure.kind == "C" else name


def _limits(structure: Structure) -> Iterator[Limit]:
    """Yield a limit for each cell that one of the user's signs bounds by itself.

    Such a sign is slope·x + constant > 0, for a single name x. A cell that equals m·x then has the bound
    −m·constant/slope, which is a floor if m·slope is positive.
    """
    for sign in structure.signs:
        is_the_users = bool(sign.line)  # a sign that svarid added has no line of text
        if not is_the_users or len(sign.expression.names) != 1:
            continue
        (name,) = sign.expression.names
        slope = float(sign.expression.numerator.get((name,), 0))
        constant = float(sign.expression.numerator.get((), 0))
        for cell in _multiples_of(name, structure):
            yield Limit(
                line=sign.line,
                kind=_kind_of_matrix(cell.kind, structure),
                row=cell.row,
                column=cell.column,
                horizon=cell.horizon,
                direction=slope * cell.multiple,
                bound=-constant / slope * cell.multiple + 0.0,  # adding zero turns -0.0 into 0.0
            )


def _multiples_of(name: str, structure: Structure) -> list[_Cell]:
    """Return the cells whose values are multiples of a name in a sign, and whose bands the sign therefore limits.

    A response, or a cell of A or B, is its own only multiple. A parameter may stand in several cells.
    """
    quantity = quantity_of(name)
    if quantity:
        return [_Cell(quantity.kind, quantity.row, quantity.column, quantity.horizon)]
    if name.startswith(("A[", "B[")):
        row, column = cell_place(name)
        return [_Cell(name[0], row, column)]
    return [
        _Cell("AB"[side], i, j, multiple=float(cell.numerator[(name,)]))
        for side, i, j, cell in structure.cells()
        if list(cell.numerator) == [(name,)] and cell.is_linear
    ]


def _factor_of_shown_shock(fit: Fit, measure: Measure, impulses: Impulses, limit: Limit) -> float | None:
    """Return the factor that carries a limit over from a shock of one standard deviation to the shock as it is shown.

    If the shown size is itself estimated, only a bound of zero carries over, and only the factor's sign matters. That
    is so for a shock that is scaled by a variable, and for one in a volatility regime after the first (`part` > 0). The
    result is None if the limit doesn't carry over, or if the shock is not identified.
    """
    shock = limit.column
    solution = fit.scheme.solution
    scale = next((scale for scale in measure.scales if scale.shock == shock), None)
    is_scaled_by_variable = scale is not None and scale.variable is not None
    has_estimated_size = impulses.part > 0 or is_scaled_by_variable
    if shock in solution.lost or (limit.bound != 0 and has_estimated_size):
        return None
    if scale is None:
        return 1.0
    if scale.variable is None:
        return scale.size
    scaling_impact = solution.roots[impulses.part][scale.variable, shock]  # `roots` has each regime's impact matrix
    return scale.size * float(np.sign(scaling_impact))


def _doubt_warnings(lines: list[str]) -> tuple[str, ...]:
    """Return one warning that names the first few distinct signs at which a band was cut, if there are any."""
    lines = list(dict.fromkeys(lines))
    if not lines:
        return ()
    more = f"; and {len(lines) - _MOST_NAMED} more" if len(lines) > _MOST_NAMED else ""
    return (
        f"The data leave a stated sign in doubt: {'; '.join(lines[:_MOST_NAMED])}{more}. The band would reach the "
        "other side, and is cut off at the sign. Choose a shock's direction by an effect that is clear.",
    )
