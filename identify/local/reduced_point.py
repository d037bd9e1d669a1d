"""A reduced form in exact arithmetic: Ξ = A(1)⁻¹ in a VAR; in a VECM, Ξ = β⊥·W with W·α = 0, and A(1) = −αβ′."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from math import isqrt

from ...model import Structure
from ...model.quantities import Quantity
from ...model.reduced_restrictions import names_in
from ...model.syntax.pattern import Grid
from ..algebra.fields import Field, Matrix, Scalar, kernel_basis

UNSTATED_LAGS = 8  # the most that a criterion chooses by default


class Singular(Exception):
    """No admissible value of the parameters makes both A and B invertible."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause
        """`A`, `B`, or `long run` for the constraints."""


def full_rank(matrix: Matrix, field: Field) -> Matrix:
    if field.rank(matrix) < min(matrix.nrows(), matrix.ncols()):
        raise Singular("long run")
    return matrix


def pattern_at(grid: Grid, values: Mapping[str, Scalar], field: Field) -> Matrix:
    return field.matrix([[cell.evaluate(values, field.number) for cell in row] for row in grid])


class Trends:
    """β and β⊥, which are drawn before all else so that they stay generic. In a VAR β is −I, and "α" is A(1)."""

    def __init__(self, structure: Structure, field: Field) -> None:
        self.field, self.is_var, n = field, structure.rank is None, structure.n
        self.lags = UNSTATED_LAGS if structure.lags is None else structure.lags
        self.has_horizons = any(quantity.horizon for quantity in structure.quantities)
        self.restrictions = structure.reduced
        if structure.rank is None:
            self.beta, self.beta_perp = -field.identity(n), field.identity(n)
            return
        if structure.beta:
            rows = pattern_at(
                structure.beta, {name: field.random() for name in names_in(structure.beta)}, field
            ).tolist()
        else:
            rank = structure.rank
            rows = [[int(i == j) if i < rank else field.random() for j in range(rank)] for i in range(n)]
        self.beta = field.matrix(rows)
        self.beta_perp = kernel_basis(self.beta.transpose(), field)

    def random_reduced(self) -> "ReducedPoint":
        if self.restrictions.on_coefficients:
            return self._restricted()
        field, n = self.field, self.beta.nrows()
        alpha = field.random_matrix(n, self.beta.ncols())
        if self.has_horizons or not self.lags:  # keep the responses from exploding, for the sake of real arithmetic
            alpha = self.small(alpha) * int(self.lags > 0)
            alpha = alpha + field.identity(n) if self.is_var else alpha
        null = kernel_basis(full_rank(alpha, field).transpose(), field).transpose()
        if self.is_var:
            return self.reduced(alpha.inv(), alpha)
        if self.lags == 1:
            return self.reduced(full_rank(null * self.beta_perp, field).inv() * null, alpha)
        return self.reduced(full_rank(field.random_matrix(null.nrows(), null.nrows()) * null, field), alpha)

    def reduced(self, weights: Matrix, alpha: Matrix) -> "ReducedPoint":
        loadings = self.field.zeros(alpha.nrows(), 0) if self.is_var else alpha
        return ReducedPoint(self.beta_perp * weights, -alpha * self.beta.transpose(), loadings, self, weights)

    def small(self, value: Matrix | Scalar) -> Matrix | Scalar:
        return value * self.field.number(Fraction(1, 2 + isqrt(self.beta.nrows() * self.lags)))

    def _restricted(self) -> "ReducedPoint":
        """The coefficients first, as they are what the restrictions bear on."""
        field, n, is_zero = self.field, self.beta.nrows(), self.restrictions.is_zero
        drawn = [
            self.small(
                field.matrix([[0 if is_zero(i, j, lag) else field.random() for j in range(n)] for i in range(n)])
            )
            for lag in range(1, self.lags + self.is_var)
        ]
        gamma = field.identity(n) - sum(drawn, field.zeros(n, n))
        if self.is_var:
            short = [-sum(drawn[lag + 1 :], drawn[lag]) for lag in range(1, self.lags)]
            return replace(self.reduced(full_rank(gamma, field).inv(), gamma), short=short)
        alpha = self.small(field.random_matrix(n, self.beta.ncols()))
        if pattern := self.restrictions.alpha:
            alpha = pattern_at(pattern, {name: self.small(field.random()) for name in names_in(pattern)}, field)
        null = kernel_basis(full_rank(alpha, field).transpose(), field).transpose()
        return replace(self.reduced(full_rank(null * gamma * self.beta_perp, field).inv() * null, alpha), short=drawn)


@dataclass(frozen=True)
class ReducedPoint:
    """Ξ, A(1) and α. Lag matrices that agree with them, and are otherwise random, are drawn on first use."""

    long_run: Matrix
    multipliers: Matrix
    loadings: Matrix
    trends: Trends
    weights: Matrix
    chosen: Mapping[str, Matrix] = field(default_factory=dict)
    """The factors `left` and `right`."""
    short: list[Matrix] | None = None
    """The coefficients Γ_i of the differences, where they were drawn first."""

    def factor(self, quantity: Quantity) -> Matrix:
        """M in M·P or A·M; the identity for `impact` and `inverse`."""
        if quantity.kind in ("long_run", "multipliers", "loadings"):
            return getattr(self, quantity.kind)
        if quantity.kind in self.chosen:
            return self.chosen[quantity.kind]
        responses = self._responses
        while len(responses) <= quantity.horizon:
            products = (slope * response for slope, response in zip(self.slopes, reversed(responses)))
            responses.append(sum(products, 0 * responses[0]))
        first = 0 if quantity.kind == "cumulative" else quantity.horizon
        return sum(responses[first : quantity.horizon], responses[quantity.horizon])

    @cached_property
    def slopes(self) -> list[Matrix]:
        """A₁ … A_p, from A(1) and the coefficients Γ_i of the differences."""
        identity = self.trends.field.identity(self.long_run.nrows())
        short = self._agreeing_short() if self.short is None else self.short
        before, after = [self.multipliers - identity, *short], [*short, 0 * identity]
        return [later - earlier for earlier, later in zip(before, after)][: self.trends.lags]

    def _agreeing_short(self) -> list[Matrix]:
        trends, field, n = self.trends, self.trends.field, self.long_run.nrows()
        short = [trends.small(field.random_matrix(n, n)) for _ in range(trends.lags - 1)]
        if short and not trends.is_var and (count := self.weights.nrows()):  # Ξ asks that W(I − ΣΓ_i)β⊥ = I
            W, perp = self.weights, trends.beta_perp
            gap = field.identity(count) - W * (field.identity(n) - sum(short[1:], short[0])) * perp
            left, right = W.transpose() * (W * W.transpose()).inv(), (perp.transpose() * perp).inv() * perp.transpose()
            short[0] = short[0] - left * gap * right
        return short

    @cached_property
    def _responses(self) -> list[Matrix]:
        return [self.trends.field.identity(self.long_run.nrows())]
