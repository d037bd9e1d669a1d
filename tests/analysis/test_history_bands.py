"""Historical decompositions and counterfactuals: their parts, their levels and their bands."""

import numpy as np
import pandas as pd
import pytest

import svarid
from svarid.analysis.dynamics import history_bands
from svarid.numeric.inference.histories import _damped_paths
from svarid.numeric.reduced.dynamics import impulse_responses
from witnesses import ROOT, assert_close

pytestmark = pytest.mark.filterwarnings("ignore::svarid.SvaridWarning")

SLOPES = np.array([[0.5, 0.2], [-0.1, 0.6]])
IMPACT = np.array([[1.0, 0.0], [0.5, 0.8]])
OIL_EFFECTS = np.array([[0.4, 0.3], [-0.2, 0.1]])  # by variable, at lags 0 and 1


def fit_example(name):
    return svarid.fit(ROOT / "examples" / f"{name}.toml")


def run_var(slopes, inputs):
    """Return y(t) = slopes·y(t − 1) + inputs(t), from zero, by a plain loop."""
    path = np.zeros_like(inputs)
    for t, current_input in enumerate(inputs):
        path[t] = current_input + (slopes @ path[t - 1] if t else 0)
    return path


def simulated_economy(periods, seed=0):
    """Return data from a known VAR in growth and the interest rate, with output in levels; and the true shocks."""
    generator = np.random.default_rng(seed)
    shocks = generator.standard_normal((periods, 2))
    oil = generator.standard_normal(periods)
    from_oil = np.column_stack([oil, np.roll(oil, 1)]) @ OIL_EFFECTS.T
    growth, rate = run_var(SLOPES, 0.2 + from_oil + shocks @ IMPACT.T).T
    return pd.DataFrame({"output": 50 * np.exp(growth.cumsum() / 100), "rate": rate, "oil": oil}), shocks


def fit_economy(data, **settings):
    model = svarid.Model(C="* 0; * *", variables=["output", "rate"], shocks=["demand", "policy"])
    transform = {"output": "100*dlog"}
    return svarid.fit(model, data, lags=1, transform=transform, exogenous=["oil"], exogenous_lags=1, **settings)


def test_a_long_sample_recovers_the_true_parts_within_their_bands():
    data, shocks = simulated_economy(2000)
    history = fit_economy(data).historical_decomposition("delta", level=0.9999)
    for j in range(2):
        true_part = run_var(SLOPES, shocks[2:, [j]] * IMPACT[:, j])  # a difference and a lag cost two rows
        assert np.abs(history.values[..., j] - true_part).max() < 0.3
        assert np.all((history.lower[..., j] <= true_part + 1e-12) & (true_part <= history.upper[..., j] + 1e-12))
    oil = np.column_stack([data.oil[2:], data.oil[1:-1]])
    assert np.abs(history.exogenous - run_var(SLOPES, oil @ OIL_EFFECTS.T)).max() < 0.3


@pytest.mark.parametrize("settings", [{}, {"sample": ["20", "70"]}])
def test_in_levels_the_parts_add_up_to_the_logarithm_of_the_data(settings):
    data, _ = simulated_economy(80)
    result = fit_economy(data, **settings)
    in_growth = result.historical_decomposition()
    in_levels = result.historical_decomposition(levels=True)
    rows = data.loc[in_levels.shocks.index - 1]  # observations are counted from 1
    observed = np.column_stack([100 * np.log(rows.output), rows.rate])
    assert_close(in_levels.data, observed, 1e-10)
    assert_close(in_levels.baseline + in_levels.values.sum(axis=2), observed, 1e-9)
    assert_close(in_levels.values[:, 0], in_growth.values[:, 0].cumsum(axis=0), 1e-10)
    assert_close(in_levels.exogenous[:, 0], in_growth.exogenous[:, 0].cumsum(), 1e-10)
    assert_close(in_levels.values[:, 1], in_growth.values[:, 1], 1e-12)
    assert "100*log(output)" in repr(in_levels)
    assert_close(result.counterfactual(["demand", "policy"], levels=True).values, in_levels.baseline, 1e-9)


@pytest.mark.parametrize("example", ["instrument", "signs", "regimes", "common-trend"])
def test_the_parts_add_up_in_every_scheme(example):
    history = fit_example(example).historical_decomposition("auto", reps=20)
    assert_close(history.baseline + history.other + np.nansum(history.values, axis=2), history.data, 1e-8)
    has_unidentified_shocks = example in ("instrument", "signs")
    other = history.parts["other"]
    assert np.any(other.upper > other.lower) == history.other.any() == has_unidentified_shocks
    assert not history.exogenous.any()
    assert np.array_equal(np.isnan(history.lower), np.isnan(history.values))
    assert (history.median is not None) == (example == "signs")


def test_bootstrap_bands_are_quantiles_of_a_plain_loop_over_the_draws():
    """With no constant, the slopes and the impact of a draw are all that its history needs."""
    data, _ = simulated_economy(60)
    model = svarid.Model(C="* 0; * *", variables=["rate", "oil"])
    result = svarid.fit(model, data, lags=1, deterministic="none")
    series = data[["rate", "oil"]].to_numpy()
    draws = result.draws(reps=40, bands="bootstrap")
    first_parts = []
    for slopes, impact in zip(draws.slopes.reshape(-1, 2, 2), draws.impact):
        shocks = (series[1:] - series[:-1] @ slopes.T) @ np.linalg.inv(impact).T
        first_parts.append(run_var(slopes, shocks[:, [0]] * impact[:, 0]))
    history = result.historical_decomposition("bootstrap", 0.8, reps=40)
    assert_close(history.lower[..., 0], np.quantile(first_parts, 0.1, axis=0), 1e-9)
    assert_close(history.upper[..., 0], np.quantile(first_parts, 0.9, axis=0), 1e-9)


def test_delta_errors_agree_with_the_bootstrap_in_a_long_sample():
    result = fit_economy(simulated_economy(600)[0])
    by_delta = result.historical_decomposition("delta", levels=True)
    by_bootstrap = result.historical_decomposition("bootstrap", levels=True, reps=400)
    assert np.abs(by_delta.se[1:] / by_bootstrap.se[1:] - 1).mean() < 0.06
    assert np.abs(by_delta.parts["exogenous"].se / by_bootstrap.parts["exogenous"].se - 1).mean() < 0.06


def test_a_counterfactual_band_is_the_data_less_the_band_of_the_shock():
    result = fit_economy(simulated_economy(60)[0])
    history = result.historical_decomposition("calibrated", levels=True, reps=50)
    whole = result.counterfactual("policy", bands="calibrated", levels=True, reps=50)
    assert_close(whole.lower, history.data - history.upper[..., 1], 1e-9)
    late = result.counterfactual("demand", since=40, bands="calibrated", reps=50)
    is_before = late.periods < 40
    assert np.array_equal(late.lower[is_before], late.data[is_before])
    assert np.all(late.lower[~is_before] < late.upper[~is_before])
    assert "lower, 90%" in repr(late)
    assert list(late.to_frame())[2:] == ["value", "data", "se", "lower", "upper"]


def test_drawing_one_shock_at_a_time_changes_no_number(monkeypatch):
    result = fit_economy(simulated_economy(50)[0])
    together = result.historical_decomposition("calibrated", reps=30)
    monkeypatch.setattr(history_bands, "_GROUP_FLOATS", 1)
    assert_close(result.historical_decomposition("calibrated", reps=30).upper, together.upper, 1e-10)


@pytest.mark.parametrize("example", ["policy", "common-trend"])
def test_damping_takes_the_growth_out_of_an_explosive_draw(example):
    """Multiplying A_l by 1.2^l makes the largest root explosive. The witness is the responses, damped one by one."""
    reduced = fit_example(example).reduced_form
    n = reduced.n
    slopes = reduced.slopes * 1.2 ** np.repeat(np.arange(1, reduced.lags + 1), n)
    largest_root = 1.2 * (1 if reduced.rank else reduced.root_moduli[0])
    decay = largest_root ** -np.arange(31.0)[:, None, None]
    responses = impulse_responses(slopes, np.eye(n), 30)
    expected = responses * decay
    if reduced.rank:  # in a VECM, the changes of the responses are damped
        expected = (np.diff(responses, axis=0, prepend=0) * decay).cumsum(axis=0)
    impulse = np.zeros((1, 31, n, n))
    impulse[0, 0] = np.eye(n)
    assert_close(_damped_paths(slopes[None], impulse, reduced)[0], expected, 1e-6)


def test_a_band_that_swamps_the_data_gets_a_warning():
    """Nine lags of a random walk leave 21 observations for 19 regressors, so many replications are very explosive."""
    walks = pd.DataFrame(np.random.default_rng(0).standard_normal((30, 2)).cumsum(axis=0), columns=["output", "rate"])
    result = svarid.fit(svarid.Model(C="* 0; * *"), walks, lags=9)
    with pytest.warns(svarid.SvaridWarning, match="times the range of its data.*stable=True"):
        result.historical_decomposition("bootstrap", reps=50)


def test_the_plots_show_the_bands():
    result = fit_example("instrument")
    history = result.historical_decomposition("delta", [0.68, 0.9])
    panels = history.plot_by_shock("rate").axes
    assert [panel.get_ylabel() for panel in panels] == ["policy", "other shocks"]
    assert panels[1].collections[0].get_paths()[0].vertices[:, 1].max() == history.parts["other"].upper[:, 2].max()
    assert history.to_frame()["policy_lower_68"].tolist() == history.intervals[0.68][0][..., 2].ravel().tolist()
    assert len(result.counterfactual("policy", bands="delta").plot("rate").axes[0].collections) == 1


@pytest.mark.parametrize(
    ("example", "options", "remedy"),
    [
        ("instrument", {"bands": "anderson-rubin"}, 'bands="calibrated"'),
        ("signs", {"bands": "robust"}, 'bands="posterior"'),
        ("signs", {"bands": "delta"}, "posterior"),
        ("policy", {"bands": "calibrated", "reps": 1_000_000}, "Lower reps"),
    ],
)
def test_bands_that_a_history_cannot_have_are_refused(example, options, remedy):
    with pytest.raises(svarid.ModelError, match=remedy):
        fit_example(example).historical_decomposition(**options)


@pytest.mark.parametrize("option", [{"reps": 50}, {"level": 0.5}, {"levels": True}])
def test_an_option_with_no_effect_gets_a_warning(option):
    with pytest.warns(svarid.SvaridWarning, match="no effect"):
        fit_example("instrument").historical_decomposition(**option)


def test_a_counterfactual_of_a_logarithm_is_not_labelled_in_per_cent():
    """Its values are near 900. Only a change in them is in per cent."""
    model = svarid.Model(variables=["realgdp", "cpi"], C="cholesky", lags=2)
    result = svarid.fit(model, svarid.us_macro(), transform={"realgdp": "100*log", "cpi": "100*dlog"})
    assert result.counterfactual(0).units == ("100*log", "% growth")
    assert result.counterfactual(0, levels=True).units == ("100*log", "level, 100*log")
