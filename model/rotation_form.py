"""A model's zeros and signs as linear forms in the columns of P and the rows of P⁻¹, whichever way it was written.

Every impact matrix with PP′ = Σ is P = LQ, for a fixed root L of Σ and an orthogonal matrix Q. Then P⁻¹ = Q′L⁻¹, so
both column j of P and row j of P⁻¹ are linear in column j of Q. A restriction that is linear in them is therefore
linear in Q, which is what the methods for zeros and signs need (Arias, Rubio-Ramírez and Waggoner 2018).

Two forms of the model A u = B e can be translated:

- If A = I, then B = P.
- If each equation i has one shock s of its own, with the scale b = B[i,s], then A[i,j] = b·P⁻¹[s,j]. If b is free, the
  equation is "normalised": one of its cells A[i,k] is a fixed number c, and so 1/b = P⁻¹[s,k]/c. A restriction on such
  an equation is divided by b to make it linear in P⁻¹, and for an inequality the sign of b then matters.

The result is the model's "rotation form". It is written in "quantities": symbols for responses, which are linear in a
column of P, and for cells of P⁻¹ or of P⁻¹M, where M is a long-run matrix of the reduced form. The translation goes
from parameters to cells, and from cells to quantities. It raises _NotLinear if the model has no such form. An
Expression's `names` are its symbols, so a cell without names is fixed.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from .assumptions.signs import Sign
from .expression import Expression
from .quantities import Quantity, quantities_in, quantity_of
from .structure import Structure
from .syntax.pattern import cell_name, cell_place, identity

_FORMS_REMEMBERED = 16  # a check and a fit ask many times for the form of the same few structures


@dataclass(frozen=True)
class RotationForm:
    """A model's zeros and signs, in quantities alone. Its `multipliers` and `loadings` have P⁻¹ in the place of A."""

    zeros: tuple[Expression, ...]
    """Expressions that must be zero. Each is linear, has no constant, and is on one shock."""
    signs: tuple[Sign, ...]
    """Linear inequalities. The `line` of each is that one member of the user's range, with numbers for indices."""


class _NotLinear(Exception):
    """Raised inside a translation when the model turns out to have no rotation form."""


class _LinearForm(NamedTuple):
    """An expression in cells of A and B, rewritten in quantities."""

    expression: Expression
    divided_equation: int | None
    """The normalised equation by whose scale it had to be divided, if any."""


def shock_of(quantity: Quantity) -> int:
    """The shock, counted from 0, that a quantity belongs to: its column for a response, and otherwise its row.

    That is the column of Q which a restriction on the quantity bears on. In a rotation form the row is one of P⁻¹. For
    a cell of A·M outside a rotation form, the row is an equation.
    """
    return quantity.column if quantity.side == "P" else quantity.row


def shocks_in(expression: Expression) -> frozenset[int]:
    """The shocks, counted from 0, that an expression of a rotation form restricts, and so its columns of Q."""
    return frozenset(map(shock_of, quantities_in([expression])))


def member_line(sign: Sign, letters: tuple[str, str]) -> str:
    """One inequality as a line of a model file, such as `C[1,2] < 0`, for messages and for proposed repairs.

    A user's line with a range gives several signs, its members, and this writes one of them alone. The sign holds an
    expression that must be positive, which is turned round if that avoids minus signs. `letters` are the user's for A
    and B, such as ("", "C"). A ratio stays as the user wrote it.
    """
    if sign.ratio:
        return sign.ratio
    has_only_negative_weights = all(weight < 0 for term, weight in sign.expression.numerator.items() if term)
    expression = -sign.expression if has_only_negative_weights else sign.expression
    comparison = "<" if has_only_negative_weights else ">"
    if not sign.is_strict:
        comparison += "="
    constant = Expression.number(expression.constant)
    line = f"{expression - constant} {comparison} {-constant}"
    for usual_letter, letter in zip("AB", letters):
        line = line.replace(f"{usual_letter}[", f"{letter or usual_letter}[")
    return line


@lru_cache(_FORMS_REMEMBERED)
def rotation_form(structure: Structure) -> RotationForm | None:
    """The model's zeros and signs as linear forms in P and P⁻¹, or None if they can't be written so.

    They can't if an equality ties two shocks together or fixes a size, if a cell is not linear or holds a constant with
    no value, or if the model has more than one impact matrix, as it has with volatility regimes.
    """
    if not structure.is_linear or structure.constants:
        return None
    if not all(assumption.keeps_one_impact_matrix for assumption in structure.assumptions):
        return None
    try:
        translation = _Translation(structure)
        return RotationForm(translation.zeros(), translation.signs())
    except _NotLinear:
        return None


class _Translation:
    """Rewrites the restrictions of one linear model: from its parameters to its cells, and from those to quantities.

    Cells are named A[i,j] and B[i,j] here, whatever the user calls the matrices. Any step may raise _NotLinear.
    """

    def __init__(self, structure: Structure) -> None:
        """Prepare the translation: name the cells, express each parameter by a cell, and find the model's form.

        Raises _NotLinear if some parameter has no cell to itself, or if the model has neither of the two forms.
        """
        self.structure = structure
        self.cells = {
            cell_name(letter, i, j): cell
            for letter, grid in (("A", structure.A), ("B", structure.B))
            for i, row in enumerate(grid)
            for j, cell in enumerate(row)
        }
        # The first cell that holds a parameter alone is its "home". It only defines the parameter: if A[2,1] is −a,
        # then a = −A[2,1]. Any other cell with a in it is a restriction.
        self.home_cells: set[str] = set()
        self.parameters_in_cells: dict[str, Expression] = {}
        self._find_homes()

        self.is_A_identity = identity(structure.n) == structure.A
        shocks_by_equation = [[j for j, cell in enumerate(row) if cell] for row in structure.B]
        has_one_shock_each = sorted(shocks_by_equation) == [[j] for j in range(structure.n)]
        has_all_homes = len(self.parameters_in_cells) >= len(structure.parameters)
        if not has_all_homes or not (self.is_A_identity or has_one_shock_each):
            raise _NotLinear
        self.shock_of_equation = [] if self.is_A_identity else [shocks[0] for shocks in shocks_by_equation]

    def _find_homes(self) -> None:
        """Express each parameter θ by a cell, so that a restriction on parameters can become one on cells.

        The first cell of the form c + d·θ, with numbers c and d, is the "home" of θ, and gives θ = (cell − c)/d. The
        homes go into `home_cells`, and those expressions into `parameters_in_cells`.
        """
        for name, cell in self.cells.items():
            if len(cell.names) != 1:
                continue
            (parameter,) = cell.names
            if parameter in self.parameters_in_cells:
                continue
            value = Expression.name(name)
            if cell.numerator != {(parameter,): 1}:  # most cells are the parameter itself, and need no arithmetic
                value = (value - Expression.number(cell.constant)) / cell.derivative(parameter)
            self.home_cells.add(name)
            self.parameters_in_cells[parameter] = value

    def zeros(self) -> tuple[Expression, ...]:
        """All the model's equalities, on cells and on responses, as linear forms in quantities that must be zero.

        Each must have no constant and be on one shock, so that it confines one column of Q to a subspace.
        """
        # The `constraints` are the equalities that could not be solved into A and B, such as a long-run zero.
        equations = [*self._equations_on_cells(), *self.structure.constraints]
        zeros = [self._in_quantities(self._in_cells(equation)).expression for equation in equations]
        if any(zero.constant or len(shocks_in(zero)) > 1 for zero in zeros):
            raise _NotLinear
        return tuple(zero for zero in zeros if zero)  # the cell A[i,k] = c that gives 1/b has become 0 = 0

    def _equations_on_cells(self) -> list[Expression]:
        """What the patterns of A and B impose, as expressions in the names of cells that must be zero.

        A cell gives the equation "its name − its value", with the parameters in the value written as cells. A
        parameter's home, the cell that defines it, gives none. Nor do the cells that the form of the model accounts
        for: an A that is the identity, or the zeros and fixed scales of a B with one shock in each equation.
        """
        equations = []
        for name, cell in self.cells.items():
            is_in_A = name[0] == "A"
            if name in self.home_cells or (self.is_A_identity and is_in_A):
                continue
            if self.is_A_identity or is_in_A:
                equations.append(Expression.name(name) - cell.substitute(self.parameters_in_cells))
            elif cell.names:  # a scale restricts something only if it is tied to another cell
                tie = Expression.name(name) - cell.substitute(self.parameters_in_cells)
                if len(tie.names) > 1:
                    equations.append(tie)
        return equations

    def signs(self) -> tuple[Sign, ...]:
        """All the model's inequalities as linear forms in quantities.

        An inequality on the coefficients of a normalised equation is divided by that equation's scale b, so the sign of
        b is needed. If the user stated that b is negative, the inequality is turned round. If the user stated nothing,
        b is taken to be positive, and b > 0 is added as one more sign, with an empty `line`.
        """
        in_cells = [self._in_cells(sign.expression) for sign in self.structure.signs]
        # The signs that are on one cell alone, such as −B[1,1] > 0, under that cell's name.
        on_one_cell = {min(form.names): form for form in in_cells if len(form.numerator) == 1 and form.names}
        signs = []
        implied_signs = {}
        for sign, form in zip(self.structure.signs, in_cells):
            expression, equation = self._in_quantities(form)
            # It was divided by the scale of this `equation`, and is not the sign of that scale itself.
            if equation is not None and not min(form.names).startswith("B["):
                shock = self.shock_of_equation[equation]
                scale = cell_name("B", equation, shock)
                positive_scale = on_one_cell.get(scale, Expression.name(scale))  # b or −b, whichever is positive
                if positive_scale.numerator[(scale,)] < 0:
                    expression = -expression
                scale_form = self._in_quantities(positive_scale).expression
                if scale not in on_one_cell:
                    implied_signs[scale] = Sign("", scale_form, is_strict=True, shocks=frozenset({shock}))
            line = member_line(sign, self.structure.letters) if sign.line else ""
            signs.append(replace(sign, line=line, expression=expression))
        return (*signs, *implied_signs.values())

    def _in_cells(self, expression: Expression) -> Expression:
        """The first step of the translation: put the names of cells in place of an expression's parameters.

        A parameter that a restriction removed is first written in the free ones. Each free one is then written in the
        cell that defines it. A name that is already a cell's stays. The result must be linear.
        """
        # `solved` has the removed parameters in the free ones, and `parameters_in_cells` the free ones in cells.
        for values in (self.structure.solved, self.parameters_in_cells):
            parameters = [name for name in expression.names if name in values and name not in self.cells]
            if parameters:
                expression = expression.substitute({name: values[name] for name in parameters})
        if not expression.is_linear:
            raise _NotLinear
        return expression

    def _in_quantities(self, expression: Expression) -> _LinearForm:
        """Rewrite a linear expression in cells and quantities as one in columns of P and rows of P⁻¹.

        Cells of a normalised equation are linear in P⁻¹ only once they are divided by its scale b. The whole expression
        is then divided by b, so it may hold nothing but that equation's cells and a constant. The scale itself may
        only stand alone, where 1/b serves for it, since that has the same sign.

        Returns the new expression, and the equation by whose scale it was divided, or None.
        """
        values = {}
        divided: dict[str, int] = {}  # the names whose values are divided by a scale, with its equation
        for name in expression.names:
            quantity = quantity_of(name)
            if quantity is not None and quantity.side != "A":  # it is on P or P⁻¹ already
                continue
            i, j = cell_place(name) if quantity is None else (quantity.row, quantity.column)
            if self.is_A_identity:
                if quantity is not None:
                    raise _NotLinear
                values[name] = self.cells[name] if name[0] == "A" else Expression.name(Quantity("impact", i, j).name)
                continue
            values[name] = self._through_inverse(name, quantity, i, j)
            if self._scale(i).names and values[name].names:  # the scale is free, and the value is no fixed number
                divided[name] = i
        if not divided:
            return _LinearForm(expression.substitute(values), None)

        equations = set(divided.values())
        has_other_names = len(divided) < len(expression.names)
        has_scale_among_terms = any(name[0] == "B" for name in divided) and len(expression.numerator) > 1
        if len(equations) > 1 or has_other_names or has_scale_among_terms:
            raise _NotLinear
        equation = equations.pop()
        constant = Expression.number(expression.constant)
        rewritten = (expression - constant).substitute(values) + constant * self._reciprocal_scale(equation)
        return _LinearForm(rewritten, equation)

    def _through_inverse(self, name: str, quantity: Quantity | None, i: int, j: int) -> Expression:
        """Write the cell `name` in terms of P⁻¹, in a model where each equation i has its own shock s.

        It is the cell (i, j) of A, of B, or of a `quantity` A·M. With the scale b = B[i,s], A[i,j] is b·P⁻¹[s,j], and
        likewise for A·M. If b is free, the value is returned divided by b, and b itself is returned as 1/b.
        """
        if name[0] == "B":
            return self._reciprocal_scale(i) if self.cells[name].names else self.cells[name]
        kind = "inverse" if quantity is None else quantity.kind
        in_row_of_inverse = Expression.name(Quantity(kind, self.shock_of_equation[i], j).name)
        scale = self._scale(i)
        return in_row_of_inverse if scale.names else scale * in_row_of_inverse

    def _scale(self, equation: int) -> Expression:
        """The scale b = B[i,s] of equation i: the coefficient of its one shock s.

        `shock_of_equation` has s for each i. The scale links the equation to P⁻¹, since A[i,j] = b·P⁻¹[s,j].
        """
        return self.structure.B[equation][self.shock_of_equation[equation]]

    def _reciprocal_scale(self, equation: int) -> Expression:
        """One over the scale b of a normalised equation: 1/b = P⁻¹[s,k]/c, from its first fixed cell A[i,k] = c ≠ 0.

        Unlike b it is linear in P⁻¹, so a restriction that is divided by b stays linear. Without such a cell there is
        no such expression, and _NotLinear is raised.
        """
        for k, cell in enumerate(self.structure.A[equation]):
            if cell and not cell.names:
                return Expression.name(Quantity("inverse", self.shock_of_equation[equation], k).name) / cell
        raise _NotLinear
