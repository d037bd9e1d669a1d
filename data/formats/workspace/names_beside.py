"""The names of a matrix's series, which MATLAB keeps in a variable of their own.

Any list of distinct words with one for each series may be meant. A file often has two: short names, and descriptions.
The short ones then name the columns, and the others become aliases, which a model may use too. Lists that can't both be
right are *rivals*. Nothing tells which of them is meant, so neither is used, and the user is warned.
"""

import re
from itertools import combinations
from typing import NamedTuple

from ...layouts.find_dates import DATE_NAME
from ...table import folded
from .variables import Variable, holds_only_text

# Words in the name of a list, in lower case, that tell what it holds.
_NAMES = re.compile(r"name|mnem|var|series|label|header|ticker|code|col|title|desc")
_LONG_NAMES = re.compile(r"long|full|desc|title|label|tex|plot|pretty")
_OTHER_THINGS = re.compile(r"shock|unit|transf|tcode|source|colou?r|file")


class NameList(NamedTuple):
    """A list of words that has one for each series of a matrix."""

    variable: Variable
    names: tuple[str, ...]

    @property
    def is_long(self) -> bool:
        """Whether it holds descriptions, judged by the spaces in them or by the name of the list."""
        has_spaces = 2 * sum(" " in name for name in self.names) >= len(self.names)
        return has_spaces or bool(_LONG_NAMES.search(self.variable.field.lower()))


def name_lists(variables: list[Variable], count: int) -> list[NameList]:
    """The lists among the `variables` that could name `count` series.

    A list may begin with one more word, for a column of dates that the matrix lacks.
    """
    lists = []
    for variable in variables:
        has_length = variable.is_vector and len(variable.value) in (count, count + 1)
        if not has_length or not holds_only_text(variable.value) or _OTHER_THINGS.search(variable.field.lower()):
            continue
        names = tuple(name.strip() for name in variable.value)
        if len(names) > count and (not names[0] or DATE_NAME.fullmatch(folded(names[0]))):
            names = names[1:]
        may_repeat = bool(_NAMES.search(variable.field.lower()))
        if len(names) == count and all(names) and (may_repeat or len(set(names)) == count):
            lists.append(NameList(variable, names))
    return lists


def is_named_like_names(variable: Variable) -> bool:
    """Whether a variable is a list of words whose own name says that they name series."""
    field = variable.field.lower()
    is_list = variable.is_vector and holds_only_text(variable.value)
    return is_list and bool(_NAMES.search(field)) and not _OTHER_THINGS.search(field)


def likeliest_lists(lists: list[NameList], matrix: str, other_matrices: list[str]) -> list[NameList]:
    """The lists that are likeliest to belong to the `matrix`, with the one that should name its columns first.

    A list that is called after a matrix, as `Ynames` is after `Y`, belongs to it and to none of the `other_matrices`.
    A list whose own name says that it holds names is preferred to one whose name says nothing.
    """
    called_after_it = [names for names in lists if _is_called_after(names, matrix)]
    unclaimed = [names for names in lists if not any(_is_called_after(names, other) for other in other_matrices)]
    lists = called_after_it if called_after_it and other_matrices else unclaimed
    lists = [names for names in lists if _NAMES.search(names.variable.field.lower())] or lists
    return sorted(lists, key=lambda names: (names.is_long, len("".join(names.names)), names.variable.name))


def are_rivals(lists: list[NameList], has_other_matrices: bool) -> bool:
    """Whether some of the lists can't describe the same columns.

    That is so if they give one name to different columns. If the file `has_other_matrices` with as many series, two
    lists of short names, or two of long ones, are rivals too, since each may belong to another matrix.
    """
    for first, second in combinations(lists, 2):
        if first.names == second.names:
            continue
        first_names = [folded(name) for name in first.names]
        is_reordered = any(
            name in first_names and name != first_names[k] for k, name in enumerate(map(folded, second.names))
        )
        if is_reordered or (has_other_matrices and first.is_long == second.is_long):
            return True
    return False


def _is_called_after(names: NameList, matrix: str) -> bool:
    """Whether a list's name is that of the matrix with a word such as "names" before or after it."""
    word = r"_?(var_?)?(short_?|long_?)?(names?|labels?|vars?|descriptions?|titles?)_?"
    matrix = re.escape(matrix)
    return bool(re.fullmatch(f"{matrix}{word}|{word}{matrix}", names.variable.field, re.IGNORECASE))
