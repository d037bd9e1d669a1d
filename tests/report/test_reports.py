"""Reports and handouts. The witnesses are pdflatex, pdftotext and Chromium, which must accept what is written."""

import html
import os
import re
import subprocess
import unicodedata

import numpy as np
import pytest

import svarid
from random_models import identified_models
from svarid import Model
from svarid.casebook import NAMES, case
from witnesses import ROOT, needs, run

EXAMPLES = sorted((ROOT / "examples").glob("*.toml"))
DEMAND_MODEL = ROOT / "examples" / "demand.toml"
NOISE = np.random.default_rng(0).standard_normal((120, 8))

# Its names are full of characters that mean something to LaTeX, to HTML or to matplotlib.
ODD_MODEL = Model(
    title=r"Müller & Søn: 5% of $x_1$ #2 \alpha ~ <b> {é} Δπ",
    variables=["Δ gdp_t", "$ & %", "<π>"],
    shocks=["a~b", "$x^$", r"\emph"],
    C="λ_1 0 0; año gamma 0; b_long_name x__ *",
)

LARGEST_OVERRUN = 3  # points by which a box may stick out of the page


@pytest.fixture(scope="module")
def demand():
    return svarid.fit(DEMAND_MODEL)


def fit_odd_model():
    return svarid.fit(ODD_MODEL, NOISE[:, :3], lags=1)


def compile_cleanly(path):
    """Run pdflatex on a file, and require that it succeeds, with nothing off the page and no glyph lost."""
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", path.name]
    outcome = subprocess.run(command, cwd=path.parent, capture_output=True)
    log = outcome.stdout.decode(errors="replace")
    assert outcome.returncode == 0, log[-1500:]
    overruns = [float(points) for points in re.findall(r"Overfull \\[hv]box \(([\d.]+)pt", log)]
    assert max(overruns, default=0) <= LARGEST_OVERRUN
    assert "Missing character" not in path.with_suffix(".log").read_text(errors="replace")


def write_paper(folder, body):
    """Write a user's own paper, with only the packages that a fragment says it needs, and return its path."""
    path = folder / "paper.tex"
    preamble = r"\documentclass{article}\usepackage{amsmath,booktabs,graphicx}"
    path.write_text(preamble + r"\begin{document}" + body + r"\end{document}")
    return path


def text_of_pdf(path):
    return subprocess.check_output(["pdftotext", path, "-"], encoding="utf-8")


def page_in_chromium(path, profile):
    """The HTML of a local page once Chromium has laid it out and run its scripts."""
    flags = [
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-quic",
        "--disable-sync",
        f"--user-data-dir={profile}",
        "--dump-dom",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # Chromium's sandbox refuses to run as root
        flags.append("--no-sandbox")
    command = ["chromium", *flags, path.as_uri()]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout


@needs("pdflatex")
@pytest.mark.parametrize("name", [name for name in NAMES[::-5] if case(name).model])
def test_casebook_reports_compile(name, tmp_path):
    """Every fifth case is tried, with its figures. The test of the handout compiles all of them."""
    compile_cleanly(svarid.write_report(case(name).model, tmp_path / "case.tex"))


@needs("pdflatex")
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_estimated_reports_compile(example, tmp_path):
    """The report's own name is one that TeX can't read, so its figures must have been given other names."""
    report = tmp_path / "my 100% report.tex"
    assert run("report", example, "-o", report, "--reps", 50).exit_code == 0
    compile_cleanly(report.rename(tmp_path / "report.tex"))


@needs("pdflatex")
def test_nothing_runs_off_the_page_with_eight_variables(tmp_path):
    model = next(identified_models(np.random.default_rng(3), range(8, 9), 1))
    model = model.replace(variables=[f"a rather long name for series {k}" for k in range(8)], title="x" * 200)
    result = svarid.fit(model, NOISE, lags=2)
    compile_cleanly(svarid.write_report(result, tmp_path / "large.tex", bands="delta"))


@needs("pdflatex")
def test_the_handout_puts_the_solutions_last(tmp_path):
    handout = tmp_path / "handout.tex"
    assert run("casebook", "-o", handout, "--exercises").exit_code == 0
    exercises, solutions = handout.read_text().split(r"\section*{Solutions}")
    assert exercises.count("{Exercise ") == len(NAMES)
    assert solutions.count("Status: ") == len(NAMES)
    assert "Status" not in exercises
    compile_cleanly(handout)


@needs("pdflatex")
def test_fragments_can_be_input_twice(tmp_path):
    fragment = svarid.write_report(case("giannini-4").model, tmp_path / "piece.tex", fragment=True)
    assert r"\documentclass" not in fragment.read_text()
    compile_cleanly(write_paper(tmp_path, r"\input{piece}\input{piece}"))


@needs("pdflatex")
@needs("pdftotext")
def test_users_text_appears_as_typed_in_the_pdf(tmp_path):
    path = svarid.write_report(fit_odd_model(), tmp_path / "odd.pdf", bands="delta")
    # pdftotext parts letters from their accents, guesses at spaces, and reads TeX's Delta as the sign for an increment.
    text = unicodedata.normalize("NFC", text_of_pdf(path))
    text = "".join(text.split()).replace("\N{INCREMENT}", "Δ")
    for typed in (ODD_MODEL.title, *ODD_MODEL.variables, *ODD_MODEL.shocks):
        assert typed.replace(" ", "") in text
    assert list(tmp_path.iterdir()) == [path]


def test_without_tex_the_source_is_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    outcome = run("report", case("giannini-1").path, "-o", tmp_path / "r.pdf")
    assert outcome.exit_code == 2
    assert "texlive-latex-recommended" in outcome.stderr
    assert (tmp_path / "r.tex").exists()
    assert not (tmp_path / "r.pdf").exists()


def test_parameters_look_like_mathematics(tmp_path):
    source = svarid.write_report(Model(C="a21 0; lambda *"), tmp_path / "r.tex").read_text()
    assert "a_{21}" in source
    assert r"\lambda" in source
    assert "C_{22}" in source


@needs("chromium")
def test_the_html_opens_offline_with_its_text_as_typed(tmp_path):
    path = svarid.write_report(fit_odd_model(), tmp_path / "odd.html", bands="delta")
    page = path.read_text(encoding="utf-8")
    assert not re.search(r"<script|<link|<img|https?:|@import", page)

    # The script reports in the page's title: every formula and figure has a width, the page needs no scrolling
    # sideways, and there are at least four figures.
    script = """<script>document.title = JSON.stringify([
        [...document.querySelectorAll('math, svg')].every(e => e.getBoundingClientRect().width > 0),
        document.documentElement.scrollWidth <= innerWidth, document.querySelectorAll('svg').length >= 4])</script>"""
    path.write_text(page + script, encoding="utf-8")
    rendered = page_in_chromium(path, profile=tmp_path / "profile")
    assert "<title>[true,true,true]</title>" in rendered
    assert f"<h1>{html.escape(ODD_MODEL.title)}</h1>" in rendered
    assert f"{ODD_MODEL.shocks[1]} shock</text>" in rendered


def test_an_unknown_format_is_refused_before_any_work(tmp_path):
    """The model file doesn't exist, yet the complaint is about the ending."""
    outcome = run("report", "absent.toml", "-o", tmp_path / "r.docx")
    assert outcome.stderr.count(".tex, .pdf or .html") == 1


def test_objects_display_in_a_notebook():
    result = fit_odd_model()
    failing_verdict = svarid.check(ODD_MODEL.replace(C="* * 0; * * 0; * * *"))
    for displayed in (ODD_MODEL, result, result.irf(4), svarid.derive(ODD_MODEL), failing_verdict):
        markup = displayed._repr_html_()
        assert "a~b" in markup
        assert "<π>" not in markup  # it must be escaped


def test_the_findings_come_first_and_agree_with_the_result(demand, tmp_path):
    page = svarid.write_report(
        demand, tmp_path / "r.html", sections=["structure", "findings"], bands="delta"
    ).read_text()
    assert re.findall(r"<h2[^>]*>(.*?)<", page) == ["Findings", "The structure", "References"]
    assert re.findall(r"Table (\d+):", page) == ["1", "2", "3", "4", "5"]

    investment = investment_shock = 1
    largest_share = demand.fevd().values[-1, :, investment_shock].max()
    lower_bound_on_impact = demand.irf().lower[0, investment, investment_shock]
    assert f"realinv (% growth): {largest_share:.0%} of its" in page
    assert f"band: {lower_bound_on_impact:.2f} to" in page


def test_the_contents_lead_somewhere_and_nothing_empty_is_shown(tmp_path):
    page = svarid.write_report(Model(B="* *; * *", long_run="* 0; * *"), tmp_path / "r.html").read_text()
    links = re.findall(r'<a href="#(.*?)"', page)
    anchors = re.findall(r' id="(\w+:.*?)"', page)
    assert len(links) > 5
    assert set(links) <= set(anchors)
    assert len(anchors) == len(set(anchors))

    # The model has no zero in B, so there are no rows of R and no graph of links. Its one zero is in the picture.
    assert "in order: none" not in page
    assert "fig:links" not in page
    assert ">long run</text>" in page


@needs("pdflatex")
@needs("pdftotext")
def test_a_paper_cites_a_fragment_and_a_lone_table(demand, tmp_path):
    svarid.write_report(
        demand, tmp_path / "proof.tex", fragment=True, sections="identification,structure", bands="delta"
    )
    assert (
        run("report", DEMAND_MODEL, "-o", tmp_path / "one.tex", "--table", "impact", "--bands", "delta").exit_code == 0
    )
    assert "Warning" in (tmp_path / "one.tex").read_text()
    assert "Warning" in (tmp_path / "proof.tex").read_text()

    citations = r"\ref{tab:one:impact}, \ref{tab:proof:impact}, \ref{fig:proof:links}, \ref{eq:proof:q}"
    paper = write_paper(tmp_path, rf"See {citations}. \input{{one}}\input{{proof}}")
    compile_cleanly(paper)
    compile_cleanly(paper)  # the second run resolves the references
    text = text_of_pdf(paper.with_suffix(".pdf"))
    assert "See 1, 5, 2, 2." in text
    assert "Table 5: Impact" in text
    assert f"{demand.impact[0, 0]:.3f}" in text


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        (["--sections", "dynamic"], "Choose from"),
        (["--sections", "history"], "nothing under"),
        (["--table", "x"], "1 ranks"),
    ],
)
def test_a_wrong_section_or_table_names_the_right_ones(flags, advice, tmp_path):
    outcome = run("report", case("giannini-1").path, "-o", tmp_path / "r.tex", *flags)
    assert outcome.exit_code == 2
    assert advice in outcome.stderr
    assert not list(tmp_path.iterdir())
