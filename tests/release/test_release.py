"""What each release gave, as stored by snapshot.py, is still given. Keys, names and flags may only be added."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import svarid
from snapshot import interface, printed_json

RELEASE = Path(__file__).with_name("057b180")
MODELS = RELEASE / "models"
# Sentences may be reworded, so only their keys are held.
PROSE = {"warnings", "notes", "conventions", "source"}


def stored(name):
    return json.loads((RELEASE / name).read_text(encoding="utf-8"))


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


@pytest.fixture(scope="module")
def interfaces():
    return json.loads(json.dumps(interface(MODELS))), stored("interface.json")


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
    assert_holds(printed_json("run", MODELS / name, "--horizon", 8), stored("examples.json")[name])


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


def test_the_data_overview():
    assert_holds(printed_json("data", "svarid:us-macro"), stored("data.json"))


@pytest.mark.parametrize("name", stored("casebook.json"))
def test_the_casebook(name):
    case = stored("casebook.json")[name]
    assert name in svarid.casebook.NAMES
    assert_holds(json.loads(json.dumps(svarid.check(svarid.loads(case["file"])).to_dict())), case["verdict"])


def test_a_saved_result(tmp_path):
    svarid.fit(MODELS / "supply-and-demand.toml").save(tmp_path, 8)
    for old in (RELEASE / "saved").iterdir():
        new = tmp_path / old.name
        assert new.stat().st_size
        if old.suffix == ".json":
            assert_holds(json.loads(new.read_text(encoding="utf-8")), stored("saved/result.json"))
        elif old.suffix == ".csv":
            expected = pd.read_csv(old)
            pd.testing.assert_frame_equal(pd.read_csv(new).iloc[:, : expected.shape[1]], expected, rtol=1e-6, atol=1e-7)
