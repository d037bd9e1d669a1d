"""The long run of a reduced form: the multiplier Ξ of its residuals, with A(1) and the loadings α.

Ξ holds the lasting effect of each residual on each variable, and long-run restrictions are stated on it. In a VECM,
Ξ = β⊥(α⊥′Γ(1)β⊥)⁻¹α⊥′, where Γ(1) = I − Γ₁ − … − Γ_(p−1) (Lütkepohl 2005, below equation 2.2). That is the top left
block of the inverse of the "bordered" matrix [[Γ(1), α], [β′, 0]], which needs no orthogonal complements and is easy to
differentiate. Its upper blocks [Γ(1) α] are called the "core". A VAR is the case with no α and β, where the core is
A(1) = I − A₁ − … − A_p and Ξ is its inverse. The core is linear in the regression's "dynamic" coefficients, which are
[A₁ … A_p] in a VAR and [α Γ₁ … Γ_(p−1)] in a VECM. Throughout, `beta` is None for a VAR.
"""

from dataclasses import dataclass

import numpy as np

from ..batches import FloatArray, inverse


@dataclass(frozen=True)
class LongRun:
    """The long-run matrices of a batch of reduced forms."""

    xi: FloatArray
    """(batch, n, n): Ξ, the lasting effect of each residual on each variable."""
    multipliers: FloatArray
    """(batch, n, n): A(1), which is −αβ′ in a VECM."""
    loadings: FloatArray
    """(batch, n, rank): α, which has no columns in a VAR."""


def core_map(n: int, dynamic: int, beta: FloatArray | None) -> FloatArray:
    """Return J, (dynamic, n + rank), such that the core is [I 0] + C·J for the `dynamic` coefficients C of n equations.

    `dynamic` is the number of columns of C. In a VECM with p = 3, for example, C = [α Γ₁ Γ₂] and J = [[0, I], [−I, 0],
    [−I, 0]], so that the core is [I − Γ₁ − Γ₂, α]. In a VAR, J is p blocks −I, one above the other. A change dC changes
    the core by dC·J, which the standard errors of long-run effects need.
    """
    rank = 0 if beta is None else beta.shape[-1]
    lag_count = (dynamic - rank) // n
    J = np.zeros((dynamic, n + rank))
    J[:rank, n:] = np.eye(rank)
    J[rank:, :n] = -np.tile(np.eye(n), (lag_count, 1))
    return J


def core_of(coefficients: FloatArray, beta: FloatArray | None) -> FloatArray:
    """Return the core [Γ(1) α] of a VECM, or A(1) of a VAR, from the dynamic `coefficients` (..., n, dynamic)."""
    n, dynamic = coefficients.shape[-2:]
    J = core_map(n, dynamic, beta)
    return np.eye(n, J.shape[1]) + coefficients @ J


def bordered_inverse(core: FloatArray, beta: FloatArray | None) -> FloatArray:
    """Return the inverse of [[Γ(1), α], [β′, 0]], (..., n + rank, n + rank), or nan if there is none.

    Its top left block is Ξ. The rows of β for any restricted terms play no part.
    """
    n, size = core.shape[-2:]
    bordered = np.zeros((*core.shape[:-2], size, size))
    bordered[..., :n, :] = core
    if beta is not None:
        bordered[..., n:, :n] = beta[..., :n, :].mT
    return inverse(bordered)


def long_run_of(core: FloatArray, beta: FloatArray | None) -> LongRun:
    """Return Ξ, A(1) and α for a batch of cores (batch, n, n + rank) and their cointegrating vectors."""
    n, size = core.shape[-2:]
    alpha = core[..., n:]
    # size is n + rank. At full rank the process is stationary, and no residual has a lasting effect.
    xi = bordered_inverse(core, beta)[..., :n, :n] if size < 2 * n else np.zeros_like(core[..., :n])
    if beta is None:
        return LongRun(xi, multipliers=core, loadings=alpha)
    return LongRun(xi, multipliers=-alpha @ beta[..., :n, :].mT, loadings=alpha)
