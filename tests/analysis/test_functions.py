"""Functions of a fit, against published numbers, plain numpy, finite differences, and `irf`, `fevd` and `wald`."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import svarid
from svarid import DataError, Model, ModelError, SvaridWarning
from svarid.analysis.functions.evaluation import named_evaluations
from svarid.analysis.functions.record import stored_evaluation
from svarid.numeric.functions.fieller import set_from_draws
from witnesses import ROOT, SHARED, needs_shared, shared_json

SACRIFICE = "cumulative[tbilrate, policy, h] / cumulative[realgdp, policy, h]"
OUTPUT_PER_POINT = "cumulative[gap, policy, h] / cumulative[rate, policy, h]"


def example(name, **keys):
    """The fit of one of the example models."""
    return svarid.fit(ROOT / "examples" / f"{name}.toml", **keys)


@pytest.fixture(scope="module")
def policy():
    return example("policy")


@pytest.fixture(scope="module")
def demand():
    return example("demand")


@pytest.fixture(scope="module")
def instrumented():
    return example("instrument")


def assert_same_band(evaluation, paths, variable, shock):
    """Assert that a function has the values, the errors and the bounds of one response or share."""
    for member in ("values", "se", "lower", "upper"):
        expected = getattr(paths, member)[:, paths.variables.index(variable), paths.shocks.index(shock)]
        np.testing.assert_allclose(getattr(evaluation, member), expected, atol=1e-10, err_msg=member)


@needs_shared
def test_blanchard_and_perottis_dollar_multipliers():
    data = pd.read_csv(SHARED / "data" / "blanchard_perotti2002.csv", index_col=0, comment="#").loc["1960Q1":"1997Q4"]
    functions = {}
    for name in ("tax", "spending"):
        dollars = np.exp((data["gdp"] - data[name]) / 100).mean()
        functions[f"of_{name}"] = f"{dollars:.10f} * response[gdp, {name}, h] / B[{name}, {name}]"
    result = svarid.fit(SHARED / "shelf" / "blanchard_perotti2002.toml", functions=functions)
    _, expected = shared_json("shelf/expected.json")["blanchard_perotti2002"]
    multipliers = np.transpose([result.evaluate(name).values for name in functions])
    np.testing.assert_allclose(multipliers, expected["values"], atol=expected["tolerance"])


@needs_shared
def test_the_trough_per_point_of_christiano_eichenbaum_and_evans():
    functions = {"trough": "100 * min(response[lip, policy, 0:48]) / max(response[ffr, policy, 0:48])"}
    result = svarid.fit(SHARED / "shelf" / "cee1999.toml", functions=functions)
    *_, published = shared_json("shelf/expected.json")["cee1999"]
    trough = result.evaluate("trough", bands="none")
    share = result.evaluate("100 * share[lip, policy, 25]", bands="none")  # her horizon 24 is 25 steps ahead
    assert isinstance(trough.values, float) and trough.horizons is None
    assert [share.values, trough.values] == pytest.approx(published["values"], abs=published["tolerance"])


@needs_shared
def test_rameys_multipliers_are_those_of_plain_least_squares():
    result = svarid.fit(SHARED / "shelf" / "ramey2011.toml")
    data = pd.read_csv(SHARED / "data" / "ramey2011.csv", comment="#")[["news", "y", "g", "tax"]].dropna().to_numpy()
    trend = np.vander(np.linspace(0, 1, len(data) - 4), 3)
    regressors = np.hstack([*(data[4 - lag : -lag] for lag in range(1, 5)), trend])
    coefficients = np.linalg.lstsq(regressors, data[4:])[0]
    residuals = data[4:] - regressors @ coefficients
    responses = [np.zeros(4)] * 3 + [residuals.T @ residuals[:, 0]]  # the size of the shock cancels
    for _ in range(20):
        responses.append(np.concatenate(responses[:-5:-1]) @ coefficients[:16])
    _, output, spending, _ = np.transpose(responses[3:])

    integral = result.evaluate("cumulative[y, news, h] / cumulative[g, news, h]")
    peak = result.evaluate("max(response[y, news, 0:20]) / max(response[g, news, 0:20])")
    np.testing.assert_allclose(integral.values, output.cumsum() / spending.cumsum(), rtol=1e-6)
    assert peak.values == pytest.approx(output.max() / spending.max())
    assert np.isinf(integral.upper[0]) and np.isfinite(integral.upper[-1])  # news hardly moves spending at first


@pytest.mark.parametrize(
    ("bands", "options"),
    [
        ("delta", {}),
        ("bootstrap", {"reps": 40, "seed": 3}),
        ("bootstrap", {"reps": 40, "interval": "sup-t"}),
        ("bootstrap", {"reps": 40, "interval": "hall"}),
        ("calibrated", {"reps": 40}),
        ("calibrated", {"reps": 40, "interval": "sup-t"}),
    ],
)
def test_one_response_or_share_has_the_band_of_irf_or_fevd(instrumented, bands, options):
    scale = {"policy": ("rate", 0.25)}
    responses = instrumented.irf(4, bands, scale=scale, **options)
    function = instrumented.evaluate("response[gap, policy, h]", 4, bands, scale=scale, **options)
    assert_same_band(function, responses, "gap", "policy")

    sums = instrumented.irf(4, bands, cumulative=True, scale=None, **options)
    assert_same_band(instrumented.evaluate("cumulative[gap, policy, h]", 4, bands, **options), sums, "gap", "policy")

    shares = instrumented.evaluate("share[gap, policy, h]", 4, bands, **options)
    assert shares.horizons == range(1, 5)
    assert_same_band(shares, instrumented.fevd(4, bands, **options), "gap", "policy")


def test_a_response_in_a_later_regime_is_that_of_irf():
    result = example("regimes")
    function = result.evaluate("response[infl, rate, h]", 3, regime=2)
    assert_same_band(function, result.irf(3, regime=2), "infl", "rate")
    assert function.sizes == "shocks of one standard deviation in regime 2"


def test_a_band_stops_at_a_stated_sign_as_that_of_irf_does():
    result = example("policy", signs=["response[realgdp, policy, 8] < 0"])
    function = result.evaluate("response[realgdp, policy, h]", 8)
    assert_same_band(function, result.irf(8), "realgdp", "policy")
    assert function.upper[8] == 0


def test_the_standard_error_is_that_of_finite_differences(demand):
    """The gradient in the responses is taken numerically, and their covariance comes from another recursion."""
    responses = demand.irf(5)

    def by_hand(values):
        output = values[:, 2, 0]
        spending = values[:, 0, 0]
        share = (values[:3, 2, 1] ** 2).sum() / (values[:3, 2] ** 2).sum()
        return output.sum() / spending.sum() + abs(output[1:4]).max() ** 0.5 * share - output[2] ** 3

    steps = 1e-6 * np.eye(responses.values.size).reshape(-1, *responses.values.shape)
    gradient = np.array([by_hand(responses.values + step) - by_hand(responses.values - step) for step in steps]) / 2e-6
    function = demand.evaluate(
        "cumulative[realgdp, spending, 5] / sum(response[realgovt, spending, 0:5])"
        " + max(abs(response[realgdp, spending, 1:3]))^0.5 * share[realgdp, investment, 3]"
        " - response[realgdp, spending, 2]^3"
    )
    assert function.values == pytest.approx(by_hand(responses.values))
    assert function.se == pytest.approx(np.sqrt(gradient @ responses.covariance() @ gradient), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("demand", "g_cons * c_gdp"),
        ("demand", "long_run[realgdp, spending] / long_run[realgovt, spending]"),
        ("policy", "-inverse[policy, infl] / inverse[policy, tbilrate]"),
        ("common-trend", "long_run[realinv, trend] - response[realgdp, trend, 4]"),
        ("common-trend", "alpha[realinv, 2] * beta[realinv, 1] + lag[realgdp, realcons, 2]"),
    ],
)
def test_the_squared_t_ratio_is_the_wald_statistic(name, text):
    result = example(name)
    function = result.evaluate(f"{text} - 0.5")
    assert (function.values / function.se) ** 2 == pytest.approx(result.wald(f"{text} = 0.5").statistic)


def test_a_response_before_the_shock_is_zero_and_h_may_be_shifted(policy):
    responses = policy.irf(5, "none").values[:, :, 2]
    change = policy.evaluate("response[tbilrate, policy, h] - response[tbilrate, policy, h - 1]", 4, "none")
    real_rate = policy.evaluate("response[tbilrate, policy, h] - response[infl, policy, h + 1]", 4, "none")
    discounted = policy.evaluate("0.9^h * sum(response[m1, policy, 1:h]) / (h + 1)", 2, "none")
    np.testing.assert_allclose(change.values, np.diff(responses[:5, 2], prepend=0))
    np.testing.assert_allclose(real_rate.values, responses[:5, 2] - responses[1:, 1])
    np.testing.assert_allclose(discounted.values, [0, 0.45 * responses[1, 3], 0.27 * responses[1:3, 3].sum()])


def test_the_settings_of_responses_leave_a_function_alone(instrumented):
    function = instrumented.evaluate("impact[rate, policy]")
    assert function.values == pytest.approx(instrumented.impact[2, 2])
    assert "not changed by `scale`" in function.conventions
    with pytest.warns(SvaridWarning, match="`scale` has no effect"):
        instrumented.evaluate(OUTPUT_PER_POINT, 1, scale={"policy": ("rate", 1)})


def test_where_a_divisor_may_be_zero_the_band_is_what_a_wald_test_accepts(policy):
    with pytest.warns(SvaridWarning, match=r"divisor cumulative\[realgdp, policy, h\] may be zero at h = 1 to 3"):
        ratio = policy.evaluate(SACRIFICE, 3)
    assert (ratio.lower[2], ratio.upper[2]) == (-np.inf, np.inf)
    for h, ends in ((2, ratio.gaps[:, 2]), (3, [ratio.lower[3], ratio.upper[3]])):
        for end in ends:
            test = policy.wald(f"cumulative[tbilrate, policy, {h}] = {end:.10f} * cumulative[realgdp, policy, {h}]")
            assert test.pvalue == pytest.approx(0.1)


@pytest.mark.parametrize("bands", ["delta", "bootstrap", "calibrated"])
def test_a_doubtful_divisor_shows_in_the_text_the_json_and_the_plot(policy, bands):
    ratio = policy.evaluate(SACRIFICE, 3, bands, [0.68, 0.9], reps=None if bands == "delta" else 60)
    zero, doubtful = ratio.warnings[:2]
    assert "is zero at h = 0, by the restrictions" in zero and "may be zero at h = " in doubtful
    assert np.isnan(ratio.values[0]) and np.isinf(ratio.upper[[0, 2]]).all()
    assert "unbounded: all but" in str(ratio) and "unbounded" in ratio._repr_html_()

    record = json.loads(json.dumps(ratio.to_dict(), allow_nan=False))
    assert record["sets"]["0.9"]["unbounded"][2]
    pd.testing.assert_frame_equal(stored_evaluation(record).to_frame(), ratio.to_frame())
    labels = [text.get_text() for text in ratio.plot().legends[0].get_texts()]
    assert "90% band (arrows: unbounded)" in labels


def test_a_function_that_is_no_plain_ratio_gets_the_whole_line(policy):
    function = policy.evaluate("abs(1 / response[realgdp, policy, 1])")
    assert (function.lower, function.upper) == (-np.inf, np.inf)
    assert np.isnan(function.gaps).all()


def test_a_divisor_that_keeps_its_sign_may_still_be_zero(policy):
    doubtful = policy.evaluate("1 / abs(response[realgdp, policy, 8])", bands="bootstrap", reps=50)
    clear = policy.evaluate("1 / abs(impact[tbilrate, policy])", bands="bootstrap", reps=50)
    assert doubtful.upper == np.inf and "its t-ratio is" in doubtful.warnings[0]
    assert 0 < clear.lower < clear.upper < np.inf


def test_shares_sum_to_one_in_a_calibrated_band_too(policy):
    total = policy.evaluate("sum(share[realgdp, :, 4])", bands="calibrated", reps=20)
    assert (total.lower, total.upper) == pytest.approx((1, 1))


def test_under_signs_a_response_has_the_posterior_of_irf():
    result = example("signs")
    assert_same_band(result.evaluate("response[realgdp, policy, h]", 2), result.irf(2), "realgdp", "policy")


def test_fiellers_set_from_normal_draws_is_the_one_from_the_formula():
    """For independent a ~ N(4, 1) and b ~ N(1, 1), its ends solve (4 − λ)² = z²(1 + λ²)."""
    dividends, divisors = np.random.default_rng(0).normal([[4], [1]], size=(2, 200_000))
    z = stats.norm.isf(0.05)
    bounds, gap = set_from_draws(dividends, divisors, tail=0.05)
    assert bounds.tolist() == [-np.inf, np.inf]
    assert gap == pytest.approx(np.sort(np.roots([1 - z**2, -8, 16 - z**2])), rel=0.02)

    bounds, gap = set_from_draws(dividends, divisors + 10, tail=0.05)
    assert bounds == pytest.approx(np.quantile(dividends / (divisors + 10), [0.05, 0.95]), rel=1e-3)
    assert np.isnan(gap).all()


def test_the_delta_method_warns_only_near_a_kink(demand):
    def warns_of_kink(text):
        return any("near a kink" in warning for warning in demand.evaluate(text).warnings)

    assert warns_of_kink("abs(response[realcons, spending, 3])")
    assert warns_of_kink("min(response[realgdp, spending, 0:8])")
    assert not warns_of_kink("abs(impact[realgovt, spending]) + max(response[realgovt, spending, 0:8])")


def test_an_anderson_rubin_set_is_that_of_irf_for_the_same_ratio(instrumented):
    sets = instrumented.irf(4, "anderson-rubin", cumulative=True, scale={"policy": ("rate", -2)})
    as_ratio = instrumented.evaluate("-2 * cumulative[rate, policy, h] / impact[rate, policy]", 4, "anderson-rubin")
    scaled = instrumented.evaluate("cumulative[rate, policy, h]", 4, "anderson-rubin", scale={"policy": ("rate", -2)})
    assert_same_band(as_ratio, sets, "rate", "policy")
    assert_same_band(scaled, sets, "rate", "policy")


def test_the_set_of_an_inverted_ratio_is_the_inverted_set(instrumented):
    """That holds for Fieller's set alone. A band from a standard error would not turn over like this."""
    ratio = instrumented.evaluate("response[gap, policy, h] / impact[rate, policy]", 3, "anderson-rubin")
    inverted = instrumented.evaluate("impact[rate, policy] / response[gap, policy, h]", 3, "anderson-rubin")
    assert ratio.lower[0] < 0 < ratio.upper[0] and ratio.upper[3] < 0
    np.testing.assert_allclose(inverted.gaps[:, 0], [1 / ratio.lower[0], 1 / ratio.upper[0]])
    np.testing.assert_allclose([inverted.lower[3], inverted.upper[3]], [1 / ratio.upper[3], 1 / ratio.lower[3]])
    assert "may be zero at h = 0" in inverted.warnings[0]


@pytest.mark.parametrize(
    "text", ["response[gap, policy, h]", "share[gap, policy, h]", "abs(impact[gap, policy]) / impact[rate, policy]"]
)
def test_a_function_with_no_anderson_rubin_set_says_so(instrumented, text):
    with pytest.warns(SvaridWarning, match="no Anderson–Rubin set"):
        assert instrumented.evaluate(text, 1, "anderson-rubin", reps=20).bands == "calibrated"


def test_a_covariance_matrix_serves_a_function_that_needs_no_lags():
    """The ratio is a regression's slope, whose variance is (σ₂₂ − σ₂₁²/σ₁₁)/(T·σ₁₁)."""
    model = Model(variables=["price", "sales"], C="cholesky")
    result = svarid.fit(model, covariance=np.array([[4.0, 1.0], [1.0, 2.0]]), nobs=100)
    slope = result.evaluate("impact[sales, 1] / impact[price, 1]", bands="auto")
    assert (slope.values, slope.se) == pytest.approx((0.25, np.sqrt(1.75 / 400)))
    assert result.evaluate("share[sales, 1, 1]").values == pytest.approx(0.125)
    with pytest.raises(DataError, match="only a covariance matrix"):
        result.evaluate("response[sales, 1, h]")


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("response[realgdp, first, h]", {}, "not identified. It depends on the shock first.*`targets`"),
        ("respons[realgdp, policy, h]", {}, "no matrix respons"),
        ("share[realgdp, policy, h]", {"horizon": 0}, "no value before h = 1"),
        ("impact[tbilrate, policy]", {"bands": "posterior"}, "signs only bound"),
        ("impact[tbilrate, policy]", {"bands": "anderson-rubin"}, "need a shock with an instrument"),
    ],
)
def test_a_refusal_gives_the_cause(policy, text, keys, message):
    with pytest.raises(ModelError, match=message):
        policy.evaluate(text, **keys)


def test_named_functions_share_their_draws_and_a_lost_one_is_left_out():
    functions = {"peak": "max(response[m1, policy, 0:4])", "lost": "impact[m1, first]", "path": SACRIFICE}
    result = example("policy", functions=functions)
    together, (refusal,) = named_evaluations(result, 2, "calibrated", 0.9, {"reps": 30, "scale": 5})
    assert list(together) == ["peak", "path"] and refusal.startswith("[functions] lost")
    for name, evaluation in together.items():
        pd.testing.assert_frame_equal(evaluation.to_frame(), result.evaluate(name, 2, "calibrated", reps=30).to_frame())
