"""The restrictions on responses, the long run and P⁻¹, at a point: their values and their derivatives."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...model import Expression, Structure
from ...model.quantities import Quantity, by_factor, quantities_in, quantity_of
from ...model.reduced_restrictions import ReducedRestrictions
from ..algebra.fields import Echelon, Field, Matrix, Scalar, SparseVector, accumulate
from ..local.implicit import Cell
from ..local.point import Point
from ..local.reduced_point import Trends


def terms_of(constraint: Expression, field: Field) -> list[tuple[Quantity, Scalar]]:
    return [(own, field.number(constraint.numerator[(own.name,)])) for own in quantities_in([constraint])]


def parameters_in(structure: Structure, side: int) -> set[str]:
    """The free ones in A (side 0) or in B."""
    grid = (structure.A, structure.B)[side]
    return {name for row in grid for cell in row for name in cell.names} & set(structure.parameters)


def are_linear(structure: Structure) -> bool:
    """Whether the restrictions are linear in θ, for a given reduced form."""
    sides = {quantity.side for quantity in structure.quantities}
    inverted = [side for side, key in enumerate("PK") if key in sides and parameters_in(structure, side)]
    return structure.is_linear and not inverted


def whole_matrices(point: Point, quantities: Sequence[Quantity]) -> dict[str, Matrix]:
    """The matrices that they are cells of, by the keys of their factors."""
    found = {}
    for key, own in by_factor(quantities).items():
        assert point.reduced is not None
        factor = point.reduced.factor(own)
        found[key] = (
            point.inverse if own.side == "K" else factor * point.impact if own.side == "P" else point.A * factor
        )
    return found


def constraint_values(
    point: Point, constraints: Sequence[Expression], known: Mapping[str, Matrix] | None = None
) -> list[Scalar]:
    """If matrices are `known`, they stand in for the point's own, with zeros for the others."""
    quantities = quantities_in(constraints)
    known = whole_matrices(point, quantities) if known is None else known
    values = {own.name: known[own.factor][own.row, own.column] if own.factor in known else 0 for own in quantities}
    return [constraint.evaluate({**point.values, **values}, point.field.number) for constraint in constraints]


def cell_gradients(point: Point, constraints: Sequence[Expression]) -> list[dict[Cell, Scalar]]:
    """The derivatives with respect to the cells of A and B, from dP = A⁻¹(dB − dA·P) and dK = B⁻¹(dA − dB·K)."""
    structure, n = point.structure, point.structure.n
    moves, pieces = [bool(parameters_in(structure, side)) for side in (0, 1)], dict[str, tuple[Scalar, Scalar]]()
    for key, own in by_factor(quantities_in(constraints)).items():
        assert point.reduced is not None
        factor = point.reduced.factor(own)
        if own.side == "A":
            pieces[key] = (factor.tolist(), [])
        else:
            left, whole = (point.B.inv(), point.inverse) if own.side == "K" else (factor * point.A.inv(), point.impact)
            pieces[key] = (left.tolist(), whole.tolist())
    gradients = []
    for constraint in constraints:
        gradient: dict[Cell, Scalar] = defaultdict(int)
        for own, weight in terms_of(constraint, point.field):
            (left, whole), direct = pieces[own.factor], int(own.side == "P")
            for a in range(n):
                if own.side == "A":
                    gradient[0, own.row, a] += weight * left[a][own.column]
                    continue
                gradient[direct, a, own.column] += weight * left[own.row][a]
                for b in range(n) if moves[1 - direct] else ():
                    gradient[1 - direct, a, b] -= weight * left[own.row][a] * whole[b][own.column]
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


def function_gradients(point: Point, functions: Sequence[Expression]) -> list[SparseVector]:
    """By θ, of any ratios of polynomials in the parameters and the quantities."""
    names = [own.name for own in quantities_in(functions)]
    quantities = list(map(Expression.name, names))
    values = {**point.values, **dict(zip(names, constraint_values(point, quantities)))}
    inner: dict[str, SparseVector] = {name: {k: 1} for k, name in enumerate(point.structure.parameters)}
    for k, column in enumerate(constraint_columns(point, quantities) if quantities else ()):
        for row, slope in column.items():
            inner.setdefault(names[row], {})[k] = slope
    gradients: list[SparseVector] = [{} for _ in functions]
    for gradient, function in zip(gradients, functions):
        for name in function.names & inner.keys():
            outer = function.derivative(name).evaluate(values, point.field.number)
            accumulate(gradient, ((k, outer * slope) for k, slope in inner[name].items()))
    return gradients


def binding_constraints(point: Point) -> list[Expression]:
    """Those that don't hold by themselves, as a zero for a variable that β makes stationary does."""
    constraints = point.structure.constraints
    rows = {row for column in constraint_columns(point, constraints) for row, value in column.items() if value != 0}
    return [constraints[row] for row in sorted(rows)]


def implied_by_zeros(point: Point) -> list[Expression]:
    """Constraints that add nothing to the other restrictions, but would if the reduced form were free."""
    structure, field = point.structure, point.field

    def independent(at: Point) -> list[int]:
        slopes = field.from_columns(constraint_columns(at, structure.constraints), len(structure.constraints))
        return Echelon(slopes.transpose(), field).pivots

    free = Trends(replace(structure, reduced=ReducedRestrictions(beta=structure.reduced.beta)), field).random_reduced()
    kept = independent(point)
    return [structure.constraints[k] for k in independent(replace(point, reduced=free)) if k not in kept]


def transitory_shocks(structure: Structure) -> list[int]:
    """The shocks whose stated long-run zeros leave no permanent effect at all."""
    field = Field()
    trends = Trends(structure, field).beta_perp
    entries = trends.tolist()
    zeros = [cell for c in structure.constraints if len(c.numerator) == 1 for cell in map(quantity_of, c.names)]
    rows = [[own for i, own in enumerate(entries) if Quantity("long_run", i, j) in zeros] for j in range(structure.n)]
    return [j for j, own in enumerate(rows) if field.matrix(own, trends.ncols()).rank() == trends.ncols()]
