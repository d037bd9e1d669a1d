"""Cells by name and by range, as in response[gdp, policy, 0:5], to and from cells by number.

The parser knows only cells whose indices are numbers, such as response[1,3,0]. Users may write names, ranges `a:b`,
which include both ends, and `:` for all. Each index of a matrix runs along an axis, such as "variable" or "shock", and
the axis says which names it takes. Rows and columns count from 1 here, as users write them, and horizons from 0.

The "members" of a range are the single cells that it stands for. The axis "relation" runs over the cointegrating
relations, and "row" over the rows of β: the variables, and then any deterministic terms.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

from .. import limits
from ..errors import ModelError, shortened, suggestion
from .parser import NAME, with_keyboard_signs

# For each matrix that a line may speak of, the axes of its indices. A "relation" is a cointegrating relation, and a
# "row" of β is a variable or a restricted deterministic term.
AXES: dict[str, tuple[str, ...]] = {
    "A": ("equation", "variable"),
    "K": ("equation", "variable"),
    "multipliers": ("equation", "variable"),
    "B": ("equation", "shock"),
    "C": ("equation", "shock"),
    "impact": ("variable", "shock"),
    "P": ("variable", "shock"),
    "long_run": ("variable", "shock"),
    "inverse": ("shock", "variable"),
    "loadings": ("equation", "relation"),
    "alpha": ("variable", "relation"),
    "beta": ("row", "relation"),
    "response": ("variable", "shock", "horizon"),
    "cumulative": ("variable", "shock", "horizon"),
    "lag": ("variable", "variable", "lag"),
}
EVERY_LAG = 10**6  # what `:` stands for in lag[v, w, :], as the lag order may not be known yet; beyond any real lag

QUOTED = r""""[^"]*"|'[^']*'"""
# Its groups are the matrix and the text between the square brackets.
_CELL = re.compile(rf"""(?<!\w)({NAME})\s*\[((?:{QUOTED}|[^][\"'])*)\]""")
_CELL_IN_ROUND_BRACKETS = re.compile(rf"(?<!\w)({'|'.join(AXES)})\s*\(([^(),]*,[^()]*)\)")  # B(1,2), as in MATLAB
STRAIGHT_QUOTES = str.maketrans("“”„‘’", '"""\'\'')
_LONGEST_LINE = 3 * limits.EXPRESSION_LENGTH  # a chain such as a < b < c has three sides


@dataclass(frozen=True)
class Names:
    """The names that may stand as indices in one model, with the methods that translate lines to numbers and back."""

    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    equations: tuple[str, ...]
    """What each row of A and B is called."""
    other_rows: Mapping[str, int] = field(default_factory=dict)
    """Further names that the rows of A and B answer to, each with its row counted from 0."""
    rank: int = 0
    """The number of cointegrating relations."""
    terms: tuple[str, ...] = ()
    """The deterministic terms in the last rows of β."""

    def numbered(self, line: str) -> list[str]:
        """Expand a user's line for the parser: one copy for each member of its ranges, with numbers for indices.

        Ranges in one cell give every combination. Those in different cells run in step, so `B[1:2,1] = B[1:2,2]` is two
        lines, and a cell without a range is repeated in each.
        """
        if len(line) > _LONGEST_LINE:
            raise ModelError(f"longer than the limit of {limits.EXPRESSION_LENGTH} characters a side. Shorten it.")
        line = _CELL_IN_ROUND_BRACKETS.sub(r"\1[\2]", line.translate(STRAIGHT_QUOTES))
        pieces = _CELL.split(line)  # text, matrix, indices, text, matrix, indices, …, text
        members_by_cell = [self._members(matrix, indices) for matrix, indices in zip(pieces[1::3], pieces[2::3])]
        range_lengths = {len(members) for members in members_by_cell} - {1}
        if len(range_lengths) > 1:
            lengths = " and ".join(map(str, sorted(range_lengths)))
            raise ModelError(f"its ranges have {lengths} members. Make them equal.")
        lines = []
        for k in range(max(range_lengths, default=1)):
            text = pieces[0]
            for members, text_after in zip(members_by_cell, pieces[3::3]):
                text += members[k % len(members)] + text_after
            lines.append(with_keyboard_signs(text))
        return lines

    def named(self, line: str) -> str:
        """A line that svarid wrote, such as `B[1,2] = 0`, with names in place of the numbers in its indices.

        So messages can show `B[gdp, policy] = 0` to a user who wrote the model with names.
        """

        def with_names(cell: re.Match[str]) -> str:
            """Rewrite one matched cell, such as B[1,2], as B[gdp, policy]. An unknown matrix is left as it is."""
            matrix, indices = cell.groups()
            if matrix not in AXES:
                return cell[0]
            words = map(self._index_word, AXES[matrix], indices.split(","))
            return f"{matrix}[{', '.join(words)}]"

        return _CELL.sub(with_names, line)

    def position(self, axis: str, word: str, is_index: bool = True) -> int:
        """The position, counted from 1, of a name along an axis such as "variable" or "shock".

        A shock may also be written e_NAME, as in equations. Letter case is ignored if that leaves only one match.
        `is_index` is False for a name that stands alone, as in `targets`, and not in the brackets of a cell.
        """
        positions = {name: k for k, name in enumerate(self._names_on(axis))}
        if axis == "equation":  # `other_rows` lets an equation also be called after its variable or its shock
            positions = {**self.other_rows, **positions}
        if axis != "variable":
            positions = {f"e_{name}": k for name, k in positions.items() if name in self.shocks} | positions
        if word in positions:
            return positions[word] + 1
        in_any_case = {k for name, k in positions.items() if name.casefold() == word.casefold()}
        if len(in_any_case) == 1:
            return in_any_case.pop() + 1
        raise self._unknown_name(axis, word, is_index)

    def _unknown_name(self, axis: str, word: str, is_index: bool) -> ModelError:
        """The error for a word that is no name on this axis, with the likeliest remedy."""
        names = self._names_on(axis)
        if not names:
            return ModelError(f"a {axis} is a whole number, not {shortened(word)}.")
        if all(re.fullmatch("[ye][0-9]+", name) for name in names):  # the defaults, so the user has listed no names
            key = "shocks" if axis == "shock" else "variables"
            hint = f"List the names in `{key}`, or use numbers from 1."
        elif not is_index and word in (*self.shocks, *self.variables):
            kind = "shock" if word in self.shocks else "variable"
            hint = f"That is a {kind}. The {axis}s are {', '.join(names)}."
        elif word in self.shocks:
            hint = "That is a shock: check the order of the indices."
        elif word in self.variables:
            hint = "That is a variable: check the order of the indices."
        else:
            hint = suggestion(word, names)
        return ModelError(f"there is no {axis} {shortened(word)}. {hint}")

    def _names_on(self, axis: str) -> Sequence[str]:
        """The names along an axis, in order. Horizons, lags and relations have none.

        They serve to turn a name in an index into its number, and back.
        """
        if axis == "row":
            return self.variables + self.terms  # the rows of β; `terms` are its "constant" or "trend"
        return {"variable": self.variables, "shock": self.shocks, "equation": self.equations}.get(axis, ())

    def _index_word(self, axis: str, number: str) -> str:
        """An index as a user would write it: its name, in quotes if it needs them, or its number if no name will do."""
        names = self._names_on(axis)
        name = names[int(number) - 1] if names else ""
        if not name or '"' in name:
            return number
        return name if re.fullmatch(NAME, name) else f'"{name}"'

    def _members(self, matrix: str, indices_text: str) -> list[str]:
        """All the cells, with numbers for indices, that `matrix[indices_text]` stands for."""
        if matrix not in AXES:
            raise ModelError(f"this model has no matrix {matrix}. {suggestion(matrix, AXES)}")
        axes = AXES[matrix]
        indices = split_outside_quotes(indices_text, ",")
        if len(indices) != len(axes):
            raise ModelError(f"{matrix} takes {len(axes)} indices. Write {matrix}[{', '.join(axes)}].")
        ranges = [self.numbers(axis, index) for axis, index in zip(axes, indices)]
        if math.prod(map(len, ranges)) > limits.RANGE:
            raise ModelError(f"its ranges have more than the limit of {limits.RANGE} members. Shorten them.")
        return [indexed_name(matrix, numbers) for numbers in product(*ranges)]

    def numbers(self, axis: str, index: str) -> range:
        """The numbers that one index stands for: a number or a name, a range `first:last`, or `:` for all."""
        ends = split_outside_quotes(index, ":")
        if ends == ["", ""] and axis != "horizon":  # horizons have no end
            if axis == "lag":
                return range(EVERY_LAG, EVERY_LAG + 1)  # one number for all lags, as their order may not be known yet
            # `rank` counts the relations. With none, `:` still gives one member, so that the line is refused later.
            length = max(self.rank, 1) if axis == "relation" else len(self._names_on(axis))
            return range(1, length + 1)
        if len(ends) > 2 or "" in ends:
            raise ModelError(f"{shortened(index)} is not an index. Write a number, a name, or a range such as 0:5.")
        first = self._number(axis, ends[0])
        last = self._number(axis, ends[-1])
        if last < first:
            raise ModelError(f"the range {index} ends before it starts. Turn it round.")
        return range(first, last + 1)

    def _number(self, axis: str, word: str) -> int:
        """The number that a word stands for on an axis: its value if it is digits, or else that name's position."""
        if re.fullmatch("[0-9]{1,9}", word):
            return int(word)
        return self.position(axis, word.strip("\"'"))


def indexed_name(matrix: str, indices: Sequence[int]) -> str:
    """The name of a cell, such as `lag[1,2,4]`, from its indices as users count them."""
    return f"{matrix}[{','.join(map(str, indices))}]"


def uses_names(line: str) -> bool:
    """Whether any cell in the line has a name, and not a number, as an index.

    If a user writes lines in that way, svarid answers with names too.
    """
    return any(re.search(NAME, indices) for _, indices in _CELL.findall(line))


def index_words(line: str) -> set[str]:
    """The words that name rows and columns in a line, without quotes: gdp and tax in response[gdp, tax, h]."""
    indices = [index for _, text in _CELL.findall(line) for index in split_outside_quotes(text, ",")[:2]]
    return {end.strip("\"'") for index in indices for end in split_outside_quotes(index, ":")}


def plain_names_in(lines: Sequence[str]) -> set[str]:
    """The names that stand in these lines outside any cell, and so are parameters or known constants."""
    without_cells = " ".join(_CELL.sub(" ", line) for line in lines)
    return set(re.findall(rf"(?<![\w.]){NAME}", without_cells))


def split_outside_quotes(text: str, mark: str) -> list[str]:
    """Split the text at each `mark` that is not inside quotes, and strip the pieces of spaces.

    The mark is the comma between indices or the colon of a range, and a quoted name may hold either.
    """
    if '"' not in text and "'" not in text:
        return [piece.strip() for piece in text.split(mark)]
    pieces = [""]
    for token in re.findall(rf"{QUOTED}|.", text, re.DOTALL):  # a quoted name, or one character
        if token == mark:
            pieces.append("")
        else:
            pieces[-1] += token
    return [piece.strip() for piece in pieces]
