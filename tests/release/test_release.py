"""What each release gave, as stored by snapshot.py, is still given. Keys, names and flags may only be added."""

import copy
import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import svarid
from snapshot import SAVED_HORIZON, further_run, interface, printed_json

FIRST = Path(__file__).with_name("057b180")
SECOND = Path(__file__).with_name("82f5356")
MODELS = FIRST / "models"
WITH_ANOTHER_ESTIMATE = "vecm-with-regimes"
# Sentences may be reworded, so only their keys are held.
PROSE = {"warnings", "notes", "conventions", "source"}


@cache
def _text(path):
    return path.read_text(encoding="utf-8")


def stored(name, release=FIRST):
    return json.loads(_text(release / name))


def corrected(new, old):
    """The stored result `old`, with the numbers that have been corrected since taken from `new`.

    Each correction has its own witness in tests/faults. Here it is only held to its shape, or to a small change.
    """
    old = copy.deepcopy(old)
    if old["rank"] is not None:
        # β's error left α as it was, so these depended on the normalisation.
        for key in ("long_run_se", "A_se", "B_se", "impact_se", "structural_lags_se"):
            _take(new, old, key, 0.1)
        _take(new, old, "structural_terms_se", 5)  # a constant takes up the error of αβ′ times the series' means
        for key in ("irf", "fevd") if old["bands"] == "delta" else ():
            for part in ("se", "lower", "upper"):
                _take(new, old, f"{key}_{part}", 0.2)
        for part in ("se", "lower", "upper") if old.get("exogenous_irf") else ():
            _take(new["exogenous_irf"], old["exogenous_irf"], part, 0.1)
        for new_row, old_row in zip(new["parameters"], old["parameters"]):
            for key in ("se", "t", "pvalue"):
                _take(new_row, old_row, key, 0.1, floor=0.01)
    if old.get("reduced_form_test") and old["rank"] is not None:  # its simulated samples stopped short of β
        _take(new["reduced_form_test"], old["reduced_form_test"], "pvalue_adjusted", 0.01)
    _take(new, old, "effective_share", 0.1)  # repeated draws were not counted against it
    if old.get("regimes"):  # the tests ignored the regimes, or depended on the order of the variables
        for key in ("residuals", "causality", "breaks", "lag_order"):
            assert_holds(new["diagnostics"][key], old["diagnostics"][key], key, values=False)
            old["diagnostics"][key] = new["diagnostics"][key]
    return old


def _take(new, old, key, tolerance, floor=0.0):
    if old.get(key) is not None:
        before, after = (np.nan_to_num(np.array(record[key], dtype=float)) for record in (old, new))
        np.testing.assert_allclose(after, before, rtol=0, atol=floor + tolerance * np.abs(before).max(), err_msg=key)
        old[key] = new[key]


def assert_result_holds(new, old, place=""):
    assert_holds(new, corrected(new, old), place)


def assert_holds(new, old, place="", values=True, tolerance=1e-7):
    """`new` has all of `old`: the same values, or without `values` the same keys and shapes."""
    if isinstance(old, dict):
        assert old.keys() <= new.keys(), place
        for key, value in old.items():
            if key in PROSE and not isinstance(value, dict):
                assert type(new[key]) is type(value), place
            else:
                assert_holds(new[key], value, f"{place}/{key}", values and key not in PROSE, tolerance)
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for k, value in enumerate(old):
            assert_holds(new[k], value, f"{place}/{k}", values, tolerance)
    elif not values:
        assert (new is None) == (old is None), place
    elif isinstance(old, float):
        # On a continuum of structures, rounding decides where the search for a witness ends.
        assert new == pytest.approx(old, rel=1e-4 if "/witness/" in place else 1e-6, abs=tolerance), place
    else:
        assert new == old, place


def assert_accepts_the_same_calls(new, old, place):
    named = [entry for entry in old if entry[1] != "VAR_KEYWORD"]
    by_position = [entry[:2] for entry in named if entry[1] != "KEYWORD_ONLY"]
    assert [entry[:2] for entry in new[: len(by_position)]] == by_position, place
    defaults = {name: default for name, kind, default in new if not kind.startswith("VAR")}
    for name, kind, default in named:
        if not kind.startswith("VAR"):
            assert name in defaults, (place, name)
            # The casebook may grow, and with it the default handout.
            assert default in (None, defaults.pop(name)) or (place, name) == ("write_casebook", "names"), (place, name)
    assert None not in defaults.values() or all(default is None for _, _, default in named), place


@pytest.fixture(scope="module", params=[FIRST, SECOND], ids=lambda release: release.name)
def interfaces(request):
    release = request.param
    return json.loads(json.dumps(interface(release / "models"))), stored("interface.json", release)


def test_names_and_signatures(interfaces):
    new, old = interfaces
    assert set(old["names"]) <= set(new["names"])
    for name, parameters in old["functions"].items():
        assert_accepts_the_same_calls(new["functions"][name], parameters, name)
    for owner, members in old["members"].items():
        assert members.keys() <= new["members"][owner].keys(), owner
        for name, parameters in members.items():
            if parameters is not None:
                assert_accepts_the_same_calls(new["members"][owner][name], parameters, f"{owner}.{name}")


def test_flags(interfaces):
    new, old = interfaces
    for command, flags in old["flags"].items():
        for flag, facts in flags.items():
            found = new["flags"][command][flag]
            assert found["is_flag"] == facts["is_flag"] and set(facts["choices"]) <= set(found["choices"]), flag


def test_keywords_that_the_release_took_through_double_stars(tmp_path):
    model = svarid.load(MODELS / "supply-and-demand.toml")
    settings = dict.fromkeys(stored("interface.json")["members"]["Model.var"].keys() - {"updated", "data"})
    keys = {"B": "* 0; * *", "long_run": None, "shocks": ["a", "b"], "title": "T", "select": 0, "var": model.var}
    result = svarid.fit(model, **settings, **keys)
    assert (result.shock_names, result.model.title, result.B[0, 1]) == (("a", "b"), "T", 0)
    assert svarid.Model(C="*", data=None, **settings) == svarid.Model(C="*").replace(**settings)
    options = dict.fromkeys(stored("interface.json")["members"]["Bootstrap.options"].keys() - {"read"}) | {"reps": 20}
    for call in (result.irf, result.fevd, result.dynamics, result.to_dict, result.summary):
        assert call(horizon=2, bands="bootstrap", level=0.8, **options)
    assert result.bootstrap(2, **options).options.reps == 20
    assert svarid.write_report(result, tmp_path / "r.html", horizon=1, cumulative=True, bands="none", **options)


@pytest.mark.parametrize("name", stored("examples.json"))
def test_the_examples(name):
    assert_result_holds(printed_json("run", MODELS / name, "--horizon", 8), stored("examples.json")[name])


def test_the_bootstrap():
    """Its bands were corrected: the release drew them about a Σ that was too small by (T − k)/T."""
    found = printed_json("run", MODELS / "supply-and-demand.toml", "--horizon", 2, "--reps", 200)
    old = stored("bootstrap.json")
    for holder, keys in (
        (old, ["irf_se", "irf_lower", "irf_upper"]),
        (old["bootstrap"]["B"], ["se", "lower", "upper"]),
    ):
        holder |= {key: (np.array(holder[key]) * np.sqrt(191 / 181)).tolist() for key in keys}
    assert_holds(found, old, tolerance=0.02)


@pytest.mark.parametrize("release", [FIRST, SECOND], ids=lambda release: release.name)
def test_the_data_overview(release):
    assert_holds(printed_json("data", "svarid:us-macro"), stored("data.json", release))


@pytest.mark.parametrize(
    ("release", "name"),
    [
        pytest.param(release, name, id=f"{release.name}-{name}")
        for release in (FIRST, SECOND)
        for name in stored("casebook.json", release)
    ],
)
def test_the_casebook(release, name):
    case = stored("casebook.json", release)[name]
    assert name in svarid.casebook.NAMES
    assert_holds(json.loads(json.dumps(svarid.check(svarid.loads(case["file"])).to_dict())), case["verdict"])


def assert_same_tables(new_folder, old_folder, corrected_columns=()):
    for old in old_folder.glob("*.csv"):
        expected = pd.read_csv(old)
        actual = pd.read_csv(new_folder / old.name).iloc[:, : expected.shape[1]]
        assert list(actual) == list(expected), old.name
        actual, expected = (
            table.drop(columns=list(corrected_columns), errors="ignore") for table in (actual, expected)
        )
        pd.testing.assert_frame_equal(actual, expected, rtol=1e-6, atol=1e-7, obj=old.name)


def test_a_saved_result(tmp_path):
    svarid.fit(MODELS / "supply-and-demand.toml").save(tmp_path, 8)
    for old in (FIRST / "saved").iterdir():
        assert (tmp_path / old.name).stat().st_size
    assert_holds(json.loads((tmp_path / "result.json").read_text(encoding="utf-8")), stored("saved/result.json"))
    assert_same_tables(tmp_path, FIRST / "saved")


@pytest.mark.parametrize("name", stored("files.json", SECOND))
def test_a_folder_of_each_scheme_opens_whole(name):
    saved = svarid.load_result(SECOND / "saved" / name)
    assert saved.to_dict() == stored(f"saved/{name}/result.json", SECOND)
    assert set(saved.tables) == {path.stem for path in saved.folder.glob("*.csv")} - {"sample"}
    assert saved.model.title in saved.summary(full=True)


def test_a_folder_whose_estimates_were_corrected_is_fitted_again_with_a_warning():
    saved = svarid.load_result(SECOND / "saved" / WITH_ANOTHER_ESTIMATE)
    with pytest.warns(svarid.SvaridWarning, match="β now allows for the regimes"):
        assert saved.refit().log_likelihood > saved.log_likelihood


@pytest.mark.parametrize("name", [name for name in stored("files.json", SECOND) if name != WITH_ANOTHER_ESTIMATE])
def test_a_folder_of_each_scheme_is_written_again(name, tmp_path, monkeypatch):
    """From the model and the sample that the release saved. The pictures are named, but not drawn."""
    monkeypatch.setattr("svarid.report.plots.canvas.pictures", lambda draw, *kinds: (None, [b"picture"] * len(kinds)))
    old_folder = SECOND / "saved" / name
    written = svarid.load_result(old_folder).refit().save(tmp_path, SAVED_HORIZON)
    assert set(stored("files.json", SECOND)[name]) <= {path.name for path in written}
    assert_result_holds(svarid.load_result(tmp_path).to_dict(), stored(f"saved/{name}/result.json", SECOND), name)
    is_vecm = svarid.load_result(old_folder).rank is not None
    assert_same_tables(tmp_path, old_folder, ("se", "lower", "upper", "t", "pvalue") if is_vecm else ())


@pytest.mark.parametrize("name", stored("runs.json", SECOND))
def test_bands_and_scenarios(name):
    assert_result_holds(further_run(SECOND / "models", name), stored("runs.json", SECOND)[name], name)
