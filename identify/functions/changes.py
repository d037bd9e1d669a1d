"""Whether a function moves along a direction of the parameters, in exact arithmetic.

A function f is locally identified if its derivative along every flat direction is zero at a generic point. The
derivative is carried through the function's tree beside the value, by the rules of calculus. With the model A·u = B·e
and P = A⁻¹B, the cells change by

    dP = A⁻¹(dB − dA·P),    d(P⁻¹) = −P⁻¹·dP·P⁻¹,    d(M·P) = M·dP,    d(A·M) = dA·M,

where M is a matrix of the reduced form, such as the responses Φ_h, and doesn't change.

Numbers modulo a prime have no order and no roots. So min and max become a random weighted mean of their arguments, abs
becomes a random multiple of its argument, and x^p, for a fraction p, a random value y with dy = p·y·dx/x. If the
derivative is zero with such random weights, it is zero whichever argument is the largest, and whatever the signs are.
So these calls are identified if their arguments are, and also in a ratio from which an unknown scale cancels.
"""

import math
import operator as arithmetic
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from ...model import Structure
from ...model.functions.members import members_at, time_of
from ...model.functions.tree import Call, Cell, Constant, Function, Negation, Node, Number, Operation, Parameter
from ...model.quantities import Quantity
from ..algebra.fields import Matrix, Scalar, is_zero
from .directions import Movement

_LARGEST_WHOLE_POWER = 10**6
_OPERATIONS: dict[str, Callable[[float, float], float]] = {
    "+": arithmetic.add,
    "-": arithmetic.sub,
    "*": arithmetic.mul,
    "/": arithmetic.truediv,
}


class Moving(NamedTuple):
    """A value at the generic point, and its derivative along the direction."""

    value: Scalar
    change: Scalar


class NoValue(Exception):
    """The function divides by something that is zero at every admissible point, or has an exponent with no value."""


def moves(function: Function, movements: Sequence[Movement]) -> bool:
    """Whether the function changes along any of the movements, at some horizon and in some member of its ranges.

    A horizon at which it has no value is passed over, as h = 0 is in a ratio of two responses that start at zero.
    Raises NoValue if there is no other.
    """
    has_value = False
    for movement in movements:
        derivatives = Derivatives(movement)
        for h in _telling_horizons(function, movement.point.structure, derivatives.lag_count):
            try:
                members = members_at(function.tree, h, derivatives.lag_count)
                if any(map(derivatives.is_moving, members)):
                    return True
            except NoValue:
                continue
            has_value = True
    if not has_value:
        raise NoValue
    return False


def _telling_horizons(function: Function, structure: Structure, lag_count: int) -> list[int]:
    """A few values of h that stand for all: the first two, and a run that lies beyond every special horizon.

    A horizon is special if a restriction names it, or if an index such as h − 4 is still negative there. The run is
    longer than the lag order, since a VAR with gaps in its lags has responses of zero in between.
    """
    first = function.first_horizon
    if not function.uses_horizon:
        return [first]
    delays = [-end.offset for cell in function.cells for end in cell.span or () if end.follows_h]
    starts = [cell.span.first.offset for cell in function.cells if cell.span and cell.span.last.follows_h]
    restricted = [quantity.horizon for quantity in structure.quantities]
    beyond = first + max([0, *delays]) + max([0, *starts, *restricted]) + 1
    return sorted({first, first + 1, *range(beyond, beyond + lag_count + 2)})


def exponent_of(node: Node) -> float:
    """The value of a plain tree that holds only numbers, as an exponent does. Raises NoValue if it has none."""
    try:
        match node:
            case Number(value):
                number = float(value)
            case Negation(operand):
                number = -exponent_of(operand)
            case Operation(operator, left, right):
                number = _OPERATIONS[operator](exponent_of(left), exponent_of(right))
            case Call("abs", (argument,)):
                number = abs(exponent_of(argument))
            case Call(name, arguments):
                reductions: dict[str, Callable[[list[float]], float]] = {"min": min, "max": max, "sum": sum}
                number = reductions[name]([exponent_of(argument) for argument in arguments])
    except (ArithmeticError, ValueError):
        raise NoValue from None
    if not math.isfinite(number):
        raise NoValue
    return number


class Derivatives:
    """The values and the derivatives of plain trees, which hold no h and no range, along one movement."""

    def __init__(self, movement: Movement) -> None:
        """Work out dP and d(P⁻¹). Everything else is computed when a function first needs it."""
        point = movement.point
        assert point.reduced is not None
        self.movement = movement
        self.point = point
        self.field = point.field
        self.reduced = point.reduced
        self.is_var = point.reduced.sampler.is_var
        self.lag_count = point.reduced.sampler.lags - (not self.is_var)
        """The number of lag matrices: in a VECM, those of the differences."""
        self.zero = self.field.number(0)
        self.d_impact = point.A.inv() * (movement.dB - movement.dA * point.impact)
        self._matrices: dict[tuple[str, int], tuple[Matrix, Matrix]] = {}
        self._error_variances: dict[int, list[list[Moving]]] = {}  # by variable, then steps ahead, then shock
        self._random_numbers: dict[tuple[object, ...], Scalar] = {}
        self._calls: dict[int, tuple[Call, Moving]] = {}  # by identity: one call may stand in every member of a range

    def is_moving(self, node: Node) -> bool:
        """Whether a plain tree has a derivative other than zero."""
        return not is_zero(self.of(node).change)

    def of(self, node: Node) -> Moving:
        """The value and the derivative of a plain tree. Raises NoValue if it divides by zero."""
        match node:
            case Number(value):
                return Moving(self.field.number(value), self.zero)
            case Parameter(name, position):
                return Moving(self.point.values[name], self.movement.steps.get(position, self.zero))
            case Constant(name):
                return Moving(self.point.values[name], self.zero)
            case Cell():
                return self._cell(node)
            case Negation(operand):
                value, change = self.of(operand)
                return Moving(-value, -change)
            case Operation("^", base, exponent):
                return self._power(base, exponent_of(exponent))
            case Operation(operator, left, right):
                return _combined(operator, self.of(left), self.of(right))
        assert isinstance(node, Call)
        if id(node) not in self._calls:
            self._calls[id(node)] = (node, self._call(node))
        return self._calls[id(node)][1]

    def _random(self, *key: object) -> Scalar:
        """A random number that is the same whenever it is asked for with the same key."""
        if key not in self._random_numbers:
            self._random_numbers[key] = self.field.random()
        return self._random_numbers[key]

    def _call(self, call: Call) -> Moving:
        """A sum; or for abs, min and max, the random stand-in that the top of this file describes."""
        arguments = [self.of(argument) for argument in call.arguments]
        weights = [1] * len(arguments)
        if call.name != "sum":
            values = " ".join(str(argument.value) for argument in arguments)  # equal calls get equal weights
            weights = [self._random(call.name, values, k) for k in range(len(arguments))]
        if call.name in ("min", "max"):
            weights[0] = 1 - sum(weights[1:], self.zero)
        value = sum((weight * argument.value for weight, argument in zip(weights, arguments)), self.zero)
        change = sum((weight * argument.change for weight, argument in zip(weights, arguments)), self.zero)
        return Moving(value, change)

    def _power(self, base: Node, exponent: float) -> Moving:
        """y = x^p with dy = p·y·dx/x. For a fraction p, y is a random number that depends only on x and p."""
        if isinstance(base, Call) and base.name == "abs" and exponent % 2 == 0:
            base = base.arguments[0]
        x, dx = self.of(base)
        if is_zero(x):
            if exponent < 0:
                raise NoValue
            return Moving(self.field.number(int(exponent == 0)), self.zero)
        if exponent.is_integer() and abs(exponent) <= _LARGEST_WHOLE_POWER:
            y = (x if exponent >= 0 else 1 / x) ** abs(int(exponent))
        else:
            y = self._random("^", str(x), exponent)
        return Moving(y, self.field.number(Fraction(exponent).limit_denominator()) * y * dx / x)

    def _cell(self, cell: Cell) -> Moving:
        """The value and the derivative of a single cell."""
        (row,) = cell.rows
        (column,) = cell.columns
        time = time_of(cell)
        if cell.kind == "share":
            return self._share(row, column, time)
        values, changes = self._matrix(cell.kind, time)
        if row >= values.nrows():  # the row of β for a deterministic term, which no other quantity involves
            return Moving(self._random("beta", row, column), self.zero)
        if column >= values.ncols():  # a relation that the data may yet add is judged as the last one is
            column = values.ncols() - 1
        return Moving(values[row, column], changes[row, column])

    def _share(self, variable: int, shock: int, steps: int) -> Moving:
        """The share of a shock in a variable's forecast error variance: Σ_{k<steps} Θ_k[v, s]², over its sum for all s.

        Θ_k = Φ_k·P holds the responses at horizon k.
        """
        n = self.point.structure.n
        variances = self._error_variances.setdefault(variable, [[Moving(self.zero, self.zero)] * n])
        while len(variances) <= steps:
            values, changes = self._matrix("response", len(variances) - 1)
            responses = [Moving(values[variable, j], changes[variable, j]) for j in range(n)]
            squares = [_combined("*", response, response) for response in responses]
            variances.append([_combined("+", earlier, square) for earlier, square in zip(variances[-1], squares)])
        total = Moving(*(sum(part, self.zero) for part in zip(*variances[steps])))
        return _combined("/", variances[steps][shock], total)

    def _matrix(self, kind: str, time: int) -> tuple[Matrix, Matrix]:
        """A whole matrix, such as the responses at one horizon, and its derivative. Each is computed once."""
        if (kind, time) not in self._matrices:
            self._matrices[kind, time] = self._computed_matrix(kind, time)
        return self._matrices[kind, time]

    def _computed_matrix(self, kind: str, time: int) -> tuple[Matrix, Matrix]:
        """A whole matrix and its derivative, by the formulas at the top of this file."""
        point = self.point
        if kind == "A":
            return point.A, self.movement.dA
        if kind == "B":
            return point.B, self.movement.dB
        if kind == "inverse":
            return point.inverse, -(point.inverse * self.d_impact * point.inverse)
        if kind in ("lag", "alpha", "beta"):
            coefficients = self._coefficients(kind, time)
            return coefficients, 0 * coefficients
        if kind in ("multipliers", "loadings"):
            factor = self.reduced.multipliers if kind == "multipliers" else self._matrix("alpha", 0)[0]
            return point.A * factor, self.movement.dA * factor
        factor = self.reduced.factor(Quantity(kind, 0, 0, time))
        return factor * point.impact, factor * self.d_impact

    def _coefficients(self, kind: str, lag: int) -> Matrix:
        """A matrix of the reduced form: α, β, or the coefficients of one lag, which in a VECM are −(A_{lag+1} + …).

        Where the data will choose the rank or the lag order, the generic reduced form may lack the matrix. Any random
        matrix then serves.
        """
        n = self.point.structure.n
        if kind != "lag" and self.reduced.loadings.ncols():
            return self.reduced.loadings if kind == "alpha" else self.reduced.sampler.beta
        if kind != "lag" or lag > self.lag_count:
            return self.field.random_matrix(n, n)
        slopes = self.reduced.slopes
        return slopes[lag - 1] if self.is_var else -sum(slopes[lag + 1 :], slopes[lag])


def _combined(operator: str, left: Moving, right: Moving) -> Moving:
    """The sum, the difference, the product or the quotient of two values, with its derivative."""
    if operator == "+":
        return Moving(left.value + right.value, left.change + right.change)
    if operator == "-":
        return Moving(left.value - right.value, left.change - right.change)
    if operator == "*":
        return Moving(left.value * right.value, left.change * right.value + left.value * right.change)
    if is_zero(right.value):
        raise NoValue
    quotient = left.value / right.value
    return Moving(quotient, (left.change - quotient * right.change) / right.value)
