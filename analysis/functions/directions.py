"""Divisors whose sign changes between draws only because their shock has been turned round.

A shock and its opposite fit the data equally well, so each draw takes its direction from a rule, such as that one
impact is positive. Where that impact is near zero, some draws hold the opposite of the estimated shock. A ratio of two
responses to the shock is the same either way, but its divisor seems to pass through zero. So before the divisor is
tested, those draws are turned back.

A draw's *cosine* compares its whole column of impacts p with the estimate's p̂, in a way that no units affect:
p̂′Σ⁻¹p / √(p̂′Σ⁻¹p̂ · p′Σ⁻¹p). It is 1 for the same shock and −1 for its opposite. The divisor has no say in it, so one
that is really near zero still takes both signs. A function's *powers* are those of numeric/functions/powers.py.
"""

import numpy as np

from ...numeric.batches import BoolArray, FloatArray, inverse
from ...numeric.functions.powers import powers_in_shock
from ...numeric.functions.values import Evaluator
from .request import Divisor, Request, function_place

_OPPOSITE = -0.25  # a cosine nearer to zero belongs to another shock altogether, and its draw is left as it is


def cosines(estimate: FloatArray, impact: FloatArray) -> FloatArray:
    """Return each shock's cosine (draw, shock), from the `estimate` (1, n, n) of P and its draws `impact`.

    As Σ⁻¹ = P̂⁻¹′P̂⁻¹, that of shock j is the cell j of column j of P̂⁻¹P, over the length of that column.
    """
    whitened = inverse(estimate) @ impact
    return np.asarray(whitened.diagonal(axis1=1, axis2=2) / np.linalg.norm(whitened, axis=1))


def are_opposite(shock_cosines: FloatArray) -> BoolArray:
    """Tell which of these cosines belong to the opposite of the estimated shock."""
    return shock_cosines < _OPPOSITE


def aligned(request: Request, divisor: Divisor, draws: FloatArray, is_opposite: BoolArray) -> FloatArray:
    """Return a divisor's `draws` (cell, draw), with the shocks turned back whose direction the function ignores.

    `is_opposite` (shock, draw) marks the shocks that a draw has turned round.
    """
    for shock in _turning_shocks(request, divisor):
        if _ignores_direction(request.evaluator, shock):
            draws = np.where(is_opposite[shock], -draws, draws)
    return draws


def direction_warnings(request: Request, doubtful: list[Divisor], is_opposite: BoolArray, tail: float) -> list[str]:
    """Return a warning for each shock that may be why some `doubtful` divisors change sign, and can't be turned back.

    That is so if the function depends on its direction, and at least the share `tail` of the draws has it turned round.
    """
    shocks = {shock for divisor in doubtful for shock in _turning_shocks(request, divisor)}
    shares = is_opposite.mean(axis=1)
    return [
        f"{function_place(request.function)}: the {request.fit.shock_names[shock]} shock is turned round in "
        f"{shares[shock]:.0%} of the draws, which changes the divisor's sign, and the function depends on that "
        "direction. Choose it with `signs`, by an effect that is clear."
        for shock in sorted(shocks)
        if shares[shock] >= tail and not _ignores_direction(request.evaluator, shock)
    ]


def _turning_shocks(request: Request, divisor: Divisor) -> list[int]:
    """Return the shocks whose turning round changes a divisor's sign, as all its powers in them are odd."""
    shocks = []
    for shock in request.function.shocks:
        powers = powers_in_shock(divisor.node, shock)
        if powers and all(power % 2 for power in powers) and not _is_directed_by_scale(divisor.evaluator, shock):
            shocks.append(shock)
    return shocks


def _ignores_direction(evaluator: Evaluator, shock: int) -> bool:
    """Say whether a function is the same if a shock is turned round, as it is if all its powers in it are even."""
    powers = powers_in_shock(evaluator.function.tree, shock)
    return _is_directed_by_scale(evaluator, shock) or (powers is not None and not any(power % 2 for power in powers))


def _is_directed_by_scale(evaluator: Evaluator, shock: int) -> bool:
    """Say whether `scale` states one of the shock's impacts, which then has the same sign in every draw."""
    return any(scale.shock == shock and scale.variable is not None for scale in evaluator.scales)
