"""The list of the kinds of identifying assumption, such as signs or external instruments.

`ROOMS` maps the name of each kind to its class. The other layers have a registry with the same keys. The kinds are read
in this order, so a later one may rely on an earlier one.
"""

from .cells import CellsAssumption
from .instruments import InstrumentsAssumption
from .interface import Assumption
from .regimes import RegimesAssumption
from .response_restrictions import ResponseRestrictionsAssumption
from .signs import SignsAssumption

ROOMS: dict[str, type[Assumption]] = {
    "cells": CellsAssumption,
    "response_restrictions": ResponseRestrictionsAssumption,
    "instruments": InstrumentsAssumption,
    "regimes": RegimesAssumption,
    "signs": SignsAssumption,
}
