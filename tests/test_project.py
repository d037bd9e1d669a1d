"""The design that docs/architecture.md describes, and what a user's install holds."""

import ast
import os
import re
import shutil
import subprocess
import sys
import zipfile
from importlib import import_module

import networkx as nx
import pytest

from source_tree import SOURCE_FOLDERS, SYNTAX_TREES, code_of, imported_files, layer_of, short_name
from witnesses import ROOT

BASE_LAYERS = {"identify", "numeric", "data", "casebook"}
MAY_IMPORT = {
    "model": set(),
    **{layer: {"model"} for layer in BASE_LAYERS},
    "report": {"model", *BASE_LAYERS},
    "analysis": {"model", *BASE_LAYERS, "report"},
    "explorer": {"model", *BASE_LAYERS, "report", "analysis"},
    "cli": {"model", *BASE_LAYERS, "report", "analysis", "explorer"},
    "app": {"model", "casebook", "analysis", "cli"},
}
KINDS = ["cells", "response_restrictions", "instruments", "regimes", "signs"]

# The files, other than rooms and registries, whose code may name a kind; and why each must.
MAY_NAME = {
    "instrument": {
        "model/keys.py": "public keys",
        "model/settings.py": "a public key",
        "model/model.py": "public arguments and attributes",
        "model/structure.py": "the field that holds them",
        "analysis/fitting.py": "a public argument",
        "analysis/checking/verdict.py": "a key of the JSON",
        "analysis/sampling/options.py": "a released argument",
        "analysis/outputs/migration.py": "keys of the JSON",
        "numeric/structural/estimation.py": "a message about the instruments of 2SLS, which are not external",
    },
    "regime": {
        "model/keys.py": "public keys",
        "model/arguments.py": "the types of public arguments",
        "model/model.py": "public arguments and attributes",
        "model/structure.py": "the field that holds them",
        "numeric/reduced/var.py": "a released attribute",
        "report/text/results/paths.py": "the public key `regime`, in titles",
        "analysis/result.py": "public arguments",
        "analysis/methods/sampling.py": "public arguments",
        "analysis/methods/functions.py": "a public argument",
        "analysis/sampling/draw_arrays.py": "public arguments and attributes",
        "analysis/scenarios/forecast.py": "a sentence on the size of given shocks",
        "analysis/checking/verdict.py": "keys of the JSON",
        "analysis/dynamics/paths.py": "a public attribute",
        "analysis/outputs/result_record.py": "a key of the JSON",
        "analysis/outputs/migration.py": "keys of the JSON, and what an earlier release did",
        "analysis/hypothesis_tests/diagnostics.py": "messages about the two sides of a Chow test",
        "analysis/hypothesis_tests/overidentification.py": "a message",
    },
}


def test_imports_point_one_way():
    for path in SYNTAX_TREES:
        layer = layer_of(path)
        imported_layers = {layer_of(imported) for imported in imported_files(path)}
        assert imported_layers <= {layer, *MAY_IMPORT[layer]}, path


def test_no_files_import_each_other_in_a_circle():
    imports = nx.DiGraph([(path, imported) for path in SYNTAX_TREES for imported in imported_files(path)])
    circles = [files for files in nx.strongly_connected_components(imports) if len(files) > 1]
    assert circles == []


def test_inference_sees_a_scheme_only_by_its_interface():
    users = [*(ROOT / "numeric/inference").glob("*.py"), ROOT / "analysis/estimation/record.py"]
    for name in ("paths", "irf", "bootstrap", "coverage", "history"):
        users.append(ROOT / "analysis/dynamics" / f"{name}.py")
    for path in users:
        from_structural = {imported.name for imported in imported_files(path) if "structural" in imported.parts}
        assert from_structural <= {"scheme.py"}, path


@pytest.mark.parametrize("layer", ["model", "identify", "numeric", "report", "analysis"])
def test_each_kind_has_a_room_of_its_name(layer):
    names = {path.stem for path in (ROOT / layer / "assumptions").iterdir()}
    assert set(KINDS) <= names


@pytest.mark.parametrize("layer", ["model", "identify", "report", "analysis"])
def test_the_registries_list_the_same_kinds(layer):
    """Those of `numeric` list only the kinds that bear on the numbers in one particular way."""
    registry = import_module(f"svarid.{layer}.assumptions.registry")
    assert set(registry.ROOMS) == set(KINDS)


@pytest.mark.parametrize("word", MAY_NAME)
def test_shared_code_does_not_name_a_kind(word):
    """A room may name another kind, as that is where two kinds meet."""
    naming_files = set()
    for path in SYNTAX_TREES:
        is_in_a_room = not {*path.relative_to(ROOT).parts, path.stem}.isdisjoint(KINDS)
        is_registry = path.stem.endswith("registry")
        if not (is_in_a_room or is_registry) and word in code_of(path).lower():
            naming_files.add(short_name(path))
    assert naming_files == set(MAY_NAME[word])


def test_no_folder_is_a_heap():
    folders = {path.parent for path in SYNTAX_TREES}
    assert [folder for folder in folders if len(list(folder.glob("*.py"))) > 16] == []


def test_every_module_says_what_it_is_for():
    assert [short_name(path) for path, tree in SYNTAX_TREES.items() if not ast.get_docstring(tree)] == []


def test_imports_within_the_package_are_relative_and_numeric_needs_no_sympy():
    for path, tree in SYNTAX_TREES.items():
        modules = []
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                modules += [imported.name for imported in node.names]
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.append(node.module)
        packages = {module.split(".")[0] for module in modules}
        assert "svarid" not in packages, path
        assert layer_of(path) != "numeric" or "sympy" not in packages, path


def test_users_text_is_never_run():
    for path, tree in SYNTAX_TREES.items():
        callees = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
        functions = {callee.id for callee in callees if isinstance(callee, ast.Name)}
        methods = {callee.attr for callee in callees if isinstance(callee, ast.Attribute)}
        assert (functions | methods).isdisjoint({"eval", "exec", "sympify", "parse_expr"}), path


@pytest.mark.parametrize("page", ["docs/architecture.md", "CONTRIBUTING.md"])
def test_the_files_that_a_guide_names_exist(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    folders = "|".join([*SOURCE_FOLDERS, "tests", "benchmarks", "docs", "examples"])
    named_paths = re.findall(rf"`((?:{folders})/[\w./-]*)`", text)
    assert named_paths
    assert [path for path in named_paths if not (ROOT / path).exists()] == []


def test_the_classes_on_the_notation_page_exist():
    text = (ROOT / "docs/notation.md").read_text(encoding="utf-8")
    section = text.partition("## Names in the code")[2].partition("\n## ")[0]
    named_classes = set(re.findall(r"`([A-Z][a-z]\w+)`", section))
    classes = {node.name for tree in SYNTAX_TREES.values() for node in tree.body if isinstance(node, ast.ClassDef)}
    assert named_classes
    assert named_classes <= classes


@pytest.fixture(scope="module")
def source_copy(tmp_path_factory):
    """What a wheel is built from, in a folder of its own, so that the build leaves nothing in the checkout."""
    copy = tmp_path_factory.mktemp("source")
    for folder in SOURCE_FOLDERS:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    return copy


def test_the_wheel_holds_every_file_and_runs_outside_the_checkout(source_copy, tmp_path):
    source_files = [path for folder in SOURCE_FOLDERS for path in (source_copy / folder).rglob("*.*")]
    expected = {f"svarid/{path.relative_to(source_copy).as_posix().removeprefix('app/')}" for path in source_files}
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source_copy]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if "dist-info" not in name} == expected
        wheel.extractall(tmp_path / "site")

    shutil.copy(ROOT / "examples" / "demand.toml", tmp_path)
    script = "import svarid; print(svarid.__file__); print(svarid.fit('demand.toml'))"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "PYTHONUTF8": "1"}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, encoding="utf-8")
    assert printed.startswith(str(tmp_path / "site"))
    assert "LR test" in printed
