"""Two shocks that the restrictions leave open, turned into each other: the responses change, and the fit stays."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..model import EstimationError, Model
from ..numeric.batches import FloatArray
from .checking.verdict import Verdict, check
from .fitting import fit
from .result import Result

DEGREES = range(-90, 91, 3)
_MOST_TRIES = 4


@dataclass(frozen=True)
class Rotation:
    """Each array's first axis runs over DEGREES."""

    pair: tuple[int, int]
    start: Result
    """The fit under one of the repairs, which is the structure at angle 0."""
    repair: list[str]
    responses: FloatArray
    """[angle, horizon, variable, shock of the pair]"""
    impacts: FloatArray
    log_likelihoods: FloatArray


def turning_pair(verdict: Verdict) -> tuple[int, int] | None:
    """Two shocks that can turn while all the others stand still."""
    model = verdict.model.replace(signs=())
    lost = [j for j, is_known in enumerate(verdict.identified_shocks) if not is_known]

    def freedom(shocks: list[int]) -> int:
        return check(model.replace(targets=[model.shocks[j] for j in shocks])).target_deficiency or 0 if shocks else 0

    wanted = set(verdict.model.structure.targets or lost)
    for i, j in combinations(lost, 2):
        others = [k for k in lost if k not in (i, j)]
        # A rotation that moves i and none of the others can only be towards j.
        if (
            wanted & {i, j}
            and {(i, j), (j, i)} & {*verdict.local.rotating_pairs}
            and freedom([*others, i]) > freedom(others)
        ):
            return i, j
    return None


def rotation(verdict: Verdict, horizon: int, levels: bool = False) -> Rotation | None:
    if verdict.rank is None or (pair := turning_pair(verdict)) is None:
        return None
    whole = verdict.model.replace(targets=list(verdict.model.shocks), signs=(), select=(), responses={})
    if (found := _completed(whole)) is None:
        return None
    start, repair = found
    angles, (i, j) = np.radians(DEGREES), pair
    turns = np.tile(np.eye(whole.n), (len(angles), 1, 1))
    turns[:, [i, i, j, j], [i, j, i, j]] = np.transpose(
        [np.cos(angles), -np.sin(angles), np.sin(angles), np.cos(angles)]
    )
    responses = start.irf(horizon, "none", levels=levels).values @ turns[:, None][..., list(pair)]
    impacts = start.impact @ turns
    gains = _log_density(impacts, start) - _log_density(start.impact, start)
    return Rotation(pair, start, repair, responses, impacts, start.log_likelihood + gains)


def _completed(model: Model) -> tuple[Result, list[str]] | None:
    """A repair only picks one of the structures that fit best, unless these data admit none that meets it."""
    for repair in check(model).repairs[:_MOST_TRIES]:
        try:
            result = fit(model.restrict(repair))
        except EstimationError:
            continue
        if result.exact_fit is not False:
            return result, repair
    return None


def _log_density(impacts: FloatArray, result: Result) -> FloatArray:
    implied = impacts @ impacts.mT
    misfit = np.trace(np.linalg.solve(implied, result.sigma), axis1=-2, axis2=-1)
    return -result.nobs / 2 * (np.linalg.slogdet(implied)[1] + misfit)
