"""What any method of making bands gives for a function, before it is labelled for the user.

All arrays run over the function's horizons. A function with no h has one. A confidence set may be unbounded, and may
have a *gap*: a stretch between its bounds that is not in the set.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...model.functions.tree import Cell
from ...numeric.batches import FloatArray
from ...numeric.functions.matrices import Matrices
from ...numeric.inference.impulses import Impulses
from ...numeric.inference.measures import Measure
from ..assumptions.registry import assumptions_of
from ..dynamics.banded import Intervals
from .request import Request


@dataclass(frozen=True, eq=False)
class FunctionBands:
    """The standard errors and the bands of one function. The default is to have none."""

    bands: str = "none"
    """The name of the method."""
    se: FloatArray | None = None
    intervals: Intervals = field(default_factory=dict)
    gaps_by_level: Mapping[float, FloatArray] = field(default_factory=dict)
    """The ends of each set's gap, as (2, horizon), with NaN where it has none. Plain bands have no entries."""
    conventions: str = ""
    warnings: tuple[str, ...] = ()
    """They have not been issued."""
    unstable_share: float | None = None
    """The share of the draws that `stable` dropped; None without that option."""


def within_limits(bands: FunctionBands, request: Request) -> FunctionBands:
    """Return the bands of a function that is a single cell, cut off as those of `irf` and `fevd` are.

    A share lies between 0 and 1, and a response can't break a sign that the model states. The bands of any other
    function are returned as they are.
    """
    cell = request.function.tree
    if not isinstance(cell, Cell) or not bands.intervals:
        return bands
    if cell.kind == "share":
        intervals = {level: (lower.clip(0, 1), upper.clip(0, 1)) for level, (lower, upper) in bands.intervals.items()}
        return replace(bands, intervals=intervals)
    if cell.kind in ("impact", "response", "cumulative") and request.fit.model.signs:
        return _within_stated_signs(bands, request, cell)
    return bands


def _within_stated_signs(bands: FunctionBands, request: Request, cell: Cell) -> FunctionBands:
    """Return the bands of one response, cut off at what the model's assumptions rule out, with any warning of that.

    The assumptions cut the bands of all the responses at once. So this band is set among the other responses, whose
    bands have no width and are never cut.
    """
    fit = request.fit
    evaluator = request.evaluator
    is_cumulated = cell.kind == "cumulative"
    matrices = Matrices(request.estimate, evaluator.last_response, scales=evaluator.scales)
    (responses,) = matrices.whole("cumulative" if is_cumulated else "response")
    times = np.array([cell.span.first.at(h) if cell.span else 0 for h in evaluator.times])
    after_shock = times >= 0
    place = (times[after_shock], cell.rows[0], cell.columns[0])

    among_others = {}
    for level, (lower, upper) in bands.intervals.items():
        among_others[level] = (responses.copy(), responses.copy())
        among_others[level][0][place] = lower[after_shock]
        among_others[level][1][place] = upper[after_shock]
    cut: Intervals = among_others
    warnings = bands.warnings
    measure = Measure(cell.rows if is_cumulated else (), scales=evaluator.scales)
    for assumption in assumptions_of(fit.model):
        cut, doubts = assumption.cut_bands(fit, measure, Impulses(part=evaluator.part), responses, cut)
        warnings += doubts

    intervals = {level: (lower.copy(), upper.copy()) for level, (lower, upper) in bands.intervals.items()}
    for level, (lower, upper) in intervals.items():
        lower[after_shock] = cut[level][0][place]
        upper[after_shock] = cut[level][1][place]
    return replace(bands, intervals=intervals, warnings=warnings)
