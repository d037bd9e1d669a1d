"""The kinds of assumption that a fit knows. A new kind joins by a line in `ROOMS`.

A kind, such as instruments or signs, has a *room*: its subclass of `Assumption`, whose hooks the shared code calls.
"""

from ...model import Model
from ..estimation.record import Fit
from .cells.room import CellsInFit
from .instruments.attributes import InstrumentAttributes
from .instruments.room import InstrumentsInFit
from .interface import Assumption
from .regimes.attributes import RegimeAttributes
from .regimes.room import RegimesInFit
from .response_restrictions.room import ResponseRestrictionsInFit
from .signs.attributes import SignAttributes
from .signs.room import SignsInFit

ROOMS: dict[str, type[Assumption]] = {
    "cells": CellsInFit,
    "response_restrictions": ResponseRestrictionsInFit,
    "instruments": InstrumentsInFit,
    "regimes": RegimesInFit,
    "signs": SignsInFit,
}

NEED_RESIDUALS = "Instruments and regimes need the residuals, which a covariance lacks. Give the data."
"""The error for a covariance matrix in place of data, if any assumption adds moments to those of Σ."""


class AttributesOfAllKinds(InstrumentAttributes, RegimeAttributes, SignAttributes):
    """A fit with the public attributes that each kind adds to a result. They are None where a kind is not stated."""


def assumptions_of(model: Model) -> list[Assumption]:
    """Return the room of each kind of assumption that the model states, in the order of `ROOMS`."""
    return [ROOMS[stated.kind]() for stated in model.structure.assumptions]


def every_kind() -> list[Assumption]:
    """Return the room of every kind, for the questions that a kind answers even if a model doesn't state it.

    For example, regimes must refuse the option `regime=2` for a model that has none.
    """
    return [room() for room in ROOMS.values()]


def needs_minimum_distance(model: Model) -> bool:
    """Say whether the model is fitted by minimum distance, as with instruments, and not by maximum likelihood.

    Such a fit has no likelihood, so its standard errors can only be sandwich errors.
    """
    return any(assumption.needs_minimum_distance for assumption in assumptions_of(model))


def chose_sandwich(fit: Fit) -> bool:
    """Say whether the fit has sandwich standard errors by the user's choice.

    A fit by minimum distance always has them. Only a choice needs to be recorded, as in a saved model file.
    """
    return fit.sandwich and not needs_minimum_distance(fit.model)
