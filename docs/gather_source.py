"""A hook of the site. It lays the folders out as one package, as an install does, for their docstrings."""

import shutil
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_scratch = tempfile.TemporaryDirectory()


def on_startup(**_: object) -> None:
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"]
    for package, folder in folders.items():
        shutil.copytree(ROOT / folder, Path(_scratch.name, *package.split(".")))
    sys.path.insert(0, _scratch.name)
