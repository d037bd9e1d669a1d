"""The matrices A(θ) and B(θ) that a model's equalities leave.

The model is A u = B e, with residuals u and shocks e. An equality on cells of A and B is solved for one parameter,
whose value is then put into every cell, so the parameters θ that remain are free. An equality on responses, on the long
run or on P⁻¹ can't be solved before the reduced form is known. It is kept as a constraint: an expression in θ and in
quantities such as `long_run[1,2]`, which must be zero.

Each cell is an exact Expression, whose `names` are the parameters and constants in it. P = A⁻¹B is the impact matrix.
"""

from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from ..errors import ModelError
from ..expression import Expression, solved_for
from ..quantities import Quantity, quantities_in, quantity_of
from ..reduced_restrictions import ReducedRestrictions
from ..syntax.pattern import Grid, cell_name, substituted


@dataclass(frozen=True)
class Parametrisation:
    """A(θ) u = B(θ) e, with the constraints on θ. A K-model has B = I, and a C-model has A = I."""

    letters: tuple[str, str]
    """What the user calls A and B, such as ("", "C"). The letter is empty for a matrix that is the identity."""
    A: Grid
    """The coefficients of the residuals, (equation, variable)."""
    B: Grid
    """The coefficients of the shocks, (equation, shock)."""
    parameters: tuple[str, ...]
    """The free parameters θ, in the order of vec[A B]."""
    constants: tuple[str, ...] = ()
    """Names that are fixed at a value that was not given."""
    solved: Mapping[str, Expression] = field(default_factory=dict, hash=False)
    """The parameters that restrictions have removed, each as an expression in the free ones."""
    constraints: tuple[Expression, ...] = ()
    """Expressions that must be zero, linear in θ and in quantities such as `long_run[1,2]`."""
    rank: int | None = None
    """The cointegrating rank; None in a stationary VAR."""
    reduced: ReducedRestrictions = field(default_factory=ReducedRestrictions)
    """The restrictions on the reduced form: on its lags, α and β."""
    lags: int | None = None
    """The lag order in levels, where it is stated and the verdict can depend on it."""

    @property
    def n(self) -> int:
        """The number of variables, which is also that of the shocks."""
        return len(self.A)

    @property
    def beta(self) -> Grid | None:
        """The pattern of the cointegrating vectors β, (n, rank), without any rows for deterministic terms.

        The check of identification draws a random β in this pattern. It is None unless the model is a VECM with some
        restriction on its lags, α or β, which `reduced` holds.
        """
        if not self.reduced.beta:
            return self.reduced.beta
        return self.reduced.beta[: self.n]

    @property
    def kind(self) -> str:
        """The form of the model: "K" for K u = e, "C" for u = C e, or "AB" for A u = B e."""
        if all(self.letters):  # the user's names for A and B; "" for one that was not given, and is the identity
            return "AB"
        return "K" if self.letters[0] else "C"

    @cached_property
    def is_linear(self) -> bool:
        """Whether every cell of A and B is a constant plus a linear combination of parameters.

        Several exact methods, such as the rank conditions on linear restrictions, apply only then.
        """
        return all(cell.is_linear for grid in (self.A, self.B) for row in grid for cell in row if cell.names)

    @cached_property
    def quantities(self) -> list[Quantity]:
        """The responses, long-run effects and cells of P⁻¹ that the constraints restrict, each once, sorted.

        The check and the fit compute just these in order to evaluate the constraints.
        """
        return quantities_in(self.constraints)

    @property
    def uses_lags(self) -> bool:
        """Whether a constraint depends on the lag coefficients of the VAR, as one on the long run does.

        If so, the structure can't be estimated from the residual covariance alone.
        """
        return any(quantity.uses_lags for quantity in self.quantities)

    def cells(self) -> Iterator[tuple[int, int, int, Expression]]:
        """Yield (side, row, column, value) for each cell of the matrices that the user gave, in the order of vec[A B].

        The side is 0 for A and 1 for B. Rows and columns count from 0. A matrix that the user didn't give has "" as its
        name in `letters`. It is the identity, with no parameters, and so is skipped.
        """
        n = self.n
        for side, grid in enumerate((self.A, self.B)):
            if self.letters[side]:
                for j in range(n):
                    for i in range(n):
                        yield side, i, j, grid[i][j]

    def cell_name(self, side: int, row: int, column: int) -> str:
        """The user's name for a cell of A (side 0) or of B (side 1), such as `C[1,2]`.

        `letters` has the user's names for the two matrices, so a message on u = C e speaks of C and not of B. The `row`
        and the `column` count from 0.
        """
        return cell_name(self.letters[side], row, column)

    def impose(self, equations: Iterable[tuple[str, Expression]], auxiliary: Iterable[str] = ()) -> Self:
        """Return a copy with more equality restrictions: the user's, or those of a repair that is being tried.

        `equations` are pairs: a place such as "restrictions, line 2", for error messages, and an expression that must
        be zero. `auxiliary` names are not parameters of the result: they stand only in long-run patterns, or are known
        constants. An equation that holds an auxiliary name is solved for that name.
        """
        auxiliary = set(auxiliary)
        solved, constraints = self._eliminate(equations, auxiliary)
        try:
            A = substituted(self.A, solved)
            B = substituted(self.B, solved)
            constraints = [constraint.substitute(solved) for constraint in constraints]
        except ModelError as error:
            raise ModelError(f"with the restrictions put in, a cell fails: {error}") from None
        for constraint in constraints:
            if not constraint.is_linear:
                raise ModelError(f"the restriction {constraint} = 0 is not linear. Make it linear.")
        return replace(
            self,
            A=A,
            B=B,
            parameters=tuple(name for name in self.parameters if name not in solved),
            solved={name: value for name, value in solved.items() if name not in auxiliary},
            constraints=tuple(constraints),
        )

    def _eliminate(
        self, equations: Iterable[tuple[str, Expression]], auxiliary: Set[str]
    ) -> tuple[dict[str, Expression], list[Expression]]:
        """Solve each equation in turn for one name; or keep it as a constraint, if it restricts a response or the like.

        An `auxiliary` name is solved for in preference to a parameter. Returns the value of every name that has been
        solved for, in terms of the names that remain, and all the constraints.
        """
        parameters = set(self.parameters)
        solved = dict(self.solved)
        constraints = list(self.constraints)
        for place, equation in equations:
            try:
                remaining = Expression(equation.substitute(solved).numerator)  # a ratio is zero if its numerator is
                if not remaining:  # it has become 0 = 0, so earlier equations imply it
                    continue
                auxiliary_names = remaining.names & auxiliary
                if not auxiliary_names and any(map(quantity_of, remaining.names)):
                    constraints.append(remaining)
                    continue
                name, value = solved_for(remaining, auxiliary_names or remaining.names & parameters)
                for earlier_name, earlier_value in solved.items():
                    if name in earlier_value.names:
                        solved[earlier_name] = earlier_value.substitute({name: value})
                solved[name] = value
            except ModelError as error:
                raise ModelError(f"{place}: {error}") from None
        return solved, constraints
