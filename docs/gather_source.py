"""How does the site find the docstrings of the package?

The reference pages read them from the source, and expect one folder named svarid. In the repository the package's
folders lie side by side, and only pyproject.toml says where each belongs. So this hook of MkDocs copies them to a
temporary folder, laid out as an install would lay them, and puts that folder on the path.

It has no command of its own, and prints nothing. mkdocs.yml names it, so `mkdocs build` runs it.
"""

import shutil
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_scratch = tempfile.TemporaryDirectory()  # it is deleted once nothing refers to it, so the module holds it


def on_startup(**_: object) -> None:
    """Copy each folder of the source to its place in the package, and make that copy the first on the path."""
    pyproject = tomllib.loads((ROOT / "pyproject.toml").read_text())
    folder_of_package = pyproject["tool"]["setuptools"]["package-dir"]
    for package, folder in folder_of_package.items():
        destination = Path(_scratch.name, *package.split("."))
        shutil.copytree(ROOT / folder, destination)
    sys.path.insert(0, _scratch.name)
