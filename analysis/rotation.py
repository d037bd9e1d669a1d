"""What it looks like when two shocks are not identified, for the slider of the explorer, svarid's page in the browser.

If the restrictions don't separate two shocks, then with any impact matrix P the matrix P·Q(φ) meets them too, where
Q(φ) rotates those two columns by the angle φ. Since Q·Q′ = I, the fitted covariance PP′ and the likelihood are the same
at every angle, while the responses change. This file finds such a pair, fits one of the equivalent structures, and
computes the responses at each angle.

The verdict is the outcome of the identification check. It lists repairs: sets of further restrictions that would
identify the model. Its targets are the shocks of interest.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..model import EstimationError, Model
from ..model.model import without_signs
from ..numeric.batches import FloatArray
from .checking.verdict import Verdict, check
from .fitting import fit
from .result import Result

DEGREES = range(-90, 91, 3)
_MOST_REPAIRS_TRIED = 4


@dataclass(frozen=True)
class Rotation:
    """The structures that one pair of shocks runs through. Each array's first axis runs over the angles in DEGREES."""

    pair: tuple[int, int]
    """The positions of the two shocks."""
    start: Result
    """The fit under one of the repairs, which is the structure at angle 0."""
    repair: list[str]
    """The lines of that repair."""
    responses: FloatArray
    """(angle, horizon, variable, shock of the pair)."""
    impacts: FloatArray
    """(angle, variable, shock)."""
    log_likelihoods: FloatArray
    """(angle,). They are all equal, but each is computed, so that the page shows evidence and not a claim."""


def turning_pair(verdict: Verdict) -> tuple[int, int] | None:
    """The positions of two unidentified shocks that can rotate into each other while all others stand still, or None.

    They are the pair that the slider turns. At least one of the two is a target.
    """
    model = without_signs(verdict.model)  # only the equalities decide what can rotate
    unidentified = [j for j, is_identified in enumerate(verdict.identified_shocks) if not is_identified]
    wanted = set(verdict.model.structure.targets or unidentified)
    rotating_pairs = verdict.local.rotating_pairs
    for i, j in combinations(unidentified, 2):
        if wanted.isdisjoint((i, j)):
            continue
        if (i, j) not in rotating_pairs and (j, i) not in rotating_pairs:
            continue
        others = [k for k in unidentified if k not in (i, j)]
        # A rotation that moves i and none of the others can only be towards j.
        if _free_directions(model, [*others, i]) > _free_directions(model, others):
            return i, j
    return None


def rotation(verdict: Verdict, horizon: int, levels: bool = False) -> Rotation | None:
    """The responses to a pair of unidentified shocks at each angle, up to `horizon`, fitted to the model's data.

    It is None if no pair can rotate while the other shocks stand still, or if no structure was found to start from.
    With `levels`, the responses of differenced series are cumulated.
    """
    if verdict.rank is None:  # no invertible A and B meet the restrictions
        return None
    pair = turning_pair(verdict)
    if pair is None:
        return None
    # Every shock is made a target, so that a repair identifies the whole impact matrix.
    whole_model = without_signs(verdict.model).replace(targets=list(verdict.model.shocks), select=(), responses={})
    repaired = _fit_under_a_repair(whole_model)
    if repaired is None:
        return None
    start, repair = repaired
    Q = _plane_rotations(whole_model.n, pair)
    columns_of_pair = Q[:, None][..., list(pair)]  # (angle, 1, shock, 2), to broadcast over the horizons
    responses = start.irf(horizon, bands="none", levels=levels).values @ columns_of_pair
    impacts = start.impact @ Q
    likelihood_changes = _log_density(impacts, start) - _log_density(start.impact, start)
    return Rotation(pair, start, repair, responses, impacts, start.log_likelihood + likelihood_changes)


def _free_directions(model: Model, shocks: list[int]) -> int:
    """In how many independent directions the impacts of these shocks can move without changing the fit.

    That is the number of restrictions that they lack. Comparing it for two sets of shocks shows whether one more shock
    can move while the others stand still.
    """
    if not shocks:
        return 0
    verdict = check(model.replace(targets=[model.shocks[j] for j in shocks]))
    return verdict.target_deficiency or 0


def _plane_rotations(n: int, pair: tuple[int, int]) -> FloatArray:
    """Q(φ) for each angle in DEGREES, as (angle, n, n): the identity, but for a rotation in the plane of the pair."""
    angles = np.radians(DEGREES)
    i, j = pair
    Q = np.tile(np.eye(n), (len(angles), 1, 1))
    Q[:, i, i] = np.cos(angles)
    Q[:, i, j] = -np.sin(angles)
    Q[:, j, i] = np.sin(angles)
    Q[:, j, j] = np.cos(angles)
    return Q


def _fit_under_a_repair(model: Model) -> tuple[Result, list[str]] | None:
    """Fit an unidentified model by adding a repair to it, which gives the structure at angle 0.

    The result is the fit and that repair's lines. A repair only picks one of the equivalent structures, and so costs no
    likelihood, unless these data admit no structure that meets it. Then the next repair is tried, and the answer is
    None if the first few all fail.
    """
    for repair in check(model).repairs[:_MOST_REPAIRS_TRIED]:
        try:
            result = fit(model.restrict(repair))
        except EstimationError:
            continue
        if result.exact_fit is not False:  # it is None for an over-identified model
            return result, repair
    return None


def _log_density(impacts: FloatArray, result: Result) -> FloatArray:
    """The Gaussian log-likelihood of the result's residuals at each impact matrix P in (..., n, n), less a constant.

    It is −T/2·(ln|PP′| + tr((PP′)⁻¹Σ̂)), for T residuals with covariance Σ̂. The slider shows it, as evidence that the
    angle doesn't change the fit.
    """
    implied_sigma = impacts @ impacts.mT
    trace = np.trace(np.linalg.solve(implied_sigma, result.sigma), axis1=-2, axis2=-1)
    log_determinant = np.linalg.slogdet(implied_sigma).logabsdet
    return -result.nobs / 2 * (log_determinant + trace)
