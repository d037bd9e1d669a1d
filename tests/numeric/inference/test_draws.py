"""Every source of draws gives the same record, and the same functions serve them all."""

import numpy as np
import pytest

import svarid
from svarid.numeric.inference.bootstrap import Plan, Sampler
from svarid.numeric.inference.histories import Contributions, Source, baseline_path, sample_shocks
from svarid.numeric.inference.impulses import Impulses
from svarid.numeric.parallel.runner import runner
from svarid.numeric.reduced.series import lagged
from witnesses import ROOT, assert_close

COUNT = 4


def draws_of(result, source):
    """Return a few draws, with their terms' coefficients, from the "bootstrap", "calibrated" or "posterior" source."""
    generator = np.random.default_rng(0)
    if source == "posterior":
        posterior = result.scheme.posterior
        return posterior.with_terms(posterior.chunk(seed=0, number=0, count=COUNT), generator)
    plan = Plan(reps=COUNT, seed=0, resampling="block", block_length=8, calibrated=source == "calibrated")
    with runner(1, None, False) as run:
        sampler = Sampler.of(result.first_form, result.scheme, plan, run)
    return sampler.draw(COUNT, generator, with_terms=True)


def decomposition(draws, reduced):
    """Return each draw's contributions (draw, period, variable, shock), and its baseline."""
    each_shock = tuple(Source(shocks=(j,)) for j in range(reduced.n))
    return Contributions(reduced, each_shock)(draws), baseline_path(draws, reduced)


@pytest.mark.parametrize(
    ("example", "source"),
    [
        ("demand", "bootstrap"),
        ("common-trend", "calibrated"),
        ("instrument", "calibrated"),
        ("signs", "posterior"),
    ],
)
def test_each_draw_has_its_own_history_of_the_real_data(example, source):
    """The witnesses are the VAR's equation, and the sum of the responses times the shocks that came before."""
    result = svarid.fit(ROOT / "examples" / f"{example}.toml")
    reduced = result.reduced_form
    series = reduced.series
    lags = reduced.lags
    draws = draws_of(result, source)
    assert draws.count == COUNT

    centred = series.values - draws.centre
    regressors = np.hstack([lagged(centred, lags), series.restricted[lags:]])
    residuals = centred[lags:] - regressors @ draws.forms.in_levels.mT - series.terms[lags:] @ draws.terms.mT
    shocks = sample_shocks(draws, reduced)
    assert_close(shocks @ draws.impact.mT, residuals, 1e-8)

    contributions, baseline = decomposition(draws, reduced)
    responses = Impulses().responses(draws, reduced.nobs - 1)
    assert_close(contributions[:, -1], np.einsum("dhij,dhj->dij", responses, shocks[:, ::-1]), 1e-8)
    for total in baseline + contributions.sum(axis=-1):
        assert_close(total, series.values[lags:], 1e-8)
    all_together = Contributions(reduced, (Source(shocks=tuple(range(reduced.n))),))(draws)
    assert_close(series.values[lags:] - all_together[..., 0], baseline, 1e-8)


def test_under_regimes_each_draws_history_sums_to_the_data():
    result = svarid.fit(ROOT / "examples" / "regimes.toml")
    reduced = result.reduced_form
    contributions, baseline = decomposition(draws_of(result, "bootstrap"), reduced)
    for total in baseline + contributions.sum(axis=-1):
        assert_close(total, reduced.series.values[reduced.lags :], 1e-8)
