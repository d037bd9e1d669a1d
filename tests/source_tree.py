"""The project's source files as syntax trees, for the tests that hold it to its design."""

import ast

from witnesses import ROOT

SOURCE_FOLDERS = ["model", "identify", "numeric", "data", "casebook", "report", "analysis", "explorer", "cli", "app"]
SYNTAX_TREES = {
    path: ast.parse(path.read_text(encoding="utf-8"))
    for folder in SOURCE_FOLDERS
    for path in (ROOT / folder).rglob("*.py")
}


def short_name(path):
    """The path from the root of the repository, as in "model/keys.py"."""
    return path.relative_to(ROOT).as_posix()


def layer_of(path):
    return path.relative_to(ROOT).parts[0]


def imported_files(path):
    """The source file that each relative import of a file leads to, wherever in the file the import stands."""
    for node in ast.walk(SYNTAX_TREES[path]):
        if not (isinstance(node, ast.ImportFrom) and node.level):
            continue
        # app/ is installed as the root of the package.
        package = ROOT if path.parent.name == "app" else path.parents[node.level - 1]
        module = package.joinpath(*(node.module or "").split("."))
        for imported in node.names:
            as_submodule = [module / f"{imported.name}.py", module / imported.name / "__init__.py"]
            as_member = [module.with_suffix(".py"), module / "__init__.py"]
            existing = [place for place in as_submodule + as_member if place in SYNTAX_TREES]
            assert existing, f"{path} imports {node.module}, which is not on disk"
            yield existing[0]


def code_of(path):
    """The file's code as text, without its docstrings and comments."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value = ast.Constant(None)
    return ast.unparse(tree)
