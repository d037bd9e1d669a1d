"""Reading a function or a statement in the names of one model, and reading the table [functions].

A name without indices is, in this order, a named function, a parameter, a known constant, or the horizon h. So in a
model with a parameter called h, that letter is the parameter in arithmetic, and still the horizon in an index.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Protocol

from .. import limits
from ..building.vocabulary import names_of
from ..errors import ModelError, at_place, counted, shortened, suggestion
from ..expression import Expression, Polynomial
from ..quantities import LONG_RUN_PATTERNS
from ..settings import VarSettings
from ..structure import Structure
from ..syntax.indices import Names
from ..syntax.pattern import Grid, cell_name
from .cells import MATRIX_AXES, read_cell
from .parsing import function_tree, names_in, statement_conditions
from .tree import ALL_LAGS, Call, Cell, Constant, Function, Horizon, Node, Number, Operation, Parameter, Statement


class HasFunctions(Protocol):
    """What is needed of a Model. That class imports this file, and so can't be imported here."""

    structure: Structure
    names: Names
    patterns: Mapping[str, Grid]
    known: Mapping[str, Expression | None]
    functions: Mapping[str, str]
    var: VarSettings

    def states(self, key: str) -> bool:
        """Whether the user gave this key, rather than leaving it at its default."""


def parse_function(
    text: str,
    model: HasFunctions,
    variables: Sequence[str] | None = None,
    rank: int | None = None,
    allows_ranges: bool = False,
) -> Function:
    """Read a function, or the name of one in the table [functions]. An error names the function.

    A fit passes its `variables` and its cointegrating `rank`, since the data may have supplied both. With
    `allows_ranges` the function may be a list of members, such as response[1, 2, 0:4].
    """
    scope = _ModelScope(model, variables, rank)
    for name in (text, text.strip()):
        if name in model.functions:
            return Function(model.functions[name], scope.named_function(name), name)
    with at_place(f"function ({shortened(text)})"):
        return Function(text.strip(), function_tree(text, scope, allows_ranges))


def parse_statement(
    text: str, model: HasFunctions, variables: Sequence[str] | None = None, rank: int | None = None
) -> Statement:
    """Read inequalities between functions, such as "0 < response[gdp, policy, 0:4] < 1 and a > 0".

    `variables` and `rank` are as in `parse_function`.
    """
    with at_place(f"statement ({shortened(text)})"):
        return Statement(text.strip(), statement_conditions(text, _ModelScope(model, variables, rank)))


def named_functions(
    model: HasFunctions, variables: Sequence[str] | None = None, rank: int | None = None
) -> dict[str, Function]:
    """Read every function of the table [functions], in its order. `variables` and `rank` are as in `parse_function`."""
    scope = _ModelScope(model, variables, rank)
    return {name: Function(text, scope.named_function(name), name) for name, text in model.functions.items()}


def is_rank_open(settings: VarSettings) -> bool:
    """Whether the data will choose the cointegrating rank: it is "auto", and no pattern of α or β implies it."""
    return settings.rank == "auto" and not (settings.beta or settings.alpha)


def read_functions_table(table: Any) -> dict[str, str]:
    """A copy of the table [functions], once it is known to give a text for each name. The texts are not yet parsed."""
    if not isinstance(table, Mapping):
        raise ModelError(
            f"functions must be a table of names and texts, not {shortened(table)}. Under a line [functions], write "
            'one on each line, as in peak = "max(response[1, 1, 0:20])". In Python, give a dict.'
        )
    if len(table) > limits.FUNCTIONS:
        raise ModelError(f"[functions] has more than the limit of {limits.FUNCTIONS} functions. Remove some.")
    for name, text in table.items():
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise ModelError(f"[functions]: {shortened(name)} can't be a name. Use a word, such as multiplier.")
        if not isinstance(text, str):
            raise ModelError(
                f"[functions] {name} must be text in quotes, not {shortened(text)}. If it is a key of the model, move "
                "it above the line [functions]."
            )
    return dict(table)


class _ModelScope:
    """What the names and the cells in a function mean in one model."""

    def __init__(self, model: HasFunctions, variables: Sequence[str] | None, rank: int | None) -> None:
        """Take the model's names. If it lists no variables, a cell may also use the data's names, `variables`."""
        self.model = model
        self.structure = model.structure
        self.is_vecm = rank is not None or model.structure.rank is not None
        self.rank = rank
        """The number of cointegrating relations; None in a VAR, and while the data have yet to choose it."""
        if rank is None and not is_rank_open(model.var):
            self.rank = model.structure.rank
        self.names = replace(model.names, rank=self.rank or 0, terms=model.var.restricted_terms)
        self.data_names = None
        if variables and not model.states("variables"):
            from_data = names_of(self.structure, tuple(variables), self.names.shocks, self.names.terms)
            self.data_names = replace(from_data, rank=self.names.rank)
        self.trees: dict[str, Node] = {}  # of the named functions that have been read
        self.being_read: list[str] = []  # the named functions that wait for the present one, outermost first

    def named_function(self, name: str) -> Node:
        """The tree of a function in the table [functions]. It may use the others, but not in a circle."""
        if name in self.trees:
            return self.trees[name]
        if name in self.being_read:
            circle = " → ".join([*self.being_read[self.being_read.index(name) :], name])
            raise ModelError(f"[functions] {name}: it is defined by itself ({circle}). Write one of these out in full.")
        text = self.model.functions[name]
        with at_place(f"[functions] {name}"):
            self._check_name_is_free(name)
        # Those that it uses are read first, so that an error names the function in which it lies.
        self.being_read.append(name)
        for used in names_in(text):
            if used in self.model.functions:
                self.named_function(used)
        self.being_read.pop()
        with at_place(f"[functions] {name}"):
            self.trees[name] = function_tree(text, self)
        return self.trees[name]

    def _check_name_is_free(self, name: str) -> None:
        """Refuse to call a function by a name that already has a meaning in a function."""
        if name in self._plain_names():
            raise ModelError(f"{name} is already a parameter or a known constant. Give the function another name.")
        if name == "h":
            raise ModelError("h is the horizon. Give the function another name.")

    def _plain_names(self) -> list[str]:
        """The parameters and the known constants that a function may hold."""
        names = (*self.structure.parameters, *self.structure.solved, *self.model.known, *self._cells_of_parameters)
        return [name for name in names if "[" not in name]

    @cached_property
    def _cells_of_parameters(self) -> dict[str, Expression]:
        """The parameters of the patterns other than A and B, such as β, each in terms of a cell that holds it alone.

        The fit has no such parameter, but has the cell. If beta[2,1] is −b, then b is −beta[2,1].
        """
        grids = {key: self.model.patterns.get(key) for key in LONG_RUN_PATTERNS}
        grids |= {"alpha": self.model.var.alpha, "beta": self.model.var.beta}
        in_cells: dict[str, Expression] = {}
        for matrix, grid in grids.items():
            for i, row in enumerate(grid or ()):
                for j, cell in enumerate(row):
                    if len(cell.names) == 1 and cell.is_linear:
                        (name,) = cell.names
                        varying_part = Expression.name(cell_name(matrix, i, j)) - Expression.number(cell.constant)
                        in_cells.setdefault(name, varying_part / cell.derivative(name))
        return {name: value for name, value in in_cells.items() if "[" not in name}

    def name(self, name: str) -> Node:
        """The tree of a name without indices: a named function, a parameter, a known constant or the horizon."""
        if name in self.model.functions:
            return self.named_function(name)
        if name in self._plain_names():
            return self._symbol(name)
        if name == "h":
            return Horizon()
        names = self.data_names or self.names
        if name in MATRIX_AXES:
            remedy = f"Give it indices, as in {name}[{', '.join(MATRIX_AXES[name])}]."
        elif name in (*names.variables, *names.shocks):
            variable = name if name in names.variables else names.variables[0]
            shock = name if name in names.shocks else names.shocks[0]
            remedy = f"Name a cell, as in response[{variable}, {shock}, h]."
        else:
            remedy = suggestion(name, [*self.model.functions, *self._plain_names(), "h"])
        raise ModelError(f"the model has no parameter, known constant or function {shortened(name)}. {remedy}")

    def _symbol(self, name: str) -> Node:
        """The tree of a parameter or a known constant. One that a restriction solves for becomes its solution."""
        value = self.model.known.get(name)
        if value is None:
            value = self.structure.solved.get(name)
        if value is not None:
            return self._expression(value)
        if name in self.structure.parameters:
            return Parameter(name, self.structure.parameters.index(name))
        if name in self.structure.constants:
            return Constant(name)
        if name in self._cells_of_parameters:
            return self._expression(self._cells_of_parameters[name])
        matrix, _, indices_text = name.removesuffix("]").partition("[")  # a solution may hold a quantity
        return self.cell(matrix, indices_text)

    def _expression(self, expression: Expression) -> Node:
        """The tree of an exact ratio of polynomials in the free parameters."""
        numerator = self._polynomial(expression.numerator)
        if expression.is_polynomial:
            return numerator
        return Operation("/", numerator, self._polynomial(expression.denominator))

    def _polynomial(self, polynomial: Polynomial) -> Node:
        """The tree of a polynomial, which maps each product of names to its coefficient."""
        terms = []
        for names, coefficient in polynomial.items():
            factors = [self._symbol(name) for name in names]
            if coefficient != 1 or not factors:
                factors.insert(0, Number(Fraction(coefficient)))
            term = factors[0]
            for factor in factors[1:]:
                term = Operation("*", term, factor)
            terms.append(term)
        if len(terms) > 1:
            return Call("sum", tuple(terms))
        return terms[0] if terms else Number(Fraction(0))

    def cell(self, matrix: str, indices_text: str) -> Cell:
        """The cell `matrix[indices_text]`, by the data's names of the variables or else by the model's."""
        try:
            cell = read_cell(matrix, indices_text, self.structure, self.data_names or self.names)
        except ModelError as error:
            if self.data_names is None:
                raise
            try:
                cell = read_cell(matrix, indices_text, self.structure, self.names)
            except ModelError:
                raise error from None
        self._check_reduced_form_has(cell)
        return cell

    def _check_reduced_form_has(self, cell: Cell) -> None:
        """Refuse a cell of α, β or the loadings in a model with no relation, and a lag beyond the stated order."""
        lags = self.model.var.lags
        if cell.kind in ("alpha", "beta", "loadings") and self.rank == 0:
            raise ModelError(f"{cell.kind} needs a cointegrating relation, and the rank is 0. Raise `rank`.")
        if cell.kind in ("alpha", "beta", "loadings") and not self.is_vecm:
            raise ModelError(f"{cell.kind} belongs to a VECM, and this is a VAR. Set `rank`.")
        if cell.kind == "lag" and cell.span and cell.span != ALL_LAGS and isinstance(lags, int):
            lag_count = max(lags - 1, 0) if self.is_vecm else lags
            if cell.span.last.offset > lag_count:
                held = counted(lag_count, "lag") + (" of the differences" if self.is_vecm else "")
                raise ModelError(f"there is no lag {cell.span.last.offset}: the model has {held}. Write : for all.")
