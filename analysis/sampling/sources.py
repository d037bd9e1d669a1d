"""Where the draws that `Result.draws` hands out come from: memory, or a bootstrap that is run whenever they are read.

A *source* yields chunks of the draws that were kept, in the data's own origin and without the moments that only the
estimators need. Draws that take little memory are made once, and held. A larger bootstrap is run again at each reading,
which gives the same draws, since a chunk depends only on the seed and on its number.

*Terms* are the deterministic and exogenous regressors. A bootstrap works on the data less a *centre*.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ...numeric.batches import chunks_of, finite
from ...numeric.inference.bootstrap import Sampler, check_enough_draws
from ...numeric.inference.draws import Draws
from ...numeric.reduced.reduced_batch import ReducedBatch
from ...numeric.reduced.refitting import centring
from ...numeric.reduced.var import ReducedForm
from ..assumptions.signs.bands import posterior_draws, posterior_warnings, posterior_words
from ..assumptions.signs.identified_set import sign_scheme
from ..dynamics.bootstrap import bootstrap_sampler
from ..estimation.record import Fit
from ..estimation.warnings import warn
from .options import BootstrapOptions
from .wording import DrawCounts, bootstrap_warnings, replication_words
from .workers import pieces_of

HELD_FLOATS = 2**25  # 256 MB: a bootstrap whose draws take more is not kept in memory
_RESPONSE_MATRICES = 64  # a chunk of posterior draws leaves room for the responses at about so many horizons


class Outcome(NamedTuple):
    """What is known of a set of draws once all have been made."""

    counts: DrawCounts
    effective: float
    """How many independent draws they are worth."""
    words: str
    """Where they come from, as the end of a sentence."""
    warnings: tuple[str, ...]


class Source(Protocol):
    """Something that yields the same chunks of draws each time that it is asked."""

    def chunks(self) -> Iterator[Draws]:
        """Yield the draws that were kept, a chunk at a time. No chunk is empty."""

    def most_draws(self) -> int:
        """Return a bound on the number of draws, without making any."""


@dataclass(frozen=True)
class HeldDraws:
    """Chunks of draws that are in memory."""

    held: Sequence[Draws]

    def chunks(self) -> Iterator[Draws]:
        """Yield the chunks that are held."""
        return iter(self.held)

    def most_draws(self) -> int:
        """Return the number of draws in all the chunks."""
        return sum(chunk.count for chunk in self.held)


@dataclass
class BootstrapRuns:
    """A bootstrap that is run each time that its draws are read. It remembers only the outcome of a whole run."""

    fit: Fit
    bands: str
    options: BootstrapOptions
    outcome: Outcome | None = field(default=None, init=False)

    def most_draws(self) -> int:
        """Return the number of replications that were asked for, of which some may fail or be dropped."""
        return self.options.reps

    def chunks(self) -> Iterator[Draws]:
        """Run the bootstrap, and yield the replications that are kept. The end of the first run issues the warnings.

        Raises EstimationError, after the last chunk, if too few replications were left.
        """
        reps = self.options.reps
        kept_count = 0
        unstable_count = 0
        inexact_count = 0
        with bootstrap_sampler(self.fit, self.fit.scheme, self.options, self.bands == "calibrated") as (sampler, run):
            tasks = chunks_of(reps, sampler.working_floats)
            for draws, unstable, inexact in run(partial(_kept_replications, sampler), tasks):
                kept_count += draws.count
                unstable_count += unstable
                inexact_count += inexact
                if draws.count:
                    yield draws
        if self.outcome is not None:
            return
        failed = reps - kept_count - unstable_count
        check_enough_draws(reps, failed, unstable_count)
        counts = DrawCounts(reps, failed, unstable_count, inexact_count, sampler.dgp.block_length)
        words = replication_words(self.fit, self.bands, self.options, counts)
        self.outcome = Outcome(counts, float(kept_count), words, bootstrap_warnings(self.fit, self.bands, counts))
        warn(self.outcome.warnings)

    def finished(self) -> Outcome:
        """Return the outcome of the bootstrap, and run it through first if that has not been done."""
        if self.outcome is None:
            for _ in self.chunks():
                pass
        assert self.outcome is not None
        return self.outcome


def floats_of_one_draw(fit: Fit) -> int:
    """Return about how many numbers one draw holds: its coefficients, Σ, θ, A and B, and each part's impact matrix."""
    solution = fit.scheme.solution
    return fit.first_form.coefficients.size + len(solution.theta) + 4 * solution.impact.size + solution.roots.size


def held_posterior(fit: Fit, options: BootstrapOptions) -> tuple[HeldDraws, Outcome]:
    """Return the posterior draws that the options ask for, cut into chunks, with their outcome.

    They are always held, since the sampler judges the repeats among all its draws together.
    """
    posterior = posterior_draws(fit, "posterior", options)
    draws: Draws = posterior
    if fit.any_form is not None:
        generator = np.random.default_rng([options.seed, 2])  # the 2 keeps this stream apart from that of the draws
        draws = sign_scheme(fit, "posterior").posterior.with_terms(posterior, generator)
    chunks = [draws.take(members) for members in pieces_of(draws.count, _RESPONSE_MATRICES * fit.model.n**2)]
    outcome = Outcome(
        counts=DrawCounts(options.reps, unstable=options.reps - posterior.count),
        effective=posterior.effective_size,
        words=f"{options.reps:,} posterior draws (seed {options.seed}). {posterior_words(posterior, options)}",
        warnings=posterior_warnings(posterior, options),
    )
    return HeldDraws(chunks), outcome


def _kept_replications(sampler: Sampler, number: int, count: int) -> tuple[Draws, int, int]:
    """Return the replications of one chunk that are kept, and how many were unstable and how many inexact."""
    replications = sampler.draw(count, sampler.generator(number), with_terms=True)
    forms = replications.forms
    # The regressors' moments are larger than all the rest, and are of no use to a user.
    lean = replace(replications, forms=ReducedBatch(forms.coefficients, forms.sigma, forms.beta))
    kept = lean.take(np.flatnonzero(finite(lean.impact) & finite(forms.coefficients)))
    return _uncentred(kept, sampler.reduced), replications.unstable, replications.inexact


def _uncentred(draws: Draws, reduced: ReducedForm) -> Draws:
    """Return draws for the data themselves, from draws for the data less their centre c.

    Only the constant differs. It rises by (I − A₁ − … − A_p)·c, or, if it stands inside a VECM's relations, the row of
    β that holds it changes. A model with no constant is not centred.
    """
    centre = np.broadcast_to(draws.centre, reduced.n)
    forms = draws.forms
    assert draws.terms is not None
    terms = draws.terms.copy()
    if "constant" in reduced.series.term_names:
        shifts = centre - forms.slopes @ np.tile(centre, reduced.lags)
        terms[..., reduced.series.term_names.index("constant")] += shifts
    if forms.beta is not None:
        forms = replace(forms, beta=centring(reduced, -centre) @ forms.beta)
    return replace(draws, forms=forms, terms=terms, centre=0.0)
