"""The versions of other libraries that pyproject.toml allows all work. .ci/run also runs these on the lowest."""

import subprocess
import sys
import tomllib
from itertools import permutations

import pytest
from packaging.requirements import Requirement

from svarid.explorer.editing import Editor
from witnesses import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
REQUIREMENTS = [Requirement(line) for line in PROJECT["dependencies"]]
ALLOWED_VERSIONS = {requirement.name: requirement.specifier for requirement in REQUIREMENTS}
TABLES = ("[var]\nlags = 2\n", "[responses]\nhorizon = 4\n", '[var.transform]\nrealgdp = "100*dlog"\n')


@pytest.mark.parametrize(
    ("name", "versions"),
    [
        ("tomlkit", ["0.13.0", "0.13.1", "0.13.2"]),  # they write a table twice
        ("scipy", ["1.15.0", "1.15.1", "1.15.2", "1.15.3"]),  # their nnls stops short
        ("pandas", ["2.2.0", "2.2.1"]),  # they can't be installed beside numpy 2
    ],
)
def test_faulty_releases_are_excluded(name, versions):
    assert list(ALLOWED_VERSIONS[name].filter(versions)) == []


def test_the_lowest_versions_are_allowed_and_cover_every_dependency():
    printed = subprocess.check_output([sys.executable, ROOT / ".ci" / "lowest_versions.py"], text=True)
    lowest = dict(line.split("==") for line in printed.splitlines())
    for name, allowed in ALLOWED_VERSIONS.items():
        assert lowest[name] in allowed, name


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
def test_a_model_file_is_edited_whatever_the_order_of_its_tables(order):
    """The faulty releases of tomlkit write a table twice, which tomllib then refuses to read."""
    tables = "\n".join(TABLES[k] for k in order)
    text = 'C = "* 0; * *"\nvariables = ["realgdp", "unemp"]\n' + tables
    renaming = {"do": "rename", "kind": "variables", "names": ["realgdp", "cpi"]}
    edited, _ = Editor().apply(text, renaming)
    assert tomllib.loads(edited)["var"] == {"lags": 2, "transform": {"realgdp": "100*dlog"}}
