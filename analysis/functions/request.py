"""A user's function, read and checked against one fit.

The text is parsed in the model's names, and refused if the model doesn't identify it or the fit lacks something that it
names. The outcome is a `Request`. Its `Evaluator` computes the function for any batch of estimates, and its `divisors`
are the parts of the function that must not be zero.

A function means the same wherever it stands: in `evaluate`, in `wald` or in `restrictions`. So the settings `scale`,
`levels` and `cumulative` of [responses], which say how responses are shown, never reach it. Its shocks are of one
standard deviation unless the call itself gives a `scale`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...model import DataError, ModelError, limits
from ...model.errors import at_place, counted, shortened
from ...model.functions.reading import parse_function
from ...model.functions.tree import ALL_LAGS, Cell, Constant, Function, Node, walk, written
from ...numeric.batches import BoolArray, FloatArray, IntArray
from ...numeric.functions.matrices import Matrices, ModelArrays
from ...numeric.functions.powers import is_ratio_over, may_touch_zero, powers_in_shock
from ...numeric.functions.values import Evaluator
from ...numeric.inference.measures import Scale
from ..assumptions.registry import assumptions_of
from ..checking.functions import LOST, function_status
from ..dynamics.views import read_view
from ..estimation.record import Fit

_LONGEST_QUOTED = 100  # characters of a function, in a message


class Divisor(NamedTuple):
    """A part of a function that it divides by. Its *cells* are its members at each of the function's horizons."""

    text: str
    """How a warning names it."""
    evaluator: Evaluator
    node: Node
    estimates: FloatArray
    """(cell,): its values at the estimate."""
    places: IntArray
    """(cell,): the position of each cell's horizon among those of the function."""
    is_simple: bool
    """Whether the function is a plain ratio with this divisor, so that Fieller's method applies."""


@dataclass(frozen=True, eq=False)
class Request:
    """A function that a fit can evaluate, with its horizons and the sizes of its shocks."""

    fit: Fit
    evaluator: Evaluator

    @property
    def function(self) -> Function:
        """The function, with its text and any name."""
        return self.evaluator.function

    @cached_property
    def estimate(self) -> ModelArrays:
        """The fit's estimates, as a batch of one."""
        return estimate_arrays(self.fit, self.evaluator.part)

    @cached_property
    def values(self) -> FloatArray:
        """The function at the estimate, as (horizon,). It is NaN where it has no value, as where a divisor is zero."""
        (values,) = self.evaluator.cells(self.function.tree, self.evaluator.matrices(self.estimate))
        has_value = np.isfinite(values) & ~self.divides_by_zero
        return np.where(has_value, values + 0.0, np.nan)  # adding zero turns -0.0 into 0.0

    @cached_property
    def divides_by_zero(self) -> BoolArray:
        """Whether some divisor is exactly zero at the estimate, for each horizon."""
        is_zero = np.zeros(len(self.evaluator.times), dtype=bool)
        for divisor in self.divisors:
            is_zero[divisor.places[divisor.estimates == 0]] = True
        return is_zero

    @cached_property
    def divisors(self) -> list[Divisor]:
        """All that the function divides by: its own divisors, and any impact by which `scale` sizes a shock."""
        evaluator = self.evaluator
        tree = self.function.tree
        divisors = [self._divisor(evaluator, node, is_ratio_over(tree, node)) for node in evaluator.divisors()]
        for shock, variable, _ in evaluator.scales:
            if variable is not None:
                text = f"impact[{self.fit.variables[variable]}, {self.fit.shock_names[shock]}] (from `scale`)"
                impact = Cell("impact", (variable,), (shock,), text=text)
                unscaled = Evaluator(Function(text, impact), evaluator.horizons, part=evaluator.part)
                powers = powers_in_shock(tree, shock)
                divisors.append(self._divisor(unscaled, impact, is_simple=powers is not None and max(powers) <= 1))
        return divisors

    def _divisor(self, evaluator: Evaluator, node: Node, is_simple: bool) -> Divisor:
        """Return a node as a divisor, with its values at the estimate.

        One that holds a range is never simple. Nor is one that may touch zero without changing sign, as its estimate
        is far from normal there.
        """
        matrices = evaluator.matrices(self.estimate)
        places = evaluator.places(node, matrices)
        is_single = np.array_equal(places, range(len(evaluator.times)))
        (estimates,) = evaluator.cells(node, matrices)
        return Divisor(
            written(node), evaluator, node, estimates, places, is_simple and is_single and not may_touch_zero(node)
        )

    @property
    def sizes(self) -> str:
        """The sizes of the shocks in words, such as "shocks of one standard deviation"; empty if they don't matter."""
        fit = self.fit
        tree = self.function.tree
        stated = {scale.shock: _size_words(fit, scale) for scale in self.evaluator.scales}
        unscaled = [j for j in self.function.shocks if j not in stated and _depends_on_size(tree, j)]
        words = list(stated.values())
        if unscaled:
            words.append("other shocks of one standard deviation" if stated else "shocks of one standard deviation")
        elif any(cell.kind == "share" for cell in self.function.cells) and self._part_words:
            words = words or ["shocks of their sizes"]
        return " and ".join(words) + self._part_words if words else ""

    @property
    def _part_words(self) -> str:
        """Words such as " in regime 2" for the part of the sample in which the shocks' sizes are measured."""
        return "".join(assumption.part_words(self.evaluator.part) for assumption in assumptions_of(self.fit.model))


def function_place(function: Function) -> str:
    """Return how an error or a warning refers to a function: by its name in [functions], or else by its text."""
    return (
        f"[functions] {function.name}" if function.name else f"function ({shortened(function.text, _LONGEST_QUOTED)})"
    )


def estimate_arrays(fit: Fit, part: int = 0) -> ModelArrays:
    """Return a fit's estimates as a batch of one, with the impacts in one `part` of the sample."""
    return ModelArrays.of(fit.scheme.solution.as_batch(), fit.forms, part)


def read_request(fit: Fit, text: str, horizon: Any, options: Mapping[str, Any]) -> Request:
    """Read a function, or the name of one in [functions], to be evaluated up to the `horizon`; or raise."""
    function = parse_function(text, fit.model, fit.variables, fit.rank)
    return Request(fit, read_evaluator(fit, function, horizon, options))


def read_evaluator(fit: Fit, function: Function, horizon: Any, options: Mapping[str, Any]) -> Evaluator:
    """Check that a fit can evaluate a function up to the `horizon`, and return what computes it.

    The `options` that count are `scale`, and those of an identifying assumption, such as `regime`. A scale that makes
    no difference to the function is left out.
    """
    last = limits.whole_number(horizon, "horizon", 0, limits.HORIZON)
    view = read_view(fit, 0, {**options, "bands": None, "levels": False, "cumulative": False})
    part = view.impulses.part
    scales = tuple(scale for scale in view.measure.scales if powers_in_shock(function.tree, scale.shock) != {0})
    with at_place(function_place(function)):
        evaluator = Evaluator(function, _horizons(function, last), scales, part)
        _require_ingredients(fit, evaluator)
        floats = evaluator.working_floats(fit.model.n) + 4 * evaluator.last_response * fit.model.n**2
        limits.check_array(floats, "The responses", "Shorten the horizon.")
        evaluator = evaluator.with_zeros(estimate_arrays(fit, part))
        _require_identified(Request(fit, evaluator))
    return evaluator


def _horizons(function: Function, last: int) -> range | None:
    """Return the horizons up to `last` at which the function has a value; None if it has no h."""
    if not function.uses_horizon:
        return None
    first = function.first_horizon
    if first > last:
        raise ModelError(f"it has no value before h = {first}, and the horizon is {last}. Raise the horizon.")
    return range(first, last + 1)


def _require_identified(request: Request) -> None:
    """Refuse a function that the model neither identifies nor bounds, with the cause and the remedy.

    Two sorts of ratio are let through, and get a warning about their divisor instead. One is of shocks that the signs
    bound, and has a posterior even if its range is the whole line. The other divides by a zero of the model.
    """
    fit = request.fit
    status = function_status(fit.verdict, request.function)
    if status.status != LOST or status.is_open_ratio:
        return
    names_lost_shocks = not set(request.function.shocks).isdisjoint(fit.scheme.solution.lost)
    if names_lost_shocks or not request.divides_by_zero.all():
        raise ModelError(f"it is not identified. {status.note}")


def _require_ingredients(fit: Fit, evaluator: Evaluator) -> None:
    """Refuse a function that names something which this fit doesn't have, such as a lag beyond its order."""
    for node in walk(evaluator.function.tree):
        if isinstance(node, Constant):
            raise ModelError(f"the known constant {node.name} has no value. Give it one in `known`.")
    if evaluator.uses_lags and fit.stage.reduced is None:
        raise DataError(
            f"{function_place(evaluator.function)}: it needs the lag coefficients, and this fit has only a covariance "
            "matrix. Fit the model to the data, or use only parameters and impacts."
        )
    for cell in evaluator.function.cells:
        if cell.kind == "long_run" and fit.long_run is None:
            raise ModelError("the VAR is unstable, and has no long run. Use `cumulative` at a late horizon instead.")
        if cell.kind == "lag":
            _require_lags(fit, cell)
        if cell.kind in ("alpha", "beta", "loadings"):
            _require_relations(fit, cell)


def _require_lags(fit: Fit, cell: Cell) -> None:
    """Refuse a cell of `lag` that names a lag beyond those of the fit, whose order the data may have chosen."""
    assert cell.span is not None
    lag_count = Matrices(estimate_arrays(fit)).whole("lag").shape[1] - 1
    needed = 1 if cell.span == ALL_LAGS else cell.span.last.offset
    if needed > lag_count:
        held = counted(lag_count, "lag") + ("" if fit.rank is None else " of the differences")
        raise ModelError(f"{cell.text} doesn't exist: this fit has {held}. Correct it, or raise `lags`.")


def _require_relations(fit: Fit, cell: Cell) -> None:
    """Refuse a cell of α, β or the loadings beyond the fit's cointegrating relations, or beyond the rows of β."""
    beta = fit.reduced_form.beta
    if beta is None:
        raise ModelError(f"{cell.kind} belongs to a VECM, and this is a VAR. Set `rank`.")
    rows, rank = beta.shape
    if max(cell.columns) >= rank or max(cell.rows) >= rows:
        raise ModelError(f"{cell.text} doesn't exist: this fit has {counted(rank, 'relation')}. Correct it.")


def _depends_on_size(tree: Node, shock: int) -> bool:
    """Say whether a function changes if a shock is made larger. A ratio of two responses to it doesn't."""
    return powers_in_shock(tree, shock, through_kinks=True) != {0}


def _size_words(fit: Fit, scale: Scale) -> str:
    """Return a stated size in words, such as "the policy shock that moves rate by 0.25 on impact"."""
    name = fit.shock_names[scale.shock]
    if scale.variable is None:
        return f"the {name} shock of {scale.size:g} standard deviations"
    return f"the {name} shock that moves {fit.variables[scale.variable]} by {scale.size:g} on impact"


def ignored_settings(request: Request) -> str:
    """Return a sentence that names the settings of [responses] which change `irf` but not this function; or nothing.

    A reader who sees the function beside the responses might otherwise take both to be in the same units.
    """
    stated = request.fit.model.responses
    function = request.function
    names = []
    if stated.get("scale") is not None and "one standard deviation" in request.sizes:
        names.append("`scale`")
    if any(cell.kind in ("response", "share") for cell in function.cells):
        names += [f"`{key}`" for key in ("levels", "cumulative") if stated.get(key)]
    if not names:
        return ""
    return f"A function is not changed by {' or '.join(names)} in [responses]."
