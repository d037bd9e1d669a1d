import pytest

import svarid
from svarid.casebook import NAMES, case
from witnesses import EXPECTED, ROOT, needs_shared, run, shared_model


def test_the_catalogue_lists_every_file():
    files = [path for path in (ROOT / "casebook").glob("*.*") if path.suffix != ".py"]
    assert sorted(path.stem for path in files) == sorted(NAMES)
    assert [line.split()[0] for line in run("casebook").stdout.splitlines()] == list(NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_each_case_is_worked_through_to_its_status(name):
    printed = run("casebook", name).stdout
    assert printed.splitlines()[-1] == f"Status: {case(name).status}"
    assert ("Where the text differs" in printed) == bool(case(name).differs)
    assert "too large" not in printed or name == "count-met-six-variable"


@needs_shared
@pytest.mark.parametrize("name", [name for name in NAMES if name in EXPECTED])
def test_cases_are_the_reference_models(name):
    assert case(name).model.structure == shared_model(name).structure


def test_the_errata_name_every_case_that_differs():
    errata = (ROOT / "docs" / "errata.md").read_text(encoding="utf-8")
    assert [name for name in NAMES if case(name).differs and f"`{name}`" not in errata] == []


def test_remark_1_passes_rado_and_still_fails():
    printed = run("casebook", "bl-remark-1").stdout
    assert "The Rado condition holds" in printed
    assert "2 of 3" in printed


def test_a_case_can_be_copied_as_a_model_file():
    assert svarid.loads(run("casebook", "giannini-3", "--model").stdout) == case("giannini-3").model
    assert "Did you mean 'giannini-1'" in run("casebook", "gianini-1").stderr
