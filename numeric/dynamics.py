"""Impulse responses and variance decompositions."""

import numpy as np

from .batches import FloatArray


def impulse_responses(slopes: FloatArray, impact: FloatArray, horizon: int) -> FloatArray:
    """Θ_h = A₁Θ_(h−1) + … + A_pΘ_(h−p) from Θ₀ = P, as (..., horizon + 1, variable, shock)."""
    n, size = slopes.shape[-2:]
    # Stored newest first, so that the last p responses are one contiguous block.
    history = np.zeros((*impact.shape[:-2], (horizon + 1) * n + size, impact.shape[-1]))
    history[..., horizon * n : (horizon + 1) * n, :] = impact
    for top in range(horizon * n, 0, -n):
        np.matmul(slopes, history[..., top : top + size, :], out=history[..., top - n : top, :])
    responses = history[..., : (horizon + 1) * n, :].reshape(*impact.shape[:-2], horizon + 1, n, -1)
    return responses[..., ::-1, :, :]


def variance_shares(responses: FloatArray) -> FloatArray:
    """Share of each shock in the h-step forecast error variance (Lütkepohl 2005, 2.2).

    Both arrays are (..., horizon, variable, shock).
    """
    contributions = np.cumsum(responses**2, axis=-3)
    return contributions / contributions.sum(axis=-1, keepdims=True)
