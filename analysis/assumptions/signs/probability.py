"""The posterior probability of a statement, such as "response[gdp, policy, 12] < 0".

It is the share of the posterior draws in which all the statement's inequalities hold. An inequality's *excess* is its
larger side minus its smaller one. If it has ranges, the excess has several *members*, and it must hold for each.
Sides that differ only by rounding are equal, so a weak inequality holds between them and a strict one doesn't.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ....model import ModelError
from ....model.functions.reading import parse_statement
from ....model.functions.tree import Call, Negation, Node, Operation, Statement
from ....numeric.assumptions.signs.functions.rotated import FunctionOfImpacts, needs_equations
from ....numeric.batches import FloatArray
from ....numeric.functions.values import Evaluator
from ....numeric.inference.draws import Draws
from ...estimation.record import Fit
from ...estimation.warnings import warn
from ...functions.long_run import function_draws
from ...functions.request import read_evaluator
from ...sampling.options import bootstrap_options
from ...unused_options import no_effect
from ..cells.arrays import numeric_cells

_ENOUGH_DRAWS = 400  # independent ones, which give any probability a Monte Carlo error of at most 0.025
_ROUNDING = 1e-11  # an excess that is this share of the size of its terms is zero
_NO_POSTERIOR = (
    "This fit has no posterior, so a statement has no probability: the equalities identify the shocks, and the fit is "
    "a point estimate. Test an equation with `wald`, or get a band for the function with `evaluate`, as in "
    'evaluate(function, bands="auto").'
)


@dataclass(frozen=True, eq=False)
class _Inequality:
    """One inequality of a statement, ready to be checked in draws."""

    excess: FunctionOfImpacts
    is_strict: bool

    def truth_values(self, draws: Draws) -> FloatArray:
        """Return 1 where it holds, 0 where it doesn't, and NaN where a side has no value, as (draw, horizon)."""
        evaluator = self.excess.evaluator
        matrices = evaluator.matrices(self.excess.arrays(draws.forms, draws.impact))
        members = evaluator.cells(evaluator.function.tree, matrices)
        places = evaluator.places(evaluator.function.tree, matrices)
        rounding = _ROUNDING * evaluator.cells(_size_of_terms(evaluator.function.tree), matrices)
        holds = members > rounding if self.is_strict else members >= -rounding
        by_member = np.where(np.isfinite(members), holds, np.nan)
        return np.column_stack([by_member[:, places == k].prod(axis=1) for k in range(len(evaluator.times))])


def _size_of_terms(node: Node) -> Node:
    """Return what a node would be if none of its terms cancelled, such as |a| + |b| for a − b.

    The node's rounding error is in proportion to that, whatever its units.
    """
    match node:
        case Negation(operand):
            return _size_of_terms(operand)
        case Operation("+" | "-", left, right):
            return Operation("+", _size_of_terms(left), _size_of_terms(right))
        case Operation("*", left, right):
            return Operation("*", _size_of_terms(left), _size_of_terms(right))
        case Operation("/", left, right):
            return Operation("/", _size_of_terms(left), Call("abs", (right,)))
        case Call("sum" | "abs" as name, arguments):
            return Call(name, tuple(map(_size_of_terms, arguments)))
    return Call("abs", (node,))


def probability(fit: Fit, text: str, horizon: int, options: Mapping[str, Any]) -> float | pd.Series:
    """Return the posterior probability of a statement: a number, or one for each h up to the `horizon` if it has h.

    `options` holds `scale` and those of the draws. Raises ModelError if the fit has no posterior.
    """
    if not fit.is_set_identified:
        raise ModelError(_NO_POSTERIOR)
    statement = parse_statement(text, fit.model, fit.variables, fit.rank)
    evaluators = _evaluators(fit, statement, horizon, options)
    inequalities = []
    for evaluator, condition in zip(evaluators, statement.conditions):
        cells = numeric_cells(fit.model.structure) if needs_equations(evaluator) else None
        excess = FunctionOfImpacts(evaluator, divisors=(), divisor_places=(), cells=cells)
        inequalities.append(_Inequality(excess, condition.is_strict))

    def truth_values(draws: Draws) -> FloatArray:
        """Return the truth value of the whole statement, which is the product of those of its inequalities."""
        return np.asarray(np.prod([inequality.truth_values(draws) for inequality in inequalities], axis=0))

    floats = sum(evaluator.working_floats(fit.model.n) for evaluator in evaluators)
    draw_options = bootstrap_options(fit.model, options)
    excesses = [evaluator.function for evaluator in evaluators]
    drawn = function_draws(fit, excesses, truth_values, "posterior", draw_options, floats)
    has_no_value = np.isnan(drawn.values)  # (horizon, draw)
    probabilities = np.where(has_no_value.all(axis=1), np.nan, (drawn.values == 1).mean(axis=1))

    warn([*drawn.warnings, *_precision_warnings(drawn.effective), *_gap_warnings(has_no_value.mean(axis=1).max())])
    if options.get("scale") is not None and not any(evaluator.scales for evaluator in evaluators):
        warn([no_effect(["scale"], "the statement doesn't depend on the size of a shock that it names")])
    horizons = evaluators[0].horizons
    if horizons is None:
        return float(probabilities[0])
    return pd.Series(probabilities, index=pd.Index(horizons, name="horizon"), name=statement.text)


def _evaluators(fit: Fit, statement: Statement, horizon: int, options: Mapping[str, Any]) -> list[Evaluator]:
    """Return what computes the excess of each inequality, at the horizons at which all of them have a value."""
    excesses = [replace(condition.excess, text=statement.text) for condition in statement.conditions]
    evaluators = [read_evaluator(fit, excess, horizon, options) for excess in excesses]
    ranges = [evaluator.horizons for evaluator in evaluators if evaluator.horizons is not None]
    common_horizons = min(ranges, key=len, default=None)  # they all end at the same horizon
    return [replace(evaluator, horizons=common_horizons) for evaluator in evaluators]


def _precision_warnings(effective_size: float) -> list[str]:
    """Return a warning if the draws are worth so few independent ones that the probability depends on the seed."""
    if effective_size >= _ENOUGH_DRAWS:
        return []
    error = 0.5 / np.sqrt(effective_size)  # √(p(1 − p)/N) is largest at p = ½
    return [
        f"The probability rests on an effective sample of only {effective_size:,.0f} draws, so its Monte Carlo "
        f"standard error may be as large as {error:.2g}. Raise `reps`."
    ]


def _gap_warnings(missing_share: float) -> list[str]:
    """Return a warning if the statement has no truth value in this share of the draws, at its worst horizon."""
    if not missing_share:
        return []
    return [
        f"A side of the statement has no value in as many as {missing_share:.1%} of the posterior draws, because it "
        "divides by zero or takes a root of a negative number. Such draws count as false, and the probability is NaN "
        "where there are no others."
    ]
