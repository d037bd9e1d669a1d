"""Local identification: the exact rank of the Jacobian at a random point, and what its kernel says.

A model is locally identified at a regular point exactly when the derivative of its moments, ∂vech Σ/∂θ′ in the plain
case, has full column rank there. This is Rothenberg's (1971) condition, as Fackler (1988) applies it to SVARs. The
entries are rational functions of θ, so the rank is the same at almost all points (Bacchiocchi and Lucchetti 2016,
Theorem 1), and one random point decides. The rank is taken in exact arithmetic, with no tolerance.

The model is A·u = B·e, with the free parameters θ and the impact matrix P = A⁻¹B. A point is a value of θ in the exact
numbers of a `Field`, by default integers modulo a prime. `added_moments.py` builds the Jacobian there. External
instruments and volatility regimes add moments and parameters to it. The constraints, which are the restrictions on
responses, the long run and P⁻¹, add rows.

A vector in the kernel is a flat direction: the parameters can move along it, and no moment changes. It changes the
impact matrix by dP = P·W, and the non-zero cells of the n × n matrix W show which shocks it mixes.

A `Copy` holds A and B in one regime; most models have a single one. The targets are the shocks that the user wants
identified.
"""

from collections import defaultdict
from collections.abc import Sequence

from ...model import Structure
from ..algebra.fields import PRIME, Echelon, Field, Matrix, SparseVector
from ..assumptions.interface import Copy
from .added_moments import CompletePoint, SparseJacobian, added_parameters, moment_count
from .derivatives import changes_along, rotation_along, theta_part, triangle_size
from .point import Cell, Point, random_values
from .verdict import LocalVerdict

_MOST_FOR_DENSE_RANK = 100  # parameters; with no more, a dense rank is quicker than settling them one by one


def jacobian(point: Point) -> Matrix:
    """The matrix whose kernel is the flat directions at a point, with random values for any added parameters.

    Its rows are the moments and then the constraints. Its columns are θ and then the added parameters.
    """
    return CompletePoint.at(point).jacobian().dense(point.field)


def judge_at(point: Point, generic: bool = False) -> LocalVerdict:
    """The local verdict at one point with invertible A and B: the rank, and what is not identified.

    The free parameters are all the parameters less the independent constraints. The rank is their number less the
    dimension of the Jacobian's kernel. If the kernel is {0}, the model is identified. Otherwise one random kernel
    vector shows which parameters, cells and shocks can move.

    If the point is `generic`, that is random, a failure is given with the chance that the point was unlucky.
    """
    structure = point.structure
    field = point.field
    complete = CompletePoint.at(point)
    sparse = complete.jacobian()
    moments = moment_count(structure)
    added_moments = moments - triangle_size(structure.n)
    free_parameters = complete.width - sparse.independent_constraints

    # Parameters that no flat direction can move are struck out first. `unsettled` lists the others.
    unsettled, matrix = unsettled_part(sparse, field)
    # The order condition, which is cheap, and then full column rank.
    if free_parameters <= moments and field.rank(matrix) == len(unsettled):
        return LocalVerdict(
            n=structure.n,
            free_parameters=free_parameters,
            rank=free_parameters,
            independent_constraints=sparse.independent_constraints,
            added_moments=added_moments,
        )

    def in_all_parameters(kernel_vector: SparseVector) -> SparseVector:
        """A kernel vector of the reduced `matrix`, with its steps numbered as in the whole Jacobian."""
        return {unsettled[k]: step for k, step in kernel_vector.items()}

    # The row echelon form gives the kernel, with one dimension for each of its `dependent` columns.
    # One random flat direction moves everything that any flat direction moves.
    echelon = Echelon(matrix, field)
    direction = in_all_parameters(echelon.random_kernel_vector())
    rotating_pairs = _rotating_pairs(complete.distinct_copies, direction)

    # In how many independent ways the targets can move, if they are only some of the shocks.
    target_deficiency = None
    if has_partial_targets(structure):
        target_deficiency = 0
        if any(shock in structure.targets for pair in rotating_pairs for shock in pair):
            # The circuits are a basis of the kernel.
            kernel = [in_all_parameters(circuit) for circuit in echelon.circuits()]
            target_deficiency = field.rank(target_rotations(complete.distinct_copies, kernel))

    return LocalVerdict(
        n=structure.n,
        free_parameters=free_parameters,
        rank=free_parameters - len(echelon.dependent),
        error_bound=error_bound(structure) if generic else 0.0,
        unidentified_parameters=_moved_parameters(point, direction),
        rotating_pairs=rotating_pairs,
        independent_constraints=sparse.independent_constraints,
        unidentified_cells=_moved_cells(point, direction),
        target_deficiency=target_deficiency,
        added_moments=added_moments,
    )


def has_partial_targets(structure: Structure) -> bool:
    """Whether the user asks for only some of the shocks to be identified.

    The model may then be partly identified: flat directions do no harm if they move only the other shocks.
    """
    return 0 < len(structure.targets) < structure.n


def target_rotations(copies: Sequence[Copy], directions: Sequence[SparseVector]) -> Matrix:
    """How flat directions move the target shocks: a matrix with a column for each direction.

    A direction changes column j of P by P·W[:, j]. Its column here stacks W[:, j] for every target j, and for every
    regime in `copies`, n entries for each. The rank is the number of independent ways in which the
    targets can move, and the kernel holds the combinations of the directions that leave them still.
    """
    point = copies[0].point
    n = point.structure.n
    targets = point.structure.targets
    columns = []
    for direction in directions:
        entries = (W[i, j] for W in _rotations(copies, direction) for j in targets for i in range(n))
        columns.append(dict(enumerate(entries)))
    return point.field.from_columns(columns, max(map(len, columns), default=0))


def cell_dimension(structure: Structure) -> int:
    """In how many directions the cells can move: the generic rank of ∂vec[A B]/∂θ′.

    It is below the number of parameters where some of them matter only in combination, as a and b in a cell a*b. The
    order condition uses it to count the restrictions that such a model really has.
    """
    field = Field()
    n = structure.n
    derivatives = Point(structure, field, random_values(structure, field)).cell_derivatives
    if all(len(moved_cells) == 1 for moved_cells in derivatives):
        distinct_cells = {(side, i, j) for ((side, i, j, _),) in derivatives}
        if len(distinct_cells) == len(derivatives):  # each parameter has a cell to itself
            return len(derivatives)
    columns = [
        {(side * n + i) * n + j: derivative for side, i, j, derivative in moved_cells} for moved_cells in derivatives
    ]
    return field.rank(field.from_columns(columns, 2 * n * n))


def error_bound(structure: Structure) -> float:
    """The largest chance that the Jacobian has less than its generic rank at a random point modulo PRIME.

    A verdict of "not identified" reports this as its chance of being wrong. By the Schwartz–Zippel lemma, a non-zero
    polynomial of degree d vanishes at a random point with chance at most d/PRIME. Here the polynomial is a minor of the
    Jacobian, with all denominators cleared, and d is at most the product of

    - `largest_minor`, the number of entries that are multiplied in one term of the minor;
    - (n + 2)·`cell_degree`, the degree of an entry in θ, as it holds adj(A)·B·B′ and one derivative of a cell;
    - `coordinate_degree`, the degree of θ in the numbers that were drawn at random. It is 1 without constraints.
      Solving k constraints makes θ a ratio of two determinants of order k, in entries of degree at most (n + 1)(1 + h),
      where h is the longest horizon of a restricted response.
    """
    n = structure.n
    # The cells that are not plain numbers.
    cells = [cell for *_, cell in structure.cells() if cell.names]
    denominator_degree = sum(cell.degree for cell in cells if not cell.is_polynomial)
    cell_degree = max((cell.degree for cell in cells), default=1) + 2 * denominator_degree
    if structure.has_added_moments:  # an added parameter is one more factor in an entry
        cell_degree += 1

    constraint_count = len(structure.constraints)
    width = len(structure.parameters) + len(added_parameters(structure))
    height = moment_count(structure) + constraint_count
    largest_minor = max(n, min(width, height))

    horizon = max((quantity.horizon for quantity in structure.quantities), default=0)
    coordinate_degree = 1 + 2 * constraint_count * (n + 1) * (1 + horizon)
    return largest_minor * (n + 2) * cell_degree * coordinate_degree / PRIME


def unsettled_part(sparse: SparseJacobian, field: Field) -> tuple[list[int], Matrix]:
    """The parameters that a flat direction may move, and the part of the Jacobian that holds them.

    The other parameters are settled: the pattern of zeros alone shows that every kernel vector is zero in them. So this
    part has the kernel of the whole, and its rank is far cheaper to take. In a large recursive model it is empty.
    """
    width = len(sparse.columns)
    unsettled = _unsettled_columns(sparse.columns) if width > _MOST_FOR_DENSE_RANK else list(range(width))
    if len(unsettled) == width:
        return unsettled, sparse.dense(field)
    used_rows = sorted({row for k in unsettled for row in sparse.columns[k]})
    new_row = {row: position for position, row in enumerate(used_rows)}
    columns = [{new_row[row]: value for row, value in sparse.columns[k].items()} for k in unsettled]
    return unsettled, field.from_columns(columns, len(used_rows))


def _unsettled_columns(columns: list[SparseVector]) -> list[int]:
    """The columns of a sparse matrix that are left when those that no kernel vector can use have been struck out.

    If a row has one non-zero entry, every kernel vector is zero in that column: the parameter is settled. Striking it
    out may leave other rows with one entry. That settles the recursive part of a model with no dense elimination.
    """
    columns_in_row = defaultdict(set)
    for k, column in enumerate(columns):
        for row, value in column.items():
            if value != 0:
                columns_in_row[row].add(k)
    single_rows = [row for row, members in columns_in_row.items() if len(members) == 1]
    settled = set()
    for single_row in single_rows:  # the list grows on the way
        if not columns_in_row[single_row]:  # another row has settled its column
            continue
        (k,) = columns_in_row[single_row]
        settled.add(k)
        for row in columns[k]:
            members = columns_in_row[row]
            if k in members:
                members.remove(k)
                if len(members) == 1:
                    single_rows.append(row)
    return [k for k in range(len(columns)) if k not in settled]


def _rotations(copies: Sequence[Copy], direction: SparseVector) -> list[Matrix]:
    """For each copy of the structure, the W with dP = P·W along a direction of all the parameters.

    The non-zero cells of W show which shocks the direction mixes. `copy.columns[k]` is the position, among all the
    parameters, of that copy's θ_k. The first copy has θ itself, in the first positions.
    """
    first, *further_copies = copies
    rotations = [rotation_along(first.point, direction)]
    for copy in further_copies:
        steps = {k: direction[column] for k, column in enumerate(copy.columns) if column in direction}
        rotations.append(rotation_along(copy.point, steps))
    return rotations


def _rotating_pairs(copies: Sequence[Copy], direction: SparseVector) -> tuple[tuple[int, int], ...]:
    """The pairs i ≤ j of shocks that a flat direction mixes: those with W[i, j] ≠ 0 in some copy of the structure.

    Those shocks are not identified. A pair (i, i) means that only the scale of shock i changes.
    """
    n = copies[0].point.structure.n
    rotations = _rotations(copies, direction)
    return tuple((i, j) for i in range(n) for j in range(i, n) if any(W[i, j] != 0 for W in rotations))


def _moved_cells(point: Point, direction: SparseVector) -> tuple[Cell, ...]:
    """The cells of A and B that change along a direction. For a random flat one, they are the unidentified cells.

    Each is given as (side, row, column), where the side is 0 for A and 1 for B.
    """
    changes = changes_along(point, direction)
    return tuple(
        (side, i, j) for side, i, j, cell in point.structure.cells() if cell.names and changes[side][i, j] != 0
    )


def _moved_parameters(point: Point, direction: SparseVector) -> tuple[str, ...]:
    """The names of the free parameters that a direction moves, and of those that the restrictions tie to them.

    For a random flat direction, these are the unidentified parameters. `structure.solved` gives each tied parameter as
    a formula in the free ones, so its change follows by the chain rule.
    """
    structure = point.structure
    steps = {structure.parameters[k]: step for k, step in sorted(theta_part(direction, point).items())}
    tied = []
    for name, formula in structure.solved.items():
        change = sum(
            formula.derivative(free_name).evaluate(point.values, point.field.number) * steps[free_name]
            for free_name in formula.names
            if free_name in steps
        )
        if change != 0:
            tied.append(name)
    return (*steps, *tied)
