"""Ξ, A(1) and α of a reduced form, and their derivatives.

Ξ = β⊥(α⊥′Γβ⊥)⁻¹α⊥′ is the top left block of the inverse of [[Γ, α], [β′, 0]], where Γ = I − ΣΓ_i. A VAR
is the case without α and β, with Γ = A(1). The "core" [Γ α] is linear in the regression coefficients.
"""

import numpy as np

from .batches import FloatArray, inverse
from .constraints import LongRun, Restrictions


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
    xi = bordered_inverse(core, beta)[..., :n, :n] * (size < 2 * n)
    alpha = core[..., n:]
    return LongRun(xi, core if beta is None else -alpha @ beta[..., :n, :].mT, alpha)


def long_run_changes(core: FloatArray, beta: FloatArray | None, by_core: FloatArray, by_beta: FloatArray) -> LongRun:
    """dΞ, dA(1) and dα, for stacks of changes of the core and of β's first n rows."""
    n, whole = core.shape[-2], bordered_inverse(core, beta)
    xi = -whole[:n, :n] @ by_core @ whole[:, :n] - whole[:n, n:] @ by_beta.mT @ whole[:n, :n]
    alpha = by_core[..., n:]
    return LongRun(xi, by_core if beta is None else -alpha @ beta[:n].T - core[:, n:] @ by_beta.mT, alpha)


def slopes_by_core(
    restrictions: Restrictions, core: FloatArray, beta: FloatArray | None, A: FloatArray, impact: FloatArray
) -> FloatArray:
    """The derivatives (batch, k, n, n + rank) of the restrictions with respect to the core."""
    n, whole = core.shape[-2], bordered_inverse(core, beta)[:, None]
    slopes = -whole[..., :n, :n].mT @ restrictions.long_run @ impact.mT[:, None] @ whole[..., :n].mT
    by_multipliers = A.mT[:, None] @ restrictions.multipliers
    if beta is None:
        return slopes + by_multipliers
    slopes[..., n:] += A.mT[:, None] @ restrictions.loadings - by_multipliers @ beta[:n]
    return slopes
