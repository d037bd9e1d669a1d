"""The algebra of a model: A(θ) and B(θ) after every restriction has been solved for."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from .errors import ModelError
from .expression import Expression, solved_for
from .quantities import Quantity, quantities_in, quantity_of
from .reduced_restrictions import ReducedRestrictions
from .syntax.pattern import Grid, cell_name


@dataclass(frozen=True)
class Sign:
    """An expression that must be positive, or at least zero."""

    line: str
    """As the user wrote it; empty where it is only the direction that an equation suggests."""
    expression: Expression
    is_strict: bool
    shocks: frozenset[int]


@dataclass(frozen=True)
class Instrument:
    name: str
    shocks: tuple[int, ...]
    """Those that it may move with."""


@dataclass(frozen=True)
class Regimes:
    count: int
    breaks: tuple[str, ...] = ()
    """The first period of each later regime. A check needs none."""
    constant: frozenset[int] = frozenset()
    """The shocks whose variances don't change."""
    changing: tuple[str, ...] = ()
    """The parameters that do."""


@dataclass(frozen=True)
class Structure:
    """A u = B e. A K-model has B = I and a C-model has A = I."""

    letters: tuple[str, str]
    """What the user calls A and B; empty for the one that is the identity."""
    A: Grid
    B: Grid
    parameters: tuple[str, ...]
    """The free parameters θ, in the order of vec[A B]."""
    constants: tuple[str, ...] = ()
    """Names that are fixed at a value that was not given."""
    solved: Mapping[str, Expression] = field(default_factory=dict, hash=False)
    """Parameters that the restrictions express through the free ones."""
    constraints: tuple[Expression, ...] = ()
    """Expressions that must be zero, linear in θ and in quantities such as `long_run[1,2]`."""
    rank: int | None = None
    """The cointegrating rank; None in a stationary VAR."""
    reduced: ReducedRestrictions = field(default_factory=ReducedRestrictions)
    lags: int | None = None
    """The order in levels, where it is stated and the verdict can depend on it."""
    signs: tuple[Sign, ...] = ()
    targets: tuple[int, ...] = ()
    """The shocks that must be identified; none stands for all."""
    instruments: tuple[Instrument, ...] = ()
    regimes: Regimes | None = None

    def __hash__(self) -> int:
        """Without the cells and the signs, which may be thousands. Caches take this at every look-up."""
        return hash((self.parameters, self.constraints, self.targets, len(self.signs), self.rank, self.lags))

    @property
    def n(self) -> int:
        return len(self.A)

    @property
    def beta(self) -> Grid | None:
        """The first n rows of the cointegrating vectors, where anything restricts the reduced form."""
        return self.reduced.beta and self.reduced.beta[: self.n]

    @property
    def has_added_moments(self) -> bool:
        """Whether it has more moments than those of one Σ."""
        return bool(self.instruments or self.regimes)

    @property
    def regime_count(self) -> int:
        return self.regimes.count if self.regimes else 1

    @cached_property
    def volatile(self) -> tuple[int, ...]:
        """The shocks whose variances change."""
        return tuple(j for j in range(self.n) if j not in self.regimes.constant) if self.regimes else ()

    @cached_property
    def changing(self) -> tuple[str, ...]:
        return tuple(name for name in self.regimes.changing if name in self.parameters) if self.regimes else ()

    @property
    def relevance_count(self) -> int:
        """How many times the instruments' covariances are taken: in each regime, if cells change."""
        if not self.instruments:
            return 0
        return self.regime_count if self.changing else 1

    @property
    def kind(self) -> str:
        return "AB" if all(self.letters) else "K" if self.letters[0] else "C"

    @cached_property
    def is_linear(self) -> bool:
        return all(cell.is_linear for grid in (self.A, self.B) for row in grid for cell in row if cell.names)

    @cached_property
    def quantities(self) -> list[Quantity]:
        """Those that the constraints bear on."""
        return quantities_in(self.constraints)

    @property
    def uses_lags(self) -> bool:
        return any(quantity.uses_lags for quantity in self.quantities)

    def cells(self) -> Iterator[tuple[int, int, int, Expression]]:
        """(0 for A or 1 for B, row, column, value) of the matrices that the user gave, in vec order."""
        for side, grid in enumerate((self.A, self.B)):
            if self.letters[side]:
                for j in range(self.n):
                    for i in range(self.n):
                        yield side, i, j, grid[i][j]

    def cell_name(self, side: int, row: int, column: int) -> str:
        return cell_name(self.letters[side], row, column)

    def impose(self, equations: Iterable[tuple[str, Expression]], spare: Iterable[str] = ()) -> Structure:
        """The structure on which each (place, expression) is zero.

        `spare` names stand only in long-run patterns. They are solved for first, and are not parameters.
        """
        spare, free = set(spare), set(self.parameters)
        solved, constraints = dict(self.solved), list(self.constraints)
        for place, equation in equations:
            try:
                remaining = Expression(equation.substitute(solved).numerator)
                if not remaining:
                    continue
                if not remaining.names & spare and any(map(quantity_of, remaining.names)):
                    constraints.append(remaining)
                    continue
                name, value = solved_for(remaining, remaining.names & spare or remaining.names & free)
                for other, known in solved.items():
                    if name in known.names:
                        solved[other] = known.substitute({name: value})
                solved[name] = value
            except ModelError as error:
                raise ModelError(f"{place}: {error}") from None
        try:
            A, B = (tuple(tuple(c.substitute(solved) for c in row) for row in g) for g in (self.A, self.B))
            constraints = [constraint.substitute(solved) for constraint in constraints]
        except ModelError as error:
            raise ModelError(f"with the restrictions put in, a cell fails: {error}") from None
        for constraint in constraints:
            if not constraint.is_linear:
                raise ModelError(f"the restriction {constraint} = 0 is not linear. Make it linear.")
        parameters = tuple(name for name in self.parameters if name not in solved)
        solved = {name: value for name, value in solved.items() if name not in spare}
        return replace(self, A=A, B=B, parameters=parameters, solved=solved, constraints=tuple(constraints))
