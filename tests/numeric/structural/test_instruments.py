"""Estimates, errors and sets with external instruments."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

import svarid
from svarid import DataError, Model, ModelError, SvaridWarning
from witnesses import SHARED, assert_close, differences, needs_shared, run, shared_json

pytestmark = pytest.mark.filterwarnings("ignore::svarid.SvaridWarning")

IMPACT = np.array([[1, 0, 0.3], [0.5, 1, -0.4], [-0.6, 0.2, 0.8]])
SLOPES = np.array([[0.5, 0.1, 0], [0.2, 0.4, -0.1], [0, 0.2, 0.6]])
MODEL = Model(C="free", variables=["y", "p", "r"], shocks=["a", "b", "c"], instruments={"z": "a"}, lags=1)


def simulated(seed, rows=300, z=(1, 0, 0), w=(0, 1, 0)):
    """The shocks' variances move together, and so the errors are not those of a Gaussian model."""
    generator = np.random.default_rng(seed)
    shocks = generator.standard_normal((rows, 3)) * generator.choice([0.4**0.5, 1.6**0.5], (rows, 1))
    values = shocks @ IMPACT.T
    for t in range(1, rows):
        values[t] += SLOPES @ values[t - 1]
    instruments = shocks @ np.transpose([z, w]) + generator.standard_normal((rows, 2)) + 3
    index = pd.period_range("1800Q1", periods=rows, freq="Q")
    return pd.DataFrame(np.hstack([values, instruments]), index, [*"yprzw"])


def peer(name, **keys):
    case = shared_json(f"schemes/{name}.json")
    shocks = ["target", *(f"other{k}" for k in range(1, len(case["variables"])))]
    model = Model(
        C="free", variables=case["variables"], shocks=shocks, instruments={case["scheme"]["instrument"]: "target"}
    )
    return svarid.fit(model, SHARED / "schemes" / case["data"], lags=case["lags"], **keys), case["values"]


@needs_shared
def test_gertler_and_karadi():
    result, values = peer("proxy-gk2015", instrument_sample=["1991M01", ""])
    stage = result.relevance["ff4_tc"]
    assert (stage.F, stage["robust_F"], stage.nobs) == pytest.approx((values["F"], values["F_robust_HC0"], 258))
    assert_close(result.irf(48, "none", scale="unit").values[..., 0], values["irf_unit_effect_tsecon"], 1e-8)
    assert_close(result.impact[:, 0], values["one_sd_impact"]["numpy_only_full_sample_S_divisor_384"], 1e-8)
    whole = peer("proxy-gk2015")[0].impact[:, 0]
    assert_close(whole / whole[0], values["instrument_from_1990M01"]["relative_impact"], 1e-8)


@needs_shared
@pytest.mark.parametrize("interval", ["percentile", "hall"])
def test_the_block_bootstrap_is_the_default_and_matches_tsecon(interval):
    result, values = peer("proxy-gk2015-bootstrap", instrument_sample=["1991M01", ""])
    irf = result.irf(48, "bootstrap", 0.68, scale="unit", reps=2000, interval=interval)
    lower, upper = (np.array(values["tsecon"][f"{interval}_{side}"]) for side in ("lower", "upper"))
    assert "moving-block (length 22)" in irf.conventions
    for ours, theirs in ((irf.lower, lower), (irf.upper, upper)):
        assert (np.abs(ours[values["horizons"], :, 0] - theirs) <= 0.1 * (upper - lower)).all()


@needs_shared
@pytest.mark.parametrize("suffix", ["", "_cumulative"])
def test_montiel_olea_stock_and_watson(suffix):
    result, values = peer("proxy-msw2021-oil")
    assert result.relevance["oil_iv"].wald == pytest.approx(values["wald"])
    assert result.warnings[0].startswith("Weak instrument for target")
    for bands, key in (("delta", "delta"), ("anderson-rubin", "ar")):
        irf = result.irf(20, bands, [0.68, 0.95], scale={"target": ("dprod", 1)}, cumulative=bool(suffix))
        assert_close(irf.se[..., 0], values[f"irf{suffix}_se"], 1e-7)
        for level, pair in irf.intervals.items():
            for side, bound in zip(("lower", "upper"), pair):
                assert_close(bound[..., 0], values[f"level_{100 * level:.0f}"][f"{key}_{side}{suffix}"], 1e-7)


@needs_shared
def test_unbounded_sets_have_the_authors_gaps():
    result, values = peer("proxy-msw2021-oil")
    irf, wanted = result.irf(20, "anderson-rubin", 0.97), values["level_97_unbounded"]
    has_gap = np.array(wanted["shape"]) == 2
    assert np.isposinf(irf.upper[1:, :, 0]).all() and np.isneginf(irf.lower[1:, :, 0]).all()
    for ours, side in zip(irf.gaps[..., 0], ("lower", "upper")):
        assert (np.isfinite(ours) == has_gap).all()
        assert_close(ours[has_gap], np.array(wanted[f"gap_{side}"], dtype=float)[has_gap], 1e-7)


def test_gaps_are_left_out_by_date_and_zeros_are_kept():
    data = simulated(0)
    data.loc[data.index[[*range(40), 100, 101, 170, *range(270, 300)]], "z"] = np.nan
    data.loc[data.index[120:150], "z"] = 0
    result = svarid.fit(MODEL, data, sample=["1802Q1", ""], instrument_sample=["", "1864Q4"])
    u = pd.DataFrame(result.reduced_form.residuals, data.index[9:])
    gamma = u.apply(data["z"][:"1864Q4"].cov).to_numpy()
    assert result.relevance["z"].nobs == 260 - 43
    assert_close(result.impact[:, 0], gamma / np.sqrt(gamma @ np.linalg.solve(result.sigma, gamma)), 1e-10)


def test_an_instrument_can_be_transformed_and_need_not_be_named_among_the_columns():
    data = simulated(1).drop(columns="w")
    model = Model(C=np.full((3, 3), np.nan), instruments={"z": "e1"}, lags=1, transform={"z": "diff"})
    found = svarid.fit(model, data.assign(z=data["z"].cumsum()))
    assert_close(found.impact[:, 0], svarid.fit(MODEL, data).impact[:, 0], 1e-9)


def test_shared_instruments_and_a_zero_meet_their_moments():
    data = simulated(2, z=(1, 0.4, 0), w=(-0.3, 1, 0))
    model = MODEL.replace(instruments={"z": ["a", "b"], "w": ["a", "b"]}, restrictions=["inverse[a, p] = 0"])
    result = svarid.fit(model, data)
    assert_close(result.impact @ result.impact.T, result.sigma, 1e-10)
    assert abs(np.linalg.inv(result.impact)[0, 1]) < 1e-10
    assert data[["z", "w"]].corrwith(result.shocks()["c"]).abs().max() < 1e-10
    assert not result.warnings
    alike = svarid.fit(model, data.assign(w=data["z"] + np.random.default_rng(0).standard_normal(300)))
    assert min(own.F for own in alike.relevance.values()) > 10 and "Cragg and Donald" in alike.warnings[0]


def test_two_instruments_for_one_shock_agree_with_two_step_gmm():
    data = simulated(3, 1500, w=(0.6, 0, 0))
    result = svarid.fit(MODEL.replace(instruments={"z": "a", "w": "a"}), data)
    u, X = result.reduced_form.residuals, result.reduced_form.regressors
    z = data[["z", "w"]].to_numpy()[1:]
    z = z - X @ np.linalg.lstsq(X, z, rcond=None)[0]

    def rows(relative):
        return ((u[:, 1:] - u[:, :1] * relative)[..., None] * z[:, None]).reshape(len(u), -1)

    first = least_squares(lambda own: rows(own).mean(axis=0), [0, 0]).x
    whiten = np.linalg.inv(np.linalg.cholesky(np.cov(rows(first).T))) * np.sqrt(len(u))
    gmm = least_squares(lambda own: whiten @ rows(own).mean(axis=0), first)
    errors, irf = np.sqrt(np.linalg.inv(gmm.jac.T @ gmm.jac).diagonal()), result.irf(0, scale="unit")
    assert (np.abs(irf.values[0, 1:, 0] - gmm.x) < 0.05 * errors).all()
    assert irf.se[0, 1:, 0] == pytest.approx(errors, rel=0.02)
    assert (result.lr_df, result.lr_stat) == (2, pytest.approx(2 * gmm.cost, rel=0.05, abs=0.02))
    invalid = svarid.fit(result.model, simulated(3, 1500, w=(0.6, 0.3, 0)))
    assert invalid.lr_pvalue_adjusted < 0.01 and "J test of over-identification" in invalid.summary(None)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"restrictions": ["long_run[r, b] = 0"], "targets": ["a", "b", "c"]},
        {"C": "* 0 *; * * *; * * *", "instruments": {"z": "a", "w": "b"}},
    ],
    ids=["alone", "with the long run", "over-identified"],
)
def test_errors_are_the_spread_of_the_bootstrap(keys):
    data = simulated(4, 4000)
    data.loc[data.index[:60], "z"] = np.nan
    result = svarid.fit(MODEL.replace(**keys), data)
    draws = result.bootstrap(2, reps=400, resampling="residual").irf()
    free = result.irf(2).se > 1e-9
    assert draws.se[free] / result.irf(2).se[free] == pytest.approx(1, abs=0.15)


def test_sets_of_two_instruments_end_where_the_test_rejects():
    data = simulated(5, z=(0.3, 0, 0), w=(0.3, 0, 0))
    result = svarid.fit(MODEL.replace(instruments={"z": "a", "w": "a"}), data)
    irf, reduced = result.irf(0, "anderson-rubin", 0.9, scale={"a": ("y", -2)}), result.reduced_form
    z = data[["z", "w"]].to_numpy()[1:]
    z = z - reduced.regressors @ np.linalg.lstsq(reduced.regressors, z, rcond=None)[0]
    for end in (irf.lower[0, 2, 0], irf.upper[0, 2, 0]):
        rows = (reduced.residuals @ [end / 2, 0, 1])[:, None] * z
        statistic = len(z) * rows.mean(axis=0) @ np.linalg.solve(np.cov(rows.T, bias=True), rows.mean(axis=0))
        assert statistic == pytest.approx(-2 * np.log(0.1))
    assert irf.lower[0, 2, 0] < irf.values[0, 2, 0] < irf.upper[0, 2, 0]


def test_sets_cover_with_an_irrelevant_instrument_where_delta_bands_warn():
    with pytest.warns(SvaridWarning, match="Weak instrument for a"):
        result = svarid.fit(MODEL, simulated(6, z=(0.05, 0, 0)))
    assert result.summary(2).index("Weak instrument") < result.summary(2).index("Reduced form")
    assert 0.84 < result.coverage(2, "anderson-rubin", samples=100).mean < 0.96


def test_unbounded_sets_are_printed_drawn_and_saved_as_such(tmp_path):
    result = svarid.fit(MODEL, simulated(6, z=(-0.05, 0, 0)))
    irf = result.irf(4, "anderson-rubin", [0.5, 0.9])
    assert "unbounded: " in repr(irf) and "90% sets of a are unbounded" in " ".join(repr(irf).split())
    assert irf.plot().legends[0].texts[0].get_text() == "90% set (unbounded)"
    assert np.isinf(irf.to_frame()["upper"][1:]).all()
    result.save(tmp_path, 4, bands="anderson-rubin", level=[0.5, 0.9])
    saved = svarid.load_result(tmp_path)
    np.testing.assert_array_equal([saved.irf.lower, *saved.irf.gaps], [irf.lower, *irf.gaps])
    assert saved.refit().relevance == result.relevance and saved.relevance["z"]["weak"]


def test_a_signed_variable_is_that_of_the_first_stage():
    result = svarid.fit(MODEL.replace(signs=["impact[r, a] > 0"]), simulated(7))
    assert result.relevance["z"].variable == "r" and result.impact[2, 0] > 0


def test_the_derivatives_of_the_moments():
    model = MODEL.replace(regimes={"breaks": ["1840Q1"], "changing": ["C[r, a]"]})
    estimate = svarid.fit(model, simulated(8)).estimate
    slopes = differences(lambda x: estimate.problem.gaps(x[None])[0], estimate.theta)
    assert_close(estimate.problem.slopes(estimate.theta[None])[0].T, -slopes, 1e-7)


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        (lambda data: 2.0, {}, "instrument z is constant: it is 2"),
        (lambda data: data["z"][:5], {}, "z has too few dates: 4 values"),
        (lambda data: data["z"], {"instrument_sample": ["1990Q1", ""]}, "0 values .* inside instrument_sample"),
        (lambda data: 2 * data["y"], {}, "linear combination of the VAR's variables"),
        (lambda data: data["y"].shift(), {}, "the VAR's own regressors"),
        (lambda data: data["w"], {"instruments": {"w": "a", "z": "a"}}, "z is a linear combination of the instruments"),
        (lambda data: data["z"], {"instruments": {"Y": "a"}}, "instrument y is also a variable"),
        (lambda data: data["z"], {"instruments": {"zz": "a"}}, "no column 'zz'"),
        (lambda data: np.inf, {}, "column z: inf is infinite"),
    ],
)
def test_useless_instruments_are_refused(change, keys, message):
    with pytest.raises(DataError, match=message):
        svarid.fit(MODEL, simulated(0).assign(z=change), **keys)


def test_what_does_not_apply_is_refused_with_its_reason(tmp_path):
    result = svarid.fit(MODEL, data := simulated(0))
    for attempt, message in (
        (lambda: result.irf(bands="bootstrap", resampling="wild"), "wild bootstrap is not valid"),
        (lambda: result.irf(bands="anderson-rubin", scale=2), "leaves the standard deviation of a open"),
        (lambda: svarid.fit(Model(C="* 0; * *"), data[["y", "p"]]).irf(bands="anderson-rubin"), "this model has none"),
        (lambda: svarid.lr_test(result, result), "no likelihood"),
    ):
        with pytest.raises(ModelError, match=message):
            attempt()
    with pytest.raises(DataError, match="need the residuals"):
        svarid.fit(MODEL.replace(lags=None), covariance=np.eye(3), nobs=100)
    data.loc[data.index[50], "z"] = -999
    data.set_axis(range(300)).to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "model.toml").write_text(svarid.dumps(MODEL.replace(instruments={}, data="data.csv")))
    assert "like a code" in " ".join(run("run", tmp_path / "model.toml", "--instrument", "z=a").stdout.split())
