"""Functions in awkward cases: unstable draws, shocks that are turned round, ties, weak instruments and odd names."""

import re

import numpy as np
import pandas as pd
import pytest

import svarid
from svarid import DataError, Model
from svarid.analysis.functions.evaluation import named_evaluations
from witnesses import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::svarid.SvaridWarning")

GREAT_RATIO = "long_run[realinv, trend] / long_run[realgdp, trend]"


def example(name, **changes):
    """The fit of an example model, with some of its keys replaced."""
    return svarid.fit(svarid.load(ROOT / "examples" / f"{name}.toml").replace(**changes))


@pytest.fixture(scope="module")
def signs():
    return example("signs")


def test_the_posterior_of_a_long_run_effect_is_that_of_the_stable_draws(signs):
    effects = signs.draws(100).long_run[:, 0, 0]
    stable = effects[np.isfinite(effects)]
    evaluation = signs.evaluate("long_run[realgdp, policy]", reps=100)
    assert evaluation.values == pytest.approx(np.median(stable))
    assert f"{100 - len(stable)} of 100 draws" in evaluation.warnings[0] and "no long run" in evaluation.warnings[0]
    with pytest.warns(svarid.SvaridWarning, match="no long run"):
        assert signs.probability("long_run[realgdp, policy] < 0", reps=100) == pytest.approx((stable < 0).mean())


def test_robust_sets_of_a_long_run_effect_are_those_of_stable_draws(signs):
    by_itself, asked = (
        signs.evaluate("long_run[realgdp, policy]", bands="robust", reps=50, stable=stable) for stable in (False, True)
    )
    assert (by_itself.lower, by_itself.upper) == (asked.lower, asked.upper)


def test_other_functions_of_a_run_keep_the_unstable_draws():
    result = example("common-trend", functions={"far": "long_run[realgdp, trend]", "near": "impact[realinv, trend]"})
    evaluations, _ = named_evaluations(result, 0, "calibrated", 0.9, {"reps": 60})
    every_draw, stable_draws = (result.draws(60, bands="calibrated", stable=stable) for stable in (False, True))
    assert len(stable_draws.impact) < len(every_draw.impact)
    assert evaluations["far"].se == pytest.approx(stable_draws.long_run[:, 0, 0].std(ddof=1))
    assert evaluations["near"].se == pytest.approx(every_draw.impact[:, 2, 0].std(ddof=1))


@pytest.mark.parametrize("sign", ["long_run[realgdp, trend] > 0", "impact[realgdp, trend] > 0"])
def test_a_ratio_has_the_same_band_however_its_shock_is_directed(sign):
    result = example("common-trend", signs=[sign])
    ratio = result.evaluate(GREAT_RATIO, bands="bootstrap", reps=200)
    from_beta = result.evaluate("-1 / beta[realinv, 1]", bands="bootstrap", reps=200, stable=True)
    assert not any("divisor" in warning for warning in ratio.warnings)
    assert (ratio.lower, ratio.upper) == pytest.approx((from_beta.lower, from_beta.upper))


def test_turning_shocks_back_hides_no_divisor_that_is_near_zero():
    result = example("common-trend", signs=["impact[realgdp, trend] > 0"])  # its t-ratio is 1.2
    ratio = result.evaluate("impact[realcons, trend] / impact[realgdp, trend]", bands="bootstrap", reps=100)
    assert "may be zero" in ratio.warnings[0]
    directed = result.evaluate("1 / impact[realcons, trend]", bands="bootstrap", reps=100)
    assert any("Choose it with `signs`" in warning for warning in directed.warnings)


def test_the_example_of_a_common_trend_directs_its_shocks():
    assert not example("common-trend").warnings


@pytest.mark.parametrize(("relation", "chance"), [(">= 1", 1), ("<= 1", 1), ("> 1", 0), ("< 1", 0), ("- 1 >= 0", 1)])
def test_sides_that_differ_by_rounding_are_equal(signs, relation, chance):
    assert signs.probability(f"sum(share[realgdp, :, 4]) {relation}", reps=30) == chance


def test_a_small_number_is_not_rounding(signs):
    assert signs.probability("1e-20 * share[realgdp, policy, 4] > 0", reps=30) == 1


def test_a_function_that_needs_lags_is_named():
    result = svarid.fit(Model(variables=["a", "b"], C="cholesky"), covariance=[[1, 0.5], [0.5, 2]], nobs=100)
    with pytest.raises(DataError, match=r"^function \('response\[b, e1, h\]'\): it needs the lag"):
        result.evaluate("response[b, e1, h]")


@pytest.mark.parametrize("bands", ["delta", "bootstrap", "calibrated"])
def test_bands_warn_of_a_weak_instrument(bands):
    shocks = np.random.default_rng(0).normal(size=(150, 3))
    data = pd.DataFrame({"r": shocks[:, 0], "y": shocks[:, :2].sum(axis=1), "z": 0.15 * shocks[:, 0] + shocks[:, 2]})
    result = svarid.fit(Model(variables=["r", "y"], shocks=["c"], C="free", instruments={"z": "c"}), data, lags=1)

    def doubts(text):
        warnings = result.evaluate(text, bands=bands, reps=60).warnings
        return " ".join(warning for warning in warnings if "weak instrument z" in warning)

    assert doubts("response[y, c, 1]") and "anderson-rubin" not in doubts("response[y, c, 1]")
    assert 'bands="anderson-rubin"' in doubts("response[y, c, 1] / impact[r, c]")
    assert not doubts("lag[y, r, 1]")


def test_any_name_gives_a_safe_label_of_its_own(tmp_path):
    names = ["effect in %", "effect in #", "a_$&{}\\~^/b", "乘数", "эффект"]
    result = example("policy", functions=dict.fromkeys(names, "impact[tbilrate, policy]"))
    svarid.write_report(result, tmp_path / "r.tex", horizon=1, bands="none", sections=["functions"])
    labels = re.findall(r"\\label\{tab:r:(function.*?)\}", (tmp_path / "r.tex").read_text(encoding="utf-8"))
    assert labels == ["function-effect-in", "function-effect-in--2", "function-a-b", "function", "function--2"]
