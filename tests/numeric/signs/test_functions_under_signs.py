"""Functions of shocks that signs only bound: their ranges, their bands, and the probability of a statement."""

import numpy as np
import pytest
from scipy.stats import ortho_group

import svarid
from svarid import Model, ModelError, SvaridWarning
from witnesses import ROOT, SHARED, assert_close, growth, needs_shared

VARIABLES = ["gdp", "cons", "inv"]
DATA = growth("realgdp", "realcons", "realinv").set_axis(VARIABLES, axis=1)
DEMAND_SIGNS = ["impact[gdp, demand] > 0", "impact[cons, demand] > 0", "impact[inv, demand] > impact[gdp, demand]"]


def fitted(signs, **keys):
    """Return the fit of a VAR in three growth rates under these signs."""
    return svarid.fit(
        Model(variables=VARIABLES, shocks=["demand", "supply", "third"], lags=2, signs=signs, **keys), DATA
    )


@pytest.fixture(scope="module")
def demand():
    """A fit with one bounded shock, whose sets are exact."""
    return fitted(DEMAND_SIGNS)


@pytest.fixture(scope="module")
def brute_force(demand):
    """The responses (rotation, horizon, variable) to the demand shock, at many random columns that meet its signs."""
    columns = np.random.default_rng(0).standard_normal((300_000, 3))
    impacts = columns / np.linalg.norm(columns, axis=1, keepdims=True) @ np.linalg.cholesky(demand.sigma).T
    gdp, cons, inv = impacts.T
    moving_average = demand.reduced_form_irf(2, bands="none").values
    return np.einsum("hvk,rk->rhv", moving_average, impacts[(gdp > 0) & (cons > 0) & (inv > gdp)])


def ends(evaluation):
    """Return the lower and the upper end of a function's identified set, as one array."""
    return np.array([evaluation.identified_set["lower"], evaluation.identified_set["upper"]], dtype=float)


def assert_just_holds(bounds, values, tolerance):
    """Check that the `bounds` hold all the `values` (rotation, …), and exceed their range by little."""
    lower, upper = bounds
    width = np.ptp(values, axis=0)
    for margin in (values.min(axis=0) - lower, upper - values.max(axis=0)):
        assert (margin > -1e-4 * width).all()
        assert (margin < tolerance * width).all()


@pytest.mark.parametrize("bands", ["posterior", "robust"])
def test_a_bare_response_has_the_set_and_the_bands_of_irf(demand, bands):
    response = demand.evaluate("response[inv, demand, h]", horizon=3, bands=bands, reps=40)
    irf = demand.irf(3, bands=bands, reps=40)
    bounds = demand.identified_set(3)
    assert response.identified_set["exact"]
    assert_close(ends(response), [bounds.lower[:, 2, 0], bounds.upper[:, 2, 0]], 1e-8)
    for name in ("values", "lower", "upper"):
        assert_close(getattr(response, name), getattr(irf, name)[:, 2, 0], 1e-8)


def test_the_exact_range_of_a_ratio_is_that_of_many_rotations(demand, brute_force):
    ratio = demand.evaluate("1 + 2 * cumulative[cons, demand, h] / (impact[inv, demand] + impact[cons, demand])", 2)
    on_impact = brute_force[:, :1, 2] + brute_force[:, :1, 1]
    assert ratio.identified_set["exact"]
    assert_just_holds(ends(ratio), 1 + 2 * brute_force[:, :, 1].cumsum(axis=1) / on_impact, 0.06)


def test_a_search_finds_the_range_of_a_function_that_is_not_linear(demand, brute_force):
    product = demand.evaluate("max(response[cons, demand, 0:2]) * response[inv, demand, h]", 2)
    assert not product.identified_set["exact"]
    assert "inner approximation" in repr(product)
    assert_just_holds(ends(product), brute_force[:, :, 1].max(axis=1, keepdims=True) * brute_force[:, :, 2], 0.02)


def test_the_elasticities_of_a_market_lie_between_the_two_regressions():
    # With a positive covariance, the slope of supply lies between σ_qp/σ_pp and σ_qq/σ_qp. That of demand is any
    # negative number, as the supply shock may leave the price almost as it is.
    market = Model(variables=["quantity", "price"], shocks=["demand", "supply"], C="+ +; + -")
    result = svarid.fit(market, covariance=[[2, 0.4], [0.4, 1]], nobs=10_000)
    supply_slope = result.evaluate("impact[quantity, demand] / impact[price, demand]")
    assert_close(ends(supply_slope), [0.4 / 1, 2 / 0.4], 1e-3)
    with pytest.warns(SvaridWarning, match=r"impact\[price, supply\] can be arbitrarily near zero"):
        demand_slope = result.evaluate("impact[quantity, supply] / impact[price, supply]")
    assert -1e-4 < ends(demand_slope)[1] < 0
    assert ends(demand_slope)[0] == -np.inf


def test_a_divisor_with_a_restricted_sign_opens_one_end(demand):
    with pytest.warns(SvaridWarning, match="no upper bound"):
        ratio = demand.evaluate("impact[gdp, demand] / impact[cons, demand]", bands="robust", reps=25)
    assert ends(ratio).tolist() == [0, np.inf]
    assert ratio.upper == np.inf


@pytest.mark.parametrize("top", ["impact[gdp, demand]", "impact[gdp, demand]^2"])
def test_a_divisor_that_changes_sign_gives_no_tidy_band(demand, top):
    with pytest.warns(SvaridWarning, match="takes both signs"):
        ratio = demand.evaluate(f"{top} / (impact[gdp, demand] - 1.5 * impact[cons, demand])")
    assert ends(ratio).tolist() == [-np.inf, np.inf]
    assert (ratio.lower, ratio.upper) == (-np.inf, np.inf)


def test_an_identified_function_has_a_range_of_one_point():
    result = fitted(
        ["impact[cons, supply] > 0", "impact[inv, supply] > 0"], restrictions=["impact[gdp, supply:third] = 0"]
    )
    peak = result.evaluate("max(response[inv, demand, 0:4])")
    recursive = svarid.fit(Model(variables=VARIABLES, C="* 0 0; * * 0; * * *", lags=2), DATA)
    assert peak.identified_set["exact"]
    assert_close(ends(peak), [recursive.irf(4).values[:, 2, 0].max()] * 2, 1e-9)


def test_a_scaled_response_has_the_set_of_identified_set(demand):
    bounds = demand.identified_set(2, scale={"demand": ("inv", 2)})
    with pytest.warns(SvaridWarning, match=r"divisor impact\[inv, demand\]"):
        response = demand.evaluate("response[gdp, demand, h]", 2, scale={"demand": ("inv", 2)})
    np.testing.assert_allclose(ends(response), [bounds.lower[:, 0, 0], bounds.upper[:, 0, 0]], atol=1e-9)


def test_a_function_of_two_bounded_shocks_has_the_range_of_many_rotations():
    result = fitted(["impact[gdp, demand:supply] > 0", "impact[cons, demand] > 0", "impact[cons, supply] < 0"])
    impacts = np.linalg.cholesky(result.sigma) @ ortho_group.rvs(3, size=20_000, random_state=0)
    impacts *= np.sign(impacts[:, :1])
    admissible = impacts[(impacts[:, 1, 0] > 0) & (impacts[:, 1, 1] < 0)]
    shares = (admissible[:, 1, :2] ** 2).sum(axis=1) / result.sigma[1, 1]
    assert_just_holds(ends(result.evaluate("sum(share[cons, demand:supply, 1])")), shares, 0.05)
    gaps = admissible[:, 2, 0] - admissible[:, 2, 1]
    assert_just_holds(ends(result.evaluate("impact[inv, demand] - impact[inv, supply]")), gaps, 0.1)
    bounds = result.identified_set(2)
    response = result.evaluate("response[inv, supply, h]", 2)
    assert_close(ends(response), [bounds.lower[:, 2, 1], bounds.upper[:, 2, 1]], 1e-5)


@needs_shared
def test_the_supply_elasticity_of_kilian_and_murphy_fills_its_stated_bounds():
    result = svarid.fit(SHARED / "shelf" / "kilian_murphy2012.toml")
    elasticity = result.evaluate("impact[dprod, oil_demand] / impact[rpo, oil_demand]")
    assert_close(ends(elasticity), [0, 0.0258], 1e-5)
    assert abs(elasticity.values - 0.0694 / 5.029) < 0.002  # the medians of the two impacts in expected.json


@needs_shared
@pytest.mark.filterwarnings("ignore:The VAR is unstable")
def test_the_policy_rule_of_arias_caldara_and_rubio_ramirez_is_bounded_on_one_side():
    result = svarid.fit(SHARED / "shelf" / "acr2019.toml")
    with pytest.warns(SvaridWarning, match="no upper bound"):
        weight_on_prices = result.evaluate("-inverse[policy, deflator] / inverse[policy, ffr]", level=0.68)
    draws = result.draws()
    rules = np.linalg.solve(draws.sigma, draws.impact[:, :, :1])[..., 0]  # as P⁻¹ = P′Σ⁻¹
    quantiles = np.quantile(-rules[:, 1] / rules[:, 5], [0.16, 0.5, 0.84])
    assert_close([weight_on_prices.lower, weight_on_prices.values, weight_on_prices.upper], quantiles, 1e-8)
    assert weight_on_prices.identified_set == {"lower": 0, "upper": np.inf, "exact": True}


def test_the_coefficient_of_an_equation_is_a_ratio_of_impacts():
    market = Model(
        variables=["quantity", "price"], A="1 -supply; 1 -demand", B="* 0; 0 *", signs=["demand < 0 < supply"]
    )
    result = svarid.fit(market, covariance=[[2, 0.4], [0.4, 1]], nobs=500)
    slope = result.evaluate("supply")
    assert_close(ends(slope), [0.4 / 1, 2 / 0.4], 1e-3)
    assert_close(slope.values, np.median(result.draws().impact[:, 0, 1] / result.draws().impact[:, 1, 1]), 1e-8)


def test_a_probability_is_the_share_of_the_draws_in_which_the_statement_holds(demand):
    responses = demand.draws().responses(3)[:, :, 2, 0]
    by_horizon = demand.probability("response[inv, demand, h] < 0.1", horizon=3)
    assert_close(by_horizon, (responses < 0.1).mean(axis=0), 1e-12)
    throughout = demand.probability("0 < response[inv, demand, 1:2] < 2")
    assert isinstance(throughout, float)
    assert throughout == ((responses[:, 1:3] > 0) & (responses[:, 1:3] < 2)).all(axis=1).mean()
    assert demand.probability(DEMAND_SIGNS[2]) == 1


def test_a_probability_from_few_draws_comes_with_a_warning(demand):
    with pytest.warns(SvaridWarning, match="effective sample"):
        demand.probability("response[inv, demand, 2] > 0", reps=30)


def test_a_probability_is_refused_without_a_posterior_and_for_a_lost_shock(demand):
    with pytest.raises(ModelError, match=r"no posterior.*wald.*evaluate"):
        svarid.fit(ROOT / "examples" / "policy.toml").probability("response[realgdp, policy, 4] < 0")
    with pytest.raises(ModelError, match="third"):
        demand.probability("impact[gdp, third] > 0")


def test_a_shock_with_no_sign_has_a_share_but_no_response():
    """With two variables the second shock follows from the first, but only up to its direction."""
    result = svarid.fit(Model(variables=["gdp", "cons"], lags=1, signs=["impact[:, 1] > 0"]), DATA)
    with pytest.raises(ModelError, match="direction of e2"):
        result.evaluate("response[gdp, 2, 1]")
    first = result.evaluate("share[gdp, 1, 2]")
    second = result.evaluate("share[gdp, 2, 2]")
    assert first.values + second.values == pytest.approx(1)
