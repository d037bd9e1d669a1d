"""External instruments, as a user states them.

An instrument z is a column of the data that stays outside the VAR. It may be correlated with the shocks that the user
names for it, and with no others. Its covariances with the residuals are then Γ = PΦ, where P is the impact matrix and
Φ = E[e z′] is zero except for those shocks. So each instrument adds n moments to those of Σ, and one parameter, its
relevance, for each shock that it may move with. In a model file: `instruments = { surprise = "policy" }`.

`stated` is the model as its user wrote it, and `structure` is the same model in solved, exact form.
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
    """The part of a `Structure` that this file reads."""

    @property
    def instruments(self) -> tuple[Instrument, ...]:
        """The model's external instruments; empty if it has none."""


class InstrumentsAssumption(Assumption):
    """Each instrument is uncorrelated with all shocks but those named for it."""

    kind = "instruments"
    papers = ("Mertens and Ravn (2013)", "Montiel Olea, Stock and Watson (2021)")
    settings = ("instrument_sample",)
    adds_moments = True

    structure: WithInstruments

    @classmethod
    def is_in(cls, structure: WithInstruments) -> bool:
        """Whether the model has any external instrument."""
        return bool(structure.instruments)

    @classmethod
    def read(cls, stated: StatedModel, structure: WithInstruments, settings: VarSettings) -> dict[str, Any]:
        """Read the user's key `instruments`, and return it as the field of that name for the `Structure`.

        The result is empty if there are none. A setting `instrument_sample` is then refused.
        """
        instruments: tuple[Instrument, ...] = ()
        if "instruments" in stated.keys:
            with at_place("instruments"):
                instruments = _read_instruments(stated.keys["instruments"], stated.names, settings.exogenous)
        if settings.instrument_sample and not instruments:
            raise ModelError("instrument_sample is set, but there are no `instruments`. Name one, or remove it.")
        return {"instruments": instruments} if instruments else {}

    @classmethod
    def file_keys(cls, stated: StatedModel, structure: WithInstruments) -> dict[str, Any]:
        """The table `instruments` for writing the model to a file: each column with the names of its shocks."""
        return {"instruments": instruments_table(structure, stated.names.shocks)}

    @classmethod
    def repr_arguments(cls, stated: StatedModel) -> dict[str, Any]:
        """The argument `instruments` for a Model's `repr`, as the user gave it; or nothing if it was not given."""
        return {"instruments": stated.keys["instruments"]} if "instruments" in stated.keys else {}

    @classmethod
    def renamed_keys(
        cls, stated: StatedModel, structure: WithInstruments, axis: str, new: Mapping[str, str]
    ) -> dict[str, Any]:
        """The table `instruments` for a model file whose shocks are being renamed.

        `axis` says what is renamed, "shocks" or "variables", and `new` maps each old name to the new one. The table
        names no variables, so nothing is returned for those.
        """
        if axis != "shocks":
            return {}
        return {"instruments": instruments_table(structure, [new[shock] for shock in stated.names.shocks])}

    @property
    def data_columns(self) -> tuple[str, ...]:
        """The instruments' columns, which must be read from the data beside the variables of the VAR."""
        return tuple(instrument.name for instrument in self.structure.instruments)

    @property
    def named_shocks(self) -> frozenset[int]:
        """The shocks that have an instrument, counted from 0. By default they are among those to be identified."""
        return frozenset(shock for instrument in self.structure.instruments for shock in instrument.shocks)


def relevance_count(structure: WithInstruments) -> int:
    """How many matrices Γ = PΦ the model has, each with its own Φ. This fixes the number of moments to count or fit.

    There is none without instruments, and usually one for the whole sample. But if cells of A or B change between
    volatility regimes, then P changes too, and each regime has its own Γ.
    """
    if not structure.instruments:
        return 0
    return regime_count(structure) if changing_parameters(structure) else 1


def instruments_table(structure: WithInstruments, shocks: Sequence[str]) -> dict[str, list[str]]:
    """The instruments as a user writes them: {column: names of its shocks}. `shocks` names all the model's shocks.

    `Model.instruments` and a written model file both show this, as the structure has only the shocks' positions.
    """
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
