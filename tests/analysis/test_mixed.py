"""Restrictions on P, its inverse, responses and the long run, mixed with each other and with patterns.

P is the impact matrix. A restriction on a later response or on the long run also involves the VAR's lag coefficients,
so the verdict, the standard errors and the tests must all allow for those. In a restriction, rows and columns count
from 1 and horizons from 0: `response[1,3,2]` is `irf.values[2, 0, 2]`.
"""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

import svarid
from mixed_models import Case, judged
from svarid import Model
from svarid.casebook import case
from svarid.numeric.reduced.reduced_batch import ReducedBatch
from witnesses import SHARED, assert_close, differences, growth, needs_shared, shared_json

GROWTH = growth("realgdp", "realcons", "realinv")
LEVELS = GROWTH.cumsum()
SHOCKS = ["a", "b", "c"]

ZERO_RESPONSE = "response[1,3,2] = 0"
ZERO_SUM = "cumulative[2,3,3] + impact[1,3] = 0"
ZERO_IN_INVERSE = "inverse[2,1] = 0"


def data_for(rank):
    """Return the levels for a VECM, which has a cointegrating `rank`, and the growth rates for a VAR."""
    return GROWTH if rank is None else LEVELS


def text_of(subject):
    """Return what `subject` prints as one line, so that a phrase is found wherever the text was wrapped."""
    return " ".join(str(subject).split())


@needs_shared
def test_galis_model_agrees_with_mutschlers_programs():
    """The witness is Willi Mutschler's code for Galí (1992), run under GNU Octave 7.3.0."""
    reference = shared_json("schemes/mixed-gali1992.json")
    data = svarid.read_data(SHARED / "data" / "gali1992.csv")[reference["variables"]]
    result = svarid.fit(case("gali-1992").model, data.to_numpy(), lags=4, sigma="dof")

    expected = reference["values"]
    np.testing.assert_allclose(result.impact, expected["P"], atol=1e-7)
    np.testing.assert_allclose(result.long_run, expected["long_run"], atol=1e-7)
    np.testing.assert_allclose(result.irf(28, bands=None).values, expected["irf"], atol=1e-7)
    assert result.verdict.proof == "exact"
    assert result.equivalent().complete is True


@pytest.mark.parametrize("seed", [*range(11, 24), 139, 187])
def test_random_models_agree_with_another_route(seed):
    """The witness is benchmarks/mixed_models.py, which finds ranks by Newton steps and maxima by scipy's SLSQP."""
    comparison = judged(seed, rivals=2)
    assert comparison["agrees"]
    log_likelihood_shortfall = comparison.get("gap", 0)  # absent if no fit was tried, as when not identified
    assert log_likelihood_shortfall < 1e-4


@pytest.mark.parametrize("rank", [None, 1])
@pytest.mark.parametrize("patterns", [dict(C="free"), dict(A="free", B="diagonal")], ids=["C", "AB"])
def test_errors_follow_the_estimated_lags(patterns, rank):
    """An error in the lag coefficients moves P. The witness solves for P again, a small step to either side."""
    restrictions = [ZERO_RESPONSE, ZERO_SUM, ZERO_IN_INVERSE]
    model = Model(**patterns, shocks=SHOCKS, restrictions=restrictions, lags=2, rank=rank)
    result = svarid.fit(model, data_for(rank))

    responses = result.irf(3, bands=None).values
    restricted_values = [
        responses[2, 0, 2],
        responses[:, 1, 2].sum() + responses[0, 0, 2],
        np.linalg.inv(responses[0])[1, 0],
    ]
    np.testing.assert_allclose(restricted_values, 0, atol=1e-9)

    estimate = ReducedBatch.of(result.reduced_form)
    width = 1e-6
    steps = np.array([width, -width])[:, None, None]
    for direction in result.uncertainty.directions(7):
        if direction.reduced is None:
            continue  # these directions leave the lags as they are
        up_and_down = ReducedBatch(
            coefficients=estimate.coefficients + steps * direction.reduced.coefficients[0],
            sigma=estimate.sigma.repeat(2, axis=0),
            beta=estimate.beta + steps * direction.reduced.beta[0] if rank else None,
        )
        structures = result.scheme.solve(up_and_down, np.random.default_rng(0))[0]
        impact_up, impact_down = structures.impact
        np.testing.assert_allclose(direction.structures.impact[0], (impact_up - impact_down) / (2 * width), atol=1e-5)


@pytest.mark.parametrize("rank", [None, 2])
def test_the_derivatives_of_the_restrictions(rank):
    """The derivatives by the parameters θ and by the lag coefficients agree with central differences."""
    model = Model(
        A="1 * 0; * 1 0; * * 1",
        B="* 0 *; 0 * 0; 0 0 *",
        restrictions=[ZERO_RESPONSE, ZERO_SUM, "long_run[1,2] = inverse[1,2]"],
    )
    result = svarid.fit(model, data_for(rank), lags=4, rank=rank)
    scheme = result.scheme
    scaled_model = scheme.scaled_model
    estimate = ReducedBatch.of(result.reduced_form)

    def violations_at_theta(theta):
        violations = scheme.problem.equations(theta[None])[0]
        return violations[0]

    by_theta = scheme.problem.equations(scheme.theta[None])[1]
    assert_close(by_theta[0], differences(violations_at_theta, scheme.theta), 1e-6)

    def violations_at_coefficients(coefficients):
        moved = replace(estimate, coefficients=coefficients.reshape(estimate.coefficients.shape))
        violations = scaled_model.constraints(moved).evaluate(scaled_model.cells, scheme.theta[None])[0]
        return violations[0]

    by_coefficients = scaled_model.restrictions.by_coefficients(estimate, result.A[None], result.impact[None])
    expected = differences(violations_at_coefficients, estimate.coefficients.ravel())
    assert_close(by_coefficients.reshape(3, -1), expected, 1e-6)


def test_the_joint_test_is_a_maximum_over_all_coefficients():
    """The witness is scipy's SLSQP, which maximises the restricted likelihood over P and the coefficients at once."""
    model = Model(C="* 0; * *", restrictions=["response[2,1,2] = 0"], lags=3)
    result = svarid.fit(model, GROWTH[["realgdp", "realcons"]])
    reduced = result.reduced_form

    def unpack(unknowns):
        """Return P and [A₁ A₂ A₃ constant], from a vector that starts with the three free cells of P."""
        p11, p21, p22 = unknowns[:3]
        return np.array([[p11, 0], [p21, p22]]), unknowns[3:].reshape(2, 7)

    def loss(unknowns):
        """Return minus the log-likelihood of an average observation, up to a constant."""
        P, coefficients = unpack(unknowns)
        residuals = reduced.series.values[3:] - reduced.regressors @ coefficients.T
        shocks = np.linalg.solve(P, residuals.T)
        return np.log(abs(P[0, 0] * P[1, 1])) + (shocks**2).sum() / 2 / result.nobs

    def restricted_response(unknowns):
        """Return response[2,1,2], a cell of (A₁² + A₂) P."""
        P, coefficients = unpack(unknowns)
        A1 = coefficients[:, :2]
        A2 = coefficients[:, 2:4]
        return (A1 @ A1 + A2)[1] @ P[:, 0]

    unrestricted = np.append(np.linalg.cholesky(result.sigma)[np.tril_indices(2)], reduced.coefficients)
    constraint = {"type": "eq", "fun": restricted_response}
    restricted = minimize(loss, unrestricted, method="SLSQP", constraints=constraint, tol=1e-13)
    expected = 2 * result.nobs * (restricted.fun - loss(unrestricted))
    assert result.joint_lr_stat == pytest.approx(expected, abs=1e-4)


def test_the_verdict_is_for_the_models_own_lags():
    # Without lags, a cumulated response equals the impact, and so this restriction says nothing.
    model = Model(C="free", variables=["x", "y"], restrictions=["cumulative[x,2,2] = impact[x,2]"])
    assert "8 lags here" in text_of(svarid.check(model))
    assert svarid.check(model.replace(lags=0)).status == "not-identified"
    assert svarid.check(model.replace(lags=1)).status == "just-identified"

    # With rank 0 and one lag, the long run equals the impact, and so the two zeros are the same one.
    in_differences = Model(C="* 0; * *", long_run="* 0; * *", rank=0)
    assert svarid.check(in_differences.replace(lags=1)).status == "just-identified"
    assert svarid.check(in_differences.replace(lags=2)).status == "singular"

    with_chosen_lags = svarid.fit(model, GROWTH.to_numpy()[:, :2], lags="bic")
    assert with_chosen_lags.verdict.long_run_restrictions["lags"] == with_chosen_lags.lags


def test_restrictions_that_need_no_lags_need_no_data():
    """Zeros in P and its inverse can be fitted to a covariance matrix. The witness is the same model written for K."""
    model = Model(shocks=SHOCKS, C="free", restrictions=["impact[1,2:3] = 0", "inverse[2,3] = 0", "inverse[3,1] = 0"])
    sigma = svarid.fit(model, GROWTH, lags=1).sigma
    result = svarid.fit(model, covariance=sigma, nobs=200)
    expected = svarid.fit(Model(K="* 0 0; * * 0; 0 * *"), covariance=sigma, nobs=200)
    assert result.lr_stat == pytest.approx(expected.lr_stat)
    assert result.joint_lr_stat is None

    point = dict(zip(model.parameters, [1, 1, 1, 1, 1, 0, 1]))
    assert svarid.check(model, point)

    with pytest.raises(svarid.DataError, match="need the lag coefficients"):
        svarid.fit(model.restrict("response[1,1,1] = 0"), covariance=sigma, nobs=200, targets=["a"])


def test_a_normalisation_hides_no_maximum():
    """The highest maximum has a cell of A that is over 50 times the 1 by which its row is normalised."""
    model = Model(A="1 0 *; * 1 *; 0 * 1", B="diagonal", long_run="* * *; * 0 *; 0 * 0")
    result = svarid.fit(model, GROWTH, lags=2)
    assert result.lr_stat == pytest.approx(443.8786, abs=5e-3)
    assert result.A[2, 1] == pytest.approx(53.81, abs=5e-3)


@pytest.mark.parametrize("keys", [dict(multipliers="* * *; * * 0; * * *"), dict(loadings="*; 0; *", rank=1)])
def test_long_run_patterns_of_both_sides_mix(keys):
    """Zeros in the long-run responses hold together with a zero in the long run of the second structural equation."""
    model = Model(K="free", long_run="* 0 0; * * *; * * *", lags=2, **keys)
    result = svarid.fit(model, data_for(keys.get("rank")))
    assert result.verdict.status == "just-identified"
    assert result.exact_fit

    # The loadings of a VECM are Aα, and the multipliers of a VAR are AΞ⁻¹.
    reduced_column = result.alpha[:, 0] if result.rank else np.linalg.inv(result.xi)[:, 2]
    np.testing.assert_allclose(result.long_run[0, 1:], 0, atol=1e-9)
    np.testing.assert_allclose(result.A[1] @ reduced_column, 0, atol=1e-9)


def test_no_mixture_is_refused():
    """Wherever these zeros stand, the model gets a verdict, with the ranks that benchmarks/mixed_models.py finds."""
    for long_run_shock, multiplier_shock in product(range(3), repeat=2):
        # A cell is (kind, variable, shock, horizon), and a restriction is ([(weight, cell), …], value).
        zero_cells = [
            ("long_run", 0, 1, 0),
            ("long_run", 1, long_run_shock, 0),
            ("multipliers", 2, multiplier_shock, 0),
        ]
        mixture = Case(n=3, form="K", lags=2, restrictions=[([(1, cell)], 0) for cell in zero_cells])
        verdict = svarid.check(mixture.model)
        expected = mixture.ranks(np.random.default_rng(0), 12)
        if verdict.rank is None:  # no invertible P meets the restrictions
            assert expected is None
        else:
            assert (verdict.rank, verdict.free_parameters) == expected


def test_a_vecm_of_rank_zero_with_one_lag_gives_the_cholesky_factor():
    """The variables are then random walks, whose long-run response is the impact."""
    result = svarid.fit(Model(C="free", long_run="* 0; * *", rank=0, lags=1), LEVELS[["realgdp", "realcons"]])
    assert_close(result.impact, np.linalg.cholesky(result.sigma), 1e-12)


def test_a_point_that_is_solved_for_is_said_to_be():
    """A point that meets these restrictions is found numerically, so the proof is by balls, which bound its error."""
    model = Model(A="1 0 *; * 1 *; 0 * 1", B="diagonal", restrictions=["response[1,2,2] = 0", "long_run[2,3] = 0"])
    derivation = svarid.derive(model)
    assert derivation.verdict.proof == "balls"
    assert derivation.verdict.status == "over-identified"
    assert "Ball arithmetic proves" in text_of(derivation)

    point = derivation.long_run_condition.point
    restricted_cell = (point.reduced.long_run * point.impact)[1, 2]  # * multiplies flint's matrices
    assert restricted_cell.contains(0)
    assert restricted_cell.rad() < 1e-100


def test_several_families_are_reported_and_searched():
    """With P[1,2] = 0, inverse[1,2] is a multiple of P[1,3]·P[3,2]. Either factor can be the one that is zero."""
    model = Model(C="* 0 *; * * 0; * * *", restrictions=["inverse[1,2] = 0"], lags=1)
    result = svarid.fit(model, GROWTH, select=0)
    assert len(result.verdict.families) == 2
    assert "several families" in str(result)

    zero_factors = set()
    for structure in result.equivalent():
        is_zero = np.abs(structure.impact) < 1e-7
        zero_factors.add((is_zero[0, 2], is_zero[2, 1]))
    assert zero_factors == {(True, False), (False, True)}
    assert not result.equivalent().complete


def test_a_large_shift_of_the_lags_is_found_in_rounds(monkeypatch):
    """The joint fit moves many coefficients in a few directions at a time. The witness moves them all at once."""
    model = Model(C="* 0 0; * * 0; * * *", restrictions=["response[2,1,5] = 0", "long_run[3,2] = 0"], lags=4)
    in_rounds = svarid.fit(model, GROWTH).joint_lr_stat
    monkeypatch.setattr("svarid.numeric.structural.joint_likelihood._MOST_DIRECTIONS", 1000)
    all_at_once = svarid.fit(model, GROWTH).joint_lr_stat
    assert in_rounds == pytest.approx(all_at_once, abs=1e-6)
