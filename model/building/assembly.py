"""From a user's patterns, known constants and restrictions to one Structure.

The patterns give A and B of the model A u = B e, with a name in each free cell. Known constants, the rows of any
R·vec = d, `blocks`, long-run patterns and the lines of `restrictions` give equations: expressions that must be zero.
They are imposed together, since they may share parameters. Then each other kind of assumption is read against the
result: external instruments, volatility regimes and signs. Last come the targets, the shocks that must be identified.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..assumptions.interface import StatedModel
from ..assumptions.registry import ROOMS
from ..assumptions.response_restrictions import long_run_equations, long_run_patterns, on_cells_if_possible
from ..errors import ModelError, at_place, shortened, suggestion
from ..expression import Expression
from ..settings import VarSettings
from ..structure import Structure
from ..syntax.indices import Names, plain_names_in
from ..syntax.pattern import Grid, identity
from .blocks import block_equations
from .choices import read_targets
from .cointegration import at_lags, stated_rank
from .reduced_form import is_about_reduced_form, read_reduced
from .statement import LETTERS, MATRICES, StatedPatterns
from .vocabulary import Vocabulary, names_of


class _Restrictions(NamedTuple):
    """The lines of `restrictions`, sorted by what they bear on. Each entry starts with its place, for messages."""

    equations: list[tuple[str, Expression]]
    """Those on cells, parameters and responses, as expressions that must be zero."""
    on_reduced_form: list[tuple[str, str]]
    """Those on the lags, α and β, still as text."""
    names_used: set[str]
    """All the names that the first kind of line holds."""


def solve_equalities(
    patterns: StatedPatterns,
    known: Mapping[str, Expression | None],
    restrictions: Sequence[str],
    settings: VarSettings,
    other_lines: Sequence[str],
) -> tuple[Structure, Names]:
    """Solve the `known` constants and the lines of `restrictions` into the patterns.

    The `other_lines`, of signs and functions, are not read here. They only show which other constants are in use.

    Returns a structure that has only equalities so far, and the names by which lines may speak of its rows and columns.
    """
    rank = stated_rank(patterns.grids, settings)
    letters, A, B = _matrices(patterns)
    in_matrices = _names_by_column([A, B])
    constants = tuple(name for name, value in known.items() if value is None)
    parameters = tuple(name for name in in_matrices if name not in constants)
    structure = Structure(letters, A, B, parameters, constants, rank=rank)
    names = names_of(structure, patterns.variables, patterns.shocks, settings.restricted_terms)

    long_run = long_run_patterns(patterns.grids)
    in_long_run = _names_by_column(long_run.values())
    # A name with a bracket is a free cell, and not a parameter that the user named.
    only_in_long_run = {name for name in in_long_run if name not in in_matrices and "[" not in name}
    in_patterns = {*in_matrices, *only_in_long_run}

    values = {name: value for name, value in known.items() if value is not None}
    equations = [(f"known {name}", Expression.name(name) - value) for name, value in values.items()]
    equations += patterns.implicit  # the rows of any R·vec = d
    equations += block_equations(patterns.blocks, letters, A, B)
    equations += long_run_equations(long_run)
    lines = _read_restrictions(restrictions, Vocabulary(structure, names, frozenset({*in_patterns, *known})), settings)
    equations += lines.equations
    _check_known_are_used(known, in_patterns, lines.names_used | plain_names_in(other_lines), patterns.variables)

    reduced = read_reduced(structure, settings, names, lines.on_reduced_form)
    if reduced:  # true if anything is restricted in the lags, α or β
        structure = replace(structure, reduced=reduced)
    if equations:
        structure = structure.impose(equations, auxiliary={*only_in_long_run, *values} - set(constants))
    return at_lags(structure, settings.lags), names


def with_other_assumptions(structure: Structure, stated: StatedModel, settings: VarSettings) -> Structure:
    """Complete a structure that has only its equalities: add any instruments, regimes and signs, then the targets.

    `ROOMS` has a class for each kind of assumption, which reads its own fields from the model as it was `stated`.
    """
    for room in ROOMS.values():
        fields = room.read(stated, structure, settings)
        if fields:
            structure = replace(structure, **fields)
    targets = read_targets(stated, structure)
    return replace(structure, targets=targets) if targets else structure


def names_in_equalities(patterns: StatedPatterns, restrictions: Sequence[str]) -> set[str]:
    """The parameters and constants that stand in any pattern, or in the lines of `restrictions`."""
    return {*_names_by_column(patterns.grids.values()), *plain_names_in(restrictions)}


def _matrices(patterns: StatedPatterns) -> tuple[tuple[str, str], Grid, Grid]:
    """The user's letters for A and B, such as ("", "C") for u = C e, and then those two matrices.

    A matrix that the user didn't give is the identity, and its letter is empty.
    """
    letters = LETTERS["".join(key for key in MATRICES if key in patterns.grids)]
    n = len(patterns.variables)
    A = patterns.grids[letters[0]] if letters[0] else identity(n)
    B = patterns.grids[letters[1]] if letters[1] else identity(n)
    return letters, A, B


def _names_by_column(grids: Iterable[Grid]) -> dict[str, None]:
    """The parameters and constants in some matrices, column by column, which fixes the order of the parameters.

    They are the keys of a dict, which serves as an ordered set.
    """
    cells = (cell for grid in grids for column in zip(*grid) for cell in column)
    return dict.fromkeys(name for cell in cells if cell.names for name in sorted(cell.names))


def _read_restrictions(lines: Sequence[str], vocabulary: Vocabulary, settings: VarSettings) -> _Restrictions:
    """Parse the lines of `restrictions` that bear on the structure, and set aside those on the reduced form.

    `vocabulary` reads a line into expressions that must be zero. A line on the lags, α or β is kept as text, for later.
    """
    restrictions = _Restrictions(equations=[], on_reduced_form=[], names_used=set())
    for number, line in enumerate(lines, 1):
        place = f"restrictions, line {number} ({shortened(line)})"
        if is_about_reduced_form(line, settings):
            restrictions.on_reduced_form.append((place, line))
            continue
        with at_place(place):
            for equation in vocabulary.equations(line):
                restrictions.names_used.update(equation.names)
                restrictions.equations.append((place, on_cells_if_possible(equation, vocabulary.structure)))
    return restrictions


def _check_known_are_used(
    known: Iterable[str], in_patterns: Collection[str], in_lines: Collection[str], variables: Sequence[str]
) -> None:
    """Refuse a `known` constant whose name stands in no pattern and no line, as it is probably misspelt."""
    for name in known:
        if name in in_patterns or name in in_lines:
            continue
        if name in variables:
            hint = "That is a variable, and one name can't be both. Give the parameter another."
        else:
            hint = suggestion(name, sorted(in_patterns) or ["cells"])
        raise ModelError(f"known: no cell has a parameter {name!r}. {hint}")
