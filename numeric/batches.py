"""Linear algebra on batches of matrices, where one singular member must not stop the rest.

A batch is a stack of arrays along the first axis, such as the covariance matrices of 250 bootstrap samples. numpy
raises an error for the whole stack if one matrix in it can't be factored. The functions here give nan for that
member instead, and the caller counts it as a failed draw. The module also cuts long jobs into chunks that fit in
memory.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]

# Each chunk of draws has its own random generator, so a change of these two changes every seeded band.
_LARGEST_CHUNK = 250
_WORKING_FLOATS = 4_000_000  # 32 MB

# To find its singular members, a long batch is cut into pieces, and a short one is tried a member at a time.
_PIECES = 16
_SHORT_BATCH = 64

# glibc hands freed memory back to the system, until it has seen a block of this size come and go. Faulting the pages
# of each temporary array in afresh took up to 40% of a search. The block is never touched, so it costs nothing.
np.empty(_WORKING_FLOATS)


def chunks_of(total: int, floats_each: int) -> list[tuple[int, int]]:
    """Split `total` draws into chunks that keep the working memory small, if one draw needs `floats_each` numbers.

    Each chunk is given as its number, counted from 0, and the count of draws in it. Callers seed a chunk's random
    generator by its number.
    """
    size = int(np.clip(_WORKING_FLOATS // floats_each, 1, _LARGEST_CHUNK))
    return [(number, min(size, total - first)) for number, first in enumerate(range(0, total, size))]


def inverse(matrices: FloatArray) -> FloatArray:
    """Return the inverse of each matrix, with nan for a singular one."""
    return _with_nan_for_failures(np.linalg.inv, matrices)


def solve(matrices: FloatArray, right: FloatArray) -> FloatArray:
    """Return matrices⁻¹·right for two batches of equal length, with nan where the matrix is singular."""
    return _with_nan_for_failures(np.linalg.solve, matrices, right)


def cholesky(matrices: FloatArray) -> FloatArray:
    """Return the lower Cholesky factor of each matrix, with nan for one that is not positive definite."""
    return _with_nan_for_failures(np.linalg.cholesky, matrices)


def finite(stack: FloatArray) -> BoolArray:
    """Tell for each member of a batch whether it holds only finite numbers, as a draw does unless it failed."""
    return np.asarray(np.isfinite(stack).all(axis=tuple(range(1, stack.ndim))))


def zero_nonfinite(stack: FloatArray) -> FloatArray:
    """Return the batch with zeros in place of nan and infinity, which LAPACK's eigenvalue routines refuse."""
    return np.where(np.isfinite(stack), stack, 0.0)


def outer_products(left: FloatArray, right: FloatArray, size: int) -> Iterator[FloatArray]:
    """Yield the matrices l·r′ for every column l of `left` and r of `right`, in batches of at most `size`.

    With L = `left` and R = `right`, the sum of vec(l·r′)·vec(l·r′)′ over all these matrices is RR′ ⊗ LL′. So they
    stand for the error of a matrix X whose vec has that covariance, which is never formed. By the delta method, the
    variance of a function f(X) is the sum of the squares of its derivatives along them.
    """
    total = left.shape[1] * right.shape[1]
    for first in range(0, total, size):
        pairs = np.arange(first, min(first + size, total))
        right_columns, left_columns = np.divmod(pairs, left.shape[1])
        yield left.T[left_columns, :, None] * right.T[right_columns, None, :]  # (pair, row of left, row of right)


def _with_nan_for_failures(function: Callable[..., FloatArray], *stacks: FloatArray) -> FloatArray:
    """Apply a function of numpy.linalg to batches, with nan as the result for each member at which it fails.

    numpy doesn't say which member failed. So a batch that fails is cut into pieces, and each is tried in the same way.
    The result has the shape of the last batch.
    """
    try:
        return function(*stacks)
    except np.linalg.LinAlgError:
        length = len(stacks[0])
        if stacks[0].ndim == 2 or length == 1:  # a single matrix, so it is the one that failed
            return np.full(stacks[-1].shape, np.nan)
        size = -(-length // _PIECES) if length > _SHORT_BATCH else 1  # the division rounds up
        results = []
        for first in range(0, length, size):
            pieces = [stack[first : first + size] for stack in stacks]
            results.append(_with_nan_for_failures(function, *pieces))
        return np.concatenate(results)
