"""Whether the shocks' variances change in different proportions, on which identification by volatility regimes rests.

Each shock has variance 1 in the first regime, and λ_rj in regime r. If two shocks have the same λ in every regime, any
rotation of the pair fits as well, and the regimes can't tell them apart (Lanne and Lütkepohl 2008). That matters only
for a pair that the model's other assumptions don't identify, which is here said to be at stake.

Sampling error is given as *directions*: independent components of one standard deviation each. The covariance of any
estimates is the sum of the outer products of their changes along these directions, which is the delta method.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from ....model import Model
from ....model.assumptions.regimes import changing_parameters, volatile_shocks
from ....numeric.assumptions.regimes.diagnostics import equal_covariances
from ....numeric.assumptions.regimes.structures import RegimeStructures
from ....numeric.batches import FloatArray
from ....numeric.hypotheses import TestResult, wald
from ...checking.verdict import check
from ...dynamics.shown import AboutShocks
from ...estimation.record import Fit, once_per_fit
from ...estimation.standard_errors import DIRECTIONS_AT_A_TIME

Pair = tuple[str, str]
"""The names of two shocks."""

_SIGNIFICANCE = 0.05  # with a larger p-value, the data don't show a difference
_MOST_NAMED = 4  # pairs in one warning


def pairs_at_stake(model: Model) -> list[Pair]:
    """Return the pairs of shocks of which neither would be identified if the model had no regimes.

    Only the regimes can tell such a pair apart, so only such a pair is warned of if its variances change alike.
    """
    is_identified = check(model.replace(regimes={})).identified_shocks
    needing_regimes = [name for j, name in enumerate(model.shocks) if not is_identified[j]]
    return list(combinations(needing_regimes, 2))


@once_per_fit
def variance_tests(fit: Fit) -> dict[Pair, TestResult]:
    """Return a Wald test for each pair of shocks, of the hypothesis that they have the same variance in every regime.

    For the shocks i and j, the hypothesis is λ_ri = λ_rj in each later regime r, which gives a degree of freedom for
    each such regime. A pair is tested if at least one of its variances may change, and each is either estimated or
    known. The variance of a shock that is not identified (`lost`) is known only if the model holds it constant, at 1.

    Each test also has an adjusted p-value. It tests ln λ_ri = ln λ_rj, so that it doesn't depend on which regime is
    first. And for a pair at stake it has more degrees of freedom. Under the hypothesis, the estimator picks the
    rotation of such a pair in which the variances differ most, so the plain test rejects too often. The degrees of
    freedom are therefore doubled, or, if one of the pair is lost, multiplied by 1 + 2m, where m counts the lost shocks
    of constant variance.
    """
    solution = fit.scheme.solution
    estimates = solution.addition(RegimeStructures)
    assert estimates is not None
    volatile = volatile_shocks(fit.model.structure)
    at_stake = pairs_at_stake(fit.model)
    variances = estimates.variances[1:]  # (later regime, shock); those of the first regime are all 1
    changes = _variance_changes(fit)[:, 1:]  # (direction, later regime, shock)
    lost_and_constant = [j for j in solution.lost if j not in volatile]
    with_known_variance = [j for j in range(fit.model.n) if j not in solution.lost or j in lost_and_constant]

    tests = {}
    for i, j in combinations(with_known_variance, 2):
        if {i, j}.isdisjoint(volatile) or not np.isfinite(changes[..., [i, j]]).all():
            continue
        pair = (fit.shock_names[i], fit.shock_names[j])
        if pair not in at_stake:
            df_multiple = 1
        elif i in solution.lost or j in solution.lost:
            df_multiple = 1 + 2 * len(lost_and_constant)  # it can be rotated towards any lost shock, either way
        else:
            df_multiple = 2
        name = " = ".join(pair)
        of_variances = _test_of_equal_columns(name, variances, changes, i, j)
        # The change of ln λ is dλ/λ.
        of_logarithms = _test_of_equal_columns(name, np.log(variances), changes / variances, i, j)
        adjusted = replace(of_logarithms, df=of_logarithms.df * df_multiple)
        tests[pair] = replace(of_variances, pvalue_adjusted=adjusted.pvalue)
    return tests


def _variance_changes(fit: Fit) -> FloatArray:
    """Return how the variances move along each independent direction of sampling error: (direction, regime, shock).

    The Wald tests get the covariance of the estimated variances from these changes.
    """
    # The lag coefficients' error is followed only if the structure depends on them, or for sandwich errors.
    depends_on_lags = fit.scheme.solution.uses_lags or fit.sandwich
    changes = []
    for structures, _ in fit.uncertainty.directions(DIRECTIONS_AT_A_TIME, depends_on_lags):
        by_regime = structures.addition(RegimeStructures)
        if by_regime is not None:
            changes.append(by_regime.variances)
    return np.concatenate(changes)


def _test_of_equal_columns(name: str, values: FloatArray, changes: FloatArray, i: int, j: int) -> TestResult:
    """Return the Wald test that columns i and j of the estimates `values` (regime, shock) are equal.

    `changes` (direction, regime, shock) are their moves along independent directions of unit variance. So if D holds
    the moves of the columns' difference, that difference has the covariance D′D.
    """
    difference_changes = changes[..., i] - changes[..., j]
    return wald(name, values[:, i] - values[:, j], difference_changes.T @ difference_changes)


def proportionality_warnings(fit: Fit) -> list[str]:
    """Warn if identification rests on the regimes, and the data don't show the differences that it needs.

    The warning names the pairs at stake whose variances may change in the same proportion. If cells of A or B change
    between regimes, that can identify shocks too, but there is no such test for a pair. The warning is then given if
    the data don't reject that all regimes have the same residual covariance.
    """
    pvalues = {pair: test.pvalue_adjusted or 0 for pair, test in variance_tests(fit).items()}
    alike = [pair for pair, pvalue in pvalues.items() if pvalue > _SIGNIFICANCE]
    cells_change = bool(changing_parameters(fit.model.structure))
    if not (alike or cells_change):
        return []
    at_stake = pairs_at_stake(fit.model)

    doubtful_pairs = [pair for pair in alike if pair in at_stake]
    in_doubt = [f"{' and '.join(pair)} (p = {pvalues[pair]:.2f})" for pair in doubtful_pairs]
    if in_doubt:
        more = f"; and {len(in_doubt) - _MOST_NAMED} more pairs" if len(in_doubt) > _MOST_NAMED else ""
        text = (
            f"These data can't tell apart {'; '.join(in_doubt[:_MOST_NAMED])}{more}: their variances may change in the "
            "same proportion. Each could then be any mixture of the two, and its responses and bands are unreliable. "
            "Add a restriction that separates them, or another regime."
        )
        # Another restriction may tie any shock that needs the regimes to a doubtful one, so all of those are concerned.
        return [AboutShocks(text, [fit.shock_names.index(name) for pair in at_stake for name in pair])]
    if at_stake and cells_change:
        pvalue = equal_covariances(fit.reduced_form).pvalue
        if pvalue > _SIGNIFICANCE:
            return [
                "These data can't tell apart the shocks that the regimes should separate: the residual covariance may "
                f"be the same in all of them (p = {pvalue:.2f}). The responses and their bands are unreliable. Add a "
                "restriction, or choose other breaks."
            ]
    return []
