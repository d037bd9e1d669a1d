"""When bands="auto" means Anderson–Rubin sets, and for shocks of which sizes.

No bootstrap holds its level if an instrument is weak, but Anderson–Rubin sets do. They exist for a shock with
instruments of its own, which move with no other shock. They also need that shock to have a stated impact on one
variable. A user who didn't ask for these sets expects the shock to keep its direction, so that impact is 1 or −1,
whichever has the sign of the estimate.
"""

import numpy as np

from ....numeric.inference.measures import Scale
from ...dynamics.banded import ANDERSON_RUBIN
from ...estimation.record import Fit
from ..interface import OwnBands
from .relevance import reference_variables, relevance_in_run
from .scales import exclusive_instruments
from .warnings import weak_groups

_NO_IMPACT = 1e-8  # an impact that is this share of the residual's standard deviation is a zero of the model


def sets_for_weak_instruments(fit: Fit, user_scales: tuple[Scale, ...]) -> OwnBands | None:
    """Return Anderson–Rubin sets, with the sizes that they need, if a shock that can have them has weak instruments.

    The result is None if there is no such shock. It is None too if the user stated the size of a shock with
    instruments of its own in standard deviations, since the sets could not honour that.
    """
    shocks_with_sets = exclusive_instruments(fit.model.structure)
    if any(scale.variable is None and scale.shock in shocks_with_sets for scale in user_scales):
        return None
    scaled_by = {scale.shock: scale.variable for scale in user_scales if scale.variable is not None}
    references = reference_variables(fit, scaled_by)
    groups = weak_groups(fit, relevance_in_run(fit, scaled_by), references)
    weak_shocks = [shocks[0] for shocks in groups if len(shocks) == 1]
    if not weak_shocks:
        return None

    scales = {shock: _unit_scale(fit, shock, references.get(shock, shock)) for shock in shocks_with_sets}
    scales |= {scale.shock: scale for scale in user_scales}
    reason = _reason(fit, weak_shocks, [scales[shock] for shock in shocks_with_sets])
    return OwnBands(ANDERSON_RUBIN, tuple(scales.values()), reason)


def _unit_scale(fit: Fit, shock: int, variable: int) -> Scale:
    """Return the size at which the shock moves the `variable` by one unit on impact, in its estimated direction.

    If the model makes that impact zero, the variable that the shock moves most, in standard deviations, serves instead.
    """
    impacts = fit.scheme.solution.impact[:, shock] / np.sqrt(fit.sigma.diagonal())
    if abs(impacts[variable]) <= _NO_IMPACT:
        variable = int(np.abs(impacts).argmax())
    return Scale(shock, variable, size=float(np.sign(impacts[variable])))


def _reason(fit: Fit, weak_shocks: list[int], scales: list[Scale]) -> str:
    """Say why the sets were chosen, and which `scales` the shocks have in place of one standard deviation."""
    weak_names = " and ".join(fit.shock_names[shock] for shock in weak_shocks)
    moves = [
        f"{fit.shock_names[shock]} moves {fit.variables[variable]} by {size:g}"
        for shock, variable, size in scales
        if variable is not None
    ]
    return (
        f"The sets were chosen because of weak instruments for {weak_names}. They need a shock of a stated size, and "
        f"not of one standard deviation, so {' and '.join(moves)} on impact. `scale` sets that size."
    )
