"""Linear algebra on stacks of matrices, where one singular member must not stop the rest."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]


def inverse(matrices: FloatArray) -> FloatArray:
    """The inverses, nan for a singular matrix."""
    return _each(np.linalg.inv, matrices)


def solve(matrices: FloatArray, right: FloatArray) -> FloatArray:
    """matrices⁻¹·right for two stacks of equal length, nan for a singular matrix."""
    return _each(np.linalg.solve, matrices, right)


def cholesky(matrices: FloatArray) -> FloatArray:
    """The lower factors, nan for a matrix that is not positive definite."""
    return _each(np.linalg.cholesky, matrices)


def finite(stack: FloatArray) -> BoolArray:
    """Which members of a stack hold only finite numbers."""
    return np.asarray(np.isfinite(stack).all(axis=tuple(range(1, stack.ndim))))


def tamed(stack: FloatArray) -> FloatArray:
    """The stack with zeros for nan and infinity, which LAPACK's eigenvalue routines refuse."""
    return np.where(np.isfinite(stack), stack, 0.0)


def _each(function: Callable[..., FloatArray], *stacks: FloatArray) -> FloatArray:
    try:
        return function(*stacks)
    except np.linalg.LinAlgError:
        if stacks[0].ndim == 2 or len(stacks[0]) == 1:
            return np.full(stacks[-1].shape, np.nan)
        half = len(stacks[0]) // 2
        return np.concatenate(
            [_each(function, *(stack[part] for stack in stacks)) for part in (slice(half), slice(half, None))]
        )
