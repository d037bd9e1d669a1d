"""Finding, by linear solves alone, a generic exact point that meets the constraints.

The constraints are the restrictions on responses, the long run and P⁻¹. Each is linear in the cells of M·P, of A·M or
of P⁻¹, where the factor M comes from the reduced form; `Quantity.side` calls these three "P", "A" and "K". But they
need not be linear in θ, because P = A⁻¹B. An exact point can take no roots, so the unknowns must be chosen in an order
that makes every step linear. Each method of `_Routes` is one such order. Where none of them succeeds, `solving.py`
looks for a point numerically.

The model is A·u = B·e, with the free parameters θ in A and B. Local identification is decided by a rank at such a
point, in exact arithmetic. A route is one order of choosing the unknowns. A quantity is one cell of a constrained
matrix, and its kind names that matrix: `long_run` is ΞP, `loadings` is Aα, and `multipliers` is A·A(1).

Of the reduced form, α holds the loadings and β the cointegrating vectors, A(1) = I − A₁ − … − A_p = −αβ′, and Ξ = β⊥·G
is the long-run multiplier, with the weights G of the residuals in the common trends. A stationary VAR is the case
β = −I, α = A(1) and G = Ξ = A(1)⁻¹.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from ...model import Expression, Structure
from ...model.quantities import LONG_RUN_PATTERNS, Quantity, kinds_in, quantities_in
from ..algebra.fields import (
    Field,
    Matrix,
    Scalar,
    SparseVector,
    accumulate,
    kernel_basis,
    left_kernel_basis,
    random_solution,
)
from ..assumptions.cells import parameters_in, single_shock_equations
from ..assumptions.response_restrictions import (
    are_linear_in_theta,
    constraint_columns,
    constraint_values,
    involve_parameters,
    meets_constraints,
    weighted_quantities,
)
from .point import A_SIDE, B_SIDE, Point, random_point
from .reduced_point import CONSTRAINTS, ReducedPoint, ReducedSampler, Singular, require_full_rank

# Constraints of either group alone are linear in the reduced form, once θ is given.
_ON_THE_LONG_RUN = {"long_run"}
_ON_THE_LOADINGS = {"multipliers", "loadings"}


class _Sandwich(NamedTuple):
    """A constrained matrix written as left·X·right, where X is the unknown of a linear solve."""

    left: Matrix
    right: Matrix


def is_one_family(structure: Structure) -> bool:
    """Whether some choice of unknowns, θ or else the reduced form, makes all the constraints linear.

    Their solutions then form a single family, and one route either finds a generic point or proves that there is none.
    If not, there may be several families, as a·b = 0 has a = 0 and b = 0, and a numerical search must look for them.
    """
    if are_linear_in_theta(structure):
        return True
    kinds = kinds_in(structure.constraints)
    are_of_one_group = kinds == _ON_THE_LONG_RUN or kinds <= _ON_THE_LOADINGS
    return are_of_one_group and not involve_parameters(structure) and _reduced_form_can_come_last(structure)


def exact_point(structure: Structure, field: Field) -> Point | None:
    """A random point in `field`, with its reduced form, that meets all the constraints.

    Raises `Singular` where it is proved that there is no such point. Returns None if every route fails without a proof.
    """
    start = random_point(structure, field)
    routes = _Routes(structure, field)
    if is_one_family(structure):
        if are_linear_in_theta(structure):
            return routes.reduced_form_first(start)
        return routes.with_reduced_form_last()[0](start)
    _require_each_group_solvable(structure, field)
    for route in routes.worth_trying():
        with suppress(Singular):
            point = route(start)
            if meets_constraints(point):
                return point
    return None


def special_lags_suffice(structure: Structure) -> bool:
    """Whether the constraints can be met if the reduced form may be a special one, and need not be generic.

    It is asked of a model that has no admissible point. If it is true, the constraints in effect restrict the lag
    coefficients, and the user is told so.
    """
    field = Field()
    routes = _Routes(structure, field, generic=False)
    if not _reduced_form_can_come_last(structure):
        return False
    for route in (routes.through_long_run, routes.through_loadings):
        with suppress(Singular):
            route(random_point(structure, field))
            return True
    return False


def _reduced_form_can_come_last(structure: Structure) -> bool:
    """Whether Ξ and α are free enough to be chosen after θ, and the constraints need no more of the reduced form.

    They are free if the model fixes no lag order and restricts neither the lags nor α. Only then can the routes be used
    that keep a random θ and solve for the reduced form.
    """
    is_free = structure.lags is None and not structure.reduced.on_coefficients
    return is_free and kinds_in(structure.constraints) <= set(LONG_RUN_PATTERNS)


def _require_each_group_solvable(structure: Structure, field: Field) -> None:
    """Raise `Singular` if the constraints on the long run alone, or on the loadings alone, are proved unsolvable.

    Each group alone may be linear where the two together are not. So this can prove that there is no admissible point,
    where the failure of every route would prove nothing.
    """
    for group in (_ON_THE_LONG_RUN, _ON_THE_LOADINGS):
        constraints = tuple(constraint for constraint in structure.constraints if kinds_in([constraint]) <= group)
        with_group_alone = replace(structure, constraints=constraints)
        if constraints and is_one_family(with_group_alone):
            # Called only for the `Singular` that it may raise.
            exact_point(with_group_alone, field)


class _Routes:
    """The orders in which the unknowns can be chosen.

    A route takes a point with random θ. It returns a point with a reduced form that is meant to meet the constraints,
    or raises `Singular`. With `generic` false, the reduced form may be a special one.
    """

    def __init__(self, structure: Structure, field: Field, generic: bool = True) -> None:
        """Prepare the routes of one model. With `generic` false, they may end at a special reduced form."""
        self.structure = structure
        self.field = field
        self.generic = generic
        self.sampler = ReducedSampler(structure, field)
        self.identity = field.identity(structure.n)

    def worth_trying(self) -> list[Callable[[Point], Point]]:
        """The routes that may give an admissible point for this model, in the order in which `exact_point` tries them.

        The routes that solve for θ need cells that are linear in θ, so other models get only those that keep θ.
        """
        reduced_form_last = self.with_reduced_form_last() if _reduced_form_can_come_last(self.structure) else []
        if not self.structure.is_linear:
            return reduced_form_last
        return [self.reduced_form_first, *reduced_form_last, self.by_null_spaces, self.by_columns, self.by_rows]

    def with_reduced_form_last(self) -> list[Callable[[Point], Point]]:
        """The routes that keep θ and solve for the reduced form, as far as they suit the model's constraints.

        `through_long_run` needs a constraint on ΞP, and `through_loadings` one on another matrix, Aα or A·A(1).
        """
        kinds = kinds_in(self.structure.constraints)
        routes: list[Callable[[Point], Point]] = []
        if "long_run" in kinds:
            routes.append(self.through_long_run)
        if kinds != _ON_THE_LONG_RUN:
            routes.append(self.through_loadings)
        return routes

    def reduced_form_first(self, point: Point) -> Point:
        """Choose a random reduced form, and then solve the constraints for θ.

        Where they are not linear in all of θ, those on A·M are met first. Then A is held, which makes P = A⁻¹B linear
        in the parameters that stand only in B.
        """
        structure = self.structure
        point = replace(point, reduced=self.sampler.random_reduced())
        if are_linear_in_theta(structure):
            return self._solve_for_parameters(point, structure.constraints, structure.parameters)
        point = self._solve_for_parameters(point, self._constraints_on("A"), structure.parameters)
        return self._solve_for_parameters(point, structure.constraints, self._parameters_outside(A_SIDE))

    def by_null_spaces(self, point: Point) -> Point:
        """Choose Σ⁻¹ first, then P a column at a time, and last the θ that gives this P.

        Each column lies in the null space of its own zeros, and is orthogonal in the metric Σ⁻¹ to those before it. A
        row of P⁻¹ is then a multiple of a column of Σ⁻¹P, so zeros on P⁻¹ are linear in P too. The columns are not
        scaled to unit length, which would take a square root: Σ may be P·D·P′ for any diagonal D.
        """
        field = self.field
        n = self.structure.n
        reduced = self.sampler.random_reduced()
        half = field.random_matrix(n, n)
        precision = half + half.transpose()
        zeros = self._zeros_by_shock(point, reduced, precision)

        most_restricted_first = sorted(range(n), key=lambda j: -field.matrix(zeros[j], n).rank())
        columns: dict[int, Matrix] = {}
        for j in most_restricted_first:
            orthogonality = [(precision * earlier).entries() for earlier in columns.values()]
            basis = kernel_basis(field.matrix(zeros[j] + orthogonality, n), field)
            columns[j] = basis * field.random_matrix(basis.ncols(), 1)
        impact = require_full_rank(field.matrix([columns[j].entries() for j in range(n)]).transpose(), field)
        return self._with_impact_columns(point, reduced, impact, range(n), [])

    def by_columns(self, point: Point) -> Point:
        """The route that first chooses the constrained columns p of P, and then the θ that gives them.

        For a random reduced form, the constraints on M·P are linear in P. With p chosen, A·p = b, for the same column b
        of B, is linear in θ. So are any constraints on P⁻¹, if B is held.
        """
        reduced = self.sampler.random_reduced()
        on_impact = self._constraints_on("P")
        quantities = quantities_in(on_impact)
        impact = self.identity
        if on_impact:
            sandwiches = {
                quantity.factor: _Sandwich(reduced.factor(quantity), self.identity) for quantity in quantities
            }
            impact = self._solve_for_matrix(point, on_impact, sandwiches, known={})
        shocks = sorted({quantity.column for quantity in quantities})
        others = [constraint for constraint in self.structure.constraints if constraint not in on_impact]
        return self._with_impact_columns(point, reduced, impact, shocks, others)

    def by_rows(self, point: Point) -> Point:
        """The route that first chooses the constrained rows k of P⁻¹, and then the θ that gives them.

        k is row i of P⁻¹ if k·P is row i of the identity. With A held, that is linear in the parameters of B. So the
        constraints on A·M are met first, and A is then held.
        """
        structure = self.structure
        on_inverse = self._constraints_on("K")
        sandwiches = {"inverse": _Sandwich(self.identity, self.identity)}
        inverse = self._solve_for_matrix(point, on_inverse, sandwiches, known={})
        point = replace(point, reduced=replace(self.sampler.random_reduced(), chosen_factors={"left": inverse}))

        # The quantity `left` is the chosen matrix times P, and these rows of it must be those of the identity.
        shocks = sorted({quantity.row for quantity in quantities_in(on_inverse)})
        unit_rows = [
            _quantity("left", i, j) - Expression.number(int(i == j)) for i in shocks for j in range(structure.n)
        ]
        others = [constraint for constraint in structure.constraints if constraint not in on_inverse]
        point = self._solve_for_parameters(point, self._constraints_on("A"), structure.parameters)
        return self._solve_for_parameters(point, unit_rows + others, self._parameters_outside(A_SIDE))

    def through_long_run(self, point: Point) -> Point:
        """The route that keeps θ, and chooses first Ξ and then α so that the constraints are met.

        The long-run constraints are linear in the matrix X of ΞP = β⊥·X, and X gives G = X·P⁻¹. In a VAR that fixes α =
        G⁻¹. In a VECM, α is then chosen to meet any constraints on Aα and A·A(1).
        """
        beta_perp = self.sampler.beta_perp
        sandwiches = {"long_run": _Sandwich(beta_perp, self.identity)}
        X = self._solve_for_matrix(point, self._constraints_on("P"), sandwiches, known={})
        trend_weights = X * point.inverse
        if self.sampler.is_var:
            return self._with_reduced_form(point, trend_weights, trend_weights.inv())
        # G·α = 0, so α is a basis of the kernel of G times an r × r matrix.
        basis = kernel_basis(trend_weights, self.field)
        sandwiches = self._loading_sandwiches(point.A * basis)
        known = {"long_run": beta_perp * X}
        coordinates = self._solve_for_matrix(point, self.structure.constraints, sandwiches, known)
        return self._with_reduced_form(point, trend_weights, basis * coordinates)

    def through_loadings(self, point: Point) -> Point:
        """The route that keeps θ, and chooses first α and then Ξ so that the constraints are met.

        The constraints on Aα and A·A(1) are linear in F = Aα, and F gives α. In a VAR that fixes Ξ = α⁻¹. In a VECM, Ξ
        is then chosen to meet any long-run constraints.
        """
        F = self._solve_for_matrix(point, self._constraints_on("A"), self._loading_sandwiches(self.identity), known={})
        alpha = point.A.inv() * F
        if self.sampler.is_var:
            return self._with_reduced_form(point, alpha.inv(), alpha)
        # G·α = 0, so G is an (n − r) × (n − r) matrix times α⊥′.
        alpha_perp_rows = left_kernel_basis(alpha, self.field)
        sandwiches = {"long_run": _Sandwich(self.sampler.beta_perp, alpha_perp_rows * point.impact)}
        known = {"loadings": F, "multipliers": -F * self.sampler.beta.transpose()}
        coordinates = self._solve_for_matrix(point, self.structure.constraints, sandwiches, known)
        return self._with_reduced_form(point, coordinates * alpha_perp_rows, alpha)

    def _zeros_by_shock(self, point: Point, reduced: ReducedPoint, precision: Matrix) -> list[list[list[Scalar]]]:
        """For each shock, rows c with c·p = 0 for its column p of P, from which `by_null_spaces` chooses p.

        `precision` is Σ⁻¹. If A is fixed, a zero in B = A·P gives a row of A. If A is free, a zero in an equation with
        one shock is a zero in that shock's row of P⁻¹ = P′Σ⁻¹, and gives a row of Σ⁻¹. Each constraint gives one more
        row. A constraint that is not a zero on a single shock gives a wrong row, and `exact_point` then rejects the
        point.
        """
        structure = self.structure
        field = self.field
        n = structure.n
        shock_of_equation = single_shock_equations(structure)
        is_A_free = bool(parameters_in(structure, A_SIDE))
        A_rows = point.A.tolist()
        precision_rows = precision.tolist()
        zeros: list[list[list[Scalar]]] = [[] for _ in range(n)]
        for i, j in product(range(n), repeat=2):
            if not is_A_free and not structure.B[i][j]:
                zeros[j].append(A_rows[i])
            if is_A_free and i in shock_of_equation and not structure.A[i][j]:
                zeros[shock_of_equation[i]].append(precision_rows[j])
        for constraint in structure.constraints:
            row = field.zeros(1, n)
            shock = 0
            for quantity, weight in weighted_quantities(constraint, field):
                if quantity.side == "P":
                    term = reduced.factor(quantity).tolist()[quantity.row]
                    shock = quantity.column
                else:
                    term = (reduced.factor(quantity).transpose() * precision).tolist()[quantity.column]
                    shock = quantity.row if quantity.side == "K" else shock_of_equation.get(quantity.row, 0)
                row += field.matrix([term]) * weight
            zeros[shock].append(row.entries())
        return zeros

    def _with_impact_columns(
        self, point: Point, reduced: ReducedPoint, impact: Matrix, shocks: Iterable[int], others: list[Expression]
    ) -> Point:
        """Solve for a θ at which P has the columns of `impact` for `shocks`, and the constraints `others` are met.

        This is the last step of the routes that choose P first. The point that is returned has the reduced form
        `reduced`. P has the column p if A·p = b, for the same column b of B. To state that as a constraint, the
        auxiliary quantity `right` stands for A·impact. If some of `others` are on P⁻¹ = B⁻¹A, then B is held, so that
        they are linear.
        """
        structure = self.structure
        point = replace(point, reduced=replace(reduced, chosen_factors={"right": impact}))
        same_columns = [_quantity("right", i, j) - structure.B[i][j] for j in shocks for i in range(structure.n)]
        unknowns = self._parameters_outside(B_SIDE) if "inverse" in kinds_in(others) else structure.parameters
        return self._solve_for_parameters(point, same_columns + others, unknowns)

    def _with_reduced_form(self, point: Point, trend_weights: Matrix, alpha: Matrix) -> Point:
        """The point with the reduced form that G and α give. Raises `Singular` unless it is admissible and generic.

        The reduced form was chosen to suit θ. It is generic only if θ can follow every small change of it and keep the
        constraints. All such changes are α → (I + E)α with Ξ → Ξ(I − E). So the constraints' derivatives by the cells
        of E must add nothing to the rank of their derivatives by θ. `trend_weights` is G, and E is any small n × n
        matrix. The test of the rank is skipped if `self.generic` is false.
        """
        reduced = self.sampler.reduced_with(trend_weights, alpha)
        point = replace(point, reduced=reduced)
        constraints = self.structure.constraints
        changes_with_E = {
            "long_run": _Sandwich(-reduced.long_run, point.impact),
            "multipliers": _Sandwich(point.A, reduced.multipliers),
            "loadings": _Sandwich(point.A, reduced.loadings),
        }
        by_theta = constraint_columns(point, constraints)
        by_E = self._columns_by_unknown_cell(constraints, changes_with_E)
        rank_by_theta = self.field.from_columns(by_theta, len(constraints)).rank()
        rank_by_both = self.field.from_columns(by_theta + by_E, len(constraints)).rank()
        if (self.generic and rank_by_both != rank_by_theta) or not meets_constraints(point):
            raise Singular(CONSTRAINTS)
        return point

    def _loading_sandwiches(self, left: Matrix) -> dict[str, _Sandwich]:
        """Aα and A·A(1) = −Aαβ′, each written as left·X·right for an unknown X, given that Aα = left·X.

        Constraints on either matrix are then linear in X, and `_solve_for_matrix` can solve them.
        """
        beta = self.sampler.beta
        return {
            "loadings": _Sandwich(left, self.field.identity(beta.ncols())),
            "multipliers": _Sandwich(left, -beta.transpose()),
        }

    def _constraints_on(self, side: str) -> list[Expression]:
        """The constraints whose quantities are all cells of M·P (side "P"), of A·M ("A"), or of P⁻¹ ("K").

        The routes meet these groups one at a time, since each is linear in a different unknown.
        """
        return [
            constraint
            for constraint in self.structure.constraints
            if {quantity.side for quantity in quantities_in([constraint])} == {side}
        ]

    def _parameters_outside(self, side: int) -> set[str]:
        """The free parameters that don't stand in A (for `A_SIDE`), or don't stand in B (for `B_SIDE`).

        Solving for these alone holds that matrix, which makes P = A⁻¹B, or P⁻¹ = B⁻¹A, linear in the unknowns.
        """
        return set(self.structure.parameters).difference(parameters_in(self.structure, side))

    def _solve_for_parameters(self, point: Point, constraints: Sequence[Expression], names: Collection[str]) -> Point:
        """Move the named parameters to a random solution of constraints that are linear in them.

        One Newton step is then exact. Raises `Singular` if there is no solution, or if A or B is singular at it.
        """
        unknowns = set(names)
        all_columns = zip(self.structure.parameters, constraint_columns(point, constraints))
        columns = {name: column for name, column in all_columns if name in unknowns}
        steps = random_solution(list(columns.values()), constraint_values(point, constraints), self.field)
        if steps is None:
            raise Singular(CONSTRAINTS)
        point = point.with_values({name: point.values[name] + step for name, step in zip(columns, steps)})
        require_full_rank(point.A * point.B, self.field)
        return point

    def _solve_for_matrix(
        self,
        point: Point,
        constraints: Sequence[Expression],
        sandwiches: Mapping[str, _Sandwich],
        known: Mapping[str, Matrix],
    ) -> Matrix:
        """A random matrix X of full rank that meets the constraints. Raises `Singular` if there is none.

        A route uses it to choose one unknown matrix, such as P or Aα. `sandwiches` writes each constrained matrix that
        depends on X as left·X·right, so the constraints are linear in X. `known` has the values of those that were
        chosen before. Both are keyed by the name of the constrained matrix, such as "long_run".
        """
        height, width = _unknown_shape(sandwiches)
        columns = self._columns_by_unknown_cell(constraints, sandwiches)
        # The matrices that are not `known` count as zero here, so these are the constraints' values at X = 0.
        entries = random_solution(columns, constraint_values(point, constraints, known), self.field)
        if entries is None:
            raise Singular(CONSTRAINTS)
        rows = [entries[a * width : (a + 1) * width] for a in range(height)]
        return require_full_rank(self.field.matrix(rows, width), self.field)

    def _columns_by_unknown_cell(
        self, constraints: Sequence[Expression], sandwiches: Mapping[str, _Sandwich]
    ) -> list[SparseVector]:
        """For each cell of X, row by row, the derivative of each constraint on the matrices left·X·right.

        The derivative of cell (i, j) of left·X·right by X[a, b] is left[i, a]·right[b, j]. These are the columns of the
        linear system for X. A constrained matrix that is not in `sandwiches` doesn't depend on X.
        """
        height, width = _unknown_shape(sandwiches)
        columns: list[SparseVector] = [{} for _ in range(height * width)]
        for row, constraint in enumerate(constraints):
            for quantity, weight in weighted_quantities(constraint, self.field):
                if quantity.factor not in sandwiches:
                    continue
                left, right = sandwiches[quantity.factor]
                for a in range(height):
                    if left[quantity.row, a] != 0:
                        left_weight = weight * left[quantity.row, a]
                        for b in range(width):
                            accumulate(columns[a * width + b], [(row, left_weight * right[b, quantity.column])])
        return columns


def _unknown_shape(sandwiches: Mapping[str, _Sandwich]) -> tuple[int, int]:
    """The height and the width of X in the products left·X·right."""
    left, right = next(iter(sandwiches.values()))
    return left.ncols(), right.nrows()


def _quantity(kind: str, row: int, column: int) -> Expression:
    """One cell of a constrained matrix, as an expression that a constraint can be built from."""
    return Expression.name(Quantity(kind, row, column).name)
