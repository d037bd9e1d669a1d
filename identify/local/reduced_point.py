"""A random reduced form in exact arithmetic, for restrictions on responses and the long run to be judged at.

Such a restriction involves the lag matrices A₁ … A_p, so its rank is taken at a random, and hence generic, reduced
form. Write A(1) = I − A₁ − … − A_p, and Ξ for the long-run multiplier. A VECM of rank r has loadings α and
cointegrating vectors β, both n × r, and coefficients Γ_i on the lagged differences. Then A(1) = −αβ′, and

    Ξ = β⊥·G,   with   G = [α⊥′(I − ΣΓ_i)β⊥]⁻¹·α⊥′

(Lütkepohl 2005, section 2.1, below equation 2.2). The (n − r) × n matrix G holds the weights of the residuals in the
common trends, and G·α = 0. A stationary VAR has Ξ = A(1)⁻¹. It is fitted into the same formulas by taking β = −I,
β⊥ = I, α = A(1) and G = Ξ.

The model is A·u = B·e, with the impact matrix P = A⁻¹B; this A is unrelated to A(1) and the lag matrices. A restriction
is on quantities, which are cells of M·P or of A·M for a factor M from the reduced form, such as Ξ. A `Field` supplies
the numbers, such as integers modulo a prime. α⊥ and β⊥ are n × (n − r), with α⊥′α = 0 and β⊥′β = 0.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from math import isqrt

from ...model import Structure
from ...model.quantities import Quantity
from ...model.reduced_restrictions import names_in
from ...model.syntax.pattern import Grid
from ..algebra.fields import Field, Matrix, Scalar, kernel_basis, left_kernel_basis

UNSTATED_LAGS = 8  # the most that a criterion chooses by default

CONSTRAINTS = "long run"  # the cause of a singular model, where it lies in the constraints and not in A or B alone


class Singular(Exception):
    """No admissible value of the parameters makes both A and B invertible."""

    def __init__(self, cause: str) -> None:
        """`cause` says what is at fault: the matrix `A` or `B`, or the restrictions on responses and the long run."""
        super().__init__(cause)
        self.cause = cause
        """`A`, `B`, or `CONSTRAINTS`."""


def require_full_rank(matrix: Matrix, field: Field) -> Matrix:
    """Return the matrix if it has full rank. Otherwise raise `Singular`, with the constraints as the cause.

    The constraints are the restrictions on responses and the long run. It guards random matrices that must have full
    rank in any valid model, such as α.
    """
    if field.rank(matrix) < min(matrix.nrows(), matrix.ncols()):
        raise Singular(CONSTRAINTS)
    return matrix


def pattern_at(grid: Grid, values: Mapping[str, Scalar], field: Field) -> Matrix:
    """The matrix that a pattern, such as that of α or β, gives when its parameters have these values."""
    return field.matrix([[cell.evaluate(values, field.number) for cell in row] for row in grid])


class ReducedSampler:
    """Makes random reduced forms for one model. They all share one β, which is chosen first so that it is generic."""

    def __init__(self, structure: Structure, field: Field) -> None:
        """Note the model's lag order and restrictions, and draw the β and β⊥ that all its reduced forms will share."""
        self.field = field
        self.n = structure.n
        self.is_var = structure.rank is None
        """True for a stationary VAR, and false for a VECM."""
        self.lags = UNSTATED_LAGS if structure.lags is None else structure.lags
        """The order p in levels."""
        self.has_horizons = any(quantity.horizon for quantity in structure.quantities)
        """Whether some restriction is on a response after the impact."""
        self.restrictions = structure.reduced
        # A stationary VAR has no cointegrating rank.
        if structure.rank is None:
            self.beta = -field.identity(self.n)
            self.beta_perp = field.identity(self.n)
        else:
            self.beta = _random_beta(structure.beta, self.n, structure.rank, field)
            self.beta_perp = kernel_basis(self.beta.transpose(), field)

    def random_reduced(self) -> "ReducedPoint":
        """A random reduced form that meets the model's restrictions on the lags, α and β. Raises `Singular`.

        Where the coefficients are free, α and G are chosen directly, and the lag matrices only when they are needed.
        """
        if self.restrictions.on_coefficients:
            return self._random_restricted_var() if self.is_var else self._random_restricted_vecm()
        field = self.field
        alpha = self._random_free_alpha()
        alpha_perp_rows = left_kernel_basis(require_full_rank(alpha, field), field)
        if self.is_var:
            trend_weights = alpha.inv()
        elif self.lags == 1:  # there is no Γ_i, so α and β determine G
            trend_weights = require_full_rank(alpha_perp_rows * self.beta_perp, field).inv() * alpha_perp_rows
        else:  # free Γ_i make the bracket in the formula for G any invertible matrix, so its inverse is drawn directly
            trend_count = alpha_perp_rows.nrows()
            trend_weights = require_full_rank(field.random_matrix(trend_count, trend_count) * alpha_perp_rows, field)
        return self.reduced_with(trend_weights, alpha)

    def reduced_with(self, trend_weights: Matrix, alpha: Matrix) -> "ReducedPoint":
        """The reduced form with Ξ = β⊥·G and A(1) = −αβ′, for the weights G of the common trends and the loadings α.

        The search for a point that meets long-run restrictions solves for G and α, and completes the reduced form with
        this.
        """
        return ReducedPoint(
            long_run=self.beta_perp * trend_weights,
            multipliers=-alpha * self.beta.transpose(),
            loadings=self.field.zeros(self.n, 0) if self.is_var else alpha,
            sampler=self,
            trend_weights=trend_weights,
        )

    def shrunk(self, coefficients: Matrix | Scalar) -> Matrix | Scalar:
        """Random coefficients divided by about √(np), for n variables and p lags, so that responses don't explode.

        That matters where the point is later used in floating point.
        """
        return coefficients * self.field.number(Fraction(1, 2 + isqrt(self.n * self.lags)))

    def _random_free_alpha(self) -> Matrix:
        """A random α of a VECM, or a random A(1) of a VAR, for a model that doesn't restrict its coefficients.

        If a response after the impact is restricted, the lags must be small so that responses don't explode. α is then
        near 0, and A(1) near I. With no lags they have exactly those values.
        """
        alpha = self.field.random_matrix(self.n, self.beta.ncols())
        if self.lags and not self.has_horizons:
            return alpha
        effect_of_lags = self.shrunk(alpha) if self.lags else 0 * alpha
        return effect_of_lags + self.field.identity(self.n) if self.is_var else effect_of_lags

    def _random_restricted_var(self) -> "ReducedPoint":
        """A VAR with zeros on its lags. A₁ … A_p are chosen first, and give A(1) and Γ_i = −(A_{i+1} + … + A_p).

        It is the random reduced form of such a model. The zeros can't be met by choosing A(1) directly.
        """
        field = self.field
        slopes = self._random_coefficients(self.lags)
        multipliers = field.identity(self.n) - sum(slopes, field.zeros(self.n, self.n))
        gammas = [-sum(slopes[lag + 1 :], slopes[lag]) for lag in range(1, self.lags)]
        long_run = require_full_rank(multipliers, field).inv()
        return replace(self.reduced_with(long_run, multipliers), gammas=gammas)

    def _random_restricted_vecm(self) -> "ReducedPoint":
        """A VECM with zeros on its Γ_i or a pattern for α. Those are chosen first, and G follows by its formula.

        It is the random reduced form of such a model. Raises `Singular` if α or α⊥′(I − ΣΓ_i)β⊥ lacks full rank.
        """
        field = self.field
        gammas = self._random_coefficients(self.lags - 1)
        gamma = field.identity(self.n) - sum(gammas, field.zeros(self.n, self.n))
        alpha = self.shrunk(field.random_matrix(self.n, self.beta.ncols()))
        if pattern := self.restrictions.alpha:
            values = {name: self.shrunk(field.random()) for name in names_in(pattern)}
            alpha = pattern_at(pattern, values, field)
        alpha_perp_rows = left_kernel_basis(require_full_rank(alpha, field), field)
        trend_weights = require_full_rank(alpha_perp_rows * gamma * self.beta_perp, field).inv() * alpha_perp_rows
        return replace(self.reduced_with(trend_weights, alpha), gammas=gammas)

    def _random_coefficients(self, lag_count: int) -> list[Matrix]:
        """A small random n × n matrix for each of `lag_count` lags, with the zeros that the model states.

        They are the A_i of a VAR, or the Γ_i of a VECM.
        """
        field = self.field
        is_zero = self.restrictions.is_zero
        matrices = []
        for lag in range(1, lag_count + 1):
            rows = [[0 if is_zero(i, j, lag) else field.random() for j in range(self.n)] for i in range(self.n)]
            matrices.append(self.shrunk(field.matrix(rows)))
        return matrices


def _random_beta(pattern: Grid | None, n: int, rank: int, field: Field) -> Matrix:
    """Random cointegrating vectors, n × rank: in their pattern, or without one, with an identity matrix on top."""
    if pattern:
        return pattern_at(pattern, {name: field.random() for name in names_in(pattern)}, field)
    identity_rows = [[int(i == j) for j in range(rank)] for i in range(rank)]
    free_rows = [[field.random() for _ in range(rank)] for _ in range(rank, n)]
    return field.matrix(identity_rows + free_rows)


@dataclass(frozen=True)
class ReducedPoint:
    """One reduced form. Random lag matrices that agree with its Ξ and A(1) are made on first use."""

    long_run: Matrix
    """Ξ, n × n."""
    multipliers: Matrix
    """A(1), n × n."""
    loadings: Matrix
    """α, n × r. It has no columns in a VAR."""
    sampler: ReducedSampler
    trend_weights: Matrix
    """G in Ξ = β⊥·G, (n − r) × n."""
    chosen_factors: Mapping[str, Matrix] = field(default_factory=dict)
    """The factors of the auxiliary quantities `left` and `right`, with which `admissible.py` states its targets."""
    gammas: list[Matrix] | None = None
    """Γ₁ … Γ_{p−1}, where they were chosen first."""

    def factor(self, quantity: Quantity) -> Matrix:
        """The matrix M for which the quantity is a cell of M·P or of A·M.

        For a response at horizon h it is Φ_h = A₁Φ_{h−1} + … + A_pΦ_{h−p}, with Φ₀ = I, and for a cumulative response
        Φ₀ + … + Φ_h. For `impact` and `inverse` it is the identity.
        """
        if quantity.kind in ("long_run", "multipliers", "loadings"):
            return getattr(self, quantity.kind)
        # An auxiliary quantity, whose M was chosen by the search for an admissible point.
        if quantity.kind in self.chosen_factors:
            return self.chosen_factors[quantity.kind]
        responses = self._known_responses
        while len(responses) <= quantity.horizon:
            # A₁ meets the latest response, A₂ the one before it, and so on until the lags or the responses run out.
            terms = (slope * response for slope, response in zip(self.slopes, reversed(responses)))
            responses.append(sum(terms, 0 * responses[0]))
        if quantity.kind == "cumulative":
            return sum(responses[: quantity.horizon], responses[quantity.horizon])
        return responses[quantity.horizon]

    @cached_property
    def slopes(self) -> list[Matrix]:
        """The lag matrices in levels: A_i = Γ_i − Γ_{i−1} for i = 1 … p, with Γ₀ = A(1) − I and Γ_p = 0.

        This is the VECM Δy_t = −A(1)·y_{t−1} + Σ Γ_i·Δy_{t−i} + u_t, written out in levels. Restrictions on responses
        after the impact need them.
        """
        identity = self.sampler.field.identity(self.sampler.n)
        gammas = self._random_gammas() if self.gammas is None else self.gammas
        padded = [self.multipliers - identity, *gammas, 0 * identity]
        return [padded[lag] - padded[lag - 1] for lag in range(1, self.sampler.lags + 1)]

    def _random_gammas(self) -> list[Matrix]:
        """Random Γ₁ … Γ_{p−1} that agree with the Ξ that was chosen first. The lag matrices are made from them.

        In a VAR any will do. In a VECM the formula for G asks that G(I − ΣΓ_i)β⊥ = I. So the Γ_i are first drawn
        freely, which leaves the discrepancy D = I − G(I − ΣΓ_i)β⊥. Then Γ₁ becomes Γ₁ − G⁺·D·β⊥⁺, where G·G⁺ = I and
        β⊥⁺·β⊥ = I. That adds exactly D to G(I − ΣΓ_i)β⊥.
        """
        sampler = self.sampler
        field = sampler.field
        gammas = [sampler.shrunk(field.random_matrix(sampler.n, sampler.n)) for _ in range(sampler.lags - 1)]
        G = self.trend_weights
        if not gammas or sampler.is_var or G.nrows() == 0:
            return gammas
        beta_perp = sampler.beta_perp
        gamma = field.identity(sampler.n) - sum(gammas[1:], gammas[0])
        discrepancy = field.identity(G.nrows()) - G * gamma * beta_perp
        right_inverse = G.transpose() * (G * G.transpose()).inv()
        left_inverse = (beta_perp.transpose() * beta_perp).inv() * beta_perp.transpose()
        gammas[0] = gammas[0] - right_inverse * discrepancy * left_inverse
        return gammas

    @cached_property
    def _known_responses(self) -> list[Matrix]:
        """The reduced form's responses Φ₀ = I, Φ₁, … as far as they were needed. `factor` appends to this cache."""
        return [self.sampler.field.identity(self.sampler.n)]
