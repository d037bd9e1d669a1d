"""What restrictions on responses, the long run and P⁻¹ give to a verdict: their values and derivatives at a point.

These restrictions can't be solved into the cells of A and B, so they are kept as constraints: expressions that must be
zero. Each is linear in the parameters θ and in some quantities. With the impact matrix P = A⁻¹B, a `Quantity` is a cell
of one of three matrices, which its `side` names:

    "P"   M·P   an impact, a response, a cumulative response, or a long-run effect (M = Ξ)
    "A"   A·M   a long-run multiplier of the structural equations (M = A(1)), or a structural loading (M = α)
    "K"   P⁻¹   the weight of a residual in a shock

The factor M comes from the reduced form, which the data identify, so it is held fixed. Constraints add no moments. They
add their derivatives as rows of the Jacobian, as the long-run restrictions do in Lütkepohl (2005, section 2.1).

The verdict says whether the model A·u = B·e is identified, by the rank of that Jacobian at a point: a random value of θ
and of the reduced form, in exact arithmetic. Ξ is the long-run multiplier, and A(1) = I − A₁ − … − A_p is the lag
polynomial at 1, unrelated to the structural A. α and β are a VECM's loadings and cointegrating vectors. Every other
impact matrix with the same Σ is P·Q for an orthogonal Q, whose column j is q_j.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

from ...model import Expression, Structure
from ...model.quantities import Quantity, by_factor, quantities_in, quantity_of
from ...model.reduced_restrictions import ReducedRestrictions
from ...model.rotation_form import shock_of
from ..algebra.fields import Echelon, Field, Matrix, Scalar, SparseVector, accumulate, is_zero
from ..local.point import A_SIDE, B_SIDE, Cell, Point
from ..local.reduced_point import ReducedSampler
from .cells import parameters_in, single_shock_equations
from .interface import Assumption, Candidate, Copy, RotationZero, RowBlock

WeightedQuantity = tuple[Quantity, Scalar]


class ResponseRestrictionsInVerdict(Assumption):
    """All the constraints of a model."""

    kind = "response_restrictions"

    def constraint_rows(self, copies: Sequence[Copy]) -> list[RowBlock]:
        """The Jacobian's rows for the constraints: their derivatives by θ, in one block for each copy.

        A copy is A and B in one volatility regime, and most models have one. A copy that only repeats the first would
        repeat its rows, so its block is left at 0.
        """
        constraints = self.structure.constraints
        blocks = []
        for copy in copies:
            columns = {} if copy.is_repeat else copy.placed(constraint_columns(copy.point, constraints))
            blocks.append(RowBlock(len(constraints), columns))
        return blocks

    def zero_count(self) -> int:
        """The number of constraints, since each puts at most one zero on a column of Q.

        A large model with few such zeros is judged without the Jacobian.
        """
        return len(self.structure.constraints)

    def rotation_zeros(self, point: Point) -> list[RotationZero]:
        """The constraints that are homogeneous and on one shock j, each as a row c with c·q_j = 0.

        A constraint qualifies if it has no term but its quantities, and they all lie in column j of M·P, or all in row
        j of P⁻¹, or all in the row of A·M of an equation whose only shock is j. That row of A is a multiple of row j of
        P⁻¹. The proof of global identification uses these, and does without the other constraints.
        """
        shock_of_equation = single_shock_equations(self.structure)
        rotated = RotatedQuantities(point)
        zeros = []
        for constraint in self.structure.constraints:
            terms = weighted_quantities(constraint, point.field)
            is_homogeneous = len(terms) == len(constraint.numerator)
            # The column of P, or row of P⁻¹ or of A, that each term is in. For A·M, `shock_of` gives the equation.
            vectors = {(quantity.side, shock_of(quantity)) for quantity, _ in terms}
            if not is_homogeneous or len(vectors) != 1:
                continue
            ((side, index),) = vectors
            shock = shock_of_equation.get(index) if side == "A" else index
            if shock is not None:
                zeros.append(RotationZero(shock, rotated.row_of(terms)))
        return zeros

    def involves_more_than_sigma(self) -> bool:
        """Whether some constraint depends on the lag coefficients, as one on the long run or a later response does.

        Over-identifying restrictions may then restrict the lags, and signs can't be used to bound the shocks.
        """
        return self.structure.uses_lags

    def repair_candidates(self) -> list[Candidate]:
        """Restrictions that might identify a model that fails: a zero in any cell of a matrix that it constrains."""
        structure = self.structure
        candidates = []
        # One quantity stands for each constrained matrix. Aα has a column for each cointegrating relation.
        for quantity in by_factor(structure.quantities).values():
            width = (structure.rank or 0) if quantity.kind == "loadings" else structure.n
            for i, j in product(range(structure.n), range(width)):
                name = quantity._replace(row=i, column=j).name
                candidates.append(Candidate.zero(name, Expression.name(name), i, j))
        return candidates


class RotatedQuantities:
    """Writes quantities of one shock as linear forms in its column q of Q, when P is replaced by P·Q.

    Cell (i, j) of M·P·Q is row i of M·P times q_j. Cell (j, i) of (P·Q)⁻¹·M is column i of P⁻¹·M times q_j. For a
    quantity on A·M, P⁻¹ takes the place of A.
    """

    def __init__(self, point: Point) -> None:
        self.point = point
        self._forms_by_factor: dict[str, list[list[Scalar]]] = {}

    def row_of(self, terms: Sequence[WeightedQuantity]) -> list[Scalar]:
        """The row c, of length n, for which a weighted sum of one shock's quantities equals c·q after a rotation.

        q is that shock's column of Q, and `terms` holds the pairs (quantity, weight). Each quantity becomes f·q, where
        f is row i of M·P for a cell (i, j) of M·P, and column i of P⁻¹·M for a cell (j, i) of P⁻¹·M. So c = Σ weight·f,
        and a zero restriction on the sum becomes the linear condition c·q = 0.
        """
        row = [self.point.field.number(0)] * self.point.structure.n
        for quantity, weight in terms:
            forms = self._forms(quantity)
            form = forms[quantity.row] if quantity.side == "P" else forms[quantity.column]
            row = [total + weight * entry for total, entry in zip(row, form)]
        return row

    def _forms(self, quantity: Quantity) -> list[list[Scalar]]:
        """The rows of M·P, or of (P⁻¹·M)′, for the quantity's factor M. Either way, the columns are the shocks.

        When P becomes P·Q, a quantity of shock j becomes one of these rows times q_j. They are cached by factor.
        """
        if quantity.factor not in self._forms_by_factor:
            point = self.point
            matrix = point.impact if quantity.side == "P" else point.inverse.transpose()
            if quantity.uses_lags:  # otherwise M is the identity
                factor = _factor(point, quantity)
                matrix = (factor if quantity.side == "P" else factor.transpose()) * matrix
            self._forms_by_factor[quantity.factor] = matrix.tolist()
        return self._forms_by_factor[quantity.factor]


def weighted_quantities(constraint: Expression, field: Field) -> list[WeightedQuantity]:
    """Each quantity in a linear constraint, with its coefficient. Terms in parameters, and a constant, are left out.

    So `long_run[1,2] - 2*long_run[2,2] - a` gives two cells of ΞP, with the weights 1 and −2. A constraint's derivative
    is built from these, quantity by quantity.
    """
    return [
        (quantity, field.number(constraint.numerator[(quantity.name,)])) for quantity in quantities_in([constraint])
    ]


def are_linear_in_theta(structure: Structure) -> bool:
    """Whether the cells and the constraints are all linear in θ, for a given reduced form.

    A constraint on P = A⁻¹B is linear only if A is fixed, and one on P⁻¹ = B⁻¹A only if B is. If they are, one linear
    solve gives a point that meets them all.
    """
    sides = {quantity.side for quantity in structure.quantities}
    if "P" in sides and parameters_in(structure, A_SIDE):
        return False
    if "K" in sides and parameters_in(structure, B_SIDE):
        return False
    return structure.is_linear


def involve_parameters(structure: Structure) -> bool:
    """Whether some constraint ties a quantity to a free parameter, as `long_run[1,2] = a` does.

    Such a constraint is not a restriction on the cells of A and B alone, which the structural checks assume.
    """
    free = set(structure.parameters)
    return any(constraint.names & free for constraint in structure.constraints)


def constraint_values(
    point: Point, constraints: Sequence[Expression], known: Mapping[str, Matrix] | None = None
) -> list[Scalar]:
    """The value of each constraint at a point. It is zero where the constraint is met.

    If constrained matrices are given in `known`, under the keys of their factors, they stand in for the point's, and
    those that are not given count as zero.
    """
    quantities = quantities_in(constraints)
    if known is None:
        known = {key: _constrained_matrix(point, quantity) for key, quantity in by_factor(quantities).items()}
    values = dict(point.values)
    for quantity in quantities:
        values[quantity.name] = known[quantity.factor][quantity.row, quantity.column] if quantity.factor in known else 0
    return [constraint.evaluate(values, point.field.number) for constraint in constraints]


def meets_constraints(point: Point) -> bool:
    """Whether all of its model's constraints are zero at a point, so that the point is admissible.

    If the point's numbers are balls, which are tiny intervals, it is enough that each value's interval holds zero.
    """
    return all(map(is_zero, constraint_values(point, point.structure.constraints)))


def cell_gradients(point: Point, constraints: Sequence[Expression]) -> list[dict[Cell, Scalar]]:
    """For each constraint, the derivative of its weighted sum of quantities by each cell of A and B.

    A gradient is keyed by (side, row, column), where the side is 0 for A and 1 for B. A quantity on A·M is the simple
    case: the derivative of (A·M)[i, j] by A[i, a] is M[a, j]. The others come from a quotient X = D⁻¹N, and change by
    L·(dN − dD·X):

        M·P   X = P,     D = A,   N = B,   L = M·A⁻¹
        P⁻¹   X = P⁻¹,   D = B,   N = A,   L = B⁻¹

    So their cell (i, j) has the derivative L[i, a] by N[a, j], and −L[i, a]·X[b, j] by D[a, b]. The derivatives by D
    are n times as many, so they are skipped where D is fixed.
    """
    structure = point.structure
    n = structure.n
    is_free = {side: bool(parameters_in(structure, side)) for side in (A_SIDE, B_SIDE)}
    factor_rows = {}  # M, for the quantities on A·M
    quotient_rows = {}  # L and X, for the others
    for key, quantity in by_factor(quantities_in(constraints)).items():
        factor = _factor(point, quantity)
        if quantity.side == "A":
            factor_rows[key] = factor.tolist()
        elif quantity.side == "P":
            quotient_rows[key] = ((factor * point.A.inv()).tolist(), point.impact.tolist())
        else:
            quotient_rows[key] = (point.B.inv().tolist(), point.inverse.tolist())

    gradients = []
    for constraint in constraints:
        gradient: dict[Cell, Scalar] = defaultdict(int)
        for quantity, weight in weighted_quantities(constraint, point.field):
            i, j = quantity.row, quantity.column
            if quantity.side == "A":
                M = factor_rows[quantity.factor]
                for a in range(n):
                    gradient[A_SIDE, i, a] += weight * M[a][j]
                continue
            L, X = quotient_rows[quantity.factor]
            side_of_N, side_of_D = (B_SIDE, A_SIDE) if quantity.side == "P" else (A_SIDE, B_SIDE)
            for a in range(n):
                left_weight = weight * L[i][a]
                gradient[side_of_N, a, j] += left_weight
                if is_free[side_of_D]:
                    for b in range(n):
                        gradient[side_of_D, a, b] -= left_weight * X[b][j]
        gradients.append(gradient)
    return gradients


def constraint_columns(point: Point, constraints: Sequence[Expression]) -> list[SparseVector]:
    """The constraints' Jacobian by columns: for each parameter of θ, the derivative of each constraint.

    For a constraint g, the derivative by θ_k is Σ ∂g/∂cell·∂cell/∂θ_k over the cells of A and B, plus the coefficient
    of θ_k if g names it. Each column is a dict from a constraint's position to that derivative.
    """
    # For each cell, the pairs (k, ∂cell/∂θ_k).
    parameters_of_cell = defaultdict(list)
    for k, moved_cells in enumerate(point.cell_derivatives):
        for side, i, j, derivative in moved_cells:
            parameters_of_cell[side, i, j].append((k, derivative))
    position = {name: k for k, name in enumerate(point.structure.parameters)}
    columns: list[SparseVector] = [{} for _ in position]
    for row, (constraint, gradient) in enumerate(zip(constraints, cell_gradients(point, constraints))):
        for cell, by_cell in gradient.items():
            for k, derivative in parameters_of_cell.get(cell, ()):
                accumulate(columns[k], [(row, by_cell * derivative)])
        for name in constraint.names & position.keys():
            accumulate(columns[position[name]], [(row, point.field.number(constraint.numerator[(name,)]))])
    return columns


def constraint_jacobian(point: Point) -> Matrix:
    """The derivatives of all of a model's constraints at a point, as a dense matrix: constraints × parameters.

    Its rank is the number of independent constraints, and its kernel holds the changes of θ that keep them.
    """
    constraints = point.structure.constraints
    return point.field.from_columns(constraint_columns(point, constraints), len(constraints))


def function_gradients(point: Point, functions: Sequence[Expression]) -> list[SparseVector]:
    """For each function of the parameters and the quantities, its gradient by θ at a point, by the chain rule.

    Unlike a constraint, a function f may be any ratio of polynomials. Its gradient is Σ ∂f/∂x·∂x/∂θ′ over the
    parameters and quantities x that it names, as a dict by the position in θ. The gradients show whether a function is
    identified, or whether a further restriction would help.
    """
    quantity_names = [quantity.name for quantity in quantities_in(functions)]
    quantities = [Expression.name(name) for name in quantity_names]
    # Each quantity is treated as a constraint of its own, to get its value and its derivatives.
    values = {**point.values, **dict(zip(quantity_names, constraint_values(point, quantities)))}

    # ∂x/∂θ′ for each name x: a unit vector for a parameter, and a row of their Jacobian for the quantities.
    gradient_of_name: dict[str, SparseVector] = {name: {k: 1} for k, name in enumerate(point.structure.parameters)}
    if quantities:
        for k, column in enumerate(constraint_columns(point, quantities)):
            for row, derivative in column.items():
                gradient_of_name.setdefault(quantity_names[row], {})[k] = derivative

    gradients = []
    for function in functions:
        gradient: SparseVector = {}
        for name in function.names & gradient_of_name.keys():
            by_name = function.derivative(name).evaluate(values, point.field.number)
            accumulate(gradient, ((k, by_name * derivative) for k, derivative in gradient_of_name[name].items()))
        gradients.append(gradient)
    return gradients


def binding_constraints(point: Point) -> list[Expression]:
    """The constraints that are not vacuous: those whose gradient by θ is not zero at a generic point.

    Only these are given to the estimator. The others hold by themselves, as a long-run zero does for a variable that β
    makes stationary.
    """
    constraints = point.structure.constraints
    columns = constraint_columns(point, constraints)
    binding_rows = {row for column in columns for row, derivative in column.items() if derivative != 0}
    return [constraints[row] for row in sorted(binding_rows)]


def implied_by_zeros(point: Point) -> list[Expression]:
    """The constraints that the zeros on the lags and on α make redundant.

    Call a constraint independent if its gradient by θ is no combination of the earlier constraints' gradients. That is
    tested twice at the same θ: with the point's reduced form, which has those zeros, and with a random one that lacks
    them. The result holds the constraints that are independent only in the second test. The verdict lists them, to
    explain why they don't count.
    """
    structure = point.structure
    with_free_coefficients = replace(structure, reduced=ReducedRestrictions(beta=structure.reduced.beta))
    free_reduced = ReducedSampler(with_free_coefficients, point.field).random_reduced()
    independent = _independent_constraints(point)
    independent_if_free = _independent_constraints(replace(point, reduced=free_reduced))
    return [structure.constraints[k] for k in independent_if_free if k not in independent]


def transitory_shocks(structure: Structure) -> list[int]:
    """The shocks whose stated long-run zeros leave them no permanent effect on any variable.

    A shock's long-run effects are β⊥·x, where β⊥ is n × (n − r) with β′β⊥ = 0, and x holds the shock's effects on the
    n − r common trends (Lütkepohl 2005, section 2.1). Zeros for a set Z of variables say that β⊥[Z, :]·x = 0. That
    forces x = 0 if β⊥[Z, :] has rank n − r, which is tested at a random β in the model's pattern.
    """
    field = Field()
    beta_perp = ReducedSampler(structure, field).beta_perp
    beta_perp_rows = beta_perp.tolist()
    trend_count = beta_perp.ncols()
    # A constraint with a single term says that one quantity is zero.
    single_terms = [constraint for constraint in structure.constraints if len(constraint.numerator) == 1]
    zeros = {quantity_of(name) for constraint in single_terms for name in constraint.names}
    transitory = []
    for shock in range(structure.n):
        rows = [row for i, row in enumerate(beta_perp_rows) if Quantity("long_run", i, shock) in zeros]
        if field.matrix(rows, trend_count).rank() == trend_count:
            transitory.append(shock)
    return transitory


def _factor(point: Point, quantity: Quantity) -> Matrix:
    """The quantity's factor M, from the point's reduced form."""
    assert point.reduced is not None
    return point.reduced.factor(quantity)


def _constrained_matrix(point: Point, quantity: Quantity) -> Matrix:
    """The matrix that the quantity is a cell of: M·P, A·M or P⁻¹.

    It is taken at `point`, and a constraint's value is read from its cells.
    """
    if quantity.side == "P":
        return _factor(point, quantity) * point.impact
    if quantity.side == "A":
        return point.A * _factor(point, quantity)
    return point.inverse


def _independent_constraints(point: Point) -> list[int]:
    """The positions of the constraints whose gradients at a point are independent of those before them.

    The other constraints add nothing to identification there.
    """
    # The gradients are the columns of the transpose. Its pivots are the columns that earlier ones don't span.
    return Echelon(constraint_jacobian(point).transpose(), point.field).pivots
