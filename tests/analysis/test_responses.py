"""Shock sizes, levels, nested bands, other impulses, Wald tests and the table [responses]."""

import json

import numpy as np
import pytest
import statsmodels.api as sm
from recursive_model import MODEL, RESULT, by_finite_differences, moving_average
from statsmodels.tsa.api import VAR

import svarid
from svarid import Model, ModelError
from witnesses import ROOT, assert_close, growth, run

US = svarid.us_macro()
RATE = {"policy": ("tbilrate", 0.25)}


def test_a_scaled_shock_has_its_size_and_no_band_on_impact():
    for bands in ("delta", "bootstrap", "calibrated"):
        irf = RESULT.irf(4, bands, scale=RATE | {"demand": -2}, reps=50)
        assert irf.values[2, 0, 2] == pytest.approx(-0.0426, abs=5e-5)
        assert (irf.values[0, 2, 2], irf.lower[0, 2, 2], irf.upper[0, 2, 2], irf.se[0, 2, 2]) == (0.25, 0.25, 0.25, 0)
        plain = RESULT.irf(4, bands, reps=50)
        assert_close([irf.values[..., 1], irf.se[..., 1]], [-2 * plain.values[..., 1], 2 * plain.se[..., 1]], 1e-12)
        assert_close(irf.lower[..., 1], -2 * plain.upper[..., 1], 0.05 if bands == "calibrated" else 1e-12)
    assert (RESULT.irf(0, scale="unit").values[0].diagonal() == 1).all()


def test_the_new_derivatives_agree_with_finite_differences():
    def scaled(form, impact):
        responses = moving_average(form, 5) @ impact
        responses[:, 0] = responses[:, 0].cumsum(axis=0)
        return responses * [1, -1 / impact[2, 1], 0.25 / impact[2, 2]]

    def shares(form, impact):
        squares = (scaled(form, impact) / [1, -1 / impact[2, 1], 0.25 / impact[2, 2]]) ** 2
        return squares.cumsum(axis=0) / squares.cumsum(axis=0).sum(axis=2, keepdims=True)

    def generalized(form, impact):
        return moving_average(form, 5) @ (impact @ impact.T) / np.linalg.norm(impact, axis=1)

    for paths, function in (
        (RESULT.irf(5, scale=RATE | {"demand": ("tbilrate", -1)}, levels=True), scaled),
        (RESULT.fevd(6, cumulative=["realgdp"]), shares),
        (RESULT.generalized_irf(5), generalized),
        (RESULT.reduced_form_irf(5), lambda form, _: moving_average(form, 5)),
    ):
        assert_close(paths.values, function(RESULT.reduced_form, RESULT.impact), 1e-10)
        assert_close(paths.se, by_finite_differences(RESULT, function), 1e-6)


def test_reduced_form_and_generalized_responses_need_no_scheme():
    theirs = VAR(RESULT.reduced_form.series.values).fit(4).irf(6)
    other = svarid.fit(MODEL, C="* * *; 0 * 0; 0 0 *", sigma="dof")
    assert_close(other.reduced_form_irf(6).values, theirs.irfs, 1e-9)
    assert_close(other.reduced_form_irf(6).se, theirs.stderr(), 1e-7)
    assert_close(other.generalized_irf(6).values[..., 0], theirs.orth_irfs[..., 0], 1e-9)


def test_responses_to_exogenous_series():
    data = growth().join(US[["tbilrate", "unemp"]])
    result = svarid.fit(
        Model(C="cholesky", variables=list(growth())), data, lags=2, exogenous=["tbilrate", "unemp"], exogenous_lags=1
    )

    def multipliers(form, _):
        phi, now, before = moving_average(form, 4), form.coefficients[:, 7:9], form.coefficients[:, 9:]
        return phi @ now + np.concatenate([0 * phi[:1], phi[:-1]]) @ before

    irf = result.exogenous_irf(4)
    assert irf.shocks == ("tbilrate", "unemp")
    assert_close(irf.values, multipliers(result.reduced_form, None), 1e-10)
    assert_close(irf.se, by_finite_differences(result, multipliers), 1e-6)
    for bands in ("bootstrap", "calibrated"):
        np.testing.assert_allclose(result.exogenous_irf(4, bands, reps=400).se[:2], irf.se[:2], rtol=0.3)


def test_a_restricted_constant_does_not_shift_the_bootstrap_of_exogenous_responses():
    data = (100 * np.log(US[["realgdp", "realcons"]])).join(US[["tbilrate"]])
    keys = dict(lags=2, rank=1, deterministic=["restricted constant"], exogenous=["tbilrate"])
    result = svarid.fit(Model(C="* 0; * *"), data, **keys)
    irf, delta = result.exogenous_irf(2, "bootstrap", reps=300, interval="hall"), result.exogenous_irf(2)
    assert (np.abs((irf.lower + irf.upper) / 2 - irf.values) < delta.se).all()


def test_cumulating_some_variables_picks_rows_of_the_two_whole_answers():
    draws = RESULT.bootstrap(4, bands="calibrated", reps=60)
    some, plain, summed = draws.irf(levels=True), draws.irf(), draws.irf(True)
    assert (some.cumulated, some.units, some.kind) == (("realgdp",), ("level, %", "", ""), "irf")
    assert_close([some.values[:, 0], some.se[:, 0]], [summed.values[:, 0], summed.se[:, 0]], 1e-12)
    assert_close([some.values[:, 1:], some.se[:, 1:]], [plain.values[:, 1:], plain.se[:, 1:]], 1e-12)
    assert "realgdp (level, %)" in str(some) and "with realgdp cumulated" in str(some)
    assert "level, %" in some.plot().axes[0].get_ylabel()
    with pytest.warns(svarid.SvaridWarning, match="that is nothing"):
        svarid.fit(MODEL, transform={"realgdp": "log"}).irf(1, "none", levels=True)


def test_shares_of_a_level_do_not_depend_on_the_shocks_that_are_lost():
    partial = svarid.fit(MODEL, C="* * 0; * * 0; * * *", targets=["policy"])
    whole, part = (own.fevd(6, "bootstrap", reps=40, levels=True) for own in (RESULT, partial))
    assert_close([part.lower[..., 2], part.upper[..., 2]], [whole.lower[..., 2], whole.upper[..., 2]], 1e-8)


@pytest.mark.parametrize("bands", ["delta", "bootstrap", "calibrated"])
def test_several_levels_are_those_of_separate_calls(bands):
    both = RESULT.irf(3, bands, [0.68, 0.9], reps=50)
    for level in (0.68, 0.9):
        alone = RESULT.irf(3, bands, level, reps=50)
        assert np.array_equal(both.intervals[level], [alone.lower, alone.upper])
    assert both.level == 0.9 and both.lower is both.intervals[0.9][0] and "lower_68" in both.to_frame()
    assert len(both.plot("infl", "policy").axes[0].collections) == 2


def test_wald_tests_agree_with_a_regression_and_with_the_responses():
    model = Model(equations="realgdp = e_s; infl = a*realgdp + e_d; tbilrate = b*realgdp + c*infl + e_p", var=MODEL.var)
    result, values = svarid.fit(model), RESULT.reduced_form.series.values
    theirs = sm.OLS(values[4:, 2], np.column_stack([values[4:, :2], RESULT.reduced_form.regressors])).fit()
    expected = theirs.wald_test("x1 = x2, x1 = 0.1", use_f=False, scalar=True).statistic * 198 / theirs.df_resid
    for lines in (["b = c", "b = 0.1"], ["A[tbilrate, 1:2] = -0.1", "b = c"]):
        assert (result.wald(*lines).statistic, result.wald(lines).df) == (pytest.approx(expected), 2)
    test, irf = result.wald("response[realgdp, p, 1:3] = 0"), result.irf(3)
    assert test.statistic == pytest.approx(irf.wald([(h, 0, 2) for h in (1, 2, 3)]).statistic)
    ratio, scaled = result.wald("response[1,3,2] / impact[3,3] = 0"), result.irf(2, scale="unit")
    assert ratio.statistic == pytest.approx((scaled.values[2, 0, 2] / scaled.se[2, 0, 2]) ** 2)
    assert result.wald("long_run[1,2] = 0").statistic == pytest.approx(
        (result.long_run / result.long_run_se)[0, 1] ** 2
    )
    granger = result.diagnostics.granger("tbilrate", "realgdp")
    assert result.wald("lag[realgdp, tbilrate, 1:4] = 0").statistic == pytest.approx(4 * granger.statistic * 198 / 185)
    vecm = svarid.fit(Model(C="cholesky", shocks=list("abc")), growth().cumsum(), lags=2, rank=1)
    assert vecm.wald("beta[realcons, 1] = -1").statistic == pytest.approx(
        ((vecm.beta[1, 0] + 1) / vecm.beta_se[1, 0]) ** 2
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RESULT.irf(scale={"policy": ("realgdp", 1)}), "can't move realgdp on impact.*tbilrate"),
        (lambda: RESULT.irf(scale={"polcy": 1}), "Did you mean 'policy'"),
        (lambda: RESULT.irf(scale={"policy": ("rate", 1)}), "no variable 'rate'"),
        (lambda: RESULT.irf(scale={"policy": 0}), "neither may be zero"),
        (lambda: RESULT.irf(cumulative=["dy"]), "no variable 'dy'"),
        (lambda: RESULT.irf(level=[0.9, 95]), "between 0 and 1"),
        (lambda: RESULT.generalized_irf(10**6), "limit"),
        (lambda: RESULT.exogenous_irf(), "no exogenous series"),
        (lambda: RESULT.wald("impact[realgdp, policy] = 0"), "the restrictions fix it"),
        (lambda: RESULT.wald("C[2,1] = 0", "C[2,1] = 1"), "contradict"),
        (lambda: RESULT.wald("q = 0"), "no cell has a parameter 'q'"),
        (lambda: RESULT.wald("lag[1,2,5] = 0"), "from 1 to 4"),
        (lambda: RESULT.wald("beta[2,1] = 0"), "belongs to a VECM"),
        (lambda: svarid.fit(ROOT / "examples/policy.toml").wald("impact[1,1] = 0"), "not identified"),
        (lambda: svarid.fit(ROOT / "examples/policy.toml").irf(scale={"first": 2}), "not identified"),
        (lambda: MODEL.replace(responses={"horizn": 3}), "Did you mean 'horizon'"),
        (lambda: MODEL.replace(responses={"scheduler": "tcp://a"}), "as an argument"),
        (lambda: MODEL.replace(responses={"levels": "yes"}), "must be True or False"),
    ],
)
def test_a_slip_is_named(call, message):
    with pytest.raises(ModelError, match=message):
        call()


def test_scaling_by_an_insignificant_impact_is_warned_of():
    with pytest.warns(svarid.SvaridWarning, match="impact of supply on realgovt is not significant"):
        result = svarid.fit(MODEL, variables=["infl", "tbilrate", "realgovt"])
        assert result.irf(1, "none", scale={"supply": "realgovt"}).warnings


def test_the_table_gives_defaults_to_python_and_the_command_line_alike(tmp_path):
    table = dict(
        horizon=3, level=[0.68, 0.9], scale={"policy": ["tbilrate", 0.25]}, levels=True, forecast=2, wald=["C[2,1] = 0"]
    )
    model = MODEL.replace(responses=table | {"generalized_irf": True, "counterfactual": "policy"})
    result = svarid.fit(model)
    assert np.array_equal(result.irf().lower, RESULT.irf(3, scale=RATE, levels=True).lower)
    assert np.array_equal(result.irf(20, scale=None, levels=False).values, RESULT.irf().values)
    assert result.fevd().cumulated == ("realgdp",) and result.forecast().intervals[0.68][0].shape == (2, 3)
    (tmp_path / "a.toml").write_text(svarid.dumps(model), encoding="utf-8")
    (tmp_path / "b.toml").write_text(svarid.dumps(MODEL), encoding="utf-8")
    flags = "--horizon 3 --level 0.68,0.9 --scale policy=tbilrate:0.25 --cumulate realgdp --forecast 2 --generalized"
    printed = run("run", tmp_path / "b.toml", "--json", *flags.split(), "--without", "policy", "--wald", "C[2,1] = 0")
    assert (
        json.loads(printed.stdout) == json.loads(run("run", tmp_path / "a.toml", "--json").stdout) == result.to_dict()
    )
    plain = json.loads(
        run("run", tmp_path / "a.toml", "--json", "--scale", "none", "--no-levels", "--horizon", 20).stdout
    )
    assert plain["irf"] == RESULT.irf().values.tolist()


def test_the_summary_is_short_and_says_what_failed():
    short, full = RESULT.summary(), RESULT.summary(full=True)
    assert "Failed at 5%" in short and "Normality" in short and "Lag order" not in short and "Lag order" in full
    assert len(short.splitlines()) < 100


def test_results_are_compared_by_name(tmp_path):
    other = svarid.fit(MODEL, variables=["tbilrate", "realgdp"], shocks=["policy", "other"])
    figure = svarid.compare({"last": RESULT, "first": other}, horizon=4, scale=RATE)
    assert len(figure.axes) == 2 and [text.get_text() for text in figure.legends[0].texts] == ["last", "first"]
    assert_close(figure.axes[0].lines[1].get_ydata(), other.irf(4, scale=RATE).values[:, 1, 0], 1e-12)
    example = ROOT / "examples" / "policy.toml"
    assert run("compare", example, example, "-o", tmp_path / "a.png", "--variable", "infl").exit_code == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
