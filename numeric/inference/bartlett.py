"""P-values of tests of over-identification that hold their level in small samples.

The LR statistic is χ² only asymptotically, and in a short sample it is too large. Bartlett's correction divides it by
its mean under the null, relative to its degrees of freedom. That mean is simulated here, from Gaussian samples. A
*loss* is minus the log-likelihood per observation, but for a constant, so the statistic is 2T times a difference of two
losses. A minimum-distance test has no likelihood, and gets its p-value by resampling.

A sample has T rows and k regressors, and `spare` is T − k. The *null* model is tested against a more *general* one. A
model's *scheme* fits its structural restrictions to a reduced form, and is None if it has none to test.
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
        """Square roots (regime, n, n) of the residual covariances that this model fits, from which to simulate it.

        With a scheme they are its impact matrices, and otherwise Cholesky factors of Σ̂. There is a single one unless
        the model has volatility regimes.
        """
        return self.scheme.solution.roots if self.scheme else np.linalg.cholesky(self.form.covariances[0])

    def losses(self, forms: ReducedBatch, generator: Generator) -> FloatArray:
        """Return this model's least loss in each simulated sample, from which the simulated LR statistics are made.

        It is the loss of the refitted reduced form, plus the rise in that loss when any scheme's restrictions are
        imposed.
        """
        return forms.loss + (self.scheme.losses(forms, generator) if self.scheme else 0)


@np.errstate(all="ignore")
def adjusted_pvalue(null: Hypothesis, general: Hypothesis, df: int, spare: int) -> float | None:
    """Return the Bartlett-corrected p-value of the LR test of `null` against `general`, on `df` degrees of freedom.

    First both models are maximised on the data, which gives LR = 2(T − k)·(loss of the null − loss of the general
    model). Then the same statistic is simulated under the null, to estimate Bartlett's factor E(LR)/df. The p-value is
    that of LR divided by the factor, in χ²(df).

    `spare` is T − k. Σ̂ is divided by that, or a model with a fixed scale would be rejected for the divisor alone. The
    result is None if the search for a maximum fails, in the data or in most simulated samples.
    """
    null_maximum = _maximised(null, spare)
    general_maximum = _maximised(general, spare)
    if null_maximum is None or general_maximum is None:
        return None
    fewest = _FEWEST_SAMPLES if null_maximum.scheme or general_maximum.scheme else _FEWEST_QUICK_SAMPLES
    reps = int(np.clip(_DRAWN_DEGREES / df, fewest, _MOST_SAMPLES))
    simulated = _simulated_statistics(null_maximum, general_maximum, reps, spare)
    if 2 * len(simulated) < reps:  # most samples found no maximum
        return None
    statistic = 2 * spare * (null_maximum.loss - general_maximum.loss)
    factor = _bartlett_factor(simulated, df, spare, n=null.form.sigma.shape[-1])
    return TestResult("LR", statistic / factor, df).pvalue


def resampled_pvalue(tested: FloatArray, statistic: float, shrinkage: float) -> float:
    """Return the bootstrap p-value of a minimum-distance test with this `statistic`.

    This is the J test of a model with external instruments. `tested` (T, restriction) holds T times what each
    observation adds to the misfit of the over-identifying restrictions, less the mean, so that the restrictions hold in
    what is resampled. Its rows are drawn with replacement, and each resample gives J* = T·m′V⁻¹m from its own mean m
    and covariance V. The p-value is the share of resamples with J* ≥ `shrinkage`·`statistic`, where the data count as
    one more such resample. `shrinkage` is (T − k)/T, by which estimated residuals understate the observations'
    contributions.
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
    """Return the hypothesis at the maximum of its likelihood, for Σ̂ with the divisor `spare`; None if none is found.

    The maximum is over the structure and the lag coefficients together, as the LR statistic needs.
    """
    form = hypothesis.form.with_divisor(spare)
    if not hypothesis.scheme:
        return _Maximised(form, hypothesis.reduced, scheme=None, coefficients=None, loss=form.loss[0])
    maximum = hypothesis.scheme.maximum(form)
    if maximum is None:
        return None
    return _Maximised(form, hypothesis.reduced, maximum.scheme, maximum.coefficients, form.loss[0] + maximum.loss)


def _bartlett_factor(simulated: FloatArray, df: int, spare: int, n: int) -> float:
    """Return Bartlett's factor E(LR)/df, by which the LR statistic is divided. The mean is that under the null.

    The mean of the `simulated` statistics is noisy. So it is shrunk towards the known factor for a test of independence
    among n variables, f = ν/(ν − (2n + 5)/6) with ν = `spare`. Let d be the simulated factor less f, and v the variance
    of the simulated factor. The result is f + d·max(1 − v/d², 0), which is f itself if d is within one standard error
    of zero.
    """
    usual = spare / max(spare - (2 * n + 5) / 6, 1)
    difference = simulated.mean() / df - usual
    sampling_variance = simulated.var() / df**2 / len(simulated)
    return usual + difference * max(1 - sampling_variance / difference**2, 0)


def _simulated_statistics(null: _Maximised, general: _Maximised, reps: int, spare: int) -> FloatArray:
    """Return the LR statistics of `reps` Gaussian samples from the null, less those in which no maximum is found.

    Whole series are simulated only if the test depends on the lag coefficients. Otherwise it is enough to draw Σ̂.
    """
    generator = np.random.default_rng(0)
    schemes = [hypothesis.scheme for hypothesis in (null, general) if hypothesis.scheme]
    floats_each = null.roots[0].size + sum(scheme.working_floats for scheme in schemes)
    lags_matter = (
        any(scheme.solution.uses_lags for scheme in schemes)
        or not null.form.is_least_squares
        or general.reduced is not null.reduced  # the two models have different regressions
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

    This is for a test that depends on the lag coefficients, and not on Σ̂ alone. `floats_each` is the memory that the
    schemes take for one sample.
    """
    assert null.reduced and general.reduced
    null_refitter = replace(Refitter.of(null.reduced), divisor=null.form.divisor)
    general_refitter = None
    if general.reduced is not null.reduced:
        general_refitter = replace(Refitter.of(general.reduced), divisor=general.form.divisor)
    dgp = DataGeneratingProcess.of(
        null.reduced, null_refitter.centre, "gaussian", block_length=1, dynamic=null.coefficients
    )
    dgp = dgp.with_moments(null.roots)  # the residuals get the covariances that the null fits

    floats_each += null_refitter.working_floats + 8 * null.reduced.core.size**2
    for _, count in chunks_of(reps, floats_each):
        samples = dgp.simulate(count, generator).without_externals()
        moments = null_refitter.moments(samples.values)
        null_forms = null_refitter.fit(samples, moments)
        yield null_forms, general_refitter.fit(samples, moments) if general_refitter else null_forms


def _wishart_forms(
    null: _Maximised, reps: int, floats_each: int, generator: Generator
) -> Iterator[tuple[ReducedBatch, ReducedBatch]]:
    """Simulate `reps` reduced forms for a test that depends only on Σ̂, and yield each batch once for each model.

    No series are needed then. Σ̂ is drawn from its Wishart distribution under the null, by Bartlett's decomposition:
    Σ̂ = P·R·R′·P′/ν, where PP′ is the covariance that the null fits and ν is the divisor of Σ̂. R is lower triangular,
    with standard normal cells below its diagonal, and the square roots of χ²(ν), χ²(ν − 1), … on it.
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
