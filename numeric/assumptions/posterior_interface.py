"""What another kind of assumption adds to a model whose shocks are only bounded by signs.

There the impact matrix is P = L·Q, with L the Cholesky root of Σ and Q a rotation (see signs/). An assumption that
brings data of its own can hold some columns of Q orthogonal to "zero vectors" that come from those data. For example,
an instrument with the residual covariances γ is uncorrelated with shock j if column j of Q is orthogonal to L⁻¹γ. The
data's moments then need a posterior too, beside that of the reduced form.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...model import Structure
from ..batches import BoolArray, FloatArray
from ..reduced.reduced_batch import ReducedBatch
from ..reduced.var import ReducedForm
from .external_interface import ExternalMoments


@dataclass(frozen=True, eq=False)
class PosteriorAddition:
    """One assumption's zeros on the rotation, and the posterior of its moments. By default it adds neither."""

    structure: Structure
    reduced: ReducedForm
    estimate: ReducedBatch
    """The reduced form at the centre of the posterior, as a batch of one."""

    @property
    def restricted_shocks(self) -> BoolArray:
        """(shock, vector): whether that shock's column of Q must be orthogonal to that one of the `zero_vectors`.

        The sampler of rotations imposes these zeros. By default there are no vectors.
        """
        return np.zeros((self.reduced.n, 0), dtype=bool)

    def zero_vectors(self, forms: ReducedBatch, root: FloatArray) -> FloatArray:
        """Return the vectors (batch, vector, n) that columns of Q must be orthogonal to; by default none.

        Each of the reduced `forms` has its own, and `root` (batch, n, n) holds their L.
        """
        return np.zeros((len(root), 0, self.reduced.n))

    def draw_moments(
        self, sigma: FloatArray, coefficient_errors: FloatArray, generator: Generator
    ) -> tuple[ExternalMoments, ...]:
        """Return posterior draws of the assumption's moments, given a batch of draws of the reduced form.

        `coefficient_errors` is (batch, n, regressor): each draw's dynamic coefficients less their estimates.
        Instruments draw their covariances with the residuals, and the default draws nothing.
        """
        return ()
