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

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_is_true(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists()
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", text, re.M | re.S):
        if language == "python":
            exec(code, names)
        elif language == "toml":
            svarid.loads(code)
            if named := re.match(r"# (\S+\.toml)", code):
                (tmp_path / named[1]).write_text(code, encoding="utf-8")
        elif language == "console":
            command, *shown = code.splitlines()
            printed = run(*shlex.split(command)[2:]).stdout.splitlines()
            assert [line for line in shown if line != "..." and line not in printed] == []
        elif language == "sh":
            for line in re.findall(r"(?:^|&& )svarid (.*)", code, re.M):
                assert run(*shlex.split(line, comments=True)).exit_code in (0, 1), line
    plt.close("all")


def test_the_reference_names_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in svarid.__all__ if not re.search(rf"`{name}\b", text)] == []
    text = (ROOT / "docs" / "docstrings.md").read_text(encoding="utf-8")
    assert {*re.findall(r"^::: svarid\.(\w+)", text, re.M)} == {*svarid.__all__}


def test_the_readme_lists_every_page():
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in text] == []


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert all(cell.outputs for cell in notebook.cells if cell.cell_type == "code")
