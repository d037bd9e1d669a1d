"""The public attributes that sign restrictions add to a result: how well the sampler of their posterior did.

The sampler draws reduced forms, and rotations of their shocks that meet the zero and sign restrictions. It resamples by
weight, so some draws are repeats. Each attribute is None unless the model is set-identified.
"""

from ....numeric.assumptions.signs.scheme import SignScheme
from ...estimation.record import Fit


class SignAttributes(Fit):
    """The figures of a fit's own posterior draws. They are None unless signs only bound the shocks."""

    @property
    def acceptance(self) -> float | None:
        """The posterior share of rotations that meet the signs, among those that meet the zeros.

        It shows how much the signs rule out: 0.02 means that they reject 98% of those rotations.
        """
        return self.scheme.acceptance if isinstance(self.scheme, SignScheme) else None

    @property
    def effective_share(self) -> float | None:
        """The effective sample size as a share of the draws. Repeats and any importance weights count against it."""
        return self.scheme.draws.effective_share if isinstance(self.scheme, SignScheme) else None

    @property
    def effective_draws(self) -> float | None:
        """How many independent draws the fit's own posterior draws are worth, as some of them are repeats.

        For example, 1,000 draws that hold 500 structures twice each are worth 500.
        """
        return self.scheme.draws.effective_size if isinstance(self.scheme, SignScheme) else None
