"""The equations that a structure must solve, A·Σ·A′ = B·B′ and the constraints, as polynomials in θ.

All their solutions are sought, to see whether the model A·u = B·e, with the free parameters θ, is globally identified.
The first is equation 19 of Bacchiocchi and Lucchetti (2016). Unlike Σ = PP′, with P = A⁻¹B, it holds no inverse, so it
is polynomial in the cells. The constraints are the restrictions on responses, the long run and P⁻¹. Each is linear in
cells of M·P, of A·M or of P⁻¹ (a quantity's `side` is "P", "A" or "K"), where M is a known matrix of the reduced form,
such as the long-run multiplier. `moments` holds the model, Σ and those M.

The unknowns x are numbered. First comes θ, each parameter divided by its "unit", the size that it is expected to have.
Then come any columns of P that the constraints need as unknowns of their own. A polynomial, `Terms`, maps each monomial
to its coefficient: 3·x₀·x₂ − 1 is {(0, 2): 3, (): −1}.

An equation's `factors` are groups of unknowns such that each term takes at most one unknown from each group. For
x₀·x₂ + x₁·x₃ − 1 they can be {0, 1} and {2, 3}. Covariance equation (i, j) has this form, with groups from rows i and j
of [A B]. The solver is told so, because such a system has far fewer solutions than its degree allows.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...model import Expression
from ...model.expression import ONE
from ...model.quantities import quantity_of
from ...model.rotation_form import shock_of
from ..assumptions.cells import parameters_in
from ..local.moments import Moments
from ..local.point import A_SIDE, B_SIDE

Terms = dict[tuple[int, ...], float]
"""A polynomial: the coefficient of each monomial, which is a sorted tuple of unknowns, with repeats for powers."""


@dataclass(frozen=True)
class Equation:
    """A polynomial that must be zero."""

    terms: Terms
    factors: tuple[frozenset[int], ...]
    """Groups of unknowns such that every term is a product of at most one unknown from each."""
    is_variance: bool = False
    """Whether it is a diagonal entry of the covariance equations. Only such an equation can set a scale."""


@dataclass(frozen=True)
class System:
    """All the equations of one model for one Σ and reduced form."""

    equations: list[Equation]
    impact_columns: list[int]
    """The shocks whose columns of P are unknowns, n each, after θ. They are in units of the residuals' deviations."""


def moment_system(moments: Moments, by_columns: bool) -> System:
    """The constraints, and then the lower triangle of A·Σ·A′ = B·B′. Each is scaled to a largest coefficient of 1.

    With `by_columns`, a model whose A is fixed is written as B′(AΣA′)⁻¹B = I instead. That pairs the columns of B and
    not its rows, which for some patterns gives far fewer paths to follow.
    """
    covariance_equations = _covariance_equations(moments, by_columns)
    constraints = _constraint_system(moments) if moments.structure.constraints else System([], [])
    equations = [_scaled(equation) for equation in constraints.equations + covariance_equations]
    return System(equations, constraints.impact_columns)


def _covariance_equations(moments: Moments, by_columns: bool) -> list[Equation]:
    """The equations which say that θ reproduces Σ: the lower triangle of L·M·L′ − R·R′ = 0, row by row.

    Usually (L, M, R) is (A, Σ, B). If A holds no parameter, AΣA′ = BB′ can also be written as B′(AΣA′)⁻¹B = I, in which
    the inverse is a matrix of numbers. `by_columns` chooses that form, with (L, M, R) = (B′, (AΣA′)⁻¹, I). It pairs the
    columns of B and not its rows, which can leave the solver fewer paths to follow.

    In both forms, entry (i, j) is the inner product of row i of [L·M, −R] with row j of [L, R].
    """
    structure = moments.structure
    n = structure.n
    if by_columns:
        A, _ = _fixed_matrices(moments)
        L = list(zip(*structure.B))
        M = np.linalg.inv(A @ moments.sigma @ A.T)
        R = [tuple(Expression.number(int(i == j)) for j in range(n)) for i in range(n)]
    else:
        L = list(structure.A)
        M = moments.sigma
        R = list(structure.B)
    # The rows of [L, R], each as 2n polynomials.
    rows = [_without_denominators(moments, (*L[i], *R[i])) for i in range(n)]

    equations = []
    for i in range(n):
        # Row i of [L·M, −R]. M is symmetric, so its row a serves as column a.
        weighted_row = [_combination(M[a], rows[i][:n]) for a in range(n)]
        weighted_row += [_combination([-1], [cell]) for cell in rows[i][n:]]
        for j in range(i + 1):
            # The places in which neither row is zero.
            shared = [k for k in range(2 * n) if weighted_row[k] and rows[j][k]]
            from_row_i = [weighted_row[k] for k in shared]
            from_row_j = [rows[j][k] for k in shared]
            terms = _combination([1] * len(shared), list(map(_product, from_row_i, from_row_j)))
            equations.append(Equation(terms, _factors(from_row_i) + _factors(from_row_j), is_variance=i == j))
    return equations


def _constraint_system(moments: Moments) -> System:
    """The constraints as equations, after those that define any columns of P which they need as unknowns.

    A constraint is linear in columns of P, rows of A, and rows of P⁻¹, which are columns of Σ⁻¹P. If A or B is fixed,
    column j of P is a polynomial in θ. Otherwise its n cells p_j are further unknowns, with the equations A·p_j = b_j
    for column b_j of B.
    """
    structure = moments.structure
    n = structure.n
    if not all(cell.is_polynomial for *_, cell in structure.cells()):
        raise NotImplementedError("restrictions on responses or the long run where cells are fractions")
    A = [[_terms(moments, cell) for cell in row] for row in structure.A]
    B = [[_terms(moments, cell) for cell in row] for row in structure.B]
    # The shocks whose columns of P are needed.
    shocks = sorted({shock_of(quantity) for quantity in structure.quantities if quantity.side != "A"})

    equations = []
    unknown_columns = []
    if parameters_in(structure, A_SIDE) and parameters_in(structure, B_SIDE):
        unknown_columns = shocks
        impacts: dict[int, list[Terms]] = {}
        for position, j in enumerate(shocks):
            first_unknown = len(structure.parameters) + n * position
            # P[i, j] is an unknown times the standard deviation of residual i, so that the unknown is of order 1.
            impacts[j] = [{(first_unknown + i,): float(np.sqrt(moments.sigma[i, i]))} for i in range(n)]
            equations += [_impact_equation(A[i], impacts[j], B[i][j]) for i in range(n)]
    else:
        impacts = {j: _impact_column(moments, A, B, j) for j in shocks}

    equations += [_constraint_equation(moments, constraint, A, impacts) for constraint in structure.constraints]
    return System(equations, unknown_columns)


def _impact_column(moments: Moments, A: list[list[Terms]], B: list[list[Terms]], shock: int) -> list[Terms]:
    """One column of P as polynomials in θ, where A or B is fixed.

    If A is fixed, P = A⁻¹B is linear in the cells of B. If B is, then at a solution P = Σ·P′⁻¹ = Σ·A′·B′⁻¹, which is
    linear in the cells of A. The constraints on that shock are written with it, and so need no further unknowns.
    """
    structure = moments.structure
    fixed_A, fixed_B = _fixed_matrices(moments)
    if not parameters_in(structure, A_SIDE):
        B_column = [row[shock] for row in B]
        return [_combination(weights, B_column) for weights in np.linalg.inv(fixed_A)]
    # Row `shock` of P⁻¹ = B⁻¹A combines the rows of A that have a non-zero weight. Σ times it is the column of P.
    B_inverse_row = np.linalg.inv(fixed_B)[shock]
    equations = np.flatnonzero(B_inverse_row)
    inverse_row = [_combination(B_inverse_row[equations], [A[i][a] for i in equations]) for a in range(structure.n)]
    return [_combination(weights, inverse_row) for weights in moments.sigma]


def _impact_equation(A_row: list[Terms], impact_column: list[Terms], B_cell: Terms) -> Equation:
    """One cell of A·P − B = 0: a row of A times a column of P whose cells are unknowns, less the cell of B.

    Such equations define the columns of P that the constraints need, where both A and B hold parameters.
    """
    products = list(map(_product, A_row, impact_column))
    terms = _combination([1] * len(products) + [-1], [*products, B_cell])
    # Only the cells of P that meet a non-zero cell of A appear in the equation.
    used_impacts = [impact for cell, impact in zip(A_row, impact_column) if cell]
    return Equation(terms, _factors([*A_row, B_cell]) + _factors(used_impacts))


def _constraint_equation(
    moments: Moments, constraint: Expression, A: list[list[Terms]], impacts: dict[int, list[Terms]]
) -> Equation:
    """A linear constraint as a polynomial in the unknowns, given the cells of A and the needed columns of P as such.

    `A[i][j]` is a cell of A, and `impacts[j]` is column j of P, both as polynomials in the unknowns.
    """
    polynomials = []
    for term in constraint.numerator:
        # The constraint is linear, so a term is a tuple of one name, or is empty for the constant.
        quantity = quantity_of(term[0]) if term else None
        if quantity is None:  # a parameter, or the constant
            polynomial = _terms(moments, Expression({term: 1}))
        elif quantity.side == "P":
            # (M·P)[i, j] is row i of M times column j of P.
            polynomial = _combination(moments.reduced[quantity.factor][quantity.row], impacts[quantity.column])
        elif quantity.side == "A":
            # (A·M)[i, j] is row i of A times column j of M.
            polynomial = _combination(moments.reduced[quantity.factor][:, quantity.column], A[quantity.row])
        else:  # P⁻¹ = P′Σ⁻¹
            # So P⁻¹[i, j] is row j of Σ⁻¹ times column i of P.
            polynomial = _combination(np.linalg.inv(moments.sigma)[quantity.column], impacts[quantity.row])
        polynomials.append(polynomial)
    terms = _combination([float(weight) for weight in constraint.numerator.values()], polynomials)
    return Equation(terms, _factors([terms]))


def _fixed_matrices(moments: Moments) -> tuple[np.ndarray, np.ndarray]:
    """A and B, each (n, n), at an arbitrary θ. The caller uses only the one that holds no parameter."""
    # Any θ will do, so the parameters' units serve as one. `matrices` takes a batch of θ, here a batch of one.
    A, B = moments.matrices(moments.units[None])
    return A[0], B[0]


def _without_denominators(moments: Moments, row: Sequence[Expression]) -> list[Terms]:
    """A row of [A B] times the common denominator of its cells. Scaling an equation leaves the structure as it is."""
    common = ONE
    for cell in row:
        # Multiply in whatever denominator this cell has left.
        common = common * Expression((cell * common).denominator)
    return [_terms(moments, cell * common) for cell in row]


def _terms(moments: Moments, polynomial: Expression) -> Terms:
    """A polynomial in the parameters' names, rewritten in the numbered unknowns that the solver works with.

    Unknown k is x_k = θ_k/unit_k, so a term c·θ_k·θ_l becomes (c·unit_k·unit_l)·x_k·x_l. The values of any fixed
    constants go into the coefficient too.
    """
    names = moments.structure.parameters
    terms: Terms = defaultdict(float)
    for monomial, coefficient in polynomial.numerator.items():
        unknowns = sorted(names.index(name) for name in monomial if name not in moments.constants)
        constants = [moments.constants[name] for name in monomial if name in moments.constants]
        terms[tuple(unknowns)] += float(coefficient) * float(np.prod([*constants, *moments.units[unknowns]]))
    return terms


def _combination(weights: Sequence[float] | np.ndarray, polynomials: Sequence[Terms]) -> Terms:
    """Σ weights[k]·polynomials[k]. A monomial stays even if its coefficient is 0, so the form doesn't depend on Σ."""
    total: Terms = defaultdict(float)
    for weight, polynomial in zip(weights, polynomials):
        for monomial, coefficient in polynomial.items():
            total[monomial] += float(weight) * coefficient
    return total


def _product(left: Terms, right: Terms) -> Terms:
    """The product of two polynomials."""
    total: Terms = defaultdict(float)
    for left_monomial, left_coefficient in left.items():
        for right_monomial, right_coefficient in right.items():
            total[tuple(sorted(left_monomial + right_monomial))] += left_coefficient * right_coefficient
    return total


def _factors(polynomials: Sequence[Terms]) -> tuple[frozenset[int], ...]:
    """The `factors` of a sum of these polynomials: the set of all their unknowns, repeated d times for the degree d.

    A product of two such sums has the factors of both. The solver builds its start system from these groups, and
    smaller groups give it fewer paths to follow.
    """
    monomials = [monomial for polynomial in polynomials for monomial in polynomial]
    unknowns = frozenset(unknown for monomial in monomials for unknown in monomial)
    degree = max(map(len, monomials), default=0)
    return (unknowns,) * degree


def _scaled(equation: Equation) -> Equation:
    """The equation divided by the size of its largest coefficient, so that one tolerance suits all equations."""
    size = max(map(abs, equation.terms.values()), default=0) or 1
    return replace(equation, terms={monomial: coefficient / size for monomial, coefficient in equation.terms.items()})
