"""Every public name has typed, explicit arguments, and a numpydoc docstring whose example runs.

The names are found by inspecting the package, so a new public function or method is tested without being listed here.
"""

import doctest
import inspect
import re
import shutil
from typing import Any

import matplotlib.pyplot as plt
import pytest

import svarid
from svarid.model.keys import KEYS, ModelKeys
from svarid.model.settings import READERS
from witnesses import ROOT

# These methods were released, and so are kept, but only svarid's own code has a use for them.
INNER = {
    "in_own_terms",
    "states",
    "with_settings",
    "located",
    "local_facts",
    "blocks",
    "point_paths",
    "paths",
    "viewed",
    "banded",
}


def public_methods(names):
    """Return the methods meant for users of each class among `names`, under keys such as "Result.irf"."""
    methods = {}
    for class_name, value in names.items():
        if not inspect.isclass(value):
            continue
        for name, member in inspect.getmembers(value):
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            if is_method and not name.startswith("_") and name not in INNER:
                methods[f"{class_name}.{name}"] = member
    return methods


def arguments(call):
    """Return the `inspect.Parameter`s of a function, method or class, without `self`."""
    return [parameter for name, parameter in inspect.signature(call).parameters.items() if name != "self"]


def described_arguments(docstring):
    """Return the words that head an entry in a numpydoc docstring, from its section "Parameters" on.

    An entry's heading is not indented, and has its names before any colon, as in "reps, seed : int".
    """
    _, _, entries = docstring.partition("Parameters\n---")
    headings = re.findall(r"^(\S[^:\n]*)", entries, re.MULTILINE)
    return re.findall(r"\w+", " ".join(headings))


NAMES = {name: getattr(svarid, name) for name in svarid.__all__} | {"case": svarid.casebook.case}
METHODS = public_methods(NAMES)
# All that a user calls. Model is the one class that users build themselves.
CALLS = METHODS | {name: value for name, value in NAMES.items() if inspect.isfunction(value) or name == "Model"}
METHODS_WITH_ARGUMENTS = [name for name, method in METHODS.items() if arguments(method)]


@pytest.mark.parametrize("name", CALLS)
def test_arguments_are_explicit_typed_and_described(name):
    docstring = inspect.getdoc(CALLS[name])
    described = described_arguments(docstring)
    # A method that takes the keys of a model may point to their description in the class.
    refers_to_model = name.startswith("Model.") and "of `Model`" in docstring
    for parameter in arguments(CALLS[name]):
        assert parameter.kind is not parameter.VAR_KEYWORD
        assert parameter.annotation not in (parameter.empty, Any, "Any")
        assert parameter.name in described or refers_to_model


@pytest.mark.parametrize("name", [*NAMES, *METHODS_WITH_ARGUMENTS])
def test_the_example_runs(name, tmp_path, monkeypatch):
    # Examples read from examples/, and some write files.
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    docstring = inspect.getdoc((NAMES | METHODS)[name])
    assert "Examples\n--------\n>>> " in docstring

    example = doctest.DocTestParser().get_doctest(docstring, {"svarid": svarid}, name, filename=None, lineno=0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert not outcome.failed
    plt.close("all")


def test_the_typed_keys_are_those_of_the_model_file():
    file_keys = {*KEYS, *READERS}  # those at the top of the file, and those of its table [var]
    assert set(ModelKeys.__annotations__) == file_keys
    for call in (svarid.Model, svarid.fit):
        assert file_keys <= {parameter.name for parameter in arguments(call)}


def test_a_misspelt_keyword_gets_a_suggestion():
    with pytest.raises(svarid.ModelError, match="Did you mean 'lags'"):
        svarid.fit(ROOT / "examples" / "demand.toml", lag=2)
