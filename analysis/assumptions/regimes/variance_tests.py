"""Whether the shocks' variances change in different proportions, on which identification by regimes rests."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from ....model import Model
from ....numeric.diagnostics.breaks import equal_covariances
from ....numeric.hypotheses import TestResult, wald
from ....numeric.inference.uncertainty import Uncertainty
from ....numeric.reduced.var import ReducedForm
from ...checking.verdict import check

Pair = tuple[str, str]

_CHUNK = 256
_LEVEL = 0.05
_MOST_NAMED = 4


def pairs_at_stake(model: Model) -> list[Pair]:
    """Those of two shocks that are both lost without the regimes."""
    known = check(model.replace(regimes={})).identified_shocks
    return list(combinations((name for name, is_known in zip(model.shocks, known) if not is_known), 2))


def variance_tests(model: Model, uncertainty: Uncertainty) -> dict[Pair, TestResult]:
    """Wald tests that two shocks have the same variance in every regime.

    A shock that is not identified takes part if its variance is constant, as that variance is then known.

    If only the regimes tell two shocks apart, the estimates turn to where their variances differ most, and the adjusted
    p-value allows for that with more degrees of freedom. It is of the logarithms, which don't depend on which regime
    is first.
    """
    point, volatile, at_stake = uncertainty.scheme.solution, model.structure.volatile, pairs_at_stake(model)
    assert point.variances is not None
    directions = uncertainty.directions(_CHUNK, point.uses_lags or uncertainty.sandwich)
    changes = np.concatenate([moved.variances for moved, _ in directions if moved.variances is not None])[:, 1:]
    levels = point.variances[1:]
    lost_and_constant = [j for j in point.lost if j not in volatile]
    with_known_variance = [j for j in range(model.n) if j not in point.lost or j in lost_and_constant]
    by_pair = {}
    for i, j in combinations(with_known_variance, 2):
        if {i, j}.isdisjoint(volatile) or not np.isfinite(changes[..., [i, j]]).all():
            continue
        pair, tests = (model.shocks[i], model.shocks[j]), []
        for values, moved in ((levels, changes), (np.log(levels), changes / levels)):
            by_gap = moved[..., i] - moved[..., j]
            tests.append(wald(" = ".join(pair), values[:, i] - values[:, j], by_gap.T @ by_gap))
        multiple = 2 if pair in at_stake else 1
        if i in point.lost or j in point.lost:  # the estimate can turn towards any of the lost shocks, either way
            multiple = 1 + 2 * len(lost_and_constant) if pair in at_stake else 1
        adjusted = replace(tests[1], df=tests[1].df * multiple)
        by_pair[pair] = replace(tests[0], pvalue_adjusted=adjusted.pvalue)
    return by_pair


def regime_warnings(model: Model, reduced: ReducedForm, tests: dict[Pair, TestResult]) -> list[str]:
    """Where identification rests on the regimes, and the data don't show the differences that it needs."""
    alike = {pair: p for pair, test in tests.items() if (p := test.pvalue_adjusted or 0) > _LEVEL}
    at_stake = pairs_at_stake(model) if alike or model.structure.changing else []
    named = [f"{' and '.join(pair)} (p = {p:.2f})" for pair, p in alike.items() if pair in at_stake]
    if named:
        more = f"; and {len(named) - _MOST_NAMED} more pairs" if len(named) > _MOST_NAMED else ""
        return [
            f"These data can't tell apart {'; '.join(named[:_MOST_NAMED])}{more}: their variances may change in the "
            "same proportion. Each could then be any mixture of the two, and its responses and bands are unreliable. "
            "Add a restriction that separates them, or another regime."
        ]
    # Cells that change can identify shocks too, and they have no test of pairs.
    if at_stake and model.structure.changing and (p := equal_covariances(reduced).pvalue) > _LEVEL:
        return [
            f"These data can't tell apart the shocks that the regimes should separate: the residual covariance may be "
            f"the same in all of them (p = {p:.2f}). The responses and their bands are unreliable. Add a restriction, "
            "or choose other breaks."
        ]
    return []
