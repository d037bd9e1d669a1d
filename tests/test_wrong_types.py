"""Every argument of every public function answers a value of a wrong type or shape with a SvaridError.

Each function is called with sound values for all that it requires, and with one argument replaced. A user must never
see a traceback from inside numpy or pandas, nor have a senseless value accepted.
"""

from collections import Counter
from functools import cache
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

# The arguments that are True or False, and those that are whole numbers.
FLAGS = {parameter.name for call in CALLS.values() for parameter in arguments(call) if type(parameter.default) is bool}
FLAGS |= {"bias_correction", "fixed_beta", "progress"}
FLAGS -= {"cumulative"}  # it may also list variables
COUNTS = {"horizon", "reps", "seed", "samples", "jobs", "lags", "max_lags", "rank", "nobs", "frequency", "block_length"}

NEVER_VALID = [
    object(),
    1j,
    b"bytes",
    len,
    {1, 2},
    [object()],
    {"key": object()},
    [[[["deep"]]], 1j],
    np.ones((2, 2)) * 1j,
    np.ones((2, 2, 2, 2)) / 3,
    pd.DataFrame({"a": [object(), 1j]}),
    iter([1]),
    slice(2),
    Counter,
]
NOT_FLAGS = ["False", "", [], ["dy"], 2, 0.5, (True,), np.array([True, False]), {}]
NOT_COUNTS = [1.5, True, "three", float("nan"), float("inf"), -(10**30)]
LISTS_OF_COUNTS = [[3], np.array([1, 2])]


@cache
def instances():
    """Return an object of each public class that has methods, by the name of the class."""
    result = svarid.fit(MODEL, DATA)
    sign_result = svarid.fit(Model(C="+ *; + *", lags=1), DATA)
    objects = [
        MODEL,
        result,
        result.verdict,
        svarid.derive(MODEL),
        result.irf(2),
        result.diagnostics,
        result.equivalent(),
        result.historical_decomposition(),
        result.bootstrap(2, reps=9),
        result.evaluate("response[1, 1, h]", 2),
        result.draws(9),
        next(result.draws(9).chunks()),
        result.forecast(2),
        result.counterfactual(0),
        sign_result.identified_set(2),
        SavedResult(Path(), result.to_dict(1)),
        result.coverage(1, samples=2),
    ]
    return {type(instance).__name__: instance for instance in objects}


def sound_values(folder):
    """Return a valid value for each argument that some public function requires. Any output goes to `folder`."""
    result = instances()["Result"]
    return {
        "model": MODEL,
        "subject": result,
        "first": result,
        "second": result,
        "results": [result],
        "cause": 0,
        "without": 0,
        "horizon": 0,
        "variable": 0,
        "shock": 0,
        "combinations": (1, 0, 0),
        "name": "giannini-1",
        "path": folder / "out.html",
        "folder": folder,
        "text": 'C = "*"',
        "function": "C[1,1]",
        "statement": "C[1,1] > 0",
        "kind": "C",
        "R": [[0, 0, 1, 0]],
        "S": [[1], [0], [0], [1]],
    }


def call_with(name, folder, /, **changes):
    """Call the public function or method `name` with these `changes`, and sound values for all else that it needs."""
    class_name, _, method_name = name.rpartition(".")
    function = getattr(instances()[class_name], method_name) if class_name else CALLS[name]
    if "lines" in changes:  # *lines can't be passed by keyword
        return function(changes["lines"])

    sound = sound_values(folder)
    keywords = {}
    for parameter in arguments(function):
        if parameter.default is parameter.empty and parameter.name != "lines":
            keywords[parameter.name] = sound[parameter.name]
    if name == "fit":
        keywords["data"] = DATA
    elif name == "read_data":
        keywords["path"] = "svarid:us-macro"
    elif name == "Model" and changes.keys().isdisjoint({"K", "A", "B", "AB"}):
        keywords["C"] = "* 0; * *"
    return function(**(keywords | changes))


def wrong_values(name, argument):
    """Return the values that this argument of the function `name` must refuse."""
    values = list(NEVER_VALID)
    if argument in FLAGS:
        values += NOT_FLAGS
    if argument in COUNTS:
        values += NOT_COUNTS
        # A VAR may list the lags that it includes. The lags of a diagnostic test are one number.
        takes_a_list = argument == "lags" and not name.startswith("Diagnostics")
        if not takes_a_list:
            values += LISTS_OF_COUNTS
    return values


@pytest.mark.parametrize("name", [name for name in CALLS if arguments(CALLS[name])])
def test_each_argument_refuses_each_wrong_value(name, tmp_path):
    not_refused = []
    for parameter in arguments(CALLS[name]):
        for value in wrong_values(name, parameter.name):
            try:
                call_with(name, tmp_path, **{parameter.name: value})
            except SvaridError:
                pass
            except Exception as error:
                not_refused.append((parameter.name, value, error))
            else:
                not_refused.append((parameter.name, value, "accepted"))
    plt.close("all")
    assert not not_refused
    assert not list(tmp_path.iterdir())  # a call that is refused writes nothing


def containers_of(values):
    """Return a strategy for short lists, pairs and dicts of what the strategy `values` gives."""
    keys = st.sampled_from(["a", "R", "d"])
    return st.lists(values, max_size=3) | st.tuples(values, values) | st.dictionaries(keys, values)


def arguments_to_vary():
    """Return each (function's name, argument's name) that can take a random value, which may be valid.

    Left out are the functions that would write files, and the arguments that would start workers or a long study.
    """
    pairs = []
    for name, call in CALLS.items():
        if name.startswith(("write", "Result.save")):
            continue
        for parameter in arguments(call):
            if parameter.name not in ("jobs", "scheduler", "coverage"):
                pairs.append((name, parameter.name))
    return pairs


SINGLE_VALUES = (
    st.none()
    | st.booleans()
    | st.integers(-2, 3)
    | st.floats(-3, 3)
    | st.sampled_from(["", "a", "*", "1", *NEVER_VALID])
)
ANY_VALUE = st.recursive(SINGLE_VALUES, containers_of, max_leaves=5)


@settings(max_examples=600)
@given(st.sampled_from(arguments_to_vary()), ANY_VALUE)
def test_any_value_works_or_gets_a_svarid_error(tmp_path_factory, name_and_argument, value):
    name, argument = name_and_argument
    changes = {argument: value}
    if name == "Result.coverage":
        changes = {"samples": 2, "reps": 5} | changes  # the default study takes too long
    try:
        call_with(name, tmp_path_factory.getbasetemp(), **changes)
    except SvaridError as error:
        assert str(error)
    plt.close("all")


def test_flags_take_numpys_booleans_and_lists_take_arrays():
    result = instances()["Result"]
    assert result.irf(1, cumulative=np.True_).kind == "cumulative"
    assert result.irf(1, cumulative=1).kind == "cumulative"
    assert result.irf(1, cumulative=0).kind == "irf"

    by_name = result.diagnostics.granger("realgdp").statistic
    assert by_name != 0
    assert result.diagnostics.granger(DATA.columns[:1]).statistic == by_name
    assert result.diagnostics.granger(np.array([0])).statistic == by_name
