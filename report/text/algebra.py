"""sympy objects as formulas, cut down where they would not fit a page.

The matrices and determinants of a derivation grow quickly with the number of variables. A matrix that is too large is
described by its size, and a long factor of a polynomial is given a name.

A *derivation* is the printed argument for or against a model's identification. A `Math` is a formula, held both as
LaTeX and as plain text, and a *block* is a paragraph, a formula or a like part of a document.
"""

from collections.abc import Sequence
from typing import TypeVar

import sympy

from ...identify.symbolic.conversion import grid_to_sympy
from ...model.syntax.pattern import Grid
from ..document import Block, Formula, Inline, Math, Matrices, Paragraph, matrix_width
from ..notation import formula, name_in_tex

AnyMatrix = TypeVar("AnyMatrix")

# What still fits a page.
LARGEST_SIDE = 30  # rows or columns of a matrix
_WIDEST = 170  # characters; a matrix this wide is still legible when scaled to the page
_MOST_TERMS = 40
_MOST_TERMS_IN_A_CELL = 8

LEFT_OUT = "is left out, because it is too large to expand. The verdict doesn't rest on it, and is exact."


def as_math(expression: sympy.Expr) -> Math:
    """A sympy expression as a formula for a document, with the user's names set as mathematics, such as a21 as a₂₁."""
    if expression.is_Integer:  # most cells are, and sympy's printers are slow
        return Math(str(expression), str(expression))
    names = {symbol: f"{{{name_in_tex(symbol.name)}}}" for symbol in expression.free_symbols}
    return Math(sympy.latex(expression, symbol_names=names), sympy.sstr(expression).replace("**", "^"))


def _term_count(expression: sympy.Expr) -> int:
    """How many terms are printed for an expression, without expanding it: (a + b)²·(c + d) has four.

    It is the measure by which an expression is judged too long to print.
    """
    if expression.is_Add:
        return sum(_term_count(term) for term in expression.args)
    if expression.is_Mul:
        return max(sum(_term_count(factor) for factor in expression.args if not factor.is_Atom), 1)
    if expression.is_Pow:
        return _term_count(expression.base)
    return 1


def rank_matrix_label(name: str) -> str:
    """The printed symbol of the matrix in the rank condition, from its `name`: H, Q, J, L or U.

    Bacchiocchi and Lucchetti's U(θ) must have full row rank, so its transpose is shown, to have full column rank.
    """
    return "U(θ)′" if name == "U" else name


def lettered(letters: tuple[str, str], A: AnyMatrix, B: AnyMatrix) -> list[tuple[str, AnyMatrix]]:
    """The matrices of A u = B e that are worth showing, as pairs of the user's letter and the matrix.

    `letters` is ("K", "") in a K-model, for example. A matrix with no letter is the identity, and is left out.
    """
    return [(letter, matrix) for letter, matrix in zip(letters, (A, B)) if letter]


def starred_pattern(grid: Grid, key: str) -> sympy.Matrix:
    """A pattern of restrictions as a matrix to print, with a star for each free cell as the user wrote it.

    Such a cell holds a parameter that is named after it, such as `beta[1,2]` for the `key` "beta". The name is kept if
    it also stands in another cell.
    """
    matrix = grid_to_sympy(grid)
    cell_names = [symbol for symbol in matrix.free_symbols if symbol.name.startswith(key + "[")]
    in_one_cell = [symbol for symbol in cell_names if sum(cell.has(symbol) for cell in matrix) == 1]
    return matrix.xreplace(dict.fromkeys(in_one_cell, sympy.Symbol("*")))


def matrices(*labelled: tuple[str, sympy.Matrix]) -> list[Block]:
    """Labelled matrices side by side, followed by a sentence for each one that is empty or too large to show."""
    shown = []
    descriptions: list[Block] = []
    for label, matrix in labelled:
        cells = _cells_if_they_fit(matrix)
        if cells:
            shown.append((formula(label), cells))
            continue
        if matrix.rows and matrix.cols:
            state = f"with {len(matrix.todok())} non-zero entries: too large to print here"
        else:
            state = "and so empty"
        descriptions.append(Paragraph([formula(label), f" is {matrix.rows} × {matrix.cols}, {state}."]))
    return [Matrices(shown), *descriptions] if shown else descriptions


def _cells_if_they_fit(matrix: sympy.Matrix) -> list[list[Math]]:
    """The entries of a matrix as formulas, row by row; or no rows if it is empty or wouldn't fit a page."""
    if not matrix.cols or max(matrix.shape) > LARGEST_SIDE:
        return []
    if any(_term_count(entry) > _MOST_TERMS_IN_A_CELL for entry in matrix):
        return []
    cells = [[as_math(entry) for entry in row] for row in matrix.tolist()]
    return cells if matrix_width(cells) <= _WIDEST else []


def factored_blocks(label: str, expression: sympy.Expr) -> list[Block]:
    """The formula `label = expression`, for an expression in irreducible factors.

    A factor that is too long to print is called f₁, f₂ and so on, and a paragraph below gives its number of terms.
    """
    factors = []
    notes: list[Inline] = []
    named_count = 0
    for factor in sympy.Mul.make_args(expression):
        base, power = factor.as_base_exp()
        term_count = _term_count(base)
        if term_count > _MOST_TERMS:
            named_count += 1
            base = sympy.Symbol(f"f_{named_count}")
            notes += [as_math(base), f" is an irreducible polynomial of {term_count} terms. "]
        factors.append(base**power)
    blocks: list[Block] = [Formula(_equality(formula(label), as_math(sympy.Mul(*factors))))]
    if notes:
        blocks.append(Paragraph(notes))
    return blocks


def vanishing(polynomial: sympy.Expr) -> Inline:
    """The condition that a polynomial is zero, with its negative terms moved across: a − c = 0 is written a = c.

    A derivation lists such conditions as the parameter values at which identification fails.
    """
    if _term_count(polynomial) > _MOST_TERMS:
        return f"a polynomial of {_term_count(polynomial)} terms is zero"
    terms: Sequence[sympy.Expr] = sympy.Add.make_args(polynomial)
    negative_part = -sympy.Add(*(term for term in terms if term.as_coeff_Mul()[0] < 0))
    positive_part = polynomial + negative_part
    # A side that is only a number goes to the right. Otherwise the sides are in alphabetical order.
    left, right = sorted([positive_part, negative_part], key=lambda side: (side.is_Number, str(side)))
    return _equality(as_math(left), as_math(right))


def _equality(left: Math, right: Math) -> Math:
    """The formula `left = right`, in LaTeX and as plain text."""
    return Math(f"{left.tex} = {right.tex}", f"{left.text} = {right.text}")
