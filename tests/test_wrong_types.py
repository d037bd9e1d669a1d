"""Every argument of every public function answers a value of a wrong type or shape with a SvaridError."""

from collections import Counter
from functools import cache, reduce
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_public_names import CALLS, arguments

import svarid
from svarid import Model, SavedResult, SvaridError
from witnesses import growth

DATA = growth("realgdp", "realcons")[:60]
MODEL = Model(C="* 0; * *", lags=1)
FLAGS = {own.name for call in CALLS.values() for own in arguments(call) if type(own.default) is bool}
FLAGS |= {"bias_correction", "fixed_beta", "progress"}
FLAGS -= {"cumulative"}  # it may also list variables
# No argument takes any of these.
NEVER = [object(), 1j, b"bytes", len, {1, 2}, [object()], {"key": object()}, [[[["deep"]]], 1j], np.ones((2, 2)) * 1j]
NEVER += [np.ones((2, 2, 2, 2)) / 3, pd.DataFrame({"a": [object(), 1j]}), iter([1]), slice(2), Counter]
NOT_FLAGS = ["False", "", [], ["dy"], 2, 0.5, (True,), np.array([True, False]), {}]
LISTS = [[3], np.array([1, 2])]
NOT_COUNTS = [1.5, True, "three", *LISTS, float("nan"), float("inf"), -(10**30)]
COUNTS = {"horizon", "reps", "seed", "samples", "jobs", "lags", "max_lags", "rank", "nobs", "frequency", "block_length"}


@cache
def owners():
    result = svarid.fit(MODEL, DATA)
    found = [MODEL, result, result.verdict, svarid.derive(MODEL), result.irf(2), result.diagnostics]
    found += [result.equivalent(), result.historical_decomposition(), result.bootstrap(2, reps=9)]
    found += [result.forecast(2), result.counterfactual(0)]
    found.append(svarid.fit(Model(C="+ *; + *", lags=1), DATA).identified_set(2))
    found.append(SavedResult(Path(), result.to_dict(1)))
    return {type(owner).__name__: owner for owner in [*found, result.coverage(1, samples=2)]}


def call(name, folder, /, **changes):
    """The public function, with sound values for whatever it requires."""
    owner, _, member = name.rpartition(".")
    function = getattr(owners()[owner], member) if owner else CALLS[name]
    result = owners()["Result"]
    required = {"model": MODEL, "subject": result, "first": result, "second": result, "cause": 0, "name": "giannini-1"}
    required |= {"path": folder / "out.html", "folder": folder, "text": 'C = "*"', "combinations": (1, 0, 0)}
    required |= {"kind": "C", "R": [[0, 0, 1, 0]], "S": [[1], [0], [0], [1]], "function": "C[1,1]"}
    required |= {"without": 0, "results": [result], "horizon": 0, "variable": 0, "shock": 0}
    keys = {p.name: required[p.name] for p in arguments(function) if p.default is p.empty and p.name != "lines"}
    keys |= {"fit": {"data": DATA}, "Model": {"C": "* 0; * *"}, "read_data": {"path": "svarid:us-macro"}}.get(name, {})
    if "lines" in changes:
        return function(changes["lines"])
    if name == "Model" and changes.keys() & {"K", "A", "B", "AB"}:
        del keys["C"]
    return function(**keys | changes)


@pytest.mark.parametrize("name", [name for name in CALLS if arguments(CALLS[name])])
def test_each_argument_refuses_each_wrong_value(name, tmp_path):
    escaped = []
    for key in (parameter.name for parameter in arguments(CALLS[name])):
        for value in NEVER + NOT_FLAGS * (key in FLAGS) + NOT_COUNTS * (key in COUNTS):
            if key == "lags" and not name.startswith("Diagnostics") and any(value is own for own in LISTS):
                continue
            try:
                call(name, tmp_path, **{key: value})
                escaped.append((key, value, "accepted"))
            except SvaridError:
                pass
            except Exception as error:
                escaped.append((key, value, error))
    plt.close("all")
    assert not escaped and not list(tmp_path.iterdir())


ANY = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 3) | st.floats(-3, 3) | st.sampled_from(["", "a", "*", "1", *NEVER]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.tuples(inner, inner) | st.dictionaries(st.sampled_from("aRd"), inner)
    ),
    max_leaves=5,
)
PLACES = [
    (name, p.name) for name in CALLS for p in arguments(CALLS[name]) if not name.startswith(("write", "Result.sa"))
]


@settings(max_examples=600)
@given(st.sampled_from([place for place in PLACES if place[1] not in ("jobs", "scheduler", "coverage")]), ANY)
def test_any_value_works_or_gets_a_svarid_error(tmp_path_factory, place, value):
    quick = {"samples": 2, "reps": 5} if place[0] == "Result.coverage" else {}
    try:
        call(place[0], tmp_path_factory.getbasetemp(), **quick | {place[1]: value})
    except SvaridError as error:
        assert str(error)
    plt.close("all")


def test_flags_take_numpys_booleans_and_lists_take_arrays():
    result = owners()["Result"]
    assert [result.irf(1, cumulative=flag).kind for flag in (np.True_, 1, 0)] == ["cumulative", "cumulative", "irf"]
    causes = (DATA.columns[:1], np.array([0]), "realgdp")
    assert reduce(lambda a, b: a == b and b, (result.diagnostics.granger(cause).statistic for cause in causes))
