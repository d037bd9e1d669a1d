"""The layers, and what a user's install holds."""

import ast
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from witnesses import ROOT

MAY_IMPORT = {
    "spec": set(),
    "identify": {"spec"},
    "numeric": {"spec"},
    "data": {"spec"},
    "casebook": {"spec"},
    "report": {"spec", "identify", "numeric", "data", "casebook"},
}
FOLDERS = [*MAY_IMPORT, "app"]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_point_one_way(folder):
    for path in (ROOT / folder).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == 2:
                assert (node.module or "").split(".")[0] in MAY_IMPORT[folder], path
            elif isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0):
                top = (getattr(node, "module", None) or node.names[0].name).split(".")[0]
                assert top != "svarid" and (folder, top) != ("numeric", "sympy"), path
            elif isinstance(node, ast.Call):
                called = getattr(node.func, "id", getattr(node.func, "attr", ""))
                assert called not in ("eval", "exec", "sympify", "parse_expr"), path


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    copy = tmp_path_factory.mktemp("source")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    return copy


def test_the_wheel_holds_every_file_and_runs_outside_the_checkout(source, tmp_path):
    wanted = {
        f"svarid/{p.relative_to(source).as_posix().removeprefix('app/')}"
        for f in FOLDERS
        for p in (source / f).rglob("*.*")
    }
    subprocess.run([sys.executable, "-m", "build", "-wn", "-o", tmp_path, source], check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if "dist-info" not in name} == wanted
        wheel.extractall(tmp_path / "site")
    shutil.copy(ROOT / "examples" / "demand.toml", tmp_path)
    script = "import svarid; print(svarid.__file__); print(svarid.fit('demand.toml'))"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "PYTHONUTF8": "1"}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, encoding="utf-8")
    assert printed.startswith(str(tmp_path / "site"))
    assert "LR test" in printed
