"""The kinds of assumption that add something to the posterior under sign restrictions.

Instruments do: they add zero restrictions on the rotation, and draws of their covariances with the residuals. `ROOMS`
maps the name of each such kind to its class.
"""

from ...model import Structure
from ..reduced.reduced_batch import ReducedBatch
from ..reduced.var import ReducedForm
from .instruments.posterior import InstrumentPosterior
from .posterior_interface import PosteriorAddition

ROOMS: dict[str, type[PosteriorAddition]] = {"instruments": InstrumentPosterior}


def posterior_additions(
    structure: Structure, reduced: ReducedForm | None, estimate: ReducedBatch
) -> tuple[PosteriorAddition, ...]:
    """Return what the model's assumptions add to a posterior that is centred on `estimate`.

    Every addition rests on data, so there is none for a fit to a covariance matrix, whose `reduced` is None.
    """
    if reduced is None:
        return ()
    kinds = [assumption.kind for assumption in structure.assumptions]
    return tuple(ROOMS[kind](structure, reduced, estimate) for kind in kinds if kind in ROOMS)
