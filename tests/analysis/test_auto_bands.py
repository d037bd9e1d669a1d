"""bands="auto": what a person reads has the band that holds for the fit, and what a program reads keeps its default."""

import json
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import svarid
from svarid.analysis.dynamics import irf as irf_module
from svarid.explorer.charts import responses
from svarid.model import limits
from svarid.numeric.inference.bootstrap import no_bands_error
from svarid.numeric.parallel import progress
from witnesses import ROOT, run

EXAMPLES = ROOT / "examples"
RECURSIVE = svarid.Model(C="cholesky", variables=["infl", "tbilrate"], data="svarid:us-macro", lags=2)
RESULT = svarid.fit(RECURSIVE)


def on_one_line(text):
    return " ".join(text.split())


def fit_with_weak_instrument(**keys):
    """Fit the example of an instrument, with its surprises drowned in noise and no stated size of the shock."""
    data = pd.read_csv(EXAMPLES / "instrument.csv", comment="#")
    data["surprise"] += 12 * data["surprise"].std() * np.random.default_rng(1).standard_normal(len(data))
    return svarid.fit(EXAMPLES / "instrument.toml", data, responses={}, **keys)


@pytest.fixture(scope="module")
def weak():
    return fit_with_weak_instrument()


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr("svarid.analysis.outputs.folder._pictures", lambda _: {})


def test_a_person_gets_calibrated_bands_and_a_program_delta_bands():
    assert RESULT.summary(2, reps=50) == RESULT.summary(2, bands="calibrated", reps=50)
    assert "calibrated bands" in responses(RECURSIVE.replace(responses={"reps": 50}))["caption"]
    assert [RESULT.irf(2).bands, RESULT.fevd(2).bands, RESULT.forecast(2).bands] == ["delta"] * 3
    assert RESULT.to_dict(2)["bands"] == "delta"
    assert RESULT.forecast(2, "auto", reps=50).bands == "calibrated"


def test_the_model_file_and_a_flag_win(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(svarid.dumps(RECURSIVE.replace(responses={"bands": "delta", "horizon": 1})))
    assert "--bands auto" in on_one_line(run("run", path).stdout)  # the remedy in the warning against delta bands
    assert "Bands are calibrated" in on_one_line(run("run", path, "--bands", "auto", "--reps", 50).stdout)


@pytest.mark.parametrize("option", [{"interval": "hall"}, {"bias_correction": True}])
def test_an_option_of_the_plain_bootstrap_asks_for_it(option):
    assert RESULT.summary(1, reps=50, **option) == RESULT.summary(1, bands="bootstrap", reps=50, **option)


def test_a_weak_instrument_gets_anderson_rubin_sets_and_says_what_size_they_impose(weak):
    irf = weak.irf(4, "auto")
    np.testing.assert_array_equal(irf.upper, weak.irf(4, "anderson-rubin").upper)
    assert "so policy moves rate by 1 on impact" in on_one_line(weak.summary(4))
    assert weak.generalized_irf(1, "auto", reps=50).bands == "calibrated"  # these don't use the instrument
    assert weak.irf(1, "auto", reps=50, scale={"policy": 2}).bands == "calibrated"  # no set has that size


def test_those_sets_keep_the_direction_that_a_sign_gave_the_shock():
    easing = fit_with_weak_instrument(signs=["impact[rate, policy] < 0"])
    irf = easing.irf(2, "auto")
    assert irf.bands == "anderson-rubin"
    assert irf.values[0, 2, 2] == pytest.approx(-1)


def test_a_comparison_warns_if_those_sets_give_one_shock_two_sizes(weak):
    strong = svarid.fit(EXAMPLES / "instrument.toml", responses={})
    with pytest.warns(svarid.SvaridWarning, match="policy has different sizes"):
        plt.close(svarid.compare([strong, weak], horizon=1, reps=50))


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_no_example_warns_against_its_own_bands(example):
    """The few draws only save time. The warnings that a band doesn't hold come from the fit, and not from its draws."""
    summary = on_one_line(run("run", example, "--horizon", 1, "--reps", 40).stdout)
    assert "Bands are calibrated" in summary or "posterior draws" in summary
    assert "too seldom" not in summary
    assert "unreliable" not in summary


def test_a_saved_folder_repeats_its_bands(tmp_path, weak, no_pictures):
    for name, result, options in (("strong", RESULT, {"reps": 50}), ("weak", weak, {})):
        result.save(tmp_path / name, 2, **options)
        saved = svarid.load_result(tmp_path / name).to_dict()
        repeated = json.loads(run("run", tmp_path / name / "model.toml", "--json").stdout)
        assert saved["bands"] != "delta"
        for key in ("bands", "irf", "irf_lower", "irf_upper", "sizes"):
            assert repeated[key] == saved[key]


def test_a_covariance_matrix_has_no_bands_to_choose():
    result = svarid.fit(svarid.Model(C="* 0; * *"), covariance=[[1, 0.2], [0.2, 1]], nobs=50)
    assert "no effect" not in result.summary()


def test_draws_that_do_not_fit_in_memory_give_way_to_delta_bands(monkeypatch):
    monkeypatch.setattr(limits, "ARRAY_BYTES", 50_000)
    summary = on_one_line(RESULT.summary(4, forecast=4))
    assert "could not give bands for the responses, so these are delta bands" in summary
    assert "could not give bands for the forecast, so these are delta bands" in summary
    assert "Use calibrated" not in summary
    with pytest.raises(svarid.ModelError, match="above the limit"):
        RESULT.summary(4, bands="calibrated")


def test_a_bootstrap_that_fails_gives_way_too(monkeypatch):
    def failing_bootstrap(*_arguments, **_keywords):
        raise no_bands_error(900, 1000)

    monkeypatch.setattr(irf_module, "run_bootstrap", failing_bootstrap)
    with pytest.warns(svarid.SvaridWarning, match="delta bands.*900 of 1000"):
        assert RESULT.irf(2, "auto").bands == "delta"


def test_a_long_wait_shows_progress_in_a_log_and_says_once_how_to_avoid_it(monkeypatch, capsys):
    clock = iter(range(0, 10**6, 3))  # each look at the time finds it three seconds later
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    large = svarid.fit(EXAMPLES / "policy.toml")
    with warnings.catch_warnings(action="ignore"):
        large.irf(0, "bootstrap", reps=600)
        large.summary(0, reps=600, progress=False, bias_correction=True)
        assert capsys.readouterr().err == ""
        large.summary(0, reps=600, bias_correction=True)
    log = capsys.readouterr().err
    assert log.count("--bands delta") == 1
    assert "of 600 replications, about" in log
    assert "\r" not in log
