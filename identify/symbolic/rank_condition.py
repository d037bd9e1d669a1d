"""V(θ) of Bacchiocchi and Lucchetti (2016): what each equivalent transformation does to the restrictions.

A row is a restriction. A column is an infinitesimal move that keeps Σ: a rotation of two shocks, or in
an AB-model also the addition of one equation to another. The model is identified where no combination
of moves keeps every restriction. V(θ) is Giannini's H in a K- or C-model, and U(θ)′ in an AB-model.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...model import Structure
from ...model.syntax.pattern import Grid
from ..algebra.fields import Field, Matrix, Scalar, SparseVector, accumulate
from ..local.implicit import Cell, Restriction

CONSTANT = ""
Affine = Mapping[str, Any]  # coefficients by parameter, with CONSTANT for the rest


class Move(NamedTuple):
    """Rotate shocks i > j into each other; or, if `mixes`, add equation j to equation i."""

    mixes: bool
    i: int
    j: int


@dataclass(frozen=True)
class RankCondition:
    """columns[k][name] is the column of V_k that multiplies that parameter, by row."""

    height: int
    columns: tuple[dict[str, dict[int, Any]], ...]
    parameters: tuple[str, ...]

    def over(self, field: Field) -> "RankCondition":
        """With entries in `field`, and random values for the known constants."""
        free, values = set(self.parameters), defaultdict[str, Scalar](field.random, {CONSTANT: field.number(1)})
        columns = []
        for column in self.columns:
            lifted: dict[str, SparseVector] = {}
            for name, entries in column.items():
                scale = 1 if name in free else values[name]
                target = lifted.setdefault(name if name in free else CONSTANT, {})
                accumulate(target, ((row, field.number(entry) * scale) for row, entry in entries.items()))
            columns.append(lifted)
        return RankCondition(self.height, tuple(columns), self.parameters)

    def column_at(self, k: int, values: Mapping[str, Scalar]) -> SparseVector:
        vector: SparseVector = {}
        for name, entries in self.columns[k].items():
            value = 1 if name == CONSTANT else values[name]
            if value != 0:
                accumulate(vector, ((row, entry * value) for row, entry in entries.items()))
        return vector

    def at(self, values: Mapping[str, Scalar], field: Field) -> Matrix:
        return field.from_columns([self.column_at(k, values) for k in range(len(self.columns))], self.height)

    def at_random(self, field: Field) -> Matrix:
        return self.at(defaultdict(field.random), field)

    def span(self, subset: Sequence[int], field: Field) -> int:
        """The rank of [V_i | V_j | …]."""
        return int(field.from_columns([v for k in subset for v in self.columns[k].values()], self.height).rank())


def moves_of(kind: str, n: int) -> tuple[Move, ...]:
    """In the order of vec Q and then of the columns of D̃."""
    mixes = [Move(True, i, j) for j in range(n) for i in range(n)] if kind == "AB" else []
    return (*mixes, *(Move(False, i, j) for j in range(n) for i in range(j + 1, n)))


def model_condition(structure: Structure, restrictions: Sequence[Restriction]) -> RankCondition:
    cells = {
        (side, i, j): {term[0] if term else CONSTANT: value for term, value in cell.numerator.items()}
        for side, i, j, cell in structure.cells()
    }
    return build_condition(
        structure, cells, [restriction.weights for restriction in restrictions], structure.parameters
    )


def build_condition(
    structure: Structure, cells: Mapping[Cell, Affine], rows: Sequence[Mapping[Cell, Any]], parameters: tuple[str, ...]
) -> RankCondition:
    involved = defaultdict(list)
    for row, weights in enumerate(rows):
        for cell, weight in weights.items():
            involved[cell].append((row, weight))
    columns = []
    for move in moves_of(structure.kind, structure.n):
        column: dict[str, dict[int, Any]] = {}
        for target, sign, source in _effects(move, structure.kind, structure.n):
            for row, weight in involved.get(target, ()):
                for name, value in cells[source].items():
                    accumulate(column.setdefault(name, {}), [(row, sign * weight * value)])
        columns.append(column)
    return RankCondition(len(rows), tuple(columns), parameters)


def _effects(move: Move, kind: str, n: int) -> Iterator[tuple[Cell, int, Cell]]:
    """(cell that changes, sign, cell that it changes by), for dK = W·K, dC = C·W, or Q·A and Q·B + B·W."""
    i, j = move.i, move.j
    for k in range(n):
        if move.mixes:
            yield from (((side, i, k), 1, (side, j, k)) for side in (0, 1))
        elif kind == "K":
            yield from (((0, i, k), 1, (0, j, k)), ((0, j, k), -1, (0, i, k)))
        else:
            yield from (((1, k, j), 1, (1, k, i)), ((1, k, i), -1, (1, k, j)))


def condition_of_matrices(matrices: Sequence[Grid]) -> RankCondition:
    """V(θ) = [V₁θ | V₂θ | …] of numeric matrices that come from no model."""
    names = tuple(f"theta{k + 1}" for k in range(len(matrices[0][0])))
    columns = tuple(
        {name: {i: cell.constant for i, cell in enumerate(column) if cell} for name, column in zip(names, zip(*V))}
        for V in matrices
    )
    return RankCondition(len(matrices[0]), columns, names)
