"""Outside witnesses, and the small tools that several test modules share.

A witness is a source of the right answer that doesn't depend on the code under test: the stored output of another
program, a simulation from known matrices, or a finite difference. Stored output is in tests/peers/ and in the folder
`shared` beside the checkout. A test that reads `shared` is marked `needs_shared`, and is skipped without that folder.
"""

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

BURN_IN = 50  # simulated rows that are thrown away, so that a stable VAR forgets how it started


def shared_json(name):
    """Read a JSON file, given by its path in `SHARED` or by an absolute path.

    An absent file reads as empty, so that a module can be imported even if its tests will be skipped.
    """
    path = SHARED / name
    if not path.exists():
        return {}
    return json.loads(path.read_text(encoding="utf-8"))


EXPECTED = shared_json("identification/expected.json")
"""The known facts of identification of each model that `shared_model` loads, by its name."""
PEERS = {path.stem: shared_json(path) for path in sorted(ROOT.glob("tests/peers/*.json"))}
"""The fits by other programs that are kept in this repository, by name."""
REFERENCE = {path.stem: shared_json(path) for path in sorted(SHARED.glob("reference/*.json"))} | PEERS
"""All fits by other programs, by name. Each gives its data and settings, and the numbers that the program found."""


def shared_model(name):
    """Load one of the models whose identification is recorded in `EXPECTED`."""
    return svarid.load(SHARED / "identification" / f"{name}.toml")


def fit_reference(name, **changes):
    """Fit the model of `REFERENCE[name]` to its data, with the other program's settings but for the `changes`."""
    reference = REFERENCE[name]
    model = svarid.Model(variables=reference["variables"], **reference["model"])
    settings = {key: reference.get(key) for key in ("lags", "deterministic", "rank", "sigma", "transform")}
    data = reference["data"] if name in PEERS else SHARED / "data" / reference["data"]
    return svarid.fit(model, data, **(settings | changes))


def assert_close(actual, expected, tolerance=1e-5):
    """Assert that two arrays differ nowhere by more than `tolerance` times the largest entry of `expected`.

    The reference files were checked by this rule. Unlike a relative error in each entry, it works where some are zero.
    """
    actual = np.asarray(actual, dtype=float)
    expected = np.asarray(expected, dtype=float)
    largest_entry = np.nanmax(np.abs(expected))
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * largest_entry)


def growth(*columns):
    """Return 202 quarterly growth rates of US series, in percent: by default of output, consumption and investment."""
    if not columns:
        columns = ("realgdp", "realcons", "realinv")
    levels = svarid.us_macro()[list(columns)]
    return 100 * np.log(levels).diff().dropna()


def simulate(slopes, impact, rows, generator, constant=0.0):
    """Simulate y_t = constant + A₁ y_(t−1) + … + A_p y_(t−p) + P e_t, with independent standard normal shocks e_t.

    `slopes` is [A₁ … A_p], of shape (n, n·p), and `impact` is P. The result is (rows, n).
    """
    slopes = np.asarray(slopes, dtype=float)
    n = len(impact)
    lags = slopes.shape[1] // n
    shocks = generator.standard_normal((rows + BURN_IN, n))
    values = shocks @ np.asarray(impact).T + constant
    for t in range(lags, len(values)):
        latest_first = values[t - lags : t][::-1]
        values[t] += slopes @ latest_first.ravel()
    return values[BURN_IN:]


def differences(function, at, width=1e-6):
    """Return the derivatives of `function` at the vector `at` by central differences, (f(x + h) − f(x − h)) / 2h.

    The step h is `width`. The result has the shape of the function's value, and a last axis for the entries of `at`.
    """
    derivatives = []
    for step in width * np.eye(len(at)):
        change = function(at + step) - function(at - step)
        derivatives.append(change / (2 * width))
    return np.stack(derivatives, axis=-1)


def matrices_at(model, theta):
    """Return [A, B] when the model's parameters have the values `theta`, by evaluating one cell at a time."""
    values = dict(zip(model.parameters, theta))
    matrices = []
    for pattern in (model.structure.A, model.structure.B):
        rows = [[cell.evaluate(values, float) for cell in row] for row in pattern]
        matrices.append(np.array(rows))
    return matrices


def run(*arguments):
    """Run `svarid` with these arguments in this process, and return click's result. A traceback fails the test."""
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def needs(program):
    """Return a mark that skips a test if `program` is not installed, except in CI, where its absence is a failure."""
    should_skip = shutil.which(program) is None and not os.environ.get("CI")
    return pytest.mark.skipif(should_skip, reason=f"{program} is not installed")
