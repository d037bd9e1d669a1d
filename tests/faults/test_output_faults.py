"""A label agrees with its number, a figure matches the right shocks, and no option is ignored in silence."""

import warnings

import numpy as np
import pytest

import svarid
from svarid import Model, ModelError, SvaridWarning
from witnesses import ROOT, assert_close, growth, run

EXAMPLES = ROOT / "examples"
VARIABLES = ["realgdp", "realcons", "realinv"]
DATA = growth().join(svarid.us_macro()["tbilrate"])
RECURSIVE = Model(C="cholesky", variables=VARIABLES, lags=1)


def warnings_of(function, *arguments):
    """Call the function, and return the messages of all its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SvaridWarning)
        function(*arguments)
    return " ".join(str(warning.message) for warning in caught)


def test_a_size_is_labelled_in_the_units_that_it_counts():
    result = svarid.fit(RECURSIVE, DATA, exogenous=["tbilrate"])
    deviation = np.sqrt(result.sigma[0, 0])
    for method, label, expected_impact in (
        (result.irf, "+2 s.d.", 2 * deviation),
        (result.generalized_irf, "+2 s.d.", 2 * deviation),
        (result.reduced_form_irf, "+2 units", 2),
        (result.exogenous_irf, "+2 units", 2 * result.reduced_form.terms[0, -1]),
    ):
        paths = method(0, scale=2)
        assert paths.sizes[0] == label
        assert paths.values[0, 0, 0] == pytest.approx(expected_impact)


def test_shocks_are_compared_by_their_position_among_all():
    """The only identified shock of one model is the third of a recursive one, so their two curves must coincide."""
    model_of_last = Model(variables=VARIABLES, shocks=["d", "s", "m"], targets=["m"], lags=1)
    only_last = svarid.fit(model_of_last.restrict("impact[realgdp:realcons, m] = 0"), DATA)
    recursive = svarid.fit(RECURSIVE, DATA)
    figure = svarid.compare([only_last, recursive], "realinv", horizon=3, bands="none")
    (panel,) = figure.axes
    curves = [line.get_ydata() for line in panel.lines if len(line.get_ydata()) == 4]  # horizons 0 to 3
    assert "m / e3" in panel.get_title()
    assert_close(curves[0], curves[1])

    model_of_first = Model(variables=VARIABLES, shocks=["a", "b", "c"], targets=["a"], lags=1)
    only_first = svarid.fit(model_of_first.restrict("impact[realgdp, b:c] = 0"), DATA)
    with pytest.raises(ModelError, match=r"no identified shock in common.*m \(shock 3\); a \(shock 1\)"):
        svarid.compare([only_last, only_first], bands="delta")


def test_one_number_as_a_condition_says_how_it_is_read():
    result = svarid.fit(EXAMPLES / "policy.toml")
    with pytest.warns(SvaridWarning, match=r"first step only.*\[3\] \* 4"):
        from_number = result.forecast(4, conditions={"tbilrate": 3.0})
    from_list = result.forecast(4, conditions={"tbilrate": [3.0]})
    assert np.array_equal(from_number.values, from_list.values)
    assert not from_list.warnings
    assert not result.forecast(1, conditions={"tbilrate": 3.0}).warnings

    flags = ["--horizon", 0, "--forecast", 4, "--condition", "tbilrate=3", "--bands", "delta"]
    printed = run("run", EXAMPLES / "policy.toml", *flags)
    assert "first step only" in " ".join(printed.stdout.split())


@pytest.mark.parametrize(
    ("bands", "options"),
    [("delta", {}), ("bootstrap", {"reps": 100}), ("calibrated", {"reps": 100})],
    ids=["delta", "bootstrap", "calibrated"],
)
def test_a_band_does_not_cross_a_stated_sign(bands, options):
    """The response of consumption to the last shock after a quarter is not significant, so a sign cuts its band."""
    cell = (1, 1, 2)  # horizon, variable, shock
    free = svarid.fit(RECURSIVE, DATA).irf(2, bands, 0.99, **options)
    assert free.lower[cell] < 0 < free.upper[cell]

    side = ">" if free.values[cell] > 0 else "<"
    result = svarid.fit(RECURSIVE, DATA, signs=["impact[realinv, 3] > 0", f"response[realcons, 3, 1] {side} 0"])
    for size in (1, -2):
        irf = result.irf(2, bands, 0.99, scale=size, **options)
        assert irf.lower[cell] * irf.upper[cell] == 0  # one end is at zero
        assert irf.lower[cell] < irf.upper[cell]
        assert any("stated sign in doubt: response[realcons, 3, 1]" in warning for warning in irf.warnings)


def test_a_structure_that_the_signs_rule_out_keeps_its_whole_band():
    signs = ["impact[realgdp, output] > 0", "impact[infl, output] > 0", "impact[tbilrate, output] > 0"]
    plain = svarid.fit(EXAMPLES / "regimes.toml", regimes={"breaks": ["1984Q1"]})
    signed = svarid.fit(plain.model, signs=signs, targets=plain.shock_names)
    ruled_out = next(structure for structure in signed.equivalent() if (structure.impact[:, 0] < 0).any())
    irf = ruled_out.irf(0)
    assert (irf.lower <= irf.values).all()
    assert (irf.values <= irf.upper).all()


@pytest.mark.parametrize(
    ("call", "expected_words"),
    [
        (lambda result: result.irf(1, reps=50, interval="sup-t"), "`reps` and `interval` have no effect: delta bands"),
        (lambda result: result.fevd(1, "none", 0.68), "`level` has no effect"),
        (lambda result: result.irf(1, "calibrated", reps=20, bias_correction=True), "`bias_correction` has no"),
        (lambda result: result.bootstrap(1, reps=20, fixed_beta=True), "`fixed_beta` has no effect"),
        (lambda result: result.forecast(1, "anderson-rubin"), "so the bands are delta bands"),
        (lambda result: result.to_dict(0, samples=10), "`samples` has no effect"),
        (lambda result: result.to_dict(None, forecast=4), "`forecast` has no effect"),
        (lambda result: svarid.compare([result.irf(1)], horizon=5), "`horizon` has no effect"),
        (lambda result: svarid.fit(RECURSIVE, DATA, start=[1, 0, 0, 1, 0, 1]), "`start` has no effect"),
        (lambda result: svarid.fit(RECURSIVE, DATA, method="joint"), '`method="joint"` has no effect'),
        (lambda result: svarid.fit(RECURSIVE, DATA, nobs=50), "`nobs` has no effect"),
        (lambda result: svarid.fit(RECURSIVE, covariance=result.sigma, nobs=50, sigma="dof"), "`sigma` has no effect"),
    ],
)
def test_an_option_with_no_effect_is_named(call, expected_words):
    result = svarid.fit(RECURSIVE, DATA)
    assert expected_words in warnings_of(call, result)


def test_a_summary_names_such_options_too_but_not_a_files_own_for_other_bands():
    result = svarid.fit(RECURSIVE, DATA)
    assert "`seed` has no effect" in result.summary(0, seed=3, bands="delta")
    with_defaults = svarid.fit(RECURSIVE.replace(responses={"bands": "calibrated", "reps": 50}), DATA)
    assert "no effect" not in warnings_of(with_defaults.irf, 1, "delta")


def test_commands_with_no_summary_print_their_warnings(tmp_path):
    without_data = tmp_path / "no-data.toml"
    without_data.write_text('C = "* 0; * *"')
    printed = run("report", without_data, "-o", tmp_path / "proof.html", "--forecast", 4)
    assert "`forecast` has no effect: nothing was estimated" in printed.stderr

    model = EXAMPLES / "supply-and-demand.toml"
    printed = run("compare", model, "-o", tmp_path / "one.svg", "--horizon", 1, "--bands", "none", "--seed", 1)
    assert "`seed` has no effect: there are no bands" in printed.stderr
