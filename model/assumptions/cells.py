"""Restrictions on the cells of A and B, as a user states them.

In the model A u = B e, a cell may be fixed, free, or share named parameters with other cells (Giannini 1991;
Fackler 1988; Bacchiocchi and Lucchetti 2016). The user writes patterns, equations or `blocks`, and may add `known`
constants and lines of `restrictions`. Every model has this kind, even if all its cells are free. Cells and restrictions
on responses may share parameters, so `building/assembly.py` reads the two kinds together, with the functions here.

A "pattern" shows a matrix cell by cell, as "* 0; * *" does. `stated` is the model as its user wrote it.
"""

import math
from typing import Any

from ..building.statement import MATRICES
from ..expression import Expression
from ..syntax.indices import plain_names_in
from ..syntax.pattern import Grid, read_number
from ..syntax.pattern_text import pattern_block, pattern_line
from ..syntax.values import read_names
from .interface import Assumption, StatedModel
from .parametrisation import Parametrisation


class CellsAssumption(Assumption):
    """The patterns of A and B, with the known constants in them."""

    kind = "cells"
    papers = ("Fackler (1988)", "Giannini (1991)", "Bacchiocchi and Lucchetti (2016)")

    @classmethod
    def is_in(cls, structure: Parametrisation) -> bool:
        """Whether the model makes this kind of assumption: always, since every model has patterns for A and B."""
        return True

    @classmethod
    def file_keys(cls, stated: StatedModel, structure: Parametrisation) -> dict[str, Any]:
        """The keys that state A and B in a model file: `equations` if the user wrote those, or else the patterns.

        The keys `blocks` and `known` are returned too. A pattern that the blocks alone gave is not written out.
        """
        keys: dict[str, Any]
        if "equations" in stated.keys:
            equations = stated.keys["equations"]
            keys = {"equations": equations if isinstance(equations, str) else list(equations)}
        else:
            keys = {key: pattern_block(grid) for key, grid in _stated_matrices(stated).items()}
        keys["blocks"] = stated.patterns.blocks.with_names(stated.patterns.variables)
        keys["known"] = _known_for_file(stated)
        return keys

    @classmethod
    def repr_arguments(cls, stated: StatedModel) -> dict[str, Any]:
        """The arguments that state A and B in a Model's `repr`: equations or patterns, `blocks` and `known`."""
        if "equations" in stated.keys:
            arguments = {"equations": stated.keys["equations"]}
        else:
            arguments = {key: pattern_line(grid) for key, grid in _stated_matrices(stated).items()}
        if "blocks" in stated.keys:
            arguments["blocks"] = stated.patterns.blocks.with_names(stated.patterns.variables)
        if stated.known:
            arguments["known"] = {name: None if value is None else str(value) for name, value in stated.known.items()}
        return arguments


def _stated_matrices(stated: StatedModel) -> dict[str, Grid]:
    """The patterns of A and B under the user's letters; or none, if they only spell out the model's `blocks`."""
    if "blocks" in stated.keys and stated.keys.keys().isdisjoint(MATRICES):
        return {}
    return {key: grid for key, grid in stated.patterns.grids.items() if key in MATRICES}


def read_known(known: Any) -> dict[str, Expression | None]:
    """Read the key `known`: a table of constants with their values, or a list of names alone.

    Returns the exact value of each name, or None where it has none. A check of identification needs no values.
    """
    if known is None:
        return {}
    if not hasattr(type(known), "items"):
        known = dict.fromkeys(read_names(known, "known"))
    constants = {}
    for name, value in known.items():
        constants[str(name).replace(" ", "")] = None if _is_no_value(value) else read_number(value, f"known {name}")
    return constants


def _is_no_value(value: Any) -> bool:
    """Whether a constant is given no value: by None, or by nan, which stands for it in a model file."""
    return value is None or (isinstance(value, float) and math.isnan(value))


def _lists_names_only(stated: StatedModel) -> bool:
    """Whether a model file lists only the constants without a value, and has the others as restrictions.

    It can't if a sign uses one of those others, since a sign needs the value in `known`.
    """
    with_value = {name for name, value in stated.known.items() if value is not None}
    return None in stated.known.values() and not with_value & plain_names_in(stated.signs)


def _known_for_file(stated: StatedModel) -> list[str] | dict[str, str | float]:
    """The key `known` of a model file: a list of names, or a table with nan for no value, as TOML has no null."""
    if _lists_names_only(stated):
        return [name for name, value in stated.known.items() if value is None]
    return {name: math.nan if value is None else str(value) for name, value in stated.known.items()}


def known_as_lines(stated: StatedModel) -> list[str]:
    """The restrictions, such as "g = 0.5", that a model file needs for values that its key `known` can't hold.

    These lines arise only where that key lists names alone, and some other constant has a value.
    """
    if not _lists_names_only(stated):
        return []
    return [f"{name} = {value}" for name, value in stated.known.items() if value is not None]
