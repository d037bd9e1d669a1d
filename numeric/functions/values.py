"""The values of a user's function, for a batch of estimates.

A function is a tree (model/functions/tree.py) whose leaves are numbers, parameters and cells of matrices. An
`Evaluator` runs that tree at each horizon h. It serves the point estimate, any chunk of `Draws`, and the estimates
after a complex step, whose imaginary parts then hold the function's derivatives. So min, max and abs decide by the
real part alone.

A *node* is any part of the tree. At one horizon it has a list of *members*, which is longer than one if it holds a
range such as response[gdp, policy, 0:4]. A *divisor* is a node that the function divides by.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model.functions.tree import (
    ALL_LAGS,
    Call,
    Cell,
    Function,
    Horizon,
    Negation,
    Node,
    Number,
    Operation,
    Parameter,
    walk,
)
from ..batches import FloatArray, IntArray
from ..inference.draws import Draws
from ..inference.measures import Scale
from .matrices import OF_REDUCED_FORM, PROPORTIONAL_TO_SHOCK, FixedZero, Matrices, ModelArrays

_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_ROUNDING = 1e-9  # a cell that is this share of the largest with its units is a zero of the model


@dataclass(frozen=True, eq=False)
class Evaluator:
    """A function with the horizons at which it is wanted, and the sizes of its shocks. It can be sent to a worker."""

    function: Function
    horizons: range | None
    """None for a function with no h, which has a single value."""
    scales: tuple[Scale, ...] = ()
    """The shocks that have another size than one standard deviation."""
    part: int = 0
    """The part of the sample, counted from 0, in which a standard deviation is measured."""
    zeros: tuple[FixedZero, ...] = ()
    """The function's cells that the restrictions make zero, as `with_zeros` finds them."""

    def __call__(self, draws: Draws) -> FloatArray:
        """Return the function in each draw, as (draw, horizon). A function with no h has one column."""
        return self.of(self.function.tree, draws)

    def of(self, node: Node, draws: Draws) -> FloatArray:
        """Return a node of the function in each draw, as (draw, cell).

        The cells are the node's members at each horizon in turn, so a node without ranges has one for each horizon.
        """
        return self.cells(node, self.matrices(ModelArrays.of(draws.structures, draws.forms, self.part)))

    def matrices(self, arrays: ModelArrays) -> Matrices:
        """Return the matrices of a batch of estimates, with only the responses that the function needs."""
        responding = {j for cell in self._cells if cell.kind in ("response", "cumulative") for j in cell.columns}
        return Matrices(arrays, self.last_response, tuple(sorted(responding)), self.scales, self.zeros)

    @np.errstate(all="ignore")  # a division by zero gives NaN or infinity, which the caller reports
    def cells(self, node: Node, matrices: Matrices) -> np.ndarray:
        """Return a node's members at each horizon in turn, as (batch, cell)."""
        count = len(matrices.arrays.impact)
        by_horizon = [_members(node, h, matrices) for h in self.times]
        return np.concatenate([np.broadcast_to(members, (count, members.shape[1])) for members in by_horizon], axis=1)

    @np.errstate(all="ignore")
    def places(self, node: Node, matrices: Matrices) -> IntArray:
        """Return, for each of a node's `cells`, the position of its horizon among those of the function."""
        member_counts = [_members(node, h, matrices).shape[1] for h in self.times]
        return np.repeat(np.arange(len(self.times)), member_counts)

    @property
    def times(self) -> range:
        """The values of h at which the tree is run. A function with no h is run once."""
        return range(1) if self.horizons is None else self.horizons

    @cached_property
    def last_response(self) -> int:
        """The latest horizon of a response that the function needs at any of its horizons."""
        return self.last_response_at(self.times[-1])

    def last_response_at(self, h: int) -> int:
        """Return the latest horizon of a response that the function needs at h. A share h steps ahead needs h − 1."""
        horizons = [0]
        for cell in self._cells:
            if cell.span and cell.kind != "lag":
                horizons.append(cell.span.last.at(h) - (cell.kind == "share"))
        return max(horizons)

    @property
    def uses_lags(self) -> bool:
        """Whether the function needs the reduced form's coefficients, which a covariance matrix doesn't give."""
        kinds = ("long_run", "multipliers", "loadings", *OF_REDUCED_FORM)
        return self.last_response > 0 or any(cell.kind in kinds for cell in self._cells)

    @property
    def is_of_coefficients(self) -> bool:
        """Whether the function holds nothing that is estimated but the reduced form's coefficients."""
        has_parameters = any(isinstance(node, Parameter) for node in walk(self.function.tree))
        return not has_parameters and all(cell.kind in OF_REDUCED_FORM for cell in self._cells)

    def working_floats(self, n: int) -> int:
        """Return about how many numbers are held at once for one draw of a model with n variables."""
        has_shares = any(cell.kind == "share" for cell in self._cells)
        shock_count = n if has_shares else len(self.function.shocks)
        return 4 * n * (n + shock_count * (self.last_response + 1)) + len(self.times)

    def divisors(self) -> list[Node]:
        """Return the nodes that the function divides by or raises to a negative power, each once, from the left."""
        divisors = []
        for node in walk(self.function.tree):
            match node:
                case Operation("/", _, divisor):
                    divisors.append(divisor)
                case Operation("^", base, exponent) if self._may_be_negative(exponent):
                    divisors.append(base)
        return [divisor for divisor in dict.fromkeys(divisors) if not (isinstance(divisor, Number) and divisor.value)]

    @np.errstate(all="ignore")
    def with_zeros(self, estimate: ModelArrays) -> "Evaluator":
        """Return the evaluator with the function's cells that are zero at the `estimate` marked as exact zeros.

        A restricted cell comes out of the arithmetic as about 1e-17, and a ratio of two such would look like a number.
        """
        matrices = Matrices(estimate, self.last_response, scales=self.scales)
        zeros: list[FixedZero] = []
        for cell in self._cells:
            if cell.kind not in ("A", "B", *OF_REDUCED_FORM):  # those hold their zeros exactly
                zeros += self._zeros_in(cell, matrices)
        return replace(self, zeros=tuple(dict.fromkeys(zeros)))

    def _zeros_in(self, cell: Cell, matrices: Matrices) -> Iterator[FixedZero]:
        """Yield the members of a cell that are only rounding errors in the `matrices`, which hold every shock."""
        rounding = _rounding_errors(cell.kind, matrices)
        is_zero = np.abs(matrices.whole(cell.kind)[0]) <= rounding
        times = range(1)
        if cell.span:
            times = range(cell.span.first.at(self.times[0]), cell.span.last.at(self.times[-1]) + 1)
        for time, row, column in np.argwhere(is_zero).tolist():
            if time in times and row in cell.rows and column in cell.columns:
                yield FixedZero(cell.kind, row, column, time, float(rounding[time, row, column]))

    def _may_be_negative(self, exponent: Node) -> bool:
        """Say whether an exponent, which holds only numbers and h, is negative at any of the horizons."""
        return any(_members(exponent, h, None).min() < 0 for h in self.times)

    @cached_property
    def _cells(self) -> list[Cell]:
        """The cells in the function, each once."""
        return self.function.cells


def _rounding_errors(kind: str, matrices: Matrices) -> FloatArray:
    """Return how large a rounding error may be in each cell of the estimate of a matrix, as (time, row, column).

    A cell is compared with the largest that has the same units: in its variable's row for a response, and in its
    column for P⁻¹ and the like. All of a variable's long-run effects may be zero, so its impacts count for those too.
    """
    sizes = np.abs(matrices.whole(kind)[0])
    if kind == "share":
        return np.full(sizes.shape, _ROUNDING**2)
    if kind == "long_run":
        sizes = np.maximum(sizes, np.abs(matrices.whole("impact")[0]))
    largest = sizes.max(axis=2 if kind in PROPORTIONAL_TO_SHOCK else 1, keepdims=True)
    return np.broadcast_to(_ROUNDING * np.nan_to_num(largest, posinf=0), sizes.shape)


def _members(node: Node, h: int, matrices: Matrices | None) -> np.ndarray:
    """Return a node's members at horizon h, as (batch, member). What is the same in all the batch has one row.

    A node that holds only numbers and h needs no `matrices`.
    """
    match node:
        case Number(value):
            return np.array([[float(value)]])
        case Horizon():
            return np.array([[float(h)]])
        case Negation(operand):
            return -_members(operand, h, matrices)
        case Operation("^", base, exponent):
            return _power(_members(base, h, matrices), _members(exponent, h, matrices))
        case Operation(operator, left, right):
            return np.asarray(_ARITHMETIC[operator](_members(left, h, matrices), _members(right, h, matrices)))
        case Call(name, arguments):
            return _called(name, [_members(argument, h, matrices) for argument in arguments])
    assert matrices is not None
    if isinstance(node, Parameter):
        return matrices.arrays.theta[:, [node.position]]
    assert isinstance(node, Cell)  # a fit has a value for each known constant, so none is left in the tree
    times = node.span.at(h) if node.span else range(1)
    if node.span == ALL_LAGS:
        times = range(1, matrices.whole("lag").shape[1])
    return matrices.members(node.kind, node.rows, node.columns, times)


def _power(base: np.ndarray, exponent: FloatArray) -> np.ndarray:
    """Return base^exponent. After a complex step the derivative is p·x^(p−1), which holds for a negative x too."""
    value = base.real**exponent
    if not np.iscomplexobj(base):
        return value
    is_constant = (exponent == 0) | (base.imag == 0)
    change = np.where(is_constant, 0, exponent * base.real ** (exponent - 1) * base.imag)
    return value + 1j * change


def _called(name: str, arguments: list[np.ndarray]) -> np.ndarray:
    """Return abs of each member of the one argument, or the sum, min or max of all the members of all the arguments."""
    if name == "abs":
        (members,) = arguments
        return np.where(members.real < 0, -members, members)
    count = max(map(len, arguments))
    members = np.concatenate([np.broadcast_to(argument, (count, argument.shape[1])) for argument in arguments], axis=1)
    if name == "sum":
        return np.asarray(members.sum(axis=1, keepdims=True))
    choose = np.argmin if name == "min" else np.argmax  # both choose a NaN, if there is one
    return np.take_along_axis(members, choose(members.real, axis=1, keepdims=True), axis=1)
