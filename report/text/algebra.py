"""sympy objects as formulas, cut down where they would not fit a page."""

from collections.abc import Sequence

import sympy

from ..document import Block, Inline, Math, Matrices, Paragraph, matrix_width
from ..notation import formula, name_in_tex

MOST_TERMS = 40
_MOST_TERMS_IN_A_CELL = 8
LARGEST_SIDE = 30
WIDEST = 170  # characters; a matrix this wide is still legible when scaled to the page


def math(expression: sympy.Expr) -> Math:
    if expression.is_Integer:
        return Math(str(expression), str(expression))
    names = {symbol: f"{{{name_in_tex(symbol.name)}}}" for symbol in expression.free_symbols}
    return Math(sympy.latex(expression, symbol_names=names), sympy.sstr(expression).replace("**", "^"))


def size(expression: sympy.Expr) -> int:
    """Its terms, counted through products and powers."""
    if expression.is_Add or expression.is_Mul:
        return max(sum(size(part) for part in expression.args if expression.is_Add or not part.is_Atom), 1)
    return size(expression.base) if expression.is_Pow else 1


def matrices(*items: tuple[str, sympy.Matrix]) -> list[Block]:
    """Labelled matrices side by side. One that is too large is described in words."""
    shown, blocks = [], list[Block]()
    for label, matrix in items:
        cells = _cells(matrix)
        if cells:
            shown.append((formula(label), cells))
            continue
        filled = f"with {len(matrix.todok())} non-zero entries: too large to print here"
        state = filled if matrix.rows and matrix.cols else "and so empty"
        blocks.append(Paragraph([formula(label), f" is {matrix.rows} × {matrix.cols}, {state}."]))
    return [Matrices(shown), *blocks] if shown else blocks


def _cells(matrix: sympy.Matrix) -> list[list[Math]]:
    if (
        not matrix.cols
        or max(matrix.shape) > LARGEST_SIDE
        or any(size(entry) > _MOST_TERMS_IN_A_CELL for entry in matrix)
    ):
        return []
    cells = [[math(entry) for entry in row] for row in matrix.tolist()]
    return cells if matrix_width(cells) <= WIDEST else []


def product(label: str, expression: sympy.Expr) -> tuple[Math, list[Inline]]:
    """`label = expression` with each long factor named, and sentences that describe those."""
    factors, notes = [], list[Inline]()
    for factor in sympy.Mul.make_args(expression):
        base, power = factor.as_base_exp()
        if size(base) > MOST_TERMS:
            name = sympy.Symbol(f"f_{len(notes) // 2 + 1}")
            notes += [math(name), f" is an irreducible polynomial of {size(base)} terms. "]
            base = name
        factors.append(base**power)
    left, right = formula(label), math(sympy.Mul(*factors))
    return Math(f"{left.tex} = {right.tex}", f"{left.text} = {right.text}"), notes


def vanishing(polynomial: sympy.Expr) -> Inline:
    """polynomial = 0, with its negative terms moved to the right."""
    if size(polynomial) > MOST_TERMS:
        return f"a polynomial of {size(polynomial)} terms is zero"
    terms: Sequence[sympy.Expr] = sympy.Add.make_args(polynomial)
    right = -sympy.Add(*(term for term in terms if term.as_coeff_Mul()[0] < 0))
    sides = [math(side) for side in sorted([polynomial + right, right], key=lambda side: (side.is_Number, str(side)))]
    return Math(" = ".join(side.tex for side in sides), " = ".join(side.text for side in sides))
