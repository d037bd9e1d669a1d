"""What sets the responses off: a structural shock, a residual, or an exogenous series."""

from dataclasses import dataclass

import numpy as np

from ..batches import FloatArray, IntArray
from ..reduced.dynamics import driven, impulse_responses

STEP = 1e-30j  # f(x + STEP·dx) holds the derivative along dx in its imaginary part, with no digits lost


def derivative(stepped: np.ndarray) -> FloatArray:
    return np.asarray(stepped.imag / STEP.imag)


@dataclass(frozen=True, eq=False)
class Impulses:
    kind: str = "structural"
    """Or "generalized", "reduced" or "exogenous"."""
    columns: IntArray | None = None
    """(lag, series): where the exogenous series stand among the terms."""
    regime: int = 0
    """The one whose shocks they are, from 0."""

    def inputs(self, impact: FloatArray, terms: FloatArray | None) -> FloatArray:
        """(batch, period, variable, impulse), from a batch of P and of the terms' coefficients."""
        if self.columns is not None:
            assert terms is not None
            return terms[:, :, self.columns].swapaxes(1, 2)
        if self.kind == "generalized":  # a residual of one deviation, with the others at what it leads one to expect
            sigma = impact @ impact.mT
            return (sigma / np.sqrt(np.diagonal(sigma, axis1=1, axis2=2))[:, None])[:, None]
        return (impact if self.kind == "structural" else 0 * impact + np.eye(impact.shape[1]))[:, None]

    def responses(self, slopes: FloatArray, impact: FloatArray, terms: FloatArray | None, horizon: int) -> FloatArray:
        """(batch, horizon + 1, variable, impulse)."""
        inputs = self.inputs(impact, terms)
        if inputs.shape[1] == 1:
            return impulse_responses(slopes, inputs[:, 0], horizon)
        return driven(slopes, np.pad(inputs, [(0, 0), (0, horizon), (0, 0), (0, 0)])[:, : horizon + 1])
