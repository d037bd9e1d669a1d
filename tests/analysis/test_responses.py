"""Shock sizes, levels, nested bands, other impulses, Wald tests and the table [responses].

Most tests use the recursive model of tests/recursive_model.py. Arrays of responses are (horizon, variable, shock).
"""

import json

import numpy as np
import pytest
import statsmodels.api as sm
from recursive_model import (
    DEMAND,
    MODEL,
    NOBS,
    POLICY,
    REALGDP,
    RESIDUAL_DF,
    RESULT,
    TBILRATE,
    by_finite_differences,
    moving_average,
)
from statsmodels.tsa.api import VAR

import svarid
from svarid import Model, ModelError
from witnesses import ROOT, assert_close, growth, run

US = svarid.us_macro()
POLICY_EXAMPLE = ROOT / "examples" / "policy.toml"  # it identifies only its policy shock
QUARTER_POINT = {"policy": ("tbilrate", 0.25)}  # a policy shock that raises the bill rate by 0.25 on impact


def test_a_scaled_shock_has_its_size_and_no_band_on_impact():
    for bands in ("delta", "bootstrap", "calibrated"):
        scaled = RESULT.irf(4, bands, scale=QUARTER_POINT | {"demand": -2}, reps=50)
        assert scaled.values[2, REALGDP, POLICY] == pytest.approx(-0.0426, abs=5e-5)
        assert scaled.values[0, TBILRATE, POLICY] == 0.25
        assert scaled.lower[0, TBILRATE, POLICY] == 0.25
        assert scaled.upper[0, TBILRATE, POLICY] == 0.25
        assert scaled.se[0, TBILRATE, POLICY] == 0

        # A demand shock of −2 standard deviations doubles the errors, and turns the band over.
        plain = RESULT.irf(4, bands, reps=50)
        assert_close(
            [scaled.values[..., DEMAND], scaled.se[..., DEMAND]],
            [-2 * plain.values[..., DEMAND], 2 * plain.se[..., DEMAND]],
            1e-12,
        )
        tolerance = 0.05 if bands == "calibrated" else 1e-12
        assert_close(scaled.lower[..., DEMAND], -2 * plain.upper[..., DEMAND], tolerance)

    unit_impact = RESULT.irf(0, scale="unit").values[0]
    assert (unit_impact.diagonal() == 1).all()


def test_the_errors_of_each_kind_of_response_agree_with_finite_differences():
    """Each witness is the formula of the responses, as a function of the reduced form and the impact matrix."""

    def with_output_in_levels(reduced, impact):
        responses = moving_average(reduced, 5) @ impact
        responses[:, REALGDP] = responses[:, REALGDP].cumsum(axis=0)
        return responses

    def scaled(reduced, impact):
        shock_sizes = [1, -1 / impact[TBILRATE, DEMAND], 0.25 / impact[TBILRATE, POLICY]]
        return with_output_in_levels(reduced, impact) * shock_sizes

    def shares(reduced, impact):
        contributions = (with_output_in_levels(reduced, impact) ** 2).cumsum(axis=0)
        return contributions / contributions.sum(axis=2, keepdims=True)

    def generalized(reduced, impact):
        sigma = impact @ impact.T
        residual_deviations = np.linalg.norm(impact, axis=1)
        return moving_average(reduced, 5) @ sigma / residual_deviations

    def of_reduced_form(reduced, _impact):
        return moving_average(reduced, 5)

    for paths, formula in (
        (RESULT.irf(5, scale=QUARTER_POINT | {"demand": ("tbilrate", -1)}, levels=True), scaled),
        (RESULT.fevd(6, cumulative=["realgdp"]), shares),
        (RESULT.generalized_irf(5), generalized),
        (RESULT.reduced_form_irf(5), of_reduced_form),
    ):
        assert_close(paths.values, formula(RESULT.reduced_form, RESULT.impact), 1e-10)
        assert_close(paths.se, by_finite_differences(RESULT, formula), 1e-6)


def test_reduced_form_and_generalized_responses_need_no_scheme():
    """Under quite other restrictions, these responses are still those of statsmodels' VAR."""
    peer = VAR(RESULT.reduced_form.series.values).fit(4).irf(6)
    result = svarid.fit(MODEL, C="* * *; 0 * 0; 0 0 *", sigma="dof")
    assert_close(result.reduced_form_irf(6).values, peer.irfs, 1e-9)
    assert_close(result.reduced_form_irf(6).se, peer.stderr(), 1e-7)
    # The generalized impulse to the first variable is the first shock of the Cholesky factor.
    assert_close(result.generalized_irf(6).values[..., 0], peer.orth_irfs[..., 0], 1e-9)


def test_responses_to_exogenous_series():
    """The witness is Φ_h D₀ + Φ_(h−1) D₁, where D₀ and D₁ multiply the current and the lagged exogenous series."""
    model = Model(C="cholesky", variables=["realgdp", "realcons", "realinv"])
    data = growth().join(US[["tbilrate", "unemp"]])
    result = svarid.fit(model, data, lags=2, exogenous=["tbilrate", "unemp"], exogenous_lags=1)

    def multipliers(reduced, _impact):
        # The six lagged variables and the constant come first among the regressors.
        D0 = reduced.coefficients[:, 7:9]
        D1 = reduced.coefficients[:, 9:]
        phi = moving_average(reduced, 4)
        responses = phi @ D0
        responses[1:] += phi[:-1] @ D1
        return responses

    irf = result.exogenous_irf(4)
    assert irf.shocks == ("tbilrate", "unemp")
    assert_close(irf.values, multipliers(result.reduced_form, result.impact), 1e-10)
    assert_close(irf.se, by_finite_differences(result, multipliers), 1e-6)
    for bands in ("bootstrap", "calibrated"):
        simulated = result.exogenous_irf(4, bands, reps=400)
        np.testing.assert_allclose(simulated.se[:2], irf.se[:2], rtol=0.3)


def test_a_restricted_constant_does_not_shift_the_bootstrap_of_exogenous_responses():
    log_levels = 100 * np.log(US[["realgdp", "realcons"]])
    data = log_levels.join(US[["tbilrate"]])
    model = Model(C="* 0; * *")
    result = svarid.fit(model, data, lags=2, rank=1, deterministic=["restricted constant"], exogenous=["tbilrate"])

    bootstrapped = result.exogenous_irf(2, "bootstrap", reps=300, interval="hall")
    middle_of_band = (bootstrapped.lower + bootstrapped.upper) / 2
    delta_errors = result.exogenous_irf(2).se
    assert (np.abs(middle_of_band - bootstrapped.values) < delta_errors).all()


def test_cumulating_some_variables_picks_rows_of_the_two_whole_answers():
    """Only realgdp enters as a difference, so `levels` cumulates its responses and leaves the others alone."""
    bootstrap = RESULT.bootstrap(4, bands="calibrated", reps=60)
    in_levels = bootstrap.irf(levels=True)
    plain = bootstrap.irf()
    cumulated = bootstrap.irf(cumulative=True)
    assert in_levels.cumulated == ("realgdp",)
    assert in_levels.units == ("level, %", "", "")
    assert in_levels.kind == "irf"

    def values_and_errors(paths, variables):
        return [paths.values[:, variables], paths.se[:, variables]]

    others = slice(REALGDP + 1, None)
    assert_close(values_and_errors(in_levels, REALGDP), values_and_errors(cumulated, REALGDP), 1e-12)
    assert_close(values_and_errors(in_levels, others), values_and_errors(plain, others), 1e-12)

    assert "realgdp (level, %)" in str(in_levels)
    assert "with realgdp cumulated" in str(in_levels)
    assert "level, %" in in_levels.plot().axes[0].get_ylabel()

    with pytest.warns(svarid.SvaridWarning, match="that is nothing"):
        without_differences = svarid.fit(MODEL, transform={"realgdp": "log"})
        without_differences.irf(1, bands="none", levels=True)


def test_shares_of_a_level_do_not_depend_on_the_shocks_that_are_lost():
    """The policy shock has the same share whether or not the other two shocks are identified."""
    only_policy = svarid.fit(MODEL, C="* * 0; * * 0; * * *", targets=["policy"])
    expected = RESULT.fevd(6, "bootstrap", reps=40, levels=True)
    shares = only_policy.fevd(6, "bootstrap", reps=40, levels=True)
    assert_close(
        [shares.lower[..., POLICY], shares.upper[..., POLICY]],
        [expected.lower[..., POLICY], expected.upper[..., POLICY]],
        1e-8,
    )


@pytest.mark.parametrize("bands", ["delta", "bootstrap", "calibrated"])
def test_several_levels_are_those_of_separate_calls(bands):
    nested = RESULT.irf(3, bands, level=[0.68, 0.9], reps=50)
    for level in (0.68, 0.9):
        alone = RESULT.irf(3, bands, level=level, reps=50)
        assert np.array_equal(nested.intervals[level], [alone.lower, alone.upper])

    # The widest band is the main one, and the table and the figure have both.
    assert nested.level == 0.9
    assert nested.lower is nested.intervals[0.9][0]
    assert "lower_68" in nested.to_frame()
    shaded_areas = nested.plot("infl", "policy").axes[0].collections
    assert len(shaded_areas) == 2


def test_wald_tests_agree_with_a_regression_and_with_the_responses():
    """The last equation of a recursive model is a regression, so statsmodels' OLS is a witness for its coefficients.

    The other hypotheses have a second route within svarid: a squared t-ratio, or another method's test.
    """
    equations = "realgdp = e_s; infl = a*realgdp + e_d; tbilrate = b*realgdp + c*infl + e_p"
    result = svarid.fit(Model(equations=equations, var=MODEL.var))

    # Two ways to say that b = c = 0.1. OLS divides by its degrees of freedom, and svarid by the observations.
    current = RESULT.reduced_form.series.values[4:]
    regressors = np.column_stack([current[:, :TBILRATE], RESULT.reduced_form.regressors])
    peer = sm.OLS(current[:, TBILRATE], regressors).fit()
    peer_test = peer.wald_test("x1 = x2, x1 = 0.1", use_f=False, scalar=True)
    expected = peer_test.statistic * NOBS / peer.df_resid
    for lines in (["b = c", "b = 0.1"], ["A[tbilrate, 1:2] = -0.1", "b = c"]):
        assert result.wald(*lines).statistic == pytest.approx(expected)
        assert result.wald(lines).df == 2

    # Responses at several horizons.
    by_positions = result.irf(3).wald([(horizon, REALGDP, POLICY) for horizon in (1, 2, 3)])
    assert result.wald("response[realgdp, p, 1:3] = 0").statistic == pytest.approx(by_positions.statistic)

    # A response divided by the impact is the response to a unit shock.
    unit = result.irf(2, scale="unit")
    unit_t_ratio = unit.values[2, REALGDP, POLICY] / unit.se[2, REALGDP, POLICY]
    assert result.wald("response[1,3,2] / impact[3,3] = 0").statistic == pytest.approx(unit_t_ratio**2)

    # A long-run effect.
    long_run_t_ratio = (result.long_run / result.long_run_se)[REALGDP, DEMAND]
    assert result.wald("long_run[1,2] = 0").statistic == pytest.approx(long_run_t_ratio**2)

    # Four lag coefficients. Granger's test is an F test, which divides by their number and the degrees of freedom.
    granger = result.diagnostics.granger("tbilrate", "realgdp")
    as_chi_squared = 4 * granger.statistic * NOBS / RESIDUAL_DF
    assert result.wald("lag[realgdp, tbilrate, 1:4] = 0").statistic == pytest.approx(as_chi_squared)

    # A cell of a cointegrating vector.
    vecm = svarid.fit(Model(C="cholesky", shocks=["a", "b", "c"]), growth().cumsum(), lags=2, rank=1)
    beta_t_ratio = (vecm.beta[1, 0] + 1) / vecm.beta_se[1, 0]
    assert vecm.wald("beta[realcons, 1] = -1").statistic == pytest.approx(beta_t_ratio**2)


@pytest.mark.parametrize(
    ("mistaken_call", "message"),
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
        (lambda: svarid.fit(POLICY_EXAMPLE).wald("impact[1,1] = 0"), "not identified"),
        (lambda: svarid.fit(POLICY_EXAMPLE).irf(scale={"first": 2}), "not identified"),
        (lambda: MODEL.replace(responses={"horizn": 3}), "Did you mean 'horizon'"),
        (lambda: MODEL.replace(responses={"scheduler": "tcp://a"}), "as an argument"),
        (lambda: MODEL.replace(responses={"levels": "yes"}), "must be True or False"),
    ],
)
def test_a_slip_is_named(mistaken_call, message):
    with pytest.raises(ModelError, match=message):
        mistaken_call()


def test_scaling_by_an_insignificant_impact_is_warned_of():
    with pytest.warns(svarid.SvaridWarning, match="impact of supply on realgovt is not significant"):
        result = svarid.fit(MODEL, variables=["infl", "tbilrate", "realgovt"])
        scaled = result.irf(1, bands="none", scale={"supply": "realgovt"})
    assert scaled.warnings


def test_the_table_gives_defaults_to_python_and_the_command_line_alike(tmp_path):
    table = {
        "horizon": 3,
        "level": [0.68, 0.9],
        "scale": {"policy": ["tbilrate", 0.25]},
        "levels": True,
        "forecast": 2,
        "wald": ["C[2,1] = 0"],
        "generalized_irf": True,
        "counterfactual": "policy",
    }
    model = MODEL.replace(responses=table)
    result = svarid.fit(model)

    # In Python, the table fills in the arguments that are not given.
    assert np.array_equal(result.irf().lower, RESULT.irf(3, scale=QUARTER_POINT, levels=True).lower)
    assert np.array_equal(result.irf(20, scale=None, levels=False).values, RESULT.irf().values)
    assert result.fevd().cumulated == ("realgdp",)
    inner_lower, _ = result.forecast().intervals[0.68]
    assert inner_lower.shape == (2, 3)

    # On the command line, flags can say all that the table says.
    file_with_table = tmp_path / "with-table.toml"
    file_with_table.write_text(svarid.dumps(model), encoding="utf-8")
    plain_file = tmp_path / "plain.toml"
    plain_file.write_text(svarid.dumps(MODEL), encoding="utf-8")
    flags = "--horizon 3 --level 0.68,0.9 --scale policy=tbilrate:0.25 --cumulate realgdp --forecast 2 --generalized"
    by_flags = run("run", plain_file, "--json", *flags.split(), "--without", "policy", "--wald", "C[2,1] = 0")
    by_table = run("run", file_with_table, "--json")
    assert json.loads(by_flags.stdout) == json.loads(by_table.stdout)
    assert json.loads(by_table.stdout) == result.to_dict()

    # Flags can also undo it.
    undone = run("run", file_with_table, "--json", "--scale", "none", "--no-levels", "--horizon", 20)
    assert json.loads(undone.stdout)["irf"] == RESULT.irf().values.tolist()


def test_the_summary_is_short_and_says_what_failed():
    short = RESULT.summary(bands="delta")
    assert "Failed at 5%" in short
    assert "Normality" in short
    assert len(short.splitlines()) < 100
    assert "Lag order" not in short
    assert "Lag order" in RESULT.summary(full=True, bands="delta")


def test_results_are_compared_by_name(tmp_path):
    """The two models share the policy shock and two variables, which they list in different places."""
    rate_first = svarid.fit(MODEL, variables=["tbilrate", "realgdp"], shocks=["policy", "other"])
    figure = svarid.compare({"last": RESULT, "first": rate_first}, horizon=4, scale=QUARTER_POINT, bands="delta")
    assert len(figure.axes) == 2
    assert [text.get_text() for text in figure.legends[0].texts] == ["last", "first"]
    output_after_policy = rate_first.irf(4, scale=QUARTER_POINT).values[:, 1, 0]
    assert_close(figure.axes[0].lines[1].get_ydata(), output_after_policy, 1e-12)

    picture = tmp_path / "comparison.png"
    assert (
        run(
            "compare", POLICY_EXAMPLE, POLICY_EXAMPLE, "-o", picture, "--variable", "infl", "--bands", "delta"
        ).exit_code
        == 0
    )
    assert picture.read_bytes().startswith(b"\x89PNG")
