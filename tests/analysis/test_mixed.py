"""Restrictions on P, its inverse, responses and the long run, mixed with each other and with patterns."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from mixed_models import Case, judged
from scipy.optimize import minimize

import svarid
from svarid import Model
from svarid.casebook import case
from svarid.numeric.reduced.refitting import ReducedForms
from witnesses import SHARED, assert_close, differences, growth, needs_shared, shared_json

DATA, LEVELS = growth(), growth().cumsum()
SHOCKS = dict(shocks=["a", "b", "c"])
LINES = ["response[1,3,2] = 0", "cumulative[2,3,3] + impact[1,3] = 0", "inverse[2,1] = 0"]


@needs_shared
def test_galis_model_agrees_with_mutschlers_programs():
    expected = shared_json("schemes/mixed-gali1992.json")
    data = svarid.read_data(SHARED / "data" / "gali1992.csv")[expected["variables"]]
    result = svarid.fit(case("gali-1992").model, data.to_numpy(), lags=4, sigma="dof")
    for found, key in ((result.impact, "P"), (result.long_run, "long_run"), (result.irf(28, None).values, "irf")):
        np.testing.assert_allclose(found, expected["values"][key], atol=1e-7)
    assert (result.verdict.proof, result.equivalent().complete) == ("exact", True)


@pytest.mark.parametrize("seed", [*range(11, 24), 139, 187])
def test_random_models_agree_with_another_route(seed):
    found = judged(seed, rivals=2)
    assert found["agrees"] and found.get("gap", 0) < 1e-4


@pytest.mark.parametrize("rank", [None, 1])
@pytest.mark.parametrize("keys", [dict(C="free"), dict(A="free", B="diagonal")], ids=["C", "AB"])
def test_errors_follow_the_estimated_lags(keys, rank):
    result = svarid.fit(Model(**keys, **SHOCKS, restrictions=LINES, lags=2, rank=rank), LEVELS if rank else DATA)
    irf, form = result.irf(3, None).values, ReducedForms.of(result.reduced_form)
    assert_close([irf[2, 0, 2], irf[:, 1, 2].sum() + irf[0, 0, 2], np.linalg.inv(irf[0])[1, 0], 1], [0, 0, 0, 1], 1e-9)
    for own, changes in result.uncertainty.directions(7):
        if changes is not None:
            step = 1e-6 * np.array([1, -1])[:, None, None]
            beta = form.beta + step * changes.beta[0] if rank else None
            moved = ReducedForms(form.coefficients + step * changes.coefficients[0], form.sigma.repeat(2, 0), beta)
            up, down = result.scheme.solve(moved, np.random.default_rng(0))[0].impact
            np.testing.assert_allclose(own.impact[0], (up - down) / 2e-6, atol=1e-5)


@pytest.mark.parametrize("rank", [None, 2])
def test_the_derivatives_of_the_restrictions(rank):
    model = Model(
        A="1 * 0; * 1 0; * * 1", B="* 0 *; 0 * 0; 0 0 *", restrictions=[*LINES[:2], "long_run[1,2] = inverse[1,2]"]
    )
    result = svarid.fit(model, LEVELS if rank else DATA, lags=4, rank=rank)
    scheme, form = result.scheme, ReducedForms.of(result.reduced_form)
    slopes = differences(lambda theta: scheme.problem.equations(theta[None])[0][0], scheme.theta)
    assert_close(scheme.problem.equations(scheme.theta[None])[1][0], slopes, 1e-6)

    def values(flat):
        moved = replace(form, coefficients=flat.reshape(form.coefficients.shape))
        return scheme.estimator.constraints(moved).evaluate(scheme.estimator.cells, scheme.theta[None])[0][0]

    found = scheme.estimator.restrictions.by_coefficients(form, result.A[None], result.impact[None])
    assert_close(found.reshape(3, -1), differences(values, form.coefficients.ravel()), 1e-6)


def test_the_joint_test_is_a_maximum_over_all_coefficients():
    result = svarid.fit(Model(C="* 0; * *", restrictions=["response[2,1,2] = 0"], lags=3), DATA.iloc[:, :2])
    reduced = result.reduced_form

    def loss(x):
        P, residuals = (
            np.array([[x[0], 0], x[1:3]]),
            reduced.series.values[3:] - reduced.regressors @ x[3:].reshape(2, 7).T,
        )
        return np.log(abs(x[0] * x[2])) + (np.linalg.solve(P, residuals.T) ** 2).sum() / 2 / result.nobs

    def response(x):
        slopes = x[3:].reshape(2, 7)
        return (slopes[:, :2] @ slopes[:, :2] + slopes[:, 2:4])[1] @ x[:2]

    start = np.append(np.linalg.cholesky(result.sigma)[np.tril_indices(2)], reduced.coefficients)
    best = minimize(loss, start, method="SLSQP", constraints={"type": "eq", "fun": response}, tol=1e-13)
    assert result.joint_lr_stat == pytest.approx(2 * result.nobs * (best.fun - loss(start)), abs=1e-4)


def test_the_verdict_is_for_the_models_own_lags():
    model = Model(C="free", variables=["x", "y"], restrictions=["cumulative[x,2,2] = impact[x,2]"])
    assert "8 lags here" in " ".join(str(svarid.check(model)).split())
    assert [svarid.check(model.replace(lags=p)).status for p in (0, 1)] == ["not-identified", "just-identified"]
    short = Model(C="* 0; * *", long_run="* 0; * *", rank=0)
    assert [svarid.check(short.replace(lags=p)).status for p in (1, 2)] == ["just-identified", "singular"]
    chosen = svarid.fit(model, DATA.to_numpy()[:, :2], lags="bic")
    assert chosen.verdict.long_run_restrictions["lags"] == chosen.lags


def test_restrictions_that_need_no_lags_need_no_data():
    model = Model(**SHOCKS, C="free", restrictions=["impact[1,2:3] = 0", "inverse[2,3] = 0", "inverse[3,1] = 0"])
    sigma = svarid.fit(model, DATA, lags=1).sigma
    result, expected = (svarid.fit(own, covariance=sigma, nobs=200) for own in (model, Model(K="* 0 0; * * 0; 0 * *")))
    assert (result.lr_stat, result.joint_lr_stat) == (pytest.approx(expected.lr_stat), None)
    assert svarid.check(model, dict(zip(model.parameters, [1, 1, 1, 1, 1, 0, 1])))
    with pytest.raises(svarid.DataError, match="need the lag coefficients"):
        svarid.fit(model.restrict("response[1,1,1] = 0"), covariance=sigma, nobs=200, targets=["a"])


def test_a_normalisation_hides_no_maximum():
    result = svarid.fit(Model(A="1 0 *; * 1 *; 0 * 1", B="diagonal", long_run="* * *; * 0 *; 0 * 0"), DATA, lags=2)
    assert (result.lr_stat, result.A[2, 1]) == pytest.approx((443.8786, 53.81), abs=5e-3)


@pytest.mark.parametrize("keys", [dict(multipliers="* * *; * * 0; * * *"), dict(loadings="*; 0; *", rank=1)])
def test_long_run_patterns_of_both_sides_mix(keys):
    result = svarid.fit(
        Model(K="free", long_run="* 0 0; * * *; * * *", lags=2, **keys), LEVELS if "rank" in keys else DATA
    )
    assert result.verdict.status == "just-identified" and result.exact_fit
    other = result.alpha[:, 0] if result.rank else np.linalg.inv(result.xi)[:, 2]
    assert_close([*result.long_run[0, 1:], result.A[1] @ other, 1], [0, 0, 0, 1], 1e-9)


def test_no_mixture_is_refused():
    for j, k in product(range(3), repeat=2):
        cells = [("long_run", 0, 1, 0), ("long_run", 1, j, 0), ("multipliers", 2, k, 0)]
        own = Case(3, "K", 2, [([(1, cell)], 0) for cell in cells])
        verdict = svarid.check(own.model)
        assert own.ranks(np.random.default_rng(0), 12) == (verdict.rank and (verdict.rank, verdict.free_parameters))


def test_a_vecm_of_rank_zero_with_one_lag_gives_the_cholesky_factor():
    result = svarid.fit(Model(C="free", long_run="* 0; * *", rank=0, lags=1), LEVELS.iloc[:, :2])
    assert_close(result.impact, np.linalg.cholesky(result.sigma), 1e-12)


def test_a_point_that_is_solved_for_is_said_to_be():
    model = Model(A="1 0 *; * 1 *; 0 * 1", B="diagonal", restrictions=["response[1,2,2] = 0", "long_run[2,3] = 0"])
    steps = svarid.derive(model)
    assert (steps.verdict.proof, steps.verdict.status) == ("balls", "over-identified")
    assert "Ball arithmetic proves" in " ".join(str(steps).split())
    point = steps.long_run_condition.point
    gap = (point.reduced.long_run * point.impact)[1, 2]
    assert gap.contains(0) and gap.rad() < 1e-100


def test_several_families_are_reported_and_searched():
    # With P[1,2] = 0, inverse[1,2] is a multiple of P[1,3]·P[3,2].
    model = Model(C="* 0 *; * * 0; * * *", restrictions=["inverse[1,2] = 0"], lags=1)
    result = svarid.fit(model, DATA, select=0)
    assert len(result.verdict.families) == 2 and "several families" in str(result)
    zeros = {tuple(np.abs(own.impact[[0, 2], [2, 1]]) < 1e-7) for own in result.equivalent()}
    assert zeros == {(True, False), (False, True)} and not result.equivalent().complete


def test_a_large_shift_of_the_lags_is_found_in_rounds(monkeypatch):
    model = Model(C="* 0 0; * * 0; * * *", restrictions=["response[2,1,5] = 0", "long_run[3,2] = 0"], lags=4)
    found = svarid.fit(model, DATA).joint_lr_stat
    monkeypatch.setattr("svarid.numeric.structural.joint_likelihood._MOST_DIRECTIONS", 1000)
    assert found == pytest.approx(svarid.fit(model, DATA).joint_lr_stat, abs=1e-6)
