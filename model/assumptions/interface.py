"""What the model layer asks of each kind of identifying assumption.

A model identifies its shocks by assumptions of several kinds, such as fixed cells or signs. Each kind has one file in
this folder, its room, with a subclass of `Assumption`. That class reads the kind from the keys of a model file, writes
it back, and says what it needs of the data. Shared code asks each assumption in turn, and never tests for a kind.

Reading and writing are class methods, and are asked of every kind, because a key may be stated and yet assume nothing,
as a pattern with only free cells does. The other questions are put to the instances in `Structure.assumptions`.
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
        """Whether the model with this structure makes an assumption of this kind."""
        return False

    @classmethod
    def read(cls, stated: StatedModel, structure: Any, settings: VarSettings) -> dict[str, Any]:
        """Read this kind from the user's keys, and return the fields of `Structure` that hold it.

        `structure` has the equalities solved in already, and the kinds that come earlier in the registry.
        """
        return {}

    @classmethod
    def file_keys(cls, stated: StatedModel, structure: Any) -> dict[str, Any]:
        """The keys that state this kind in a model file, with values that TOML can hold. Empty ones are not written."""
        return {}

    @classmethod
    def repr_arguments(cls, stated: StatedModel) -> dict[str, Any]:
        """The arguments that state this kind in the `repr` of a Model."""
        return {}

    @classmethod
    def renamed_keys(cls, stated: StatedModel, structure: Any, axis: str, new: Mapping[str, str]) -> dict[str, Any]:
        """The tables of this kind as a model file must have them once the variables or the shocks are renamed.

        `axis` is "variables" or "shocks", and `new` maps each old name to the new one. Lines of text, such as
        restrictions, are not returned: the caller rewrites those of all kinds alike.
        """
        return {}

    @property
    def data_columns(self) -> tuple[str, ...]:
        """The columns of the data that it needs beside the variables of the VAR."""
        return ()

    @property
    def named_shocks(self) -> frozenset[int]:
        """The shocks that it singles out, counted from 0. They are the model's targets unless those are stated."""
        return frozenset()
