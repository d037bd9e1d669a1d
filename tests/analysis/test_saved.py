"""A saved folder opens again, and repeats its run. The witness is the result or the model that was saved."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import sympy
from recursive_model import MODEL

import svarid
from svarid import DataError, Model
from svarid.analysis.outputs import folder
from witnesses import ROOT, assert_close, growth, run

FIRST_RELEASE_FOLDER = ROOT / "tests" / "release" / "057b180" / "saved"
RECURSIVE = Model(C="* 0 0; * * 0; * * *")


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    """Save folders without their figures, which are slow to draw and are never read back."""
    monkeypatch.setattr(folder, "_pictures", lambda *_: {})


def casebook_models():
    """Return the model of each case in the casebook that has one."""
    cases = [svarid.casebook.case(name) for name in svarid.casebook.NAMES]
    return [case.model for case in cases if case.model]


def test_a_folder_opens_and_repeats_its_run_from_anywhere(tmp_path):
    options = {
        "bands": "calibrated",
        "reps": 30,
        "seed": 3,
        "level": (0.68, 0.9),
        "scale": {2: (2, 0.25)},
        "levels": True,
        "forecast": {"horizon": 3, "conditions": {"tbilrate": [None, 1]}, "shocks": "policy"},
        "wald": "C[2,1] = 0",
        "counterfactual": {"without": 2, "since": "1990"},
        "generalized_irf": True,
    }
    result = svarid.fit(MODEL, lags=[1, 2, 4], sample=["1965Q1", "2005Q4"], standard_errors="sandwich")
    result.save(tmp_path / "original", 4, **options)
    moved_folder = tmp_path / "moved"
    shutil.move(tmp_path / "original", moved_folder)
    saved = svarid.load_result(moved_folder)

    # The record is the same when it is read, fitted again, or run again from the command line.
    record = saved.to_dict()
    assert record == result.to_dict(4, **options)
    assert record == saved.refit().to_dict()
    assert record == json.loads(run("run", moved_folder / "model.toml", "--json").stdout)

    summary = saved.summary()
    assert summary == result.summary(4, **options)
    assert run("show", moved_folder).stdout == summary + "\n"

    refitted_irf = saved.refit().irf()
    assert np.array_equal(saved.irf.intervals[0.68], refitted_irf.intervals[0.68])
    assert saved.irf.to_frame().equals(refitted_irf.to_frame())
    assert np.array_equal(saved.impact, result.impact)
    assert len(saved.tables["shocks"]) == result.nobs

    # What was not saved needs a new fit, and the error says so.
    with pytest.raises(DataError, match="refit"):
        saved.irf.covariance()


@pytest.mark.parametrize(
    ("data", "keys"),
    [
        # An array, with neither names nor dates.
        (growth().to_numpy(), dict(sample=[5, 150], dummies=[30], deterministic=["seasonal"], frequency=4)),
        # Names that could be taken for a formula, the column of dates and a year.
        (growth().set_axis(["=1+1", "date", "2020"], axis=1), dict(transform={"date": "0.123456789*diff"})),
        # Unusual calendars.
        (growth().set_axis(pd.bdate_range("2020-01-01", periods=202)), {}),
        (growth().set_axis(pd.date_range("2020-01-03", periods=202, freq="W-FRI")), {}),
        (growth().set_axis(pd.period_range("1800", periods=202, freq="Y")), {}),
        (growth().set_axis(pd.period_range("1990Q1", periods=202, freq="Q-MAR")), {}),
        # An exogenous series that starts late.
        (growth().join(svarid.us_macro()["unemp"][9:]), dict(exogenous=["unemp"], exogenous_lags=3)),
        # A restricted VECM, and a joint fit.
        (growth().cumsum(), dict(beta=np.array([[1], [np.nan], [0]]), alpha="*; 0; *")),
        (growth(), dict(long_run="* * *; * * *; 0 * *", method="joint")),
        # A covariance matrix in place of data, without and with starting values.
        (None, dict(covariance=np.eye(3) + 0.1, nobs=50)),
        (None, dict(C="* * 0; 0 * *; * 0 *", covariance=np.eye(3) + 0.2, nobs=50, start=[0.2, 1, 1, 0.2, 1, 0.2])),
    ],
)
def test_any_fit_is_repeated(tmp_path, data, keys):
    result = svarid.fit(RECURSIVE, data, lags=2, **keys)
    result.save(tmp_path, 1, bands="none")
    refitted = svarid.load_result(tmp_path).refit()
    assert refitted.variables == result.variables
    assert_close(refitted.impact, result.impact, 1e-9)
    if data is not None:
        periods = result.shocks().index.astype(str)
        assert refitted.shocks().index.astype(str).equals(periods)


@pytest.mark.parametrize(
    "model",
    [
        *casebook_models(),
        *[svarid.load(path) for path in sorted((ROOT / "examples").glob("*.toml"))],
        Model.from_implicit("AB", R=[[1, 0, 0, 0, 0, 0, 0, 0], [0, 1, 0, 0, 0, -2, 0, 0]], d=[1, 0.5]),
        # A title that TOML must escape.
        Model.from_explicit("C", S=[[1], [0], [0.5], [1]], title='a "b"\n\\'),
        # A parameter that is named like a cell.
        Model(C=sympy.Matrix([[sympy.Symbol("C[1,1]"), 0], [1 / sympy.Symbol("a"), sympy.Symbol("C[1,1]")]])),
        Model(C="+ 0; a b", known={"a": None, "b": 1 / 3}, targets=[1], select=1),
    ],
)
def test_a_model_is_written_as_it_is_read(model):
    reread = svarid.loads(svarid.dumps(model))
    assert reread.structure.A == model.structure.A
    assert reread.structure.B == model.structure.B
    assert reread.structure.constraints == model.structure.constraints
    assert reread.var == model.var
    assert reread.variables == model.variables
    assert reread.shocks == model.shocks
    assert reread.title == model.title
    assert reread.select == model.select
    assert reread.signs == model.signs
    assert reread.targets == model.targets


def test_the_users_own_files_are_left_alone(tmp_path):
    """Where the user has a model.toml, the model of the run is saved beside it as saved-model.toml."""
    users_file = tmp_path / "model.toml"
    users_text = svarid.dumps(MODEL)
    users_file.write_text(users_text, encoding="utf-8")
    for model_file in (users_file, tmp_path / "saved-model.toml"):
        assert run("run", model_file, "--out", tmp_path, "--horizon", 2, "--bands", "delta").exit_code == 0
        assert users_file.read_text(encoding="utf-8") == users_text
        assert svarid.load_result(tmp_path).refit().irf().horizons == range(3)


def test_a_folder_of_the_first_release_opens_whole():
    """The witnesses are the files that the first release wrote. It saved no model, so its run can't be repeated."""
    saved = svarid.load_result(FIRST_RELEASE_FOLDER)
    record = json.loads((FIRST_RELEASE_FOLDER / "result.json").read_text(encoding="utf-8"))
    assert saved.to_dict() == record
    assert saved.irf.upper.tolist() == record["irf_upper"]
    assert saved.model is None

    assert set(saved.tables) == {path.stem for path in FIRST_RELEASE_FOLDER.glob("*.csv")}
    assert_close(saved.fevd.to_frame()["value"], saved.tables["fevd"]["value"], 1e-12)

    first_parameter = record["parameters"][0]
    printed_estimate = f"{first_parameter['estimate']:.4g}"
    assert printed_estimate in (FIRST_RELEASE_FOLDER / "summary.txt").read_text(encoding="utf-8")
    assert printed_estimate in saved.summary(full=True)

    with pytest.raises(DataError, match="earlier release"):
        saved.refit()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:500], "not valid JSON"),
        (lambda text: "\x80\x04K\x01.", "not valid JSON"),  # a pickle
        (lambda text: "[1]", "no format number"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "format 2.*later release"),
        (lambda text: text.replace('"impact"', '"other"'), "lacks 'impact'"),
        (lambda text: json.dumps(json.loads(text) | {"irf_lower": [[[1.0]]]}), "wrong shape"),
    ],
)
def test_a_damaged_folder_is_refused(tmp_path, damage, message):
    sound_text = (FIRST_RELEASE_FOLDER / "result.json").read_text(encoding="utf-8")
    (tmp_path / "result.json").write_text(damage(sound_text), encoding="utf-8")
    with pytest.raises(DataError, match=message):
        svarid.load_result(tmp_path)


def test_a_changed_sample_is_noticed(tmp_path):
    svarid.fit(MODEL).save(tmp_path, 0, bands="delta")
    sample_file = tmp_path / "sample.csv"
    first_realgdp = b"2710.349"
    sample_file.write_bytes(sample_file.read_bytes().replace(first_realgdp, b"2010.349"))
    with pytest.raises(DataError, match="no longer give the saved result"):
        svarid.load_result(tmp_path).refit()
    with pytest.raises(DataError, match="Name a folder"):
        svarid.load_result(tmp_path / "elsewhere")
