"""Bartlett's correction of the LR test: the statistic over its mean under the null, which is simulated."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..batches import FloatArray, chunks_of
from ..hypotheses import TestResult
from ..reduced.refitting import ReducedForms, Refitter
from ..reduced.resampling import world_of
from ..reduced.var import ReducedForm
from ..structural.scheme import Maximum, Scheme

_DRAWN_DEGREES = 800  # samples times degrees of freedom, which gives the mean to 5%
_FEWEST, _MOST = 50, 400


@np.errstate(all="ignore")
def adjusted_pvalue(
    schemes: list[Scheme], df: int, observed: ReducedForms, spare: int, process: tuple[ReducedForm, Refitter] | None
) -> float | None:
    """Of the test of the first scheme against the second, or else the reduced form; None if a maximum isn't found.

    Σ̂ has the divisor `spare`, T − k, or a model with a fixed scale would be rejected for that alone. `process`
    is needed where a scheme uses the lags.
    """
    maxima = [maximum for scheme in schemes if (maximum := scheme.maximum(observed, spare))]
    if len(maxima) < len(schemes):
        return None
    reps, generator = int(np.clip(_DRAWN_DEGREES / df, _FEWEST, _MOST)), np.random.default_rng(0)
    floats_each = observed.sigma.size + sum(scheme.working_floats for scheme in schemes)
    samples = _null_samples(maxima[0], observed, spare, process, reps, floats_each, generator)
    losses = np.hstack([[own.scheme.losses(forms, spare, generator) for own in maxima] for forms in samples])
    simulated = 2 * spare * (losses[0] - losses[1:].sum(axis=0))
    simulated = simulated[np.isfinite(simulated)].clip(0)
    if 2 * len(simulated) < reps:
        return None
    # Bartlett's own factor, for a test of independence, stands as far as the simulation can't tell it wrong.
    usual = spare / max(spare - (2 * observed.sigma.shape[1] + 5) / 6, 1)
    gap, error = simulated.mean() / df - usual, simulated.var() / df**2 / len(simulated)
    statistic = 2 * spare * (maxima[0].loss - sum(own.loss for own in maxima[1:]))
    return TestResult("LR", statistic / (usual + gap * max(1 - error / gap**2, 0)), df).pvalue


def _null_samples(
    null: Maximum,
    observed: ReducedForms,
    spare: int,
    process: tuple[ReducedForm, Refitter] | None,
    reps: int,
    floats_each: int,
    generator: np.random.Generator,
) -> Iterator[ReducedForms]:
    impact = null.scheme.solution.impact
    if process is None:  # only Σ̂ matters, and it is a Wishart matrix
        for _, count in chunks_of(reps, floats_each):
            root = impact @ _wishart_roots(len(impact), spare, count, generator)
            yield replace(observed, sigma=root @ root.mT / spare)
        return
    reduced, refitter = process
    world = world_of(reduced, refitter.centre, "gaussian", 1, null.coefficients).with_covariance(impact)
    for _, count in chunks_of(reps, floats_each + refitter.working_floats + 8 * reduced.core.size**2):
        yield refitter.refit(world.samples(count, generator))


def _wishart_roots(n: int, df: int, count: int, generator: np.random.Generator) -> FloatArray:
    diagonals = np.sqrt(generator.chisquare(df - np.arange(n), (count, 1, n)))
    return np.tril(generator.standard_normal((count, n, n)), -1) + diagonals * np.eye(n)
