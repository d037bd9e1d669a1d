"""The public record of a set of draws: the estimates in each replication of a bootstrap, or each posterior draw.

`DrawArrays` gives the arrays. This file adds what concerns the set as a whole: how it was made, how many draws were
left out, and the way to go through it in chunks. The *outcome* holds those counts and words. For a bootstrap that is
too large to be held, the outcome is known only after it has been run through once.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ...model.arguments import public
from ..estimation.record import Fit
from ..estimation.warnings import warn
from .draw_arrays import DrawArrays
from .engine import check_source
from .options import BootstrapOptions
from .sources import HELD_FLOATS, BootstrapRuns, HeldDraws, Outcome, floats_of_one_draw, held_posterior

_OPENING_WORDS = {
    "bootstrap": "They come from",
    "calibrated": "They are calibrated, and come from",
    "posterior": "They come from a run of",
}


@dataclass(frozen=True, repr=False, eq=False)
class DrawnEstimates(DrawArrays):
    """The estimates in each draw of a bootstrap or a posterior, as `Result.draws` returns them.

    Every array has the draws on its first axis, is read-only, and has NaN for what is not identified. Draws that failed
    or were dropped are in no array, so `len(draws)` may be less than `reps`.

    Attributes
    ----------
    impact, long_run : ndarray
        Indexed [draw, variable, shock].
    sigma, A, B : ndarray
        Indexed [draw, row, column].
    slopes : ndarray
        Indexed [draw, equation, lagged variable], with the lags side by side.
    parameters, term_coefficients : ndarray
        Indexed [draw, parameter] and [draw, equation, term].
    alpha, beta, regime_impacts : ndarray or None
        Those of a VECM, and of a model with regimes.
    variables, shocks, parameter_names, terms : tuple of str
        The labels of those axes.
    bands : {"bootstrap", "calibrated", "posterior"}
        The kind of draws.
    effective : float
        How many independent draws these are worth.
    failed : int
        The replications that found no maximum.
    unstable_share : float or None
        The share of the draws that `stable=True` dropped.
    conventions, warnings
        How the draws were made, and reasons to doubt them.

    Examples
    --------
    >>> draws = svarid.fit("examples/demand.toml").draws(200)
    >>> len(draws), draws.impact.shape, draws.responses(8).shape
    (200, (200, 4, 4), (200, 9, 4, 4))
    """

    bands: str
    options: BootstrapOptions
    outcome: Outcome | None
    """The counts and words of draws that are held; None if the source runs the bootstrap at each reading."""

    @property
    def is_held(self) -> bool:
        """Whether the draws are in memory. If not, each array, and each loop over `chunks`, runs the bootstrap anew."""
        return self.outcome is not None

    @property
    def effective(self) -> float:
        """How many independent draws these are worth: `len(draws)` in a bootstrap, and less if a posterior repeats."""
        return self._finished().effective

    @property
    def failed(self) -> int:
        """The number of replications whose structure could not be estimated, and which are in no array."""
        return self._finished().counts.failed

    @property
    def unstable_share(self) -> float | None:
        """The share of the draws that `stable=True` dropped for an unstable VAR; None without that option."""
        return self._finished().counts.unstable_share if self.options.stable else None

    @property
    def conventions(self) -> str:
        """A few sentences that say how the draws were made, and how many were left out."""
        return f"{_OPENING_WORDS[self.bands]} {self._finished().words}"

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the draws, or bands that are made from them."""
        return self._finished().warnings

    @public
    def chunks(self) -> Iterator[DrawArrays]:
        """Yield the draws in their order, at most 250 at a time, so that a loop over them needs little memory.

        Each chunk has the same arrays as the whole, and the methods `responses` and `shares`.

        Examples
        --------
        >>> draws = svarid.fit("examples/demand.toml").draws(300)
        >>> [len(chunk.responses(8)) for chunk in draws.chunks()]
        [250, 50]
        """
        for draws in self.source.chunks():
            yield DrawArrays(self.result, HeldDraws([draws]))

    def to_dict(self) -> dict[str, Any]:
        """How the draws were made and how many were kept, as values that JSON can hold. It has none of the arrays."""
        return {
            "bands": self.bands,
            "reps": self.options.reps,
            "seed": self.options.seed,
            "count": len(self),
            "effective": self.effective,
            "failed": self.failed,
            "unstable_share": self.unstable_share,
            "conventions": self.conventions,
            "warnings": [str(warning) for warning in self.warnings],
        }

    def __len__(self) -> int:
        counts = self._finished().counts
        return counts.reps - counts.failed - counts.unstable

    def __repr__(self) -> str:
        size = f"of a model with {len(self.variables)} variables"
        if self.is_held:
            return f"<DrawnEstimates: {len(self):,} draws {size}. {self.conventions}>"
        # To count the draws would run the whole bootstrap.
        return (
            f"<DrawnEstimates: up to {self.options.reps:,} {self.bands} draws {size}. They are too large to hold, and "
            "are made anew whenever they are read. Loop over chunks() to read all that you need in one run.>"
        )

    def _finished(self) -> Outcome:
        """Return the counts and words of the draws. A bootstrap that is not held is run, if it never has been."""
        if isinstance(self.source, BootstrapRuns):
            return self.source.finished()
        assert self.outcome is not None
        return self.outcome

    def _remedy_for_size(self) -> str:
        """Say what to do about an array that is too large, which is to read it a chunk at a time."""
        return "Read them in parts, with `for chunk in draws.chunks():`, or lower reps."


def drawn_estimates(fit: Fit, bands: str, options: BootstrapOptions) -> DrawnEstimates:
    """Return the draws of the kind that `bands` names, and issue their warnings.

    A bootstrap whose draws would take more than 256 MB is not run here, but whenever they are read.
    """
    check_source(fit, bands, options)
    if bands == "posterior":
        posterior, outcome = held_posterior(fit, options)
        warn(outcome.warnings)
        return DrawnEstimates(fit, posterior, bands, options, outcome)
    runs = BootstrapRuns(fit, bands, options)
    if options.reps * floats_of_one_draw(fit) > HELD_FLOATS:
        return DrawnEstimates(fit, runs, bands, options, outcome=None)
    replications = HeldDraws(list(runs.chunks()))
    return DrawnEstimates(fit, replications, bands, options, runs.finished())
