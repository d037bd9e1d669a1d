import html
import os
import re
import subprocess

import numpy as np
import pytest

import svarid
from random_models import identified_models
from svarid import Model
from svarid.casebook import NAMES, case
from witnesses import ROOT, needs, run

EXAMPLES = sorted((ROOT / "examples").glob("*.toml"))
TITLE = r"Müller & Søn: 5% of $x_1$ #2 \alpha ~ <b> {é} Δπ"
ODD = Model(
    title=TITLE,
    variables=["Δ gdp_t", "$ & %", "<π>"],
    shocks=["a~b", "$x^$", r"\emph"],
    C="λ_1 0 0; año gamma 0; b_long_name x__ *",
)
DATA = np.random.default_rng(0).standard_normal((120, 8))


def compile_cleanly(path):
    outcome = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", path.name], cwd=path.parent, capture_output=True
    )
    log = outcome.stdout.decode(errors="replace")
    assert outcome.returncode == 0, log[-1500:]
    assert not [size for size in re.findall(r"Overfull \\[hv]box \(([\d.]+)pt", log) if float(size) > 3]
    assert "Missing character" not in path.with_suffix(".log").read_text(errors="replace")


@needs("pdflatex")
@pytest.mark.parametrize("name", [name for name in NAMES[::-5] if case(name).model])
def test_casebook_reports_compile(name, tmp_path):
    """Every fifth, with its figures. The handout has all of them."""
    compile_cleanly(svarid.write_report(case(name).model, tmp_path / "case.tex"))


@needs("pdflatex")
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_estimated_reports_compile(example, tmp_path):
    assert run("report", example, "-o", tmp_path / "my 100% report.tex").exit_code == 0
    compile_cleanly((tmp_path / "my 100% report.tex").rename(tmp_path / "report.tex"))


@needs("pdflatex")
def test_nothing_runs_off_the_page_with_eight_variables(tmp_path):
    model = next(identified_models(np.random.default_rng(3), range(8, 9), 1))
    model = model.replace(variables=[f"a rather long name for series {k}" for k in range(8)], title="x" * 200)
    compile_cleanly(svarid.write_report(svarid.fit(model, DATA, lags=2), tmp_path / "large.tex"))


@needs("pdflatex")
def test_the_handout_puts_the_solutions_last(tmp_path):
    assert run("casebook", "-o", tmp_path / "handout.tex", "--exercises").exit_code == 0
    exercises, solutions = (tmp_path / "handout.tex").read_text().split(r"\section*{Solutions}")
    assert exercises.count("{Exercise ") == solutions.count("Status: ") == len(NAMES)
    assert "Status" not in exercises
    compile_cleanly(tmp_path / "handout.tex")


@needs("pdflatex")
def test_fragments_can_be_input_twice(tmp_path):
    piece = svarid.write_report(case("giannini-4").model, tmp_path / "piece.tex", fragment=True)
    assert r"\documentclass" not in piece.read_text()
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{amsmath,booktabs,graphicx}\begin{document}\input{piece}\input{piece}\end{document}"
    )
    compile_cleanly(tmp_path / "paper.tex")


@needs("pdflatex")
@needs("pdftotext")
def test_users_text_appears_as_typed_in_the_pdf(tmp_path):
    import unicodedata

    path = svarid.write_report(svarid.fit(ODD, DATA[:, :3], lags=1), tmp_path / "odd.pdf")
    text = unicodedata.normalize("NFC", subprocess.check_output(["pdftotext", path, "-"], encoding="utf-8"))
    squeezed = "".join(text.split()).replace("∆", "Δ")
    for typed in (TITLE, *ODD.variables, *ODD.shocks):
        assert typed.replace(" ", "") in squeezed
    assert list(tmp_path.iterdir()) == [path]


def test_without_tex_the_source_is_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    outcome = run("report", case("giannini-1").path, "-o", tmp_path / "r.pdf")
    assert outcome.exit_code == 2 and "texlive-latex-recommended" in outcome.stderr
    assert (tmp_path / "r.tex").exists() and not (tmp_path / "r.pdf").exists()


def test_parameters_look_like_mathematics(tmp_path):
    text = svarid.write_report(Model(C="a21 0; lambda *"), tmp_path / "r.tex").read_text()
    assert "a_{21}" in text and r"\lambda" in text and "C_{22}" in text


@needs("chromium")
def test_the_html_opens_offline_with_its_text_as_typed(tmp_path):
    path = svarid.write_report(svarid.fit(ODD, DATA[:, :3], lags=1), tmp_path / "odd.html")
    page = path.read_text(encoding="utf-8")
    assert not re.search(r"<script|<link|<img|https?:|@import", page)
    probe = """<script>document.title = JSON.stringify([
        [...document.querySelectorAll('math, svg')].every(e => e.getBoundingClientRect().width > 0),
        document.documentElement.scrollWidth <= innerWidth, document.querySelectorAll('svg').length >= 4])</script>"""
    path.write_text(page + probe, encoding="utf-8")
    flags = [
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
    ]
    flags += ["--disable-quic", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    dom = subprocess.run(["chromium", *flags, path.as_uri()], capture_output=True, encoding="utf-8", timeout=120).stdout
    assert "<title>[true,true,true]</title>" in dom
    assert f"<h1>{html.escape(TITLE)}</h1>" in dom
    assert f"{ODD.shocks[1]} shock</text>" in dom


def test_an_unknown_format_is_refused_before_any_work(tmp_path):
    assert run("report", "absent.toml", "-o", tmp_path / "r.docx").stderr.count(".tex, .pdf or .html") == 1


def test_objects_display_in_a_notebook():
    result = svarid.fit(ODD, DATA[:, :3], lags=1)
    for shown in (ODD, result, result.irf(4), svarid.derive(ODD), svarid.check(ODD.replace(C="* * 0; * * 0; * * *"))):
        assert "a~b" in shown._repr_html_() and "<π>" not in shown._repr_html_()


@pytest.fixture(scope="module")
def demand():
    return svarid.fit(ROOT / "examples/demand.toml")


def test_the_findings_come_first_and_agree_with_the_result(demand, tmp_path):
    page = svarid.write_report(demand, tmp_path / "r.html", sections=["structure", "findings"]).read_text()
    shares, irf = demand.fevd().values[-1, :, 1], demand.irf()
    assert re.findall(r"<h2[^>]*>(.*?)<", page) == ["Findings", "The structure", "References"]
    assert f"realinv (% growth): {shares.max():.0%} of its" in page and f"band: {irf.lower[0, 1, 1]:.2f} to" in page
    assert re.findall(r"Table (\d+):", page) == list("12345")


def test_the_contents_lead_somewhere_and_nothing_empty_is_shown(tmp_path):
    page = svarid.write_report(Model(B="* *; * *", long_run="* 0; * *"), tmp_path / "r.html").read_text()
    targets, ids = re.findall(r'<a href="#(.*?)"', page), re.findall(r' id="(\w+:.*?)"', page)
    assert len(targets) > 5 and {*targets} <= {*ids} and len(ids) == len({*ids})
    assert "in order: none" not in page and "fig:links" not in page and ">long run</text>" in page


@needs("pdflatex")
@needs("pdftotext")
def test_a_paper_cites_a_fragment_and_a_lone_table(demand, tmp_path):
    svarid.write_report(demand, tmp_path / "proof.tex", fragment=True, sections="identification,structure")
    assert run("report", ROOT / "examples/demand.toml", "-o", tmp_path / "one.tex", "--table", "impact").exit_code == 0
    assert "Warning" in (tmp_path / "one.tex").read_text() and "Warning" in (tmp_path / "proof.tex").read_text()
    cited = ", ".join(
        rf"\ref{{{key}}}" for key in ("tab:one:impact", "tab:proof:impact", "fig:proof:links", "eq:proof:q")
    )
    (paper := tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{amsmath,booktabs,graphicx}\begin{document}"
        rf"See {cited}. \input{{one}}\input{{proof}}\end{{document}}"
    )
    compile_cleanly(paper)
    compile_cleanly(paper)
    text = subprocess.check_output(["pdftotext", paper.with_suffix(".pdf"), "-"], encoding="utf-8")
    assert "See 1, 5, 2, 2." in text and "Table 5: Impact" in text and f"{demand.impact[0, 0]:.3f}" in text


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--sections", "dynamic"], "Choose from"),
        (["--sections", "history"], "nothing under"),
        (["--table", "x"], "1 ranks"),
    ],
)
def test_a_wrong_section_or_table_names_the_right_ones(flags, words, tmp_path):
    outcome = run("report", case("giannini-1").path, "-o", tmp_path / "r.tex", *flags)
    assert outcome.exit_code == 2 and words in outcome.stderr and not list(tmp_path.iterdir())


def test_the_pattern_shows_signs_the_long_run_and_instruments():
    signs = ["response[2, 1, 0:3] <= 0", "response[2, 1, 6] > 0"]
    model = Model(C="+ * *; * * *; * * *", long_run="* * 0; * * *; * * *", signs=signs, instruments={"z": "e2"})
    drawn = {panel.get_title(): [own.get_text() for own in panel.texts] for panel in svarid.check(model).plot().axes}
    assert drawn["responses"] == ["−, +\nh = 0–3, 6"] and drawn["$C$"][0] == "+"
    assert drawn["long run"] == ["0"] and drawn["instruments"] == ["0", "∗", "0"]
