"""Ξ, A(1) and α of a reduced form, and their derivatives.

Ξ = β⊥(α⊥′Γβ⊥)⁻¹α⊥′ is the top left block of the inverse of [[Γ, α], [β′, 0]], where Γ = I − ΣΓ_i. A VAR
is the case without α and β, with Γ = A(1). The "core" [Γ α] is linear in the regression coefficients.
"""

from dataclasses import dataclass

import numpy as np

from ..batches import FloatArray, inverse


@dataclass(frozen=True)
class LongRun:
    """Ξ, A(1) and α of a stack of reduced forms."""

    xi: FloatArray
    multipliers: FloatArray
    loadings: FloatArray


def core_map(n: int, dynamic: int, beta: FloatArray | None) -> FloatArray:
    """J, with core = [I 0] + coefficients·J."""
    rank = 0 if beta is None else beta.shape[-1]
    J = np.zeros((dynamic, n + rank))
    J[:rank, n:] = np.eye(rank)
    J[rank:, :n] = -np.tile(np.eye(n), ((dynamic - rank) // n, 1))
    return J


def core_of(coefficients: FloatArray, beta: FloatArray | None) -> FloatArray:
    J = core_map(coefficients.shape[-2], coefficients.shape[-1], beta)
    return np.eye(coefficients.shape[-2], J.shape[1]) + coefficients @ J


def bordered_inverse(core: FloatArray, beta: FloatArray | None) -> FloatArray:
    n, size = core.shape[-2:]
    bordered = np.zeros((*core.shape[:-2], size, size))
    bordered[..., :n, :] = core
    if beta is not None:
        bordered[..., n:, :n] = beta[..., :n, :].mT
    return inverse(bordered)


def long_run_of(core: FloatArray, beta: FloatArray | None) -> LongRun:
    n, size = core.shape[-2:]
    xi = bordered_inverse(core, beta)[..., :n, :n] if size < 2 * n else np.zeros_like(core[..., :n])  # full rank
    alpha = core[..., n:]
    return LongRun(xi, core if beta is None else -alpha @ beta[..., :n, :].mT, alpha)
