"""Restrictions on responses, the long run and P⁻¹ in a fit.

Later responses and long-run effects depend on the lag coefficients as well as on the impact matrix P. The usual
two-stage fit takes those coefficients as given. If the restrictions over-identify, that is not the maximum of the
likelihood, and the LR test is valid only at the joint maximum, over the structure and the lags together. Long-run
restrictions also rest on A(1)⁻¹, where A(1) = I − A₁ − … − A_p, which is poorly estimated near a unit root.
"""

import numpy as np

from ....numeric.reduced.reduced_batch import ReducedBatch
from ....numeric.structural.scheme import Maximum
from ...estimation.record import Fit, once_per_fit
from ..interface import Assumption, FitWarnings, VariableOfShock

_FAR_APART = 0.25  # a difference between two impacts, in standard deviations of the variable's residual
_DICKEY_FULLER = 14  # that test can't tell a root within about 14/T of 1 from a unit root
_NEAR_UNIT_ROOT = (0.02, 0.1)  # the least and the most that this distance is taken to be, whatever T


class ResponseRestrictionsInFit(Assumption):
    """Linear restrictions on responses, on long-run effects and on P⁻¹."""

    def warnings(self, fit: Fit, scaled_by: VariableOfShock) -> FitWarnings:
        """Warn of long-run restrictions near a unit root, and of two-stage estimates far from the joint maximum."""
        return FitWarnings(stability=_unit_root_warnings(fit), estimates=_two_stage_warnings(fit))


@once_per_fit
def joint_maximum(fit: Fit) -> Maximum | None:
    """Maximise the likelihood over the structure and the lag coefficients together, for the valid LR test.

    That is needed only for a two-stage maximum-likelihood fit with over-identifying restrictions that involve the lags.
    The result is None for any other fit, and where the search fails.
    """
    solution = fit.scheme.solution
    if fit.is_joint or not (solution.uses_lags and solution.is_fiml and fit.verdict.overidentifying):
        return None
    return fit.scheme.maximum(ReducedBatch.of(fit.first_form))


def _unit_root_warnings(fit: Fit) -> list[str]:
    """Warn if a VAR with long-run restrictions has a root so near 1 that A(1) is nearly singular."""
    reduced = fit.any_form
    # A fit to a covariance matrix has no reduced form, and a VECM, which has a rank, allows for its unit roots.
    if reduced is None or reduced.rank is not None or not fit.restricts_long_run or not len(reduced.roots):
        return []
    distance = np.abs(reduced.roots - 1).min()
    if distance < np.clip(_DICKEY_FULLER / reduced.nobs, *_NEAR_UNIT_ROOT):
        return [
            f"A(1) is nearly singular: a root lies {distance:.3f} from 1, so the long-run restrictions rest on "
            "multipliers that are very poorly estimated. Consider differencing the persistent series, or a VECM."
        ]
    return []


def _two_stage_warnings(fit: Fit) -> list[str]:
    """Warn if the two-stage impact matrix is far from that at the joint maximum, and name the cell that differs most.

    The test of over-identification is made at the joint maximum, and says little of estimates that are far from it.
    """
    maximum = joint_maximum(fit)
    if maximum is None:
        return []
    two_stage = fit.impact
    joint = maximum.scheme.solution.impact
    # Give each shock the same sign in both estimates before comparing them.
    is_turned_round = np.linalg.solve(fit.scheme.solution.impact, joint).diagonal() < 0
    joint = joint * np.where(is_turned_round, -1, 1)

    residual_sds = np.sqrt(fit.sigma.diagonal())
    differences = np.nan_to_num(np.abs(joint - two_stage)) / residual_sds[:, None]
    i, j = np.unravel_index(differences.argmax(), differences.shape)
    if differences[i, j] < _FAR_APART:
        return []
    return [
        f"These two-stage estimates are far from the joint maximum, at which the restrictions are tested: the impact "
        f"of {fit.shock_names[j]} on {fit.variables[i]} is {two_stage[i, j]:.3g} here and {joint[i, j]:.3g} there. "
        'Use method="joint", or --method joint.'
    ]
