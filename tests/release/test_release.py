"""What each release gave, as stored by snapshot.py, is still given. Keys, names and flags may only be added.

Each release has a folder that is named for its commit. Throughout, `old` is what the release gave, and `new` is what
the present code gives. `corrected` lists the numbers that were wrong in a release, and so may differ.
"""

import copy
import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import svarid
from snapshot import SAVED_HORIZON, further_run, interface, printed_json

FIRST = Path(__file__).with_name("057b180")
SECOND = Path(__file__).with_name("82f5356")
RELEASES = (FIRST, SECOND)
RELEASE_NAMES = [release.name for release in RELEASES]
MODELS = FIRST / "models"
WITH_ANOTHER_ESTIMATE = "vecm-with-regimes"  # the one saved folder whose point estimate has been corrected
# Sentences may be reworded, so only their keys are held.
PROSE = {"warnings", "notes", "conventions", "source"}


class Parameter(NamedTuple):
    """One parameter of a function, as snapshot.py stores it."""

    name: str
    kind: str
    """The name of its kind in `inspect`, such as "KEYWORD_ONLY"."""
    default: str | None
    """The `repr` of its default, or None if it has none."""

    @property
    def is_starred(self):
        """Whether it is `*arguments` or `**keywords`."""
        return self.kind.startswith("VAR")


@cache
def _text(path):
    return path.read_text(encoding="utf-8")


def stored(name, release=FIRST):
    """Return the contents of one of a release's JSON files, as a new copy that the caller may change."""
    return json.loads(_text(release / name))


def through_json(record):
    """Return the record as it would be read back from a file, with lists in place of tuples."""
    return json.loads(json.dumps(record))


def corrected(new, old):
    """Return the stored result `old`, with the numbers that have been corrected since taken from `new`.

    Each correction has its own witness in tests/faults. Here it is only held to its shape, or to a small change.
    """
    old = copy.deepcopy(old)
    is_vecm = old["rank"] is not None
    if is_vecm:
        _take_errors_of_a_vecm(new, old)
    if is_vecm and old.get("reduced_form_test"):  # its simulated samples stopped short of β
        _take(new["reduced_form_test"], old["reduced_form_test"], "pvalue_adjusted", 0.01)
    _take(new, old, "effective_share", 0.1)  # repeated draws were not counted against it
    if old.get("regimes"):  # the tests ignored the regimes, or depended on the order of the variables
        for key in ("residuals", "causality", "breaks", "lag_order"):
            assert_holds(new["diagnostics"][key], old["diagnostics"][key], key, compare_values=False)
            old["diagnostics"][key] = new["diagnostics"][key]
    return old


def _take_errors_of_a_vecm(new, old):
    """Put the standard errors of the result `new`, and all that follows from them, into the stored result `old`.

    In the releases, the error of β left α as it was, so that these numbers depended on the normalisation.
    """
    for key in ("long_run_se", "A_se", "B_se", "impact_se", "structural_lags_se"):
        _take(new, old, key, 0.1)
    _take(new, old, "structural_terms_se", 5)  # a constant takes up the error of αβ′ times the series' means
    for part in ("se", "lower", "upper"):
        if old["bands"] == "delta":
            _take(new, old, f"irf_{part}", 0.2)
            _take(new, old, f"fevd_{part}", 0.2)
        if old.get("exogenous_irf"):
            _take(new["exogenous_irf"], old["exogenous_irf"], part, 0.1)
    for new_row, old_row in zip(new["parameters"], old["parameters"]):
        for key in ("se", "t", "pvalue"):
            _take(new_row, old_row, key, 0.1, floor=0.01)


def _take(new, old, key, tolerance, floor=0.0):
    """Replace `old[key]`, if there is one, by `new[key]`, after checking that the change is small.

    No number may move by more than `floor` plus `tolerance` times the largest of the old numbers.
    """
    if old.get(key) is None:
        return
    before = np.nan_to_num(np.array(old[key], dtype=float))
    after = np.nan_to_num(np.array(new[key], dtype=float))
    allowed_change = floor + tolerance * np.abs(before).max()
    np.testing.assert_allclose(after, before, rtol=0, atol=allowed_change, err_msg=key)
    old[key] = new[key]


def assert_result_holds(new, old, place=""):
    """Check that the JSON of a result has all of the stored one, but for the numbers that have been corrected."""
    assert_holds(new, corrected(new, old), place)


def assert_holds(new, old, place="", compare_values=True, tolerance=1e-7):
    """Check that the JSON `new` has all of `old`: its values, or without `compare_values` just its keys and shapes.

    `place` is the path to this part of the JSON, for messages. `tolerance` is the absolute one for floats.
    """
    if isinstance(old, dict):
        assert old.keys() <= new.keys(), place
        for key, value in old.items():
            is_prose = key in PROSE
            if is_prose and not isinstance(value, dict):
                assert type(new[key]) is type(value), place
            else:
                assert_holds(new[key], value, f"{place}/{key}", compare_values and not is_prose, tolerance)
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for k, value in enumerate(old):
            assert_holds(new[k], value, f"{place}/{k}", compare_values, tolerance)
    elif not compare_values:
        assert (new is None) == (old is None), place
    elif isinstance(old, float):
        # On a continuum of structures, rounding decides where the search for a witness ends.
        relative_tolerance = 1e-4 if "/witness/" in place else 1e-6
        assert new == pytest.approx(old, rel=relative_tolerance, abs=tolerance), place
    else:
        assert new == old, place


def assert_accepts_the_same_calls(new_entries, old_entries, place):
    """Check that a call of the function `place` that suited its old parameters means the same with its new ones."""
    new = [Parameter(*entry) for entry in new_entries]
    old = [Parameter(*entry) for entry in old_entries]
    old = [parameter for parameter in old if parameter.kind != "VAR_KEYWORD"]  # what `**` took has a test of its own

    # What could be passed by position keeps its position.
    old_positional = [(parameter.name, parameter.kind) for parameter in old if parameter.kind != "KEYWORD_ONLY"]
    new_leading = [(parameter.name, parameter.kind) for parameter in new[: len(old_positional)]]
    assert new_leading == old_positional, place

    # Every name stays, with any default that it had.
    unmatched_defaults = {parameter.name: parameter.default for parameter in new if not parameter.is_starred}
    for parameter in old:
        if parameter.is_starred:
            continue
        assert parameter.name in unmatched_defaults, (place, parameter.name)
        new_default = unmatched_defaults.pop(parameter.name)
        may_change = (place, parameter.name) == ("write_casebook", "names")  # the default grows with the casebook
        if parameter.default is not None and not may_change:
            assert new_default == parameter.default, (place, parameter.name)

    # The parameters that are left have been added. In a function that had any default, they must have one too.
    if any(parameter.default is not None for parameter in old):
        assert None not in unmatched_defaults.values(), place


@pytest.fixture(scope="module", params=RELEASES, ids=RELEASE_NAMES)
def interfaces(request):
    """The present interface and a release's stored one."""
    release = request.param
    new = through_json(interface(release / "models"))
    old = stored("interface.json", release)
    return new, old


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
        for spelling, old_flag in flags.items():
            new_flag = new["flags"][command][spelling]
            assert new_flag["is_flag"] == old_flag["is_flag"], spelling
            assert set(old_flag["choices"]) <= set(new_flag["choices"]), spelling


def test_keywords_that_the_release_took_through_double_stars(tmp_path):
    """No signature shows these. They are the fields of two stored records, and None leaves each at its default."""
    members = stored("interface.json")["members"]
    model = svarid.load(MODELS / "supply-and-demand.toml")
    settings = dict.fromkeys(members["Model.var"].keys() - {"updated", "data"})
    keys = {"B": "* 0; * *", "long_run": None, "shocks": ["a", "b"], "title": "T", "select": 0, "var": model.var}
    result = svarid.fit(model, **settings, **keys)
    assert result.shock_names == ("a", "b")
    assert result.model.title == "T"
    assert result.B[0, 1] == 0
    assert svarid.Model(C="*", data=None, **settings) == svarid.Model(C="*").replace(**settings)

    options = dict.fromkeys(members["Bootstrap.options"].keys() - {"read"})
    options["reps"] = 20
    for call in (result.irf, result.fevd, result.dynamics, result.to_dict, result.summary):
        assert call(horizon=2, bands="bootstrap", level=0.8, **options)
    assert result.bootstrap(2, **options).options.reps == 20
    assert svarid.write_report(result, tmp_path / "r.html", horizon=1, cumulative=True, bands="none", **options)


@pytest.mark.parametrize("name", stored("examples.json"))
def test_the_examples(name):
    new = printed_json("run", MODELS / name, "--horizon", 8)
    assert_result_holds(new, stored("examples.json")[name])


def test_the_bootstrap():
    """Its bands were corrected: the release drew them about a Σ that was too small by (T − k)/T."""
    new = printed_json("run", MODELS / "supply-and-demand.toml", "--horizon", 2, "--reps", 200)
    old = stored("bootstrap.json")

    def widened(numbers):
        return (np.array(numbers) * np.sqrt(191 / 181)).tolist()  # T is 191, and k is 10

    for part in ("se", "lower", "upper"):
        old[f"irf_{part}"] = widened(old[f"irf_{part}"])
        old["bootstrap"]["B"][part] = widened(old["bootstrap"]["B"][part])
    assert_holds(new, old, tolerance=0.02)


@pytest.mark.parametrize("release", RELEASES, ids=RELEASE_NAMES)
def test_the_data_overview(release):
    assert_holds(printed_json("data", "svarid:us-macro"), stored("data.json", release))


@pytest.mark.parametrize(
    ("release", "name"),
    [
        pytest.param(release, name, id=f"{release.name}-{name}")
        for release in RELEASES
        for name in stored("casebook.json", release)
    ],
)
def test_the_casebook(release, name):
    case = stored("casebook.json", release)[name]
    assert name in svarid.casebook.NAMES
    verdict = svarid.check(svarid.loads(case["file"]))
    assert_holds(through_json(verdict.to_dict()), case["verdict"])


def assert_same_tables(new_folder, old_folder, corrected_columns=()):
    """Check that each old table's columns are the first of the new table, with the same numbers unless corrected."""
    for path in old_folder.glob("*.csv"):
        old = pd.read_csv(path)
        new = pd.read_csv(new_folder / path.name).iloc[:, : len(old.columns)]
        assert list(new.columns) == list(old.columns), path.name
        unchanged = [column for column in old.columns if column not in corrected_columns]
        pd.testing.assert_frame_equal(new[unchanged], old[unchanged], rtol=1e-6, atol=1e-7, obj=path.name)


def test_a_saved_result(tmp_path):
    svarid.fit(MODELS / "supply-and-demand.toml").save(tmp_path, 8, bands="delta")
    for old_file in (FIRST / "saved").iterdir():
        assert (tmp_path / old_file.name).stat().st_size > 0
    new = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert_holds(new, stored("saved/result.json"))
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


def no_pictures(draw, *kinds):
    """Stand in for the drawing of a figure, which is slow."""
    return None, [b"picture"] * len(kinds)


@pytest.mark.parametrize("name", [name for name in stored("files.json", SECOND) if name != WITH_ANOTHER_ESTIMATE])
def test_a_folder_of_each_scheme_is_written_again(name, tmp_path, monkeypatch):
    """It is fitted from the model and the sample that the release saved. The pictures are named, but not drawn."""
    monkeypatch.setattr("svarid.report.plots.canvas.pictures", no_pictures)
    old_folder = SECOND / "saved" / name
    written = svarid.load_result(old_folder).refit().save(tmp_path, SAVED_HORIZON)
    assert set(stored("files.json", SECOND)[name]) <= {path.name for path in written}
    new = svarid.load_result(tmp_path).to_dict()
    assert_result_holds(new, stored(f"saved/{name}/result.json", SECOND), name)
    is_vecm = svarid.load_result(old_folder).rank is not None
    corrected_columns = ("se", "lower", "upper", "t", "pvalue") if is_vecm else ()
    assert_same_tables(tmp_path, old_folder, corrected_columns)


@pytest.mark.parametrize("name", stored("runs.json", SECOND))
def test_bands_and_scenarios(name):
    new = further_run(SECOND / "models", name)
    assert_result_holds(new, stored("runs.json", SECOND)[name], name)
