"""What the objectives share in models with moments beyond one Σ: those with volatility regimes or external instruments.

The moments are the residual covariance of each *part* of the sample (a regime, or else the whole), and the residuals'
covariances with any instruments. They are *standardised*: turned into one vector whose errors are roughly uncorrelated,
with variance 1/T. The *misfit* e is the standardised difference between the moments and their fitted values, and the
*slopes* G are the derivatives of the standardised fitted values by the parameters x. That vector holds the free
parameters θ of A and B, in one *version* for each part if they change, and then added ones such as the shocks'
variances.

The loss is the log-likelihood lost per observation under regimes alone, and half a squared distance with instruments.
Either has the gradient −G·e and the information matrix G·G′, where G is (parameter, moment), and so scoring is the
method of Gauss and Newton. *Constraints* are equations c(θ) = 0 for restrictions that can't be written into A and B,
such as long-run zeros.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...assumptions.cells import Cells
from ...assumptions.response_restrictions import Constraints
from ...batches import FloatArray, IntArray
from ...reduced.var import ReducedChanges, ReducedForm
from .parameter_map import ParameterMap


@dataclass(frozen=True, kw_only=True)
class MomentProblem(ABC):
    """The problem of fitting x to each set of moments of a batch, in the form that `scoring.minimise` takes."""

    parameters: ParameterMap
    weights: FloatArray
    """(part,): the parts' shares of the sample."""
    covariances: FloatArray
    """(batch, part, n, n): the rescaled residual covariance of each part. A batch of one serves any batch of x."""
    deviations: FloatArray
    """(n,): what the variables were divided by."""
    testable: int
    """The number of testable restrictions."""
    constraints: Constraints | None = None
    """Any restrictions beyond the cells. They hold in every version of θ."""

    @abstractmethod
    def loss(self, x: FloatArray) -> FloatArray:
        """The loss (batch,) to minimise. It is zero at an exact fit, and infinite where the model is undefined."""

    @abstractmethod
    def misfit(self, x: FloatArray) -> FloatArray:
        """e, as (batch, moment): the moments less their fitted values, standardised."""

    @abstractmethod
    def slopes(self, x: FloatArray) -> FloatArray:
        """G, as (batch, parameter, moment): the derivatives of the fitted moments by x, standardised."""

    @abstractmethod
    def row_errors(self, x: FloatArray, reduced: ReducedForm, rows: slice) -> FloatArray:
        """(row, moment): T times what each of these rows adds to the misfit at one x, for given lag coefficients.

        A row is an observation of the sample. Sandwich standard errors are built from these.
        """

    def moment_changes(self, changes: ReducedChanges) -> FloatArray | None:
        """(direction, moment): how the misfit moves along these changes of the reduced form's coefficients.

        The delta method uses it to carry their error into x. The default, None, says that no moment moves, as is so for
        the residual covariances to first order. The instruments' objective overrides it, as their covariances with the
        residuals do move.
        """
        return None

    @property
    def cells(self) -> Cells:
        """The map from θ to the matrices A and B, for variables that are rescaled to residuals of variance 1."""
        return self.parameters.cells

    @property
    def sigma(self) -> FloatArray:
        """(batch, n, n): the residual covariance of the first part of the sample.

        The shocks have variance 1 there, so PP′ is fitted to it, for P = A⁻¹B. Starts and closed forms therefore build
        P from its Cholesky factor.
        """
        return self.covariances[:, 0]

    @property
    def binding(self) -> int:
        """The number of independent constraints, over all versions of θ, for the optimiser; 0 if there are none."""
        return self.constraints.rank if self.constraints else 0

    @property
    def flat(self) -> int:
        """The number of unidentified directions of x, along which the loss is constant. The optimiser skips them."""
        return self.cells.flat  # as the identification check counted them

    @property
    def is_saturated(self) -> bool:
        """Whether there are no over-identifying restrictions, so that the moments can usually be fitted exactly."""
        return not self.testable  # the count of over-identifying restrictions

    @property
    def is_affine(self) -> bool:
        """Whether any constraints are linear in x, so that the optimiser can return to them in one step."""
        return self.constraints is None or self.constraints.are_linear(self.cells)

    def take(self, rows: IntArray) -> Self:
        """The problem for these members of the batch, so that the optimiser can go on with unfinished runs alone.

        A single set of moments is shared by all runs, as in a search from many starts, and so stays as it is.
        """
        if len(self.covariances) == 1:
            return self
        constraints = self.constraints and self.constraints.take(rows)
        return replace(self, covariances=self.covariances[rows], constraints=constraints)

    def with_added_covariance(self, added: FloatArray) -> Self:
        """The problem with `added` (batch, part, n, n) added to the parts' covariances.

        A joint fit of the structure and the lag coefficients needs this, as moving those changes the residuals.
        """
        return replace(self, covariances=self.covariances + added)

    def completed(self, theta: FloatArray, drift: FloatArray | float = 0.0) -> FloatArray:
        """A whole x for each θ (batch, q), with the added parameters that best fit this problem's moments.

        This makes starts for the search. `drift` is noise that is added to the later values of any parameters that
        change between parts.
        """
        return self.parameters.completed(theta, self.covariances, drift)

    def derivatives(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The gradient −G·e (batch, size) of the loss, and the information matrix G·G′ (batch, size, size)."""
        slopes = self.slopes(x)
        return -(slopes @ self.misfit(x)[..., None])[..., 0], slopes @ slopes.mT

    def hessian(self, x: FloatArray) -> FloatArray | None:
        """None by default, so that the optimiser finds the Hessian by differences. A subclass may give a formula."""
        return None

    def equations(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The values (batch, ·) of the constraints, and their Jacobian (batch, ·, size) by x, for the optimiser.

        The constraints must hold in every version of θ, so those of one version follow those of another.
        """
        assert self.constraints is not None
        batch, size = x.shape
        constraint_count = self.constraints.affine.shape[1]
        values = []
        jacobian = np.zeros((batch, self.parameters.version_count, constraint_count, size))
        for version, positions in enumerate(self.parameters.positions):
            version_values, by_theta = self.constraints.evaluate(self.cells, x[:, positions])
            values.append(version_values)
            jacobian[:, version][..., positions] = by_theta
        return np.hstack(values), jacobian.reshape(batch, -1, size)

    def covariance_errors(self, reduced: ReducedForm, rows: slice) -> FloatArray:
        """(row, part, n, n): T times what each of these rows adds to the error of each part's rescaled covariance.

        A row u in part r, which has the share w_r of the sample, adds (uu′ − Σ̂_r)/w_r there and nothing elsewhere.
        Sandwich standard errors are built from these.
        """
        residuals = reduced.scaled_residuals[rows, :, None]
        parts = reduced.series.part_of_rows(reduced.lags)[rows]  # the part r of each row
        surprises = residuals @ residuals.mT - reduced.covariances[parts]
        errors = np.zeros((len(parts), *reduced.covariances.shape))
        errors[np.arange(len(parts)), parts] = surprises / self.weights[parts, None, None]
        return errors / np.outer(self.deviations, self.deviations)

    def distinct_cells(self, whitened: FloatArray) -> FloatArray:
        """Stack the lower triangles of (..., part, n, n) into one vector, with each entry scaled to the variance 1/T.

        This gives the entries of the misfit e, and of the slopes G, that belong to the covariances. `whitened` holds
        changes R⁻¹·dΣ_r·R⁻ᵀ of each regime's covariance Σ_r, where RR′ is about Σ_r. Let regime r have the share w_r of
        the sample. With Gaussian residuals, the sampling error of such an entry has the variance 1/(T·w_r), or twice
        that on the diagonal. So the entry is multiplied by √w_r, or by √(w_r/2) on the diagonal.
        """
        i, j = np.tril_indices(self.cells.n)
        scales = np.sqrt(np.outer(self.weights, np.where(i == j, 0.5, 1)))
        return (whitened[..., i, j] * scales).reshape(*whitened.shape[:-3], scales.size)
