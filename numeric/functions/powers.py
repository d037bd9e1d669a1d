"""How a function depends on one of its factors: not at all, in proportion, or through a single division.

Multiply some chosen parts of a function by a number t. If the function is then a sum of terms c·t^k, its *powers* are
the exponents k. For example, take 1 + a/b. Its powers are {0, −1} if b is chosen, and {0} if both a and b are.

That answers three questions. A function doesn't depend on the size of a shock if its powers in that shock's responses
are {0}. It is a ratio with the divisor b, for which Fieller's method works, if no power in b is below −1. And it is
linear in some responses if its powers in them are {1}.
"""

from collections.abc import Callable

from ...model.functions.tree import Call, Cell, Negation, Node, Number, Operation, walk
from .matrices import PROPORTIONAL_TO_SHOCK

Powers = frozenset[int] | None
"""None stands for a function that is no such sum, as 1/(1 + t) is not."""
_CONSTANT = frozenset({0})


def powers_in_shock(tree: Node, shock: int, through_kinks: bool = False, held: Node | None = None) -> Powers:
    """Return a function's powers in the size of one shock. Any node equal to `held` counts as a constant.

    With `through_kinks`, t is taken to be positive, so that min, max and abs of multiples of t are multiples of t too.
    """

    def powers_of_leaf(node: Node) -> Powers:
        """Give a response to the shock the power 1, and a cell in the shock's row of P⁻¹ the power −1."""
        if node == held:
            return _CONSTANT
        if not isinstance(node, Cell) or node.kind not in (*PROPORTIONAL_TO_SHOCK, "inverse"):
            return None
        power = -1 if node.kind == "inverse" else 1
        return frozenset(power if named == shock else 0 for named in node.shocks)

    return _powers(tree, powers_of_leaf, through_kinks)


def is_ratio_over(tree: Node, divisor: Node) -> bool:
    """Say whether a function times this `divisor` no longer divides by it, as is so for 5·a/b − 1 and b."""
    powers = _powers(tree, lambda node: frozenset({1}) if node == divisor else None, through_kinks=False)
    return powers is not None and min(powers) >= -1


def may_touch_zero(tree: Node) -> bool:
    """Say whether a function holds an abs, a power or a variance share, which can reach zero and keep their sign."""
    for node in walk(tree):
        match node:
            case Call("abs", _) | Cell("share"):
                return True
            case Operation("^", base, _) if not isinstance(base, Number):
                return True
    return False


def _powers(node: Node, powers_of_leaf: Callable[[Node], Powers], through_kinks: bool) -> Powers:
    """Return the powers of a node. `powers_of_leaf` gives those of the chosen parts, and None for any other node."""
    if (stated := powers_of_leaf(node)) is not None:
        return stated

    def powers_of(child: Node) -> Powers:
        """Return the powers of an operand or an argument."""
        return _powers(child, powers_of_leaf, through_kinks)

    match node:
        case Negation(operand):
            return powers_of(operand)
        case Operation("^", base, exponent):
            return _raised(powers_of(base), exponent)
        case Operation("+" | "-", left, right):
            return _added([powers_of(left), powers_of(right)])
        case Operation("*", left, right):
            return _multiplied(powers_of(left), powers_of(right))
        case Operation("/", left, right):
            return _multiplied(powers_of(left), _inverted(powers_of(right)))
        case Call(name, arguments):
            powers = _added([powers_of(argument) for argument in arguments])
            passes_kink = powers == _CONSTANT or (through_kinks and powers is not None and len(powers) == 1)
            return powers if name == "sum" or passes_kink else None
    return _CONSTANT


def _added(terms: list[Powers]) -> Powers:
    """Return the powers of a sum, which are those of all its terms."""
    known = [powers for powers in terms if powers is not None]
    return frozenset().union(*known) if len(known) == len(terms) else None


def _multiplied(left: Powers, right: Powers) -> Powers:
    """Return the powers of a product, which are the sums of one power from each factor."""
    if left is None or right is None:
        return None
    return frozenset(first + second for first in left for second in right)


def _inverted(powers: Powers) -> Powers:
    """Return the powers of 1/x, which are known only if x has a single one."""
    if powers is None or len(powers) > 1:
        return None
    return frozenset(-power for power in powers)


def _raised(base: Powers, exponent: Node) -> Powers:
    """Return the powers of x^p. They are known if x doesn't hold t, or if it has one power and p is a whole number."""
    if base == _CONSTANT:
        return base
    if isinstance(exponent, Negation):
        return _inverted(_raised(base, exponent.operand))
    if base is None or len(base) > 1 or not isinstance(exponent, Number) or exponent.value.denominator != 1:
        return None
    return frozenset(power * int(exponent.value) for power in base)
