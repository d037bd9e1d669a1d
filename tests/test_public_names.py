"""Every public name has typed, explicit arguments, and a numpydoc docstring whose example runs."""

import doctest
import inspect
import re
import shutil
from typing import Any

import matplotlib.pyplot as plt
import pytest

import svarid
from svarid.model.keys import ModelKeys
from svarid.model.model import KEYS
from svarid.model.settings import READERS
from witnesses import ROOT

# Released, and so kept, but only svarid's own code has a use for them.
INNER = {"in_own_terms", "states", "with_settings", "located", "local_facts", "blocks", "point_paths", "paths"}
INNER |= {"viewed", "banded"}
NAMES = {name: getattr(svarid, name) for name in svarid.__all__} | {"case": svarid.casebook.case}
METHODS = {
    f"{owner}.{name}": member
    for owner, value in NAMES.items()
    if inspect.isclass(value)
    for name, member in inspect.getmembers(value, lambda m: inspect.isfunction(m) or inspect.ismethod(m))
    if not name.startswith("_") and name not in INNER
}
CALLS = METHODS | {name: value for name, value in NAMES.items() if inspect.isfunction(value) or name == "Model"}


def arguments(call):
    return [parameter for name, parameter in inspect.signature(call).parameters.items() if name != "self"]


@pytest.mark.parametrize("name", CALLS)
def test_arguments_are_explicit_typed_and_described(name):
    text = inspect.getdoc(CALLS[name])
    described = re.findall(r"\w+", " ".join(re.findall(r"^(\S[^:\n]*)", text.partition("Parameters\n---")[2], re.M)))
    for parameter in arguments(CALLS[name]):
        assert parameter.kind is not parameter.VAR_KEYWORD
        assert parameter.annotation not in (parameter.empty, Any, "Any")
        assert parameter.name in described or (name.startswith("Model.") and "of `Model`" in text)


@pytest.mark.parametrize("name", [*NAMES, *(name for name, call in METHODS.items() if arguments(call))])
def test_the_example_runs(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc((NAMES | METHODS)[name])
    assert "Examples\n--------\n>>> " in text
    example = doctest.DocTestParser().get_doctest(text, {"svarid": svarid}, name, None, 0)
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example).failed
    plt.close("all")


def test_the_typed_keys_are_those_of_the_model_file():
    assert set(ModelKeys.__annotations__) == {*KEYS, *READERS}
    for call in (svarid.Model, svarid.fit):
        assert {*KEYS, *READERS} <= {parameter.name for parameter in arguments(call)}


def test_a_misspelt_keyword_gets_a_suggestion():
    with pytest.raises(svarid.ModelError, match="Did you mean 'lags'"):
        svarid.fit(ROOT / "examples" / "demand.toml", lag=2)
