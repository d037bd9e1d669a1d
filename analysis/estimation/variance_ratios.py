"""Whether the shocks' variances change in different proportions, on which identification by regimes rests."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from ...model import Model
from ...numeric.hypotheses import TestResult, wald
from ...numeric.inference.uncertainty import Uncertainty
from ..checking.verdict import check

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

    If only the regimes tell them apart, the estimates turn to where their variances differ most. That adds at most a
    degree of freedom in each regime, which the adjusted p-value allows for. It is of the logarithms, which don't
    depend on which regime is first.
    """
    point, at_stake, found = uncertainty.scheme.solution, pairs_at_stake(model), {}
    assert point.variances is not None
    directions = uncertainty.directions(_CHUNK, point.uses_lags or uncertainty.sandwich)
    changes = np.concatenate([own.variances for own, _ in directions if own.variances is not None])[:, 1:]
    levels, known = point.variances[1:], (j for j in range(model.n) if j not in point.lost)
    for i, j in combinations(known, 2):
        if {i, j}.isdisjoint(model.structure.volatile) or not np.isfinite(changes[..., [i, j]]).all():
            continue
        pair, tests = (model.shocks[i], model.shocks[j]), []
        for values, moved in ((levels, changes), (np.log(levels), changes / levels)):
            by_gap = moved[..., i] - moved[..., j]
            tests.append(wald(" = ".join(pair), values[:, i] - values[:, j], by_gap.T @ by_gap))
        adjusted = replace(tests[1], df=tests[1].df * (2 if pair in at_stake else 1))
        found[pair] = replace(tests[0], pvalue_adjusted=adjusted.pvalue)
    return found


def likeness_warnings(model: Model, tests: dict[Pair, TestResult]) -> list[str]:
    alike = {pair: p for pair, test in tests.items() if (p := test.pvalue_adjusted or 0) > _LEVEL}
    at_stake = pairs_at_stake(model) if alike else []
    if not (named := [f"{' and '.join(pair)} (p = {p:.2f})" for pair, p in alike.items() if pair in at_stake]):
        return []
    more = f"; and {len(named) - _MOST_NAMED} more pairs" if len(named) > _MOST_NAMED else ""
    return [
        f"These data can't tell apart {'; '.join(named[:_MOST_NAMED])}{more}: their variances may change in the same "
        "proportion. Each could then be any mixture of the two, and its responses and bands are unreliable. Add a "
        "restriction that separates them, or another regime."
    ]
