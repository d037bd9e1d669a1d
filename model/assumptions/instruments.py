"""External instruments, as a user states them.

An instrument z is a column of the data that stays outside the VAR. It may be correlated with the shocks that the user
names for it, and with no others. Its covariances with the residuals are then Γ = PΦ, where P is the impact matrix and
Φ = E[e z′] is zero except for those shocks. So each instrument adds n moments to those of Σ, and one parameter, its
relevance, for each shock that it may move with. In a model file: `instruments = { surprise = "policy" }`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from .. import limits
from ..building.vocabulary import read_shocks
from ..errors import ModelError, at_place, shortened
from ..settings import VarSettings
from ..syntax.indices import Names
from .interface import Assumption, StatedModel
from .regimes import WithRegimes, changing_parameters, regime_count


@dataclass(frozen=True)
class Instrument:
    """One external instrument."""

    name: str
    """Its column in the data."""
    shocks: tuple[int, ...]
    """The shocks that it may be correlated with, counted from 0."""


class WithInstruments(WithRegimes, Protocol):
    """The part of a `Structure` that this room reads."""

    @property
    def instruments(self) -> tuple[Instrument, ...]: ...


class InstrumentsAssumption(Assumption):
    """Each instrument is uncorrelated with all shocks but those named for it."""

    kind = "instruments"
    papers = ("Mertens and Ravn (2013)", "Montiel Olea, Stock and Watson (2021)")
    settings = ("instrument_sample",)
    adds_moments = True

    structure: WithInstruments

    @classmethod
    def is_in(cls, structure: WithInstruments) -> bool:
        return bool(structure.instruments)

    @classmethod
    def read(cls, stated: StatedModel, structure: WithInstruments, settings: VarSettings) -> dict[str, Any]:
        """Read the key `instruments` into the field of that name, and refuse an `instrument_sample` without any."""
        instruments: tuple[Instrument, ...] = ()
        if "instruments" in stated.keys:
            with at_place("instruments"):
                instruments = _read_instruments(stated.keys["instruments"], stated.names, settings.exogenous)
        if settings.instrument_sample and not instruments:
            raise ModelError("instrument_sample is set, but there are no `instruments`. Name one, or remove it.")
        return {"instruments": instruments} if instruments else {}

    @classmethod
    def file_keys(cls, stated: StatedModel, structure: WithInstruments) -> dict[str, Any]:
        return {"instruments": instruments_table(structure, stated.names.shocks)}

    @classmethod
    def repr_arguments(cls, stated: StatedModel) -> dict[str, Any]:
        return {"instruments": stated.keys["instruments"]} if "instruments" in stated.keys else {}

    @classmethod
    def renamed_keys(
        cls, stated: StatedModel, structure: WithInstruments, axis: str, new: Mapping[str, str]
    ) -> dict[str, Any]:
        """The table `instruments` with the shocks' `new` names. New names for the variables don't touch it."""
        if axis != "shocks":
            return {}
        return {"instruments": instruments_table(structure, [new[shock] for shock in stated.names.shocks])}

    @property
    def data_columns(self) -> tuple[str, ...]:
        return tuple(instrument.name for instrument in self.structure.instruments)

    @property
    def named_shocks(self) -> frozenset[int]:
        return frozenset(shock for instrument in self.structure.instruments for shock in instrument.shocks)


def relevance_count(structure: WithInstruments) -> int:
    """How many matrices Γ of covariances with the instruments the model has, each with its own relevance Φ.

    There is one for the whole sample, unless cells change between regimes: P then differs, so each regime has one.
    """
    if not structure.instruments:
        return 0
    return regime_count(structure) if changing_parameters(structure) else 1


def instruments_table(structure: WithInstruments, shocks: Sequence[str]) -> dict[str, list[str]]:
    """For each instrument's column, the names of the shocks that it may move with. `shocks` names all the shocks."""
    return {instrument.name: [shocks[j] for j in instrument.shocks] for instrument in structure.instruments}


def _read_instruments(table: Any, names: Names, exogenous: Sequence[str]) -> tuple[Instrument, ...]:
    """Read the user's table from columns to shocks. A column may be neither a variable nor an `exogenous` series."""
    if not isinstance(table, Mapping) or not all(isinstance(column, str) and column.strip() for column in table):
        raise ModelError(f'write a column and its shock, as in {{ surprise = "policy" }}, not {shortened(table)}.')
    if len(table) > limits.VARIABLES:
        raise ModelError(f"there are more than the limit of {limits.VARIABLES}. Use fewer.")
    instruments = []
    for column, shocks in table.items():
        for key, columns_in_var in (("variables", names.variables), ("exogenous", exogenous)):
            if column.strip() in columns_in_var:
                raise ModelError(
                    f"{column} is also in `{key}`. An instrument stays outside the VAR, so take it out of one of them."
                )
        with at_place(column):
            instruments.append(Instrument(column.strip(), read_shocks(shocks, names)))
    return tuple(instruments)
