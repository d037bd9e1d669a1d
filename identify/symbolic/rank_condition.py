"""V(θ) of Bacchiocchi and Lucchetti (2016): what each small transformation that keeps Σ does to the restrictions.

The model is A·u = B·e, with the free parameters θ. A K-model has A = K and B = I, and a C-model has A = I and B = C.
The restrictions are R·vec = d, where vec stacks the columns of K, of C, or of [A B]. The structures near a given one
that have the same Σ are reached by these changes, for a skew-symmetric W and any G, both n × n:

    K-model    dK = W·K
    C-model    dC = C·W
    AB-model   dA = G·A,   dB = G·B + B·W

(Section 4 of the paper writes Q for G, and H for W.) A "move" is the change that one free entry of W or G makes. An
entry of W rotates two shocks, and an entry of G adds one equation to another. V(θ) has a row for each restriction and a
column for each move, and that column is the move's change in R·vec. The model is locally identified where every
combination of moves breaks some restriction, that is, where V(θ) has full column rank.

The cells of A and B are linear in θ, and so is V(θ). Its column k is V_k·θ + v_k, for a constant matrix V_k
(restrictions × parameters) and a constant vector v_k. For example, take C = [a 0; b c]. The one move,
W[2,1] = 1 = −W[1,2], changes the restricted cell C[1,2] by −a. So V(θ) = [−a], with V₁ = [−1 0 0] and v₁ = 0.

V(θ) is Giannini's H = R(K′ ⊗ I)D̃ or R(I ⊗ C)D̃ (equations 6 and 13), and U(θ)′ in an AB-model (equation 25). The
columns of D̃ span the vec of the skew-symmetric matrices. In the code a cell is (side, row, column), with side 0 for A
or K, and 1 for B or C. A `Field` supplies exact numbers, usually the whole numbers modulo a large prime.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...model import Structure
from ...model.syntax.pattern import Grid, cell_name
from ..algebra.fields import Field, Matrix, Scalar, SparseVector, accumulate
from ..local.implicit import Restriction
from ..local.point import A_SIDE, B_SIDE, Cell

CONSTANT = ""  # stands where a parameter's name would, for the part that multiplies no parameter

Affine = Mapping[str, Any]
"""A linear function of the parameters: its coefficients by name, with its constant under CONSTANT."""


class Move(NamedTuple):
    """A column of V(θ): to rotate shocks i > j into each other; or, if it `mixes`, to add equation j to equation i."""

    mixes: bool
    i: int
    j: int

    @property
    def name(self) -> str:
        """The label of this column of V(θ) in a derivation, counting from 1: `turn[2,1]` for W, or `mix[1,2]` for G."""
        return cell_name("mix" if self.mixes else "turn", self.i, self.j)


@dataclass(frozen=True)
class RankCondition:
    """V(θ) = [V₁θ + v₁ | V₂θ + v₂ | …], held as its sparse coefficient matrices."""

    height: int
    """The number of restrictions."""
    columns: tuple[dict[str, dict[int, Any]], ...]
    """`columns[k][name]` is the column of V_k that multiplies that parameter, by row; under CONSTANT it is v_k."""
    parameters: tuple[str, ...]
    """The names of θ. Any other name in `columns` is a known constant that has no value."""

    def over(self, field: Field) -> "RankCondition":
        """The same V(θ) with its coefficients in `field`, such as the numbers modulo a prime, where ranks are quick.

        A name that is fixed but has no value gets a random one, and its terms join the constant part v_k.
        """
        free = set(self.parameters)
        # The defaultdict draws a constant's value on first use, so it is the same in every column.
        constant_values: dict[str, Scalar] = defaultdict(field.random, {CONSTANT: field.number(1)})
        columns = []
        for column in self.columns:
            converted: dict[str, SparseVector] = {}
            for name, coefficients in column.items():
                if name in free:
                    converted[name] = {row: field.number(coefficient) for row, coefficient in coefficients.items()}
                else:
                    value = constant_values[name]
                    terms = ((row, field.number(coefficient) * value) for row, coefficient in coefficients.items())
                    accumulate(converted.setdefault(CONSTANT, {}), terms)
            columns.append(converted)
        return RankCondition(self.height, tuple(columns), self.parameters)

    def column_at(self, k: int, values: Mapping[str, Scalar]) -> SparseVector:
        """Column k of V(θ), which is V_k·θ + v_k, at these values of θ.

        `self.columns[k][name]` holds, by row, that parameter's coefficients, and v_k under CONSTANT. Columns are
        evaluated singly since the test of the Rado condition gives each a θ of its own.
        """
        vector: SparseVector = {}
        for name, coefficients in self.columns[k].items():
            value = 1 if name == CONSTANT else values[name]
            if value != 0:
                accumulate(vector, ((row, coefficient * value) for row, coefficient in coefficients.items()))
        return vector

    def at(self, values: Mapping[str, Scalar], field: Field) -> Matrix:
        """V(θ) at these values of θ, as a dense matrix: restrictions × moves.

        Full column rank at any one θ proves that the model is locally identified almost everywhere.
        """
        return field.from_columns([self.column_at(k, values) for k in range(len(self.columns))], self.height)

    def at_random(self, field: Field) -> Matrix:
        """V(θ) at a random θ, where it has its generic rank. The defaultdict draws each parameter on first use."""
        return self.at(defaultdict(field.random), field)

    def joint_rank(self, subset: Sequence[int], field: Field) -> int:
        """The rank of [V_i, v_i | V_j, v_j | …] for the columns i, j, … in `subset`.

        The Rado condition, which identification needs, asks that this be at least the size of the subset.
        """
        vectors = [vector for k in subset for vector in self.columns[k].values()]
        return int(field.from_columns(vectors, self.height).rank())


def rotations_of(n: int) -> tuple[Move, ...]:
    """The n(n − 1)/2 rotations of two shocks, in the order of the columns of D̃: (2, 1), (3, 1) and so on."""
    return tuple(Move(mixes=False, i=i, j=j) for j in range(n) for i in range(j + 1, n))


def moves_of(kind: str, n: int) -> tuple[Move, ...]:
    """The columns of V(θ) in a K-, C- or AB-model: for an AB-model the n² cells of vec G, and then the rotations."""
    if kind != "AB":
        return rotations_of(n)
    mixings = [Move(mixes=True, i=i, j=j) for j in range(n) for i in range(n)]
    return (*mixings, *rotations_of(n))


def model_condition(structure: Structure, restrictions: Sequence[Restriction]) -> RankCondition:
    """V(θ) of a linear model, in exact fractions, for its `restrictions`, which are the rows of R·vec = d."""
    # Each cell as its coefficients by parameter. A term is a tuple of one name, or is empty for the constant.
    cells = {
        (side, i, j): {term[0] if term else CONSTANT: coefficient for term, coefficient in cell.numerator.items()}
        for side, i, j, cell in structure.cells()
    }
    return build_condition(structure, cells, [restriction.weights for restriction in restrictions])


def build_condition(
    structure: Structure, cells: Mapping[Cell, Affine], rows: Sequence[Mapping[Cell, Any]]
) -> RankCondition:
    """V(θ) for cells that are these linear functions of θ, and for these rows of R, given as weights by cell.

    A move changes some cells, each by ± the value of a source cell. So with R[r, c] for the weight of cell c in
    restriction r,

        V(θ)[r, move] = Σ_c R[r, c]·(±source of c),   summed over the cells c that the move changes.

    A source cell is {parameter: coefficient}, so the sum is collected by parameter, which gives V_k and v_k.
    """
    # R by columns: for each cell, the restrictions that it is in, with its weight there.
    restrictions_on = defaultdict(list)
    for row, weights in enumerate(rows):
        for cell, weight in weights.items():
            restrictions_on[cell].append((row, weight))
    columns = []
    for move in moves_of(structure.kind, structure.n):
        column: dict[str, dict[int, Any]] = {}
        for changed_cell, sign, source_cell in _effects(move, structure.kind, structure.n):
            for row, weight in restrictions_on.get(changed_cell, ()):
                for name, coefficient in cells[source_cell].items():
                    accumulate(column.setdefault(name, {}), [(row, sign * weight * coefficient)])
        columns.append(column)
    return RankCondition(len(rows), tuple(columns), structure.parameters)


def condition_of_matrices(matrices: Sequence[Grid]) -> RankCondition:
    """V(θ) = [V₁θ | V₂θ | …] for numeric matrices V_k that come from no model, as in the paper's Remark 1.

    It lets the casebook of published examples test the paper's conditions on such matrices.
    """
    height = len(matrices[0])
    names = tuple(f"theta{j + 1}" for j in range(len(matrices[0][0])))
    columns = tuple(
        {name: {i: V_k[i][j].constant for i in range(height) if V_k[i][j]} for j, name in enumerate(names)}
        for V_k in matrices
    )
    return RankCondition(height, columns, names)


def _effects(move: Move, kind: str, n: int) -> Iterator[tuple[Cell, int, Cell]]:
    """What a unit move does to the cells: triples of a cell that changes, a sign, and the cell that it changes by.

    A triple (cell, sign, source) says d(cell) = sign·source. Mixing, with G[i, j] = 1, adds row j of A and of B to row
    i. A rotation has W[i, j] = 1 and W[j, i] = −1. In dK = W·K it adds row j to row i, and subtracts row i from row j.
    In dB = B·W it adds column i to column j, and subtracts column j from column i.
    """
    i, j = move.i, move.j
    for k in range(n):
        if move.mixes:
            yield (A_SIDE, i, k), 1, (A_SIDE, j, k)
            yield (B_SIDE, i, k), 1, (B_SIDE, j, k)
        elif kind == "K":
            yield (A_SIDE, i, k), 1, (A_SIDE, j, k)
            yield (A_SIDE, j, k), -1, (A_SIDE, i, k)
        else:
            yield (B_SIDE, k, j), 1, (B_SIDE, k, i)
            yield (B_SIDE, k, i), -1, (B_SIDE, k, j)
