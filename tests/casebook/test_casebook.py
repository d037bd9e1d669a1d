"""The casebook: its catalogue, the worked text of each case, and their agreement with the reference files."""

import pytest

import svarid
from svarid.casebook import NAMES, case
from witnesses import EXPECTED, ROOT, needs_shared, run, shared_model


def test_the_catalogue_lists_every_file():
    files = [path for path in (ROOT / "casebook").glob("*.*") if path.suffix != ".py"]
    assert sorted(path.stem for path in files) == sorted(NAMES)

    printed_names = [line.split()[0] for line in run("casebook").stdout.splitlines()]
    assert printed_names == list(NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_each_case_is_worked_through_to_its_status(name):
    """The last line gives the computed status, and the case's file has the one that is expected."""
    example = case(name)
    printed = run("casebook", name).stdout
    assert printed.splitlines()[-1] == f"Status: {example.status}"
    assert ("Where the text differs" in printed) == bool(example.differs)
    if name != "count-met-six-variable":  # the one case whose algebra is too large to show
        assert "too large" not in printed


@needs_shared
@pytest.mark.parametrize("name", [name for name in NAMES if name in EXPECTED])
def test_cases_are_the_reference_models(name):
    """The witnesses are the model files in ../shared, whose facts come from an independent exact Jacobian."""
    assert case(name).model.structure == shared_model(name).structure


def test_the_errata_name_every_case_that_differs():
    errata = (ROOT / "docs" / "errata.md").read_text(encoding="utf-8")
    unmentioned = [name for name in NAMES if case(name).differs and f"`{name}`" not in errata]
    assert unmentioned == []


def test_remark_1_passes_rado_and_still_fails():
    """Remark 1 of Bacchiocchi and Lucchetti (2016): the Rado condition is necessary, but not sufficient."""
    printed = run("casebook", "bl-remark-1").stdout
    assert "The Rado condition holds" in printed
    assert "2 of 3" in printed


def test_a_case_can_be_copied_as_a_model_file():
    model_file = run("casebook", "giannini-3", "--model").stdout
    assert svarid.loads(model_file) == case("giannini-3").model


def test_a_misspelt_case_gets_a_suggestion():
    assert "Did you mean 'giannini-1'" in run("casebook", "gianini-1").stderr
