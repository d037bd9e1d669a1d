"""Linear algebra on stacks of matrices, where one singular member must not stop the rest."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]

_LARGEST_CHUNK = 250
_WORKING_FLOATS = 4_000_000
_PARTS = 16  # into which a long stack is cut, to find its singular members

# glibc hands freed memory back to the system, until it has seen a block of this size come and go. Faulting the pages
# of each temporary array in afresh took up to 40% of a search. The block is never touched, so it costs nothing.
np.empty(_WORKING_FLOATS)


def chunks_of(total: int, floats_each: int) -> list[tuple[int, int]]:
    """(number, count) of the batches that keep the working memory small."""
    size = int(np.clip(_WORKING_FLOATS // floats_each, 1, _LARGEST_CHUNK))
    return [(number, min(size, total - first)) for number, first in enumerate(range(0, total, size))]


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


def outer_products(left: FloatArray, right: FloatArray, size: int) -> Iterator[FloatArray]:
    """Each column of `left` times each of `right`, `size` at a time: the directions of a Kronecker covariance."""
    total = left.shape[1] * right.shape[1]
    for first in range(0, total, size):
        j, i = np.divmod(np.arange(first, min(first + size, total)), left.shape[1])
        yield left.T[i, :, None] * right.T[j, None, :]


def _each(function: Callable[..., FloatArray], *stacks: FloatArray) -> FloatArray:
    try:
        return function(*stacks)
    except np.linalg.LinAlgError:
        if stacks[0].ndim == 2 or len(stacks[0]) == 1:
            return np.full(stacks[-1].shape, np.nan)
        size = -(-len(stacks[0]) // _PARTS) if len(stacks[0]) > 64 else 1
        parts = ([stack[first : first + size] for stack in stacks] for first in range(0, len(stacks[0]), size))
        return np.concatenate([_each(function, *part) for part in parts])
