"""What a run adds to the responses reaches its summary, its JSON, its report and its saved folder, and agrees there."""

import json

import numpy as np
import pytest

import svarid
from witnesses import ROOT, assert_close, run

POLICY = ROOT / "examples" / "policy.toml"
FUNCTIONS = {
    "real rate": "response[tbilrate, policy, h] - response[infl, policy, h + 1]",
    "peak": "max(response[tbilrate, policy, 0:4])",
    "unknown": "response[infl, first, h]",  # the model identifies only the policy shock
}


@pytest.fixture(scope="module")
def result():
    return svarid.fit(POLICY, lags=2, functions=FUNCTIONS)


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr("svarid.report.plots.canvas.pictures", lambda draw, *kinds: (None, [b"picture"] * len(kinds)))


def test_the_json_has_each_function_and_says_which_is_lost(result):
    record = result.to_dict(3)
    responses = result.irf(4).values[..., 2]
    assert_close(record["functions"]["real rate"]["values"], responses[:4, 2] - responses[1:, 1], 1e-12)
    assert record["functions"]["peak"]["values"] == pytest.approx(responses[:, 2].max())
    lost = record["functions"]["unknown"]
    assert (lost["status"], lost["values"]) == ("lost", None)
    assert lost["reason"] in " ".join(result.summary(3, bands="delta").split())
    assert svarid.fit(POLICY, lags=1).to_dict(1)["functions"] is None


def test_a_flag_adds_a_function_to_the_models_own():
    example = ROOT / "examples" / "small-open-economy.toml"
    record = json.loads(run("run", example, "--horizon", 0, "--function", "own=impact[rate, policy]", "--json").stdout)
    assert list(record["functions"]) == ["real_rate", "own"]
    assert record["functions"]["own"]["values"] == pytest.approx(record["impact"][4][4])
    assert run("run", example, "--function", "no name").exit_code == 2


def test_a_saved_folder_holds_every_output_and_repeats_them(result, tmp_path, no_pictures):
    options = {
        "reps": 30,
        "history": {"levels": True},
        "counterfactual": {"without": "policy", "levels": True},
        "forecast": {"horizon": 2, "levels": True, "shock_paths": {"policy": [1]}},
    }
    names = {path.name for path in result.save(tmp_path, 3, **options)}
    assert {"functions.csv", "function-real-rate.png", "contributions.png"} <= names
    (tmp_path / "svarid-manifest.json").unlink()  # so that the tables are checked against the JSON
    saved = svarid.load_result(tmp_path)

    peak = result.evaluate("peak", bands="calibrated", reps=30)
    assert list(saved.functions) == ["real rate", "peak"]
    assert saved.functions["peak"].upper == pytest.approx(peak.upper)
    assert saved.tables["functions"].set_index("function").loc["peak", "upper"] == pytest.approx(peak.upper)
    history = result.historical_decomposition("calibrated", levels=True, reps=30)
    assert_close(saved.tables["history"]["policy_lower"], history.lower[..., 2].ravel(), 1e-10)
    assert (saved.counterfactual["bands"], saved.counterfactual["cumulated"]) == ("calibrated", ["realgdp", "m1"])
    assert_close(saved.fevd.forecast_se[0], np.sqrt(result.sigma.diagonal()), 1e-10)
    assert json.loads(run("run", tmp_path / "model.toml", "--json").stdout) == saved.to_dict()


def test_a_report_has_a_section_of_functions(result, tmp_path):
    path = svarid.write_report(result, tmp_path / "r.html", sections="functions", horizon=2, bands="delta")
    page = path.read_text(encoding="utf-8")
    assert "fig:function-real-rate" in page
    assert f"{result.evaluate('peak').values:.4f}" in page


def test_the_flags_of_histories_and_forecasts():
    flags = ["--without", "policy", "--history", "--history-levels", "--forecast-levels", "--shock-path", "policy=1"]
    record = json.loads(run("run", POLICY, "--lags", 1, "--horizon", 0, *flags, "--json").stdout)
    assert record["history"]["bands"] == "delta"
    assert record["history"]["cumulated"] == record["counterfactual"]["cumulated"] == ["realgdp", "m1"]
    assert record["counterfactual"]["bands"] == "none"  # a run with delta bands is kept quick
    assert record["forecast"]["levels"]
    assert record["forecast"]["shock_paths"]["policy"][0] == 1
