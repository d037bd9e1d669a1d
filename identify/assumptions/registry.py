"""The kinds of assumption that a verdict knows. This is the one shared file of `identify/` that lists them.

Each kind has one class, its room, which says what that kind adds to the test of identification. `ROOMS` has them by
name.
"""

from ...model import Structure
from .cells import CellsInVerdict
from .instruments import InstrumentsInVerdict
from .interface import Assumption
from .regimes import RegimesInVerdict
from .response_restrictions import ResponseRestrictionsInVerdict
from .signs.room import SignsInVerdict

# This is the order of the Jacobian's rows and columns, and of the random values, which a derivation prints. Regimes
# come before instruments, because an instrument has covariances in each copy of the structure that they make.
ROOMS: dict[str, type[Assumption]] = {
    room.kind: room
    for room in (CellsInVerdict, RegimesInVerdict, InstrumentsInVerdict, ResponseRestrictionsInVerdict, SignsInVerdict)
}

KINDS_THAT_ADD_MOMENTS = " or ".join(sorted(kind for kind, room in ROOMS.items() if room.adds_moments))
"""Their names as a phrase for messages."""


def assumptions_of(structure: Structure) -> list[Assumption]:
    """The assumptions that a model has, in the order of `ROOMS`. Every model has cells.

    Shared code asks each of them for its moments, parameters and repairs, and so needs to know no kind by name.
    """
    stated_kinds = {stated.kind for stated in structure.assumptions}
    return [room(structure) for kind, room in ROOMS.items() if kind in stated_kinds]
