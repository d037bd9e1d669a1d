"""Identified sets, the posterior and robust bands."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import invwishart, ortho_group

import svarid
from svarid import EstimationError, Model, ModelError
from svarid.numeric.assumptions.signs.robust import credible_region
from witnesses import ROOT, SHARED, assert_close, differences, growth, needs_shared, run, shared_json

DATA = growth("realgdp", "realcons", "realinv", "realdpi").set_axis([*"ycid"], axis=1)
NAMES = {"variables": [*"ycid"], "shocks": [*"abgh"], "lags": 2}
UHLIG = ["response[yd:p, 1, 0:5] <= 0", "response[i, 1, 0:5] >= 0", "response[rnb, 1, 0:5] <= 0"]


def peer(name, **keys):
    case = shared_json(f"schemes/{name}.json")
    data = svarid.read_data(SHARED / "schemes" / case["data"]) * case["scheme"].get("multiply_data_by", 1)
    stated = {"signs": UHLIG, "deterministic": []}
    if "arw" in name:
        stated = {"signs": ["impact[2,1] >= 0"], "restrictions": ["impact[1,1] = 0"]}
    return svarid.fit(Model(variables=case["variables"], lags=case["lags"], **stated), data, **keys), case["values"]


def assert_same_quantiles(irf, wanted, horizons, tolerance):
    width = np.subtract(wanted["q84"], wanted["q16"])
    for ours, key in ((irf.lower, "q16"), (irf.values, "median"), (irf.upper, "q84")):
        assert (np.abs(ours[horizons, :, 0] - wanted[key]) <= tolerance * width + 1e-12).all()


def responses(slopes, impact, horizon):
    n = impact.shape[-2]
    found = [impact]
    for _ in range(horizon):
        found.append(
            sum(
                slopes[..., k * n : (k + 1) * n] @ own for k, own in enumerate(found[: -slopes.shape[-1] // n - 1 : -1])
            )
        )
    return np.stack(found, axis=-3)


@needs_shared
@pytest.mark.parametrize("name", ["sign-uhlig2005-bounds", "zerosign-arw2018-bounds"])
def test_the_exact_sets_of_the_reference_cases(name):
    result, values = peer(name)
    found = result.identified_set(len(values["lower"]) - 1)
    assert found.exact and np.isnan(found.lower[..., 1:]).all()
    np.testing.assert_allclose(
        [found.lower[..., 0], found.upper[..., 0]], [values["lower"], values["upper"]], atol=1e-7
    )


@needs_shared
@pytest.mark.parametrize(("sigma", "key"), [("ml", "numpy_as_uhlig"), ("dof", "varsignr_rwz_reject")])
def test_uhligs_posterior(sigma, key):
    result, values = peer("sign-uhlig2005-posterior", sigma=sigma)
    assert_same_quantiles(result.irf(60, level=0.68, reps=10_000), values[key], values["horizons"], 0.08)
    assert result.acceptance == pytest.approx(values[key]["acceptance"], abs=0.003)


@needs_shared
@pytest.mark.parametrize("method", ["fiml", "arw"])
def test_the_posteriors_of_arias_rubio_ramirez_and_waggoner(method):
    result, values = peer("zerosign-arw2018-posterior", method=method)
    wanted = values["weighted"]["numpy_exact_weights"] if method == "arw" else values["unweighted"]["numpy"]
    irf, fevd = result.dynamics(41, level=0.68, reps=15_000)
    assert_same_quantiles(irf, wanted, values["horizons"], 0.05)
    for ours, key in ((fevd.lower, "q16"), (fevd.values, "median"), (fevd.upper, "q84")):
        assert ours[40, :, 0] == pytest.approx(wanted["fevd"][key], abs=0.025)
    assert (result.acceptance, result.effective_share) == pytest.approx((0.5, wanted.get("ess_share", 1)), abs=0.02)


def random_scheme(generator, result):
    """Signs that one column meets, and perhaps a zero; with each as a row, by a route of its own."""
    slopes, root = result.reduced_form.slopes, result.impact
    every, xi = responses(slopes, root, 3), np.linalg.inv(np.eye(4) - slopes[:, :4] - slopes[:, 4:])
    rows = {f"response[{i + 1}, a, {h}]": every[h, i] for h in range(4) for i in range(4)}
    for i in range(4):
        rows |= {f"cumulative[{i + 1}, a, 3]": every[:, i].sum(axis=0), f"long_run[{i + 1}, a]": xi[i] @ root}
        rows[f"inverse[a, {i + 1}]"] = np.linalg.inv(root)[:, i]
    rows["impact[1, a] - 0.5*impact[2, a]"] = root[0] - root[1] / 2
    chosen, count = generator.permutation(list(rows))[: generator.integers(3, 9)], generator.integers(3)
    zeros = np.reshape([rows[name] for name in chosen[:count]], (-1, 4))
    columns = generator.standard_normal((20_000, 4)) @ (np.eye(4) - np.linalg.pinv(zeros) @ zeros)
    columns /= np.linalg.norm(columns, axis=1, keepdims=True)
    signs = np.array([rows[name] * np.sign(rows[name] @ columns[0]) for name in chosen[count:]])
    lines = [f"{name} {'>=' if rows[name] @ columns[0] > 0 else '<='} 0" for name in chosen[count:]]
    model = Model(**NAMES, signs=lines, restrictions=[f"{name} = 0" for name in chosen[:count]])
    return model, zeros, signs, every @ columns[(columns @ signs.T > 0).all(axis=1)].T


def test_no_admissible_draw_leaves_an_exact_set_and_each_bound_is_attained():
    generator, plain = np.random.default_rng(18), svarid.fit(Model(**NAMES, C="cholesky"), DATA)
    for _ in range(15):
        model, zeros, signs, drawn = random_scheme(generator, plain)
        found = svarid.fit(model, DATA).identified_set(3)
        assert found.exact
        assert (found.lower[..., :1] - 1e-9 <= drawn).all() and (drawn <= found.upper[..., :1] + 1e-9).all()
        for h, i, side in ((h, i, side) for h in (0, 3) for i in range(4) for side in ("lower", "upper")):
            Q = np.linalg.solve(plain.impact, impact := found.structure(h, i, "a", side))
            assert_close(Q.T @ Q, np.eye(4), 1e-9)
            assert (signs @ Q[:, 0] > -1e-9).all() and (np.abs(zeros @ Q[:, 0]) < 1e-9).all()
            attained = responses(plain.reduced_form.slopes, impact, h)[h, i, 0]
            assert attained == pytest.approx(getattr(found, side)[h, i, 0], abs=1e-9)


def test_the_search_for_several_shocks_reaches_a_general_optimisers_bounds():
    model = Model(**NAMES, C="+ + * *; + - * *; + * * *; 0 * * *", signs=["impact[y, a] > impact[y, b]"])
    result = svarid.fit(model, DATA)
    found, root = result.identified_set(2), np.linalg.cholesky(result.sigma)
    every, generator = responses(result.reduced_form.slopes, root, 2), np.random.default_rng(0)

    def signs(x):
        P = root @ x.reshape(4, 2)
        return [*P[:3, 0], P[0, 1], -P[1, 1], P[0, 0] - P[0, 1]]

    def zeros(x):
        Q = x.reshape(4, 2)
        return [*(Q.T @ Q - np.eye(2)).ravel()[[0, 1, 3]], root[3] @ Q[:, 0]]

    assert not found.exact
    constraints = [{"type": "ineq", "fun": signs}, {"type": "eq", "fun": zeros}]
    for h, i, j, side in [(0, 0, 1, 1), (0, 2, 1, -1), (1, 1, 0, -1), (2, 3, 1, 1), (2, 2, 0, 1), (1, 3, 0, -1)]:
        row = np.outer(side * every[h, i], np.eye(2)[j]).ravel()
        runs = [minimize(row.dot, generator.standard_normal(8), constraints=constraints) for _ in range(8)]
        best = min(own.fun for own in runs if own.success)
        bound = (found.lower if side > 0 else found.upper)[h, i, j]
        assert side * bound == pytest.approx(best, abs=2e-3 * np.linalg.norm(row))
        x = np.linalg.solve(root, found.structure(h, i, j, "lower" if side > 0 else "upper"))[:, :2].ravel()
        assert min(signs(x)) > 0 and np.abs(zeros(x)).max() < 1e-9 and side * row @ x == pytest.approx(bound)


def test_signs_on_slopes_give_leamers_bounds_and_scaled_sets_can_be_unbounded():
    market = Model(equations="q = a*p + e_demand; q = b*p + e_supply", variables=["q", "p"], signs=["a < 0", "b > 0"])
    result = svarid.fit(market, covariance=[[1, 0.4], [0.4, 1]], nobs=100)
    assert result.A[0, 1] > 0 > result.A[1, 1] and np.allclose(result.impact @ result.impact.T, result.sigma)
    found = result.identified_set(0)
    slopes = [np.divide(*found.structure(0, name, "demand", "upper")[:, 0]) for name in "pq"]
    assert slopes == pytest.approx([0.4, 2.5], rel=0.01)  # the regression and its reverse bound the supply curve
    one = svarid.fit(
        Model(**NAMES, C="+ * * *; + * * *; * * * *; * * * *", signs=["impact[c, a] < 2*impact[y, a]"]), DATA
    )
    scaled = one.identified_set(0, scale={"a": ("y", -1)})
    assert_close([scaled.lower[0, :2, 0], scaled.upper[0, :2, 0]], [[-1, -2], [-1, 0]], 1e-9)
    assert np.isinf([scaled.lower[0, 2:, 0], scaled.upper[0, 2:, 0]]).all() and "-inf" in repr(scaled)


def test_sampling_inside_a_narrow_cone_gives_the_posterior_of_plain_rejection():
    signs = ["impact[y, a] > 0", "impact[c, a] > 0", "impact[c, a] < 0.1*impact[y, a]", "response[i, a, 0:2] > 0"]
    result = svarid.fit(Model(**NAMES, signs=[*signs, "response[d, a, 0:1] < 0"]), DATA[:60])
    assert result.scheme.sets.rotator.sites
    reduced, generator, count = result.reduced_form, np.random.default_rng(0), 5000
    root = np.linalg.cholesky(invwishart(58, 58 * reduced.sigma).rvs(count, generator))
    errors = root @ generator.standard_normal((count, 4, 9)) @ reduced.root.T
    every, kept = responses((reduced.coefficients + errors)[..., :8], root, 2), []
    for _ in range(12):
        columns = generator.standard_normal((count, 1, 4, 100))
        y, c, i, d = np.moveaxis(drawn := every @ (columns / np.linalg.norm(columns, axis=2, keepdims=True)), 2, 0)
        met = (c[:, 0] > 0) & (c[:, 0] < y[:, 0] / 10) & (i > 0).all(axis=1) & (d[:, :2] < 0).all(axis=1)
        kept += list(np.moveaxis(drawn, 3, 1)[met])
    wanted = dict(zip(("q16", "median", "q84"), np.quantile(kept, [0.16, 0.5, 0.84], axis=0)))
    assert_same_quantiles(result.irf(2, level=0.68, reps=4000), wanted, [0, 1, 2], 0.1)
    assert result.acceptance == pytest.approx(len(kept) / (1200 * count), rel=0.15)


def test_one_rotation_in_a_million_is_found():
    lines = ["impact[1,1] > 0", "impact[2:3,1] > 0", "impact[2:3,1] < 0.005*impact[1,1]"]
    result = svarid.fit(Model(variables=[*"xyz"], signs=lines), covariance=np.eye(3), nobs=10**6)
    assert result.acceptance == pytest.approx(0.005**2 / (4 * np.pi), rel=0.1)


def test_several_shocks_have_the_posterior_of_whole_rotations():
    result = svarid.fit(Model(C="+ + *; + - *; + * *"), covariance=(sigma := DATA.cov().to_numpy()[:3, :3]), nobs=10**6)
    P = np.linalg.cholesky(sigma) @ ortho_group(3).rvs(20_000, np.random.default_rng(0))
    P *= np.sign(P[:, :1])
    met = (P[:, 1:, 0] > 0).all(axis=1) & (P[:, 1, 1] < 0)
    ours, theirs = (
        np.quantile(own[..., :2], [0.16, 0.5, 0.84], axis=0) for own in (result.scheme.draws.impact, P[met])
    )
    assert (np.abs(ours - theirs) < 0.12 * (theirs[2] - theirs[0])).all()
    assert result.acceptance == pytest.approx(met.mean() / 4, rel=0.06)


def test_with_zeros_neither_the_order_of_the_shocks_nor_the_units_matter():
    keys = {
        "restrictions": ["impact[y, a] = 0", "long_run[i, b] = 0"],
        "signs": ["impact[c:i, a] > 0", "impact[c, b] > 0"],
    }
    first = svarid.fit(Model(**NAMES, **keys), DATA).irf(1, level=0.68, reps=6000)
    units, names = np.array([1e3, 1, 1e-2, 5]), NAMES | {"shocks": [*"hbag"], "variables": [*"dyci"]}
    second = svarid.fit(Model(**names, **keys), DATA * units).irf(1, level=0.68, reps=6000, seed=1)
    for key in ("lower", "values", "upper"):
        gaps = getattr(second, key)[:, [1, 2, 3, 0]][..., [2, 1]] / units[:, None] - getattr(first, key)[..., :2]
        assert (np.abs(gaps) <= 0.08 * (first.upper - first.lower)[..., :2]).all()


def test_the_weights_of_several_zeros_are_the_volume_element():
    keys = {"restrictions": ["response[y, a, 2] = 0", "long_run[i, a] = 0", "inverse[b, c] = 0"]}
    posterior = svarid.fit(Model(**NAMES, **keys, signs=["impact[c:i, a] > 0"]), DATA, method="arw").scheme.posterior
    forms, impacts, _, weights = posterior.candidates(4, np.random.default_rng(0))

    def zeros(K, slopes):
        P, xi = np.linalg.inv(K), np.linalg.inv(np.eye(4) - slopes[:, :4] - slopes[:, 4:])
        return np.array([responses(slopes, P, 2)[2, 0, 0], (xi @ P)[2, 0], K[1, 1]])

    def volume(slopes, P):
        K, turns = np.linalg.inv(P), np.eye(4)[:, None, :, None] * np.eye(4)[:, None]
        whole = differences(
            lambda x: zeros(own := x[:16].reshape(4, 4), np.linalg.solve(own, x[16:].reshape(4, 8))),
            np.append(K, K @ slopes),
        )
        by_turn = differences(
            lambda w: zeros((np.eye(4) + np.tensordot(w.reshape(4, 4), turns - turns.mT, 2)) @ K, slopes), np.zeros(16)
        )
        first, second = by_turn.reshape(3, 4, 4)[:2, 0], by_turn.reshape(3, 4, 4)[2, 1, 2:]
        return np.sqrt(np.linalg.det(whole @ whole.T) / np.linalg.det(first @ first.T) / (second @ second))

    assert weights == pytest.approx(list(map(volume, forms.slopes, impacts)), rel=1e-5)


def test_signs_mix_with_an_instrument():
    shocks = svarid.fit(Model(**NAMES, C="cholesky"), DATA).shocks()
    data = DATA.assign(z=shocks["a"] + np.random.default_rng(0).standard_normal(len(shocks)))
    alone = svarid.fit(Model(**NAMES, instruments={"z": "a"}), data)
    result = svarid.fit(alone.model.replace(signs=["impact[c, b] > 0", "impact[i, b] < 0"]), data)
    found, irf = result.identified_set(2), result.irf(2, reps=2000)
    assert found.exact and abs(result.shocks()["b"].corr(data["z"])) < 1e-9
    for bound in (found.lower, found.upper):
        assert_close(bound[..., 0], alone.irf(2).values[..., 0], 1e-8)
    assert irf.se[..., 0] / alone.irf(2).se[..., 0] == pytest.approx(1, abs=0.35)
    assert found.structure(0, "d", "b")[:, 0] == pytest.approx(alone.impact[:, 0])


@pytest.mark.parametrize(
    "keys",
    [{"rank": 2, "restrictions": ["long_run[:, a] = 0"]}, {"lags": [1, 4]}, {"block_exogenous": ["d"]}],
    ids=["a transitory shock", "skipped lags", "an exogenous block"],
)
def test_draws_keep_the_restrictions_on_the_reduced_form(keys):
    result = svarid.fit(Model(**NAMES, signs=["impact[y:c, a] > 0"]), DATA.cumsum() if "rank" in keys else DATA, **keys)
    forms, impact, _ = result.scheme.draws
    reduced = result.reduced_form
    assert forms.coefficients.std(axis=0) == pytest.approx(reduced.standard_errors[:, : reduced.dynamic], rel=0.15)
    assert (impact[:, :2, 0] > 0).all() and (
        "rank" not in keys or np.abs(forms.long_run.xi @ impact[..., :1]).max() < 1e-8
    )


def test_an_empty_set_is_proved_and_a_spent_budget_names_the_signs(tmp_path):
    lines = ["impact[1,1] > 0", "impact[2,1] > 0", "inverse[1,1] < 0", "inverse[1,2] < 0"]
    (tmp_path / "m.toml").write_text(svarid.dumps(Model(C="* *; * *", signs=lines, covariance=np.eye(2), nobs=99)))
    printed = run("run", tmp_path / "m.toml")
    assert printed.exit_code == 3 and "proved" in printed.stderr and printed.stderr.count(";") == 1
    with pytest.raises(EstimationError, match=r"budget of draws ran out.* reject the most rotations: .*\[2,.*%"):
        svarid.fit(Model(C="+ +; - -"), covariance=[[1, 0.5], [0.5, 1]], nobs=100)


def test_the_robust_region_is_the_shortest_that_holds_the_sets():
    generator = np.random.default_rng(0)
    lower = generator.standard_normal(100)
    upper = lower + generator.exponential(size=100)
    ends = [(b - a, a, b) for a in lower for b in upper if ((a <= lower) & (upper <= b)).sum() >= 68]
    assert credible_region(np.array([lower, upper]), 0.68).tolist() == list(min(ends)[1:])


@pytest.mark.parametrize("more", [[], ["impact[y, b] > 0", "impact[c, b] < 0"]], ids=["exact", "several"])
def test_robust_bands_hold_the_set_and_the_posterior_band(more):
    result = svarid.fit(Model(**NAMES, signs=["response[y:c, a, 0:1] > 0", "response[i, a, 0:1] < 0", *more]), DATA)
    robust, usual, found = result.irf(3, "robust", reps=100), result.irf(3), result.identified_set(3)
    slack = 0.05 * (found.upper - found.lower)
    for lower, upper in ((usual.lower, usual.upper), (found.lower, found.upper)):
        assert not ((robust.lower > lower + slack) | (robust.upper < upper - slack)).any()
    assert 0.5 < robust.nonempty <= 1 and "not empty" in repr(robust)


def test_the_chance_of_a_set_is_that_of_a_positive_correlation():
    model = Model(C="+ *; * *", signs=["inverse[1,2] > 0", "impact[2,1] < 0"])
    result = svarid.fit(model, DATA[["y", "d"]].assign(d=lambda own: own["d"] - 0.55 * own["y"]), lags=1)
    sigma = invwishart(result.nobs, result.nobs * result.sigma).rvs(20_000, 0)
    assert result.irf(0, "robust", reps=500).nonempty == pytest.approx((sigma[:, 0, 1] < 0).mean(), abs=0.05)


def test_history_and_forecasts_come_from_real_structures_and_results_reopen(tmp_path):
    result = svarid.fit(ROOT / "examples" / "signs.toml")
    own, past = (
        responses(result.reduced_form.slopes, result.impact[:, :1], 3)[..., 0],
        result.historical_decomposition(),
    )
    assert (
        (own[:, 2] > 0).all()
        and (own[:, [1, 3]] < 0).all()
        and (result.shocks() ** 2).mean().item() == pytest.approx(1)
    )
    assert_close(past.to_frame().sum(axis=1), past.data.ravel(), 1e-9)
    usual = svarid.fit(result.model, C="cholesky", signs=[]).forecast(4)
    assert result.forecast(4, reps=3000).se == pytest.approx(usual.se * np.sqrt(171 / 183), rel=0.06)  # for T − k
    assert result.forecast(2, conditions={"tbilrate": [5]}, shocks=["policy"]).se[0, 2] < 1e-9
    labels = [text.get_text() for text in result.irf(4).plot().legends[0].texts]
    assert labels == ["posterior median", "68% posterior band", "identified set"]
    result.save(tmp_path, 4, bands="robust", reps=30)
    saved = svarid.load_result(tmp_path)
    assert saved.summary() == saved.refit().summary() and "over the whole set" in saved.summary()


def test_a_seed_gives_the_same_draws_whatever_the_workers():
    result = svarid.fit(ROOT / "examples" / "signs.toml")
    np.testing.assert_array_equal(*(result.irf(2, reps=600, seed=1, jobs=jobs).upper for jobs in (1, 2)))
    assert "300 posterior draws" in " ".join(run("run", ROOT / "examples" / "signs.toml", "--reps", 300).stdout.split())


def test_what_needs_a_point_or_a_set_is_refused():
    bounded, point = svarid.fit(ROOT / "examples" / "signs.toml"), svarid.fit(Model(**NAMES, C="cholesky"), DATA)
    attempts = [lambda: bounded.irf(bands="delta"), lambda: bounded.irf(2).covariance(), bounded.bootstrap]
    attempts += [bounded.coverage, lambda: bounded.wald("impact[1,1] = 0"), lambda: svarid.lr_test(bounded, bounded)]
    for attempt in attempts:
        with pytest.raises(ModelError, match="needs a point estimate"):
            attempt()
    for attempt in (point.identified_set, lambda: point.irf(bands="robust"), lambda: point.forecast(bands="posterior")):
        with pytest.raises(ModelError, match="the equalities identify these"):
            attempt()
    assert bounded.generalized_irf(2).bands == "delta"
