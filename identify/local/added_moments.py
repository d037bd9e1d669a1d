"""The moments that instruments and regimes add, and the parameters that come with them.

Regime r has Σ_r = P_r·Λ_r·P_r′, with Λ₁ = I. The instruments' covariances with the residuals are Γ = PΦ, where
Φ is zero for the shocks that an instrument doesn't move with. If cells change, each regime has its own Γ and Φ.
"""

from dataclasses import dataclass, replace
from itertools import product

from ...model import ModelError, Structure
from ...model.syntax.pattern import cell_name
from ..algebra.fields import Matrix, Scalar, SparseVector, accumulate, random_solution
from ..assumptions.response_restrictions import constraint_columns, constraint_values
from .point import Point


@dataclass(frozen=True)
class Extension:
    points: list[Point]
    """One for each regime."""
    variances: list[list[Scalar]]
    relevance: list[Matrix]

    @staticmethod
    def at(point: Point) -> "Extension":
        """Random values for what is added."""
        structure, field, n = point.structure, point.field, point.structure.n
        points = [point, *(_another_regime(point) for _ in range(structure.regime_count - 1))]
        variances = [[1] * n] + [
            [field.random() ** 2 + 1 if j in structure.volatile else 1 for j in range(n)] for _ in points[1:]
        ]
        relevance = [
            field.from_columns([{j: field.random() for j in own.shocks} for own in structure.instruments], n)
            for _ in range(structure.relevance_count)
        ]
        return Extension(points, variances, relevance)


def added_names(structure: Structure) -> list[str]:
    """The parameters after θ, in the order of the Jacobian's columns."""
    later, sets = range(1, structure.regime_count), range(structure.relevance_count)
    names = [f"{name} in regime {r + 1}" for r in later for name in structure.changing]
    names += [cell_name("lambda", r, j) for r in later for j in structure.volatile]
    cells = [cell_name("phi", j, m) for m, own in enumerate(structure.instruments) for j in own.shocks]
    return names + [f"{cell} in regime {r + 1}" if r else cell for r in sets for cell in cells]


def moment_count(structure: Structure) -> int:
    n = structure.n
    return structure.regime_count * n * (n + 1) // 2 + structure.relevance_count * n * len(structure.instruments)


def places_of(structure: Structure, regime: int) -> list[int]:
    """The column of each parameter of θ, as it stands in that regime."""
    first = len(structure.parameters) + (regime - 1) * len(structure.changing)
    own = {name: first + k for k, name in enumerate(structure.changing)} if regime else {}
    return [own.get(name, k) for k, name in enumerate(structure.parameters)]


def moment_columns(point: Point, variances: list[Scalar] | None = None) -> list[SparseVector]:
    """For each parameter, the distinct entries of the symmetric part of (dB − dA·P)·Λ·B′."""
    n = point.structure.n
    place = [[_place(i, k) for k in range(n)] for i in range(n)]
    transposed = point.B.transpose()
    if variances:
        transposed = point.field.from_columns([{j: own} for j, own in enumerate(variances)], n) * transposed
    spread = ((-(point.impact * transposed)).tolist(), transposed.tolist())
    columns = []
    for slopes in point.slopes:
        column: SparseVector = {}
        for side, i, j, slope in slopes:
            values = spread[side][j] if slope == 1 else [slope * value for value in spread[side][j]]
            if column:
                accumulate(column, zip(place[i], values))
            else:
                column = dict(zip(place[i], values))
        columns.append(column)
    return columns


def extended_columns(extension: Extension) -> tuple[list[SparseVector], list[SparseVector]]:
    """For θ and each added parameter: the changes of all moments, and those of the constraints in every regime."""
    structure, field = extension.points[0].structure, extension.points[0].field
    n, count, size = structure.n, len(structure.parameters), structure.n * (structure.n + 1) // 2
    moments, constraints = ([SparseVector() for _ in range(count + len(added_names(structure)))] for _ in range(2))
    own = iter(moments[count + (structure.regime_count - 1) * len(structure.changing) :])
    for r, (point, variances) in enumerate(zip(extension.points, extension.variances)):
        _add(moments, places_of(structure, r), moment_columns(point, variances), r * size)
        if structure.constraints and (structure.changing or not r):
            columns = constraint_columns(point, structure.constraints)
            _add(constraints, places_of(structure, r), columns, r * len(structure.constraints))
        for j in structure.volatile if r else ():
            b = point.B.transpose().tolist()[j]
            pairs = ((i, k) for i in range(n) for k in range(i + 1))
            next(own).update(
                {r * size + _place(i, k): b[i] * b[k] / field.number(2 if i == k else 1) for i, k in pairs}
            )
    for r, (point, relevance) in enumerate(zip(extension.points, extension.relevance)):
        first = structure.regime_count * size + r * n * len(structure.instruments)
        _add(moments, places_of(structure, r), _covariance_columns(point, relevance), first)
        for m, instrument in enumerate(structure.instruments):
            for j in instrument.shocks:
                next(own).update({first + m * n + i: point.B[i, j] for i in range(n)})
    return moments, constraints


def _covariance_columns(point: Point, relevance: Matrix) -> list[SparseVector]:
    """A·dΓ = (dB − dA·P)·Φ."""
    n, spread = point.structure.n, ((-(point.impact * relevance)).tolist(), relevance.tolist())
    columns: list[SparseVector] = [{} for _ in point.slopes]
    for column, slopes in zip(columns, point.slopes):
        for (side, i, j, slope), m in product(slopes, range(relevance.ncols())):
            accumulate(column, [(m * n + i, slope * spread[side][j][m])])
    return columns


def _add(columns: list[SparseVector], places: list[int], parts: list[SparseVector], first_row: int) -> None:
    for k, part in zip(places, parts):
        columns[k].update({first_row + row: value for row, value in part.items()})


def _place(i: int, k: int) -> int:
    return max(i, k) * (max(i, k) + 1) // 2 + min(i, k)


def _another_regime(point: Point) -> Point:
    """The changing parameters move as far as the constraints let them."""
    structure, field = point.structure, point.field
    if not structure.changing:
        return point
    slopes = dict(zip(structure.parameters, constraint_columns(point, structure.constraints)))
    steps = random_solution([slopes[name] for name in structure.changing], [0] * len(structure.constraints), field)
    moved = {name: point.values[name] + step for name, step in zip(structure.changing, steps or ())}
    other = replace(point, values={**point.values, **moved}).require_invertible()
    if structure.constraints and any(value != 0 for value in constraint_values(other, structure.constraints)):
        raise ModelError(
            "regimes: a restriction that isn't linear in the `changing` cells would have to hold in every regime, and "
            "svarid can't judge that. Restrict the cells of the model's own matrices, or let other cells change."
        )
    return other
