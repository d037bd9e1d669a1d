"""Whether the signs of a set-identified model keep the divisors of a function from changing sign.

Responses are bounded on the identified set, as their squares sum to variances. A ratio need not be: where its divisor
passes through zero, it takes values of both signs and of any size. So a ratio counts as bounded only if each divisor is
identified, or if the model's signs imply that it has one sign throughout the set.

A linear divisor D has the sign + if adding D < 0 to the model's signs gives a contradiction. That is decided exactly,
by the search for contradictory signs. Products, sums, min, max and abs of such divisors follow by the usual rules. A
divisor that keeps its sign may still come near zero at the edge of the set, so that one end of the range is open. And
one whose sign doesn't follow may keep it all the same in given data, which only a fit can show.
"""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from ...model import Expression, Structure
from ...model.assumptions.signs import Sign
from ...model.functions.members import members_at, time_of
from ...model.functions.tree import Call, Cell, Function, Negation, Node, Number, Operation, Parameter, walk
from ...model.quantities import Quantity, quantities_in
from ...model.syntax.pattern import cell_name
from ..assumptions.signs.searches import contradiction
from .changes import Derivatives, NoValue, exponent_of


class Divisor(NamedTuple):
    """A divisor that moves within the identified set, and how far the signs keep it from changing sign."""

    node: Node
    equation: int | None
    """If the function doesn't show this divisor: the normalised equation whose coefficients are ratios over it."""
    signed_horizons: range | None
    """The values of h at which it keeps its sign, from the first on. None if it keeps its sign at all of them."""


def moving_divisors(function: Function, structure: Structure, derivatives: Derivatives) -> list[Divisor]:
    """The divisors of a function that are not identified. `derivatives` are along a random flat direction."""
    candidates: dict[Node, int | None] = dict.fromkeys(_written_divisors(function, derivatives.lag_count))
    candidates |= normalising_coefficients(function, structure)
    signs = _Signs(structure, derivatives)
    divisors = []
    for node, equation in candidates.items():
        horizons = _horizons_to_try(Function("", node), function.first_horizon, structure)
        members_by_horizon = {h: members_at(node, h, derivatives.lag_count) for h in horizons}
        if not any(signs.is_moving(member) for members in members_by_horizon.values() for member in members):
            continue
        unsigned = (h for h, members in members_by_horizon.items() if not all(map(signs.keeps_sign, members)))
        first_unsigned = next(unsigned, None)
        signed_horizons = None if first_unsigned is None else range(horizons.start, first_unsigned)
        divisors.append(Divisor(node, equation, signed_horizons))
    return divisors


def _written_divisors(function: Function, lag_count: int) -> list[Node]:
    """What stands after each / in a function, and the base of each negative power."""
    divisors = []
    for node in walk(function.tree):
        if isinstance(node, Operation) and node.operator == "/":
            divisors.append(node.right)
        elif isinstance(node, Operation) and node.operator == "^":
            (exponent,) = members_at(node.right, function.first_horizon + 1, lag_count)
            try:
                if exponent_of(exponent) < 0:
                    divisors.append(node.left)
            except NoValue:
                continue
    return divisors


def normalising_coefficients(function: Function, structure: Structure) -> dict[Node, int]:
    """The cells of P⁻¹ by which a function divides without showing it, each with its equation.

    If equation i has one shock s with a free scale, and a fixed coefficient A[i,k] = c, then its other coefficients are
    A[i,j] = c·P⁻¹[s,j]/P⁻¹[s,k], and its scale is c/P⁻¹[s,k]. So a function of them is a ratio over P⁻¹[s,k].
    """
    if structure.kind != "AB" or not any(cell.names for row in structure.A for cell in row):
        return {}
    parameters = {node.name for node in walk(function.tree) if isinstance(node, Parameter)}
    rows = {row for cell in function.cells if cell.kind in ("A", "B", "multipliers", "loadings") for row in cell.rows}
    coefficients: dict[Node, int] = {}
    for i, (A_row, B_row) in enumerate(zip(structure.A, structure.B)):
        is_used = i in rows or any(cell.names & parameters for cell in (*A_row, *B_row))
        shocks = [j for j, cell in enumerate(B_row) if cell.names]
        fixed = [k for k, cell in enumerate(A_row) if cell and not cell.names]
        if is_used and shocks and fixed:
            coefficients[Cell("inverse", (shocks[0],), (fixed[0],), text=cell_name("inverse", shocks[0], fixed[0]))] = i
    return coefficients


def _horizons_to_try(divisor: Function, first: int, structure: Structure) -> range:
    """The values of h from `first` until the divisor is beyond every horizon that a sign or a restriction names."""
    if not divisor.uses_horizon:
        return range(first, first + 1)
    named = quantities_in([*(sign.expression for sign in structure.signs), *structure.constraints])
    delays = [-end.offset for cell in divisor.cells for end in cell.span or () if end.follows_h]
    return range(first, first + max([0, *delays]) + max([0, *(quantity.horizon for quantity in named)]) + 2)


class _Signs:
    """What a model's signs imply for the sign of plain trees, which hold no h and no range."""

    def __init__(self, structure: Structure, derivatives: Derivatives) -> None:
        """Take the model, and the derivatives along a flat direction, which tell what is identified."""
        self.structure = structure
        self.derivatives = derivatives
        self._linear_signs: dict[Expression, int] = {}

    def is_moving(self, node: Node) -> bool:
        """Whether a tree takes several values in the identified set. One with no value doesn't."""
        try:
            return self.derivatives.is_moving(node)
        except NoValue:
            return False

    def keeps_sign(self, node: Node) -> bool:
        """Whether a tree has one sign throughout the identified set, although the data may decide which."""
        if not self.is_moving(node) or self.sign(node):
            return True
        match node:
            case Negation(operand) | Operation("^", operand, _):
                return self.keeps_sign(operand)
            case Operation("*" | "/", left, right):
                return self.keeps_sign(left) and self.keeps_sign(right)
        return False

    def sign(self, node: Node) -> int:
        """1 if the signs imply that a tree is at least zero, −1 if they imply that it is at most zero, and else 0."""
        form = _linear_form(node)
        if form is not None:
            return self._sign_of_linear(form) or self._sign_by_inversion(node)
        match node:
            case Cell("share") | Call("abs"):
                return 1
            case Negation(operand):
                return -self.sign(operand)
            case Operation("^", base, exponent):
                return self.sign(base) if exponent_of(exponent) % 2 == 1 else 1
            case Operation("*" | "/", left, right):
                return self.sign(left) * self.sign(right)
            case Operation("+", left, right):
                return _common_sign({self.sign(left), self.sign(right)})
            case Operation("-", left, right):
                return _common_sign({self.sign(left), -self.sign(right)})
            case Call(name, arguments):
                signs = set(map(self.sign, arguments))
                deciding = {"max": 1, "min": -1}.get(name)  # one positive argument makes the greatest positive
                return deciding if deciding in signs else _common_sign(signs)
        return 0

    def _sign_by_inversion(self, node: Node) -> int:
        """With two variables, the sign that a cell of P has by the signs of P⁻¹, or the reverse; 0 if none follows.

        Cell (i, j) of M⁻¹ is ±M[1 − j, 1 − i]/det M. This is the case of supply and demand, whose signs may be stated
        for the impacts or for the slopes.
        """
        if self.structure.n != 2 or not isinstance(node, Cell) or node.kind not in ("impact", "inverse"):
            return 0
        other = "impact" if node.kind == "inverse" else "inverse"
        signs = [[self._sign_of_linear(Expression.name(Quantity(other, i, j).name)) for j in (0, 1)] for i in (0, 1)]
        determinant = _common_sign({signs[0][0] * signs[1][1], -signs[0][1] * signs[1][0]})
        (row,) = node.rows
        (column,) = node.columns
        return signs[1 - column][1 - row] * determinant * (1 if row == column else -1)

    def _sign_of_linear(self, form: Expression) -> int:
        """The sign of a linear form: 1 if the model's signs contradict form < 0, and −1 if they contradict form > 0."""
        if not form.names:
            return 1 if form.constant >= 0 else -1
        if form not in self._linear_signs:
            self._linear_signs[form] = 0
            for sign, opposite in ((1, -form), (-1, form)):
                signs = (*self.structure.signs, Sign("", opposite, is_strict=True, shocks=frozenset()))
                if contradiction(replace(self.structure, signs=signs)).findings:
                    self._linear_signs[form] = sign
                    break
        return self._linear_signs[form]


def _common_sign(signs: set[int]) -> int:
    """The sign that all the terms of a sum share, which is then the sum's; or 0 if they share none."""
    return signs.pop() if len(signs) == 1 else 0


def _linear_form(node: Node) -> Expression | None:
    """A plain tree as a linear expression in the terms that signs are written in; None if it is not one."""
    match node:
        case Number(value):
            return Expression.number(value)
        case Parameter(name, _):
            return Expression.name(name)
        case Cell("A" | "B" as letter, (row,), (column,)):
            return Expression.name(cell_name(letter, row, column))
        case Cell(kind, (row,), (column,)) if kind not in ("share", "lag", "alpha", "beta"):
            is_impact = node.span is not None and time_of(node) == 0
            return Expression.name(Quantity("impact" if is_impact else kind, row, column, time_of(node)).name)
        case Negation(operand):
            return _linear_form(Operation("*", Number(Fraction(-1)), operand))
        case Call("sum", arguments):
            terms = [form for form in map(_linear_form, arguments) if form is not None]
            return sum(terms[1:], terms[0]) if len(terms) == len(arguments) else None
        case Operation("+" | "-" | "*" | "/" as operator, left, right):
            return _combined_forms(operator, _linear_form(left), _linear_form(right))
    return None


def _combined_forms(operator: str, left: Expression | None, right: Expression | None) -> Expression | None:
    """Two linear forms joined by one of + - * /, if that is linear too; otherwise None."""
    if left is None or right is None:
        return None
    if operator in "+-":
        return left + right if operator == "+" else left - right
    if operator == "*":
        return None if left.names and right.names else left * right
    return None if right.names or not right else left / right
