"""The information matrix at an estimate, and the asymptotic covariance of θ that follows from it.

θ holds the q free parameters of A and B. Without constraints on it, √T times the error of θ has the covariance H⁻¹,
where H is the information matrix of one observation (Giannini 1991, sections 2 to 4). Under constraints it is
N(N′HN)⁻¹N′. Here the constraints are equations c(θ) = 0, such as long-run zeros, and the columns of N span their
tangent space, the null space of ∂c/∂θ′. Directions in which the likelihood is flat are left out of N.

The covariance is handed on as a square root, whose columns are independent directions of the error. That root comes
from eigenvectors, which also show how near to singular the matrix is.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..batches import FloatArray, IntArray
from ..scoring import constraint_directions, without_flat
from .likelihood import Likelihood
from .scaled_model import Problem
from .scheme import SINGULAR
from .triangular import groups_at_cholesky_factor, independent_groups

_MANY_PARAMETERS = 150  # from which it pays to take the information matrix apart


class RootBlock(NamedTuple):
    """One diagonal block of a square root of θ's covariance."""

    parameters: IntArray
    """The indices into θ of its rows."""
    root: FloatArray
    """(parameter, direction)."""


class _Spectrum(NamedTuple):
    """The information matrix H of a group of parameters, made diagonal: V′HV = diag(values)."""

    parameters: IntArray
    values: FloatArray
    """(direction,): the eigenvalues of H, once that is scaled to a unit diagonal."""
    vectors: FloatArray
    """V, as (parameter, direction)."""


@dataclass(frozen=True)
class Information:
    """The information of a problem with a batch of one, at one rescaled θ."""

    problem: Problem
    theta: FloatArray

    @cached_property
    def matrix(self) -> FloatArray:
        """H (q, q): the information matrix of one observation at the estimate θ, before any constraints are imposed.

        `problem` is the loss that θ minimises, and its `derivatives` are the gradient and H, each for a batch of θ.
        """
        return self.problem.derivatives(self.theta[None])[1][0]

    @cached_property
    def conditioning(self) -> float:
        """How far the information matrix is from singular. A value near 0 makes the standard errors unreliable.

        It is the smallest eigenvalue of N′HN once that is scaled to a unit diagonal, and at most 1.
        """
        return min(float(spectrum.values.min(initial=1)) for spectrum in self._spectra)

    def root_blocks(self) -> list[RootBlock]:
        """The diagonal blocks of a square root of θ's covariance in one observation; nan if the matrix is singular.

        Standard errors are built from their columns. There is one block, unless H is large and block diagonal.
        """
        nan_if_singular = np.nan if self.conditioning < SINGULAR else 0
        # Vectors V with V′HV = diag(values) give the covariance V·diag(1/values)·V′, whose root is V/√values.
        return [
            RootBlock(parameters, vectors / np.sqrt(values + nan_if_singular))
            for parameters, values, vectors in self._spectra
        ]

    @cached_property
    def _spectra(self) -> list[_Spectrum]:
        """The eigenvalues and eigenvectors of each diagonal block of the information matrix, for θ's covariance.

        Usually the whole matrix is one block. It is split only for a large Gaussian likelihood with no constraints,
        which keeps the matrices of a large recursive or block-recursive model small.
        """
        problem = self.problem
        is_large = len(self.theta) > _MANY_PARAMETERS
        if isinstance(problem, Likelihood) and is_large and not problem.binding:
            cells = problem.cells
            all_groups = groups_at_cholesky_factor(cells, self.theta) if problem.flat else independent_groups(cells)
            groups = [group for group in all_groups if len(group)]
            if len(groups) > 1:
                blocks = problem.information_blocks(self.theta, groups)
                return [_Spectrum(group, *_scaled_eigenvectors(block)) for group, block in zip(groups, blocks)]
        return [self._whole_spectrum()]

    def _whole_spectrum(self) -> _Spectrum:
        """Vectors V (q, direction) that span the columns of N, and the values with V′HV = diag(values).

        First N is found: the tangent space of any constraints, less any directions in which the likelihood is flat.
        Then N′HN is made diagonal by vectors W, and V = N·W. So N(N′HN)⁻¹N′ = V·diag(1/values)·V′.
        """
        problem = self.problem
        parameters = np.arange(len(self.theta))
        tangent = None
        if problem.binding:  # there are constraints
            jacobian = problem.equations(self.theta[None])[1]
            tangent = constraint_directions(jacobian, problem.binding).tangent[0]
        if problem.flat:  # some parameters are not identified
            vectors = without_flat(self.matrix, tangent, problem.flat)  # these are eigenvectors already
            return _Spectrum(parameters, np.diagonal(vectors.T @ self.matrix @ vectors), vectors)
        if tangent is None:
            return _Spectrum(parameters, *_scaled_eigenvectors(self.matrix))
        values, vectors = _scaled_eigenvectors(tangent.T @ self.matrix @ tangent)
        return _Spectrum(parameters, values, tangent @ vectors)


def _scaled_eigenvectors(information: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The eigenvalues of a matrix H once it is scaled to a unit diagonal, and vectors V with V′HV = diag(values).

    With D = diag(H)^(−½), the values and the vectors W are those of D·H·D, and V = D·W. V/√values is then a square root
    of H⁻¹. The scaling makes the eigenvalues independent of the parameters' units.
    """
    units = 1 / np.sqrt(np.maximum(information.diagonal(), 1e-200))
    values, vectors = np.linalg.eigh(information * np.outer(units, units))
    return values, units[:, None] * vectors
