"""The code in the docs and the notebooks runs, and the output that they show is real."""

import re
import shlex
import shutil

import matplotlib.pyplot as plt
import nbformat
import pytest
from nbclient import NotebookClient

import svarid
from witnesses import ROOT, run

README = ROOT / "README.md"
DOCS = sorted((ROOT / "docs").glob("*.md"))
NOTEBOOKS = sorted((ROOT / "examples").glob("*.ipynb"))

LINK_TARGET = re.compile(r"\]\(([^)#]+)")  # the path in [words](path#anchor)
CODE_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)  # its language and its code
SVARID_ARGUMENTS = re.compile(r"(?:^|&& )svarid (.*)", re.MULTILINE)  # what follows `svarid` in a shell command


def check_model_file(code, folder):
    """Load a block of TOML as a model. If it opens with "# name.toml", write it to `folder` for later blocks to use."""
    svarid.loads(code)
    heading = re.match(r"# (\S+\.toml)", code)
    if heading:
        (folder / heading[1]).write_text(code, encoding="utf-8")


def check_console_session(code):
    """Run the first line, "$ svarid …", and assert that it prints each line below it. A line "..." marks a cut."""
    command, *shown = code.splitlines()
    _prompt, _program, *arguments = shlex.split(command)
    printed = run(*arguments).stdout.splitlines()
    not_printed = [line for line in shown if line != "..." and line not in printed]
    assert not_printed == []


def check_shell_commands(code):
    """Run each call of `svarid` in a block of shell commands. It may exit with 1, which means "not identified"."""
    for arguments in SVARID_ARGUMENTS.findall(code):
        outcome = run(*shlex.split(arguments, comments=True))
        assert outcome.exit_code in (0, 1), arguments


@pytest.mark.parametrize("page", [README, *DOCS], ids=lambda page: page.name)
def test_a_page_is_true(page, tmp_path, monkeypatch):
    """The links of a page lead somewhere, and its blocks work for a reader who follows them from the top."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")

    for target in LINK_TARGET.findall(text):
        assert (page.parent / target).exists()

    namespace = {}  # a block of Python may use what earlier blocks defined
    for language, code in CODE_BLOCK.findall(text):
        if language == "python":
            exec(code, namespace)
        elif language == "toml":
            check_model_file(code, tmp_path)
        elif language == "console":
            check_console_session(code)
        elif language == "sh":
            check_shell_commands(code)
    plt.close("all")


def test_the_reference_names_every_public_name():
    api_page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    not_mentioned = [name for name in svarid.__all__ if not re.search(rf"`{name}\b", api_page)]
    assert not_mentioned == []

    # The site shows the docstring of each name that has a line "::: svarid.name".
    docstrings_page = (ROOT / "docs" / "docstrings.md").read_text(encoding="utf-8")
    shown = re.findall(r"^::: svarid\.(\w+)", docstrings_page, re.MULTILINE)
    assert set(shown) == set(svarid.__all__)


def test_the_readme_lists_every_page():
    readme = README.read_text(encoding="utf-8")
    not_listed = [page.name for page in DOCS if f"docs/{page.name}" not in readme]
    assert not_listed == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")  # so that figures are shown in the notebook, and count as output
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    for cell in notebook.cells:
        if cell.cell_type == "code":
            assert cell.outputs
