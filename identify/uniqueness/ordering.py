"""Shocks that can trade places. Volatility tells shocks apart, but gives them no names."""

from dataclasses import replace
from itertools import product

from ..algebra.fields import Matrix, SparseVector, accumulate, is_zero, random_solution
from ..assumptions.response_restrictions import constraint_values
from ..local.added_moments import Extension, places_of
from ..local.point import Point


def exchangeable(point: Point, candidates: list[int]) -> tuple[tuple[int, ...], ...]:
    """Groups of these shocks in which any order of the columns of P meets all the restrictions."""
    structure = point.structure
    if not (structure.regimes and structure.is_linear):
        return ()
    points, groups = (
        Extension.at(point).points[: structure.regime_count if structure.changing else 1],
        list[list[int]](),
    )
    lines = (point.impact.transpose().tolist(), point.inverse.tolist())

    def marks(j: int) -> tuple[object, ...]:
        """What two shocks must share, before it is worth a solve."""
        zeros = [is_zero(entry) for line in lines for entry in line[j]]
        return j in structure.volatile, [j in own.shocks for own in structure.instruments], zeros

    for j in candidates:
        group = next((own for own in groups if marks(own[0]) == marks(j) and _can_swap(points, own[0], j)), None)
        if group is None:
            groups.append(group := [])
        group.append(j)
    return tuple(tuple(group) for group in groups if len(group) > 1)


def _can_swap(points: list[Point], first: int, second: int) -> bool:
    """A(θ)·PΠ = B(θ) is linear in θ."""
    structure, field, n = points[0].structure, points[0].field, points[0].structure.n
    order = [{first: second, second: first}.get(j, j) for j in range(n)]
    swap: Matrix = field.from_columns([{k: 1} for k in order], n)
    columns: list[SparseVector] = [
        {} for _ in range(len(structure.parameters) + len(points[1:]) * len(structure.changing))
    ]
    gaps = []
    for r, point in enumerate(points):
        impact = point.impact * swap
        gaps += (point.A * impact - point.B).entries()
        for k, slopes in zip(places_of(structure, r), point.slopes):
            for (side, i, j, slope), column in product(slopes, range(n)):
                if not side or column == j:
                    accumulate(columns[k], [((r * n + i) * n + column, -slope if side else slope * impact[j, column])])
    if (steps := random_solution(columns, gaps, field)) is None:
        return False
    for r, point in enumerate(points):
        moved = {name: point.values[name] + steps[k] for name, k in zip(structure.parameters, places_of(structure, r))}
        other = replace(point, values={**point.values, **moved})
        if is_zero(other.A.det()) or any(value != 0 for value in constraint_values(other, structure.constraints)):
            return False
    return True
