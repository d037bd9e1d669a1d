"""The likelihood over θ and the lag coefficients together, where restrictions involve both.

θ holds the q free parameters of A and B, rescaled for residuals of variance 1. A restriction on the long run or on a
later response ties θ to the lag coefficients. The information matrix is then not block diagonal (Giannini 1991, section
6a), and the two-stage LR statistic, which holds the coefficients at their estimates, is not χ². The valid test
maximises over both.

The coefficients move by D·Δ·F. D holds the residuals' standard deviations, F·Z′Z·F′/T = I for the regressors Z, and the
matrix Δ is called the *shift*. From least squares, it raises the rescaled residual covariance to Σ̂ + ΔΔ′. The
restrictions see only some combinations of the coefficients, such as A(1), so F needs rows only for those. The β of a
VECM stays at its estimate, which is superconsistent (Lütkepohl 2005, section 3.1).

The optimiser's argument x is θ, followed by the coordinates of Δ in an orthonormal `basis`. The *loss* is the
log-likelihood per observation that is lost to the reduced form's maximum. The k *constraints* are the restrictions that
can't be written into A and B. `second_stage` is the problem of θ alone, at the unshifted coefficients.

A *part* r is a volatility regime, or else the whole sample. Σ̃_r is the covariance that θ fits to it, and its inverse
is the *precision*. M_r is the part's share of F·Z′Z·F′/T, and C_r its share of −D⁻¹·U′Z·F′/T, for the residuals U. A
*cell* of Δ is one of its entries, and the first axis of an array runs over a batch of problems.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..batches import FloatArray, IntArray, cholesky, inverse, zero_nonfinite
from ..reduced.reduced_batch import ReducedBatch
from .scaled_model import Problem, ScaledModel

_MOST_DIRECTIONS = 24  # a shift with more cells than this is sought in a few directions at a time
_FAINT = 1e-6  # the length of a random direction that only fills up a basis


@dataclass(frozen=True)
class JointLikelihood:
    """The joint loss, for `scoring.minimise`. Its argument x is the rescaled θ, followed by Δ's weights in a basis.

    The arrays hold a batch of reduced forms, or one that the whole batch shares. So does the basis, independently. With
    Σ̃_r for the covariance that θ fits to part r of the sample, the loss is that of `second_stage` plus
    the sum over r of tr(Σ̃_r⁻¹·Δ·(Δ·M_r/2 + C_r)′), where M_r is in `regressor_moments` and C_r in `cross_moments`.
    """

    scaled_model: ScaledModel
    second_stage: Problem
    """The problem of θ alone, at the unshifted coefficients."""
    constraint_norms: FloatArray
    """(batch, k): what each constraint is divided by. They stay those of the unshifted coefficients."""
    forms: ReducedBatch
    to_coefficients: FloatArray
    """(batch, column of Δ, regressor): F."""
    basis: FloatArray
    """(batch, direction, cell of Δ), with orthonormal rows."""
    regressor_moments: FloatArray
    """(batch, part, column of Δ, column of Δ): each part's share of F·Z′Z·F′/T. They sum to I."""
    cross_moments: FloatArray
    """(batch, part, n, column of Δ): each part's share of −D⁻¹·U′Z·F′/T, which least squares makes zero."""
    is_affine = False

    @staticmethod
    def of(scaled_model: ScaledModel, forms: ReducedBatch) -> JointLikelihood:
        """The joint likelihood of a model whose restrictions involve the lags, for a batch of reduced forms."""
        assert scaled_model.restrictions is not None
        parts = forms.parts
        F = inverse(cholesky(parts.moments.sum(axis=1)))  # the parts' moments sum to Z′Z/T
        if forms.is_least_squares:  # keep only the rows of F that move what the restrictions depend on
            # The restrictions depend on the coefficients only through their product with J = `coefficient_map`, which
            # moves by D·Δ·F·J. With Q for an orthonormal basis of the columns of F·J, Q′F makes every such move, and
            # still has F·Z′Z·F′/T = I.
            seen = zero_nonfinite(F) @ scaled_model.restrictions.coefficient_map(forms)
            F = np.linalg.qr(seen)[0].mT @ F
        cell_count = scaled_model.cells.n * F.shape[1]
        return JointLikelihood(
            scaled_model=scaled_model,
            second_stage=scaled_model.problem(forms),
            constraint_norms=scaled_model.constraints(forms).norms(),
            forms=forms,
            to_coefficients=F,
            basis=np.eye(min(cell_count, _MOST_DIRECTIONS), cell_count)[None],  # a large Δ gets a better one later
            regressor_moments=F[:, None] @ parts.moments @ F.mT[:, None],
            cross_moments=parts.crossed @ F.mT[:, None] / scaled_model.deviations[:, None],
        )

    @property
    def binding(self) -> int:
        """The number of independent constraints, which the optimiser asks for. It is the same as for θ alone."""
        return self.second_stage.binding

    @property
    def flat(self) -> int:
        """The number of unidentified directions of θ, along which the likelihood is constant.

        The optimiser leaves them out of its steps. Δ adds none, since the data determine the lag coefficients.
        """
        return self.second_stage.flat

    @property
    def shift_shape(self) -> tuple[int, int]:
        """The shape of Δ: a row for each equation, and a column for each row of F."""
        return self.scaled_model.cells.n, self.to_coefficients.shape[1]  # `to_coefficients` is F

    @property
    def spans_every_shift(self) -> bool:
        """Whether the basis spans all of Δ, as it does if Δ is small. If not, Δ must be sought in several bases."""
        return self.basis.shape[1] == self.basis.shape[2]  # as many basis vectors as Δ has cells

    def take(self, rows: IntArray) -> JointLikelihood:
        """The problem for these members of the batch, so that the optimiser can go on with unfinished runs alone.

        An array with a batch of one is shared by all runs, and stays as it is.
        """
        basis = self.basis if len(self.basis) == 1 else self.basis[rows]
        if len(self.constraint_norms) == 1:  # all members share one reduced form
            return replace(self, basis=basis)
        return JointLikelihood(
            scaled_model=self.scaled_model,
            second_stage=self.second_stage.take(rows),
            constraint_norms=self.constraint_norms[rows],
            forms=self.forms.take(rows),
            to_coefficients=self.to_coefficients[rows],
            basis=basis,
            regressor_moments=self.regressor_moments[rows],
            cross_moments=self.cross_moments[rows],
        )

    def split(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """θ (batch, q) and the shift Δ (batch, n, ·) that a batch of arguments x stands for."""
        theta_size = x.shape[1] - self.basis.shape[1]
        shift = (x[:, None, theta_size:] @ self.basis).reshape(len(x), *self.shift_shape)
        return x[:, :theta_size], shift

    def coefficient_change(self, shift: FloatArray) -> FloatArray:
        """(batch, n, regressor): D·Δ·F, which is added to the coefficients to move a reduced form by the shift Δ."""
        return self.scaled_model.deviations[:, None] * shift @ self.to_coefficients  # `to_coefficients` is F

    def loss(self, x: FloatArray) -> FloatArray:
        """(batch,): the log-likelihood per observation that is lost to the reduced form's own maximum."""
        theta, shift = self.split(x)
        # The sum over the parts r of tr(Σ̃_r⁻¹·Δ·(Δ·M_r/2 + C_r)′).
        cost_of_shift = (self._precisions(theta) * self._half_added_covariances(shift)).sum(axis=(1, 2, 3))
        loss = self.second_stage.loss(theta) + cost_of_shift
        return np.where(np.isfinite(loss), loss, np.inf)

    def derivatives(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The gradient of the loss by x, and the information matrix, which is zero between θ and Δ.

        For θ they are the usual ones, at the covariances that the shift leaves. For two directions E and G of the
        basis, the information is the sum over the parts r of tr(Σ̃_r⁻¹·E·M_r·G′).
        """
        theta, shift = self.split(x)
        # Dividing by a part's share of the rows gives the change in that part's own covariance.
        half_added = self._half_added_covariances(shift) / self.forms.weights[:, None, None]
        shifted_stage = self.second_stage.with_added_covariance(half_added + half_added.mT)
        by_theta, theta_information = shifted_stage.derivatives(theta)

        precisions = self._precisions(theta)
        # The gradient by Δ's coordinates in the basis.
        by_weights = self.basis @ self._loss_by_shift(precisions, shift).reshape(len(x), -1, 1)
        # Each basis vector as a matrix E, then the sum over r of Σ̃_r⁻¹·E·M_r, then its inner product with each G.
        directions = self.basis.reshape(*self.basis.shape[:2], 1, *self.shift_shape)
        weighted_directions = (precisions[:, None] @ directions @ self.regressor_moments[:, None]).sum(axis=2)
        shift_information = weighted_directions.reshape(len(x), *self.basis.shape[1:]) @ self.basis.mT

        q = theta.shape[1]
        information = np.zeros((len(x), x.shape[1], x.shape[1]))
        information[:, :q, :q] = theta_information
        information[:, q:, q:] = shift_information
        return np.hstack([by_theta, by_weights[..., 0]]), information

    def hessian(self, x: FloatArray) -> None:
        """None, which tells the optimiser that there is no analytic Hessian, and to find it by differences."""
        return None

    def equations(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The values (batch, k) of the constraints at the shifted coefficients, and their derivatives by x."""
        theta, shift = self.split(x)
        constraints = self.scaled_model.constraints(self._shifted_forms(shift)).divided(self.constraint_norms)
        values, by_theta = replace(self.second_stage, constraints=constraints).equations(theta)
        by_shift = self._equations_by_shift(theta, shift).reshape(*values.shape, self.basis.shape[2])
        return values, np.concatenate([by_theta, by_shift @ self.basis.mT], axis=2)

    def promising_basis(self, theta: FloatArray, shifts: FloatArray) -> FloatArray:
        """A small orthonormal basis (batch, direction, cell of Δ) in which to look for a better shift.

        A large Δ has too many entries to search at once. `shifts` (batch, count, n, ·) holds the recent shifts, with
        the present one first. The basis spans them and, for each constraint, the change of Δ that moves it at the least
        cost in likelihood. Under least squares the cost is ½·tr(Σ̃⁻¹·ΔΔ′), and so that change is Σ̃·G, where G is the
        constraint's derivative by Δ.
        """
        precisions = self._precisions(theta)
        gradients = self._equations_by_shift(theta, shifts[:, 0])
        if not self.forms.is_least_squares:
            return self._promising_basis_under_gls(precisions, gradients, shifts)
        spanning = np.concatenate([shifts, inverse(precisions) @ gradients], axis=1)
        # Flatten each matrix to a column, and make the columns orthonormal by a QR decomposition.
        as_columns = spanning.reshape(len(shifts), -1, self.basis.shape[2]).mT
        return np.linalg.qr(zero_nonfinite(as_columns))[0].mT

    def _promising_basis_under_gls(
        self, precisions: FloatArray, gradients: FloatArray, shifts: FloatArray
    ) -> FloatArray:
        """A small orthonormal basis (batch, direction, cell of Δ) in which to look for a better shift, under GLS.

        GLS is needed if there are zeros on the lags, or several regimes. `gradients` (batch, k, n, ·) holds each
        constraint's derivative G by Δ. First the derivative of the loss is added to these, because θ changes the
        weights of GLS. Then each G gives a GLS step X, which solves

            the sum over r of Σ̃_r⁻¹·X·M_r = G

        among the shifts that keep any zeros on the lags. Such a step moves its constraint at the least cost in
        likelihood. Last, a singular value decomposition gives an orthonormal basis for these steps and the recent
        `shifts`.
        """
        batch = len(shifts)
        cell_count = self.basis.shape[2]
        gradients = np.concatenate([gradients, self._loss_by_shift(precisions, shifts[:, 0])[:, None]], axis=1)
        wanted = shifts.shape[1] + gradients.shape[1]
        # Faint noise fills up a basis that these don't span, with directions that any zeros allow.
        noise = np.random.default_rng(0).standard_normal((wanted, *self.shift_shape))
        gradients = np.concatenate([gradients, np.broadcast_to(noise, (batch, *noise.shape))], axis=1)

        # GLS works on the coefficients in the data's units. There a derivative G is D⁻¹·G·F⁻ᵀ and a covariance is
        # D·Σ̃_r·D, and a step X of the coefficients is the shift D⁻¹·X·F⁻¹.
        D = self.scaled_model.deviations[:, None]
        F_inverse = inverse(self.to_coefficients)[:, None]
        parts = self.forms.parts.take(np.arange(batch) % len(self.to_coefficients))  # repeats a shared reduced form
        gls_steps = parts.solved(gradients @ F_inverse.mT / D, inverse(precisions) * D * D.T)

        spanning = np.concatenate([shifts, gls_steps @ F_inverse / D], axis=1).reshape(batch, -1, cell_count)
        spanning /= np.linalg.norm(spanning, axis=2, keepdims=True) + 1e-300
        spanning[:, wanted:] *= _FAINT  # the steps that came from the noise
        # Each restriction on the coefficients takes one dimension from the shifts that are possible.
        restricted_count = 0 if parts.pattern is None else parts.pattern.moving.size - parts.pattern.free
        right_vectors = np.linalg.svd(zero_nonfinite(spanning), full_matrices=False)[2]
        return right_vectors[:, : min(wanted, cell_count - restricted_count)]

    def _precisions(self, theta: FloatArray) -> FloatArray:
        """(batch, part, n, n): the inverses Σ̃_r⁻¹ of the covariances that θ fits, which weigh the cost of a shift."""
        K = inverse(self.scaled_model.roots(theta))  # the roots R have RR′ = Σ̃_r, so K′K = Σ̃_r⁻¹
        return K.mT @ K

    def _half_added_covariances(self, shift: FloatArray) -> FloatArray:
        """(batch, part, n, n): Δ·(Δ·M_r/2 + C_r)′. With its transpose, it is what Δ adds to part r's share of Σ̂."""
        # M_r is in `regressor_moments`, and C_r in `cross_moments`.
        return shift[:, None] @ (shift[:, None] @ self.regressor_moments / 2 + self.cross_moments).mT

    def _loss_by_shift(self, precisions: FloatArray, shift: FloatArray) -> FloatArray:
        """(batch, n, ·): the gradient of the loss by the entries of Δ, which is the sum of Σ̃_r⁻¹·(Δ·M_r + C_r)."""
        # M_r is in `regressor_moments`, and C_r in `cross_moments`.
        return (precisions @ (shift[:, None] @ self.regressor_moments + self.cross_moments)).sum(axis=1)

    def _equations_by_shift(self, theta: FloatArray, shift: FloatArray) -> FloatArray:
        """(batch, k, n, ·): the derivatives of the constraints by the entries of Δ, with θ held fixed.

        If G is a constraint's derivative by the lag coefficients, that by Δ is D·G·F′. Where A or B changes between the
        parts, the constraints hold in each, and those of one part follow those of another.
        """
        model = self.scaled_model
        assert model.restrictions is not None
        forms = self._shifted_forms(shift)
        norms = self.constraint_norms[..., None, None]
        by_coefficients = [
            model.restrictions.by_coefficients(forms, structures.A, structures.impact) / norms
            for structures in model.structures_by_version(theta)
        ]
        F_dynamic = self.to_coefficients[..., : forms.coefficients.shape[2]]
        return model.deviations[:, None] * np.concatenate(by_coefficients, axis=1) @ F_dynamic.mT[:, None]

    def _shifted_forms(self, shift: FloatArray) -> ReducedBatch:
        """The reduced forms with D·Δ·F added to their lag coefficients, at which the constraints are evaluated.

        Their covariances are left as they were, because the constraints don't depend on them.
        """
        coefficients = self.forms.coefficients
        dynamic_change = self.coefficient_change(shift)[..., : coefficients.shape[2]]
        return replace(self.forms, coefficients=coefficients + dynamic_change)
