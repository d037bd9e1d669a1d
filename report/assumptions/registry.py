"""The kinds of assumption that a report knows, and those that a given model makes.

Each *kind*, such as instruments or signs, has an `AssumptionReport` that gives its words and tables. The shared code
gets those objects here and asks each in turn, so that it need not name any kind. A `verdict` is the outcome of checking
whether a model is identified, as a dict.
"""

from ...model import Model
from ..document import Record
from .cells.room import CellsReport
from .instruments.room import InstrumentsReport
from .interface import AssumptionReport
from .regimes.room import RegimesReport
from .response_restrictions.room import ResponseRestrictionsReport
from .signs.room import SignsReport

# Wherever several kinds have something to say, they speak in this order.
ROOMS: dict[str, type[AssumptionReport]] = {
    "cells": CellsReport,
    "instruments": InstrumentsReport,
    "regimes": RegimesReport,
    "signs": SignsReport,
    "response_restrictions": ResponseRestrictionsReport,
}

EVERY_KIND = {name: room() for name, room in ROOMS.items()}


def assumptions_of(model: Model) -> list[AssumptionReport]:
    """The `AssumptionReport` of each kind of assumption that the model makes, in the order in which they speak."""
    return [kind for kind in EVERY_KIND.values() if kind.is_in_model(model)]


def assumptions_in(verdict: Record) -> list[AssumptionReport]:
    """The `AssumptionReport` of each kind of assumption that the verdict's model makes, where no `Model` is at hand."""
    return [kind for kind in EVERY_KIND.values() if kind.is_in_verdict(verdict)]


def assumptions_adding_moments(verdict: Record) -> list[AssumptionReport]:
    """Those of the verdict's assumptions that give more moments to match than one residual covariance matrix.

    They are instruments and volatility regimes. With either, the order and rank conditions are worded differently.
    """
    return [kind for kind in EVERY_KIND.values() if kind.adds_moments and kind.is_in_verdict(verdict)]
