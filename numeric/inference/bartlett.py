"""Bartlett's correction of the LR test: the statistic over its mean under the null, which is simulated."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..batches import FloatArray, chunks_of, solve
from ..hypotheses import TestResult
from ..reduced.refitting import ReducedForms, Refitter
from ..reduced.resampling import World, world_of
from ..reduced.var import ReducedForm
from ..structural.scheme import Scheme

_DRAWN_DEGREES = 800  # samples times degrees of freedom, which gives the mean to 5%
_RESAMPLED = 1999
_FEWEST, _FEWEST_QUICK, _MOST = 50, 200, 400  # a sample is quick where no structure has to be fitted to it


class Hypothesis(NamedTuple):
    """A first stage, and a scheme if it has testable restrictions. A covariance matrix has no `reduced`."""

    form: ReducedForms
    reduced: ReducedForm | None
    scheme: Scheme | None


@np.errstate(all="ignore")
def adjusted_pvalue(null: Hypothesis, general: Hypothesis, df: int, spare: int) -> float | None:
    """Of the test of `null` against `general`; None if a maximum isn't found.

    Σ̂ has the divisor `spare`, T − k, or a model with a fixed scale would be rejected for that alone.
    """
    pair = [own._replace(form=own.form.with_divisor(spare)) for own in (null, general)]
    maxima = [own.scheme.maximum(own.form) if own.scheme else None for own in pair]
    if any(own.scheme and not maximum for own, maximum in zip(pair, maxima)):
        return None
    observed = [own.form.spread[0] + (maximum.loss if maximum else 0) for own, maximum in zip(pair, maxima)]
    schemes, top = [maximum.scheme if maximum else None for maximum in maxima], maxima[0]
    roots = top.scheme.solution.roots if top else np.linalg.cholesky(pair[0].form.covariances[0])
    impact = roots[0]
    fewest = _FEWEST if any(schemes) else _FEWEST_QUICK
    reps, generator = int(np.clip(_DRAWN_DEGREES / df, fewest, _MOST)), np.random.default_rng(0)
    floats_each = impact.size + sum(scheme.working_floats for scheme in schemes if scheme)
    uses_lags = any(scheme and scheme.solution.uses_lags for scheme in schemes)
    if (
        null.reduced
        and general.reduced
        and (uses_lags or not null.form.is_least_squares or general.reduced is not null.reduced)
    ):
        forms = [null.reduced] if general.reduced is null.reduced else [null.reduced, general.reduced]
        refitters = [replace(Refitter.of(own), divisor=spare) for own in forms]
        world = world_of(null.reduced, refitters[0].centre, "gaussian", 1, top.coefficients if top else None)
        chunks = chunks_of(reps, floats_each + refitters[0].working_floats + 8 * null.reduced.core.size**2)
        samples = _refitted(world.with_covariance(roots), refitters, chunks, generator)
    else:
        samples = _wishart(pair[0].form, impact, chunks_of(reps, floats_each), generator)
    losses = [[_losses(scheme, forms, generator) for scheme, forms in zip(schemes, both)] for both in samples]
    simulated = 2 * spare * np.subtract(*np.hstack(losses))
    simulated = simulated[np.isfinite(simulated)].clip(0)
    if 2 * len(simulated) < reps:
        return None
    # Bartlett's own factor, for a test of independence, stands as far as the simulation can't tell it wrong.
    usual = spare / max(spare - (2 * len(impact) + 5) / 6, 1)
    gap, error = simulated.mean() / df - usual, simulated.var() / df**2 / len(simulated)
    statistic = 2 * spare * (observed[0] - observed[1])
    return TestResult("LR", statistic / (usual + gap * max(1 - error / gap**2, 0)), df).pvalue


def resampled_pvalue(tested: FloatArray, statistic: float, shrinkage: float) -> float:
    """Of a distance test, from what each row adds to the restrictions' gaps, redrawn and weighed afresh.

    `shrinkage` is (T − k)/T, by which estimated residuals understate that.
    """
    T, generator, beyond = len(tested), np.random.default_rng(0), 0
    for _, count in chunks_of(_RESAMPLED, 2 * tested.size):
        rows = tested[generator.integers(T, size=(count, T))]
        mean = rows.mean(axis=1, keepdims=True)
        drawn = T * (mean @ solve((rows - mean).mT @ (rows - mean) / T, mean.mT))[:, 0, 0]
        beyond += int((~(drawn < statistic * shrinkage)).sum())
    return (1 + beyond) / (1 + _RESAMPLED)


def _losses(scheme: Scheme | None, forms: ReducedForms, generator: Generator) -> FloatArray:
    return forms.spread + (scheme.losses(forms, generator) if scheme else 0)


def _refitted(
    world: World, refitters: list[Refitter], chunks: list[tuple[int, int]], generator: Generator
) -> Iterator[tuple[ReducedForms, ReducedForms]]:
    for _, count in chunks:
        moments = refitters[0].moments(samples := world.samples(count, generator))
        forms = [refitter.completed(refitter.from_moments(moments), samples, None) for refitter in refitters]
        yield forms[0], forms[-1]


def _wishart(
    form: ReducedForms, impact: FloatArray, chunks: list[tuple[int, int]], generator: Generator
) -> Iterator[tuple[ReducedForms, ReducedForms]]:
    """Where only Σ̂ matters."""
    n, df = len(impact), form.divisor
    for _, count in chunks:
        diagonals = np.sqrt(generator.chisquare(df - np.arange(n), (count, 1, n)))
        root = impact @ (np.tril(generator.standard_normal((count, n, n)), -1) + diagonals * np.eye(n))
        forms = replace(form, sigma=root @ root.mT / df)
        yield forms, forms
