"""Identified sets, the posterior and robust bands."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import invwishart, ortho_group

import svarid
from svarid import EstimationError, Model, ModelError
from svarid.numeric.assumptions.signs.robust import credible_region
from witnesses import ROOT, SHARED, assert_close, differences, growth, needs_shared, run, shared_json

VARIABLES = ["gdp", "cons", "inv", "income"]
DATA = growth("realgdp", "realcons", "realinv", "realdpi").set_axis(VARIABLES, axis=1)
US_VAR = {"variables": VARIABLES, "shocks": ["demand", "supply", "third", "fourth"], "lags": 2}
EXAMPLE = ROOT / "examples" / "signs.toml"
UHLIGS_SIGNS = ["response[yd:p, 1, 0:5] <= 0", "response[i, 1, 0:5] >= 0", "response[rnb, 1, 0:5] <= 0"]


def reference_case(name, **options):
    """Return the fit of a stored case of Uhlig, or of Arias, Rubio-Ramírez and Waggoner, and its reference values."""
    case = shared_json(f"schemes/{name}.json")
    data = svarid.read_data(SHARED / "schemes" / case["data"]) * case["scheme"].get("multiply_data_by", 1)
    if "arw" in name:
        assumptions = {"signs": ["impact[2,1] >= 0"], "restrictions": ["impact[1,1] = 0"]}
    else:
        assumptions = {"signs": UHLIGS_SIGNS, "deterministic": []}
    model = Model(variables=case["variables"], lags=case["lags"], **assumptions)
    return svarid.fit(model, data, **options), case["values"]


def assert_same_quantiles(irf, expected, horizons, tolerance):
    """Compare the first shock's median and 68% band with `expected`, to a `tolerance` that is a part of its width."""
    width = np.subtract(expected["q84"], expected["q16"])
    for quantiles, key in ((irf.lower, "q16"), (irf.values, "median"), (irf.upper, "q84")):
        assert (np.abs(quantiles[horizons, :, 0] - expected[key]) <= tolerance * width + 1e-12).all()


def responses(slopes, impact, horizon):
    """Return Θ_h = A₁Θ_(h−1) + … + A_pΘ_(h−p) by the plain recursion, as (…, horizon + 1, variable, shock)."""
    n = impact.shape[-2]
    lag_matrices = np.split(slopes, slopes.shape[-1] // n, axis=-1)
    by_horizon = [impact]
    for _ in range(horizon):
        by_horizon.append(sum(A @ earlier for A, earlier in zip(lag_matrices, reversed(by_horizon))))
    return np.stack(by_horizon, axis=-3)


def long_run_multiplier(slopes):
    """Return (I − A₁ − A₂)⁻¹ for the four variables."""
    return np.linalg.inv(np.eye(4) - slopes[:, :4] - slopes[:, 4:])


@needs_shared
@pytest.mark.parametrize("name", ["sign-uhlig2005-bounds", "zerosign-arw2018-bounds"])
def test_the_exact_sets_of_the_reference_cases(name):
    result, expected = reference_case(name)
    bounds = result.identified_set(len(expected["lower"]) - 1)
    assert bounds.exact
    assert np.isnan(bounds.lower[..., 1:]).all()
    np.testing.assert_allclose(bounds.lower[..., 0], expected["lower"], atol=1e-7)
    np.testing.assert_allclose(bounds.upper[..., 0], expected["upper"], atol=1e-7)


@needs_shared
@pytest.mark.parametrize(("sigma", "peer"), [("ml", "numpy_as_uhlig"), ("dof", "varsignr_rwz_reject")])
def test_uhligs_posterior(sigma, peer):
    result, expected = reference_case("sign-uhlig2005-posterior", sigma=sigma)
    assert_same_quantiles(result.irf(60, level=0.68, reps=10_000), expected[peer], expected["horizons"], 0.08)
    assert result.acceptance == pytest.approx(expected[peer]["acceptance"], abs=0.003)


@needs_shared
@pytest.mark.parametrize("method", ["fiml", "arw"])
def test_the_posteriors_of_arias_rubio_ramirez_and_waggoner(method):
    result, values = reference_case("zerosign-arw2018-posterior", method=method)
    expected = values["weighted"]["numpy_exact_weights"] if method == "arw" else values["unweighted"]["numpy"]
    irf, fevd = result.dynamics(41, level=0.68, reps=15_000)
    assert_same_quantiles(irf, expected, values["horizons"], 0.05)
    for shares, key in ((fevd.lower, "q16"), (fevd.values, "median"), (fevd.upper, "q84")):
        assert shares[40, :, 0] == pytest.approx(expected["fevd"][key], abs=0.025)
    assert result.acceptance == pytest.approx(0.5, abs=0.02)
    assert result.effective_share == pytest.approx(expected.get("ess_share", 1), abs=0.02)


def quantity_rows(cholesky_fit):
    """Return quantities of the demand shock by name, each as the row that gives it from that shock's column of Q."""
    slopes = cholesky_fit.reduced_form.slopes
    root = cholesky_fit.impact
    to_root = responses(slopes, root, 3)
    rows = {f"response[{i + 1}, demand, {h}]": to_root[h, i] for h in range(4) for i in range(4)}
    for i in range(4):
        rows[f"cumulative[{i + 1}, demand, 3]"] = to_root[:, i].sum(axis=0)
        rows[f"long_run[{i + 1}, demand]"] = long_run_multiplier(slopes)[i] @ root
        rows[f"inverse[demand, {i + 1}]"] = np.linalg.inv(root)[:, i]
    rows["impact[1, demand] - 0.5*impact[2, demand]"] = root[0] - root[1] / 2
    return rows


def random_scheme(generator, rows):
    """Return a model with up to two random zeros, and with signs that one random column of Q meets.

    With it come the rows of its zeros and of its signs, and admissible columns (count, 4) found by plain rejection.
    """
    names = generator.permutation(list(rows))[: generator.integers(3, 9)]
    zero_names, sign_names = np.split(names, [generator.integers(3)])
    zeros = np.reshape([rows[name] for name in zero_names], (-1, 4))
    columns = generator.standard_normal((20_000, 4)) @ (np.eye(4) - np.linalg.pinv(zeros) @ zeros)
    columns /= np.linalg.norm(columns, axis=1, keepdims=True)

    signs = np.array([rows[name] * np.sign(rows[name] @ columns[0]) for name in sign_names])
    lines = [f"{name} >= 0" if rows[name] @ columns[0] > 0 else f"{name} <= 0" for name in sign_names]
    model = Model(**US_VAR, signs=lines, restrictions=[f"{name} = 0" for name in zero_names])
    return model, zeros, signs, columns[(columns @ signs.T > 0).all(axis=1)]


def test_no_admissible_draw_leaves_an_exact_set_and_each_bound_is_attained():
    generator = np.random.default_rng(18)
    cholesky_fit = svarid.fit(Model(**US_VAR, C="cholesky"), DATA)
    slopes = cholesky_fit.reduced_form.slopes
    root = cholesky_fit.impact
    rows = quantity_rows(cholesky_fit)
    for _ in range(15):
        model, zeros, signs, admissible_columns = random_scheme(generator, rows)
        bounds = svarid.fit(model, DATA).identified_set(3)
        drawn = responses(slopes, root, 3) @ admissible_columns.T
        assert bounds.exact
        assert (bounds.lower[..., :1] - 1e-9 <= drawn).all()
        assert (drawn <= bounds.upper[..., :1] + 1e-9).all()

        for h, variable, side in product((0, 3), range(4), ("lower", "upper")):
            impact = bounds.structure(h, variable, "demand", side)
            Q = np.linalg.solve(root, impact)
            assert_close(Q.T @ Q, np.eye(4), 1e-9)
            assert (signs @ Q[:, 0] > -1e-9).all()
            assert (np.abs(zeros @ Q[:, 0]) < 1e-9).all()
            attained = responses(slopes, impact, h)[h, variable, 0]
            assert attained == pytest.approx(getattr(bounds, side)[h, variable, 0], abs=1e-9)


def test_the_search_for_several_shocks_reaches_a_general_optimisers_bounds():
    """The witness is scipy's constrained optimiser, from eight starts, over the first two columns x of Q."""
    pattern = "+ + * *; + - * *; + * * *; 0 * * *"
    result = svarid.fit(Model(**US_VAR, C=pattern, signs=["impact[gdp, demand] > impact[gdp, supply]"]), DATA)
    bounds = result.identified_set(2)
    assert not bounds.exact
    root = np.linalg.cholesky(result.sigma)
    to_root = responses(result.reduced_form.slopes, root, 2)

    def signs(x):
        P = root @ x.reshape(4, 2)
        return [*P[:3, 0], P[0, 1], -P[1, 1], P[0, 0] - P[0, 1]]

    def equalities(x):
        Q = x.reshape(4, 2)
        orthonormality = (Q.T @ Q - np.eye(2))[np.triu_indices(2)]
        return [*orthonormality, root[3] @ Q[:, 0]]

    constraints = [{"type": "ineq", "fun": signs}, {"type": "eq", "fun": equalities}]
    generator = np.random.default_rng(0)
    for h, variable, shock, side in [
        (0, 0, 1, "lower"),
        (0, 2, 1, "upper"),
        (1, 1, 0, "upper"),
        (2, 3, 1, "lower"),
        (2, 2, 0, "lower"),
        (1, 3, 0, "upper"),
    ]:
        direction = 1 if side == "lower" else -1  # the optimiser minimises
        objective = np.outer(direction * to_root[h, variable], np.eye(2)[shock]).ravel()
        searches = [minimize(objective.dot, generator.standard_normal(8), constraints=constraints) for _ in range(8)]
        least = min(search.fun for search in searches if search.success)
        bound = getattr(bounds, side)[h, variable, shock]
        assert direction * bound == pytest.approx(least, abs=2e-3 * np.linalg.norm(objective))

        x = np.linalg.solve(root, bounds.structure(h, variable, shock, side))[:, :2].ravel()
        assert min(signs(x)) > 0
        assert np.abs(equalities(x)).max() < 1e-9
        assert direction * objective @ x == pytest.approx(bound)


def test_signs_on_slopes_give_leamers_bounds():
    """The regression of quantity on price, and its reverse, bound the slope of the supply curve (Leamer 1981)."""
    market = Model(equations="q = a*p + e_demand; q = b*p + e_supply", variables=["q", "p"], signs=["a < 0", "b > 0"])
    result = svarid.fit(market, covariance=[[1, 0.4], [0.4, 1]], nobs=100)
    assert result.A[0, 1] > 0 > result.A[1, 1]
    assert np.allclose(result.impact @ result.impact.T, result.sigma)
    bounds = result.identified_set(0)
    supply_slopes = []
    for variable in ("p", "q"):
        on_quantity, on_price = bounds.structure(0, variable, "demand", "upper")[:, 0]
        supply_slopes.append(on_quantity / on_price)
    assert supply_slopes == pytest.approx([0.4, 2.5], rel=0.01)


def test_scaled_sets_can_be_unbounded():
    """The impact on GDP can come as near to zero as one likes. Only consumption is tied to it by a sign."""
    pattern = "+ * * *; + * * *; * * * *; * * * *"
    result = svarid.fit(Model(**US_VAR, C=pattern, signs=["impact[cons, demand] < 2*impact[gdp, demand]"]), DATA)
    scaled = result.identified_set(0, scale={"demand": ("gdp", -1)})
    assert_close([scaled.lower[0, :2, 0], scaled.upper[0, :2, 0]], [[-1, -2], [-1, 0]], 1e-9)
    assert np.isinf([scaled.lower[0, 2:, 0], scaled.upper[0, 2:, 0]]).all()
    assert "-inf" in repr(scaled)


def test_sampling_inside_a_narrow_cone_gives_the_posterior_of_plain_rejection():
    """The witness draws 5,000 reduced forms with scipy, and keeps the admissible ones of 1,200 columns for each."""
    signs = [
        "impact[gdp, demand] > 0",
        "impact[cons, demand] > 0",
        "impact[cons, demand] < 0.1*impact[gdp, demand]",
        "response[inv, demand, 0:2] > 0",
        "response[income, demand, 0:1] < 0",
    ]
    result = svarid.fit(Model(**US_VAR, signs=signs), DATA[:60])
    assert result.scheme.sets.rotator.sites  # the cone was seen to be narrow

    reduced = result.reduced_form
    generator = np.random.default_rng(0)
    count = 5000
    roots = np.linalg.cholesky(invwishart(58, 58 * reduced.sigma).rvs(count, generator))
    coefficients = reduced.coefficients + roots @ generator.standard_normal((count, 4, 9)) @ reduced.root.T
    to_roots = responses(coefficients[..., :8], roots, 2)
    kept = []
    for _ in range(12):
        columns = generator.standard_normal((count, 1, 4, 100))
        drawn = to_roots @ (columns / np.linalg.norm(columns, axis=2, keepdims=True))  # (form, h, variable, column)
        gdp, cons, inv, income = np.moveaxis(drawn, 2, 0)
        meets_impacts = (cons[:, 0] > 0) & (cons[:, 0] < gdp[:, 0] / 10)
        is_admissible = meets_impacts & (inv > 0).all(axis=1) & (income[:, :2] < 0).all(axis=1)
        kept += list(np.moveaxis(drawn, 3, 1)[is_admissible])

    expected = dict(zip(("q16", "median", "q84"), np.quantile(kept, [0.16, 0.5, 0.84], axis=0)))
    assert_same_quantiles(result.irf(2, level=0.68, reps=4000), expected, [0, 1, 2], 0.1)
    assert result.acceptance == pytest.approx(len(kept) / (1200 * count), rel=0.15)


def test_one_rotation_in_a_million_is_found():
    """The signs leave a square with sides of 0.005, on a sphere whose area is 4π."""
    signs = ["impact[1,1] > 0", "impact[2:3,1] > 0", "impact[2:3,1] < 0.005*impact[1,1]"]
    result = svarid.fit(Model(variables=["output", "prices", "rate"], signs=signs), covariance=np.eye(3), nobs=10**6)
    assert result.acceptance == pytest.approx(0.005**2 / (4 * np.pi), rel=0.1)


def test_several_shocks_have_the_posterior_of_whole_rotations():
    """The witness is plain rejection of scipy's uniform rotations. So many observations leave Σ no error."""
    sigma = DATA.cov().to_numpy()[:3, :3]
    result = svarid.fit(Model(C="+ + *; + - *; + * *"), covariance=sigma, nobs=10**6)
    P = np.linalg.cholesky(sigma) @ ortho_group(3).rvs(20_000, np.random.default_rng(0))
    P *= np.sign(P[:, :1])  # this meets the two signs of the first row, which a quarter of the rotations would
    is_admissible = (P[:, 1:, 0] > 0).all(axis=1) & (P[:, 1, 1] < 0)

    quantiles = np.quantile(result.scheme.draws.impact[..., :2], [0.16, 0.5, 0.84], axis=0)
    expected = np.quantile(P[is_admissible][..., :2], [0.16, 0.5, 0.84], axis=0)
    assert (np.abs(quantiles - expected) < 0.12 * (expected[2] - expected[0])).all()
    assert result.acceptance == pytest.approx(is_admissible.mean() / 4, rel=0.06)


def test_with_zeros_neither_the_order_of_the_shocks_nor_the_units_matter():
    assumptions = {
        "restrictions": ["impact[gdp, demand] = 0", "long_run[inv, supply] = 0"],
        "signs": ["impact[cons:inv, demand] > 0", "impact[cons, supply] > 0"],
    }
    original = svarid.fit(Model(**US_VAR, **assumptions), DATA).irf(1, level=0.68, reps=6000)
    units = np.array([1e3, 1, 1e-2, 5])
    variables = ["income", "gdp", "cons", "inv"]
    shocks = ["fourth", "supply", "demand", "third"]
    reordered_model = Model(variables=variables, shocks=shocks, lags=2, **assumptions)
    reordered = svarid.fit(reordered_model, DATA * units).irf(1, level=0.68, reps=6000, seed=1)

    rows = [variables.index(name) for name in VARIABLES]
    columns = [shocks.index("demand"), shocks.index("supply")]
    widths = (original.upper - original.lower)[..., :2]
    for key in ("lower", "values", "upper"):
        restored = getattr(reordered, key)[:, rows][..., columns] / units[:, None]
        assert (np.abs(restored - getattr(original, key)[..., :2]) <= 0.08 * widths).all()


def test_the_weights_of_several_zeros_are_the_volume_element():
    """The witness differentiates the zeros numerically: by K = P⁻¹ and K·[A₁ A₂], and by turns of the shocks."""
    zeros = ["response[gdp, demand, 2] = 0", "long_run[inv, demand] = 0", "inverse[supply, cons] = 0"]
    model = Model(**US_VAR, restrictions=zeros, signs=["impact[cons:inv, demand] > 0"])
    candidates = svarid.fit(model, DATA, method="arw").scheme.posterior.candidates(4, np.random.default_rng(0))

    def zero_values(K, slopes):
        P = np.linalg.inv(K)
        return np.array([responses(slopes, P, 2)[2, 0, 0], (long_run_multiplier(slopes) @ P)[2, 0], K[1, 1]])

    def at_structural_parameters(parameters):
        K = parameters[:16].reshape(4, 4)
        return zero_values(K, np.linalg.solve(K, parameters[16:].reshape(4, 8)))

    def volume_element(slopes, P):
        K = np.linalg.inv(P)

        def after_turning(angles):
            W = angles.reshape(4, 4) - angles.reshape(4, 4).T
            return zero_values((np.eye(4) + W) @ K, slopes)

        by_parameters = differences(at_structural_parameters, np.append(K, K @ slopes))
        by_turns = differences(after_turning, np.zeros(16)).reshape(3, 4, 4)
        # Demand, with two zeros, is drawn first and can turn any way. Supply can then turn only towards the last two.
        of_demand = by_turns[:2, 0]
        of_supply = by_turns[2, 1, 2:]
        in_the_rotation = np.linalg.det(of_demand @ of_demand.T) * (of_supply @ of_supply)
        return np.sqrt(np.linalg.det(by_parameters @ by_parameters.T) / in_the_rotation)

    expected = [volume_element(slopes, P) for slopes, P in zip(candidates.forms.slopes, candidates.impact)]
    assert candidates.importance_weights == pytest.approx(expected, rel=1e-5)


def test_signs_mix_with_an_instrument():
    """Signs on the supply shock must leave the instrumented demand shock as it is without them."""
    shocks = svarid.fit(Model(**US_VAR, C="cholesky"), DATA).shocks()
    data = DATA.assign(proxy=shocks["demand"] + np.random.default_rng(0).standard_normal(len(shocks)))
    alone = svarid.fit(Model(**US_VAR, instruments={"proxy": "demand"}), data)
    mixed = svarid.fit(alone.model.replace(signs=["impact[cons, supply] > 0", "impact[inv, supply] < 0"]), data)
    bounds = mixed.identified_set(2)
    assert bounds.exact
    assert abs(mixed.shocks()["supply"].corr(data["proxy"])) < 1e-9
    for bound in (bounds.lower, bounds.upper):
        assert_close(bound[..., 0], alone.irf(2).values[..., 0], 1e-8)
    assert mixed.irf(2, reps=2000).se[..., 0] / alone.irf(2).se[..., 0] == pytest.approx(1, abs=0.35)
    assert bounds.structure(0, "income", "supply")[:, 0] == pytest.approx(alone.impact[:, 0])


@pytest.mark.parametrize(
    "keys",
    [{"rank": 2, "restrictions": ["long_run[:, demand] = 0"]}, {"lags": [1, 4]}, {"block_exogenous": ["income"]}],
    ids=["a transitory shock", "skipped lags", "an exogenous block"],
)
def test_draws_keep_the_restrictions_on_the_reduced_form(keys):
    is_vecm = "rank" in keys
    model = Model(**US_VAR, signs=["impact[gdp:cons, demand] > 0"])
    result = svarid.fit(model, DATA.cumsum() if is_vecm else DATA, **keys)
    draws = result.scheme.draws
    standard_errors = result.reduced_form.standard_errors[:, : result.reduced_form.dynamic]
    assert draws.forms.coefficients.std(axis=0) == pytest.approx(standard_errors, rel=0.15)
    assert (draws.impact[:, :2, 0] > 0).all()
    if is_vecm:
        assert np.abs(draws.forms.long_run.xi @ draws.impact[..., :1]).max() < 1e-8


def test_an_empty_set_is_proved_by_two_of_its_signs(tmp_path):
    """With Σ = I the inverse of P is its transpose, so impact[1,1] and inverse[1,1] can't have opposite signs."""
    signs = ["impact[1,1] > 0", "impact[2,1] > 0", "inverse[1,1] < 0", "inverse[1,2] < 0"]
    (tmp_path / "model.toml").write_text(svarid.dumps(Model(C="* *; * *", signs=signs, covariance=np.eye(2), nobs=99)))
    printed = run("run", tmp_path / "model.toml")
    assert printed.exit_code == 3
    assert "proved" in printed.stderr
    assert printed.stderr.count(";") == 1


def test_a_spent_budget_names_the_signs():
    """Each shock alone can meet its signs, but together they would make the covariance negative."""
    with pytest.raises(EstimationError, match=r"budget of draws ran out.* reject the most rotations: .*\[2,.*%"):
        svarid.fit(Model(C="+ +; - -"), covariance=[[1, 0.5], [0.5, 1]], nobs=100)


def test_the_robust_region_is_the_shortest_that_holds_the_sets():
    """The witness tries every pair of ends."""
    generator = np.random.default_rng(0)
    lower = generator.standard_normal(100)
    upper = lower + generator.exponential(size=100)
    wide_enough = [[a, b] for a, b in product(lower, upper) if ((a <= lower) & (upper <= b)).sum() >= 68]
    shortest = min(wide_enough, key=lambda ends: ends[1] - ends[0])
    assert credible_region(np.array([lower, upper]), 0.68).tolist() == shortest


@pytest.mark.parametrize(
    "supply_signs", [[], ["impact[gdp, supply] > 0", "impact[cons, supply] < 0"]], ids=["exact", "several"]
)
def test_robust_bands_hold_the_set_and_the_posterior_band(supply_signs):
    demand_signs = ["response[gdp:cons, demand, 0:1] > 0", "response[inv, demand, 0:1] < 0"]
    result = svarid.fit(Model(**US_VAR, signs=demand_signs + supply_signs), DATA)
    robust = result.irf(3, "robust", reps=100)
    bounds = result.identified_set(3)
    slack = 0.05 * (bounds.upper - bounds.lower)
    for inner in (result.irf(3), bounds):
        assert not ((robust.lower > inner.lower + slack) | (robust.upper < inner.upper - slack)).any()
    assert 0.5 < robust.nonempty <= 1
    assert "not empty" in repr(robust)


def test_the_chance_of_a_set_is_that_of_a_negative_correlation():
    """These signs can be met just where the residuals' covariance is negative. The witness is scipy's law of Σ."""
    model = Model(C="+ *; * *", signs=["inverse[1,2] > 0", "impact[2,1] < 0"])
    nearly_uncorrelated = DATA[["gdp", "income"]].assign(income=DATA["income"] - 0.55 * DATA["gdp"])
    result = svarid.fit(model, nearly_uncorrelated, lags=1)
    sigma = invwishart(result.nobs, result.nobs * result.sigma).rvs(20_000, 0)
    assert result.irf(0, "robust", reps=500).nonempty == pytest.approx((sigma[:, 0, 1] < 0).mean(), abs=0.05)


def test_history_and_forecasts_come_from_real_structures_and_results_reopen(tmp_path):
    result = svarid.fit(EXAMPLE)
    to_policy = responses(result.reduced_form.slopes, result.impact[:, :1], 3)[..., 0]
    assert (to_policy[:, 2] > 0).all()
    assert (to_policy[:, [1, 3]] < 0).all()
    assert (result.shocks() ** 2).mean().item() == pytest.approx(1)
    history = result.historical_decomposition()
    assert_close(history.to_frame().sum(axis=1), history.data.ravel(), 1e-9)

    by_delta_method = svarid.fit(result.model, C="cholesky", signs=[]).forecast(4)
    with_divisor_T = by_delta_method.se * np.sqrt(171 / 183)  # the delta method has T − k
    assert result.forecast(4, reps=3000).se == pytest.approx(with_divisor_T, rel=0.06)
    assert result.forecast(2, conditions={"tbilrate": [5]}, shocks=["policy"]).se[0, 2] < 1e-9

    labels = [text.get_text() for text in result.irf(4).plot().legends[0].texts]
    assert labels == ["posterior median", "68% posterior band", "identified set"]
    result.save(tmp_path, 4, bands="robust", reps=30)
    saved = svarid.load_result(tmp_path)
    assert saved.summary() == saved.refit().summary()
    assert "over the whole set" in saved.summary()


def test_a_seed_gives_the_same_draws_whatever_the_workers():
    result = svarid.fit(EXAMPLE)
    in_one_process = result.irf(2, reps=600, seed=1, jobs=1)
    in_two_processes = result.irf(2, reps=600, seed=1, jobs=2)
    np.testing.assert_array_equal(in_one_process.upper, in_two_processes.upper)
    assert "300 posterior draws" in " ".join(run("run", EXAMPLE, "--reps", 300).stdout.split())


def test_what_needs_a_point_is_refused_for_a_set():
    bounded = svarid.fit(EXAMPLE)
    for attempt in (
        lambda: bounded.irf(bands="delta"),
        lambda: bounded.irf(2).covariance(),
        bounded.bootstrap,
        bounded.coverage,
        lambda: bounded.wald("impact[1,1] = 0"),
        lambda: svarid.lr_test(bounded, bounded),
    ):
        with pytest.raises(ModelError, match="needs a point estimate"):
            attempt()
    assert bounded.generalized_irf(2).bands == "delta"  # these don't depend on the rotation


def test_what_needs_a_set_is_refused_for_a_point():
    point = svarid.fit(Model(**US_VAR, C="cholesky"), DATA)
    for attempt in (point.identified_set, lambda: point.irf(bands="robust"), lambda: point.forecast(bands="posterior")):
        with pytest.raises(ModelError, match="the equalities identify these"):
            attempt()
