"""Estimates, errors and sets with external instruments."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares

import svarid
from svarid import DataError, Model, ModelError, SvaridWarning
from witnesses import SHARED, assert_close, differences, needs_shared, run, shared_json

pytestmark = pytest.mark.filterwarnings("ignore::svarid.SvaridWarning")

# The variables are output y, prices p and a rate r. The shocks are a, b and c, and the instruments are z and w.
IMPACT = np.array([[1, 0, 0.3], [0.5, 1, -0.4], [-0.6, 0.2, 0.8]])
SLOPES = np.array([[0.5, 0.1, 0], [0.2, 0.4, -0.1], [0, 0.2, 0.6]])
ONE_INSTRUMENT = Model(C="free", variables=["y", "p", "r"], shocks=["a", "b", "c"], instruments={"z": "a"}, lags=1)
TWO_FOR_ONE_SHOCK = ONE_INSTRUMENT.replace(instruments={"z": "a", "w": "a"})


def simulated(seed, rows=300, z=(1, 0, 0), w=(0, 1, 0)):
    """A VAR(1) with two noisy instruments, whose loadings on the three shocks are `z` and `w`.

    The shocks' variances move together, and so the errors are not those of a Gaussian model.
    """
    generator = np.random.default_rng(seed)
    shocks = generator.standard_normal((rows, 3)) * generator.choice([0.4**0.5, 1.6**0.5], (rows, 1))
    values = shocks @ IMPACT.T
    for t in range(1, rows):
        values[t] += SLOPES @ values[t - 1]
    instruments = shocks @ np.transpose([z, w]) + generator.standard_normal((rows, 2)) + 3
    quarters = pd.period_range("1800Q1", periods=rows, freq="Q")
    return pd.DataFrame(np.hstack([values, instruments]), index=quarters, columns=["y", "p", "r", "z", "w"])


def fit_published_case(name, **options):
    """The fit of a paper's model to its data, and the values that other programs gave for it."""
    case = shared_json(f"schemes/{name}.json")
    other_shocks = [f"other{k}" for k in range(1, len(case["variables"]))]
    model = Model(
        C="free",
        variables=case["variables"],
        shocks=["target", *other_shocks],
        instruments={case["scheme"]["instrument"]: "target"},
    )
    return svarid.fit(model, SHARED / "schemes" / case["data"], lags=case["lags"], **options), case["values"]


def instruments_less_regressors(data, reduced_form):
    """The instruments z and w beside the residuals, with the VAR's regressors partialled out."""
    instruments = data[["z", "w"]].to_numpy()[1:]
    regressors = reduced_form.regressors
    return instruments - regressors @ np.linalg.lstsq(regressors, instruments, rcond=None)[0]


@needs_shared
def test_gertler_and_karadi():
    result, expected = fit_published_case("proxy-gk2015", instrument_sample=["1991M01", ""])
    first_stage = result.relevance["ff4_tc"]
    assert pytest.approx(expected["F"]) == first_stage.F
    assert first_stage["robust_F"] == pytest.approx(expected["F_robust_HC0"])
    assert first_stage.nobs == 258
    assert_close(result.irf(48, "none", scale="unit").values[..., 0], expected["irf_unit_effect_tsecon"], 1e-8)
    assert_close(result.impact[:, 0], expected["one_sd_impact"]["numpy_only_full_sample_S_divisor_384"], 1e-8)

    on_all_dates, _ = fit_published_case("proxy-gk2015")
    relative_impact = on_all_dates.impact[:, 0] / on_all_dates.impact[0, 0]
    assert_close(relative_impact, expected["instrument_from_1990M01"]["relative_impact"], 1e-8)


@needs_shared
@pytest.mark.parametrize("interval", ["percentile", "hall"])
def test_the_block_bootstrap_is_the_default_and_matches_tsecon(interval):
    result, expected = fit_published_case("proxy-gk2015-bootstrap", instrument_sample=["1991M01", ""])
    irf = result.irf(48, "bootstrap", 0.68, scale="unit", reps=2000, interval=interval)
    assert "moving-block (length 22)" in irf.conventions

    expected_lower = np.array(expected["tsecon"][f"{interval}_lower"])
    expected_upper = np.array(expected["tsecon"][f"{interval}_upper"])
    tolerance = 0.1 * (expected_upper - expected_lower)
    assert (np.abs(irf.lower[expected["horizons"], :, 0] - expected_lower) <= tolerance).all()
    assert (np.abs(irf.upper[expected["horizons"], :, 0] - expected_upper) <= tolerance).all()


@needs_shared
@pytest.mark.parametrize("suffix", ["", "_cumulative"])
def test_montiel_olea_stock_and_watson(suffix):
    result, expected = fit_published_case("proxy-msw2021-oil")
    assert result.relevance["oil_iv"].wald == pytest.approx(expected["wald"])
    assert result.warnings[0].startswith("Weak instrument for target")

    for bands, key in (("delta", "delta"), ("anderson-rubin", "ar")):
        irf = result.irf(20, bands, [0.68, 0.95], scale={"target": ("dprod", 1)}, cumulative=bool(suffix))
        assert_close(irf.se[..., 0], expected[f"irf{suffix}_se"], 1e-7)
        for level, (lower, upper) in irf.intervals.items():
            at_level = expected[f"level_{100 * level:.0f}"]
            assert_close(lower[..., 0], at_level[f"{key}_lower{suffix}"], 1e-7)
            assert_close(upper[..., 0], at_level[f"{key}_upper{suffix}"], 1e-7)


@needs_shared
def test_unbounded_sets_have_the_authors_gaps():
    result, published = fit_published_case("proxy-msw2021-oil")
    expected = published["level_97_unbounded"]
    irf = result.irf(20, "anderson-rubin", 0.97)
    assert np.isposinf(irf.upper[1:, :, 0]).all()
    assert np.isneginf(irf.lower[1:, :, 0]).all()

    has_gap = np.array(expected["shape"]) == 2  # the code for a set of two half-lines
    for gap_ends, side in zip(irf.gaps[..., 0], ("lower", "upper")):
        assert (np.isfinite(gap_ends) == has_gap).all()
        assert_close(gap_ends[has_gap], np.array(expected[f"gap_{side}"], dtype=float)[has_gap], 1e-7)


def test_gaps_are_left_out_by_date_and_zeros_are_kept():
    """The witness is pandas, which aligns by date. The shock's impact is γ/√(γ′Σ⁻¹γ) for the covariances γ."""
    data = simulated(0)
    data.loc[data.index[[*range(40), 100, 101, 170, *range(270, 300)]], "z"] = np.nan
    data.loc[data.index[120:150], "z"] = 0
    result = svarid.fit(ONE_INSTRUMENT, data, sample=["1802Q1", ""], instrument_sample=["", "1864Q4"])
    assert result.relevance["z"].nobs == 260 - 43

    residuals = pd.DataFrame(result.reduced_form.residuals, data.index[9:])
    gamma = residuals.apply(data["z"][:"1864Q4"].cov).to_numpy()
    assert_close(result.impact[:, 0], gamma / np.sqrt(gamma @ np.linalg.solve(result.sigma, gamma)), 1e-10)


def test_an_instrument_can_be_transformed_and_need_not_be_named_among_the_columns():
    data = simulated(1).drop(columns="w")
    unnamed_model = Model(C=np.full((3, 3), np.nan), instruments={"z": "e1"}, lags=1, transform={"z": "diff"})
    from_cumulated = svarid.fit(unnamed_model, data.assign(z=data["z"].cumsum()))
    assert_close(from_cumulated.impact[:, 0], svarid.fit(ONE_INSTRUMENT, data).impact[:, 0], 1e-9)


def test_shared_instruments_and_a_zero_meet_their_moments():
    data = simulated(2, z=(1, 0.4, 0), w=(-0.3, 1, 0))
    model = ONE_INSTRUMENT.replace(instruments={"z": ["a", "b"], "w": ["a", "b"]}, restrictions=["inverse[a, p] = 0"])
    result = svarid.fit(model, data)
    assert_close(result.impact @ result.impact.T, result.sigma, 1e-10)
    assert abs(np.linalg.inv(result.impact)[0, 1]) < 1e-10
    assert data[["z", "w"]].corrwith(result.shocks()["c"]).abs().max() < 1e-10
    assert not result.warnings

    # Two noisy copies of one series are each strong, but can't tell two shocks apart.
    noisy_copy = data["z"] + np.random.default_rng(0).standard_normal(300)
    with_copies = svarid.fit(model, data.assign(w=noisy_copy))
    assert min(first_stage.F for first_stage in with_copies.relevance.values()) > 10
    assert "Cragg and Donald" in with_copies.warnings[0]


def test_two_instruments_for_one_shock_agree_with_two_step_gmm():
    """The witness is GMM by scipy, on the conditions E[(u_i − b_i·u_1)·z] = 0 for the relative impacts b."""
    data = simulated(3, 1500, w=(0.6, 0, 0))
    result = svarid.fit(TWO_FOR_ONE_SHOCK, data)
    residuals = result.reduced_form.residuals
    instruments = instruments_less_regressors(data, result.reduced_form)

    def conditions(relative_impacts):
        without_the_shock = residuals[:, 1:] - residuals[:, :1] * relative_impacts
        return (without_the_shock[..., None] * instruments[:, None]).reshape(len(residuals), -1)

    first_step = least_squares(lambda b: conditions(b).mean(axis=0), [0, 0]).x
    whitening = np.linalg.inv(np.linalg.cholesky(np.cov(conditions(first_step).T))) * np.sqrt(len(residuals))
    gmm = least_squares(lambda b: whitening @ conditions(b).mean(axis=0), first_step)
    gmm_errors = np.sqrt(np.linalg.inv(gmm.jac.T @ gmm.jac).diagonal())

    irf = result.irf(0, scale="unit")
    assert (np.abs(irf.values[0, 1:, 0] - gmm.x) < 0.05 * gmm_errors).all()
    assert irf.se[0, 1:, 0] == pytest.approx(gmm_errors, rel=0.02)
    assert result.lr_df == 2
    assert result.lr_stat == pytest.approx(2 * gmm.cost, rel=0.05, abs=0.02)

    with_an_invalid_instrument = svarid.fit(result.model, simulated(3, 1500, w=(0.6, 0.3, 0)))
    assert with_an_invalid_instrument.lr_pvalue_adjusted < 0.01
    assert "J test of over-identification" in with_an_invalid_instrument.summary(None)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"restrictions": ["long_run[r, b] = 0"], "targets": ["a", "b", "c"]},
        {"C": "* 0 *; * * *; * * *", "instruments": {"z": "a", "w": "b"}},
    ],
    ids=["alone", "with the long run", "over-identified"],
)
def test_errors_are_the_spread_of_the_bootstrap(changes):
    data = simulated(4, 4000)
    data.loc[data.index[:60], "z"] = np.nan
    result = svarid.fit(ONE_INSTRUMENT.replace(**changes), data)

    bootstrap_errors = result.bootstrap(2, reps=400, resampling="residual").irf().se
    delta_errors = result.irf(2).se
    is_free = delta_errors > 1e-9
    assert bootstrap_errors[is_free] / delta_errors[is_free] == pytest.approx(1, abs=0.15)


def test_sets_of_two_instruments_end_where_the_test_rejects():
    """At each end of a 90% set, the Anderson–Rubin statistic is the quantile of χ²(2), which is −2·ln(0.1)."""
    data = simulated(5, z=(0.3, 0, 0), w=(0.3, 0, 0))
    result = svarid.fit(TWO_FOR_ONE_SHOCK, data)
    irf = result.irf(0, "anderson-rubin", 0.9, scale={"a": ("y", -2)})
    instruments = instruments_less_regressors(data, result.reduced_form)

    for impact_on_rate in (irf.lower[0, 2, 0], irf.upper[0, 2, 0]):
        without_the_shock = result.reduced_form.residuals @ [impact_on_rate / 2, 0, 1]
        conditions = without_the_shock[:, None] * instruments
        means = conditions.mean(axis=0)
        statistic = len(conditions) * means @ np.linalg.solve(np.cov(conditions.T, bias=True), means)
        assert statistic == pytest.approx(-2 * np.log(0.1))
    assert irf.lower[0, 2, 0] < irf.values[0, 2, 0] < irf.upper[0, 2, 0]


def test_sets_cover_with_an_irrelevant_instrument_where_delta_bands_warn():
    with pytest.warns(SvaridWarning, match="Weak instrument for a"):
        result = svarid.fit(ONE_INSTRUMENT, simulated(6, z=(0.05, 0, 0)))
    summary = result.summary(2, bands="delta")
    assert summary.index("Weak instrument") < summary.index("Reduced form")
    assert 0.84 < result.coverage(2, "anderson-rubin", samples=100).mean < 0.96


def test_unbounded_sets_are_printed_drawn_and_saved_as_such(tmp_path):
    result = svarid.fit(ONE_INSTRUMENT, simulated(6, z=(-0.05, 0, 0)))
    irf = result.irf(4, "anderson-rubin", [0.5, 0.9])
    assert "unbounded: " in repr(irf)
    assert "90% sets of a are unbounded" in " ".join(repr(irf).split())
    assert irf.plot().legends[0].texts[0].get_text() == "90% set (unbounded)"
    assert np.isinf(irf.to_frame()["upper"][1:]).all()

    result.save(tmp_path, 4, bands="anderson-rubin", level=[0.5, 0.9])
    saved = svarid.load_result(tmp_path)
    np.testing.assert_array_equal([saved.irf.lower, *saved.irf.gaps], [irf.lower, *irf.gaps])
    assert saved.refit().relevance == result.relevance
    assert saved.relevance["z"]["weak"]


def test_a_signed_variable_is_that_of_the_first_stage():
    result = svarid.fit(ONE_INSTRUMENT.replace(signs=["impact[r, a] > 0"]), simulated(7))
    assert result.relevance["z"].variable == "r"
    assert result.impact[2, 0] > 0


def test_the_derivatives_of_the_moments_agree_with_finite_differences():
    model = ONE_INSTRUMENT.replace(regimes={"breaks": ["1840Q1"], "changing": ["C[r, a]"]})
    estimate = svarid.fit(model, simulated(8)).estimate
    distance = estimate.problem
    misfit_slopes = differences(lambda x: distance.misfit(x[None])[0], estimate.theta)
    assert_close(distance.slopes(estimate.theta[None])[0].T, -misfit_slopes, 1e-7)


@pytest.mark.parametrize(
    ("instrument", "options", "message"),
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
def test_useless_instruments_are_refused(instrument, options, message):
    with pytest.raises(DataError, match=message):
        svarid.fit(ONE_INSTRUMENT, simulated(0).assign(z=instrument), **options)


def test_what_does_not_apply_is_refused_with_its_reason():
    data = simulated(0)
    result = svarid.fit(ONE_INSTRUMENT, data)
    without_instruments = svarid.fit(Model(C="* 0; * *"), data[["y", "p"]])

    with pytest.raises(ModelError, match="wild bootstrap is not valid"):
        result.irf(bands="bootstrap", resampling="wild")
    with pytest.raises(ModelError, match="leaves the standard deviation of a open"):
        result.irf(bands="anderson-rubin", scale=2)
    with pytest.raises(ModelError, match="this model has none"):
        without_instruments.irf(bands="anderson-rubin")
    with pytest.raises(ModelError, match="no likelihood"):
        svarid.lr_test(result, result)
    with pytest.raises(DataError, match="need the residuals"):
        svarid.fit(ONE_INSTRUMENT.replace(lags=None), covariance=np.eye(3), nobs=100)


def test_a_missing_value_code_is_noticed_in_an_instrument_from_the_command_line(tmp_path):
    data = simulated(0)
    data.loc[data.index[50], "z"] = -999
    data.set_axis(range(300)).to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "model.toml").write_text(svarid.dumps(ONE_INSTRUMENT.replace(instruments={}, data="data.csv")))

    printed = run("run", tmp_path / "model.toml", "--instrument", "z=a", "--bands", "delta").stdout
    assert "like a code" in " ".join(printed.split())
