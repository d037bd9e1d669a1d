"""Restrictions on responses, on the long run and on P⁻¹, as arrays.

The model is A u = B e, with the impact matrix P = A⁻¹B and q free parameters θ. Each of the k restrictions says that a
weighted sum is zero. The sum runs over the cells of the long-run impact ΞP (Lütkepohl 2005, equation 2.3), the
structural multipliers A·A(1) (Giannini 1991, section 6a), the structural loadings Aα, the responses Θ_h = Ψ_h·P, the
inverse K = P⁻¹, and the vector (θ, 1). Here Ψ_h is the reduced form's moving-average matrix at horizon h, Ξ is its
long-run multiplier, A(1) = I − A₁ − … − A_p, and α holds a VECM's loadings. A alone is always the structural matrix,
while A₁ … A_p are the lag matrices. ⟨W, X⟩ = tr(W′X) is the sum of the cells of X with the weights W.

`Restrictions` holds the weights as the user stated them. Once a reduced form is put in, as in section 3.2 of Lütkepohl
(2005), they become `Constraints`: equations in θ alone, which the optimiser keeps. The reduced form's *core* is the
matrix [Γ α], on which all of Ξ, A(1) and α depend. In a VECM Γ = I − Γ₁ − … − Γ_(p−1), and in a VAR the core is Γ =
A(1) alone. The *dynamic* coefficients are [A₁ … A_p] in a VAR, and [α Γ₁ … Γ_(p−1)] in a VECM.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..batches import FloatArray, IntArray, inverse
from ..reduced.dynamics import impulse_responses
from ..reduced.long_run import bordered_inverse, core_map, core_of
from ..reduced.reduced_batch import ReducedBatch
from ..reduced.var import ReducedChanges
from .cells import Cells


@dataclass(frozen=True)
class Restrictions:
    """The weights of k restrictions, each of which says that a weighted sum is zero."""

    long_run: FloatArray
    """(k, n, n): the weights on ΞP."""
    multipliers: FloatArray
    """(k, n, n): the weights on A·A(1)."""
    loadings: FloatArray
    """(k, n, cointegrating rank): the weights on Aα."""
    responses: FloatArray
    """(k, horizon + 1, n, n): the weights on Θ_0 = P, Θ_1 and so on."""
    inverse: FloatArray
    """(k, n, n): the weights on P⁻¹."""
    affine: FloatArray
    """(k, q + 1): the weights on (θ, 1)."""
    rank: int
    """How many of the restrictions are independent, as the exact verdict found."""

    @property
    def horizon(self) -> int:
        """The last horizon h at which a response Θ_h is restricted, and so up to which Ψ_h must be computed."""
        return self.responses.shape[1] - 1  # axis 1 of the weights runs over Θ_0 = P, Θ_1, …

    @cached_property
    def uses_core(self) -> bool:
        """Whether any restriction involves Ξ, A(1) or α, so that the reduced form's long run must be computed."""
        return bool(self.long_run.any() or self.multipliers.any() or self.loadings.any())

    @property
    def uses_lags(self) -> bool:
        """Whether any restriction involves the lag coefficients, so that their error carries over to θ."""
        return self.uses_core or self.horizon > 0

    def given(self, forms: ReducedBatch) -> Constraints:
        """The restrictions as equations in θ alone, for each reduced form of a batch.

        The reduced form's matrices move into the weights. For M = Ξ or Ψ_h, ⟨W, MP⟩ = ⟨M′W, P⟩ gives weights on P. For
        M = A(1) or α, ⟨W, AM⟩ = ⟨WM′, A⟩ gives weights on A. The weights on P⁻¹ and on (θ, 1) stay as they are.
        """
        count, n = forms.coefficients.shape[:2]
        on_impact, on_A = np.zeros((2, count, *self.inverse.shape))
        if self.uses_core:
            long_run = forms.long_run
            on_impact += long_run.xi.mT[:, None] @ self.long_run
            on_A += self.multipliers @ long_run.multipliers.mT[:, None] + self.loadings @ long_run.loadings.mT[:, None]

        identities = np.broadcast_to(np.eye(n), (count, n, n))
        moving_average = impulse_responses(forms.slopes, identities, self.horizon)
        # With the horizons stacked on both sides, one product gives the sum of Ψ_h′W_h over h.
        on_impact += moving_average.reshape(count, 1, -1, n).mT @ self.responses.reshape(len(self.affine), -1, n)

        on_inverse = np.broadcast_to(self.inverse, (count, *self.inverse.shape))
        affine = np.broadcast_to(self.affine, (count, *self.affine.shape))
        return Constraints(on_impact, on_A, on_inverse, affine, self.rank)

    def violations(self, changes: ReducedChanges, A: FloatArray, impact: FloatArray) -> FloatArray:
        """(direction, k): how far small `changes` of the reduced form break the restrictions, if A and P stay fixed.

        These are the derivatives of the k weighted sums along each change, or direction. The delta method needs them to
        find how θ must move to keep the restrictions true.
        """
        changes_and_weights = []
        if self.horizon:
            by_slopes = self._by_slopes(changes.reduced.slopes[None], impact[None])[0]
            changes_and_weights.append((changes.slopes, by_slopes))
        if self.uses_core:
            long_run = changes.long_run  # holds dΞ, dA(1) and dα
            changes_and_weights.append((long_run.xi @ impact, self.long_run))
            changes_and_weights.append((A @ long_run.multipliers, self.multipliers))
            changes_and_weights.append((A @ long_run.loadings, self.loadings))
        # ⟨weights, change⟩ for each pair of a direction and a restriction.
        sums = [np.tensordot(change, weights, ((1, 2), (1, 2))) for change, weights in changes_and_weights]
        return np.sum(sums, axis=0)

    def by_coefficients(self, forms: ReducedBatch, A: FloatArray, impact: FloatArray) -> FloatArray:
        """The derivatives (batch, k, n, regressor) of the restrictions by the reduced form's dynamic coefficients.

        A and P, each (batch, n, n), are held fixed, and so is the β of a VECM. They serve the maximisation of the
        likelihood over θ and those coefficients together.
        """
        n, dynamic = forms.coefficients.shape[1:]
        beta = forms.beta
        derivatives = np.zeros((len(impact), len(self.affine), n, dynamic))
        if self.uses_core:
            core = core_of(forms.coefficients, beta)
            # The core is [I 0] + C·J, for the dynamic coefficients C and J = `core_map`, so the chain rule gives J′.
            derivatives += self._by_core(core, beta, A, impact) @ core_map(n, dynamic, beta).T
        if self.horizon:
            by_slopes = self._by_slopes(forms.slopes, impact)
            if beta is None:
                derivatives += by_slopes
            else:  # in a VECM A₁ = I + αβ′ + Γ₁, and A_i = Γ_i − Γ_(i−1)
                by_alpha = by_slopes[..., :n] @ beta[:, None, :n]
                # Γ_i is added to A_i, and subtracted from A_(i+1).
                by_short_run = by_slopes[..., :-n] - by_slopes[..., n:]
                derivatives += np.concatenate([by_alpha, by_short_run], axis=-1)
        return derivatives

    def coefficient_map(self, forms: ReducedBatch) -> FloatArray:
        """A matrix J (regressor, combination) such that the restrictions depend on the coefficients C only through C·J.

        A fit of θ and the dynamic coefficients C together needs to move only these combinations. The first columns of J
        pick single coefficients: α, and the lags up to the last restricted horizon. If the long run is restricted and
        some lags remain, n more columns give minus the sum of all the lag matrices in C.
        """
        n, dynamic = forms.coefficients.shape[1:]
        to_core = core_map(n, dynamic, forms.beta)
        cointegrating_rank = to_core.shape[1] - n
        seen_singly = min(cointegrating_rank + self.horizon * n, dynamic)
        sum_count = n if self.uses_core and seen_singly < dynamic else 0
        return np.hstack([np.eye(dynamic, seen_singly), to_core[:, :sum_count]])

    def _by_core(self, core: FloatArray, beta: FloatArray | None, A: FloatArray, impact: FloatArray) -> FloatArray:
        """The derivatives (batch, k, n, n + cointegrating rank) of the restrictions by the core [Γ α].

        A and P are held fixed, and `beta` is None in a VAR. Ξ is the top left block of G = [[Γ, α], [β′, 0]]⁻¹, so dΞ =
        −Ξ·d[Γ α]·G₁, where G₁ has the first n columns of G. A(1) is Γ in a VAR, and −αβ′ in a VECM. With W for a
        restriction's weights on each matrix, the result is the sum of these derivatives:

            of ⟨W, ΞP⟩        −Ξ′·W·P′·G₁′ by [Γ α]
            of ⟨W, A·A(1)⟩    A′W by Γ in a VAR, and −A′Wβ by α in a VECM
            of ⟨W, Aα⟩        A′W by α
        """
        n = core.shape[-2]
        G = bordered_inverse(core, beta)[:, None]
        derivatives = -G[..., :n, :n].mT @ self.long_run @ impact.mT[:, None] @ G[..., :n].mT
        by_multipliers = A.mT[:, None] @ self.multipliers
        if beta is None:
            return derivatives + by_multipliers
        derivatives[..., n:] += A.mT[:, None] @ self.loadings - by_multipliers @ beta[:, None, :n]
        return derivatives

    def _by_slopes(self, slopes: FloatArray, impact: FloatArray) -> FloatArray:
        """The derivatives (batch, k, n, n·p) of the sum of ⟨W_h, Θ_h⟩ over h, by the lag matrices [A₁ … A_p].

        W_h holds each restriction's weights on the responses at horizon h, and P is held fixed. The recursion Θ_h =
        A₁·Θ_(h−1) + … + A_p·Θ_(h−p) is differentiated in reverse mode, from the last horizon down. Horizon h adds
        W_h·Θ_(h−i)′ to the derivative by A_i, and passes A_i′W_h on to the weights of horizon h − i.
        """
        n = impact.shape[-1]
        lags = slopes.shape[2] // n
        responses = impulse_responses(slopes, impact, self.horizon)
        weights = np.repeat(self.responses[None], len(impact), axis=0)
        derivatives = np.zeros((len(impact), len(self.affine), *slopes.shape[1:]))
        for h in range(self.horizon, 0, -1):
            for lag in range(1, min(h, lags) + 1):
                columns = slice((lag - 1) * n, lag * n)
                derivatives[..., columns] += weights[:, :, h] @ responses[:, None, h - lag].mT
                weights[:, :, h - lag] += slopes[:, None, :, columns].mT @ weights[:, :, h]
        return derivatives


class _Term(NamedTuple):
    """One term ⟨weights, matrix⟩ of the constraints. A row of either array belongs to one shock or one equation."""

    weights: FloatArray
    """(batch, k, n, n)."""
    matrix: FloatArray
    """(batch, 1, n, n): P′, A or K."""


@dataclass(frozen=True)
class Constraints:
    """The k equations ⟨on_impact, P⟩ + ⟨on_A, A⟩ + ⟨on_inverse, P⁻¹⟩ + affine·(θ, 1) = 0, by reduced form."""

    on_impact: FloatArray
    """(batch, k, n, n), as are `on_A` and `on_inverse`. A batch of one serves any batch of θ."""
    on_A: FloatArray
    on_inverse: FloatArray
    affine: FloatArray
    """(batch, k, q + 1)."""
    rank: int
    """How many of the equations are independent."""

    def take(self, rows: IntArray) -> Constraints:
        """The constraints of these members of the batch, so that the optimiser can go on with unfinished runs alone.

        A batch of one reduced form is shared by all runs, and stays as it is.
        """
        if len(self.affine) == 1:
            return self
        return Constraints(self.on_impact[rows], self.on_A[rows], self.on_inverse[rows], self.affine[rows], self.rank)

    def joined(self, others: Constraints) -> Constraints:
        """These equations followed by the `others`, which must be independent of them and have the same batch.

        External instruments use this to add zeros of their own to the model's restrictions.
        """
        return Constraints(
            on_impact=np.concatenate([self.on_impact, others.on_impact], axis=1),
            on_A=np.concatenate([self.on_A, others.on_A], axis=1),
            on_inverse=np.concatenate([self.on_inverse, others.on_inverse], axis=1),
            affine=np.concatenate([self.affine, others.affine], axis=1),
            rank=self.rank + others.rank,
        )

    def rescaled(self, deviations: FloatArray, equation_factors: FloatArray, units: FloatArray) -> Constraints:
        """The same equations, written for the rescaled model in which the optimiser works.

        There the variables are divided by their residuals' standard `deviations` (n,), the rows of A and B are
        multiplied by `equation_factors` (n,), and θ is divided by `units` (q,). With D and E for the diagonal matrices
        of the first two, P becomes D⁻¹·P, A becomes E·A·D, and P⁻¹ becomes P⁻¹·D. The weights take the inverse factors,
        so that every equation keeps its value.
        """
        return Constraints(
            on_impact=self.on_impact * deviations[:, None],
            on_A=self.on_A / (equation_factors[:, None] * deviations),
            on_inverse=self.on_inverse / deviations,
            affine=self.affine * np.append(units, 1),
            rank=self.rank,
        )

    def norms(self) -> FloatArray:
        """(batch, k): the Euclidean norm of each equation's weights. Divided by it, all suit one tolerance."""
        on_matrices = (self.on_impact**2 + self.on_A**2 + self.on_inverse**2).sum(axis=(-1, -2))
        return np.sqrt(on_matrices + (self.affine**2).sum(axis=-1))

    def divided(self, norms: FloatArray) -> Constraints:
        """The constraints with each equation divided by its entry of `norms` (batch, k), to put all on one scale."""
        divisors = norms[..., None, None]
        return Constraints(
            on_impact=self.on_impact / divisors,
            on_A=self.on_A / divisors,
            on_inverse=self.on_inverse / divisors,
            affine=self.affine / norms[..., None],
            rank=self.rank,
        )

    def are_linear(self, cells: Cells) -> bool:
        """Whether the equations are linear in θ. P = A⁻¹B is linear only if A is fixed, and P⁻¹ only if B is.

        If they are linear, the optimiser can meet them in one step.
        """
        inverts_A = self.on_impact.any() and not cells.is_A_fixed
        inverts_B = self.on_inverse.any() and not cells.is_B_fixed
        return cells.is_linear and not (inverts_A or inverts_B)

    def evaluate(self, cells: Cells, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The equations' values (batch, k) at θ (batch, q), and their derivatives (batch, k, q).

        Let W_P, W_A and W_K be an equation's weights on P, A and K = P⁻¹. As dP = A⁻¹(dB − dA·P) and dK = B⁻¹(dA −
        dB·K), its derivatives by the two matrices are

            by B:  A⁻ᵀ·W_P − B⁻ᵀ·W_K·K′
            by A:  W_A − A⁻ᵀ·W_P·P′ + B⁻ᵀ·W_K.

        The chain rule then leads from the entries of A and B to θ. For nonlinear equations, the weights in these
        formulas are first altered by `_weights_across_scales`, so that the optimiser can't meet a zero restriction by
        shrinking a whole shock to zero. The derivatives are then exact only where the equations hold.
        """
        A, B = cells.matrices(theta)
        A_inverse = inverse(A)
        impact_transposed = (A_inverse @ B).mT[:, None]
        terms = [_Term(self.on_impact.mT, impact_transposed), _Term(self.on_A, A[:, None])]
        uses_inverse = self.on_inverse[0].any()
        if uses_inverse:
            B_inverse = inverse(B)[:, None]
            K = B_inverse @ A[:, None]
            terms.append(_Term(self.on_inverse, K))

        values = (self.affine[..., :-1] @ theta[..., None])[..., 0] + self.affine[..., -1]
        values = values + sum((term.weights * term.matrix).sum(axis=(-1, -2)) for term in terms)

        if self.are_linear(cells):
            weights = [term.weights for term in terms]
        else:
            weights = self._weights_across_scales(terms, values)
        # The weights are in the order of `terms`: on P′, on A, and on any K.
        by_B = A_inverse.mT[:, None] @ weights[0].mT
        by_A = weights[1] - by_B @ impact_transposed
        if uses_inverse:
            through_inverse = B_inverse.mT @ weights[2]
            by_A = by_A + through_inverse
            by_B = by_B - through_inverse @ K.mT
        # Pick the entries that depend on θ. `side` is 0 for an entry of A, and 1 for one of B.
        by_cell = np.stack([by_A, by_B], axis=2)[:, :, cells.side, cells.row, cells.column]
        return values, cells.chain(by_cell, theta) + self.affine[..., :-1]

    def _weights_across_scales(self, terms: list[_Term], values: FloatArray) -> list[FloatArray]:
        """The weights from which `evaluate` takes its derivatives, altered so that mere rescaling meets no constraint.

        Each of the `terms` is a pair ⟨W, X⟩, where X is P′, A or K, so a row x_i of X belongs to one shock or one
        equation. A constraint's value c, in `values` (batch, k), is the sum of w_i′x_i over all these rows. Shrinking
        the x_i to zero would meet it, and a Newton step would go that way.

        So the step is taken for c/s instead, where s² is the sum of ‖w_i‖²·‖x_i‖². For a single row, c/s is the cosine
        between w_i and x_i, which no shrinking changes. The result is s times the derivative of c/s by each row:

            w_i − (c/s²)·‖w_i‖²·x_i.

        That is w_i itself where c = 0. A constraint with weights on (θ, 1) keeps its weights as they are.
        """
        along_scales = [(term.weights**2).sum(axis=-1, keepdims=True) * term.matrix for term in terms]  # ‖w_i‖²·x_i
        on_matrices = sum((along * term.matrix).sum(axis=(-1, -2)) for along, term in zip(along_scales, terms))
        squared_sizes = (self.affine**2).sum(axis=-1) + on_matrices  # s²
        share = np.where(self.affine.any(axis=-1), 0, values / squared_sizes)[..., None, None]  # c/s²
        return [term.weights - share * along for term, along in zip(terms, along_scales)]
