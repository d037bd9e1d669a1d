"""Drawing, by linear solves alone, a generic point that meets the constraints."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

from ...model import Expression, Structure
from ...model.quantities import LONG_RUN_PATTERNS, Quantity, kinds_in, quantities_in
from ..algebra.fields import Field, Matrix, Scalar, SparseVector, accumulate, kernel_basis, random_solution
from ..assumptions.response_restrictions import (
    are_linear,
    constraint_columns,
    constraint_values,
    parameters_in,
    terms_of,
)
from .point import Point, random_values
from .reduced_point import Singular, Trends, full_rank

Sides = Mapping[str, tuple[Matrix, Matrix]]


def is_one_family(structure: Structure) -> bool:
    """Whether some choice of unknowns makes all constraints linear. Then one route decides, either way."""
    kinds, free = kinds_in(structure.constraints), set(structure.parameters)
    is_unmixed = kinds == {"long_run"} or kinds <= {"multipliers", "loadings"}
    is_tied = any(constraint.names & free for constraint in structure.constraints)
    return are_linear(structure) or (is_unmixed and not is_tied and _can_go_backwards(structure))


def exact_point(structure: Structure, field: Field) -> Point | None:
    """None if every route fails without proving that there is no point. Raises Singular where that is proved."""
    point = Point(structure, field, random_values(structure, field)).require_invertible()
    drawer, kinds = _Drawer(structure, field), kinds_in(structure.constraints)
    backwards = [drawer.from_long_run] * ("long_run" in kinds) + [drawer.from_loadings] * (kinds != {"long_run"})
    if is_one_family(structure):
        return drawer.forwards(point) if are_linear(structure) else backwards[0](point)
    for group in ({"long_run"}, {"multipliers", "loadings"}):  # if either alone is singular, so is the whole
        alone = replace(structure, constraints=tuple(c for c in structure.constraints if kinds_in([c]) <= group))
        if alone.constraints and is_one_family(alone):
            exact_point(alone, field)
    routes: list[Callable[[Point], Point]] = [drawer.forwards] * structure.is_linear
    routes += (
        backwards * _can_go_backwards(structure)
        + [drawer.by_null_spaces, drawer.by_columns, drawer.by_rows] * structure.is_linear
    )
    for route in routes:
        with suppress(Singular):
            found = route(point)
            if not any(value != 0 for value in constraint_values(found, structure.constraints)):
                return found
    return None


def special_lags_suffice(structure: Structure) -> bool:
    """Whether a point that meets the restrictions is found once the reduced form may be a special one."""
    field = Field()
    drawer = _Drawer(structure, field, generic=False)
    for route in (drawer.from_long_run, drawer.from_loadings) if _can_go_backwards(structure) else ():
        with suppress(Singular):
            return bool(route(Point(structure, field, random_values(structure, field)).require_invertible()))
    return False


def _can_go_backwards(structure: Structure) -> bool:
    """Whether Ξ and α are free enough to be chosen after θ."""
    is_free = structure.lags is None and not structure.reduced.on_coefficients
    return is_free and kinds_in(structure.constraints) <= set(LONG_RUN_PATTERNS)


class _Drawer:
    def __init__(self, structure: Structure, field: Field, generic: bool = True) -> None:
        self.structure, self.field, self.generic, self.trends = structure, field, generic, Trends(structure, field)
        self.beta, self.beta_perp, self.identity = self.trends.beta, self.trends.beta_perp, field.identity(structure.n)

    def forwards(self, point: Point) -> Point:
        """The reduced form first, then θ. Where P is not linear in θ, only B's own parameters serve it."""
        structure, point = self.structure, replace(point, reduced=self.trends.random_reduced())
        if are_linear(structure):
            return self._solve_for(point, structure.constraints, structure.parameters)
        point = self._solve_for(point, self._on("A"), structure.parameters)
        return self._solve_for(point, structure.constraints, self._not_in(0))

    def by_null_spaces(self, point: Point) -> Point:
        """Σ⁻¹ first, then P a column at a time, each orthogonal in Σ⁻¹ to those before and to its own zeros.

        A row of P⁻¹ is then a multiple of a column of Σ⁻¹P. That takes no square root, as Σ may be any P·D·P′.
        """
        structure, field, n = self.structure, self.field, self.structure.n
        point, root = replace(point, reduced=(reduced := self.trends.random_reduced())), field.random_matrix(n, n)
        metric, rows = root + root.transpose(), [list[list[Scalar]]() for _ in range(n)]
        owners = {
            i: shocks[0] for i, row in enumerate(structure.B) if len(shocks := [j for j in range(n) if row[j]]) == 1
        }
        moves, A, weights = bool(parameters_in(structure, 0)), point.A.tolist(), metric.tolist()
        for i, j in product(range(n), repeat=2):
            if not (moves or structure.B[i][j]):
                rows[j].append(A[i])
            if moves and i in owners and not structure.A[i][j]:
                rows[owners[i]].append(weights[j])
        for constraint in structure.constraints:
            line, shock = field.zeros(1, n), 0
            for own, weight in terms_of(constraint, field):
                whole = reduced.factor(own) if own.side == "P" else reduced.factor(own).transpose() * metric
                line += field.matrix([whole.tolist()[own.row if own.side == "P" else own.column]]) * weight
                shock = own.column if own.side == "P" else own.row if own.side == "K" else owners.get(own.row, 0)
            rows[shock].append(line.entries())  # any other kind of constraint fails the check at the end
        columns: dict[int, Matrix] = {}
        for j in sorted(range(n), key=lambda j: -field.matrix(rows[j], n).rank()):
            basis = kernel_basis(
                field.matrix(rows[j] + [(metric * own).entries() for own in columns.values()], n), field
            )
            columns[j] = basis * field.random_matrix(basis.ncols(), 1)
        drawn = full_rank(field.matrix([columns[j].entries() for j in range(n)]).transpose(), field)
        return self._through(replace(point, reduced=replace(reduced, chosen={"right": drawn})), range(n), [])

    def by_columns(self, point: Point) -> Point:
        """The restricted columns p of P first. Then A·p = b is linear in θ; and so is P⁻¹, if B is held."""
        reduced, own = self.trends.random_reduced(), self._on("P")
        sides = {quantity.factor: (reduced.factor(quantity), self.identity) for quantity in quantities_in(own)}
        drawn = self._solve_between(point, own, {}, sides) if own else self.identity
        columns = sorted({quantity.column for quantity in quantities_in(own)})
        rest = [constraint for constraint in self.structure.constraints if constraint not in own]
        return self._through(replace(point, reduced=replace(reduced, chosen={"right": drawn})), columns, rest)

    def by_rows(self, point: Point) -> Point:
        """The restricted rows k of P⁻¹ first. Then k·P = e′ is linear in θ, if A is held."""
        structure, own = self.structure, self._on("K")
        drawn = self._solve_between(point, own, {}, {"inverse": (self.identity, self.identity)})
        point = replace(point, reduced=replace(self.trends.random_reduced(), chosen={"left": drawn}))
        rows = sorted({quantity.row for quantity in quantities_in(own)})
        swapped = [_name("left", i, j) - Expression.number(int(i == j)) for i in rows for j in range(structure.n)]
        rest = [constraint for constraint in structure.constraints if constraint not in own]
        point = self._solve_for(point, self._on("A"), structure.parameters)
        return self._solve_for(point, swapped + rest, self._not_in(0))

    def from_long_run(self, point: Point) -> Point:
        """θ first, then G in ΞP = β⊥·G, which gives Ξ, and then α."""
        G = self._solve_between(point, self._on("P"), {}, {"long_run": (self.beta_perp, self.identity)})
        weights = G * point.inverse
        if self.trends.is_var:
            return self._accepted(point, weights, weights.inv())
        null = kernel_basis(weights, self.field)
        known = {"long_run": self.beta_perp * G}
        inner = self._solve_between(point, self.structure.constraints, known, self._loading_sides(point.A * null))
        return self._accepted(point, weights, null * inner)

    def from_loadings(self, point: Point) -> Point:
        """θ first, then F = Aα, which gives α, and then Ξ."""
        F = self._solve_between(point, self._on("A"), {}, self._loading_sides(self.identity))
        alpha = point.A.inv() * F
        if self.trends.is_var:
            return self._accepted(point, alpha.inv(), alpha)
        null = kernel_basis(alpha.transpose(), self.field).transpose()
        known = {"loadings": F, "multipliers": -F * self.beta.transpose()}
        sides = {"long_run": (self.beta_perp, null * point.impact)}
        inner = self._solve_between(point, self.structure.constraints, known, sides)
        return self._accepted(point, inner * null, alpha)

    def _through(self, point: Point, columns: Iterable[int], rest: list[Expression]) -> Point:
        """θ that gives P these columns of the factor `right`, and meets the rest."""
        structure = self.structure
        swapped = [_name("right", i, j) - structure.B[i][j] for j in columns for i in range(structure.n)]
        names = self._not_in(1) if "inverse" in kinds_in(rest) else structure.parameters
        return self._solve_for(point, swapped + rest, names)

    def _loading_sides(self, left: Matrix) -> Sides:
        identity = self.field.identity(self.beta.ncols())
        return {"loadings": (left, identity), "multipliers": (left, -self.beta.transpose())}

    def _on(self, side: str) -> list[Expression]:
        """The constraints whose quantities all lie on that side."""
        return [c for c in self.structure.constraints if {own.side for own in quantities_in([c])} == {side}]

    def _not_in(self, side: int) -> set[str]:
        return set(self.structure.parameters) - parameters_in(self.structure, side)

    def _solve_for(self, point: Point, constraints: Sequence[Expression], names: Collection[str]) -> Point:
        columns = zip(self.structure.parameters, constraint_columns(point, constraints))
        unknowns = set(names)
        own = {name: column for name, column in columns if name in unknowns}
        step = random_solution(list(own.values()), constraint_values(point, constraints), self.field)
        if step is None:
            raise Singular("long run")
        moved = {name: point.values[name] + change for name, change in zip(own, step)}
        point = replace(point, values={**point.values, **moved})
        full_rank(point.A * point.B, self.field)
        return point

    def _solve_between(
        self, point: Point, constraints: Sequence[Expression], known: Mapping[str, Matrix], sides: Sides
    ) -> Matrix:
        """A random X of full rank that meets the constraints, where each matrix in `sides` is left·X·right."""
        height, width = next((left.ncols(), right.nrows()) for left, right in sides.values())
        entries = random_solution(
            self._slopes(constraints, sides), constraint_values(point, constraints, known), self.field
        )
        if entries is None:
            raise Singular("long run")
        rows = [entries[a * width : (a + 1) * width] for a in range(height)]
        return full_rank(self.field.matrix(rows, width), self.field)

    def _slopes(self, constraints: Sequence[Expression], sides: Sides) -> list[SparseVector]:
        """By the cells of X, row by row."""
        height, width = next((left.ncols(), right.nrows()) for left, right in sides.values())
        columns: list[SparseVector] = [{} for _ in range(height * width)]
        for row, constraint in enumerate(constraints):
            for own, weight in terms_of(constraint, self.field):
                if own.factor in sides:
                    left, right = sides[own.factor]
                    for a in (a for a in range(height) if left[own.row, a] != 0):
                        for b in range(width):
                            accumulate(
                                columns[a * width + b], [(row, weight * left[own.row, a] * right[b, own.column])]
                            )
        return columns

    def _accepted(self, point: Point, weights: Matrix, alpha: Matrix) -> Point:
        """The point, if θ can follow every small change of the reduced form; only then is that generic.

        All such changes are α → (I + E)α with Ξ → Ξ(I − E).
        """
        point = replace(point, reduced=(reduced := self.trends.reduced(weights, alpha)))
        constraints = self.structure.constraints
        sides = {
            "long_run": (-reduced.long_run, point.impact),
            "multipliers": (point.A, reduced.multipliers),
            "loadings": (point.A, reduced.loadings),
        }
        own = constraint_columns(point, constraints)
        both = (own, own + self._slopes(constraints, sides))
        ranks = {self.field.from_columns(columns, len(constraints)).rank() for columns in both}
        if (self.generic and len(ranks) > 1) or any(value != 0 for value in constraint_values(point, constraints)):
            raise Singular("long run")
        return point


def _name(kind: str, row: int, column: int) -> Expression:
    return Expression.name(Quantity(kind, row, column).name)
