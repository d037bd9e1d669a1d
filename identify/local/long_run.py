"""Long-run restrictions in exact arithmetic: their derivatives, and a generic point that meets them.

The reduced form is generic: Ξ = A(1)⁻¹ in a VAR, and in a VECM Ξ = β⊥·W with W·α = 0 and A(1) = −αβ′.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from ...model import Expression, ModelError, Structure
from ...model.structure import long_run_cell
from ..algebra.fields import Field, Matrix, Scalar, SparseVector, accumulate, kernel_basis, random_solution
from .implicit import Cell
from .point import Point, ReducedPoint, Singular, random_values

Term = tuple[str, int, int, Scalar]  # pattern, row, column, coefficient


def terms_of(constraint: Expression, field: Field) -> list[Term]:
    cells = ((long_run_cell(name), constraint.numerator[(name,)]) for name in constraint.names)
    return [(*cell, field.number(coefficient)) for cell, coefficient in cells if cell]


def patterns_in(constraints: Sequence[Expression]) -> set[str]:
    return {cell[0] for constraint in constraints for cell in map(long_run_cell, constraint.names) if cell}


def are_linear(structure: Structure) -> bool:
    """Whether the restrictions are linear in θ, for a given reduced form."""
    return structure.is_linear and ("long_run" not in patterns_in(structure.constraints) or not _in_A(structure))


def pattern_values(point: Point) -> dict[str, Matrix]:
    reduced = point.reduced
    assert reduced is not None
    return {
        "long_run": reduced.long_run * point.impact,
        "multipliers": point.A * reduced.multipliers,
        "loadings": point.A * reduced.loadings,
    }


def cell_gradients(point: Point, constraints: Sequence[Expression]) -> list[dict[Cell, Scalar]]:
    """The derivatives with respect to the cells of A and B, from d(ΞP) = ΞA⁻¹(dB − dA·P)."""
    reduced, n = point.reduced, point.structure.n
    assert reduced is not None
    left, impact = (reduced.long_run * point.A.inv()).tolist(), point.impact.tolist()
    through_A = bool(_in_A(point.structure))
    gradients = []
    for constraint in constraints:
        gradient: dict[Cell, Scalar] = defaultdict(int)
        for pattern, i, j, weight in terms_of(constraint, point.field):
            for a in range(n):
                if pattern != "long_run":
                    gradient[0, i, a] += weight * getattr(reduced, pattern)[a, j]
                    continue
                gradient[1, a, j] += weight * left[i][a]
                for b in range(n) if through_A else ():
                    gradient[0, a, b] -= weight * left[i][a] * impact[b][j]
        gradients.append(gradient)
    return gradients


def constraint_columns(point: Point, constraints: Sequence[Expression]) -> list[SparseVector]:
    """For each parameter, the derivative of each constraint."""
    movers = defaultdict(list)
    for k, slopes in enumerate(point.slopes):
        for side, i, j, slope in slopes:
            movers[side, i, j].append((k, slope))
    index = {name: k for k, name in enumerate(point.structure.parameters)}
    columns: list[SparseVector] = [{} for _ in index]
    for row, (constraint, gradient) in enumerate(zip(constraints, cell_gradients(point, constraints))):
        for cell, value in gradient.items():
            for k, slope in movers.get(cell, ()):
                accumulate(columns[k], [(row, value * slope)])
        for name in constraint.names & index.keys():
            accumulate(columns[index[name]], [(row, point.field.number(constraint.numerator[(name,)]))])
    return columns


def admissible_point(structure: Structure, field: Field) -> Point:
    """Random parameters and a random reduced form that meet the restrictions. Raises Singular."""
    point = Point(structure, field, random_values(structure, field)).require_invertible()
    patterns, drawer = patterns_in(structure.constraints), _Drawer(structure, field)
    mixed = "long_run" in patterns and len(patterns) > 1
    tied = any(constraint.names & set(structure.parameters) for constraint in structure.constraints)
    if are_linear(structure):
        return drawer.forwards(point)
    backwards = drawer.from_long_run if "long_run" in patterns else drawer.from_loadings
    if not (mixed or tied):
        return backwards(point)
    if mixed and not tied:  # if either family alone is singular, so is the whole
        for family in ({"long_run"}, {"multipliers", "loadings"}):
            if alone := tuple(c for c in structure.constraints if patterns_in([c]) <= family):
                admissible_point(replace(structure, constraints=alone), field)
    # Here a route that fails proves nothing, since another may succeed.
    routes = [drawer.forwards, backwards] if structure.is_linear else [backwards]
    for route in [*routes, drawer.from_loadings] if mixed else routes:
        with suppress(Singular):
            return route(point)
    raise ModelError(
        "these long-run restrictions can't be judged exactly, because no point that meets them all was found. "
        "With free cells in A, restrict either long_run, or multipliers and loadings, and tie neither to A or B."
    )


def special_lags_suffice(structure: Structure) -> bool:
    """Whether a point that meets the restrictions is found once the reduced form may be a special one."""
    field = Field()
    drawer = _Drawer(structure, field, generic=False)
    for route in (drawer.from_long_run, drawer.from_loadings):
        with suppress(Singular):
            return bool(route(Point(structure, field, random_values(structure, field)).require_invertible()))
    return False


def constraint_values(point: Point) -> list[Scalar]:
    return _values(point, point.structure.constraints, pattern_values(point)) if point.reduced else []


def binding_constraints(point: Point) -> list[Expression]:
    """Those that don't hold by themselves, as a zero for a variable that β makes stationary does."""
    constraints = point.structure.constraints
    rows = {row for column in constraint_columns(point, constraints) for row, value in column.items() if value != 0}
    return [constraints[row] for row in sorted(rows)]


def transitory_shocks(structure: Structure) -> list[int]:
    """The shocks whose stated long-run zeros leave no permanent effect at all."""
    field = Field()
    trends = _Drawer(structure, field).beta_perp
    entries = trends.tolist()
    zeros = [cell for c in structure.constraints if len(c.numerator) == 1 for cell in map(long_run_cell, c.names)]
    rows = [[own for i, own in enumerate(entries) if ("long_run", i, j) in zeros] for j in range(structure.n)]
    return [j for j, own in enumerate(rows) if field.matrix(own, trends.ncols()).rank() == trends.ncols()]


def _in_A(structure: Structure) -> set[str]:
    return {name for row in structure.A for cell in row for name in cell.names} & set(structure.parameters)


def _values(point: Point, constraints: Sequence[Expression], known: Mapping[str, Matrix]) -> list[Scalar]:
    """The constraints' values, with zeros for the patterns that are not known yet."""
    values = dict(point.values)
    for name in {name for constraint in constraints for name in constraint.names}:
        if cell := long_run_cell(name):
            values[name] = known[cell[0]][cell[1:]] if cell[0] in known else 0
    return [constraint.evaluate(values, point.field.number) for constraint in constraints]


class _Drawer:
    """Ways to draw a point, each by linear solves alone. β is drawn first, so that it stays generic."""

    def __init__(self, structure: Structure, field: Field, generic: bool = True) -> None:
        self.structure, self.field, self.is_var, self.generic = structure, field, structure.rank is None, generic
        n, rank = structure.n, structure.rank or 0
        if self.is_var:
            self.beta, self.beta_perp = -field.identity(n), field.identity(n)  # then "α" is A(1)
            return
        if structure.beta:
            rows = [[field.number(cell.constant) for cell in row] for row in structure.beta]
        else:
            rows = [[int(i == j) if i < rank else field.random() for j in range(rank)] for i in range(n)]
        self.beta = field.matrix(rows)
        self.beta_perp = kernel_basis(self.beta.transpose(), field)

    def forwards(self, point: Point) -> Point:
        """The reduced form first, then θ. Where ΞP is not linear in θ, only B's own parameters serve it."""
        structure, field = self.structure, self.field
        alpha = self._full_rank(field.random_matrix(structure.n, self.beta.ncols()))
        null = kernel_basis(alpha.transpose(), field)
        weights = alpha.inv() if self.is_var else self._full_rank(self._random_times(null))
        point = replace(point, reduced=self._reduced(weights, alpha))
        if are_linear(structure):
            return self._solve_for(point, structure.constraints, structure.parameters)
        point = self._solve_for(point, self._without("long_run"), structure.parameters)
        return self._solve_for(point, structure.constraints, set(structure.parameters) - _in_A(structure))

    def from_long_run(self, point: Point) -> Point:
        """θ first, then G in ΞP = β⊥·G, which gives Ξ, and then α."""
        identity, own = self.field.identity(self.structure.n), self._without("multipliers", "loadings")
        G = self._solve_between(point, own, {}, {"long_run": (self.beta_perp, identity)})
        weights = G * point.impact.inv()
        if self.is_var:
            return self._accepted(point, weights, weights.inv())
        null = kernel_basis(weights, self.field)
        known = {"long_run": self.beta_perp * G}
        inner = self._solve_between(point, self.structure.constraints, known, self._loading_sides(point.A * null))
        return self._accepted(point, weights, null * inner)

    def from_loadings(self, point: Point) -> Point:
        """θ first, then F = Aα, which gives α, and then Ξ."""
        sides = self._loading_sides(self.field.identity(self.structure.n))
        F = self._solve_between(point, self._without("long_run"), {}, sides)
        alpha = point.A.inv() * F
        if self.is_var:
            return self._accepted(point, alpha.inv(), alpha)
        null = kernel_basis(alpha.transpose(), self.field).transpose()
        known = {"loadings": F, "multipliers": -F * self.beta.transpose()}
        sides = {"long_run": (self.beta_perp, null * point.impact)}
        inner = self._solve_between(point, self.structure.constraints, known, sides)
        return self._accepted(point, inner * null, alpha)

    def _loading_sides(self, left: Matrix) -> dict[str, tuple[Matrix, Matrix]]:
        identity = self.field.identity(self.beta.ncols())
        return {"loadings": (left, identity), "multipliers": (left, -self.beta.transpose())}

    def _without(self, *patterns: str) -> list[Expression]:
        return [c for c in self.structure.constraints if not patterns_in([c]) & set(patterns)]

    def _reduced(self, weights: Matrix, alpha: Matrix) -> ReducedPoint:
        loadings = self.field.zeros(self.structure.n, 0) if self.is_var else alpha
        return ReducedPoint(self.beta_perp * weights, -alpha * self.beta.transpose(), loadings)

    def _random_times(self, basis: Matrix) -> Matrix:
        return self.field.random_matrix(basis.ncols(), basis.ncols()) * basis.transpose()

    def _full_rank(self, matrix: Matrix) -> Matrix:
        if matrix.rank() < min(matrix.nrows(), matrix.ncols()):
            raise Singular("long run")
        return matrix

    def _solve_for(self, point: Point, constraints: Sequence[Expression], names: Collection[str]) -> Point:
        columns = zip(self.structure.parameters, constraint_columns(point, constraints))
        own = {name: column for name, column in columns if name in names}
        step = random_solution(list(own.values()), _values(point, constraints, pattern_values(point)), self.field)
        if step is None:
            raise Singular("long run")
        moved = {name: point.values[name] + change for name, change in zip(own, step)}
        point = replace(point, values={**point.values, **moved})
        self._full_rank(point.A * point.B)
        return point

    def _solve_between(
        self,
        point: Point,
        constraints: Sequence[Expression],
        known: Mapping[str, Matrix],
        sides: Mapping[str, tuple[Matrix, Matrix]],
    ) -> Matrix:
        """A random X of full rank that meets the constraints, where each pattern in `sides` is left·X·right."""
        height, width = next((left.ncols(), right.nrows()) for left, right in sides.values())
        columns: list[SparseVector] = [{} for _ in range(height * width)]
        for row, constraint in enumerate(constraints):
            for pattern, i, j, weight in terms_of(constraint, self.field):
                if pattern in sides:
                    left, right = sides[pattern]
                    for a in (a for a in range(height) if left[i, a] != 0):
                        for b in range(width):
                            accumulate(columns[a * width + b], [(row, weight * left[i, a] * right[b, j])])
        entries = random_solution(columns, _values(point, constraints, known), self.field)
        if entries is None:
            raise Singular("long run")
        return self._full_rank(self.field.matrix([entries[a * width : (a + 1) * width] for a in range(height)], width))

    def _accepted(self, point: Point, weights: Matrix, alpha: Matrix) -> Point:
        """The point, if θ can follow every small change of the reduced form; only then is that generic.

        All such changes are α → (I + E)α with Ξ → Ξ(I − E).
        """
        point = replace(point, reduced=(reduced := self._reduced(weights, alpha)))
        constraints, n = self.structure.constraints, self.structure.n
        sides = {
            "long_run": (-reduced.long_run, point.impact),
            "multipliers": (point.A, reduced.multipliers),
            "loadings": (point.A, reduced.loadings),
        }
        by_reduced: list[SparseVector] = [{} for _ in range(n * n)]
        for row, constraint in enumerate(constraints):
            for pattern, i, j, weight in terms_of(constraint, self.field):
                left, right = sides[pattern]
                for k, column in enumerate(by_reduced):
                    accumulate(column, [(row, weight * left[i, k // n] * right[k % n, j])])
        own = constraint_columns(point, constraints)
        ranks = {self.field.from_columns(columns, len(constraints)).rank() for columns in (own, own + by_reduced)}
        if (self.generic and len(ranks) > 1) or any(value != 0 for value in constraint_values(point)):
            raise Singular("long run")
        return point
