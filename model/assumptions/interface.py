"""What the model layer asks of each kind of identifying assumption.

A model identifies its shocks by assumptions of five kinds: restrictions on cells of A and B, restrictions on responses,
external instruments, volatility regimes and signs. Each kind has one file in this folder, its "room", with a subclass
of `Assumption`. That class reads the kind from the keys of a model file, writes it back, and says what it needs of the
data. The methods here are the defaults, which add nothing. Shared code asks each assumption in turn, and never tests
for a kind.

Reading and writing are class methods, and are asked of every kind, because a key may be stated and yet assume nothing,
as a pattern with only free cells does. The other questions are put to the instances in `Structure.assumptions`.
Throughout, `stated` is the model as its user wrote it, and `structure` is the same model in solved, exact form.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from ..building.statement import StatedPatterns
from ..expression import Expression
from ..settings import VarSettings
from ..syntax.indices import Names


@dataclass(frozen=True)
class StatedModel:
    """A model as its user wrote it, before the restrictions were solved into the patterns."""

    keys: Mapping[str, Any]
    """The keys above [var] that were given, with their values untouched."""
    patterns: StatedPatterns
    """The matrices, read into exact cells."""
    known: Mapping[str, Expression | None]
    """The known constants, each with its value, or with None if only its name was given."""
    restrictions: tuple[str, ...]
    """The lines of `restrictions`."""
    signs: tuple[str, ...]
    """The lines of `signs`, without those that a + or a - in a pattern stands for."""
    names: Names
    """The names of the variables, the shocks and the equations."""


class Assumption:
    """One kind of assumption, as one model makes it. By default each method adds nothing.

    Every `structure` here is a `Structure`. That class imports the rooms, so they can't name it in turn: each room
    annotates only the part of it that the room reads.
    """

    kind: ClassVar[str]
    """The name of the kind, which is also that of its room in every layer."""
    papers: ClassVar[tuple[str, ...]] = ()
    """The works to cite for it, by author and year."""
    settings: ClassVar[tuple[str, ...]] = ()
    """The keys of [var] that belong to it. If one of them changes, the model must be read again."""
    adds_moments: ClassVar[bool] = False
    """Whether it identifies shocks through moments beyond one covariance matrix Σ of the residuals."""
    keeps_one_impact_matrix: ClassVar[bool] = True
    """Whether one impact matrix P with PP′ = Σ still describes the whole sample."""

    def __init__(self, structure: Any) -> None:
        self.structure = structure

    @classmethod
    def is_in(cls, structure: Any) -> bool:
        """Whether the model makes an assumption of this kind, and so lists it in `Structure.assumptions`.

        The default is False. An override looks for its own field in the structure, such as a list of instruments.
        """
        return False

    @classmethod
    def read(cls, stated: StatedModel, structure: Any, settings: VarSettings) -> dict[str, Any]:
        """Read this kind from the user's keys while a Model is built, and return the fields of `Structure` for it.

        The default is no fields; the signs, for example, return {"signs": …}. `structure` already has the equality
        restrictions solved in, and the kinds that are read before this one. `settings` is the table [var].
        """
        return {}

    @classmethod
    def file_keys(cls, stated: StatedModel, structure: Any) -> dict[str, Any]:
        """The keys that state this kind when `dumps` writes a model file, with values that TOML can hold.

        The default is no keys; the signs, for example, return {"signs": lines}. An empty list or table is not written.
        """
        return {}

    @classmethod
    def repr_arguments(cls, stated: StatedModel) -> dict[str, Any]:
        """The keyword arguments that state this kind in the `repr` of a Model, such as `signs`. By default, none."""
        return {}

    @classmethod
    def renamed_keys(cls, stated: StatedModel, structure: Any, axis: str, new: Mapping[str, str]) -> dict[str, Any]:
        """The model file's tables for this kind, rewritten for when the explorer renames variables or shocks.

        The default is no tables. A kind whose table holds such names, as `instruments` does, overrides it. `axis` is
        "variables" or "shocks", and `new` maps each old name to the new one. Lines of text, such as restrictions, are
        not returned: the caller rewrites those of all kinds alike.
        """
        return {}

    @property
    def data_columns(self) -> tuple[str, ...]:
        """The data's columns that this assumption needs beside the VAR's, such as instruments. By default, none."""
        return ()

    @property
    def named_periods(self) -> tuple[str, ...]:
        """The periods that this assumption names, as the user wrote them, such as those of breaks. By default, none."""
        return ()

    @property
    def named_shocks(self) -> frozenset[int]:
        """The shocks, counted from 0, that this assumption is about, such as those with signs. By default, none.

        Unless the user lists `targets`, the shocks that any assumption names are the ones that must be identified.
        """
        return frozenset()
