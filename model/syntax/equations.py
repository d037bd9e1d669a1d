"""A model as economists write it, such as `prices = a*gdp + e_demand`, to and from A and B."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .. import limits
from ..errors import ModelError, counted, shortened, suggestion
from ..expression import ONE, ZERO, Expression
from .indices import QUOTED
from .parser import NAME, parse, with_keyboard_signs
from .pattern import Grid, cell_name

_WORD = re.compile(rf"(?<![\w.])(?:(?:e_)?(?:{QUOTED})|{NAME}(?!\w|\s*\[))")
_EXAMPLE = "as in prices = a*gdp + e_demand"


@dataclass(frozen=True)
class Equations:
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    A: Grid
    B: Grid
    scale_signs: dict[str, int]
    """The cells of B that are free scales, each with the sign that its shock was written with."""


def read_equations(value: Any, variables: tuple[str, ...], shocks: tuple[str, ...]) -> Equations:
    """Either list of names may be empty, and is then taken from the lines."""
    lines = _lines(value)
    lefts = [line.partition("=")[0].strip() for line in lines]
    leading = [_unquoted(left) if _WORD.fullmatch(left) else None for left in lefts]
    variables = variables or _left_sides(lines, leading)
    n, words = len(variables), [_unquoted(word) for line in lines for word in _WORD.findall(line)]
    if len(lines) != n:
        absent = [name for name in variables if name not in leading]
        remedy = f"Add one for {absent[0]}." if len(lines) < n else "Remove one, or list its variable in `variables`."
        raise ModelError(f"equations has {counted(len(lines), 'line')} for {counted(n, 'variable')}. {remedy}")
    stated = bool(shocks)
    shocks = shocks or tuple(dict.fromkeys(w[2:] for w in words if w.startswith("e_") and w[2:] and w not in variables))
    # The equation for a variable is that variable's row, in whatever order the lines came.
    rows = [variables.index(str(name)) for name in leading] if {*leading} == {*variables} else list(range(n))
    reader, found = _Reader(variables, shocks), {}
    for number, (line, row) in enumerate(zip(lines, rows), 1):
        try:
            found[row] = reader.read(line, row)
        except ModelError as error:
            raise ModelError(f"equations, line {number} ({shortened(line)}): {error}") from None
    if len(shocks) != n:
        listed = f"{counted(len(shocks), 'shock')} ({', '.join(shocks)})"
        raise ModelError(
            f"{'shocks lists' if stated else 'the equations have'} {listed} for {counted(n, 'variable')}. "
            "Use as many shocks as variables, and check their spelling."
        )
    A, B = (tuple(found[row][side] for row in range(n)) for side in (0, 1))
    for grid, names, prefix in ((A, variables, ""), (B, shocks, "e_")):
        if unused := [name for name, column in zip(names, zip(*grid)) if not any(column)]:
            raise ModelError(f"equations: no line has {prefix}{unused[0]}. Put it in one, or check its spelling.")
    return Equations(variables, shocks, A, B, reader.scales)


def write_equations(A: Grid, B: Grid, variables: Sequence[str], shocks: Sequence[str]) -> list[str]:
    """Lines that read back as the same model. A residual with a fixed coefficient stands alone on the left."""
    lines = []
    uses = Counter(name for grid in (A, B) for row in grid for cell in row for name in cell.names)
    for i, (left, right) in enumerate(zip(A, B)):
        has_one_shock = sum(map(bool, right)) == 1
        fixed = [j for j in (i, *range(len(A))) if left[j] and not left[j].names]
        kept = fixed[:1] or range(len(A))
        terms = [_term(cell, _spelt(name)) for cell, name in zip(left, variables)]
        moved = [_term(-cell, _spelt(name)) for j, (cell, name) in enumerate(zip(left, variables)) if j not in kept]
        for j, (cell, name) in enumerate(zip(right, shocks)):
            is_scale = has_one_shock and str(cell) in (cell_name("B", i, j), cell_name("C", i, j))
            is_scale = is_scale and uses[str(cell)] == 1
            word = "e_" + (name if re.fullmatch(r"\w+", name) else _spelt(name))
            moved.append(f" + {word}" if is_scale else _term(cell, word, with_one=True))
        lines.append((_sum([terms[j] for j in kept]), _sum(moved)))
    width = max(len(left) for left, _ in lines)
    return [f"{left:{width if width < 25 else 0}} = {right}" for left, right in lines]


class _Reader:
    def __init__(self, variables: tuple[str, ...], shocks: tuple[str, ...]) -> None:
        self.variables, self.shocks = variables, shocks
        spellings = {f"e_{name}": f"e_{name}" for name in shocks}
        self.spellings = {re.sub(r"\W+", "_", word): word for word in spellings} | spellings
        self.spellings |= {name: name for name in variables}
        # A name that the parser can't read gets one that it can.
        words = [*variables, *spellings]
        self.tokens = {word: word if re.fullmatch(NAME, word) else f"_{k}_" for k, word in enumerate(words)}
        self.words = {token: word for word, token in self.tokens.items()}
        self.scales: dict[str, int] = {}

    def read(self, line: str, row: int) -> tuple[tuple[Expression, ...], tuple[Expression, ...]]:
        if re.search("[<>≤≥]", re.sub(QUOTED, "", line)):
            raise ModelError("this is an inequality. Put it in `signs`.")
        sides = [with_keyboard_signs(side).strip() for side in re.split("==?", _WORD.sub(self._token, line))]
        if len(sides) != 2:
            raise ModelError(f"it needs one = sign, {_EXAMPLE}.")
        left, right = (parse(side, _parameter) for side in sides)
        if not any(self.tokens[name] in left.names for name in self.variables):
            left, right = right, left
        self._check_linear(balance := left - right)
        on_residuals = tuple(balance.derivative(self.tokens[name]) for name in self.variables)
        on_shocks = [-balance.derivative(self.tokens[f"e_{name}"]) for name in self.shocks]
        if not any(on_shocks):
            raise ModelError(f"it has no shock, so it is an identity. Add one, {_EXAMPLE}, or drop the variable.")
        if not any(on_residuals):
            raise ModelError(f"it has no variable. Add one, {_EXAMPLE}.")
        for j, name in enumerate(self.shocks):
            if on_shocks[j] and any(_stands_bare(self.tokens[f"e_{name}"], side) for side in sides):
                if on_shocks[j] not in (ONE, -ONE):
                    raise ModelError(f"e_{name} stands in it twice. Write it once.")
                self.scales[cell_name("B", row, j)] = int(on_shocks[j].constant)
                on_shocks[j] = Expression.name(cell_name("B", row, j))
        return on_residuals, tuple(on_shocks)

    def _token(self, match: re.Match[str]) -> str:
        word = _unquoted(match[0])
        if word in self.spellings:
            return self.tokens[self.spellings[word]]
        if word.startswith("e_"):
            raise ModelError(f"there is no shock {shortened(word[2:])}. {suggestion(word[2:], self.shocks)}")
        if word != match[0]:
            raise ModelError(f"there is no variable {shortened(word)}. {suggestion(word, self.variables)}")
        return word

    def _check_linear(self, balance: Expression) -> None:
        if below := [name for term in balance.denominator for name in term if name in self.words]:
            raise ModelError(
                f"it divides by {self.words[below[0]]}. Both sides must be linear in residuals and shocks."
            )
        for term in balance.numerator:
            moving = [self.words[name] for name in term if name in self.words]
            if len(moving) > 1:
                variable = next((word for word in moving if word in self.variables), moving[0])
                raise ModelError(
                    f"it has the product {'*'.join(moving)}, but must be linear in residuals and shocks. If "
                    f"{variable} is meant as a parameter, give that another name: one name can't be both."
                )
            if not moving:
                raise ModelError(f"the term {'*'.join(term) or 'that is a number'} {self._lack(term)}")

    def _lack(self, term: Sequence[str]) -> str:
        opening = "has no residual or shock."
        if shock := next((name for name in term if name in self.shocks), None):
            return f"{opening} Write the shock as e_{shock}."
        hints = [hint for name in term if (hint := suggestion(name, self.variables)).startswith("Did")]
        if hints or not term:
            return f"{opening} {hints[0] if hints else 'Residuals have mean zero, so leave constants out.'}"
        return f"{opening} A variable needs a line of its own, or a place in `variables`; a shock is written e_NAME."


def _lines(value: Any) -> list[str]:
    texts = [value] if isinstance(value, str) else value
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise ModelError(f"equations must be text with a line for each variable, not {shortened(value)}.")
    uncommented = re.sub(rf"({QUOTED})|#.*", lambda match: match[1] or "", "\n".join(texts))
    lines = [line.strip() for line in re.split(r"[;\r\n]", uncommented) if line.strip()]
    if not 0 < len(lines) <= limits.VARIABLES:
        raise ModelError(
            f"equations has {len(lines)} lines. Give from 1 to the limit of {limits.VARIABLES}, {_EXAMPLE}."
        )
    if long := [k for k, line in enumerate(lines, 1) if len(line) > 2 * limits.EXPRESSION_LENGTH]:
        raise ModelError(f"equations, line {long[0]}: longer than the limit of {limits.EXPRESSION_LENGTH} characters.")
    return lines


def _left_sides(lines: list[str], leading: list[str | None]) -> tuple[str, ...]:
    for k, name in enumerate(leading):
        if name is None or name in leading[:k] or name.startswith("e_"):
            cause = "its left side is not a new variable alone, so the variables can't be told from the parameters."
            cause = f"{cause} List them in `variables`." if "=" in lines[k] else f"it needs one = sign, {_EXAMPLE}."
            raise ModelError(f"equations, line {k + 1} ({shortened(lines[k])}): {cause}")
    return tuple(map(str, leading))


def _parameter(matrix: str, indices: Sequence[int]) -> Expression:
    """A free cell's name, as a printed model has it."""
    if matrix not in ("A", "B", "K", "C") or len(indices) != 2:
        raise ModelError(f"{matrix}[...] can't stand in an equation. Put a restriction on it in `restrictions`.")
    return Expression.name(cell_name(matrix, indices[0] - 1, indices[1] - 1))


def _stands_bare(token: str, side: str) -> bool:
    """Whether it is a whole term of the sum, outside all brackets."""
    for match in re.finditer(rf"(?:^[-+]?|(?<=[\w.)\]])\s*[-+])\s*{token}\s*(?=$|[-+])", side):
        if side.count("(", 0, match.end()) == side.count(")", 0, match.end()):
            return True
    return False


def _unquoted(word: str) -> str:
    return re.sub(QUOTED, lambda match: match[0][1:-1], word)


def _spelt(name: str) -> str:
    return name if re.fullmatch(NAME, name) else f"'{name}'" if '"' in name else f'"{name}"'


def _term(cell: Expression, word: str, with_one: bool = False) -> str:
    if cell == ZERO:
        return ""
    if len(cell.numerator) > 1:
        return f" + ({cell})*{word}"
    sign, size = (" - ", -cell) if str(cell).startswith("-") else (" + ", cell)
    return sign + (word if size == ONE and not with_one else f"{size}*{word}")


def _sum(terms: list[str]) -> str:
    text = "".join(terms)
    return ("-" if text.startswith(" -") else "") + text[3:] or "0"
