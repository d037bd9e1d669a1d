"""The shocks that have Anderson–Rubin sets, and the sizes that those sets need.

A weak instrument leaves the standard deviation of its shock open. So a set that is valid however weak it is can only be
for a shock of a stated size: one that moves a given variable by a given amount on impact. And it needs instruments that
move with that shock alone.
"""

import numpy as np

from ....model import ModelError, Structure
from ....numeric.batches import IntArray
from ....numeric.inference.measures import Scale
from ...estimation.record import Fit
from .relevance import reference_variables


def exclusive_instruments(structure: Structure) -> dict[int, IntArray]:
    """Map each shock to the positions of the instruments that are correlated with it alone, if it has any.

    These are the shocks that get Anderson–Rubin sets.
    """
    targets = [instrument.shocks for instrument in structure.instruments]
    single_shocks = [shocks[0] for shocks in targets if len(shocks) == 1]
    return {shock: np.flatnonzero([shocks == (shock,) for shocks in targets]) for shock in single_shocks}


def anderson_rubin_scales(fit: Fit, user_scales: tuple[Scale, ...]) -> tuple[Scale, ...]:
    """Return the user's scales, completed so that each shock with an Anderson–Rubin set has a stated impact.

    Where the user gave none, it is an impact of 1 on the variable of the instrument's first stage. A size in standard
    deviations is refused for such a shock.
    """
    shocks_with_sets = exclusive_instruments(fit.model.structure)
    if not shocks_with_sets:
        raise ModelError(
            "Anderson–Rubin sets need a shock with an instrument that moves with it alone, and this model has none. "
            'Use bands="delta" or "calibrated".'
        )
    references = reference_variables(fit, scaled_by={})  # the variable that signs or scales a shock in the model
    scales = {shock: Scale(shock, references.get(shock, shock), size=1.0) for shock in shocks_with_sets}
    for scale in user_scales:
        if scale.shock in shocks_with_sets and scale.variable is None:
            name = fit.shock_names[scale.shock]
            raise ModelError(
                f"scale: a weak instrument leaves the standard deviation of {name} open, so Anderson–Rubin sets need a "
                f'move of a variable, as in {name} = ["{fit.variables[scale.shock]}", 1].'
            )
        scales[scale.shock] = scale
    return tuple(scales.values())
