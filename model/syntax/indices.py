"""Cells by name and by range, as in response[gdp, policy, 0:5], to and from cells by number."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

from .. import limits
from ..errors import ModelError, shortened, suggestion
from .parser import NAME, with_keyboard_signs

AXES = dict.fromkeys(("A", "K", "multipliers"), ("equation", "variable")) | dict.fromkeys("BC", ("equation", "shock"))
AXES |= dict.fromkeys(("impact", "P", "long_run"), ("variable", "shock"))
AXES |= {"inverse": ("shock", "variable"), "loadings": ("equation", "relation")}
AXES |= {"alpha": ("variable", "relation"), "beta": ("row", "relation")}
_WITH_HORIZON = dict.fromkeys(("response", "cumulative"), ("variable", "shock", "horizon"))
_WITH_HORIZON["lag"] = ("variable", "variable", "lag")
EVERY_LAG = 10**6  # what `:` stands for in lag[v, w, :]

QUOTED = r""""[^"]*"|'[^']*'"""
_CELL = re.compile(rf"""(?<!\w)({NAME})\s*\[((?:{QUOTED}|[^][\"'])*)\]""")
_ROUND = re.compile(rf"(?<!\w)({'|'.join([*AXES, *_WITH_HORIZON])})\s*\(([^(),]*,[^()]*)\)")
_CURLY = str.maketrans("“”„‘’", '"""\'\'')


@dataclass(frozen=True)
class Names:
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    equations: tuple[str, ...]
    """What each row of A and B is called."""
    other_rows: Mapping[str, int] = field(default_factory=dict)
    """Further names that rows answer to."""
    rank: int = 0
    terms: tuple[str, ...] = ()
    """The deterministic terms in the last rows of β."""

    def numbered(self, line: str) -> list[str]:
        """The line with numbers for indices, once for each member of its ranges.

        Ranges in one cell give every combination. Those in different cells run in step.
        """
        if len(line) > limits.EXPRESSION_LENGTH * 3:
            raise ModelError(f"longer than the limit of {limits.EXPRESSION_LENGTH} characters a side. Shorten it.")
        pieces = _CELL.split(_ROUND.sub(r"\1[\2]", line.translate(_CURLY)))
        cells = [self._cells(matrix, inside) for matrix, inside in zip(pieces[1::3], pieces[2::3])]
        if len(counts := {len(own) for own in cells} - {1}) > 1:
            raise ModelError(f"its ranges have {' and '.join(map(str, sorted(counts)))} members. Make them equal.")
        return [
            with_keyboard_signs("".join(text + own[k % len(own)] for text, own in zip(pieces[::3], [*cells, [""]])))
            for k in range(max(counts, default=1))
        ]

    def named(self, line: str) -> str:
        """A line that svarid wrote, with names for its indices."""

        def spelt(cell: re.Match[str]) -> str:
            axes = _axes(cell[1])
            return f"{cell[1]}[{', '.join(map(self._word, axes, cell[2].split(',')))}]" if axes else cell[0]

        return _CELL.sub(spelt, line)

    def position(self, axis: str, word: str) -> int:
        """From 1."""
        names = self._of(axis)
        places = {name: k for k, name in enumerate(names)}
        if axis == "equation":
            places = {**self.other_rows, **places}
        if axis != "variable":
            places = {f"e_{name}": k for name, k in places.items() if name in self.shocks} | places
        alike = {k for name, k in places.items() if name.casefold() == word.casefold()}
        if word in places or len(alike) == 1:
            return 1 + places.get(word, min(alike))
        if not names:
            raise ModelError(f"a {axis} is a whole number, not {shortened(word)}.")
        hint = suggestion(word, names)
        if names[0] in ("y1", "e1"):
            hint = f"List the names in `{'shocks' if axis == 'shock' else 'variables'}`, or use numbers from 1."
        elif word in (*self.variables, *self.shocks):
            hint = f"That is a {'shock' if word in self.shocks else 'variable'}: check the order of the indices."
        raise ModelError(f"there is no {axis} {shortened(word)}. {hint}")

    def _of(self, axis: str) -> Sequence[str]:
        if axis == "row":
            return self.variables + self.terms
        return {"variable": self.variables, "shock": self.shocks, "equation": self.equations}.get(axis, ())

    def _word(self, axis: str, number: str) -> str:
        name = self._of(axis)[int(number) - 1] if self._of(axis) else ""
        return number if not name or '"' in name else name if re.fullmatch(NAME, name) else f'"{name}"'

    def _cells(self, matrix: str, inside: str) -> list[str]:
        axes, indices = _axes(matrix), _split(inside, ",")
        if not axes:
            raise ModelError(f"this model has no matrix {matrix}. {suggestion(matrix, [*AXES, *_WITH_HORIZON])}")
        if len(indices) != len(axes):
            raise ModelError(f"{matrix} takes {len(axes)} indices. Write {matrix}[{', '.join(axes)}].")
        ranges = list(map(self._range, axes, indices))
        if len(ranges[0]) * len(ranges[1]) * len(ranges[-1] if axes[2:] else "1") > limits.RANGE:
            raise ModelError(f"its ranges have more than the limit of {limits.RANGE} members. Shorten them.")
        return [f"{matrix}[{','.join(map(str, numbers))}]" for numbers in product(*ranges)]

    def _range(self, axis: str, text: str) -> range:
        ends = _split(text, ":")
        if ends == ["", ""] and axis == "lag":
            return range(EVERY_LAG, EVERY_LAG + 1)
        if ends == ["", ""] and axis != "horizon":
            return range(1, 1 + (max(self.rank, 1) if axis == "relation" else len(self._of(axis))))
        if len(ends) > 2 or "" in ends:
            raise ModelError(f"{shortened(text)} is not an index. Write a number, a name, or a range such as 0:5.")
        first, last = (
            int(end) if re.fullmatch("[0-9]{1,9}", end) else self.position(axis, end.strip("\"'"))
            for end in (ends[0], ends[-1])
        )
        if last < first:
            raise ModelError(f"the range {text} ends before it starts. Turn it round.")
        return range(first, last + 1)


def indexed_name(matrix: str, indices: Sequence[int]) -> str:
    return f"{matrix}[{','.join(map(str, indices))}]"


def uses_names(line: str) -> bool:
    return any(re.search(NAME, cell[2]) for cell in _CELL.finditer(line))


def _axes(matrix: str) -> tuple[str, ...]:
    return AXES.get(matrix) or _WITH_HORIZON.get(matrix, ())


def _split(text: str, mark: str) -> list[str]:
    """At each mark outside quotes."""
    if '"' not in text and "'" not in text:
        return [piece.strip() for piece in text.split(mark)]
    pieces = [""]
    for token in re.findall(rf"{QUOTED}|.", text, re.DOTALL):
        pieces = [*pieces, ""] if token == mark else [*pieces[:-1], pieces[-1] + token]
    return [piece.strip() for piece in pieces]
