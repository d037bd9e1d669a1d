"""The layers, and what a user's install holds."""

import ast
import os
import shutil
import subprocess
import sys
import zipfile

import networkx as nx
import pytest

from witnesses import ROOT

BASE = {"identify", "numeric", "data", "casebook"}
MAY_IMPORT = {
    "model": set(),
    **{folder: {"model"} for folder in sorted(BASE)},
    "report": {"model", *BASE},
    "analysis": {"model", *BASE, "report"},
    "explorer": {"model", *BASE, "report", "analysis"},
    "cli": {"model", *BASE, "report", "analysis", "explorer"},
    "app": {"model", "casebook", "analysis", "cli"},
}
FOLDERS = list(MAY_IMPORT)
SOURCE = {path: ast.parse(path.read_text(encoding="utf-8")) for f in FOLDERS for path in (ROOT / f).rglob("*.py")}


def imported_files(path):
    """Where each relative import of a file leads on disk, wherever it stands. app/ is installed as the root."""
    for node in ast.walk(SOURCE[path]):
        if isinstance(node, ast.ImportFrom) and node.level:
            folder = ROOT if path.parent.name == "app" else path.parents[node.level - 1]
            module = folder.joinpath(*(node.module or "").split("."))
            for name in node.names:
                places = [module / f"{name.name}.py", module / name.name / "__init__.py"]
                places += [module.with_suffix(".py"), module / "__init__.py"]
                found = [place for place in places if place in SOURCE]
                assert found, f"{path} imports {node.module}, which is not on disk"
                yield found[0]


def top(path):
    return path.relative_to(ROOT).parts[0]


def test_imports_point_one_way():
    for path in SOURCE:
        assert set(map(top, imported_files(path))) <= {top(path), *MAY_IMPORT[top(path)]}, path


def test_no_files_import_each_other_in_a_circle():
    graph = nx.DiGraph([(path, other) for path in SOURCE for other in imported_files(path)])
    assert [group for group in nx.strongly_connected_components(graph) if len(group) > 1] == []


def test_inference_sees_a_scheme_only_by_its_interface():
    users = [*(ROOT / "numeric/inference").glob("*.py"), ROOT / "analysis/estimation/record.py"]
    users += [
        ROOT / "analysis/dynamics" / f"{name}.py" for name in ("paths", "irf", "bootstrap", "coverage", "history")
    ]
    for path in users:
        assert {other.name for other in imported_files(path) if other.parent.name == "structural"} <= {"scheme.py"}


def test_no_folder_is_a_heap():
    assert [path.parent for path in SOURCE if len(list(path.parent.glob("*.py"))) > 16] == []


def test_users_text_is_never_run_and_imports_are_relative():
    for path, tree in SOURCE.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0):
                package = (getattr(node, "module", None) or node.names[0].name).split(".")[0]
                assert package != "svarid" and (top(path), package) != ("numeric", "sympy"), path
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
