"""Outside witnesses that several test modules share: reference files, simulations, finite differences."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import svarid
from svarid.cli import main

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference files in ../shared are absent")


def shared_json(name):
    path = SHARED / name
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


EXPECTED = shared_json("identification/expected.json")
PEERS = {path.stem: shared_json(path) for path in sorted(ROOT.glob("tests/peers/*.json"))}
REFERENCE = {path.stem: shared_json(path) for path in sorted(SHARED.glob("reference/*.json"))} | PEERS


def shared_model(name):
    return svarid.load(SHARED / "identification" / f"{name}.toml")


def fit_reference(name, **changes):
    case = REFERENCE[name]
    model = svarid.Model(variables=case["variables"], **case["model"])
    settings = {key: case.get(key) for key in ("lags", "deterministic", "rank", "sigma", "transform")}
    return svarid.fit(model, case["data"] if name in PEERS else SHARED / "data" / case["data"], **settings | changes)


def assert_close(actual, expected, tolerance=1e-5):
    """Relative to the largest entry, as the reference files were checked."""
    expected = np.asarray(expected, dtype=float)
    np.testing.assert_allclose(
        np.asarray(actual, dtype=float), expected, rtol=0, atol=tolerance * np.nanmax(np.abs(expected))
    )


def growth(*columns):
    columns = list(columns) or ["realgdp", "realcons", "realinv"]
    return 100 * np.log(svarid.us_macro()[columns]).diff().dropna()


def simulate(slopes, impact, rows, generator, constant=0.0):
    slopes, n = np.asarray(slopes, dtype=float), len(impact)
    lags = slopes.shape[1] // n
    values = generator.standard_normal((rows + 50, n)) @ np.asarray(impact).T + constant
    for t in range(lags, len(values)):
        values[t] += slopes @ values[t - lags : t][::-1].ravel()
    return values[50:]


def differences(function, at, width=1e-6):
    """Central differences; the last axis runs over the arguments."""
    return np.stack([(function(at + width * e) - function(at - width * e)) / (2 * width) for e in np.eye(len(at))], -1)


def matrices_at(model, theta):
    values = dict(zip(model.parameters, theta))
    grids = (model.structure.A, model.structure.B)
    return [np.array([[cell.evaluate(values, float) for cell in row] for row in grid]) for grid in grids]


def run(*arguments):
    """The command line, in this process. A traceback fails the test."""
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def needs(program):
    absent = shutil.which(program) is None and not os.environ.get("CI")
    return pytest.mark.skipif(absent, reason=f"{program} is not installed")
