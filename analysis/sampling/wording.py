"""What the user is told about a set of draws: how they were made, how many were left out, and reasons for doubt.

A draw is left out if it *failed*, which means that its structure could not be estimated or its values overflowed. With
`stable=True` it is also left out if it is *unstable*: its VAR has a root on or outside the unit circle, beyond the unit
roots that a VECM imposes. The *conventions* are the sentences that stand under a table or a figure.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ...model.reduced_restrictions import names_in
from ...report.text.results.paths import percentages
from ..assumptions.registry import assumptions_of
from ..estimation.record import Fit
from ..estimation.warnings import band_warnings
from .options import BootstrapOptions

_INTERVAL_NAMES = {"percentile": "pointwise percentile", "hall": "pointwise Hall", "sup-t": "simultaneous (sup-t)"}
_LARGE_SHARE = 0.1  # to drop more is to cut off more than both tails of a 90% band
# So small a share of the draws moves a band's level by two points at most. That is within the simulation error of 1,000
# draws, whose standard error at 90% is one point.
_HARMLESS_FAILURES = 0.02


class DrawCounts(NamedTuple):
    """What became of the `reps` draws that were asked for."""

    reps: int
    failed: int = 0
    unstable: int = 0
    inexact: int = 0
    """How many have only the best fit of a just-identified model, which has no solution for their Σ."""
    block_length: int = 1
    """The length of the blocks of residuals that a bootstrap drew."""

    @property
    def unstable_share(self) -> float:
        """The share of all the draws that were dropped for an unstable VAR."""
        return self.unstable / self.reps


def bootstrap_conventions(
    fit: Fit, bands: str, options: BootstrapOptions, counts: DrawCounts, levels: Sequence[float]
) -> str:
    """Say in a few sentences how "bootstrap" or "calibrated" `bands` were made at these `levels`."""
    interval = _INTERVAL_NAMES[options.interval]
    if bands == "calibrated":
        interval = "calibrated " + interval.removesuffix(" percentile")
    words = f"Bands are {interval} intervals at {percentages(levels)}, from "
    words += _method_words(fit, bands, options, counts)
    if bands == "calibrated":
        words += " They allow for the estimates' bias, so they need not be centred on them, nor contain them."
    return words + stability_words(options, counts)


def replication_words(fit: Fit, bands: str, options: BootstrapOptions, counts: DrawCounts) -> str:
    """Return words such as "1,000 replications of a residual bootstrap (seed 0); none failed.", to end a sentence."""
    return _method_words(fit, bands, options, counts) + stability_words(options, counts)


def _method_words(fit: Fit, bands: str, options: BootstrapOptions, counts: DrawCounts) -> str:
    """Return the end of a sentence that says how the replications were drawn, and how many could not be solved."""
    model = fit.model
    kind = f"moving-block (length {counts.block_length})" if options.resampling == "block" else options.resampling
    words = f"{options.reps:,} replications of a {kind} bootstrap (seed {options.seed})"
    words += "".join(assumption.resampling_words for assumption in assumptions_of(model))
    if options.bias_correction and bands != "calibrated":
        words += ", with bias correction"
    if fit.rank:  # a VECM with cointegrating vectors β
        # β is known if the model states it, with no parameter in it.
        is_known = model.structure.beta and not names_in(model.structure.beta)
        words += ", with β fixed" if options.fixed_beta or is_known else ", with β re-estimated"
    words += f"; {counts.failed} failed and are left out." if counts.failed else "; none failed."
    if counts.inexact:
        words += f" In {counts.inexact} the model had no exact solution, and its best fit is used."
    return words


def stability_words(options: BootstrapOptions, counts: DrawCounts) -> str:
    """Return a sentence, with a space before it, on the draws that `stable` dropped; nothing without that option."""
    if not options.stable:
        return ""
    if not counts.unstable:
        return " Only stable draws are kept, and none was unstable."
    return f" Only stable draws are kept, which drops {counts.unstable:,} ({counts.unstable_share:.1%})."


def bootstrap_warnings(fit: Fit, bands: str, counts: DrawCounts) -> tuple[str, ...]:
    """Return the reasons to doubt a bootstrap: draws left out, or data too short or persistent for plain `bands`."""
    doubts = (*stability_warnings(counts), *band_warnings(fit, bands))
    if counts.failed <= _HARMLESS_FAILURES * counts.reps:  # the conventions still count them
        return doubts
    return (f"{counts.failed} of {counts.reps} bootstrap replications failed, and are left out of the bands.", *doubts)


def stability_warnings(counts: DrawCounts) -> tuple[str, ...]:
    """Return a warning if `stable=True` dropped more than a tenth of the draws."""
    if counts.unstable_share <= _LARGE_SHARE:
        return ()
    return (
        f"stable=True dropped {counts.unstable:,} of {counts.reps:,} draws ({counts.unstable_share:.0%}). The data "
        "don't rule out a unit root, so the draws that are left may understate how long effects last. Compare with "
        "stable=False, or fit the trending variables in differences or as a VECM.",
    )
