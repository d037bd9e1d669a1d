"""From the keys that state a model's matrices to their exact cells, and to the names of its variables and shocks.

The matrices are those of K u = e, u = C e or A u = B e, and any long-run patterns. A user may give them as equations,
as patterns, in the linear forms R·vec = d and vec = S·θ + s, by a word such as "cholesky", or by `blocks`. Each matrix
is read into a grid: a tuple of rows of exact cells. No restriction is solved here.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..errors import ModelError, counted
from ..expression import Expression
from ..quantities import LONG_RUN_PATTERNS
from ..syntax.equations import read_equations
from ..syntax.labelled import in_order, labels_of
from ..syntax.linear_forms import read_linear_form
from ..syntax.pattern import Grid, read_pattern
from ..syntax.values import read_names
from .blocks import Blocks, read_blocks
from .shock_names import all_shock_names, named_positions

MATRICES = ("K", "C", "A", "B", "AB")
BY_SHOCK = ("B", "C", "long_run")  # the patterns whose columns are shocks, and whose cells may be signs
_BY_VARIABLE = ("K", "A", "multipliers")  # the patterns whose columns are variables
_PATTERN_KEYS = (*MATRICES, *LONG_RUN_PATTERNS)
# For the matrices that a user gave, the user's letters for A and for B. An empty letter stands for the identity.
LETTERS = {"K": ("K", ""), "A": ("A", ""), "C": ("", "C"), "B": ("", "B"), "AB": ("A", "B")}


class _Shape(NamedTuple):
    """The cells that a word for a pattern stands for."""

    diagonal: str
    below: str
    above: str


_WORDS = {
    "cholesky": _Shape(diagonal="*", below="*", above="0"),
    "diagonal": _Shape(diagonal="*", below="0", above="0"),
    "identity": _Shape(diagonal="1", below="0", above="0"),
    "free": _Shape(diagonal="*", below="*", above="*"),
}


@dataclass
class StatedPatterns:
    """The matrices of a model as the user stated them. It is filled in while they are read, and not changed later."""

    variables: tuple[str, ...]
    """Their names; y1, y2, … if the user gave none."""
    shocks: tuple[str, ...]
    """The names of all of them; e1, e2, … where the user gave none."""
    order: tuple[str, ...]
    """The names by which a labelled matrix is sorted: the variables if stated, or else any labels of a pattern."""
    grids: dict[str, Grid] = field(default_factory=dict)
    """The cells of each matrix, under its key."""
    implicit: list[tuple[str, Expression]] = field(default_factory=list)
    """The rows of any R·vec = d, each as its place for messages and an expression that must be zero."""
    signs: list[str] = field(default_factory=list)
    """An inequality, as text, for each cell that is written + or -."""
    scale_signs: dict[str, int] = field(default_factory=dict)
    """For each cell of B that is the free scale of a shock in an equation, the sign ±1 written before that shock."""
    blocks: Blocks = field(default_factory=Blocks)
    """The block-recursive order, if there is one."""
    named_shocks: tuple[int, ...] = ()
    """If the user named only some of the shocks, their positions, sorted and counted from 0. Otherwise it is empty."""


def read_patterns(given: Mapping[str, Any]) -> StatedPatterns:
    """Read all the matrices and names among a model's `given` keys, and check that their sizes agree."""
    variables = read_names(given["variables"], "variables") if "variables" in given else ()
    shocks = read_names(given["shocks"], "shocks") if "shocks" in given else ()
    patterns = {key: given[key] for key in _PATTERN_KEYS if key in given}
    matrices = [key for key in MATRICES if key in given]
    blocks = Blocks()
    if "blocks" in given:
        if "equations" in given:
            raise ModelError(
                "this model has both equations and blocks, and each says which shocks move which variables. Keep one; "
                "`restrictions` such as impact[gdp, policy] = 0 add to either."
            )
        blocks, variables = read_blocks(given["blocks"], variables)
    if "equations" in given:
        if matrices:
            raise ModelError(
                f"this model has both equations and {matrices[0]}. Keep one; `restrictions` add to either."
            )
        stated = _from_equations(given["equations"], variables, shocks)
    else:
        if not matrices and variables:
            patterns = {"C": _free_but_for(blocks, len(variables))} | patterns
        elif "".join(matrices) not in LETTERS:
            has = f"This model has {' and '.join(matrices) or 'none'}."
            raise ModelError(f'give K, or C, or A and B, as in C = "* 0; * *"; or give equations. {has}')
        stated = StatedPatterns(variables, shocks, order=variables or _variables_from_labels(patterns))
    _add_patterns(stated, patterns)

    n = _checked_size(stated.grids)
    if "variables" in given and len(stated.variables) != n:
        raise _wrong_count("variables", stated.variables, n)
    if "blocks" in given and len(stated.variables) != n:
        raise _wrong_count("blocks", stated.variables, n)
    if "shocks" in given and not 0 < len(shocks) <= n:
        raise _wrong_count("shocks", shocks, n)
    stated.variables = stated.variables or tuple(f"y{k + 1}" for k in range(n))
    stated.blocks = blocks
    if 0 < len(shocks) < n:
        stated.named_shocks = named_positions(shocks, stated.variables, blocks)
        _check_column_labels(patterns, dict(zip(shocks, stated.named_shocks)), stated.variables)
    if len(stated.shocks) < n:  # equations name all their shocks themselves
        stated.shocks = all_shock_names(dict(zip(stated.named_shocks, shocks)), n, stated.variables)
    return stated


def _free_but_for(blocks: Blocks, n: int) -> str | list[list[str]]:
    """The pattern of C in u = C e for a model with variables and no matrix: free, but for the zeros of any blocks."""
    if not blocks.members:
        return "free"
    rows = [["*"] * n for _ in range(n)]
    for i, j in blocks.zeros:
        rows[i][j] = "0"
    return rows


def _wrong_count(key: str, names: Sequence[str], n: int) -> ModelError:
    """The error for a list of names that doesn't suit a model in n variables."""
    return ModelError(f"{key} has {counted(len(names), 'name')}, but the model is {n} × {n}. List {n} names.")


def _check_column_labels(patterns: Mapping[str, Any], positions: Mapping[str, int], variables: Sequence[str]) -> None:
    """Refuse a pattern whose labels would bring a named shock to the front, where the blocks have put it elsewhere.

    `positions` has the position of each shock that the user named, in a model that names only some.
    """
    are_first = list(positions.values()) == list(range(len(positions)))
    if are_first:
        return
    for key, pattern in patterns.items():
        other_axes = [set(labels) for labels in labels_of(pattern) if set(labels) != set(variables)]
        if any(labels.issuperset(positions) for labels in other_axes):
            raise ModelError(
                f"{key} has labels for its shocks, and `shocks` names only some, so their order among the blocks isn't "
                "clear. Name all the shocks, in the order of the variables."
            )


def _from_equations(text: Any, variables: tuple[str, ...], shocks: tuple[str, ...]) -> StatedPatterns:
    """The A and B of a model that is written as equations. Names that were not stated are taken from the text."""
    equations = read_equations(text, variables, shocks)
    return StatedPatterns(
        variables=equations.variables,
        shocks=equations.shocks,
        order=equations.variables,
        grids={"A": equations.A, "B": equations.B},
        scale_signs=equations.scale_signs,
    )


def _variables_from_labels(patterns: Mapping[str, Any]) -> tuple[str, ...]:
    """The variables' names according to the first pattern that has labels, as a DataFrame does; or () if none has.

    Where the user lists no variables, all labelled patterns are sorted into this order. Mere numbers are not labels.
    """
    for key, pattern in patterns.items():
        row_labels, column_labels = labels_of(pattern)
        labels = column_labels if key in _BY_VARIABLE else row_labels
        if not all(label.isdigit() for label in labels):
            return tuple(labels)
    return ()


def _add_patterns(stated: StatedPatterns, patterns: Mapping[str, Any]) -> None:
    """Read each pattern into `stated.grids`, and leave those in the order of the model file's keys.

    Patterns that are words, such as "cholesky", are read last, as they take their size from the others. Of those, A is
    read after B, because A gets a unit diagonal if B has a free cell in every row.
    """
    words = {}
    for key, pattern in patterns.items():
        if isinstance(pattern, str) and pattern.strip().lower() in _WORDS:
            words[key] = pattern.strip().lower()
        else:
            _add_pattern(stated, key, pattern)
    for key in sorted(words, key=lambda key: key == "A"):
        _add_pattern(stated, key, _spelt_out(key, words[key], stated))
    stated.grids = {key: stated.grids[key] for key in _PATTERN_KEYS if key in stated.grids}


def _add_pattern(stated: StatedPatterns, key: str, pattern: Any) -> None:
    """Read the pattern or the linear form of one matrix into `stated`, with any equations or signs that it holds."""
    if key in MATRICES and isinstance(pattern, Mapping):
        grids, equations = read_linear_form(pattern, key)
        stated.grids |= grids
        stated.implicit += [(f"{key}.R, row {k + 1}", equation) for k, equation in enumerate(equations)]
    elif key == "AB":
        raise ModelError("AB takes R and d, or S and s, for vec[A B]. Give patterns as A and B.")
    else:
        # Where the columns are shocks, a cell may be + or -, and `read_pattern` appends its inequality to this list.
        signs = stated.signs if key in BY_SHOCK else None
        stated.grids[key] = read_pattern(in_order(pattern, stated.order, stated.shocks), key, signs=signs)


def _spelt_out(key: str, word: str, stated: StatedPatterns) -> list[list[str]]:
    """The rows of cells that a word such as "cholesky" stands for, at the size of what has been `stated` so far."""
    first_grid = next(iter(stated.grids.values()), ())
    n = len(stated.variables or first_grid or stated.shocks)
    if not n or key == "loadings":
        remedy = "Write out its cells." if n else "List the `variables`, or write out its cells."
        raise ModelError(f'{key} is "{word}", which doesn\'t say how large it is. {remedy}')
    diagonal, below, above = _WORDS[word]
    # If every row of B has a free cell, nothing fixes the scale of an equation, so A gets a unit diagonal.
    if key == "A" and "B" in stated.grids and all(any(cell.names for cell in row) for row in stated.grids["B"]):
        diagonal = "1"
    return [[below] * i + [diagonal] + [above] * (n - 1 - i) for i in range(n)]


def _checked_size(grids: Mapping[str, Grid]) -> int:
    """The number n of variables, after checking that every matrix is n × n. Only `loadings` may have fewer columns."""
    first_key = next(iter(grids))
    n = len(grids[first_key])
    for key, grid in grids.items():
        shape = f"{key} is {len(grid)} × {len(grid[0])}"
        if key != "loadings" and len(grid) != len(grid[0]):
            raise ModelError(f"{shape}, but must be square. Give one row and one column for each variable.")
        if len(grid) != n:
            raise ModelError(f"{shape}, but {first_key} is {n} × {n}. Give each matrix one row for each variable.")
    return n
