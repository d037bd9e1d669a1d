"""Reading a model as economists write it, such as `prices = a*gdp + e_demand`, into A and B of A u = B e.

A variable's name stands for its residual u, e_NAME is a shock, and any other name is a parameter. Each line is parsed
as arithmetic, and left side − right side must be linear in residuals and shocks. Its derivatives by the residuals are
then that line's row of A, and minus its derivatives by the shocks are the row of B. Shocks have unit variance, so one
that stands bare, with no coefficient, gets a free scale. A name that isn't a plain word is written in quotes.
`equations_text.py` goes the other way.

A "word" is a variable's name or e_NAME. It may hold spaces or other marks that the parser can't read, so a plain name,
its "token", stands for it while a line is parsed. A parsed side is a ratio of polynomials, whose terms are tuples of
names.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .. import limits
from ..errors import ModelError, at_place, counted, shortened, suggestion
from ..expression import ONE, Expression
from .indices import QUOTED
from .parser import NAME, parse, with_keyboard_signs
from .pattern import Grid, cell_name

# A variable, a shock or a parameter, quoted or not; but not the e in 1e-3, nor a matrix's name before its indices.
_WORD = re.compile(rf"(?<![\w.])(?:(?:e_)?(?:{QUOTED})|{NAME}(?!\w|\s*\[))")
_EXAMPLE = "as in prices = a*gdp + e_demand"


@dataclass(frozen=True)
class Equations:
    """What a text of equations states."""

    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    A: Grid
    """The coefficients of the residuals, (equation, variable)."""
    B: Grid
    """The coefficients of the shocks, (equation, shock)."""
    scale_signs: dict[str, int]
    """The cells of B that are free scales, each with the sign ±1 that its shock was written with."""


class _Row(NamedTuple):
    """The coefficients of one equation."""

    A: tuple[Expression, ...]
    B: tuple[Expression, ...]


def read_equations(value: Any, variables: tuple[str, ...], shocks: tuple[str, ...]) -> Equations:
    """Read a text, or a list of texts, with one equation for each variable.

    If `variables` is empty they are taken from the left sides. If `shocks` has too few names, the other shocks follow
    them in the order of their appearance.
    """
    lines = _split_lines(value)
    left_names = [_left_name(line) for line in lines]
    variables = variables or _variables_on_left(lines, left_names)
    n = len(variables)
    if len(lines) != n:
        absent = [name for name in variables if name not in left_names]
        remedy = f"Add one for {absent[0]}." if len(lines) < n else "Remove one, or list its variable in `variables`."
        raise ModelError(f"equations has {counted(len(lines), 'line')} for {counted(n, 'variable')}. {remedy}")
    are_shocks_stated = len(shocks) >= n
    if not are_shocks_stated:
        shocks = _with_other_shocks(shocks, _shocks_in(lines, variables))

    # If each variable has an equation, that is the variable's row, in whatever order the lines came.
    if set(left_names) == set(variables):
        positions = [variables.index(str(name)) for name in left_names]
    else:
        positions = list(range(n))
    reader = _LineReader(variables, shocks)
    rows: dict[int, _Row] = {}
    for number, (line, i) in enumerate(zip(lines, positions), 1):
        with at_place(f"equations, line {number} ({shortened(line)})"):
            rows[i] = reader.read(line, i)

    # This check waits for the lines, since an error in one of them says more than a wrong count.
    if len(shocks) != n:
        source = "shocks lists" if are_shocks_stated else "the equations have"
        raise ModelError(
            f"{source} {counted(len(shocks), 'shock')} ({', '.join(shocks)}) for {counted(n, 'variable')}. "
            "Use as many shocks as variables, and check their spelling."
        )
    A = tuple(rows[i].A for i in range(n))
    B = tuple(rows[i].B for i in range(n))
    _check_all_are_used(A, variables)
    _check_all_are_used(B, [f"e_{name}" for name in shocks])
    return Equations(variables=variables, shocks=shocks, A=A, B=B, scale_signs=reader.scale_signs)


class _LineReader:
    """Reads the lines of one model, one at a time, and gathers the signs of the bare shocks in `scale_signs`."""

    def __init__(self, variables: tuple[str, ...], shocks: tuple[str, ...]) -> None:
        """Set up the tables that lead from each accepted spelling to its word, and between words and their tokens."""
        self.variables = variables
        self.shocks = shocks
        shock_words = [f"e_{name}" for name in shocks]
        # A shock called "oil supply" may also be written e_oil_supply. An exact spelling wins over that.
        self.word_of_spelling = {re.sub(r"\W+", "_", word): word for word in shock_words}
        self.word_of_spelling |= {word: word for word in (*shock_words, *variables)}
        self.token_of_word = {}
        for k, word in enumerate([*variables, *shock_words]):
            self.token_of_word[word] = word if re.fullmatch(NAME, word) else f"_{k}_"
        self.word_of_token = {token: word for word, token in self.token_of_word.items()}
        self.variable_tokens = [self.token_of_word[word] for word in variables]
        self.shock_tokens = [self.token_of_word[word] for word in shock_words]
        self.scale_signs: dict[str, int] = {}

    def read(self, line: str, row: int) -> _Row:
        """The coefficients of one equation, which is to be this `row` of A and B, counted from 0.

        A bare shock gets a free parameter in its cell of B, and the sign that was written before it goes into
        `scale_signs`.
        """
        sides = self._sides(line)
        left = parse(sides[0], _cell_as_parameter)
        right = parse(sides[1], _cell_as_parameter)
        has_variable_on_left = any(token in left.names for token in self.variable_tokens)
        balance = left - right if has_variable_on_left else right - left  # this is A u − B e
        self._check_linear(balance)

        A_row = [balance.derivative(token) for token in self.variable_tokens]
        B_row = [-balance.derivative(token) for token in self.shock_tokens]
        if not any(B_row):
            raise ModelError(f"it has no shock, so it is an identity. Add one, {_EXAMPLE}, or drop the variable.")
        if not any(A_row):
            raise ModelError(f"it has no variable. Add one, {_EXAMPLE}.")

        for j, token in enumerate(self.shock_tokens):
            if B_row[j] and any(_stands_bare(token, side) for side in sides):
                if B_row[j] not in (ONE, -ONE):
                    raise ModelError(f"e_{self.shocks[j]} stands in it twice. Write it once.")
                scale = cell_name("B", row, j)
                self.scale_signs[scale] = int(B_row[j].constant)
                B_row[j] = Expression.name(scale)
        return _Row(tuple(A_row), tuple(B_row))

    def _sides(self, line: str) -> list[str]:
        """The two sides of an equation as text for the parser, with a token in place of each variable and shock."""
        if re.search("[<>≤≥]", re.sub(QUOTED, "", line)):
            raise ModelError("this is an inequality. Put it in `signs`.")
        sides = re.split("==?", _WORD.sub(self._token, line))
        if len(sides) != 2:
            raise ModelError(f"it needs one = sign, {_EXAMPLE}.")
        return [with_keyboard_signs(side).strip() for side in sides]

    def _token(self, match: re.Match[str]) -> str:
        """The token for a name in a line if it is a variable or a shock. A parameter stays as it is.

        A name that starts with e_, or is in quotes, can't be a parameter, so an unknown one is refused.
        """
        spelling = _unquoted(match[0])
        if spelling in self.word_of_spelling:  # which also has e_oil_supply for a shock called "oil supply"
            return self.token_of_word[self.word_of_spelling[spelling]]
        if spelling.startswith("e_"):
            shock = spelling.removeprefix("e_")
            raise ModelError(f"there is no shock {shortened(shock)}. {suggestion(shock, self.shocks)}")
        was_quoted = spelling != match[0]
        if was_quoted:
            raise ModelError(f"there is no variable {shortened(spelling)}. {suggestion(spelling, self.variables)}")
        return spelling

    def _check_linear(self, balance: Expression) -> None:
        """Refuse an equation, given as left side − right side, unless each term has exactly one residual or shock."""
        for term in balance.denominator:
            for name in term:
                if name in self.word_of_token:
                    raise ModelError(
                        f"it divides by {self.word_of_token[name]}. Both sides must be linear in residuals and shocks."
                    )
        for term in balance.numerator:
            words = [self.word_of_token[name] for name in term if name in self.word_of_token]
            if len(words) > 1:
                suspect = next((word for word in words if word in self.variables), words[0])
                raise ModelError(
                    f"it has the product {'*'.join(words)}, but must be linear in residuals and shocks. If "
                    f"{suspect} is meant as a parameter, give that another name: one name can't be both."
                )
            if not words:
                text = "*".join(term) or "that is a number"
                raise ModelError(f"the term {text} has no residual or shock. {self._remedy_for_term(term)}")

    def _remedy_for_term(self, term: Sequence[str]) -> str:
        """What to tell a user whose equation has a term that is a product of these parameters alone, or a number."""
        if not term:
            return "Residuals have mean zero, so leave constants out."
        for name in term:
            if name in self.shocks:
                return f"Write the shock as e_{name}."
        for name in term:
            hint = suggestion(name, self.variables)
            if hint.startswith("Did"):  # it found a variable with nearly this name
                return hint
        return "A variable needs a line of its own, or a place in `variables`; a shock is written e_NAME."


def _split_lines(value: Any) -> list[str]:
    """The equations in a text or a list of texts. They end at a newline or a semicolon, and # starts a comment."""
    texts = [value] if isinstance(value, str) else value
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise ModelError(f"equations must be text with a line for each variable, not {shortened(value)}.")
    without_comments = re.sub(rf"({QUOTED})|#.*", r"\1", "\n".join(texts))  # a # inside quotes stays
    lines = [line.strip() for line in re.split(r"[;\r\n]", without_comments) if line.strip()]
    if not 0 < len(lines) <= limits.VARIABLES:
        raise ModelError(
            f"equations has {len(lines)} lines. Give from 1 to the limit of {limits.VARIABLES}, {_EXAMPLE}."
        )
    for number, line in enumerate(lines, 1):
        if len(line) > 2 * limits.EXPRESSION_LENGTH:  # the limit is for each side
            raise ModelError(
                f"equations, line {number}: longer than the limit of {limits.EXPRESSION_LENGTH} characters."
            )
    return lines


def _left_name(line: str) -> str | None:
    """The name that stands alone on the left side of an equation, or None if that side is anything more.

    These names give the variables if the user lists none, and tell which row of A and B each line is.
    """
    left = line.partition("=")[0].strip()
    return _unquoted(left) if _WORD.fullmatch(left) else None


def _variables_on_left(lines: Sequence[str], left_names: Sequence[str | None]) -> tuple[str, ...]:
    """The variables of a model that doesn't list them: each line must then have a new one alone on its left side."""
    variables: list[str] = []
    for number, (line, name) in enumerate(zip(lines, left_names), 1):
        if name is None or name in variables or name.startswith("e_"):
            if "=" in line:
                cause = (
                    "its left side is not a new variable alone, so the variables can't be told from the parameters. "
                    "List them in `variables`."
                )
            else:
                cause = f"it needs one = sign, {_EXAMPLE}."
            raise ModelError(f"equations, line {number} ({shortened(line)}): {cause}")
        variables.append(name)
    return tuple(variables)


def _shocks_in(lines: Sequence[str], variables: Sequence[str]) -> tuple[str, ...]:
    """The NAME of each e_NAME in the equations, in the order of first appearance. A variable so called is no shock.

    They are the model's shocks if the user lists none.
    """
    words = [_unquoted(word) for line in lines for word in _WORD.findall(line)]
    shock_words = [word for word in words if word.startswith("e_") and word != "e_" and word not in variables]
    return tuple(word.removeprefix("e_") for word in dict.fromkeys(shock_words))


def _with_other_shocks(named: tuple[str, ...], in_equations: tuple[str, ...]) -> tuple[str, ...]:
    """The shocks that the user `named`, and then the others among those `in_equations`, where each name must stand."""
    others = list(in_equations)
    for name in named:
        spellings = {name, re.sub(r"\W+", "_", name)}  # "oil supply" may be written e_oil_supply
        if spellings.isdisjoint(in_equations):
            hint = suggestion(name, in_equations) if in_equations else f"Add it to one, {_EXAMPLE}."
            raise ModelError(f"shocks lists {shortened(name)}, but no equation has e_{name}. {hint}")
        others = [other for other in others if other not in spellings]
    return (*named, *others)


def _check_all_are_used(grid: Grid, words: Sequence[str]) -> None:
    """Refuse a column of zeros in A or B: the variable or shock that `words` has for it stands in no equation."""
    for word, column in zip(words, zip(*grid)):
        if not any(column):
            raise ModelError(f"equations: no line has {word}. Put it in one, or check its spelling.")


def _cell_as_parameter(matrix: str, indices: Sequence[int]) -> Expression:
    """Read a coefficient such as A[2,1] in an equation as a parameter of that name, when the parser meets it.

    svarid writes a model's free cells in that way when it prints equations, and those must read back.
    """
    if matrix not in ("A", "B", "K", "C") or len(indices) != 2:
        raise ModelError(f"{matrix}[...] can't stand in an equation. Put a restriction on it in `restrictions`.")
    return Expression.name(cell_name(matrix, indices[0] - 1, indices[1] - 1))


def _stands_bare(token: str, side: str) -> bool:
    """Whether a shock's token is a whole term in the text of one side: with no coefficient, and outside all brackets.

    The text is needed because parsing loses the difference between e, which has a free scale, and 1*e, which has not.
    """
    # Before it is the start of the text, or a + or - that follows a complete term. After it is the end, + or -.
    as_a_term = rf"(?:^[-+]?|(?<=[\w.)\]])\s*[-+])\s*{token}\s*(?=$|[-+])"
    for match in re.finditer(as_a_term, side):
        if side.count("(", 0, match.end()) == side.count(")", 0, match.end()):
            return True
    return False


def _unquoted(word: str) -> str:
    """A word without its quotes: both "real gdp" and e_"oil supply" lose theirs."""
    return re.sub(QUOTED, lambda quoted: quoted[0][1:-1], word)
