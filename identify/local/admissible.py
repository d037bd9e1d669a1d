"""Finding, by linear solves alone, a generic exact point that meets the constraints.

The model is A·u = B·e, with the free parameters θ in A and B, and P = A⁻¹B. Local identification is decided by a rank
at one "point": a value of θ and of the reduced form. The point is exact: its numbers are those of a `Field`, integers
modulo a prime or rationals. It must be admissible (A and B are invertible, and every restriction holds), and otherwise
random, or "generic". `Singular` is raised where a solve finds no such point.

The constraints are the restrictions on responses, the long run and P⁻¹. Each is linear in some "quantities": cells of
M·P, of A·M or of P⁻¹, where the factor M comes from the reduced form. `Quantity.side` calls these three "P", "A" and
"K". The constraints need not be linear in θ, and exact arithmetic has no square roots. So the unknowns must be chosen
in an order that makes every step linear. Such an order is called a route, and `_Routes` holds them. Where every route
fails, `solving.py` looks for a point numerically.

In the reduced form of a VECM, α holds the loadings and β the cointegrating vectors, both n × r. The lag polynomial at
1, which is unrelated to the structural A, is A(1) = I − A₁ − … − A_p = −αβ′. The long-run multiplier is Ξ = β⊥·G, where
β′β⊥ = 0, and the (n − r) × n matrix G, with G·α = 0, weights the residuals in the common trends. A stationary VAR is
the case β = −I, β⊥ = I, α = A(1) and G = Ξ = A(1)⁻¹. In the code, ΞP is `long_run`, Aα is `loadings`, and A·A(1) is
`multipliers`.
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

    The solutions then form a single family, with one generic rank, and one route either finds a generic point or proves
    that there is none. Nonlinear constraints may have several families, as a·b = 0 has a = 0 and b = 0, and a numerical
    search must look for them.
    """
    if are_linear_in_theta(structure):
        return True
    kinds = kinds_in(structure.constraints)
    # For a given θ, constraints on ΞP alone are linear in G, and those on Aα and A·A(1) alone are linear in α.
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
        if kinds != _ON_THE_LONG_RUN:  # some constraint is not on ΞP
            routes.append(self.through_loadings)
        return routes

    def reduced_form_first(self, point: Point) -> Point:
        """Choose a random reduced form, and then solve the constraints for θ.

        One solve does it if they are linear in θ. Otherwise there are two. The first meets the constraints on A·M,
        which are linear in A. The second holds A at that value, which makes P = A⁻¹B linear in B, and meets the rest
        with the parameters that stand only in B.
        """
        structure = self.structure
        point = replace(point, reduced=self.sampler.random_reduced())
        if are_linear_in_theta(structure):
            return self._solve_for_parameters(point, structure.constraints, structure.parameters)
        point = self._solve_for_parameters(point, self._constraints_on("A"), structure.parameters)
        return self._solve_for_parameters(point, structure.constraints, self._parameters_outside(A_SIDE))

    def by_null_spaces(self, point: Point) -> Point:
        """Choose Σ⁻¹ first, then P a column at a time, and last the θ that gives this P.

        Let S be a random symmetric matrix that stands for Σ⁻¹. Column p_j of P is a random solution of

            c·p_j = 0        for each row c that the zeros on shock j give,
            p_k′·S·p_j = 0   for each column p_k that was chosen before.

        Then P′SP is a diagonal matrix D, and P⁻¹ = D⁻¹P′S. So row j of P⁻¹ is a multiple of p_j′S, and zeros on it are
        linear in p_j too. To scale the columns so that D = I would take square roots, and the zeros hold at any scale.
        """
        field = self.field
        n = self.structure.n
        reduced = self.sampler.random_reduced()
        half = field.random_matrix(n, n)
        precision = half + half.transpose()
        zeros = self._zeros_by_shock(point, reduced, precision)

        # Each column adds a condition on all the later ones, so the shock with the most independent zeros goes first.
        most_restricted_first = sorted(range(n), key=lambda j: -field.matrix(zeros[j], n).rank())
        columns: dict[int, Matrix] = {}
        for j in most_restricted_first:
            orthogonality = [(precision * earlier).entries() for earlier in columns.values()]
            basis = kernel_basis(field.matrix(zeros[j] + orthogonality, n), field)
            # A random vector in the null space of both sets of rows.
            columns[j] = basis * field.random_matrix(basis.ncols(), 1)
        impact = require_full_rank(field.matrix([columns[j].entries() for j in range(n)]).transpose(), field)
        return self._with_impact_columns(point, reduced, impact, range(n), [])

    def by_columns(self, point: Point) -> Point:
        """The route that first chooses the constrained columns of P, and then the θ that gives them.

        First draw a random reduced form, and solve the constraints on M·P for P as if its cells were free. Then, for
        each shock j in those constraints, solve A·p_j = b_j for θ, where p_j and b_j are column j of P and of B. The
        remaining constraints are met in that second solve.
        """
        reduced = self.sampler.random_reduced()
        on_impact = self._constraints_on("P")
        quantities = quantities_in(on_impact)
        impact = self.identity
        if on_impact:
            # Each constrained matrix is M·X·I, for the unknown X = P.
            sandwiches = {
                quantity.factor: _Sandwich(reduced.factor(quantity), self.identity) for quantity in quantities
            }
            impact = self._solve_for_matrix(point, on_impact, sandwiches, known={})
        shocks = sorted({quantity.column for quantity in quantities})
        others = [constraint for constraint in self.structure.constraints if constraint not in on_impact]
        return self._with_impact_columns(point, reduced, impact, shocks, others)

    def by_rows(self, point: Point) -> Point:
        """The route that first chooses the constrained rows of P⁻¹, and then the θ that gives them.

        First solve the constraints on P⁻¹ for a matrix K, as if its cells were free. Then meet the constraints on A·M,
        and hold A. Last, for each constrained row i, solve (K·P)[i, :] = I[i, :], which says that P⁻¹ has row i of K.
        With A held, those equations and the remaining constraints are solved for the parameters that stand only in B.
        """
        structure = self.structure
        on_inverse = self._constraints_on("K")
        sandwiches = {"inverse": _Sandwich(self.identity, self.identity)}
        inverse = self._solve_for_matrix(point, on_inverse, sandwiches, known={})
        point = replace(point, reduced=replace(self.sampler.random_reduced(), chosen_factors={"left": inverse}))

        # The auxiliary quantity `left` stands for K·P, so each of `unit_rows` is (K·P)[i, j] − I[i, j].
        shocks = sorted({quantity.row for quantity in quantities_in(on_inverse)})
        unit_rows = [
            _quantity("left", i, j) - Expression.number(int(i == j)) for i in shocks for j in range(structure.n)
        ]
        others = [constraint for constraint in structure.constraints if constraint not in on_inverse]
        point = self._solve_for_parameters(point, self._constraints_on("A"), structure.parameters)
        return self._solve_for_parameters(point, unit_rows + others, self._parameters_outside(A_SIDE))

    def through_long_run(self, point: Point) -> Point:
        """The route that keeps θ, and chooses first Ξ and then α so that the constraints are met.

        The long-run constraints are linear in the (n − r) × n matrix X = G·P, as ΞP = β⊥·X. Solving them gives
        G = X·P⁻¹. In a VAR that fixes α = G⁻¹. In a VECM, G·α = 0 leaves α = N·Y, where the r columns of N span the
        kernel of G. The r × r matrix Y is then chosen to meet any constraints on Aα and A·A(1).
        """
        beta_perp = self.sampler.beta_perp
        sandwiches = {"long_run": _Sandwich(beta_perp, self.identity)}
        X = self._solve_for_matrix(point, self._constraints_on("P"), sandwiches, known={})
        trend_weights = X * point.inverse
        if self.sampler.is_var:
            return self._with_reduced_form(point, trend_weights, trend_weights.inv())
        # `basis` is N and `coordinates` is Y, so Aα = (A·N)·Y.
        basis = kernel_basis(trend_weights, self.field)
        sandwiches = self._loading_sandwiches(point.A * basis)
        known = {"long_run": beta_perp * X}
        coordinates = self._solve_for_matrix(point, self.structure.constraints, sandwiches, known)
        return self._with_reduced_form(point, trend_weights, basis * coordinates)

    def through_loadings(self, point: Point) -> Point:
        """The route that keeps θ, and chooses first α and then Ξ so that the constraints are met.

        The constraints on Aα and on A·A(1) = −Aαβ′ are linear in F = Aα. Solving them gives α = A⁻¹F. In a VAR that
        fixes Ξ = α⁻¹. In a VECM, G·α = 0 leaves G = Y·α⊥′, where α⊥′α = 0. The (n − r) × (n − r) matrix Y is then
        chosen to meet any long-run constraints.
        """
        F = self._solve_for_matrix(point, self._constraints_on("A"), self._loading_sandwiches(self.identity), known={})
        alpha = point.A.inv() * F
        if self.sampler.is_var:
            return self._with_reduced_form(point, alpha.inv(), alpha)
        # `coordinates` is Y, so ΞP = β⊥·Y·(α⊥′P).
        alpha_perp_rows = left_kernel_basis(alpha, self.field)
        sandwiches = {"long_run": _Sandwich(self.sampler.beta_perp, alpha_perp_rows * point.impact)}
        known = {"loadings": F, "multipliers": -F * self.sampler.beta.transpose()}
        coordinates = self._solve_for_matrix(point, self.structure.constraints, sandwiches, known)
        return self._with_reduced_form(point, coordinates * alpha_perp_rows, alpha)

    def _zeros_by_shock(self, point: Point, reduced: ReducedPoint, precision: Matrix) -> list[list[list[Scalar]]]:
        """For each shock, rows c with c·p = 0 for its column p of P, from which `by_null_spaces` chooses p.

        `precision` is S = Σ⁻¹, so a shock's row of P⁻¹ is a multiple of p′S. An equation whose row of B holds only that
        shock has a multiple of p′S as its row of A, too. The restrictions then give these rows:

            B[i, j] = 0, with A fixed     row i of A, for shock j, as B = A·P
            A[i, j] = 0, with A free      row j of S, for the single shock of equation i, if it has one
            (M·P)[i, j] = 0               row i of M, for shock j
            (A·M)[i, j] = 0               row j of M′S, for the single shock of equation i
            P⁻¹[i, j] = 0                 row j of S, for shock i

        A constraint with several terms gives the weighted sum of their rows. That is right only if it is homogeneous
        and on a single shock. For any other the row is wrong, and `exact_point` rejects a point that breaks the
        constraint.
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

        This is the last step of the routes that choose P first. P has p as its column j if A·p is column j of B, so the
        equations are (A·impact)[i, j] = B[i, j] for every row i and each j in `shocks`. They are linear in θ. If some
        of `others` are on P⁻¹ = B⁻¹A, then B is held, so that those are linear too. The point that is returned has the
        reduced form `reduced`.
        """
        structure = self.structure
        # The auxiliary quantity `right` stands for A·impact, so that the equations can be stated as constraints.
        point = replace(point, reduced=replace(reduced, chosen_factors={"right": impact}))
        same_columns = [_quantity("right", i, j) - structure.B[i][j] for j in shocks for i in range(structure.n)]
        unknowns = self._parameters_outside(B_SIDE) if "inverse" in kinds_in(others) else structure.parameters
        return self._solve_for_parameters(point, same_columns + others, unknowns)

    def _with_reduced_form(self, point: Point, trend_weights: Matrix, alpha: Matrix) -> Point:
        """The point with the reduced form that G and α give. Raises `Singular` unless it is admissible and generic.

        `trend_weights` is G. The reduced form was chosen to suit θ, so it may be a special one. It is generic only if,
        after any small change of it, some change of θ restores the constraints. With β held, the changes are
        α → (I + E)α with Ξ → Ξ(I − E), for a small n × n matrix E, and they give

            d(ΞP) = −Ξ·E·P,      d(A·A(1)) = A·E·A(1),      d(Aα) = A·E·α.

        With J_θ and J_E the constraints' derivatives by θ and by the cells of E, the test is rank [J_θ J_E] = rank J_θ.
        It is skipped if `self.generic` is false.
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

        With g the constraints' values at `point` and J their derivatives by those parameters, the step is a random
        solution of J·step + g = 0. Raises `Singular` if there is none, or if A or B is singular after the step.
        """
        unknowns = set(names)
        all_columns = zip(self.structure.parameters, constraint_columns(point, constraints))
        columns = {name: column for name, column in all_columns if name in unknowns}
        steps = random_solution(list(columns.values()), constraint_values(point, constraints), self.field)
        if steps is None:
            raise Singular(CONSTRAINTS)
        point = point.with_values({name: point.values[name] + step for name, step in zip(columns, steps)})
        # A·B is invertible exactly when both A and B are.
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

        X is one unknown matrix, such as P or Aα. The constraints are linear in the cells of matrices such as ΞP, which
        are given here by name ("long_run"), in one of two ways:

        - `sandwiches` has a pair (left, right) for each matrix that equals left·X·right;
        - `known` has the value of each matrix that was chosen earlier, and doesn't depend on X.

        For example, with ΞP = β⊥·X·I, the constraint (ΞP)[i, j] = 0 reads Σ_a β⊥[i, a]·X[a, j] = 0. Together the
        constraints read J·x + g = 0, where x lists the cells of X row by row, J is (constraints, cells), and g holds
        the constraints' values at X = 0. A random solution x has the highest rank that any has, almost surely.
        """
        height, width = _unknown_shape(sandwiches)
        # The columns of J, one for each cell of X.
        columns = self._columns_by_unknown_cell(constraints, sandwiches)
        # `constraint_values` gives g, as it takes every matrix outside `known` to be zero.
        entries = random_solution(columns, constraint_values(point, constraints, known), self.field)
        if entries is None:
            raise Singular(CONSTRAINTS)
        rows = [entries[a * width : (a + 1) * width] for a in range(height)]
        return require_full_rank(self.field.matrix(rows, width), self.field)

    def _columns_by_unknown_cell(
        self, constraints: Sequence[Expression], sandwiches: Mapping[str, _Sandwich]
    ) -> list[SparseVector]:
        """The constraints' Jacobian by the cells of X, as sparse columns: column a·width + b is for X[a, b].

        A constraint is a weighted sum of cells of matrices left·X·right, with the pairs (left, right) in `sandwiches`.
        The derivative of such a cell (i, j) by X[a, b] is left[i, a]·right[b, j]. A matrix that is missing from
        `sandwiches` doesn't depend on X. Each column maps a constraint's position to its derivative.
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
