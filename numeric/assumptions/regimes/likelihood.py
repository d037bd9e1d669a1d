"""The Gaussian likelihood of the residual covariances of the volatility regimes.

Regime r has the share w_r of the sample and the estimated covariance Σ̂_r. The model's value for it is R_r·R_r′, where
the "root" R_r = P_r·Λ_r^½ is the impact matrix P_r = A⁻¹B times the shocks' standard deviations. The vector x, of
length `size`, holds the free parameters θ of A and B, and the logarithms of the variances Λ_r. With
S_r = R_r⁻¹·Σ̂_r·R_r⁻ᵀ for the sample covariance of the standardised shocks, the loss is the sum of
½·w_r·(tr S_r − n − ln|S_r|) over the regimes. That is the log-likelihood per observation that the model loses against
free covariances (Lanne and Lütkepohl 2008).

A change of x moves R to R(I + E), where E = R⁻¹·dR. The "moments" are the lower triangles of the covariances. They are
"standardised" by R⁻¹ on both sides and weighted, so that their errors are roughly uncorrelated, with variance 1/T. The
"misfit" e is the standardised moments less their fitted values, and the "slopes" G are the derivatives of those fitted
values by x. The search uses the gradient −G·e and the information matrix G·G′.
"""

from dataclasses import dataclass

import numpy as np

from ...batches import FloatArray, inverse
from ...reduced.var import ReducedForm
from ...structural.added_moments.parameter_map import ParameterMap
from ...structural.added_moments.problem import MomentProblem
from .parameters import LogVariances


@dataclass(frozen=True, kw_only=True)
class RegimeLikelihood(MomentProblem):
    """The problem of fitting x to the regimes' covariances by maximum likelihood."""

    def loss(self, x: FloatArray) -> FloatArray:
        """(batch,): the sum of ½·w_r·(tr S_r − n − ln|S_r|) over the regimes, or infinity where it is not defined."""
        K = inverse(self.parameters.roots(x))
        S = K @ self.covariances @ K.mT
        signs, log_determinants = np.linalg.slogdet(S)
        loss = (np.trace(S, axis1=2, axis2=3) - self.cells.n - log_determinants) @ self.weights / 2
        return np.where(np.isfinite(loss) & (signs > 0).all(axis=1), loss, np.inf)

    def misfit(self, x: FloatArray) -> FloatArray:
        """(batch, moment): the distinct cells of each S_r − I, standardised."""
        roots = self.parameters.roots(x)
        differences = self.covariances - roots @ roots.mT
        return self._standardised(roots, differences[:, None])[:, 0]

    def slopes(self, x: FloatArray) -> FloatArray:
        """(batch, parameter, moment): the standardised derivatives of the fitted covariances, which are E + E′."""
        roots, root_derivatives = self._roots_and_derivatives(x)
        E = _premultiplied(inverse(roots), root_derivatives)
        return self.distinct_cells(E + E.mT)

    def row_errors(self, x: FloatArray, reduced: ReducedForm, rows: slice) -> FloatArray:
        """(row, moment): T times what each of these rows adds to the standardised covariances, at one x.

        Sandwich standard errors are made of these terms.
        """
        roots = self.parameters.roots(x[None])
        return self._standardised(roots, self.covariance_errors(reduced, rows)[None])[0]

    def hessian(self, x: FloatArray) -> FloatArray | None:
        """The second derivatives (batch, size, size) of the loss; None if there are constraints or nonlinear cells.

        With R moved to R(I + E), a regime's loss is ln|I + E| + ½·tr((I + E)⁻¹·S·(I + E)⁻ᵀ) plus a constant. To second
        order that changes by tr((I − S)·E) + tr((S − ½I)·E²) + ½·tr(E·S·E′). For the entries a and b of x, let
        E_a = R⁻¹·∂R/∂x_a, and let the diagonal D_a = ½·∂ln Λ/∂x_a be the part of E_a that comes from the variances. The
        Hessian is H + H′, where H_ab is the sum over the regimes of w_r times

            tr((S − ½I)·E_a·E_b) + ½·tr(E_a·S·E_b′)        from the terms of second order,
            + tr((I − S)·(E_a − ½D_a)·D_b)                 as R = P·Λ^½ is not linear in the log variances,
            − tr((I − S)·R⁻¹A⁻¹·∂A/∂x_a·R·(E_b − D_b))     as P = A⁻¹B is not linear in A.

        The Hessian lets the search take Newton steps. With None it is found by differences.
        """
        if self.binding or not self.cells.is_linear:  # `binding` counts the constraints, such as zeros on responses
            return None
        identity = np.eye(self.cells.n)
        roots, root_derivatives = self._roots_and_derivatives(x)
        K = inverse(roots)
        S = K @ self.covariances @ K.mT
        E = _premultiplied(K, root_derivatives)  # (batch, size, regime, n, n), and D likewise
        log_deviation_slopes = self.parameters.block(LogVariances).log_deviation_slopes(self.parameters.size)
        D = log_deviation_slopes[None, ..., None] * identity

        half = self._traces(_premultiplied(S, E) - E / 2, E)  # H, a term at a time
        half = half + self._traces(E, _premultiplied(S, E.mT)) / 2
        half = half + self._traces(_premultiplied(identity - S, E - D / 2), D)
        if not self.cells.is_A_fixed:  # along two directions a and b, d²P = −A⁻¹(dA_a·dP_b + dA_b·dP_a)
            A, A_slopes = _A_and_its_slopes(self.parameters, x)
            half -= self._traces(_premultiplied((identity - S) @ K @ inverse(A), A_slopes @ roots[:, None]), E - D)
        return half + half.mT

    def _roots_and_derivatives(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The roots R (batch, regime, n, n) at x, and their derivatives (batch, size, regime, n, n).

        The slopes and the Hessian are both made of E = R⁻¹·dR. `self.parameters` is the map from x to P and Λ.
        """
        impacts = self.parameters.impacts(x)
        return self.parameters.roots_and_derivatives(x, impacts, self.parameters.impact_derivatives(x, impacts))

    def _standardised(self, roots: FloatArray, changes: FloatArray) -> FloatArray:
        """Turn changes (batch, count, regime, n, n) of the covariances into moments (batch, count, moment).

        Each is whitened as R⁻¹·change·R⁻ᵀ by its regime's root, and the weighted lower triangles are stacked.
        """
        K = inverse(roots)[:, None]
        return self.distinct_cells(K @ changes @ K.mT)

    def _traces(self, left: FloatArray, right: FloatArray) -> FloatArray:
        """(batch, size, size): the sum of w_r·tr(left_a·right_b) over the regimes, for all parameters a and b.

        Every term of the Hessian has this form. `left` and `right` are (batch, size, regime, n, n).
        """
        size = self.parameters.size
        weighted_left = (left * self.weights[:, None, None]).reshape(len(left), size, -1)
        # tr(F·G) is the dot product of F and G′, each flattened. Flattening the regimes too sums over them.
        return weighted_left @ right.mT.reshape(len(right), size, -1).mT


def _A_and_its_slopes(parameters: ParameterMap, x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The matrix A at x, as (batch, version, n, n); and its derivatives by x, as (size, version, n, n).

    The Hessian needs them, because P = A⁻¹B is not linear in A. There is a version for each regime if some of θ change,
    and otherwise one. A must be linear in θ. The derivatives are then A at each unit vector, less A at zero.
    """

    def A_at(points: FloatArray) -> FloatArray:
        """A in each version of θ, as (point, version, n, n), for a batch of x."""
        by_version = [parameters.cells.matrices(points[:, positions])[0] for positions in parameters.positions]
        return np.stack(by_version, axis=1)

    at_unit_vectors_and_zero = A_at(np.eye(parameters.size + 1, parameters.size))  # the last row of this eye is zero
    return A_at(x), at_unit_vectors_and_zero[:-1] - at_unit_vectors_and_zero[-1]


def _premultiplied(left: FloatArray, stack: FloatArray) -> FloatArray:
    """`left` (batch, regime, n, n) times each matrix of a `stack` (batch, count, regime, n, n).

    The matrices of the stack are put side by side first, as a few large products are faster than many small ones.
    """
    side_by_side = np.moveaxis(stack, 1, 3)
    products = left @ side_by_side.reshape(*side_by_side.shape[:3], -1)
    return np.moveaxis(products.reshape(side_by_side.shape), 3, 1)
