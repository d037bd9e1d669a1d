"""P-values of tests of over-identification that hold their level in small samples.

The LR statistic is χ² only asymptotically, and in a short sample it is too large. Bartlett's correction divides it by
its mean under the null, relative to its degrees of freedom. That mean is simulated here, from Gaussian samples. A
*loss* is minus the log-likelihood per observation, but for a constant, so the statistic is 2T times a difference of two
losses. A minimum-distance test has no likelihood, and gets its p-value by resampling.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..batches import FloatArray, chunks_of, solve
from ..hypotheses import TestResult
from ..reduced.reduced_batch import ReducedBatch
from ..reduced.refitting import Refitter
from ..reduced.resampling import DataGeneratingProcess
from ..reduced.var import ReducedForm
from ..structural.scheme import Scheme

_DRAWN_DEGREES = 800  # samples times degrees of freedom, which gives the mean to 5%
_FEWEST_SAMPLES = 50
_FEWEST_QUICK_SAMPLES = 200  # a sample is quick where no structure has to be fitted to it
_MOST_SAMPLES = 400
_RESAMPLES = 1999  # for a distance test; with the observed one, 5% of them is a whole number


class Hypothesis(NamedTuple):
    """One of the two models of an LR test, as it was fitted to the data."""

    form: ReducedBatch
    """Its reduced form, as a batch of one."""
    reduced: ReducedForm | None
    """The regression behind that form, or None if only a covariance matrix was given."""
    scheme: Scheme | None
    """Its scheme, or None if that has no testable restrictions."""


class _Maximised(NamedTuple):
    """A hypothesis at the maximum of its likelihood, with Σ̂ divided by T − k."""

    form: ReducedBatch
    reduced: ReducedForm | None
    scheme: Scheme | None
    coefficients: FloatArray | None
    """The dynamic coefficients at the maximum, where a scheme has found that."""
    loss: float

    @property
    def roots(self) -> FloatArray:
        """Square roots (part, n, n) of the residual covariances that this model fits."""
        return self.scheme.solution.roots if self.scheme else np.linalg.cholesky(self.form.covariances[0])

    def losses(self, forms: ReducedBatch, generator: Generator) -> FloatArray:
        """Return this model's loss in each of a batch of simulated samples, whose reduced forms are given."""
        return forms.loss + (self.scheme.losses(forms, generator) if self.scheme else 0)


@np.errstate(all="ignore")
def adjusted_pvalue(null: Hypothesis, general: Hypothesis, df: int, spare: int) -> float | None:
    """Return the Bartlett-corrected p-value of the LR test of `null` against `general`, on `df` degrees of freedom.

    `spare` is T − k, the observations less the regressors. Σ̂ is divided by that, or a model with a fixed scale would
    be rejected for the divisor alone. The result is None if a maximum isn't found, here or in most simulated samples.
    """
    null_maximum = _maximised(null, spare)
    general_maximum = _maximised(general, spare)
    if null_maximum is None or general_maximum is None:
        return None
    fewest = _FEWEST_SAMPLES if null_maximum.scheme or general_maximum.scheme else _FEWEST_QUICK_SAMPLES
    reps = int(np.clip(_DRAWN_DEGREES / df, fewest, _MOST_SAMPLES))
    simulated = _simulated_statistics(null_maximum, general_maximum, reps, spare)
    if 2 * len(simulated) < reps:
        return None
    statistic = 2 * spare * (null_maximum.loss - general_maximum.loss)
    factor = _bartlett_factor(simulated, df, spare, n=null.form.sigma.shape[-1])
    return TestResult("LR", statistic / factor, df).pvalue


def resampled_pvalue(tested: FloatArray, statistic: float, shrinkage: float) -> float:
    """Return the bootstrap p-value of a minimum-distance test with this `statistic`.

    `tested` (T, restriction) holds what each observation adds to the misfit of the restrictions. Its rows are drawn
    with replacement, and each resample gives T·m′V⁻¹m from its own mean m and covariance V. `shrinkage` is (T − k)/T,
    by which estimated residuals understate those contributions.
    """
    T = len(tested)
    generator = np.random.default_rng(0)
    at_least_as_large = 0
    for _, count in chunks_of(_RESAMPLES, 2 * tested.size):
        rows = tested[generator.integers(T, size=(count, T))]
        mean = rows.mean(axis=1, keepdims=True)
        covariance = (rows - mean).mT @ (rows - mean) / T
        statistics = T * (mean @ solve(covariance, mean.mT))[:, 0, 0]
        is_smaller = statistics < statistic * shrinkage  # the NaN of a singular resample counts as large
        at_least_as_large += int((~is_smaller).sum())
    return (1 + at_least_as_large) / (1 + _RESAMPLES)


def _maximised(hypothesis: Hypothesis, spare: int) -> _Maximised | None:
    """Return the hypothesis at the maximum of its likelihood, for Σ̂ with the divisor `spare`; None if none is found."""
    form = hypothesis.form.with_divisor(spare)
    if not hypothesis.scheme:
        return _Maximised(form, hypothesis.reduced, scheme=None, coefficients=None, loss=form.loss[0])
    maximum = hypothesis.scheme.maximum(form)
    if maximum is None:
        return None
    return _Maximised(form, hypothesis.reduced, maximum.scheme, maximum.coefficients, form.loss[0] + maximum.loss)


def _bartlett_factor(simulated: FloatArray, df: int, spare: int, n: int) -> float:
    """Return the mean of the LR statistic over its degrees of freedom, from statistics `simulated` under the null.

    Bartlett's own factor for a test of independence among n variables, ν/(ν − (2n + 5)/6) with ν = `spare`, stands as
    far as the simulation can't tell it wrong: the simulated mean is shrunk towards it by its sampling variance.
    """
    usual = spare / max(spare - (2 * n + 5) / 6, 1)
    difference = simulated.mean() / df - usual
    sampling_variance = simulated.var() / df**2 / len(simulated)
    return usual + difference * max(1 - sampling_variance / difference**2, 0)


def _simulated_statistics(null: _Maximised, general: _Maximised, reps: int, spare: int) -> FloatArray:
    """Return the LR statistics of `reps` Gaussian samples from the null, less those in which no maximum is found."""
    generator = np.random.default_rng(0)
    schemes = [hypothesis.scheme for hypothesis in (null, general) if hypothesis.scheme]
    floats_each = null.roots[0].size + sum(scheme.working_floats for scheme in schemes)
    lags_matter = (
        any(scheme.solution.uses_lags for scheme in schemes)
        or not null.form.is_least_squares
        or general.reduced is not null.reduced
    )
    if null.reduced and general.reduced and lags_matter:
        batches = _refitted_forms(null, general, reps, floats_each, generator)
    else:
        batches = _wishart_forms(null, reps, floats_each, generator)

    differences = []
    for null_forms, general_forms in batches:
        differences.append(null.losses(null_forms, generator) - general.losses(general_forms, generator))
    statistics = 2 * spare * np.concatenate(differences)
    return statistics[np.isfinite(statistics)].clip(0)


def _refitted_forms(
    null: _Maximised, general: _Maximised, reps: int, floats_each: int, generator: Generator
) -> Iterator[tuple[ReducedBatch, ReducedBatch]]:
    """Simulate `reps` whole samples from the null, and yield both models' reduced forms for a batch at a time.

    `floats_each` is the memory that the schemes take for one sample.
    """
    assert null.reduced and general.reduced
    null_refitter = replace(Refitter.of(null.reduced), divisor=null.form.divisor)
    general_refitter = None
    if general.reduced is not null.reduced:
        general_refitter = replace(Refitter.of(general.reduced), divisor=general.form.divisor)
    dgp = DataGeneratingProcess.of(null.reduced, null_refitter.centre, "gaussian", 1, null.coefficients)
    dgp = dgp.with_moments(null.roots)

    floats_each += null_refitter.working_floats + 8 * null.reduced.core.size**2
    for _, count in chunks_of(reps, floats_each):
        samples = dgp.simulate(count, generator).without_externals()
        moments = null_refitter.moments(samples.values)
        null_forms = null_refitter.fit(samples, moments)
        yield null_forms, general_refitter.fit(samples, moments) if general_refitter else null_forms


def _wishart_forms(
    null: _Maximised, reps: int, floats_each: int, generator: Generator
) -> Iterator[tuple[ReducedBatch, ReducedBatch]]:
    """Yield batches of `reps` reduced forms in all, the same for both models, where the test depends only on Σ̂.

    No series are needed then. Σ̂ is drawn from its Wishart distribution under the null, by Bartlett's decomposition.
    """
    impact = null.roots[0]
    n = len(impact)
    degrees_of_freedom = null.form.divisor
    for _, count in chunks_of(reps, floats_each):
        diagonals = np.sqrt(generator.chisquare(degrees_of_freedom - np.arange(n), (count, 1, n)))
        triangles = np.tril(generator.standard_normal((count, n, n)), -1) + diagonals * np.eye(n)
        roots = impact @ triangles
        forms = replace(null.form, sigma=roots @ roots.mT / degrees_of_freedom)
        yield forms, forms
