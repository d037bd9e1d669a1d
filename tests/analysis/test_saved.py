"""A saved folder opens again, and repeats its run."""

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

OLD = ROOT / "tests" / "release" / "057b180" / "saved"
RECURSIVE = Model(C="* 0 0; * * 0; * * *")


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr(folder, "_pictures", lambda *_: {})


def test_a_folder_opens_and_repeats_its_run_from_anywhere(tmp_path):
    options = dict(bands="calibrated", reps=30, seed=3, level=(0.68, 0.9), scale={2: (2, 0.25)}, levels=True)
    options |= dict(
        forecast={"horizon": 3, "conditions": {"tbilrate": [None, 1]}, "shocks": "policy"}, wald="C[2,1] = 0"
    )
    options |= dict(counterfactual={"without": 2, "since": "1990"}, generalized_irf=True)
    result = svarid.fit(MODEL, lags=[1, 2, 4], sample=["1965Q1", "2005Q4"], standard_errors="sandwich")
    result.save(tmp_path / "a", 4, **options)
    saved = svarid.load_result(shutil.move(tmp_path / "a", tmp_path / "b"))
    assert saved.to_dict() == result.to_dict(4, **options) == saved.refit().to_dict()
    assert json.loads(run("run", tmp_path / "b" / "model.toml", "--json").stdout) == saved.to_dict()
    assert saved.summary() == result.summary(4, **options) == run("show", tmp_path / "b").stdout[:-1]
    irf = saved.refit().irf()
    assert np.array_equal(saved.irf.intervals[0.68], irf.intervals[0.68]) and saved.irf.to_frame().equals(
        irf.to_frame()
    )
    assert np.array_equal(saved.impact, result.impact) and len(saved.tables["shocks"]) == result.nobs
    with pytest.raises(DataError, match="refit"):
        saved.irf.covariance()


@pytest.mark.parametrize(
    ("data", "keys"),
    [
        (growth().to_numpy(), dict(sample=[5, 150], dummies=[30], deterministic=["seasonal"], frequency=4)),
        (growth().set_axis(["=1+1", "date", "2020"], axis=1), dict(transform={"date": "0.123456789*diff"})),
        (growth().set_axis(pd.bdate_range("2020-01-01", periods=202)), {}),
        (growth().set_axis(pd.date_range("2020-01-03", periods=202, freq="W-FRI")), {}),
        (growth().set_axis(pd.period_range("1800", periods=202, freq="Y")), {}),
        (growth().set_axis(pd.period_range("1990Q1", periods=202, freq="Q-MAR")), {}),
        (growth().join(svarid.us_macro()["unemp"][9:]), dict(exogenous=["unemp"], exogenous_lags=3)),
        (growth().cumsum(), dict(beta=np.array([[1], [np.nan], [0]]), alpha="*; 0; *")),
        (growth(), dict(long_run="* * *; * * *; 0 * *", method="joint")),
        (None, dict(covariance=np.eye(3) + 0.1, nobs=50)),
        (None, dict(C="* * 0; 0 * *; * 0 *", covariance=np.eye(3) + 0.2, nobs=50, start=[0.2, 1, 1, 0.2, 1, 0.2])),
    ],
)
def test_any_fit_is_repeated(tmp_path, data, keys):
    result = svarid.fit(RECURSIVE, data, lags=2, **keys)
    result.save(tmp_path, 1, bands="none")
    again = svarid.load_result(tmp_path).refit()
    assert again.variables == result.variables
    assert_close(again.impact, result.impact, 1e-9)
    if data is not None:
        assert again.shocks().index.astype(str).equals(result.shocks().index.astype(str))


@pytest.mark.parametrize(
    "model",
    [
        *(svarid.casebook.case(name).model for name in svarid.casebook.NAMES if svarid.casebook.case(name).model),
        *map(svarid.load, sorted((ROOT / "examples").glob("*.toml"))),
        Model.from_implicit("AB", [[1, 0, 0, 0, 0, 0, 0, 0], [0, 1, 0, 0, 0, -2, 0, 0]], [1, 0.5]),
        Model.from_explicit("C", [[1], [0], [0.5], [1]], title='a "b"\n\\'),
        Model(C=sympy.Matrix([[sympy.Symbol("C[1,1]"), 0], [1 / sympy.Symbol("a"), sympy.Symbol("C[1,1]")]])),
        Model(C="+ 0; a b", known={"a": None, "b": 1 / 3}, targets=[1], select=1),
    ],
)
def test_a_model_is_written_as_it_is_read(model):
    again = svarid.loads(svarid.dumps(model))
    assert (again.structure.A, again.structure.B, again.var) == (model.structure.A, model.structure.B, model.var)
    assert (again.variables, again.shocks, again.title, again.select) == (
        model.variables,
        model.shocks,
        model.title,
        model.select,
    )
    assert (again.structure.constraints, again.signs, again.targets) == (
        model.structure.constraints,
        model.signs,
        model.targets,
    )


def test_the_users_own_files_are_left_alone(tmp_path):
    (tmp_path / "model.toml").write_text(text := svarid.dumps(MODEL), encoding="utf-8")
    for source in ("model.toml", "saved-model.toml"):
        assert run("run", tmp_path / source, "--out", tmp_path, "--horizon", 2).exit_code == 0
        assert (tmp_path / "model.toml").read_text(encoding="utf-8") == text
        assert svarid.load_result(tmp_path).refit().irf().horizons == range(3)


def test_a_folder_of_the_first_release_opens_whole():
    saved, stored = svarid.load_result(OLD), json.loads((OLD / "result.json").read_text(encoding="utf-8"))
    assert saved.to_dict() == stored and saved.irf.upper.tolist() == stored["irf_upper"] and saved.model is None
    assert set(saved.tables) == {path.stem for path in OLD.glob("*.csv")}
    assert_close(saved.fevd.to_frame()["value"], saved.tables["fevd"]["value"], 1e-12)
    printed = (OLD / "summary.txt").read_text(encoding="utf-8")
    assert all(
        f"{own['estimate']:.4g}" in printed and f"{own['estimate']:.4g}" in saved.summary(True)
        for own in stored["parameters"][:1]
    )
    with pytest.raises(DataError, match="earlier release"):
        saved.refit()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:500], "not valid JSON"),
        (lambda text: "\x80\x04K\x01.", "not valid JSON"),
        (lambda text: "[1]", "no format number"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "format 2.*later release"),
        (lambda text: text.replace('"impact"', '"other"'), "lacks 'impact'"),
        (lambda text: json.dumps(json.loads(text) | {"irf_lower": [[[1.0]]]}), "wrong shape"),
    ],
)
def test_a_damaged_folder_is_refused(tmp_path, change, message):
    (tmp_path / "result.json").write_text(change((OLD / "result.json").read_text(encoding="utf-8")), encoding="utf-8")
    with pytest.raises(DataError, match=message):
        svarid.load_result(tmp_path)


def test_a_changed_sample_is_noticed(tmp_path):
    svarid.fit(MODEL).save(tmp_path, 0)
    (tmp_path / "sample.csv").write_bytes((tmp_path / "sample.csv").read_bytes().replace(b"2710.349", b"2010.349"))
    with pytest.raises(DataError, match="no longer give the saved result"):
        svarid.load_result(tmp_path).refit()
    with pytest.raises(DataError, match="Name a folder"):
        svarid.load_result(tmp_path / "elsewhere")
